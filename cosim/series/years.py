"""Moving a reading to the year of a run: a typical year is repeated, a measured one is shifted."""

import calendar
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.clock import DAY, Clock, iso, time_zone
from cosim.errors import InputError
from cosim.series.reading import Reading
from cosim.series.zones import offsets, standard_offset

WEEK = 7 * DAY
_FIRST_OF_MARCH = 59 * DAY  # after New Year, in a year without 29 February


def _new_year(year: int) -> int:
    return calendar.timegm((year, 1, 1, 0, 0, 0))


def _year_of(reading: Reading) -> int:
    middle = (reading.start[0] + reading.end[-1]) // 2
    return int(pd.Timestamp(middle, unit="s").year)


def is_whole_year(reading: Reading) -> bool:
    """Say whether a reading runs from 1 January to 31 December, in some time zone."""
    year = _year_of(reading)
    days = (reading.end[-1] - reading.start[0]) / DAY
    starts_at_new_year = abs(reading.start[0] - _new_year(year)) <= 15 * 3600
    return bool(starts_at_new_year and days in (365, 365 + calendar.isleap(year)))


def as_typical(reading: Reading) -> Reading:
    """Mark a reading of one calendar year as standing for every year."""
    if not is_whole_year(reading):
        raise InputError(
            "a typical year runs from 1 January to 31 December, but the data covers "
            f"{iso(reading.start[0])} to {iso(reading.end[-1])}. Check `stamps` and `start`, "
            "or use `year` to move a shorter or longer series."
        )
    return replace(reading, typical=True)


def repeat_typical_year(reading: Reading, first: int, last: int) -> Reading:
    """Lay a whole typical year on the years from `first` to `last`.

    29 February is left out, or repeats the 28th, as each year needs.
    """
    since_new_year = reading.start - reading.start[0]
    zone_shift = reading.start[0] - _new_year(_year_of(reading))
    has_leap_day = reading.end[-1] - reading.start[0] == 366 * DAY
    starts = []
    values = []
    for year in range(first, last + 1):
        added = (calendar.isleap(year) - int(has_leap_day)) * DAY
        early = since_new_year < _FIRST_OF_MARCH
        late = since_new_year >= _FIRST_OF_MARCH - added
        midnight = _new_year(year) + zone_shift
        starts += [midnight + since_new_year[early], midnight + since_new_year[late] + added]
        values += [reading.values[early], reading.values[late]]
    start = np.concatenate(starts)
    end = np.append(start[1:], _new_year(last + 1) + zone_shift)
    return replace(reading, start=start, end=end, values=np.concatenate(values), typical=False)


def on_year(reading: Reading, year: int) -> Reading:
    """Lay dates that have no year on `year`. They may cover a part of it only."""
    if is_whole_year(reading):
        return repeat_typical_year(reading, year, year)
    own_year = _year_of(reading)
    new_year, next_new_year = (
        _new_year(each) - standard_offset(reading.zone) for each in (own_year, own_year + 1)
    )
    edges = np.unique([new_year, *reading.start, reading.end[-1], next_new_year])
    values = pd.Series(reading.values, reading.start).reindex(edges[:-1]).to_numpy()
    padded = replace(reading, start=edges[:-1], end=edges[1:], values=values)
    placed = repeat_typical_year(as_typical(padded), year, year)
    known = np.flatnonzero(~np.isnan(placed.values))
    if not known.size:
        raise InputError(f"the data has no day that exists in {year}. Choose a leap year.")
    rows = slice(known[0], known[-1] + 1)
    return replace(
        placed, start=placed.start[rows], end=placed.end[rows], values=placed.values[rows]
    )


def days_to_run(year: int, clock: Clock) -> int:
    """Return the days from the run's first date in `year` to that date in the run's own year."""
    first_day = replace(clock, steps=1).local()[0].tz_localize(None)
    in_source = first_day + pd.DateOffset(years=year - first_day.year)
    return int((first_day - in_source).days)


def whole_weeks_near(days: int) -> list[int]:
    """Return the shifts by whole weeks on either side of `days`, the nearer first."""
    below = days // 7 * 7
    above = -(-days // 7) * 7
    return sorted({below, above}, key=lambda shift: abs(shift - days))


def shifted(reading: Reading, days: int) -> Reading:
    """Move a reading by whole days on its own wall clock.

    The clocks change on other dates in another year, so some hours move by an hour more or less.
    """
    zone = time_zone(reading.zone)
    move = days * DAY
    notes = (*reading.notes, f"moved by {days} days")
    edges = np.append(reading.start, reading.end[-1])
    correction = offsets(edges, zone) - offsets(edges + move, zone)
    if not correction.any():
        return replace(reading, start=reading.start + move, end=reading.end + move, notes=notes)

    first, last = (edges + move + correction)[[0, -1]]
    candidates = [edges + move + hour for hour in (-3600, 0, 3600)]
    cuts = np.unique(np.concatenate(candidates))
    cuts = cuts[(cuts >= first) & (cuts <= last)]
    start = cuts[:-1]
    origin = start - move + offsets(start, zone) - offsets(start - move, zone)
    rows = np.maximum(np.searchsorted(reading.start, origin, side="right") - 1, 0)
    return replace(reading, start=start, end=cuts[1:], values=reading.values[rows], notes=notes)


def with_empty_weeks(reading: Reading) -> Reading:
    """Add a week of gaps at either end, for the days that a shift may leave uncovered."""
    head = reading.start[reading.start < reading.start[0] + WEEK] - WEEK
    tail = reading.start[reading.start >= reading.end[-1] - WEEK] + WEEK
    start = np.concatenate([head, reading.start, tail])
    is_short = reading.end[-1] - reading.start[0] < WEEK
    if is_short or (np.diff(start) <= 0).any():
        return reading
    end = np.append(start[1:], reading.end[-1] + WEEK)
    values = np.pad(reading.values, (len(head), len(tail)), constant_values=np.nan)
    return replace(reading, start=start, end=end, values=values)
