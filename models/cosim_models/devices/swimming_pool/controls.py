"""The pool's controllers.

They see only a noisy thermometer and the weather (Junker's thesis, 5.3.1).
"""

import numpy as np

import cosim
from cosim import Band, DeviceView, PerMember, PlanningModel, Setpoint, State, parameter
from cosim.control import Armax

REFERENCE = 28.0
"""degC, from which stored heat and the learned model count."""

_SWITCHING_BAND = 0.5  # K
_LONGEST_DELAY = 1.0  # hours of past heating that the learned model looks at


def _switched(
    measured: PerMember, otherwise: PerMember, on_below: PerMember, off_above: PerMember
) -> PerMember:
    return np.where(measured > off_above, 0.0, np.where(measured < on_below, 1.0, otherwise))


class Rule(cosim.Controller):
    """A thermostat: on within 0.25 K of the minimum, and off 0.5 K higher."""

    relative_price = True

    def setup(self) -> None:
        p = self.device.parameters
        self.band = Band(p.min_temperature, p.max_temperature, self.clock)
        self.heating = np.zeros(self.count)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        low, high = self.band.at(index)
        on_below = low + _SWITCHING_BAND / 2
        off_above = np.minimum(low + 1.5 * _SWITCHING_BAND, high)
        self.heating = _switched(device["temperature"], self.heating, on_below, off_above)
        return Setpoint(self.heating, "modulation")


class Empc(cosim.Empc):
    """Economic model predictive control, on an ARMAX model that it learns by recursive least
    squares.
    """

    class Parameters(cosim.Empc.Parameters):
        learning: float = parameter(
            "2d", "h", "How long it heats at random before it starts to plan.", ge=0
        )
        memory: float = parameter(
            "7d", "h", "The age at which an observation's weight has fallen to 1/e.", ge=24
        )
        margin: float = parameter(
            "0.25 K", "delta_degC", "Distance that the plan keeps from the limits.", ge=0
        )

    outputs = {"learned_heating_rate": State("K/h", "Warming at full power, by the learned model.")}

    def setup(self) -> None:
        super().setup()
        p, hours = self.device.parameters, self.clock.hours
        self.band = Band(p.min_temperature, p.max_temperature, self.clock)
        self.heating = np.zeros(self.count)
        # A guess for any pool: it warms by 0.2 K/h and loses 0.3 % of its excess in an hour,
        # give or take as much.
        delays = 1 + self.clock.steps_in(_LONGEST_DELAY)
        leak = 0.003 * hours
        by_heating = [0.2 * hours / delays] * delays
        doubt = np.array([leak, *[0.3 * hours] * delays, leak, 0.1 * hours, 0.5])
        self.learned = Armax(
            self.device["temperature"] - REFERENCE,
            a=[1 - leak],
            b=[by_heating, [leak], [0.0]],
            c=[-0.5],
            spread=doubt / 0.02,
            forgetting=np.exp(-hours / self.parameters.memory),
        )

    @property
    def learned_heating_rate(self) -> PerMember:
        by_heating = self.learned.coefficients[1][0]
        return by_heating.sum(axis=1) / self.clock.hours

    def act(self, index: int, device: DeviceView) -> Setpoint:
        hours, margin = self.clock.hours, self.parameters.margin
        low, high = self.band.at(index)
        if index * hours < self.parameters.learning:
            redrawn = self.rng.random(self.count) < hours / 2
            wanted = np.where(redrawn, self.rng.random(self.count) < 0.4, self.heating)
            low, high = low + margin, np.minimum(low + 1.5, high - margin)
        else:
            model = self._learned_model(index, device)
            wanted = model.setpoint(
                model.first_charge(device.forecast("price", self.stages))
            ).values
        self.heating = np.clip(_switched(device["temperature"], wanted, low, high), 0, 1)
        return Setpoint(self.heating, "modulation")

    def observe(self, index: int, device: DeviceView) -> None:
        causes = (self.heating, device["outdoor_temperature"] - REFERENCE, 1.0)
        self.learned.update(causes, device["temperature"] - REFERENCE)

    def _learned_model(self, index: int, device: DeviceView) -> PlanningModel:
        """Return a store of the kelvins that heating adds to the forecast of an unheated pool."""
        stages, margin = self.stages, self.parameters.margin
        outdoor = device.forecast("outdoor_temperature", stages)
        unheated = REFERENCE + self.learned.forecast((0.0, outdoor - REFERENCE, 1.0), stages)
        low, high = self.band.between(index, stages)
        lower = low + margin - unheated
        rise = np.maximum(self.learned_heating_rate, 0.01) * self.clock.hours
        return PlanningModel(
            stages=stages,
            hours=self.clock.hours,
            level=np.zeros(self.count),
            retention=np.clip(self.learned.coefficients[0][:, 0], 0.5, 1),
            lower=lower,
            upper=np.maximum(lower, high - margin - unheated),
            widths=[rise],
            energies=[device.parameters.max_power * self.clock.hours / rise],
            command=lambda charge: Setpoint(charge / rise, "modulation"),
        )
