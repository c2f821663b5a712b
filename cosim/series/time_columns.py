"""Which columns of a table hold its time, and what they say together."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.errors import InputError
from cosim.series.numbers import is_missing
from cosim.series.periods import counted_times, whole_numbers
from cosim.series.reading import TYPICAL_LEAP_YEAR
from cosim.series.spec import SeriesSpec
from cosim.series.stamps import Stamps, parse_stamps, zone_offset
from cosim.series.table import Table
from cosim.series.time_roles import Roles, side_in, time_roles
from cosim.series.zones import StatedZone, zone_in

_SPREADSHEET_DAYS_BEFORE_1970 = 25569


@dataclass
class TimeAxis:
    """What a table's time columns say.

    Attributes:
        side: "start" or "end" if the file shows which side of its interval a stamp marks.
        is_counted: whether the rows number the hours or periods of their day.
        yearless: whether the dates have no year.
        convention: who says what zone holds where the columns do not, and that zone.
        doubts: what may have been read wrongly. `zone_doubt` is one that the key `zone` settles.
    """

    columns: list[int]
    name: str
    stamps: Stamps
    side: str | None = None
    is_counted: bool = False
    yearless: bool = False
    convention: tuple[str, StatedZone] | None = None
    doubts: tuple[str, ...] = ()
    zone_doubt: str | None = None

    @property
    def has_offsets(self) -> bool:
        return not np.isnan(self.stamps.offset).all()

    @property
    def has_lengths(self) -> bool:
        return not np.isnan(self.stamps.length).all()

    @property
    def is_absolute(self) -> bool:
        """Whether the stamps name their moments with no zone to assume."""
        stated = zone_in(self.name)
        return self.has_offsets or (stated is not None and stated.name.startswith("UTC"))

    @property
    def distinct(self) -> int:
        return len(np.unique(self.stamps.wall))

    def shown(self, table: Table, row: int) -> str:
        """Return a row's time as the file writes it."""
        return " ".join(table.columns[i][row] for i in self.columns)


def find_time(
    table: Table, spec: SeriesSpec, value: int | None, zone: str
) -> tuple[TimeAxis | None, set[int]]:
    """Return the best account of time in a table, and every column that gives one.

    Args:
        value: the column of values, if it is known. It is not taken for a time.
        zone: the zone that would be assumed, which decides between a local and another column.
    """
    roles = time_roles(table, spec, value)
    axes = []
    errors = []
    for anchor in roles.anchors():
        try:
            axes.append(_axis(table, spec, roles, anchor))
        except InputError as error:
            errors.append(error)
    if errors and not any(axis.distinct > 0.9 * len(table) for axis in axes):
        raise errors[0]
    taken = {i for axis in axes for i in axis.columns} | set(roles.having("date", "serial", "zone"))
    if not axes:
        return None, taken

    most = max(axis.distinct for axis in axes)
    fine_enough = [axis for axis in axes if axis.distinct >= 0.9 * most]
    best, *others = sorted(fine_enough, key=lambda axis: _drawbacks(axis, zone))
    for other in others:
        _reconcile(table, spec, best, other, zone)
    return best, taken


def _drawbacks(axis: TimeAxis, zone: str) -> tuple[bool, ...]:
    """Return what speaks against an axis, the gravest first.

    The first three are about its clock.
    """
    name = axis.name.lower()
    is_of_a_revision = bool(re.search("changed|updated|modified|created|publish", name))
    is_on_another_clock = not axis.is_absolute and ("local" in name) == (zone == "UTC")
    return (
        is_of_a_revision,
        not axis.is_absolute,
        is_on_another_clock,
        axis.side == "end",
        axis.side is None,
        axis.is_counted,
    )


def _reconcile(table: Table, spec: SeriesSpec, best: TimeAxis, other: TimeAxis, zone: str) -> None:
    """Take the ends of the rows from a second axis, or refuse one that is an equal rival."""
    mine, theirs = _drawbacks(best, zone), _drawbacks(other, zone)
    if mine[:3] != theirs[:3] or zone_in(other.name) != zone_in(best.name):
        return
    change_of_offset = np.nan_to_num(other.stamps.offset - best.stamps.offset)
    ahead = other.stamps.wall - best.stamps.wall - change_of_offset
    if other.side == "end" and best.side != "end" and not best.has_lengths:
        if np.median(np.nan_to_num(ahead)) > 0 and spec.stamps is None:
            best.stamps.length = ahead
            best.side = "start"
    elif mine == theirs and np.nan_to_num(ahead).any():
        longest_step = np.diff(np.unique(best.stamps.wall)).max(initial=0)
        same_moments = np.isin(other.stamps.wall, best.stamps.wall).sum() >= len(table) - 3
        if not (same_moments and 0 < np.nanmedian(ahead) <= longest_step):
            raise InputError(
                f"{table.path}: both '{best.name}' and '{other.name}' could be the time. Set `time`"
                " to one."
            )


