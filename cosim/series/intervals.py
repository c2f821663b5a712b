"""How long each row lasts, where only one end of it is stamped, and which intervals are absent."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.series.zones import Seconds, both_readings, offsets

MAX_ROWS = 20_000_000

_SHORTEST_DAY = DAY - 3600
_MARKET_STEPS = (300, 600, 900, 1800, 3600)


def ends(start: Seconds, zone: tzinfo) -> Seconds:
    """Return the end of each interval, given two or more ascending starts."""
    wall = start + offsets(start, zone)
    spread_in_day = np.ptp(wall % DAY)
    if np.diff(start).min() < _SHORTEST_DAY or spread_in_day > 3600:
        return start + _lengths(start)
    if spread_in_day:  # midnights of a zone that is not this one
        steps = np.append(np.diff(start), DAY)
        return np.asarray(start + np.where(steps <= DAY + 3600, steps, DAY))

    days = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    if (days.day == 1).all():
        months = int(np.diff(12 * days.year + days.month).min())
        following_days = days + pd.DateOffset(months=months)
        following = following_days.to_numpy("datetime64[s]").astype(np.int64)
    else:
        following = wall + np.diff(wall).min()
    return both_readings(following, zone)[0]


def starts(end: Seconds, zone: tzinfo) -> Seconds:
    """Return the start of each interval, given two or more ascending ends."""
    if np.diff(end).min() < _SHORTEST_DAY:
        backwards = -end[::-1]
        return end - _lengths(backwards)[::-1]
    following = ends(end, zone)
    after_a_neighbour = np.append(False, following[:-1] == end[1:])
    as_long_as_the_next = end - (following - end)
    return np.where(after_a_neighbour, np.roll(end, 1), as_long_as_the_next)


def counter_ends(moments: Seconds, zone: tzinfo) -> Seconds:
    """Return the end of the interval that each reading of a counter begins.

    A counter that is read at a fixed step has gaps where readings lack. One that is logged when
    it changes has none: each interval lasts until the next reading.
    """
    steps = np.diff(moments)
    usual = _usual(steps)
    has_a_step = (steps == usual).mean() >= 0.5 and (steps % usual == 0).mean() > 0.9
    if has_a_step:
        lengths = ends(moments, zone) - moments
        # A reading off the step ends no gap.
        whole_steps = np.append(steps % lengths[:-1] == 0, True)
        return moments + np.where(whole_steps, lengths, np.append(steps, 0))
    return np.append(moments[1:], moments[-1] + steps[-1])


def strays(moments: Seconds, empty: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say which rows have no value and lie off the file's step, so that they mark no interval."""
    valued = moments[~empty]
    if len(valued) < 2 or not empty.any():
        return np.zeros(len(moments), bool)
    before = np.maximum(np.searchsorted(valued, moments, side="right") - 1, 0)
    since_value = moments - valued[before]
    finest = np.diff(valued).min()
    usual = _usual(np.diff(moments))
    off_step = (since_value % finest != 0) & (since_value % usual != 0)
    return np.asarray(empty & off_step & (usual < _SHORTEST_DAY))


def _usual(steps: Seconds) -> int:
    """Return the step that more than a third of the rows have, or else the median."""
    kinds, counts = np.unique(steps, return_counts=True)
    if counts.max() > max(1, len(steps) / 3):
        return int(kinds[counts.argmax()])
    return int(np.sort(steps)[(len(steps) - 1) // 2])


def _is_regular(steps: Seconds) -> bool:
    """Say whether the finest step is the file's resolution, rather than a logger's extra row."""
    finest = steps.min()
    if (steps % finest).any():
        return False
    is_finest = steps == finest
    twice_in_a_row = (is_finest[1:] & is_finest[:-1]).any()
    kept_up = twice_in_a_row and (finest >= 300 or is_finest.mean() > 0.1)
    return bool(kept_up or finest == _usual(steps) or finest >= 3600)


def _lengths(start: Seconds) -> Seconds:
    """Return the length of each row, for steps shorter than a day."""
    steps = np.diff(start)
    if not _is_regular(steps):
        # A logger that drifts or adds readings: each holds until the next, unless that is long
        # overdue.
        usual = _usual(steps)
        return np.append(np.where(steps < 1.5 * usual, steps, usual), usual)

    # A stretch of longer steps is another resolution if it lasts, and else a row of gaps.
    lengths = np.full(len(start), steps.min())
    is_longer = np.concatenate([[0], steps > steps.min(), [0]])
    stretches = np.flatnonzero(np.diff(is_longer)).reshape(-1, 2)
    for first, last in stretches[stretches[:, 1] - stretches[:, 0] > 1]:
        coarse = steps[first:last].min()
        lasts = coarse * (steps[first:last] == coarse).sum()
        at_the_end = last == len(steps)
        needed_hours = 2 if first == 0 or at_the_end else 12
        if coarse in _MARKET_STEPS and lasts >= 3600 * needed_hours:
            inner = _lengths(start[first : last + 1])
            lengths[first:last] = inner[:-1]
            if at_the_end:
                lengths[-1] = inner[-1]
    return lengths


def absent_rows(start: Seconds, end: Seconds) -> NDArray[np.int64]:
    """Return how many intervals are absent after each row but the last, at that
    row's resolution.
    """
    holes = start[1:] - end[:-1]
    lengths = end - start
    step = np.minimum(lengths[:-1], lengths[1:])
    counts = np.maximum(1, np.round(holes / step))
    return np.where(holes > 0, counts, 0).astype(np.int64)


def with_gaps(
    start: Seconds, end: Seconds, values: NDArray[np.float64]
) -> tuple[Seconds, Seconds, NDArray[np.float64]]:
    """Return the starts, ends and values, with every absent interval as a row of NaN."""
    counts = absent_rows(start, end)
    row_before = np.repeat(np.arange(len(counts)), counts)
    place_in_hole = np.arange(len(row_before)) - np.repeat(np.cumsum(counts) - counts, counts)
    hole = start[row_before + 1] - end[row_before]
    added = end[row_before] + hole * place_in_hole // counts[row_before]
    all_starts = np.insert(start, row_before + 1, added)
    all_ends = np.append(all_starts[1:], end[-1])
    return all_starts, all_ends, np.insert(values, row_before + 1, np.nan)
