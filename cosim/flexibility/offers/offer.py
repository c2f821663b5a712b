"""The estimator's result."""

import copy
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import require_aligned
from cosim.errors import InputError
from cosim.flexibility.offers.appliances import without_foresight
from cosim.flexibility.offers.day import Day, actual_day
from cosim.flexibility.offers.delivery import delivered_power, reliable_rank
from cosim.flexibility.offers.fleet import Fleet
from cosim.flexibility.offers.plan import Plan, relative_gap
from cosim.flexibility.offers.program import SIGNS
from cosim.flexibility.offers.response import deliverable
from cosim.flexibility.offers.stores import Array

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
        reliability: None for an offer that takes the day as known, or else as given to `firm`.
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
        self.reliability: float | None = None

        self.cost = plan.cost
        self.revenue = plan.revenue
        self.objective = plan.objective
        self.bound = bound
        self.gap = gap

        index = day.series.index
        self._schedule = schedule = plan.schedule
        self._market = plan.market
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
        For a part of the offer, scale the whole frame down. The rows of a `firm` offer add up to
        the offer from which it was made: what they ask beyond the firm power is its reserve.

        Args:
            time: the local time at which the call starts, such as "2022-05-10 09:00".
            direction: "up" for more consumption, or "down" for less.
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
            direction: "up" for more consumption, or "down" for less.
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

    def delivered(
        self, *, outdoor_temperature: ArrayLike | None = None, hot_water: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Return what each offer would deliver if the day turned out otherwise than planned.

        Each appliance follows its schedule and its part of the call as far as its limits allow.
        Delivery is measured from the planned schedule, so a fleet that is cold or short of hot
        water sheds less, and may even deliver less than nothing.

        Args:
            outdoor_temperature: in degC, over one day from local midnight. The date does not
                matter, and shorter rows are averaged. By default it is as planned.
            hot_water: the draws in L/h over such a day, in any form that `estimate_offer` takes.
                By default they are as planned.

        Returns:
            The columns `up` and `down`, by the time at which the call starts: the kW in its worst
            block. Where nothing is offered, they are zero.

        Example:
            colder = offer.delivered(outdoor_temperature=offer.day["outdoor_temperature"] - 1)
        """
        planned = Day(self.day, self.hot_water, self.hours)
        day = actual_day(self.fleet, planned, outdoor_temperature, hot_water)
        power = delivered_power(
            without_foresight(self.fleet, day, self.mode_rule),
            self.schedule.to_numpy(),
            self.modes.to_numpy(),
            self._deviation,
        )
        too_late_to_offer = (0, self.blocks - 1)
        by_time = np.pad(power, ((0, 0), too_late_to_offer)).T
        offered = self.power[list(_DIRECTIONS)]
        return pd.DataFrame(by_time, offered.index, offered.columns).where(offered > 0, 0.0)

    def firm(
        self, delivered: Sequence[pd.DataFrame], reliability: float, *, confidence: float = 0.95
    ) -> Self:
        """Return the offer cut to what the fleet delivers in full on a chosen share of days.

        Each offer becomes a low order statistic of what it delivered: the one-sided tolerance limit
        of Wilks (1941). That assumes no distribution, but the days must be independent and like the
        one to come. A reliability of 0.95 at the default confidence needs 59 days or more.

        Args:
            delivered: what `delivered` returned for each of many days that might come, such as the
                forecast plus its past errors.
            reliability: the chance that any one offer is delivered in full, such as 0.95.
            confidence: how sure that chance is, given that the days are only a sample.

        Returns:
            An offer with the same schedule and dispatch, and a smaller `power`, `energy` and
            `revenue`. Its `bound` is that of a known day, so its `gap` includes the cost of risk.

        Example:
            past = [offer.delivered(outdoor_temperature=forecast + error) for error in errors]
            firm = offer.firm(past, 0.95)
        """
        sides = list(_DIRECTIONS)
        offered = self.power[sides]
        rank = reliable_rank(len(delivered), reliability, confidence)
        lowest_first = np.sort(_stacked(delivered, offered), axis=0)
        reliable = np.clip(lowest_first[rank - 1], 0, offered.to_numpy())
        prices = self.day[["up_price", "down_price"]].to_numpy()

        firm = copy.copy(self)
        firm.reliability = reliability
        firm.power = self.power.assign(**dict(zip(sides, reliable.T, strict=True)))
        firm.energy = firm.power.sum() * self.hours
        firm.revenue = float((prices * reliable).sum()) * self.hours / 1000
        firm.objective = firm.cost - firm.revenue
        firm.gap = relative_gap(firm.objective, firm.bound, self._schedule.stores, self._market)
        return firm


def _stacked(delivered: Sequence[pd.DataFrame], offered: pd.DataFrame) -> Array:
    """Return the kW by (day, step, direction), or name the first day that is not the offer's."""
    days = []
    for number, day in enumerate(delivered):
        fits = isinstance(day, pd.DataFrame) and day.index.equals(offered.index)
        values = day.reindex(columns=offered.columns).to_numpy(float) if fits else np.nan
        if not np.isfinite(values).all():
            raise InputError(
                f"`delivered[{number}]` needs the columns up and down, with a number at each of the"
                " offer's times. Give what this offer's `delivered` returns for each day."
            )
        days.append(values)
    return np.array(days)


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