def _axis(table: Table, spec: SeriesSpec, roles: Roles, anchor: int) -> TimeAxis:
    """Return the time that the date in the column `anchor` gives, with the columns that complete
    it.
    """
    if roles[anchor] == "date":
        axis = TimeAxis([anchor], table.names[anchor], _written_stamps(table, anchor, spec.dates))
    elif roles[anchor] == "serial":
        axis = TimeAxis([anchor], table.names[anchor], _serial_stamps(table, anchor))
    else:
        axis = _from_date_parts(table, roles, anchor)

    all_at_midnight = not np.nan_to_num(axis.stamps.time).any()
    if all_at_midnight and (axis.distinct < len(table) or len(table) < 4):
        _add_time_of_day(table, spec, roles, axis, anchor)
    if not axis.has_offsets and zone_in(axis.name) is None:
        _add_zone_column(table, roles, axis, anchor)
    axis.name = " + ".join(table.label(i) for i in axis.columns)
    _move_zone_label_to_name(table.columns[anchor], axis)

    time = axis.stamps.time = _with_hour_24(axis.stamps)
    if axis.has_lengths:
        axis.side = "start"
    runs_to_24 = (time == DAY).any() and not (time == 0).any()
    axis.side = axis.side or side_in(axis.name) or ("end" if runs_to_24 else None)
    return axis


def _written_stamps(table: Table, position: int, order: str | None = None) -> Stamps:
    name = table.names[position].lower()
    if order is None and re.search(r"(?<!y.)(dd|tt)\W?mm", name):
        order = "day_first"
    elif order is None and re.search(r"(?<!y.)(?<!y)mm\W?dd", name):
        order = "month_first"

    def mended(cell: str) -> str:
        if is_missing(cell):
            return ""
        return cell.zfill(4) if len(cell) == 3 and cell.isdecimal() else cell  # 930 is 09:30

    with table.at(position):
        return parse_stamps([mended(cell) for cell in table.columns[position]], order)


