"""From a table's stamps and values to ascending intervals in UTC."""

from dataclasses import dataclass, replace
from datetime import UTC

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY, iso, time_zone
from cosim.errors import InputError
from cosim.series import clock_changes, intervals
from cosim.series.reading import TYPICAL_LEAP_YEAR, TYPICAL_YEAR, Reading
from cosim.series.repeats import without_repeats
from cosim.series.spec import SeriesSpec
from cosim.series.table import Table
from cosim.series.time_columns import TimeAxis
from cosim.series.zones import Seconds, localize, offsets, standard_zone, zone_in

Values = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class _Rows:
    """The rows that have a time. All is in seconds, and NaN where the file does not say.

    Attributes:
        position: each row's place in the table.
        day: the midnight before `wall`, which is what the clock showed.
        offset: how far that clock was ahead of UTC.
        length: the length of a row that is stamped with a range.
    """

    position: NDArray[np.int64]
    day: Seconds
    wall: Seconds
    offset: Values
    length: Values
    values: Values

    @property
    def have_offsets(self) -> bool:
        return not np.isnan(self.offset).any()

    @property
    def are_ranges(self) -> bool:
        return not np.isnan(self.length).any()


def place_rows(
    table: Table, spec: SeriesSpec, axis: TimeAxis, values: Values, default_zone: str
) -> Reading:
    """Return the values in time.

    `default_zone` applies if neither the file nor `spec` states one.
    """
    rows, typical = _timed_rows(table, axis, values)
    side = "start" if rows.are_ranges else spec.stamps or axis.side or "start"
    zone, who_says = _zone(spec, axis, rows, default_zone)
    if typical and not zone.startswith("UTC"):
        zone = standard_zone(zone)
    notes = _notes_on_time(axis, rows, side, zone, who_says)

    utc, exists = _to_utc(table, axis, rows, side, zone, is_assumed=who_says == "assumed")
    skipped = rows.position[~exists & ~np.isnan(rows.values)]
    if skipped.size:
        _require_leave_to_drop(table, spec, axis, skipped[0], zone)
        notes.append(f"{skipped.size} values in the hour that the clocks skip are left out")

    keep = np.flatnonzero(exists)
    keep = keep[np.argsort(utc[keep], kind="stable")]
    read_in = None if rows.have_offsets else zone
    single = without_repeats(
        table, axis, rows.position[keep], utc[keep], rows.values[keep], read_in
    )
    if len(single) < len(keep):
        notes.append(f"{len(keep) - len(single)} repeated rows are left out")
    keep = keep[single]

    if rows.are_ranges and keep.size:
        lengths = clock_changes.true_lengths(
            utc, rows.length, time_zone(read_in) if read_in else UTC
        )
        start = utc[keep]
        end = start + lengths[keep].astype(np.int64)
    else:
        stray = intervals.strays(utc[keep], np.isnan(rows.values[keep]))
        if stray.any():
            notes.append(f"{stray.sum()} empty rows between the steps are left out")
        keep = keep[~stray]
        start, end = _bounds(table, spec, utc[keep], side, zone)

    side_is_known = rows.are_ranges or spec.stamps or axis.side or spec.values == "counter"
    doubts = [*axis.doubts, *([] if side_is_known else _look_like_ends(rows.wall[keep]))]
    if axis.zone_doubt and who_says == "assumed":
        doubts.append(axis.zone_doubt)
    reading = Reading(
        start,
        end,
        rows.values[keep],
        typical=typical,
        notes=tuple(notes),
        zone=read_in or "UTC",
        doubts=tuple(doubts),
    )
    return _with_gaps(table, rows.position[keep], reading)


def _timed_rows(table: Table, axis: TimeAxis, values: Values) -> tuple[_Rows, bool]:
    """Return the rows that have a time, and whether their dates stand for any year."""
    stamps = axis.stamps
    timeless = np.flatnonzero(np.isnan(stamps.wall) & ~np.isnan(values))
    if timeless.size:
        raise InputError(
            f"{table.place(timeless[0])}: a value has no time in '{axis.name}'. Complete or remove"
            " the row."
        )
    position = np.flatnonzero(~np.isnan(stamps.wall))
    day = stamps.day[position].astype(np.int64)
    dates = pd.DatetimeIndex(day.astype("datetime64[s]"))
    typical = axis.yearless or _is_stitched(dates)
    if typical:
        day = _on_one_year(dates)
    time = np.round(np.nan_to_num(stamps.time[position])).astype(np.int64)
    rows = _Rows(
        position=position,
        day=day,
        wall=day + time,
        offset=stamps.offset[position],
        length=stamps.length[position],
        values=values[position],
    )
    return rows, typical


def _is_stitched(dates: pd.DatetimeIndex) -> bool:
    """Say whether the dates make one year out of months from different years."""
    months = dates.year * 12 + dates.month
    each_month_once = months.nunique() == 12 == dates.month.nunique()
    return bool(each_month_once and np.ptp(months) > 23 and dates.nunique() in (365, 366))


def _on_one_year(dates: pd.DatetimeIndex) -> Seconds:
    has_leap_day = ((dates.month == 2) & (dates.day == 29)).any()
    year = TYPICAL_LEAP_YEAR if has_leap_day else TYPICAL_YEAR
    moved = pd.to_datetime(pd.DataFrame({"year": year, "month": dates.month, "day": dates.day}))
    return np.asarray(moved.to_numpy("datetime64[s]").astype(np.int64))


