"""Rows that repeat a moment: copies are dropped, and for the rest the cause is named."""

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.errors import InputError
from cosim.series.layout import kind
from cosim.series.table import Table
from cosim.series.time_columns import TimeAxis
from cosim.series.zones import Seconds

Positions = NDArray[np.int64]

_MOST_IN_AN_HOUR = 12
"""The rows that one clock change can repeat, at a step of five minutes."""


def without_repeats(
    table: Table,
    axis: TimeAxis,
    rows: Positions,
    utc: Seconds,
    values: NDArray[np.float64],
    zone: str | None,
) -> Positions:
    """Return one position for each moment. Rows that repeat a moment must agree, or be empty.

    Args:
        rows: where each of `utc` and `values` stands in the table.
        zone: the zone that the stamps were read in, or None if they have their own offsets.
    """
    order = np.lexsort((np.isnan(values), utc))
    is_first = np.append(True, np.diff(utc[order]) > 0)[: len(utc)]
    first_of_moment = order[is_first][np.cumsum(is_first) - 1]
    clashes = (values[order] != values[first_of_moment]) & ~np.isnan(values[order])
    if clashes.any():
        years = 1 + np.ptp(utc) // (365 * DAY)
        few = clashes.sum() <= _MOST_IN_AN_HOUR * years
        clocks_went_back = bool(few and zone and zone.startswith("UTC"))
        kept = rows[first_of_moment[clashes]]
        raise _conflict(table, axis, kept, rows[order[clashes]], clocks_went_back)

    copies = ~is_first
    if copies.sum() > 4:
        advice = _key_column(table, axis, rows[first_of_moment[copies]], rows[order[copies]])
        if advice:
            raise InputError(f"{table.path} holds several series. {advice}")
    return order[is_first]


def _conflict(
    table: Table, axis: TimeAxis, kept: Positions, others: Positions, clocks_went_back: bool
) -> InputError:
    remedy = "Remove one of the rows, or choose among them with `where`."
    if clocks_went_back:
        remedy = (
            "If the clocks went back then, set `zone`, such as Europe/Copenhagen. If not, remove a"
            " row or set `where`."
        )
    remedy = _key_column(table, axis, kept, others) or remedy
    return InputError(
        f"{table.place(others[0])}: conflicting duplicates: '{axis.shown(table, kept[0])}' is also "
        f"on line {table.lines[kept[0]]}, with another value. {remedy}"
    )


def _key_column(table: Table, axis: TimeAxis, kept: Positions, others: Positions) -> str | None:
    """Return advice that names the column which tells the rows `kept` from the `others`."""
    more_than_a_clock_change = len(kept) > _MOST_IN_AN_HOUR or 4 * len(kept) >= len(table)
    pairs = list(zip(kept[:200], others[:200], strict=True))
    words_first = sorted(range(len(table.names)), key=lambda i: table.kinds[i] != "w")
    for position in words_first:
        cells = table.columns[position]
        if position in axis.columns or any(cells[one] == cells[other] for one, other in pairs):
            continue
        choices = list(dict.fromkeys(cells))
        is_a_code = choices[0].isdecimal() and more_than_a_clock_change
        if len(choices) <= len(table) / 2 and (kind(choices[0]) == "w" or is_a_code):
            listed = ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")
            return f"Choose one with `where`: the column '{table.label(position)}' has {listed}."
    return None
