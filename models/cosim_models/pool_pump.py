"""A pool pump: a load that can wait, as long as it finishes its day."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Flow, Inputs, PerMember, Ports, State, parameter
from cosim_models._controls import Empc, External, require_ordered
from cosim_models.appliances.requests import FLOWS, control_inputs, under_request


class Rule(cosim.Parameters):
    """A timer: full power from `start`, or from earlier if the day could not be finished otherwise."""

    type: Literal["rule"]
    start: PerMember = parameter("8h", "h", "Local time of day at which the pump starts.", ge=0, le=24)


class PoolPump(cosim.Component):
    """A pool pump: a load that can wait, as long as it finishes its day (Salgado-Bravo et al. 2023).

    Each local day it uses max_power * run_time, at any power up to max_power, inside its window. A window that
    opens later than it closes spans midnight. Finishing the day overrides a set-point and a request.
    A run that starts within a day owes the share of the day's energy that it has of the window.
    """

    class Parameters(cosim.Parameters):
        max_power: PerMember = parameter("1.1 kW", "kW", "Electric power at full speed.", gt=0)
        run_time: PerMember = parameter("8h", "h", "Hours at full power that each day needs.", ge=0, le=24)
        available_from: PerMember = parameter("0h", "h", "Local time of day at which the window opens.", ge=0, le=24)
        available_until: PerMember = parameter("24h", "h", "Local time of day at which it closes.", ge=0, le=24)
        control: Rule | Empc | External = Field({"type": "rule"}, discriminator="type")  # type: ignore[assignment]

        @property
        def window(self) -> PerMember:
            return self.available_until - self.available_from + 24 * (self.available_from > self.available_until)

        @model_validator(mode="after")
        def _fits_its_window(self) -> Self:
            require_ordered(self.run_time - 1e-9, self.window, "`run_time` is longer than the window. Widen it.")
            return self

    parameters: Parameters
    outputs = FLOWS | {
        "shortfall": Flow("kW", "The energy that a day lacked, booked on its last step.", violation=True),
        "remaining_energy": State("kWh", "What is still to be used today."),
        "stored_energy": State("kWh", "What has been used today, and so need not be later."),
    }

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        return Ports(control_inputs(parameters.control.type, parameters.max_power), cls.outputs)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        wall = clock.wall(2 * clock.steps_per_day + 1)
        self.hour = wall % 86400 / 3600
        self.day_end = np.searchsorted(wall // 86400, wall // 86400, side="right")
        self.daily = p.max_power * p.run_time * max(1, clock.hours / 24)
        self._begin_day(0)
        if self.hour[0] > 0:
            share = np.minimum(self.ahead[0] / np.maximum(p.max_power * p.window * max(1, clock.hours / 24), 1e-12), 1)
            self.remaining_energy = self.undisturbed = self.daily * share

    @property
    def stored_energy(self) -> PerMember:
        return self.daily - self.remaining_energy

    def _begin_day(self, index: int) -> None:
        """Set the most energy in each of the day's steps, and from each step to the day's end."""
        starts = self.hour[index : self.day_end[index], None]
        self.first = index
        self.most = self.parameters.max_power * (self._open(starts + self.clock.hours) - self._open(starts))
        self.ahead = np.vstack([self.most[::-1].cumsum(axis=0)[::-1], np.zeros(self.count)])
        self.remaining_energy = self.undisturbed = self.daily

    def _open(self, hour: PerMember) -> PerMember:
        """Return for how long the window has been open, `hour` hours after midnight."""
        p = self.parameters
        opens, closes, time = p.available_from, p.available_until, hour % 24
        return hour // 24 * p.window + np.minimum(time, closes) - np.minimum(time, opens) + time * (opens > closes)

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        hours, now = self.clock.hours, index - self.first
        wanted = self._wanted(index, inputs)
        baseline = self._feasible(wanted, self.undisturbed, now)
        self.undisturbed = self.undisturbed - baseline
        asked, held = baseline + inputs["request"] * hours, under_request(inputs)
        left = self.remaining_energy
        used = self._feasible(np.where(held, asked, left - self.undisturbed), left, now)
        self.remaining_energy = left - used
        rejected = held * abs(asked - used) + abs(wanted - baseline) * (self.parameters.control.type == "external")
        shortfall = np.zeros(self.count)
        if index + 1 == self.day_end[index]:
            shortfall = self.remaining_energy
            self._begin_day(index + 1)
        return {
            "power": used / hours,
            "baseline_power": baseline / hours,
            "rejected_power": np.where(rejected > 1e-9, rejected / hours, 0),
            "shortfall": np.where(shortfall > 1e-9, shortfall / hours, 0),
        }

    def _feasible(self, energy: PerMember, left: PerMember, now: int) -> PerMember:
        needed = np.maximum(left - self.ahead[now + 1], 0)
        return np.minimum(np.maximum(energy, needed), np.minimum(self.most[now], left))

    def _wanted(self, index: int, inputs: Inputs) -> PerMember:
        control, hours, most = self.parameters.control, self.clock.hours, self.most[index - self.first :]
        if isinstance(control, External):
            return inputs["setpoint"] * hours
        if isinstance(control, Rule):
            return self.parameters.max_power * np.clip(self.hour[index] + hours - control.start, 0, hours)
        known = inputs.forecast("price", min(len(most), self.clock.steps_in(control.horizon)))
        beyond = np.repeat(np.median(known, axis=0, keepdims=True), len(most) - len(known), axis=0)
        price = np.vstack([known, beyond])
        cheaper, as_cheap = (most * (price < price[0])).sum(axis=0), (most * (price == price[0])).sum(axis=0)
        return most[0] * np.clip((self.undisturbed - cheaper) / np.maximum(as_cheap, 1e-12), 0, 1)
