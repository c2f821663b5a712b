"""A day-ahead market."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Flow, Forecast, Input, Inputs, PerMember, Ports, parameter, units
from cosim.market import Clearing, Order, clear, take_prices
from cosim_models.shared.checks import Currency
from cosim_models.shared.trading import BIDS_WIDTH, GATE_CLOSURE, PUBLICATION, Calendar, unpack


class Offer(cosim.Parameters):
    """A step of the supply curve, offered in every hour."""

    power: float = parameter(..., "kW", "How much is offered.", gt=0)
    price: str | float = Field(
        description="The least price, such as 30 EUR/MWh, on top of the input `spot_price`."
    )


class Market(cosim.Component):
    """A day-ahead market. The gate closes at noon, and the next local day's result is announced at
    13:00.

    As `price_taker` it fills the bids at the input `spot_price`, which they do not move. As
    `clearing` it matches them and `other_demand` against `offers` and `generation`, at the uniform
    prices that maximise welfare. The regulating prices keep their distance from the spot price.
    A day whose gate closed before the run began gets only each aggregator's `opening_bid`.
    """

    class Parameters(cosim.Parameters):
        mode: Literal["price_taker", "clearing"] = Field(
            "price_taker", description="How prices come about."
        )
        currency: Currency = "EUR"
        participants: int = Field(
            1, ge=1, description="The number of aggregators that `bids` lists."
        )
        offers: tuple[Offer, ...] = Field((), description="The supply curve, for `clearing`.")
        price_cap: str | None = Field(
            None, description="The price of a shortage. By default 4000 per MWh."
        )
        price_floor: str | None = Field(
            None, description="The price of a glut. By default -500 per MWh."
        )

        def price(self, value: str | float | None, default: float = 0.0) -> float:
            return default if value is None else units.magnitude(value, f"{self.currency}/kWh")

        @property
        def limits(self) -> tuple[float, float]:
            return self.price(self.price_floor, -0.5), self.price(self.price_cap, 4.0)

        @model_validator(mode="after")
        def _fits_the_mode(self) -> Self:
            if self.mode == "price_taker" and (self.offers or self.price_cap or self.price_floor):
                raise cosim.InputError(
                    "`offers`, `price_cap` and `price_floor` need `mode: clearing`."
                )
            if self.mode == "clearing" and not self.offers:
                raise cosim.InputError(
                    "list the supply, like `offers: [{power: 500 kW, price: 30 EUR/MWh}]`."
                )
            floor, cap = self.limits
            if not all(floor < self.price(offer.price) < cap for offer in self.offers):
                raise cosim.InputError(
                    "each offer's price must lie between `price_floor` and `price_cap`."
                )
            return self

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        price, clearing = f"{parameters.currency}/kWh", parameters.mode == "clearing"
        spot = "The price to trade at; in clearing, the base of the offers' prices."
        inputs = {
            "bids": Input("1", "The port `bids` of each aggregator.", members="all"),
            "spot_price": Input(
                price, spot, default=0 if clearing else None, forecast=True, settles=True
            ),
            "up_price": Input(
                price, "Up-regulating price. By default the spot price.", default=0, settles=True
            ),
            "down_price": Input(
                price, "Down-regulating price. By default the spot price.", default=0, settles=True
            ),
        }
        if clearing:
            inputs["other_demand"] = Input(
                "kW", "What others buy at any price.", default=0, forecast=True
            )
            inputs["generation"] = Input(
                "kW", "Supply at a price of zero, such as wind.", default=0, forecast=True
            )
        outputs = {
            "price": Flow(price, "The day-ahead price, announced ahead."),
            "up_price": Flow(price, "Up-regulating price."),
            "down_price": Flow(price, "Down-regulating price."),
            "bought": Flow(
                "kW", "Each participant's purchase, announced ahead.", width=parameters.participants
            ),
            "other_bought": Flow("kW", "The part of `other_demand` that was served."),
            "sold": Flow("kW", "What the rest of the market delivers."),
            "sales": Flow(
                f"{parameters.currency}/h", "What the rest of the market is paid for it."
            ),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        self.calendar = Calendar(self.clock, self.count)
        steps, today = len(self.calendar.day), int(self.calendar.day[0])
        self.price, self.expected_spot, self.other_bought, self.sold = np.zeros((4, steps))
        self.bought = np.zeros((steps, self.parameters.participants))
        self.book = np.zeros((self.parameters.participants, BIDS_WIDTH))
        self.closed, self.cleared, self.known = today, today - 1, 0

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        today, time = int(self.calendar.day[index]), self.calendar.time[index]
        if index == 0:
            self._take_bids(inputs)
        if time >= GATE_CLOSURE and self.closed == today:
            self._take_bids(inputs)
            self.closed = today + 1
        while self.cleared < today + (time >= PUBLICATION):
            self.cleared += 1
            self._trade(self.cleared, index, inputs)
        spot, price = inputs["spot_price"][0], self.price[index]
        if abs(spot - self.expected_spot[index]) > 1e-9 * (1 + abs(spot)):
            raise cosim.RunError(
                "the spot price is not what was known of it at 13:00 the day before, when the bids"
                " were filled. Connect a series whose `forecast` is day_ahead or perfect."
            )
        up, down = (
            inputs[name][0] + (price - spot) if name in self.input_units else price
            for name in ("up_price", "down_price")
        )
        return {
            "price": Forecast(self.price[index : self.known]),
            "up_price": up,
            "down_price": down,
            "bought": Forecast(self.bought[index : self.known]),
            "other_bought": self.other_bought[index],
            "sold": self.sold[index],
            "sales": self.sold[index] * price,
        }

    def _take_bids(self, inputs: Inputs) -> None:
        bids = inputs["bids"]
        if len(bids) != self.book.size:
            raise cosim.RunError(
                f"`participants` is {len(self.book)}, so `bids` must list as many aggregators'"
                " port `bids`."
            )
        self.book = bids.reshape(self.book.shape)

    def _trade(self, day: int, index: int, inputs: Inputs) -> None:
        p, rows = self.parameters, self.calendar.rows(day)

        def ahead(name: str) -> PerMember:
            return inputs.forecast(name, rows.stop - index)[rows.start - index :, 0]

        limits = p.limits if p.mode == "clearing" else ()
        hour = self.calendar.hour_of(rows)
        books = []
        for number, values in enumerate(self.book):
            bids = unpack(values, day, hours=int(hour[-1]) + 1)
            books.append(bids.orders(f"participant {number}", *limits) if bids else [])
        orders = [order for book in books for order in book]
        self.expected_spot[rows] = ahead("spot_price")
        spot = self.calendar.hourly(rows, self.expected_spot[rows])
        if p.mode == "clearing":
            others = (
                self.calendar.hourly(rows, ahead(name)) for name in ("other_demand", "generation")
            )
            result, demand, supply = self._auction(orders, spot, *others)
            self.other_bought[rows], self.sold[rows] = (
                result.schedule(demand)[hour],
                -result.schedule(supply)[hour],
            )
        else:
            result = take_prices(orders, spot)
            self.sold[rows] = result.schedule()[hour]
        self.price[rows] = result.prices[hour]
        for j, book in enumerate(books):
            self.bought[rows, j] = result.schedule(order.id for order in book)[hour]
        self.known = rows.stop

    def _auction(
        self, orders: list[Order], spot: PerMember, demand: PerMember, generation: PerMember
    ) -> tuple[Clearing, list[str], list[str]]:
        """Return the clearing, and the ids of the other demand's orders and of the supply's."""
        p, (floor, cap) = self.parameters, self.parameters.limits
        if min(demand.min(), generation.min()) < 0:
            raise cosim.RunError(
                "`other_demand` and `generation` cannot be negative. Check their signs."
            )
        buying = [
            Order(f"demand {hour}", "hourly", "buy", hour, cap, power)
            for hour, power in enumerate(demand)
        ]
        selling = [
            Order(f"free {hour}", "hourly", "sell", hour, 0.0, power)
            for hour, power in enumerate(generation)
        ]
        for j, offer in enumerate(p.offers):
            prices = spot + p.price(offer.price)
            if not (floor < prices.min() and prices.max() < cap):
                raise cosim.RunError(
                    "an offer's price plus the spot price passes `price_floor` or `price_cap`."
                )
            selling += [
                Order(f"offer {j} {h}", "hourly", "sell", h, price, offer.power)
                for h, price in enumerate(prices)
            ]
        result = clear([*orders, *buying, *selling], len(spot))
        return result, [order.id for order in buying], [order.id for order in selling]
