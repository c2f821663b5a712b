"""Reading a table of heat plants."""

import re
from pathlib import Path

from cosim.errors import InputError
from cosim.planning.heat_plant import Plant
from cosim.planning.table import holds_text, plants_from_rows
from cosim.series.numbers import Stored, decimal_marks, readings
from cosim.series.table import read_table

_QUANTITY = re.compile(r"([-+]?[\d.,](?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)(.*)", re.DOTALL)


def read_plants(
    file: str | Path, *, currency: str = "EUR", sheet: str | None = None
) -> list[Plant]:
    """Read a text file or a workbook with a row for each plant and the attributes of `Plant` as its
    columns.

    A number's unit stands in its cell (`116 MW`) or in the heading (`capacity [MW]`), and money
    must be in `currency`. An empty cell takes the default, `max_capacity` may be `unlimited`, and a
    column `note` is ignored.
    """
    table = read_table(file, sheet=sheet)
    cells = [list(column) for column in table.columns]
    quantities = {
        (column, row): (cell if isinstance(cell, Stored) else match[1], match[2])
        for column, name in enumerate(table.names)
        for row, cell in enumerate(cells[column])
        if not holds_text(name) and (match := _QUANTITY.fullmatch(cell))
    }
    marks = decimal_marks(number for number, _ in quantities.values())
    if not marks and table.separator == ",":
        marks = {"."}
    for (column, row), (number, unit) in quantities.items():
        values = {
            mark: value
            for mark, value in zip(".,", readings(number), strict=True)
            if value is not None
        }
        if (
            len(set(values.values())) == 2
            and len(marks) == 1
            and (marks == {","} or "," not in number)
        ):
            values = {mark: values[mark] for mark in marks}
        if len(set(values.values())) != 1:
            raise InputError(
                f"{table.place(row)}: column '{table.label(column)}': '{number}' is not clearly one"
                " number. Use one decimal mark throughout, and no thousands mark."
            )
        cells[column][row] = f"{values.popitem()[1]!r} {unit}".strip()
    rows = [(table.place(row), texts) for row, texts in enumerate(zip(*cells, strict=True))]
    return plants_from_rows(table.names, rows, currency, str(table.path))
