"""A balance-responsible party that buys for flexible consumers."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

import cosim
from cosim import Balance, Flow, Input, Inputs, Ports, State, parameter
from cosim.market import Bids, choose_bids, settle, split_baseline
from cosim_models.shared.checks import Currency
from cosim_models.shared.nonlinear_function import Function
from cosim_models.shared.prices import price_factor
from cosim_models.shared.trading import ANY_DAY, BIDS_WIDTH, GATE_CLOSURE, Calendar, pack, unpack

LEAST_DAYS = 7
"""Of earlier prices, which `choose_bids` needs."""


class Hourly(cosim.Parameters):
    """Buy the baseline hour by hour."""

    type: Literal["hourly"]


class Flexi(cosim.Parameters):
    """Buy the baseline's energy, part of it through two flexi orders (Junker et al. 2020)."""

    type: Literal["flexi"]
    hourly_share: float = parameter(0.6, "1", "Bought in the hour it belongs to.", ge=0, le=1)
    long_share: float = parameter(
        0.3, "1", "Bought in the cheapest 16 hours; the rest in the cheapest 8.", ge=0, le=1
    )

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        split_baseline(np.ones(24), self.hourly_share, self.long_share)
        return self


class Fitted(cosim.Parameters):
    """Size the orders each day from a flexibility function and earlier prices.

    The first week is bid as `flexi`.
    """

    type: Literal["fitted"]
    function: Function = Field(description="The path of a saved function, or its parameters.")
    memory: float = parameter("28d", "d", "How far back the prices go.", ge=LEAST_DAYS, le=366)
    gain: float = parameter(
        1, "1", "A factor on the departure from the baseline that is aimed at.", ge=0
    )
    relative: bool = Field(
        False, description="Scale the prices to the function's range, so that any level will do."
    )


class Advised(cosim.Parameters):
    """Bid what the input `advice` says: the consumers' expected answer to the spot price."""

    type: Literal["advised"]


