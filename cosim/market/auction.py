"""The uniform-price auction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.market._curves import Curves
from cosim.market._program import Program
from cosim.market._selection import Selection, Shares
from cosim.market.orders import Clearing, Order, check_book, outcome

MAX_NODES = 200
_TOLERANCE = 1e-8


def clear(
    orders: Iterable[Order], hours: int | None = None, *, max_nodes: int = MAX_NODES
) -> Clearing:
    """Find the trades of greatest welfare that one price per hour supports.

    - An hourly order is accepted in full if it gains at the price, and not at all if it loses.
      Those at the price trade as much as they can, and share it pro rata.
    - No block (nor a linked, curtailable or flexi order) is accepted at a loss. One that would gain
      at the final prices may be rejected, where accepting it would move them. A block is curtailed
      only if it just breaks even.
    - Where a range of prices would do, the price is its middle, or the nearest at which no block
      loses. No price lies outside the lowest and highest limit in the book.

    Args:
        orders: the book. Its units are yours: EUR/MWh and MWh give a welfare in EUR.
        hours: the length of the day. By default it ends with the last hour of any order.
        max_nodes: limits the search where the best trades would leave a block with a loss, which is
            hard for dozens of blocks. 0 only rejects the losers one by one. The rules hold
            regardless, and the result's `gap` says how much welfare may have been missed.
    """
    if not 0 <= max_nodes < 2**31:
        raise InputError(f"max_nodes must be from 0 to 2,000,000,000, not {max_nodes}.")
    book = list(orders)
    auction = _Auction(book, check_book(book, hours))
    shares: Shares = {}
    gap = 0.0
    if auction.blocks:
        shares, gap = Selection(auction.curves, auction.blocks, auction.limits).choose(
            auction.loser, max_nodes
        )
    prices = auction.prices(shares)
    assert prices is not None
    return replace(
        outcome(book, auction.trades(auction.share_ties(shares, prices)), prices), gap=gap
    )


class _Auction:
    """What follows once the share of each block is known."""

    def __init__(self, book: Sequence[Order], hours: int) -> None:
        self.book, self.hours = book, hours
        live = [order for order in book if np.any(order.quantity)]
        self.blocks = _possible([order for order in live if order.type != "hourly"])
        hourly = defaultdict(list)
        for order in live:
            if order.type == "hourly":
                hourly[order.hour].append(order)
        self.curves = {hour: Curves.of(orders) for hour, orders in hourly.items()}
        self.limits = (
            min((o.price for o in live), default=0.0),
            max((o.price for o in live), default=0.0),
        )
        self.span = self.limits[1] - self.limits[0] or 1.0

    def ratios(self, shares: Shares) -> dict[int, NDArray[np.float64]]:
        net = np.zeros(self.hours)
        for block in self.blocks:
            net[block.hours] += block.sign * block.profile * shares[block.id]
        largest = max((block.profile.max() for block in self.blocks), default=0)
        net[np.abs(net) < 1e-12 * largest] = 0
        return {hour: curve.ratios(net[hour]) for hour, curve in self.curves.items()}

    def trades(self, shares: Shares) -> dict[str, NDArray[np.float64]]:
        steps = {
            (hour, sign, price): ratio
            for hour, ratios in self.ratios(shares).items()
            for sign, price, ratio in zip(
                self.curves[hour].signs, self.curves[hour].prices, ratios, strict=True
            )
        }
        return {
            order.id: order.profile
            * (
                steps.get((order.hour, order.sign, order.price), 0)
                if order.type == "hourly"
                else shares.get(order.id, 0)
            )
            for order in self.book
        }

    def loser(self, shares: Shares) -> str | None:
        """Return None if prices support these shares, and otherwise the block that loses most per
        unit of energy.
        """
        if self.prices(shares) is not None:
            return None
        low, high, accepted = self._ranges(shares)
        prices = np.nan_to_num(_middle(low, high, accepted, shares))

        def gain(block: Order) -> float:
            return block.sign * np.average(
                block.price - prices[block.hours], weights=block.profile * shares[block.id]
            )

        return min(accepted, key=gain).id

    def _ranges(
        self, shares: Shares
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], list[Order]]:
        """Return each hour's lowest and highest price that suits its hourly orders, and the
        accepted blocks.
        """
        low = np.full(self.hours, -np.inf)
        high = np.full(self.hours, np.inf)
        for hour, ratios in self.ratios(shares).items():
            low[hour], high[hour] = self.curves[hour].price_range(ratios)
        return low, high, [block for block in self.blocks if shares[block.id].max() > _TOLERANCE]

    def prices(self, shares: Shares) -> NDArray[np.float64] | None:
        """Return the prices that support these shares, or None if all of them leave some block with
        a loss.
        """
        low, high, accepted = self._ranges(shares)
        middle = _middle(low, high, accepted, shares)
        if not accepted:
            return middle

        # The variables are the moves from the middle, in thousandths of the span of the limits.
        unit = self.span / 1000
        start = np.nan_to_num(middle, nan=self.limits[0])
        program = Program()
        for lowest, highest, origin in zip(
            low.clip(*self.limits), high.clip(*self.limits), start, strict=True
        ):
            program.variable((lowest - origin) / unit, (highest - origin) / unit, weight=1)
        content = True
        for block in accepted:
            traded = block.profile * shares[block.id]
            weights = block.sign * traded / traded.sum()
            gain = weights @ (block.price - start[block.hours]) / unit
            curtailed = shares[block.id].max() < 1 - _TOLERANCE
            program.require(
                dict(enumerate(weights, block.hour)), gain if curtailed else -np.inf, gain
            )
            content &= gain == 0 if curtailed else gain >= 0
        if content:
            return middle
        moves = program.solve()
        return None if moves is None else np.clip(middle + unit * moves, low, high)

    def share_ties(self, shares: Shares, prices: NDArray[np.float64]) -> Shares:
        """Let curtailable blocks that just break even share pro rata with all else that does.

        Minimising the sum of quantity * (1 - share)^2 gives equal shares to equal orders, and
        trades all it can.
        """
        parents = {block.parent for block in self.blocks if shares[block.id].any()}
        tied = [
            block
            for block in self.blocks
            if block.min_ratio is not None
            and (shares[block.id].any() or block.min_ratio == 0)
            and block.id not in parents
            and abs(np.average(prices[block.hours] - block.price, weights=block.profile))
            < 1e-10 * self.span
        ]
        if not tied:
            return shares

        # The variables are changes of share, which must cancel in each hour.
        program, unit = Program(), max(block.profile.max() for block in tied)
        balances: dict[int, dict[int, float]] = defaultdict(dict)

        def change(share: float, least: float, size: float) -> int:
            return program.variable(
                min(least - share, 0), 1 - share, size / unit * (1 - share), weight=size / unit
            )

        for block in tied:
            column = change(shares[block.id][0], block.min_ratio or 0, block.profile.sum())
            for hour, quantity in enumerate(block.profile, block.hour):
                balances[hour][column] = block.sign * quantity / unit
        for hour, ratios in self.ratios(shares).items():
            curve = self.curves[hour]
            for step in np.flatnonzero(np.abs(curve.prices - prices[hour]) < 1e-10 * self.span):
                quantity = curve.quantities[step]
                balances[hour][change(ratios[step], 0, quantity)] = (
                    curve.signs[step] * quantity / unit
                )
        for terms in balances.values():
            program.require(terms, 0, 0)
        if (changes := program.solve()) is None:
            return shares
        return {
            **shares,
            **{block.id: shares[block.id] + changes[column] for column, block in enumerate(tied)},
        }


def _possible(blocks: list[Order]) -> list[Order]:
    """Drop the descendants of orders for nothing, which cannot be accepted."""
    names = {None, *(block.id for block in blocks)}
    kept = [block for block in blocks if block.parent in names]
    return kept if len(kept) == len(blocks) else _possible(kept)


def _middle(
    low: NDArray[np.float64], high: NDArray[np.float64], accepted: Sequence[Order], shares: Shares
) -> NDArray[np.float64]:
    """Return the middle of each hour's range.

    The limits of the blocks that trade in it close an open end.
    """
    ends = {side: np.full(len(low), np.nan) for side in ("sell", "buy")}
    for block in accepted:
        end = ends[block.side]
        tightest = np.fmin if block.sign > 0 else np.fmax
        limits = np.where(block.profile * shares[block.id], block.price, np.nan)
        end[block.hours] = tightest(end[block.hours], limits)
    floor = np.where(np.isfinite(low), low, ends["sell"])
    ceiling = np.where(np.isfinite(high), high, ends["buy"])
    middle = (np.fmin(floor, ceiling) + np.fmax(floor, ceiling)) / 2
    return np.clip(middle, low, high)
