"""Layouts that do not have a row for each time, rewritten as one that does."""

import re
from dataclasses import replace
from datetime import date

from cosim.errors import InputError
from cosim.series.records import FEWEST_SLOTS
from cosim.series.spec import SeriesSpec
from cosim.series.stamps import parse_stamp
from cosim.series.table import Table

_SLOT_NAME = re.compile(r"(?:h|he|hr|hour|hora|p|period)?[ _]?(\d{1,3})[ab]?", re.IGNORECASE)
_ENERGYPLUS_STAMP = re.compile(r"(\d\d)/(\d\d) +(\d\d:\d\d:\d\d)")


def days_as_rows(table: Table, spec: SeriesSpec) -> Table:
    """Unfold a table that has a row for each day and a column for each time of day."""
    numbered = [i for i, name in enumerate(table.names) if _SLOT_NAME.fullmatch(name)]
    clocks = [i for i, name in enumerate(table.names) if i not in numbered and _is_clock(name)]
    by_clock = len(clocks) >= FEWEST_SLOTS
    slots = clocks if by_clock else numbered
    one_is_chosen = spec.column and spec.column in table
    if len(slots) < FEWEST_SLOTS or "d" not in table.kinds or not table.has_header or one_is_chosen:
        return table
    stamps = map(parse_stamp, table.columns[table.kinds.index("d")][:50])
    if any(stamp and stamp.time.seconds > 0 for stamp in stamps):
        return table

    labels = [table.names[i] if by_clock else re.sub(r"\D", "", table.names[i]) for i in slots]
    kept = [i for i in range(len(table.names)) if i not in slots and table.kinds[i] != "n"]
    repeated = [[cell for cell in table.columns[i] for _ in slots] for i in kept]
    days = zip(*(table.columns[i] for i in slots), strict=True)
    return replace(
        table,
        names=[*(table.names[i] for i in kept), "time" if by_clock else "hour", "value"],
        columns=[*repeated, labels * len(table), [cell for day in days for cell in day]],
        lines=[line for line in table.lines for _ in slots],
        kinds="".join(table.kinds[i] for i in kept) + ("dn" if by_clock else "nn"),
        aliases=[[] for _ in range(len(kept) + 2)],
        notes=(*table.notes, "a row for each day and a column for each time of day"),
    )


def _is_clock(text: str) -> bool:
    stamp = parse_stamp(text)
    return stamp is not None and stamp.date is None


def energyplus_output(table: Table, spec: SeriesSpec) -> Table:
    """Split the stamps of an EnergyPlus output file, which have no year and end their intervals.

    Its design days are left out, and so are the rows that belong to variables of a shorter step.
    """
    if table.names[0] != "Date/Time" or not _ENERGYPLUS_STAMP.fullmatch(table.columns[0][0]):
        return table
    stamps = [_ENERGYPLUS_STAMP.fullmatch(cell) for cell in table.columns[0]]
    timed = {row: stamp for row, stamp in enumerate(stamps) if stamp}
    first = _start_of_run_period(table, timed)
    rows = [row for row in timed if row >= first]
    if spec.column or len(table.names) == 2:
        values = table.text(spec.column or 1)
        rows = [row for row in rows if values[row]] or rows
    notes = ["EnergyPlus output"]
    if first:
        notes.append(f"the design days before line {table.lines[first]} are left out")
    table = table.take(rows)
    month, day, time = zip(*(timed[row].groups() for row in rows), strict=True)
    return replace(
        table,
        names=["month", "day", "time ending", *table.names[1:]],
        columns=[month, day, time, *table.columns[1:]],
        kinds="nnd" + table.kinds[1:],
        aliases=[[], [], [], *table.aliases[1:]],
        notes=(*table.notes, *notes),
    )


def _start_of_run_period(table: Table, timed: dict[int, re.Match[str]]) -> int:
    """Return the first row of the last unbroken run of days.

    Single days before it are design days.
    """
    starts = [0]
    days_in_block = [1]
    rows = list(timed)
    for before, row in zip(rows, rows[1:], strict=False):
        passed = (_day_of_year(table, timed, row) - _day_of_year(table, timed, before)) % 366
        skips_leap_day = passed == 2 and timed[row].group(1, 2) == ("03", "01")
        if passed == 1 or skips_leap_day:
            days_in_block[-1] += 1
        elif passed or timed[row][3] <= timed[before][3]:
            starts.append(row)
            days_in_block.append(1)
    if max(days_in_block[:-1], default=1) > 1:
        raise InputError(
            f"{table.place(starts[-1])}: another run period of EnergyPlus starts here. Keep one in"
            " the file."
        )
    return starts[-1]


def _day_of_year(table: Table, timed: dict[int, re.Match[str]], row: int) -> int:
    try:
        return date(2004, int(timed[row][1]), int(timed[row][2])).timetuple().tm_yday
    except ValueError:
        raise InputError(
            f"{table.place(row)}: '{timed[row][0]}' is not a date. Correct it."
        ) from None
