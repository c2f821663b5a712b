"""Making a reading cover a run: finding its gaps, and filling them as the user has asked."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import Clock, iso, wall_clock
from cosim.errors import InputError
from cosim.series.reading import Reading
from cosim.series.years import WEEK


def filled(reading: Reading, method: str) -> Reading:
    """Fill every gap that `method` can: linear, previous, week or zero."""
    values = pd.Series(reading.values, reading.start)
    if method == "linear":
        values = values.interpolate("index", limit_area="inside")
    elif method == "week":
        time_of_week = wall_clock(reading.start, reading.zone) % WEEK
        values = values.groupby(time_of_week).ffill()
        values = values.groupby(time_of_week).bfill()
    elif method == "previous":
        values = values.ffill()
    else:
        values = values.fillna(0.0)
    return replace(reading, values=values.to_numpy())


def covers(reading: Reading, clock: Clock) -> bool:
    return bool(reading.start[0] <= clock.start and reading.end[-1] >= clock.end)


def gaps_in_run(reading: Reading, clock: Clock) -> NDArray[np.bool_]:
    """Say for each row whether it has no value although the run needs one."""
    return np.isnan(reading.values) & (reading.start < clock.end) & (reading.end > clock.start)


def covering(reading: Reading, method: str | None, clock: Clock) -> Reading:
    """Return the reading with a value throughout the run, or raise if it cannot have one."""
    known = np.flatnonzero(~np.isnan(reading.values))
    if not known.size or not covers(reading, clock):
        raise _not_covered(reading, clock)
    if len(known) == len(reading.values):
        return reading
    if method is None:
        if gaps_in_run(reading, clock).any():
            raise _has_gaps(reading, clock)
        return reading

    whole = filled(reading, method)
    left = whole.start[gaps_in_run(whole, clock)]
    if left.size:
        raise InputError(
            f"`fill: {method}` has no value to work from at {iso(left[0])}. Change it, or `time`."
        )
    # Past the data, a forecast should repeat the last day rather than see made-up values.
    beyond = (reading.start > reading.start[known[-1]]) & (reading.start >= clock.end)
    return replace(whole, values=np.where(beyond, np.nan, whole.values))


def _not_covered(reading: Reading, clock: Clock) -> InputError:
    if any(note.startswith("moved") for note in reading.notes):
        remedy = "or check `year`; `fill: week` adds up to a week"
    else:
        remedy = "or check `zone`, `stamps` and `year`"
    return InputError(
        f"the data covers {iso(reading.start[0])} to {iso(reading.end[-1])}, but the run needs "
        f"{iso(clock.start)} to {iso(clock.end)}. Change the run's `time`, {remedy}."
    )


def _has_gaps(reading: Reading, clock: Clock) -> InputError:
    missing = reading.start[gaps_in_run(reading, clock)]
    count = "1 value is" if len(missing) == 1 else f"{len(missing)} values are"
    doubts = [f" But {note}." for note in reading.notes if note.endswith("check `zone`")]
    return InputError(
        f"{count} missing during the run, the first at {iso(missing[0])}. "
        f"Set `fill` to linear, previous, week or zero.{''.join(doubts)}"
    )
