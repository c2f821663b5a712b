"""One series out of a table: its rows, its column, and its time."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY, instant
from cosim.errors import InputError, suggest
from cosim.series import conventions, reshaping
from cosim.series.names import fold, unit_in
from cosim.series.netcdf import is_netcdf, read_netcdf
from cosim.series.numbers import readings
from cosim.series.reading import TYPICAL_YEAR, Reading, Unstamped
from cosim.series.spec import SeriesSpec
from cosim.series.stamps import Stamps
from cosim.series.table import Table, read_table
from cosim.series.text import in_other_code_pages
from cosim.series.time_columns import TimeAxis, find_time
from cosim.series.time_roles import TIME_NAME, elapsed_time, part_of_time
from cosim.series.timeline import place_rows
from cosim.series.zones import standard_zone, words

Elapsed = tuple[int, NDArray[np.float64]] | None
"""The position of a column of elapsed time, and its seconds."""

_COUNTER = re.compile(r"|#|unnamed: 0|index|idx|id|no\.|nr\.?|row|.*[ .]id|ptid|station|stn")
_UNIT_NAME = re.compile(
    r"units?|uom|einheit|eenheid|enh[ae]d|enhet|unit[ée]|unidad|unit of measure\w*"
)
_LOW_MARKS = (-999, -999.9, -9999, -9999.9, -99999, -999999, -9900)
_HIGH_MARKS = (999.9, 9999, 9999.9, 99999, 99999.9, 999999, 9999999)


def read_tabular(
    path: Path, raw: bytes, spec: SeriesSpec, default_zone: str
) -> Reading | Unstamped:
    """Read the column that `spec` names. Rows with no time, and no `start`, come back unstamped."""
    table = _table(path, raw, spec)
    position = None if spec.column is None else table.position(spec.column)
    axis, elapsed, taken = _time(table, spec, position, default_zone)
    if position is None:
        position = _only_candidate(table, taken)
    values, notes = _values(table, position, spec)
    name = table.names[position]
    unit = unit_in(name) or _unit_beside(table, taken | {position})
    reading = _placed(table, spec, axis, elapsed, position, values, default_zone)
    all_notes = (*table.notes, *notes, *reading.notes)
    return replace(reading, column=name, unit=unit, notes=all_notes)


def read_columns(
    path: Path, raw: bytes, spec: SeriesSpec, default_zone: str
) -> list[Reading | Unstamped]:
    """Read each of the `columns` that `spec` names, with one pass over the file and its times."""
    table = _table(path, raw, spec)
    axis, elapsed, taken = _time(table, spec, None, default_zone)
    if spec.columns == ["all"]:
        positions = _value_columns(table, taken)
    else:
        exact = {name: i for i, name in enumerate(table.names) if table.names.count(name) == 1}
        wanted = spec.columns or []
        positions = [table.position(exact.get(name, name), "columns") for name in wanted]
    values = np.empty((len(positions), len(table)))
    notes: dict[str, None] = {}
    for i, position in enumerate(positions):
        values[i], own_notes = _values(table, position, spec)
        notes |= dict.fromkeys(own_notes)

    # The rows' numbers are placed in time in place of their values. Equal rows share a number.
    first_with: dict[bytes, int] = {}
    digests = (hashlib.sha256(row.tobytes()).digest() for row in values.T)
    rows = [first_with.setdefault(digest, i) for i, digest in enumerate(digests)]
    numbers = np.where(np.isnan(values).all(axis=0), np.nan, rows)
    placed = _placed(table, spec, axis, elapsed, positions[0], numbers, default_zone)
    placed = replace(placed, notes=(*table.notes, *list(notes)[:3], *placed.notes))
    values = values.take(np.nan_to_num(placed.values).astype(np.int64), axis=1)
    values[:, np.isnan(placed.values)] = np.nan
    names = [table.names[position] for position in positions]
    return [
        replace(placed, values=column, column=name, unit=unit_in(name))
        for name, column in zip(names, values, strict=True)
    ]


def _value_columns(table: Table, taken: set[int]) -> list[int]:
    """Return all the columns of numbers, apart from those of time and a count of the rows."""
    free = [i for i, kind in enumerate(table.kinds) if i not in taken and kind in "n-"]
    found = [i for i in free if not (i < 3 and _is_label(table, i))]
    if not found:
        raise InputError(f"{table.path} has no column of values beside its time. Check the file.")
    return found


def _time(
    table: Table, spec: SeriesSpec, position: int | None, default_zone: str
) -> tuple[TimeAxis | None, Elapsed, set[int]]:
    """Return the dates or else the elapsed time, and the columns that cannot be values."""
    axis, time_columns = find_time(table, spec, position, spec.zone or default_zone)
    elapsed = None if axis else elapsed_time(table, spec, position)
    taken = time_columns | {table.position(name, "where") for name in spec.where if name in table}
    if elapsed:
        taken.add(elapsed[0])
    return axis, elapsed, taken


def _placed(
    table: Table,
    spec: SeriesSpec,
    axis: TimeAxis | None,
    elapsed: Elapsed,
    position: int,
    values: NDArray[np.float64],
    default_zone: str,
) -> Reading | Unstamped:
    """Return a value for each row of the table, placed in time if the table or `start` tells it."""
    zone = spec.zone or default_zone
    if axis and spec.start is not None:
        raise InputError(
            f"{table.path} has its own times, in '{axis.name}'. Remove `start`; `year` moves a"
            " series."
        )
    if axis:
        reading = place_rows(table, spec, conventions.apply(table, axis), values, default_zone)
    elif spec.start is not None:
        _require_timeless(table, spec, position, elapsed is not None)
        reading = _from_start(table, spec, values, elapsed, zone)
    elif elapsed and table.notes[0].startswith("a Modelica") and _is_a_year(elapsed[1]):
        new_year = spec.model_copy(update={"start": f"{TYPICAL_YEAR}-01-01"})
        reading = _from_start(table, new_year, values, elapsed, standard_zone(zone))
        reading = replace(reading, typical=True, notes=("a typical year",))
    else:
        _require_timeless(table, spec, position, elapsed is not None)
        return Unstamped(values, elapsed[1] if elapsed else None, "", None, ())
    return replace(reading, holds_totals=table.holds_totals)


def _table(path: Path, raw: bytes, spec: SeriesSpec) -> Table:
    """Return the rows that `spec` selects, with one row for each time."""
    if is_netcdf(raw):
        return read_netcdf(path, raw, spec)
    table = read_table(
        path,
        sheet=spec.sheet,
        header=spec.header,
        separator=spec.separator,
        encoding=spec.encoding,
        column=spec.column,
    )
    table = select_rows(table, spec.where)
    table = reshaping.energyplus_output(table, spec)
    return table if spec.columns else reshaping.days_as_rows(table, spec)


def _unit_beside(table: Table, taken: set[int]) -> str | None:
    """Return the unit that a table with one column of values gives in another column, or in its
    head.
    """
    free = [i for i in range(len(table.names)) if i not in taken]
    if any(table.kinds[i] == "n" and not _is_label(table, i) for i in free):
        return None
    for position in range(len(table.names)):
        if _UNIT_NAME.fullmatch(words(table.names[position])):
            stated = set(filter(None, table.columns[position]))
            if len(stated) > 1 and all(unit_in(f"({cell})") for cell in stated):
                raise InputError(
                    f"{table.path}: the rows are in several units: {', '.join(sorted(stated))}. "
                    "Choose one with `where`."
                )
            return unit_in(f"({stated.pop()})") if len(stated) == 1 else None
    return unit_in(f"({table.metadata.get('unit', '')})")


def _is_a_year(seconds: NDArray[np.float64]) -> bool:
    return bool(
        len(seconds) > 300 and seconds[0] == 0 and 2 * seconds[-1] - seconds[-2] == 365 * DAY
    )


def select_rows(table: Table, where: dict[str, str | list[str]]) -> Table:
    """Return the rows in which each named column has its value, or one of its list."""
    for name, wanted in where.items():
        cells = table.columns[table.position(name, "where")]
        known = list(dict.fromkeys(cells))
        kept: set[str] = set()
        for value in [wanted] if isinstance(wanted, str) else wanted:
            fitting = _cells_meaning(value, known)
            if not fitting:
                raise InputError(
                    f"{table.path}: no row has '{value}' in '{name}'. Check `where`."
                    f" {suggest(value, known)}"
                )
            kept |= fitting
        if not kept:
            raise InputError(f"`where` lists no value for '{name}'. Give at least one.")
        table = table.take([row for row, cell in enumerate(cells) if cell in kept])
    return table


def _cells_meaning(value: str, known: list[str]) -> set[str]:
    """Return the cells that spell `value`, in any case or code page, or that hold the
    same number.
    """
    number = readings(value)[0]
    if number is not None and value in known:
        return {value}  # 1.10 may be another code than 1.1
    spellings = {fold(text) for text in (value, *in_other_code_pages(value))}
    same_number = {cell for cell in known if number is not None and readings(cell)[0] == number}
    return same_number | {cell for cell in known if fold(cell) in spellings}


def _only_candidate(table: Table, taken: set[int]) -> int:
    free = [i for i in range(len(table.names)) if i not in taken]
    found = [i for i in free if table.kinds[i] == "n"] or free
    if len(found) > 1:
        found = [i for i in found if not _is_label(table, i)] or found
    if len(found) == 1:
        return found[0]
    if not found:
        raise InputError(
            f"{table.path} has no column of values beside its time. Check the file, or set"
            " `separator`."
        )
    listed = ", ".join(table.label(i) for i in found[:30]) + ", ..." * (len(found) > 30)
    commas = not table.has_header and table.separator == "," and len(table.names) == 2
    raise InputError(
        f"{table.path} has several columns that could be the series. Set `column` to one of:"
        f" {listed}." + " If the commas are decimal commas, set `separator` to none." * commas
    )


def _is_label(table: Table, i: int) -> bool:
    """Say whether a column numbers the rows, or the thing measured, or a part of the date."""
    name = words(table.names[i])
    whole = all(cell.isdecimal() for cell in table.columns[i][:200])
    return whole and bool(
        _COUNTER.fullmatch(name)
        or (len(name) > 3 and part_of_time(name))
        or TIME_NAME.fullmatch(name)
    )


def _values(table: Table, position: int, spec: SeriesSpec) -> tuple[NDArray[np.float64], list[str]]:
    """Return a column's numbers, with NaN for each missing one, and notes on how those
    were told.
    """
    values = table.numbers(position, spec.decimal, spec.missing or ())
    if spec.missing is None:
        notes = _blank_usual_marks(table, values)
    else:
        notes = []
        marks = [readings(text)[0] for text in spec.missing]
        values[np.isin(values, [mark for mark in marks if mark is not None])] = np.nan
    if np.isnan(values).all():
        raise InputError(
            f"{table.path}: the column '{table.label(position)}' has no values. Check `column` and"
            " `where`."
        )
    return values, notes


def _blank_usual_marks(table: Table, values: NDArray[np.float64]) -> list[str]:
    """Replace -999 and its like by NaN, and ask about 9999, where they stand far from all else."""
    if not (np.abs(values) >= 999).any():
        return []
    real = values[~np.isin(values, _LOW_MARKS + _HIGH_MARKS) & ~np.isnan(values)]
    notes = []
    for mark in _LOW_MARKS:
        marked = values == mark
        if marked.any() and not (real < mark / 2).any():
            values[marked] = np.nan
            notes.append(
                f"{mark} is read as a missing value ({marked.sum()} times); `missing: []` keeps it"
            )
    for mark in _HIGH_MARKS:
        marked = values == mark
        if marked.any() and not (real > mark / 10).any():
            raise InputError(
                f"{table.place(int(marked.argmax()))}: {mark} is far above all else, and may mark "
                f"a missing value. Set `missing` to [{mark}] if so, or to [] if it is real."
            )
    return notes


def _require_timeless(table: Table, spec: SeriesSpec, position: int, elapsed: bool) -> None:
    """Refuse to count rows where that would pass over unread stamps, a jump or an empty line."""
    if elapsed:
        return
    unread = _unread_stamps(table, spec, position)
    if unread is not None:
        raise InputError(
            f"{table.place(0)}: '{table.columns[unread][0]}' in '{table.label(unread)}' is not a "
            "date. Write it like 2017-01-09 06:00, name other columns in `time`, or give `start` "
            "and `step`."
        )
    named = [i for i, name in enumerate(table.names) if name.lower() in ("time", "step")]
    counters = [i for i in named if table.kinds[i] == "n"]
    if spec.start is not None and len(table) > 2 and position not in counters:
        for counter in counters:
            _require_even(table, counter)
    steps = np.diff(table.lines)
    if len(table.names) == 1 and len(set(steps)) > 1:
        row = int(np.argmax(steps > steps.min()))
        raise InputError(
            f"{table.path}:{table.lines[row] + 1}: in a column with no stamps, an empty line may "
            "or may not be a missing value. Write NaN there, or remove the line."
        )


def _unread_stamps(table: Table, spec: SeriesSpec, value: int) -> int | None:
    """Return a column that should hold the time, by `time` or by its name, although it was not
    read.
    """
    others = [i for i in range(len(table.names)) if i != value]
    if spec.time and others:
        return table.position(spec.time if isinstance(spec.time, str) else spec.time[0])
    for i in others if spec.start is None else ():
        has_digits = table.kinds[i] == "w" and re.search(r"\d", table.columns[i][0])
        if has_digits and TIME_NAME.search(words(table.names[i])):
            return i
    return None


def _require_even(table: Table, counter: int) -> None:
    moves = np.diff(table.numbers(counter))
    if moves.min() > 0 and moves.max() > 1.5 * moves.min():
        raise InputError(
            f"{table.place(int(moves.argmax()) + 1)}: '{table.names[counter]}' jumps here, so "
            "`step` does not hold for every row. Add the absent rows, or put the unit in the "
            "column's name, such as time_s or time_h."
        )


def _from_start(
    table: Table,
    spec: SeriesSpec,
    values: NDArray[np.float64],
    elapsed: Elapsed,
    zone: str,
) -> Reading:
    first, step = instant(str(spec.start), zone), spec.seconds_per_step
    if elapsed:
        column, seconds = elapsed
        day, time = np.divmod(first + seconds, DAY)
        stamps = Stamps(
            day * DAY, time, offset=np.zeros(len(table)), length=np.full(len(table), np.nan)
        )
        axis = TimeAxis([column], table.label(column), stamps, side=spec.stamps or "start")
        note = f"time from '{axis.name}' after {spec.start}, as the {axis.side} of each interval"
        return replace(place_rows(table, spec, axis, values, "UTC"), notes=(note,))
    if step is None:
        raise InputError(
            f"{table.path} has no times, so it needs `step` beside `start`, such as 15min."
        )
    clocks = [i for i, usual in enumerate(table.kinds) if usual == "d"]
    notes = [f"no times in the file: a row every {spec.step} from {spec.start} in {zone}"]
    notes += [f"the column '{table.label(i)}' has no dates, and is not used" for i in clocks]
    start = first + step * np.arange(len(values), dtype=np.int64)
    return Reading(start, start + step, values, notes=tuple(notes))
