"""Times of day that are written as numbers: an hour from 0 or from 1, or a market's period."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.errors import InputError
from cosim.series.numbers import is_missing
from cosim.series.spec import SeriesSpec
from cosim.series.table import Table
from cosim.series.time_roles import COUNT, Roles, side_in
from cosim.series.zones import words

Array = NDArray[np.float64]

_LENGTHS = (3600, 1800, 900, 600, 300)
_LENGTH_BY_NAME = {r"settlement|\bsp\b": 1800, r"quarter|\bptu\b|\bisp\b": 900}
"""The longest that a period of this name is, in seconds."""


class CountedTimes(NamedTuple):
    """Each row's seconds since midnight and, if the numbers are of whole periods, its length."""

    columns: list[int]
    time: Array
    length: Array | None
    side: str | None
    doubts: tuple[str, ...] = ()


def whole_numbers(table: Table, position: int) -> Array:
    """Return a column's whole numbers. H2Q1, the first quarter of the second hour, is 5."""
    known: dict[str, float] = {}
    for row, cell in enumerate(table.columns[position]):
        if cell in known:
            continue
        if match := COUNT.fullmatch(cell):
            number, quarter = match.groups()
            known[cell] = 4 * (int(number) - 1) + int(quarter) if quarter else int(number)
        elif is_missing(cell):
            known[cell] = np.nan
        elif re.fullmatch(r"\d{4}(\.0)?", cell):
            known[cell] = float(cell)
        else:
            raise InputError(
                f"{table.place(row)}: '{cell}' is not a whole number. Correct the cell, or set"
                " `time`."
            )
    return np.array([known[cell] for cell in table.columns[position]], float)


def counted_times(
    table: Table, spec: SeriesSpec, roles: Roles, anchor: int, day: Array
) -> CountedTimes:
    """Read an hour, perhaps with minutes or quarters, or a period of the day.

    Args:
        anchor: the column of dates that the numbers belong to.
        day: each row's date.
    """
    hour, minute, period = (roles.nearest(role, anchor) for role in ("hour", "minute", "period"))
    if hour is not None and period is not None and np.nanmax(whole_numbers(table, period)) > 25:
        hour = None  # the periods count through the day, so the hour adds nothing
    main = period if hour is None else hour
    assert main is not None
    count = whole_numbers(table, main)
    lowest, highest = np.nanmin(count), np.nanmax(count)
    from_one = lowest > 0 and (highest >= 24 or hour is None or len(np.unique(day)) > 2)
    side = spec.stamps or side_in(table.names[main])
    if side is None and not from_one and lowest > 0:
        raise InputError(
            f"{table.path}: '{table.label(main)}' has neither hour 0 nor hour 24, so hour 1 may "
            "start or end at 01:00. Set `stamps` to start or end."
        )
    side = side or ("end" if from_one else "start")

    if hour is not None and minute is not None:
        minutes = whole_numbers(table, minute)
        if np.nanmax(minutes) == 60 and from_one:  # hour 1, minute 60 is 01:00
            return CountedTimes([hour, minute], 3600 * (count - 1) + 60 * minutes, None, "end")
        if np.nanmax(minutes) > 0:
            time = 3600 * count + 60 * minutes
            return CountedTimes([hour, minute], time, None, side_in(table.names[hour]))

    number = count if side == "end" else count + 1  # counted from 1
    if hour is None or highest > 25:
        length, doubts = _period_lengths(table, spec, main, day, number)
        return CountedTimes([main], (number - 1) * length, length, "start", doubts)
    columns = [hour]
    length = np.full(len(table), 3600.0)
    if period is not None:
        within_hour = whole_numbers(table, period)
        parts = np.nanmax(within_hour)
        if parts in (2, 4, 6, 12):
            columns.append(period)
            number = (number - 1) * parts + within_hour
            length = length / parts
    return CountedTimes(columns, (number - 1) * length, length, "start")


def _period_lengths(
    table: Table, spec: SeriesSpec, column: int, day: Array, number: Array
) -> tuple[Array, tuple[str, ...]]:
    """Return each period's length from how many its day has, and any doubt of that.

    Markets move to shorter periods, never back. The file's last day may be cut short, so that 24
    periods are half a day. Where there is no other day, the column's name decides.
    """
    if spec.seconds_per_step:
        return np.full(len(number), float(spec.seconds_per_step)), ()
    day = pd.Series(day).ffill().to_numpy()
    periods = pd.Series(number).groupby(day).max()
    lengths = pd.Series(np.nan, periods.index)
    for length in _LENGTHS:
        lengths[(periods * length).isin([DAY - 3600, DAY, DAY + 3600])] = length

    name = words(table.names[column])
    named = next(
        (length for words, length in _LENGTH_BY_NAME.items() if re.search(words, name)), None
    )
    is_proven = lengths.iloc[:-1].notna().any()
    doubts: tuple[str, ...] = ()
    if named and not is_proven and periods.max() * named <= DAY + 3600:
        lengths[:] = named
    elif lengths.isna().all():
        raise InputError(
            f"{table.path} numbers its periods, but no whole day shows how long they are. Set"
            " `step`."
        )
    elif not is_proven and not named and lengths.iloc[-1] > 900:
        doubts = (
            (
                f"the periods up to {periods.iloc[-1]:g} are taken to fill their day, and so to"
                f" last {lengths.iloc[-1] / 60:g} min each. No other day confirms that. Set `step`."
            ),
        )
    lengths = lengths.cummin().ffill().bfill()
    return np.asarray(lengths.reindex(day).to_numpy()), doubts
