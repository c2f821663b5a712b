"""Files whose rows are no table until they are turned: meter records, and times along
the columns.
"""

from collections.abc import Iterator
from pathlib import Path

from cosim.errors import InputError
from cosim.series.layout import Row, kind
from cosim.series.stamps import parse_stamp

FEWEST_SLOTS = 23
"""Columns that may be the times of one day: the hours of the shortest."""

_MOST_TITLES = 20


def is_nem12(rows: list[Row]) -> bool:
    return bool(rows) and rows[0].cells[:2] == ["100", "NEM12"]


def nem12_rows(path: Path, rows: list[Row]) -> list[Row]:
    """Return a row for each interval of an Australian NEM12 meter file, under a header.

    A record 200 names a meter's channel, its unit and its step. Each record 300 below it is a day
    of totals in market time, UTC+10. The quality N, on the day or in a record 400, marks a gap.
    """
    table = [Row(0, ["meter", "channel", "unit", "start", "value"])]
    channel: list[str] = []
    minutes = day_begins = 0
    for line, cells in rows:
        try:
            if cells[:1] == ["200"]:
                unit = {"kwh": "kWh", "wh": "Wh", "mwh": "MWh"}.get(cells[7].lower(), cells[7])
                channel = [cells[1], cells[4], unit]
                minutes = int(cells[8])
            elif cells[:1] == ["300"]:
                day_begins = len(table)
                table += (Row(line, channel + interval) for interval in _nem12_day(cells, minutes))
            elif cells[:1] == ["400"] and cells[3].startswith("N"):
                for number in range(int(cells[1]), int(cells[2]) + 1):
                    table[day_begins + number - 1].cells[-1] = ""
        except (IndexError, ValueError, ZeroDivisionError):
            raise InputError(
                f"{path}:{line}: this NEM12 record is not whole. Download it again."
            ) from None
    return table


def _nem12_day(cells: list[str], minutes: int) -> Iterator[list[str]]:
    count = 24 * 60 // minutes
    quality = cells[2 + count]
    if not quality[:1].isalpha():
        raise ValueError("more values than the step allows")
    for number, value in enumerate(cells[2 : 2 + count]):
        hour, minute = divmod(number * minutes, 60)
        yield [f"{cells[1]}T{hour:02}:{minute:02}+10:00", "" if quality == "N" else value]


def times_across(path: Path, rows: list[Row]) -> list[Row] | None:
    """Turn a table that has a row for each series and a column for each hour of one day.

    The date stands in a title. Returns None for any other layout.
    """
    filled = [row for row in rows[:1000] if any(row.cells)]
    header = next((i for i, row in enumerate(filled[:_MOST_TITLES]) if _counts_up(row.cells)), None)
    if header is None:
        return None
    slots = [cell for cell in filled[header].cells[1:] if cell]
    series = [row for row in filled[header + 1 :] if any(row.cells[1:])]
    if not series or any(kind(row.cells[0]) != "w" or kind(row.cells[1]) == "d" for row in series):
        return None

    titles = [cell for row in filled[:header] for cell in row.cells if kind(cell) == "d"]
    dates = {cell for cell in titles if (stamp := parse_stamp(cell)) and stamp.date}
    if len(dates) != 1:
        raise InputError(
            f"{path}:{filled[header].line}: the hours run across the columns, with a row for each "
            "series, and no single date stands in a title. Transpose the table, and add the date."
        )
    (day,) = dates
    table = [Row(0, ["date", "hour", *(row.cells[0] for row in series)])]
    for number, slot in enumerate(slots, 1):
        values = [row.cells[number] if number < len(row.cells) else "" for row in series]
        table.append(Row(series[0].line, [day, slot, *values]))
    return table


def _counts_up(cells: list[str]) -> bool:
    slots = [cell for cell in cells[1:] if cell]
    counting = [str(number) for number in range(1, len(slots) + 1)]
    return (
        len(slots) >= FEWEST_SLOTS
        and slots == counting
        and cells[1] == "1"
        and kind(cells[0]) in "w-"
    )