def _serial_stamps(table: Table, position: int) -> Stamps:
    """Read a spreadsheet's days since 1900, or seconds (or thousandths, ...) since 1970."""
    cells = table.columns[position]
    numbers = table.numbers(position, "," if any("," in cell for cell in cells) else ".")
    size = np.nanmedian(numbers)
    counts_days = size < 1e6
    if counts_days:
        seconds = (numbers - _SPREADSHEET_DAYS_BEFORE_1970) * DAY
        decimals = max(len(re.split("[.,]", cell + ".")[1]) for cell in cells)
        precision = max(1, DAY * 10.0**-decimals)
        minutes = 60 * np.round(seconds / 60)
        on_minutes = np.nanmax(np.abs(seconds - minutes)) <= precision
        seconds = minutes if on_minutes else np.round(seconds)
    else:
        seconds = numbers / 1000 ** np.floor(np.log10(size / 1e8) / 3)
    absurd = np.flatnonzero(np.abs(seconds) > 8e9)
    if absurd.size:
        row = absurd[0]
        raise InputError(f"{table.place(row)}: '{cells[row]}' is not a time. Correct the cell.")
    unknown = np.full(len(table), np.nan)
    offset = unknown if counts_days else np.zeros(len(table))
    return Stamps(day=seconds // DAY * DAY, time=seconds % DAY, offset=offset, length=unknown)


def _from_date_parts(table: Table, roles: Roles, day: int) -> TimeAxis:
    year = roles.nearest("year", day)
    month = roles.nearest("month", day)
    assert month is not None
    parts = {
        "year": TYPICAL_LEAP_YEAR if year is None else whole_numbers(table, year),
        "month": whole_numbers(table, month),
        "day": whole_numbers(table, day),
    }
    dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    if dates.isna().any():
        place = table.place(int(dates.isna().argmax()))
        raise InputError(f"{place}: the year, month and day are not a date. Correct the row.")
    midnights = dates.to_numpy("datetime64[s]").astype(np.int64).astype(float)
    unknown = np.full(len(table), np.nan)
    return TimeAxis(
        columns=[month, day] if year is None else [year, month, day],
        name=table.names[day],
        stamps=Stamps(day=midnights, time=unknown, offset=unknown, length=unknown),
        yearless=year is None,
    )


def _add_time_of_day(
    table: Table, spec: SeriesSpec, roles: Roles, axis: TimeAxis, anchor: int
) -> None:
    starts = [i for i in roles.having("clock") if side_in(table.names[i]) != "end"]
    clock = roles.nearest("clock", anchor, among=starts or None)
    if clock is not None:
        _add_clock(table, roles, axis, clock)
    elif roles.having("hour", "period"):
        counted = counted_times(table, spec, roles, anchor, axis.stamps.day)
        axis.columns += counted.columns
        axis.stamps.time = counted.time
        axis.side = counted.side
        axis.doubts = counted.doubts
        if counted.length is not None:
            axis.stamps.length = counted.length
            axis.is_counted = True
    else:
        return
    # A date may be written only on the first row of its day.
    dated = pd.Series(axis.stamps.day).ffill().to_numpy()
    axis.stamps.day = np.where(np.isnan(axis.stamps.time), np.nan, dated)


def _add_clock(table: Table, roles: Roles, axis: TimeAxis, clock: int) -> None:
    times = _written_stamps(table, clock)
    axis.columns.append(clock)
    axis.stamps = replace(times, day=axis.stamps.day, order=axis.stamps.order)
    axis.is_counted = axis.has_lengths  # ranges such as 02-03 may count on to 24-25
    later = [i for i in roles.having("clock") if i > clock]
    if later and side_in(table.names[later[0]]) == "end":
        axis.stamps.length = (_written_stamps(table, later[0]).time - times.time) % DAY


def _add_zone_column(table: Table, roles: Roles, axis: TimeAxis, anchor: int) -> None:
    """Take the zone from a column of its own: a name for the whole table, or each row's offset."""
    column = roles.nearest("zone", anchor)
    if column is None:
        return
    names = set(filter(None, table.columns[column]))
    stated = zone_in(names.pop()) if len(names) == 1 else None
    offset = _offsets(table, column)
    if stated and (stated.or_fixed or np.isnan(offset).all()):
        axis.convention = f"the column '{table.label(column)}'", stated
        return
    if np.isnan(offset).all():
        raise InputError(
            f"{table.path}: the column '{table.label(column)}' names several zones. Choose one with"
            " `where`."
        )
    axis.stamps.offset = offset
    for other in roles.having("zone"):
        if other != column and side_in(table.names[other]) == "end":
            change = np.nan_to_num(_offsets(table, other) - offset)
            axis.stamps.length = (axis.stamps.length - change) % DAY


def _offsets(table: Table, position: int) -> NDArray[np.float64]:
    """Return the seconds ahead of UTC that a column of zones gives, as names or as numbers."""
    if table.kinds[position] != "n":
        return np.array([zone_offset(cell) for cell in table.columns[position]], float)
    numbers = table.numbers(position)
    largest = np.nanmax(np.abs(numbers))
    if re.fullmatch(r"[-+]\d{4}", table.columns[position][0]) and largest <= 1400:
        return np.trunc(numbers / 100) * 3600 + np.fmod(numbers, 100) * 60
    return numbers * (3600 if largest <= 14 else 60 if largest <= 840 else 1)


def _move_zone_label_to_name(cells: Sequence[str], axis: TimeAxis) -> None:
    """Read a label such as (CET) on every stamp as a header's, since it may stand for CEST too."""
    label = re.search(r" \([A-Z/]+\)$", cells[0])
    if not label or not all(cell.endswith(label[0]) for cell in cells):
        return
    stated = zone_in(label[0])
    if (stated and stated.or_fixed) or not axis.has_offsets:
        axis.name += label[0]
        axis.stamps.offset = np.full(len(cells), np.nan)


def _with_hour_24(stamps: Stamps) -> NDArray[np.float64]:
    """Read 00:00 as 24:00 where every day runs ..., 22:00, 23:00, 00:00 under one date."""
    day, time = stamps.day, stamps.time
    midnights = np.flatnonzero(time == 0)
    if not midnights.size or midnights[0] < 2 or not np.isnan(stamps.length).all():
        return time
    before = time[midnights - 1]
    step = before - time[midnights - 2]
    same_date = day[midnights] == day[midnights - 2]
    closes_day = same_date & (step > 0) & (before + step == DAY)
    return np.where(time == 0, DAY, time) if closes_day.all() else time
