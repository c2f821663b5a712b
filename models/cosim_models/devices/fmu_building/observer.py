"""Houses as their identified models describe them: as a store, with a guard and an observer.

The level is T + lag * z: the zone's temperature with the heat that is on its way to it. Heat is
counted as the warming that it gives, in K/h. Within a step a guard keeps comfort, and an observer
learns from the zone's temperature what the model has missed.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from cosim import PerMember, PlanningModel, Setpoint
from cosim_models.devices.fmu_building.identification import KNOTS, HouseModel

_OBSERVER_TIME = 1.0  # hours, as are the next two
_BIAS_MEMORY = 3.0
_GUARD_TIME = 0.4


class Observer:
    """Follows a fleet through steps of `hours`, each made of sub-steps of `substep` hours.

    Attributes:
        on_its_way: z, the warming that has left the heat pump and not yet reached the zone.
        bias: the warming that the model has lately missed.
    """

    def __init__(self, models: Sequence[HouseModel], hours: float, substep: float) -> None:
        self.models, self.hours, self.substep = models, hours, substep
        self.lag = np.array([model.lag for model in models])
        self.loss_rate = np.array([model.loss_rate for model in models])
        self.coupling = np.array([model.coupling for model in models])
        self.solar_gain = np.array([model.solar_gain for model in models])
        self.daily_gains = np.array([model.daily_gains for model in models]).T
        self.warming = np.array([model.warming for model in models]).T
        self.half_load = np.array([np.interp(0.5, KNOTS, model.warming) for model in models])
        self.retention = np.exp(-hours * self.loss_rate)
        # K at the end of a step for each K/h during it.
        self.rise = (1 - self.retention) / self.loss_rate
        self.widths = (np.diff(self.warming, axis=0) * self.rise)[:, None]
        self.modulation_per_kelvin = np.diff(KNOTS)[:, None, None] / self.widths
        self.on_its_way = np.zeros(len(models))
        self.bias = np.zeros(len(models))

    def stored(self, temperature: PerMember) -> PerMember:
        """Return the heat above 20 degC, in hours at full power with the efficiency of
        half load.
        """
        return (temperature + self.lag * self.on_its_way - 20) * 0.5 / self.half_load

    def free_warming(
        self, outdoor: PerMember, irradiance: PerMember, hour: np.ndarray
    ) -> PerMember:
        """Return the warming that the weather and the gains at this hour of the day give."""
        return np.asarray(
            self.coupling * outdoor + self.solar_gain * irradiance + self.daily_gains[hour]
        )

    def planning_model(
        self,
        temperature: PerMember,
        free: PerMember,
        low: PerMember,
        high: PerMember,
        max_power: PerMember,
        margin: float,
    ) -> PlanningModel:
        """Return the store. `free` has a row for each stage, and the comfort limits one more."""
        stages = len(free)
        expected = free + self.bias * _bias_left(stages, self.hours)
        floor = np.maximum(low[:-1], low[1:]) + margin
        ceiling = np.minimum(high[:-1], high[1:]) - margin
        most = self.warming[-1]
        holding_floor = np.minimum(np.maximum(self.loss_rate * floor - expected, 0), most)
        holding_ceiling = np.maximum(self.loss_rate * ceiling - expected, 0)
        # Just before the minimum rises, the heating may be at its hottest.
        lower = floor + self.lag * np.where(low[1:] > low[:-1], most, holding_floor)
        return PlanningModel(
            stages=stages,
            hours=self.hours,
            level=temperature + self.lag * self.on_its_way,
            retention=self.retention,
            drain=-self.rise * (expected + self.loss_rate * self.lag * holding_floor),
            lower=lower,
            upper=np.maximum(lower, ceiling + self.lag * holding_ceiling),
            widths=self.widths,
            energies=self.modulation_per_kelvin * (max_power * self.hours),
            command=lambda charge: Setpoint(
                charge / self.rise, "guarded_warming", options={"margin": margin}
            ),
        )

    def guarded(
        self, member: int, temperature: float, wanted: float, free: float, low: float, high: float
    ) -> float:
        """Return the warming for a sub-step: the `wanted` one, unless that would leave `low` to
        `high`.
        """
        model = self.models[member]
        level = temperature + model.lag * self.on_its_way.item(member)

        def towards(limit: float) -> float:
            holding = model.loss_rate * limit - free - self.bias.item(member)
            gap = limit + model.lag * max(holding, 0) - level
            return holding + gap / max(_GUARD_TIME, 1.5 * self.substep)

        warming = max(min(wanted, towards(high)), towards(low))
        return min(max(warming, 0.0), model.warming.item(-1))

    def observe(
        self, member: int, before: float, after: float, warming: float, free: float
    ) -> None:
        """Take the zone's temperature before and after a sub-step in which the pump
        gave `warming`.
        """
        model, span = self.models[member], self.substep
        on_its_way = self.on_its_way.item(member)
        change = (warming - on_its_way) * (1 - math.exp(-span / model.lag))
        self.on_its_way[member] = on_its_way + change
        arrived = warming - model.lag * change / span
        expected = arrived + free - model.loss_rate * (before + after) / 2
        missed = (after - before) / span - expected
        self.bias[member] += (missed - self.bias.item(member)) * (
            1 - math.exp(-span / _OBSERVER_TIME)
        )


@cache
def _bias_left(stages: int, hours: float) -> PerMember:
    """Return the share of today's bias that is expected in each stage, as a column."""
    ages = hours * (np.arange(stages)[:, None] + 0.5)
    return np.exp(-ages / _BIAS_MEMORY)
