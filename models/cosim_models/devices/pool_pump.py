"""A pool pump: a load that can wait, as long as it finishes its day."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

import cosim
from cosim import (
    Clock,
    DeviceView,
    Flow,
    Input,
    Inputs,
    PerMember,
    PlanningModel,
    Setpoint,
    State,
    parameter,
)
from cosim_models.shared import requests
from cosim_models.shared.checks import require_ordered

_ROUNDING = 1e-9


class Days:
    """What the pumps owe each local day, and can use in each of its steps. Energies are in kWh."""

    def __init__(self, p: Any, clock: Clock) -> None:
        self._p, self._clock = p, clock
        self.daily = p.max_power * p.run_time * max(1, clock.hours / 24)
        self._cover(1)
        self._day_ends = 0
        self._most = self._later = np.zeros(0)

    def _cover(self, extra: int) -> None:
        """Look up the clock for the run, for `extra` steps after it, and for the rest of
        that day.
        """
        extra += 2 * self._clock.steps_per_day
        self.hour = self._clock.wall(extra) % 86400 / 3600
        self.steps_left = self._clock.steps_left_in_day(extra)

    def most(self, index: int, steps: int) -> PerMember:
        """Return the most energy in each of `steps` steps, shape (steps, members)."""
        if index + steps + 2 * self._clock.steps_per_day > len(self.hour):
            self._cover(steps)
        start = self.hour[index : index + steps, None]
        return np.asarray(
            self._p.max_power * (self._open(start + self._clock.hours) - self._open(start))
        )

    def rest_of_day(self, index: int) -> tuple[PerMember, PerMember]:
        """Return the most energy in each step that is left of today, and in the steps
        after each.
        """
        left = int(self.steps_left[index])
        if index + left != self._day_ends or left > len(self._most):
            self._day_ends = index + left
            self._most = self.most(index, left)
            from_each_on = self._most[::-1].cumsum(axis=0)[::-1]
            self._later = np.vstack([from_each_on[1:], np.zeros(len(self.daily))])
        return self._most[-left:], self._later[-left:]

    def _open(self, hour: PerMember) -> PerMember:
        """Return for how long the window has been open, `hour` hours after midnight."""
        opens, closes = self._p.available_from, self._p.available_until
        whole_days, time = np.divmod(hour, 24)
        spans_midnight = opens > closes
        in_whole_days = whole_days * self._p.window
        return np.asarray(
            in_whole_days
            + np.minimum(time, closes)
            - np.minimum(time, opens)
            + time * spans_midnight
        )


class Rule(cosim.Controller):
    """A timer: full power from `start`, or from earlier if the day could not be
    finished otherwise.
    """

    class Parameters(cosim.Parameters):
        start: PerMember = parameter(
            "8h", "h", "Local time of day at which the pump starts.", ge=0, le=24
        )

    relative_price = True

    def setup(self) -> None:
        self.hour = self.clock.wall() % 86400 / 3600

    def act(self, index: int, device: DeviceView) -> Setpoint:
        hours = self.clock.hours
        running = np.clip(self.hour[index] + hours - self.parameters.start, 0, hours)
        return Setpoint(device.parameters.max_power * running / hours)


class Empc(cosim.Empc):
    """Economic control: run in the day's cheapest steps, and evenly in those that cost the same."""

    def setup(self) -> None:
        super().setup()
        self.days = Days(self.device.parameters, self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        most = self.days.rest_of_day(index)[0]
        price = device.forecast("price", min(len(most), self.stages))
        if len(price) < len(most):  # the day outlasts the horizon
            typical = np.median(price, axis=0, keepdims=True)
            price = np.vstack([price, typical.repeat(len(most) - len(price), axis=0)])
        in_cheaper_steps = (most * (price < price[0])).sum(axis=0)
        in_equal_steps = (most * (price == price[0])).sum(axis=0)
        share = (device["remaining_energy"] - in_cheaper_steps) / np.maximum(in_equal_steps, 1e-12)
        return Setpoint(most[0] * share.clip(0, 1) / self.clock.hours)


class PoolPump(cosim.Device):
    """A pool pump: a load that can wait, as long as it finishes its day (Salgado-Bravo et al.
    2023).

    Each local day it uses max_power * run_time, at any power up to max_power, inside its window. A
    window that opens later than it closes spans midnight. Finishing the day overrides a set-point
    and a request. A run that starts within a day owes the share of the day's energy that it has of
    the window.
    """

    class Parameters(cosim.Parameters):
        max_power: PerMember = parameter("1.1 kW", "kW", "Electric power at full speed.", gt=0)
        run_time: PerMember = parameter(
            "8h", "h", "Hours at full power that each day needs.", ge=0, le=24
        )
        available_from: PerMember = parameter(
            "0h", "h", "Local time of day at which the window opens.", ge=0, le=24
        )
        available_until: PerMember = parameter(
            "24h", "h", "Local time of day at which it closes.", ge=0, le=24
        )

        @property
        def window(self) -> PerMember:
            """The hours for which it may run each day."""
            spans_midnight = self.available_from > self.available_until
            return self.available_until - self.available_from + 24 * spans_midnight

        @model_validator(mode="after")
        def _fits_its_window(self) -> Self:
            require_ordered(
                self.run_time - 1e-9, self.window, "`run_time` is longer than the window. Widen it."
            )
            return self

    parameters: Parameters
    controllers = {"rule": Rule, "empc": Empc}
    held = ("stored_energy", "kWh")
    inputs = requests.INPUTS
    outputs = requests.FLOWS | {
        "shortfall": Flow(
            "kW", "The energy that a day lacked, booked on its last step.", violation=True
        ),
        "remaining_energy": State("kWh", "What is still to be used today."),
        "stored_energy": State("kWh", "What has been used today, and so need not be later."),
    }

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return {
            "power": Input(
                "kW", "The schedule: electric power to draw.", limits=(0, parameters.max_power)
            )
        }

    def setup(self) -> None:
        p = self.parameters
        self.days = days = self.prepared(Days, p)
        owed = days.daily
        if days.hour[0] > 0:
            most, later = days.rest_of_day(0)
            whole_window = p.max_power * p.window * max(1, self.clock.hours / 24)
            owed = owed * np.minimum((most[0] + later[0]) / np.maximum(whole_window, 1e-12), 1)
        self.remaining_energy = self.undisturbed = owed

    @property
    def stored_energy(self) -> PerMember:
        return np.asarray(self.days.daily - self.remaining_energy)

    def measure(self, name: str) -> Any:
        if name == "remaining_energy":  # by the controller's own idea of the day's task
            return self.undisturbed + (self.prepared(Days, self.believed).daily - self.days.daily)
        return self.state(name)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        hours = self.clock.hours
        most, later = self.days.rest_of_day(index)

        def feasible(energy: PerMember, left: PerMember) -> PerMember:
            cannot_wait = np.maximum(left - later[0], 0)
            return np.minimum(np.maximum(energy, cannot_wait), np.minimum(most[0], left))

        wanted = setpoint.values * hours
        baseline = feasible(wanted, self.undisturbed)
        self.undisturbed = self.undisturbed - baseline

        asked = baseline + inputs["request"] * hours
        is_asked = requests.under_request(inputs)
        rejoining = self.remaining_energy - self.undisturbed
        used = feasible(np.where(is_asked, asked, rejoining), self.remaining_energy)
        self.remaining_energy = self.remaining_energy - used

        rejected = is_asked * abs(asked - used) + abs(wanted - baseline) * setpoint.firm
        shortfall = np.zeros(self.count)
        if len(most) == 1:  # the day ends
            shortfall = self.remaining_energy
            self.remaining_energy = self.undisturbed = self.days.daily
        return {
            "power": used / hours,
            "baseline_power": baseline / hours,
            "rejected_power": np.where(rejected > _ROUNDING, rejected / hours, 0),
            "shortfall": np.where(shortfall > _ROUNDING, shortfall / hours, 0),
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return a store of the kWh used today. Each midnight takes the day's task out of it."""
        days = self.prepared(Days, parameters)
        most = days.most(index, stages)
        day_ends = days.steps_left[index : index + stages, None] == 1
        still_possible = np.zeros_like(most)
        still_possible[-1] = days.rest_of_day(index + stages - 1)[1][0]
        for stage in range(stages - 2, -1, -1):
            still_possible[stage] = ~day_ends[stage] * (most[stage + 1] + still_possible[stage + 1])
        return PlanningModel(
            stages=stages,
            hours=self.clock.hours,
            level=self.days.daily - self.undisturbed,
            drain=day_ends * days.daily,
            lower=~day_ends * np.maximum(days.daily - still_possible, 0),
            upper=~day_ends * days.daily,
            widths=[most],
            energies=[1.0],
        )
