"""The spot price with a correction, from a flexibility function that is learnt in the run."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import cosim
from cosim import (
    Flow,
    Forecast,
    Input,
    InputFile,
    Inputs,
    PerMember,
    Ports,
    Price,
    State,
    parameter,
)
from cosim.market import Bids, expected_premium, fit_bids, spot_outlooks
from cosim.pricing import LearningFunction, Weather, correct_price
from cosim_models.shared.checks import Currency
from cosim_models.shared.trading import BIDS_WIDTH, GATE_CLOSURE, Calendar, pack

_PLANNED_HOURS = 24
"""How far the consumers are taken to plan ahead."""
_CORRECTED_HOURS = 20
"""The end of a plan is not corrected, since it is shaped by there being nothing after it."""
_PAST_MIDNIGHT_HOURS = 10
"""How far past the day that is bid for the stores plan, so that they do not end it empty."""
_FORESEEN_HOURS = 60
_OTHER_DAYS_WEIGHT = 0.3
"""Of a workday's prices in the bids for a weekend, and the other way round."""


class LearningDesigner(cosim.Component):
    """Passes the spot price on, with a correction that draws the demand to what was bought.

    It needs no function: it learns one from `last_demand` and the weather, and fits it anew each
    day before the gate closes. It then advises the `bids` that buy the consumers' expected answer
    to the spot price. In every step it corrects the stores' charge from the measured demand, sets
    the present price, and announces the coming ones, which it may revise. It suits consumers who
    plan ahead, such as E-MPC. In the baseline run its price is flat.
    """

    class Parameters(cosim.Parameters):
        correct: bool = Field(True, description="If false, it passes the spot price on as it is.")
        imbalance_weight: float = parameter(
            0.25,
            "1",
            "What a kWh of imbalance counts beyond its expected cost, as a share of the last"
            " week's mean spot price. More leaves less imbalance, and gives up more savings.",
            ge=0,
        )
        first_guess: float = parameter("0 kW", "kW", "The demand to expect before any is measured.")
        memory: float = parameter("42d", "d", "How far back it learns from.", ge=3, le=366)
        regulation_delay: float = parameter(
            "1h", "h", "The time from a step's end until its regulating prices are known.", ge=0
        )
        learnt_from: InputFile | None = Field(
            None, description="The run.h5 of an earlier run, whose `sizes` it starts from."
        )
        currency: Currency = "EUR"

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        price = f"{parameters.currency}/kWh"
        regulating = "regulating price, of which only the past is used. By default the spot price."
        inputs = {
            "spot_price": Price(description="The market's port `price`."),
            "up_price": Input(price, f"The up-{regulating}", default=0, settles=True),
            "down_price": Input(price, f"The down-{regulating}", default=0, settles=True),
            "target": Input("kW", "The market's port `bought`.", forecast=True),
            "last_demand": Input("kW", "The demand measured in the step before this one."),
            "outdoor_temperature": Input("degC", "Outdoor air.", default=20, forecast=True),
            "irradiance": Input("W/m^2", "Sun on a level surface.", default=0, forecast=True),
        }
        outputs = {
            "price": Flow(price, "The designed price, announced ahead."),
            "expected_demand": Flow("kW", "What the function expects at that price."),
            "baseline": Flow("kW", "What it expects at a constant price, announced ahead."),
            "bids": Flow("1", "The advised bids, for an aggregator's `advice`.", width=BIDS_WIDTH),
            "sizes": State(
                "kW",
                "The size of each store in `cosim.pricing.LearningFunction.stores`.",
                width=len(LearningFunction.stores),
            ),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        if (unit := self.input_units["spot_price"]) != f"{p.currency}/kWh":
            raise cosim.InputError(
                f"`spot_price` is in {unit}, but `currency` is {p.currency}. Make them agree."
            )
        self.calendar = Calendar(clock, self.count)
        times = clock.local(self.calendar.extra)
        self.function = LearningFunction(
            times,
            clock.hours,
            memory_hours=24 * p.memory,
            first_guess=p.first_guess,
            sizes=_sizes_in(p.learnt_from) if p.learnt_from else None,
        )
        self.spot = np.zeros(len(times))
        self.premiums = {name: np.zeros(len(times)) for name in ("up_price", "down_price")}
        self.position = np.zeros(0)
        self.bids = np.zeros(BIDS_WIDTH)

    @property
    def sizes(self) -> PerMember:
        return self.function.sizes

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        calendar, clock, function = self.calendar, self.clock, self.function
        if index:
            function.observe(float(inputs["last_demand"][0]))
        foreseen = clock.steps_in(_FORESEEN_HOURS)
        weather = Weather(
            outdoor=inputs.forecast("outdoor_temperature", foreseen)[:, 0],
            irradiance=inputs.forecast("irradiance", foreseen)[:, 0],
        )
        price = inputs.forecast("spot_price", 2 * clock.steps_per_day)[:, 0].copy()
        traded = calendar.published(index)
        self.spot[index:traded] = price[: traded - index]
        week = self.spot[max(index - 7 * clock.steps_per_day, 0) : traded]

        if calendar.time[index + 1] == GATE_CLOSURE:
            function.refit(weather)
            tomorrow = int(calendar.day[index]) + 1
            self.bids = pack(tomorrow, self._advise(tomorrow, index, weather))
        planned = clock.steps_in(_PLANNED_HOURS)
        if self.parameters.correct and not self.in_baseline:
            steps = min(traded - index, clock.steps_in(_CORRECTED_HOURS))
            target = inputs.forecast("target", steps)[:, 0]
            weight = self.parameters.imbalance_weight * np.abs(week).mean()
            price[:planned] = self._corrected(index, price[:planned], target, weight, weather)
        self._note_premiums(index, inputs)

        baseline = function.baseline(week.mean(), weather, len(price))
        return {
            "price": Forecast(price),
            "expected_demand": function.apply(price[:planned], weather),
            "baseline": Forecast(baseline),
            "bids": self.bids,
        }

    def _corrected(
        self, index: int, spot: PerMember, target: PerMember, weight: float, weather: Weather
    ) -> PerMember:
        if not target.any():  # nothing was bought, as before a market's first delivery
            return spot
        p = self.parameters
        delay = self.clock.steps_in(p.regulation_delay) if p.regulation_delay else 0
        first = max(index - self.clock.steps_in(24 * p.memory), 0)
        known = slice(first, max(index - delay, first))
        up, down = (
            expected_premium(premiums[known], len(target), age=1 + delay)
            for premiums in self.premiums.values()
        )
        design = correct_price(
            self.function,
            weather,
            spot,
            target,
            shortage_cost=weight + up,
            surplus_cost=weight + down,
            start=self.position[1:],
        )
        self.position = design.position
        return design.price

    def _note_premiums(self, index: int, inputs: Inputs) -> None:
        for name, sign in (("up_price", 1), ("down_price", -1)):
            if name in self.input_units:
                distance = sign * (inputs[name][0] - self.spot[index])
                self.premiums[name][index] = max(distance, 0)

    def _advise(self, day: int, index: int, weather: Weather) -> Bids:
        """Return the bids that best buy the answer to each earlier day's prices, were they to
        come back on `day`.
        """
        calendar, clock = self.calendar, self.clock
        rows = calendar.rows(day)
        outlooks = spot_outlooks(
            self.spot[: rows.start],
            clock.steps_per_day,
            steps=rows.stop - rows.start + clock.steps_in(_PAST_MIDNIGHT_HOURS),
            days=round(self.parameters.memory),
        )
        count = outlooks.shape[1]
        today = np.tile(self.spot[index : rows.start, None], count)
        prices = np.vstack([today, outlooks])
        demands = self.function.expected(prices, weather, rows.stop - index)
        delivery = slice(rows.start - index, rows.stop - index)
        is_alike = _is_weekend(day - 1 - np.arange(count)) == _is_weekend(day)
        return fit_bids(
            calendar.hourly(rows, prices[delivery]),
            calendar.hourly(rows, demands[delivery]),
            weights=np.where(is_alike, 1, _OTHER_DAYS_WEIGHT),
        )


def _is_weekend(day: Any) -> Any:
    """Days count from 1 January 1970, a Thursday."""
    return (day + 3) % 7 >= 5


def _sizes_in(path: Path) -> PerMember:
    """Return the sizes with which the designer of an earlier run ended."""
    results = cosim.load(path)
    ports = [name for name in results if name.endswith(".sizes")]
    if len(ports) != 1:
        raise cosim.InputError(
            f"{path} holds {len(ports)} ports named `sizes`. `learnt_from` needs a run that"
            " recorded that of one `learning_designer`."
        )
    return results.final(ports[0]).to_numpy()