class Aggregator(cosim.Component):
    """A balance-responsible party: it bids before noon for the next day, and pays for energy and
    imbalance.

    Consumed energy is what was bought plus the imbalance. `one-price` settles an imbalance at the
    price of the direction in which the system was regulated. `two-price` charges a shortage at the
    up price and pays a surplus at the down price. In the baseline run it buys the baseline hour by
    hour.
    """

    class Parameters(cosim.Parameters):
        bidding: Hourly | Flexi | Fitted | Advised = Field(
            Flexi.model_validate({"type": "flexi"}), discriminator="type"
        )
        settlement: Literal["one-price", "two-price"] = Field(
            "one-price", description="The rule for imbalances."
        )
        opening_bid: float | None = parameter(
            None, "kW", "Bought in every hour of a day whose gate closed before the run began."
        )
        currency: Currency = "EUR"

    parameters: Parameters
    balance = Balance("account", inflows=("revenue",), outflows=("spot_cost", "imbalance_cost"))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        price, money = f"{parameters.currency}/kWh", f"{parameters.currency}/h"
        inputs = {
            "baseline": Input(
                "kW", "The consumers' expected demand at a constant price.", forecast=True
            ),
            "demand": Input("kW", "What the consumers draw."),
            "bought": Input("kW", "The market's port `bought`."),
            "spot_price": Input(price, "The market's port `price`.", forecast=True, settles=True),
            "up_price": Input(
                price, "Up-regulating price. By default the spot price.", default=0, settles=True
            ),
            "down_price": Input(
                price, "Down-regulating price. By default the spot price.", default=0, settles=True
            ),
            "retail_price": Input(price, "What the consumers pay.", default=0, settles=True),
        }
        advice = "A `learning_designer`'s port `bids`, for the bidding `advised`."
        default = None if isinstance(parameters.bidding, Advised) else 0
        inputs["advice"] = Input("1", advice, default=default, members="all")
        outputs = {
            "bought": Flow("kW", "Bought a day ahead."),
            "consumed": Flow("kW", "Drawn by the consumers."),
            "imbalance": Flow("kW", "Consumed less bought."),
            "absolute_imbalance": Flow("kW", "The size of the imbalance, whatever its sign."),
            "spot_cost": Flow(money, "Paid on the day-ahead market."),
            "imbalance_cost": Flow(money, "Paid for the imbalance; negative for a surplus."),
            "cost": Flow(money, "The sum of the two."),
            "revenue": Flow(money, "Paid by the consumers."),
            "account": State(parameters.currency, "Revenue less cost so far."),
            "last_demand": State(
                "kW", "The demand in the step before, for a designer that learns the baseline."
            ),
            "bids": State(
                "1", "The latest bids, in a form that the market reads.", width=BIDS_WIDTH
            ),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        self.calendar = Calendar(self.clock, self.count)
        self.times = self.clock.local(self.calendar.extra)
        self.prices, self.baselines = np.zeros((2, len(self.times)))
        self.account = self.last_demand = 0.0
        self.bids = np.zeros(BIDS_WIDTH)
        if self.parameters.opening_bid is not None:
            self.bids = pack(ANY_DAY, Bids((self.parameters.opening_bid,)))
        bidding = self.parameters.bidding
        if isinstance(bidding, Fitted):
            self.function = bidding.function.build()
            self.to_price = price_factor(self.input_units["spot_price"], self.function.price_unit)

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        spot, bought, consumed = (
            float(inputs[name][0]) for name in ("spot_price", "bought", "demand")
        )
        self.prices[index], self.baselines[index] = spot, inputs["baseline"][0]
        if self.calendar.time[index + 1] == GATE_CLOSURE:
            tomorrow = int(self.calendar.day[index]) + 1
            self.bids = pack(tomorrow, self._bid(tomorrow, index, inputs))
        up, down = (
            inputs[name][0] if name in self.input_units else spot
            for name in ("up_price", "down_price")
        )
        bill = settle(bought, consumed, spot, up, down, self.parameters.settlement)
        revenue = consumed * inputs["retail_price"][0]
        self.account += float(revenue - bill.cost) * self.clock.hours
        self.last_demand = consumed
        return {
            "bought": bought,
            "consumed": consumed,
            "imbalance": bill.imbalance,
            "absolute_imbalance": abs(bill.imbalance),
            "spot_cost": bill.spot_cost,
            "imbalance_cost": bill.imbalance_cost,
            "cost": bill.cost,
            "revenue": revenue,
        }

    def _bid(self, day: int, index: int, inputs: Inputs) -> Bids:
        bidding, calendar, rows = self.parameters.bidding, self.calendar, self.calendar.rows(day)
        self.baselines[index : rows.stop] = inputs.forecast("baseline", rows.stop - index)[:, 0]
        baseline = calendar.hourly(rows, self.baselines[rows])
        if self.in_baseline or isinstance(bidding, Hourly):
            return Bids(tuple(baseline))
        if isinstance(bidding, Flexi):
            return split_baseline(baseline, bidding.hourly_share, bidding.long_share)
        if isinstance(bidding, Advised):
            advice = inputs["advice"]
            bids = unpack(advice, day, len(baseline)) if len(advice) == BIDS_WIDTH else None
            if bids is None:
                raise cosim.RunError(
                    "`advice` holds no bids for tomorrow. Connect the port `bids` of one"
                    " `learning_designer`, without a delay and at the aggregator's step."
                )
            return bids
        # Nothing was traded for the first day.
        first = max(day - round(bidding.memory), int(calendar.day[0]) + 1)
        if day - first < LEAST_DAYS:
            return split_baseline(baseline)
        self.prices[index : rows.start] = inputs.forecast("spot_price", rows.start - index)[:, 0]

        def hourly(values: np.ndarray, stop: int) -> pd.Series:
            span = slice(calendar.rows(first).start, stop)
            return pd.Series(
                calendar.hourly(span, values[span]), self.times[span][:: 3600 // self.clock.step]
            )

        earlier = hourly(self.prices, rows.start) * self.to_price
        usual = hourly(self.baselines, rows.stop)
        bids = choose_bids(self.function, earlier, usual, bidding.gain, relative=bidding.relative)
        return Bids(
            bids.hourly,
            bids.flexi,
            tuple((limit / self.to_price, size) for limit, size in bids.limited),
        )