def _zone(spec: SeriesSpec, axis: TimeAxis, rows: _Rows, default: str) -> tuple[str, str]:
    """Return the zone and who says so.

    A header that says UTC is exact; all else gives way to `zone`.
    """
    stated = zone_in(axis.name)
    who = "the header"
    if spec.zone and not (stated and stated.name == "UTC"):
        return spec.zone, "as `zone` says"
    if stated is None and axis.convention:
        who, stated = axis.convention
    if stated is None:
        return default, "assumed"
    if stated.or_fixed and clock_changes.ignores_changes(rows.wall, rows.values, stated.name):
        return stated.or_fixed, f"as {who} says"
    return stated.name, f"as {who} says"


def _notes_on_time(axis: TimeAxis, rows: _Rows, side: str, zone: str, who_says: str) -> list[str]:
    order = f", {axis.stamps.order.replace('_', ' ')}" if axis.stamps.order else ""
    clock = "with UTC offsets" if rows.have_offsets else f"in {zone} ({who_says})"
    notes = [f"time from '{axis.name}'{order}, {clock}, as the {side} of each interval"]
    taken_as_utc = who_says == "assumed" and zone == "UTC" and not rows.have_offsets
    if taken_as_utc and clock_changes.lacks_spring_hour(rows.wall[~np.isnan(rows.values)]):
        notes.append("a Sunday night in March lacks an hour, as local time does: check `zone`")
    return notes


def _to_utc(
    table: Table, axis: TimeAxis, rows: _Rows, side: str, zone: str, is_assumed: bool
) -> tuple[Seconds, Flags]:
    """Return each row's moment, and whether the clocks ever showed its stamp."""
    stated = ~np.isnan(rows.offset)
    by_offset = rows.wall - np.nan_to_num(rows.offset).astype(np.int64)
    if stated.all():
        return by_offset, stated

    tz = time_zone(zone)
    timed = table if len(rows.position) == len(table) else table.take(rows.position.tolist())
    with timed.at(axis.columns[0]):
        if axis.is_counted:
            by_zone, exists = clock_changes.localize_counted(rows.day, rows.wall, rows.values, tz)
        elif side == "end":
            by_zone, exists = clock_changes.localize_ends(rows.wall, tz, rows.values)
        else:
            by_zone, exists = localize(rows.wall, tz, rows.values)
    if is_assumed and (rows.offset != offsets(by_offset, tz))[stated].any():
        place = table.place(rows.position[np.argmin(stated)])
        raise InputError(f"{place}: only some stamps state their zone. Set `zone`.")
    return np.where(stated, by_offset, by_zone), exists | stated


def _require_leave_to_drop(
    table: Table, spec: SeriesSpec, axis: TimeAxis, row: int, zone: str
) -> None:
    if spec.skipped_hour != "drop":
        raise InputError(
            f"{table.place(row)}: there is a value at '{axis.shown(table, row)}', which the clocks"
            f" in {zone} skip. If the file ignores clock changes, set `zone` to the one that it is"
            f" in, such as UTC or {standard_zone(zone)}. If that hour was made up, set"
            " `skipped_hour` to drop."
        )


def _bounds(
    table: Table, spec: SeriesSpec, utc: Seconds, side: str, zone: str
) -> tuple[Seconds, Seconds]:
    """Return the start and the end of each row that has one stamp."""
    is_counter = spec.values == "counter"
    if is_counter:  # a counter is read at an instant, whichever interval its file books it on
        side = "start"
    if step := spec.seconds_per_step:
        start = utc - {"start": 0, "middle": step // 2, "end": step}[side]
        return start, start + step
    if len(utc) < 2:
        raise InputError(
            f"{table.path} has fewer than two times, so the length of a row is unknown. Set `step`."
        )
    tz = time_zone(zone)
    if is_counter:
        return utc, intervals.counter_ends(utc, tz)
    if side == "end":
        return intervals.starts(utc, tz), utc
    end = intervals.ends(utc, tz)
    half = int(np.median(end - utc)) // 2 if side == "middle" else 0
    return utc - half, end - half


def _look_like_ends(wall: Seconds) -> list[str]:
    """Return a doubt if the stamps run from one step after midnight up to a midnight."""
    if len(wall) < 3:
        return []
    first_step = wall[1] - wall[0]
    if not (0 < first_step < DAY and wall[0] % DAY == first_step and wall[-1] % DAY == 0):
        return []
    return [
        "the stamps run from one step after midnight up to midnight, so they look like the ends of "
        "their intervals, but are taken as the starts. Set `stamps` to end, or to start."
    ]


def _with_gaps(table: Table, position: NDArray[np.int64], reading: Reading) -> Reading:
    """Refuse intervals that overlap or lie far apart, and add the absent ones as gaps."""
    start, end = reading.start, reading.end
    next_start = np.append(start[1:], end[-1:])
    wrong = np.flatnonzero((end <= start) | (end > next_start))
    if wrong.size:
        row = wrong[0]
        raise InputError(
            f"{table.place(position[row])}: the interval from {iso(start[row])} to {iso(end[row])} "
            "is empty or overlaps the next. Keep one resolution with `where`, or check `step` and "
            "`zone`."
        )
    absent = intervals.absent_rows(start, end)
    if absent.sum() > min(intervals.MAX_ROWS, max(200_000, 50 * len(start))):
        row = int(absent.argmax())
        raise InputError(
            f"{table.place(position[row + 1])}: the time jumps from {iso(end[row])} to "
            f"{iso(start[row + 1])}, and most of the series would be gaps. Correct the stamp, or "
            "check `dates` and `step`."
        )
    start, end, values = intervals.with_gaps(start, end, reading.values)
    return replace(reading, start=start, end=end, values=values)
