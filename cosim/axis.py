"""The time axis of the series that a function is given: their step, and whether they belong
together.

Every public function that takes series calls this module. A plain array has no times, and is taken
by position. `named` maps what a message should call each argument to that argument.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError

_PANDAS = (pd.Series, pd.DataFrame, pd.Index)


def row_times(values: object) -> pd.Index | None:
    """Return the start of each row, if `values` is indexed by dates, periods or elapsed time."""
    index = values.index if isinstance(values, pd.Series | pd.DataFrame) else values
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.Index) and index.inferred_type in ("datetime", "date"):
        mixed_zones = len({getattr(moment, "tzinfo", None) for moment in index}) > 1
        return pd.to_datetime(index, utc=mixed_zones)
    return index if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) else None


def row_dates(values: object) -> pd.DatetimeIndex | None:
    """Return the start of each row, if it has a date and so a time of day."""
    times = row_times(values)
    return times if isinstance(times, pd.DatetimeIndex) else None


def row_hours(times: pd.Index) -> NDArray[np.float64]:
    """Return the hours from each row's start to the next one's."""
    return np.asarray((times[1:] - times[:-1]).total_seconds()) / 3600


def require_aligned(named: Mapping[str, object]) -> tuple[str, pd.Index] | None:
    """Refuse series whose rows stand for different times.

    Return the first that has times, with those times.
    """
    if not any(isinstance(values, _PANDAS) for values in named.values()):
        return None
    labelled = [
        (name, values)
        for name, values in named.items()
        if isinstance(values, pd.Series | pd.DataFrame)
    ]
    for name, values in labelled[1:]:
        first_name, first = labelled[0]
        if _is_reordered(first.index, values.index):
            raise InputError(
                f"the {first_name} and the {name} have their rows in different orders. Sort both."
            )

    timed = [
        (name, times) for name, values in named.items() if (times := row_times(values)) is not None
    ]
    if not timed:
        return None
    first_name, first_times = timed[0]
    for name, times in timed[1:]:
        if difference := _difference(times, first_times):
            raise InputError(
                f"the {name} is at other times than the {first_name}: {difference}. "
                "Series of different times cannot be paired. Align them first."
            )
    return timed[0]


def shared_step(
    named: Mapping[str, object], hours: float | None = None, argument: str = "`step_hours`"
) -> float:
    """Return the length of a step in hours: that of the series' times, or else `hours`, or else 1.

    Args:
        hours: the step that the caller has stated, if any.
        argument: what a message should call that statement.

    Raises:
        InputError: the series differ in their times, are not evenly spaced, or contradict `hours`.
    """
    if hours is not None and not 0 < hours < math.inf:
        raise InputError(f"{argument} is the length of a step and must be above 0, not {hours}.")
    timed = require_aligned(named)
    if timed is None or len(timed[1]) < 2:
        return float(hours or 1)
    name, times = timed
    steps = row_hours(times)
    uneven = np.flatnonzero((steps != steps[0]) | (steps <= 0))
    if uneven.size:
        row = uneven[0]
        raise InputError(
            f"the {name} is not evenly spaced after {times[row]}: it steps by {steps[row]:g} h"
            " there. Sort and resample it, with NaN where a value lacks, and give it a time zone"
            " if the clocks change."
        )
    if hours is not None and not math.isclose(hours, steps[0], rel_tol=1e-5):
        raise InputError(
            f"{argument} is {hours:g} h, but the {name} has a step of {steps[0]:g} h. Make them"
            " agree."
        )
    return float(steps[0])


def require_equal_rows(named: Mapping[str, object], hours: float | None = None) -> None:
    """Refuse series that differ in their times, or whose rows differ in length, for a sum over
    rows.

    Unlike `shared_step`, this lets rows be absent. `hours` is the length of a row, if the caller
    has stated it.
    """
    timed = require_aligned(named)
    if timed is None or len(timed[1]) < 2:
        return
    name, times = timed
    steps = row_hours(times.sort_values())
    finest = steps.min()
    if finest <= 0:
        raise InputError(
            f"the {name} has two rows for {times[times.duplicated()][0]}. Give it a time zone, or"
            " drop one."
        )
    if hours is not None and not math.isclose(hours, finest, rel_tol=1e-5 if finest < 23 else 0.05):
        raise InputError(
            f"`hours` is {hours:g} h, but the {name} has a step of {finest:g} h. Make them agree."
        )
    # Absent rows make a long step now and then. The same long step again and again is another
    # resolution.
    lasting = (
        (steps[2:] > finest)
        & (steps[2:] == steps[1:-1])
        & (steps[2:] == steps[:-2])
        & (steps[2:] <= 1)
    )
    if lasting.any():
        coarse = steps[2:][lasting][0]
        raise InputError(
            f"the {name} has steps of both {finest:g} h and {coarse:g} h. Resample it to one of"
            " them."
        )


def _is_reordered(one: pd.Index, other: pd.Index) -> bool:
    same_kind = one.dtype == other.dtype and len(one) == len(other)
    return bool(
        same_kind and not one.equals(other) and one.isin(other).all() and other.isin(one).all()
    )


def _difference(one: pd.Index, other: pd.Index) -> str | None:
    """Say in a few words how two axes differ. The same instants in two zones do not."""
    if type(one) is not type(other):
        return "one has dates and the other elapsed time"
    if (getattr(one, "tz", None) is None) != (getattr(other, "tz", None) is None):
        return "only one has a time zone"
    if len(one) != len(other):
        return f"{len(one)} rows against {len(other)}"
    unequal = np.flatnonzero(one != other)
    return f"{one[unequal[0]]} against {other[unequal[0]]}" if unequal.size else None
