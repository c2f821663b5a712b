"""A fleet from a user's table."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cosim import InputError
from cosim.series.numbers import is_number

if TYPE_CHECKING:
    from cosim.flexibility.offers import Fleet
    from cosim.series.table import Table

_WITH_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?+)\s*([^\s\d.,:].*)")


def read_fleet(
    file: str | Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Fleet":
    """Return the fleet in a table of appliances that is laid out as `Fleet` describes.

    Args:
        file: CSV, .xlsx or any other format that cosim reads.
        sheet: which, if a workbook has several tables.
        decimal: the decimal mark, if 1,234 could be either.
        encoding: the code page, such as cp1251, if the names come out garbled.
    """
    from cosim.flexibility.offers.fleet import Fleet, split_heading
    from cosim.series.table import read_table

    table = read_table(file, sheet=sheet, encoding=encoding, whole=True)
    headings, columns = [], []
    for position, heading in enumerate(table.names):
        cells = table.text(position)
        if not heading and not any(cells):
            continue
        headings.append(heading)
        columns.append(
            list(cells)
            if split_heading(heading)[0] in ("name", "type")
            else _quantities(table, position, decimal)
        )
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(headings, axis=1)
    try:
        return Fleet(frame, [table.place(row) for row in range(len(table))])
    except InputError as error:
        path = str(table.path)
        raise InputError(
            *(p if p.startswith((path, "...")) else f"{path}: {p}" for p in error.problems)
        ) from None


def _quantities(table: "Table", position: int, decimal: str | None) -> list[str]:
    """Return a column's cells with a decimal point in each number, whether or not a unit follows
    it.
    """
    numbers, rests = [], []
    for cell in table.text(position):
        match = _WITH_UNIT.fullmatch(cell)
        is_text = not is_number(cell) and any(c.isalpha() or c == ":" for c in cell)
        numbers.append(match[1] if match else "" if is_text else cell)
        rests.append(match[2] if match else cell if is_text else "")
    columns = [*table.columns[:position], numbers, *table.columns[position + 1 :]]
    values = replace(table, columns=columns).numbers(position, decimal).tolist()
    return [
        rest if math.isnan(value) else f"{value!r} {rest}"
        for value, rest in zip(values, rests, strict=True)
    ]
