"""Prices designed a day ahead, so that demand follows what was bought."""

from typing import Any

import numpy as np
from pydantic import Field

import cosim
from cosim import Flow, Forecast, Input, Inputs, PerMember, Ports, Price, Schedule, State, parameter
from cosim.errors import warn
from cosim.flexibility.nonlinear.baseline import hour_slots
from cosim.pricing.inverse import MODERATION, design_from, relative_reference
from cosim_models.shared.nonlinear_function import Function, Simulation
from cosim_models.shared.prices import price_factor
from cosim_models.shared.trading import Calendar


class InverseDesigner(cosim.Component):
    """Prices that make a nonlinear flexibility function follow a target (Junker et al. 2020).

    At 13:00 it designs the next local day's hourly prices and announces them; they are not revised.
    A day whose target is zero throughout, as before a market's first delivery, gets a flat price,
    and so does the baseline run.

    The baseline is the input `baseline`, or else the parameter, or else the one in the function's
    file. If `last_demand` is connected, a correction to it is learnt by hour of the day, for
    workdays and weekends, from the demand less the answer that the function expects. Then no other
    baseline is needed.
    """

    class Parameters(cosim.Parameters):
        function: Function = Field(description="The path of a saved function, or its parameters.")
        baseline: Schedule | None = parameter(None, "kW", "The demand at a constant price.")
        memory: float = parameter(
            "7d", "d", "The time constant with which the learnt baseline forgets.", ge=1
        )
        moderation: float = parameter(
            MODERATION, "1", "Weight on staying near the reference price.", ge=0
        )
        relative: bool = Field(
            False, description="Follow the ratios of `reference`, so that it may have any level."
        )

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        inputs = {
            "target": Input(
                "kW", "The demand to aim for, such as a market's port `bought`.", forecast=True
            ),
            "baseline": Input("kW", "The demand at a constant price.", default=0, forecast=True),
            "last_demand": Input(
                "kW", "The demand measured in the step before this one.", default=0
            ),
            "reference": Price(
                description="A price whose shape to stay near. By default a flat one.", default=0
            ),
        }
        outputs = {
            "price": Flow(
                parameters.function.build().price_unit, "The designed price, announced ahead."
            ),
            "expected_demand": Flow("kW", "What the function expects at that price."),
            "baseline": Flow("kW", "The baseline in use, announced ahead."),
            "baseline_excess": Flow(
                "kW", "How far it lies outside the function's range of power.", violation=True
            ),
            "soc": State("1", "The function's state of charge.", limits=(0, 1)),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        p, clock, connected = self.parameters, self.clock, self.input_units
        self.calendar = calendar = Calendar(clock, self.count)
        self.function = function = p.function.build()
        self.simulation = Simulation(function, clock.hours)
        self.to_price = (
            price_factor(connected["reference"], function.price_unit)
            if "reference" in connected
            else 0.0
        )
        times = clock.local(calendar.extra)
        self.prices = np.full(len(times), np.mean(function.price_range))
        self.known = 0
        self.slots = hour_slots(times)
        self.given = np.zeros(len(times))
        self.correction, self.seen = np.zeros((2, 48))
        self.explained = 0.0
        self.warned = False
        if "baseline" in connected:
            if p.baseline is not None:
                raise cosim.InputError("`baseline` is both a parameter and an input. Remove one.")
        elif p.baseline is not None:
            table, rows = p.baseline.means(clock, calendar.extra)
            self.given = table[rows, 0]
        elif function.baseline:
            self.given = function.baseline(times).to_numpy()
        elif "last_demand" not in connected:
            raise cosim.InputError(
                "give a `baseline`, or connect `last_demand` so that one is learnt."
            )

    @property
    def soc(self) -> PerMember:
        return self.simulation.states[:, 0]

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        calendar, day = self.calendar, self.clock.steps_per_day
        if index and "last_demand" in self.input_units:
            self._learn(self.slots[index - 1], inputs["last_demand"][0] - self.explained)
        ahead = slice(index, index + 2 * day)
        given = self.given[ahead] + inputs.forecast("baseline", 2 * day)[:, 0]
        baseline = given + self._corrections()[self.slots[ahead]]
        within = baseline.clip(*self.function.demand_range)
        stop = calendar.published(index)
        if self.known < stop:
            if not self.in_baseline:
                self._design(
                    slice(index, stop), baseline[: stop - index], within[: stop - index], inputs
                )
            self.known = stop
        prices = self._as_seen(index, stop)[:, None]
        answer = self.simulation.advance(prices, within[:1])[0] - within[0]
        self.explained = given[0] + answer
        return {
            "price": Forecast(self.prices[index:stop]),
            "expected_demand": baseline[0] + answer,
            "baseline": Forecast(baseline),
            "baseline_excess": abs(baseline[0] - within[0]),
        }

    def _as_seen(self, index: int, stop: int) -> PerMember:
        """Return the coming prices as the consumers see them: from `stop`, the last day repeats."""
        day, end = self.clock.steps_per_day, index + self.simulation.steps_seen
        if end <= stop:
            return self.prices[index:end]
        last_day = stop - day + np.arange(end - stop) % day
        if stop < day:  # it began before the run
            last_day[last_day < 0] = stop - 1
        return np.concatenate([self.prices[index:stop], self.prices[last_day]])

    def _design(self, rows: slice, baseline: PerMember, within: PerMember, inputs: Inputs) -> None:
        target = inputs.forecast("target", len(baseline))[:, 0]
        days = self.calendar.day[rows]
        wanted = np.isin(days, days[target != 0])
        fixed = self.prices[rows.start : self.known]
        if not wanted[len(fixed) :].any():
            return
        design = design_from(
            self.function,
            state=self.simulation.states,
            drives=self.simulation.drives[0],
            target=within + wanted * (target - baseline),
            baseline=within,
            hours=self.clock.hours,
            fixed=fixed,
            reference=self._reference(inputs, len(baseline)),
            moderation=self.parameters.moderation,
        )
        self.prices[rows] = design.price

    def _reference(self, inputs: Inputs, steps: int) -> PerMember:
        reference = inputs.forecast("reference", steps)[:, 0] * self.to_price
        if self.parameters.relative:
            return relative_reference(self.function, reference)
        if not self.warned and reference.mean() > 2 * self.function.price_range[1] > 0:
            self.warned = True
            warn(
                "the designer's `reference` is over twice its function's `max_price`, so its swings"
                " may swamp the target. Set `relative: true`."
            )
        return reference

    def _learn(self, slot: int, unexplained: float) -> None:
        self.seen[slot] += 1
        weight = max(1 / self.seen[slot], self.clock.hours / self.parameters.memory)
        self.correction[slot] += weight * (unexplained - self.correction[slot])

    def _corrections(self) -> PerMember:
        """Return the correction by slot.

        One not yet seen takes the other kind of day's, or else the mean.
        """
        if np.count_nonzero(self.seen) in (0, len(self.seen)):
            return self.correction
        seen = self.seen > 0
        mean = self.correction[seen].mean()
        other = np.where(np.roll(seen, 24), np.roll(self.correction, 24), mean)
        return np.where(seen, self.correction, other)
