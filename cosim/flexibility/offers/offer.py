"""The estimator's result."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import require_aligned
from cosim.errors import InputError
from cosim.flexibility.offers.day import Day
from cosim.flexibility.offers.fleet import Fleet
from cosim.flexibility.offers.plan import Plan
from cosim.flexibility.offers.program import SIGNS
from cosim.flexibility.offers.response import deliverable

Direction = Literal["up", "down"]
_DIRECTIONS = ("up", "down")


class Offer:
    """A fleet's schedule for a day, and the flexibility that it can sustain from each step. See
    `estimate_offer`.

    Attributes:
        power: by time, in kW: the fleet's `schedule`, and the offers `up` (more consumption) and
            `down` (less).
        energy: the same summed over the day, in kWh.
        schedule: each appliance's power in kW, by time and name.
        modes: by time and name, 1 where an appliance heats or pumps and -1 where it cools.
        temperature: of each room and tank at the end of each step, in degC.
        emergencies: by time and name, how many kelvin a tank ends below its limit despite full
            power. Only tanks that have an emergency are listed.
        cost, revenue: of the schedule's energy and from the offers, in the prices' currency.
        objective: cost less revenue.
        bound: no plan has a lower objective.
        gap: objective less bound, as a share of the objective's magnitude.
        fleet, blocks, mode_rule: as given.
        day, hot_water: as given, averaged over each step.
        hours: the length of a step.
    """

    def __init__(
        self,
        fleet: Fleet,
        day: Day,
        mode_rule: str,
        emergencies: pd.DataFrame,
        plan: Plan,
        bound: float,
        gap: float,
    ) -> None:
        self.fleet = fleet
        self.blocks = plan.market.blocks
        self.mode_rule = mode_rule
        self.day = day.series
        self.hot_water = day.hot_water
        self.hours = day.hours

        self.cost = plan.cost
        self.revenue = plan.revenue
        self.objective = plan.objective
        self.bound = bound
        self.gap = gap

        index = day.series.index
        self._schedule = schedule = plan.schedule
        self._deviation = plan.levelled()
        too_late_to_offer = (0, self.blocks - 1)
        up, down = np.pad(plan.offers, ((0, 0), too_late_to_offer))
        scheduled = schedule.power.sum(axis=1)
        self.power = pd.DataFrame({"schedule": scheduled, "up": up, "down": down}, index)
        self.energy = self.power.sum() * day.hours

        self.schedule = pd.DataFrame(schedule.power, index, fleet.names, copy=True)
        cools = schedule.stores.most_cooling > 0
        self.modes = pd.DataFrame(np.where(cools, -1, 1), index, fleet.names)
        states = pd.DataFrame(schedule.state, index, fleet.names)
        self.temperature = states.loc[:, fleet.types != "pool_pump"]
        self.emergencies = emergencies

    def __repr__(self) -> str:
        energies = ", ".join(f"{name} {value:.5g} kWh" for name, value in self.energy.items())
        return (
            f"Offer({len(self.fleet)} appliances, {self.blocks} blocks, {energies}, gap"
            f" {self.gap:.2%})"
        )

    def dispatch(self, time: Any, direction: Direction) -> pd.DataFrame:
        """Return what each appliance adds to its schedule, in kW by time and name, if the offer at
        `time` is called.

        Each row adds up to the offer, or rarely to more if air conditioners change mode within it.
        For a part of the offer, scale the whole frame down.
        """
        side = _side(direction)
        moment = pd.to_datetime(time, errors="coerce")
        index = self.power.index
        if getattr(moment, "tz", None) is None and index.tz is not None:
            index = index.tz_localize(None)
        found = np.flatnonzero(index == moment)
        if len(found) != 1 or found[0] >= self._deviation.shape[2]:
            first, last = self.power.index[[0, -self.blocks]]
            raise InputError(
                f"no single offer starts at {time}. Name the start of a step from {first} to"
                f" {last}."
            )
        window = found[0]
        values = SIGNS[side] * self._deviation[side, :, window] + 0.0  # no -0.0
        times = self.power.index[window : window + self.blocks]
        return pd.DataFrame(values, times, self.fleet.names)

    def shortfall(self, request: ArrayLike, direction: Direction, blocks: int) -> pd.DataFrame:
        """Return how many kW of another request this schedule cannot supply, by its starting time
        and block.

        Args:
            request: the power asked for from each step, in kW, such as another offer's
                `power["up"]`. Each is taken on its own, and shared among the appliances so that the
                least energy is missing. As in `dispatch`, air conditioners that change mode may
                exceed it in some blocks.
            blocks: for how many steps it is asked. A request that would run past the day's end is
                left out.
        """
        index = self.power.index
        asked = np.asarray(request, float)
        is_a_power = np.isfinite(asked) & (asked >= 0)
        if asked.shape not in ((), index.shape) or not is_a_power.all():
            raise InputError(
                f"`request` must be one power, or {len(index)}: one for each step, in kW, zero or"
                " more."
            )
        require_aligned({"`day`": index, "`request`": request})
        require_blocks(blocks, len(index))
        room = self._schedule.headroom(_side(direction), blocks)
        starts = index[: len(index) - blocks + 1]
        powers = np.broadcast_to(asked, index.shape)[: len(starts)]
        missing = [
            power - deliverable(room.take(window), power) for window, power in enumerate(powers)
        ]
        return pd.DataFrame(missing, starts, pd.RangeIndex(1, blocks + 1, name="block"))


def require_blocks(blocks: int, steps: int) -> None:
    if not isinstance(blocks, int | np.integer) or not 1 <= blocks <= steps:
        raise InputError(
            f"`blocks` must be a whole number from 1 to the day's {steps} steps, not {blocks!r}."
        )


def _side(direction: str) -> int:
    if direction not in _DIRECTIONS:
        raise InputError(
            f"'{direction}' is not a direction. Use 'up' for more consumption or 'down' for less."
        )
    return _DIRECTIONS.index(direction)
