"""Numbers and tables as text."""

import textwrap
from typing import Any

import pandas as pd

from cosim import units

WIDTH = 80
"""The columns of a terminal."""


def number(value: Any) -> str:
    """Return a number with about four significant digits, or a dash for none."""
    if value is None or pd.isna(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def figure(value: Any, signed: bool = False) -> str:
    """Return a figure for a run's tables: as `number`, but to three decimals at most.

    So what is left of rounding errors shows as 0. None is an empty cell.
    """
    if value is None or pd.isna(value):
        return ""
    text = number(round(value, 3) if abs(value) >= 1e-3 or abs(value) < 1e-7 else value)
    return f"+{text}" if signed and value > 0 and text != "0" else text


def percent(value: float | None) -> str:
    return "–" if value is None else f"{round(100 * value, 2) + 0.0:.2f} %"


def change(value: float | None, reference: float | None) -> str:
    """Return by what share a value lies above a positive reference, such as +13.2 %."""
    if value is None or reference is None or not reference > 1e-6 or pd.isna(value):
        return ""
    share = round(100 * (value / reference - 1), 1)
    return f"{share:+,.1f} %" if share else "0.0 %"


def short_tick(value: float, position: int | None = None) -> str:
    """Return a tick's label for a narrow axis, such as 500k or 2M."""
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{letter}"
    return f"{value:g}"


def on_an_axis(unit: str) -> str:
    """Return a unit as a printed figure has it, such as °C or m³/h."""
    return units.label(unit).replace("degC", "°C").replace("^2", "²").replace("^3", "³")


def times_hours(unit: str) -> str:
    """Return the unit of a flow's integral over hours."""
    named = {"1": "h", "kW": "kWh", "MW": "MWh"}
    if unit in named:
        return named[unit]
    return unit.removesuffix("/h") if unit.endswith("/h") else f"{units.label(unit)}·h"


def wrapped(text: str, indent: str = "") -> str:
    """Return a paragraph in lines that fit a terminal."""
    return textwrap.fill(text, WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def as_lines(table: pd.DataFrame) -> list[str]:
    """Return a table of text for a terminal. Columns that do not fit go in a further block."""
    columns = [[str(name), *map(str, cells)] for name, cells in table.items()]
    labels = [
        textwrap.shorten(c, 38, placeholder="…") if len(c) > 38 and " " in c else c[:38]
        for c in columns[0]
    ]
    first = [label.ljust(max(map(len, labels))) for label in labels]
    blocks = [first]
    for cells in columns[1:]:
        width = min(max(map(len, cells)), WIDTH - len(first[0]) - 2)
        if len(blocks[-1][0]) + 2 + width > WIDTH:
            blocks.append(first)
        pairs = zip(blocks[-1], cells, strict=True)
        blocks[-1] = [f"{line}  {cell[-width:].rjust(width)}" for line, cell in pairs]
    lines = []
    for header, *rows in blocks:
        lines += ["", header, "-" * len(header), *rows]
    return [line.rstrip() for line in lines]
