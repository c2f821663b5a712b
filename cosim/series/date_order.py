"""Which of a date's three numbers is the day, which the month and which the year."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.series.numbers import CellError

ORDERS = ("day_first", "month_first", "year_first")
_EPOCH = date(1970, 1, 1).toordinal()

Readings = dict[str, NDArray[np.int64]]
"""For each order, every date's midnight in seconds since 1970."""


class Date(NamedTuple):
    """Three numbers as written.

    `mark` is what stood between them, or "" if they are year, month and day for sure.
    """

    a: int
    b: int
    c: int
    mark: str = ""


def full_year(year: int) -> int:
    """Return a year of two digits as one from 1970 to 2069."""
    if year > 99:
        return year
    return year + (2000 if year < 70 else 1900)


def midnight(written: Date, order: str | None) -> int | None:
    """Return a date's start in seconds since 1970, or None if no such date exists."""
    if not written.mark or order == "year_first":
        year, month, day, _ = written
    elif order == "day_first":
        day, month, year, _ = written
    else:
        month, day, year, _ = written
    if not 1800 < full_year(year) < 2250:
        return None
    try:
        return DAY * (date(full_year(year), month, day).toordinal() - _EPOCH)
    except ValueError:
        return None


def find_order(dates: Mapping[Date, int], cells: Sequence[str], given: str | None) -> str | None:
    """Return the one order in which every date exists, or None if no date needs one.

    Args:
        dates: each date of a column, with the first row that has it.
        cells: the column, to quote from in an error.
        given: the order that the user has set.
    """
    rows = list(dates.values())
    unsure = [written for written in dates if written.mark]
    orders = [given] if given else ORDERS
    days = {order: [midnight(written, order) for written in dates] for order in orders}
    best = min(orders, key=lambda order: days[order].count(None))
    if None in days[best]:
        row = rows[days[best].index(None)]
        how = f" when read {best.replace('_', ' ')}, as the others are" if unsure else ""
        remedy = "Correct it, or check `dates`." if unsure else "Correct it."
        raise CellError(row, f"'{cells[row]}' is not a date{how}. {remedy}")
    if not unsure:
        return None
    if given:
        return given

    possible = {order: np.array(days[order]) for order in orders if None not in days[order]}
    starts_with_year = _starts_with_year(possible, unsure[0].mark)
    if starts_with_year:
        return "year_first"
    if starts_with_year is False:
        del possible["year_first"]
    has_dots = all(written.mark == "." for written in unsure)
    if has_dots and "day_first" in possible and "year_first" not in possible:
        return "day_first"
    order = _only_order(possible, rows, cells)
    _refuse_half_swapped(possible[order], rows, cells)
    return order


def _starts_with_year(possible: Readings, mark: str) -> bool | None:
    """Judge years of two digits, where the wrong order spreads days over decades.

    None if unsure.
    """
    if "year_first" not in possible or len(possible) == 1:
        return None
    spans = {order: np.ptp(days) for order, days in possible.items()}
    span = spans.pop("year_first")
    shortest_other = min(spans.values())
    if span > shortest_other or (span == shortest_other and mark != "-"):
        return False
    count = len(possible["year_first"])
    is_dense = count > 12 and span < 2 * DAY * count
    return True if is_dense and 10 * span < shortest_other else None


def _only_order(possible: Readings, rows: list[int], cells: Sequence[str]) -> str:
    """Return the first order, provided that all the others give the same dates."""
    (order, days), *others = possible.items()
    for _, other_days in others:
        differing = np.flatnonzero(days != other_days)
        if differing.size:
            row = rows[differing[0]]
            raise CellError(
                row,
                f"the date '{cells[row]}' is ambiguous: nothing in the file shows which number is"
                f" the day and which the month. Set `dates` to {' or '.join(possible)}.",
            )
    return order


def _refuse_half_swapped(days: NDArray[np.int64], rows: list[int], cells: Sequence[str]) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the rest."""
    read = [date.fromordinal(_EPOCH + int(day) // DAY) for day in days]
    swapped = [date(d.year, d.day, d.month) if d.day <= 12 else d for d in read]
    is_in_order = read in (sorted(read), sorted(read, reverse=True))
    if len(read) > 5 and not is_in_order and swapped == sorted(swapped):
        row = next(row for row, a, b in zip(rows, read, swapped, strict=True) if a != b)
        raise CellError(
            row,
            f"day and month look swapped in '{cells[row]}' but not in dates after the 12th, as a"
            " spreadsheet does it. Export the file again, or set `dates` if it is right.",
        )
