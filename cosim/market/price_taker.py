"""Trading at prices that the orders do not move, such as historical ones."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.market.orders import Clearing, Order, check_book, outcome


def take_prices(orders: Iterable[Order], prices: ArrayLike) -> Clearing:
    """Accept in full each order that makes no loss at `prices`, which has one value per hour.

    A flexi order gets its cheapest hours (a seller's: its dearest), and the earlier of two that
    tie. The rest of the market takes the other side, so the volume of an hour is the larger of what
    was bought and sold.

    Args:
        orders: the book.
        prices: by hour, in the unit of the orders' limits.
    """
    shared_step({"price": prices}, 1.0, "the market's step")
    book, given = list(orders), np.array(prices, float)
    if given.ndim != 1:
        raise InputError(f"prices must have one value per hour, not the shape {given.shape}.")
    check_book(book, len(given))
    traded = {order.id: _trade(order, given[order.hours]) for order in book}
    parents = {order.id: order.parent for order in book}
    for order in book:
        above = order.parent
        while above is not None and traded[above].any():
            above = parents[above]
        if above is not None:
            traded[order.id][:] = 0
    return outcome(book, traded, given)


def _trade(order: Order, prices: NDArray[np.float64]) -> NDArray[np.float64]:
    if not np.isfinite(prices).all():
        hour = order.hour + int(np.argmin(np.isfinite(prices)))
        raise InputError(
            f"order '{order.id}' needs a price for hour {hour}, which has none. Fill the gap."
        )
    traded, gains = order.profile, order.sign * (order.price - prices)
    if order.type == "flexi":
        traded[np.argsort(order.sign * prices, kind="stable")[order.duration :]] = 0
    return traded * (traded @ gains >= -1e-12 * (traded @ np.abs(prices)))
