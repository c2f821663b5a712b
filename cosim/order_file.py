"""Clearing a file of orders."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim import market
from cosim.errors import InputError
from cosim.market.auction import MAX_NODES
from cosim.market.orders import MAX_HOUR, Order
from cosim.series.table import Table, read_table

_REQUIRED = ("id", "type", "side", "hour", "price", "quantity")
_OPTIONAL = ("last_hour", "duration", "min_ratio", "parent")
_WORDS = ("id", "type", "side", "parent")
_MOST_PROBLEMS = 20


@dataclass(frozen=True, eq=False)
class ClearedFile:
    """The outcome of a file of orders.

    Attributes:
        hours: `price` and `volume` for each hour that an order covers.
        orders: `type`, `side`, `price` and the energy `accepted`, by id.
        trades: a row with `id`, `hour` and `quantity` for each hour in which an order traded.
        gap: the most welfare that a longer search could add; 0 if the outcome is proven best.
        notes: how the file was read.
    """

    hours: pd.DataFrame
    orders: pd.DataFrame
    trades: pd.DataFrame
    welfare: float
    gap: float
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """Return what `cosim clear --json` prints."""
        trades: dict[str, dict[str, float]] = defaultdict(dict)
        for name, hour, quantity in self.trades.itertuples(index=False):
            trades[name][str(hour)] = _tidy(quantity)
        return {
            "prices": {
                str(hour): None if np.isnan(p) else _tidy(p)
                for hour, p in self.hours["price"].items()
            },
            "volumes": {str(hour): _tidy(volume) for hour, volume in self.hours["volume"].items()},
            "accepted": {name: _tidy(energy) for name, energy in self.orders["accepted"].items()},
            "welfare": _tidy(self.welfare),
            "gap": _tidy(self.gap),
            "trades": dict(trades),
        }


def clear(
    orders: str | Path,
    prices: str | Path | ArrayLike | None = None,
    *,
    decimal: str | None = None,
    max_nodes: int = MAX_NODES,
    sheet: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> ClearedFile:
    """Clear a table of orders in a uniform-price auction, or at given prices.

    Args:
        orders: a table with the columns id, type, side, hour, price and quantity, and where a type
            needs them last_hour, duration, min_ratio and parent. They are the arguments of
            `cosim.market.Order`. Rows of a block that share an id give its quantity hour by hour.
        prices: to trade as a price taker: a table with the columns hour and price, or one price per
            hour from hour 0.
        decimal: the decimal mark, if 1,234 could be either.
        max_nodes: limits the search among blocks, as in `cosim.market.clear`.
        sheet, header, separator, encoding: how to read the orders, as for a series.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is . or , and not '{decimal}'.")
    table = read_table(
        orders, whole=True, sheet=sheet, header=header, separator=separator, encoding=encoding
    )
    book = _read_orders(table, decimal)
    given = (
        _read_prices(read_table(prices, whole=True), decimal)
        if isinstance(prices, str | Path)
        else prices
    )
    try:
        result = (
            market.clear(book, max_nodes=max_nodes)
            if given is None
            else market.take_prices(book, given)
        )
    except InputError as error:
        raise InputError(
            *(f"{orders}: {problem}" for problem in error.problems[:_MOST_PROBLEMS])
        ) from None
    covered, trades = np.zeros(len(result.prices), bool), []
    for order in book:
        covered[order.hours] = True
        traded = np.abs(result.schedule(order.id))
        trades += [(order.id, int(hour), traded[hour]) for hour in np.flatnonzero(traded)]
    rows = [
        (order.id, order.type, order.side, order.price, result.accepted[order.id]) for order in book
    ]
    return ClearedFile(
        pd.DataFrame({"price": result.prices, "volume": result.volumes}).rename_axis("hour")[
            covered
        ],
        pd.DataFrame(rows, columns=["id", "type", "side", "price", "accepted"]).set_index("id"),
        pd.DataFrame(trades, columns=["id", "hour", "quantity"]),
        result.welfare,
        result.gap,
        (
            *table.notes,
            *(f"a line above the header is left out: {title}" for title in table.titles),
        ),
    )


def _tidy(value: float) -> float:
    return float(f"{value:.12g}") + 0.0


def _read_orders(table: Table, decimal: str | None) -> list[Order]:
    if missing := [name for name in _REQUIRED if name not in table]:
        raise InputError(
            f"{table.path} has no column '{missing[0]}'. Orders need the columns"
            f" {','.join(_REQUIRED)}."
        )
    columns: dict[str, list[Any]] = {}
    for name in (name for name in _REQUIRED + _OPTIONAL if name in table):
        if name in _WORDS:
            columns[name] = [
                (cell.lower() if name in ("type", "side") else cell) or None
                for cell in table.text(name)
            ]
        else:
            columns[name] = [
                None if np.isnan(value) else value
                for value in table.numbers(name, decimal).tolist()
            ]
    unknown = sorted(set(range(len(table.names))) - {table.position(name) for name in columns})
    problems, rows_of = [], defaultdict(list)
    for row in range(len(table)):
        cells = {name: column[row] for name, column in columns.items()}
        try:
            if empty := [name for name in _REQUIRED if cells[name] is None]:
                raise InputError(f"the order has no {empty[0]}. Fill it in.")
            order = Order(**cells)
            rows_of[order.id].append((row, order))
        except InputError as error:
            problems.append(f"{table.place(row)}: {error}")
    book = []
    for rows in rows_of.values():
        row, order = rows[-1]
        try:
            book.append(order if len(rows) == 1 else _bundle([part for _, part in rows]))
        except InputError as error:
            problems.append(f"{table.place(row)}: {error}")
        if order.type != "hourly" and len(rows) == 1 and order.last_hour is None:
            problems += [
                f"{table.place(row)}: order '{order.id}' has no last_hour, and the column"
                f" '{table.label(i)}' is not one of an order's. Give its last hour in a column"
                " last_hour."
                for i in unknown
                if table.columns[i][row]
            ][:1]
    if problems:
        raise InputError(*problems[:_MOST_PROBLEMS])
    return book


def _bundle(parts: list[Order]) -> Order:
    """Join the rows of one block into an order with a quantity for each hour."""
    first = parts[0]
    if any(part.type in ("hourly", "flexi") for part in parts):
        raise InputError(
            f"the id '{first.id}' is on several rows, which only a block's may be. Give each its"
            " own."
        )
    if len({replace(part, hour=0, last_hour=None, quantity=0) for part in parts}) > 1:
        raise InputError(
            f"the rows of block '{first.id}' may differ only in their hours and quantity."
        )
    profile = np.full(max(part.hours.stop for part in parts), np.nan)
    for part in parts:
        if not np.isnan(profile[part.hours]).all():
            raise InputError(
                f"block '{first.id}' has two rows for one hour. Remove one, or give it another id."
            )
        profile[part.hours] = part.profile
    start = min(part.hour for part in parts)
    return replace(
        first, hour=start, last_hour=None, quantity=np.nan_to_num(profile[start:]).tolist()
    )


def _read_prices(table: Table, decimal: str | None) -> NDArray[np.float64]:
    prices: dict[int, float] = {}
    for row, (hour, price) in enumerate(
        zip(*(table.numbers(name, decimal) for name in ("hour", "price")), strict=True)
    ):
        if not (0 <= hour <= MAX_HOUR and hour.is_integer()) or hour in prices:
            raise InputError(
                f"{table.place(row)}: each row needs its own hour, a whole number from 0 to"
                f" {MAX_HOUR}."
            )
        prices[int(hour)] = price
    return np.array([prices.get(hour, np.nan) for hour in range(max(prices) + 1)])
