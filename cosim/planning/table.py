"""Plants from the text that a user wrote, with units."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from cosim import units
from cosim.errors import InputError, suggest
from cosim.planning.heat_plant import Plant, check_plants

__all__ = ["plants_from_rows"]

_TEXT = ("name", "type", "grid", "fuel")
_KEYS = [field.name for field in fields(Plant)]
_IGNORED = ("note", "notes", "comment", "comments", "remarks")
_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))")


def _units(store: bool, currency: str) -> dict[str, str]:
    size = "MWh" if store else "MW"
    return {
        "capacity": size,
        "max_capacity": size,
        "co2_intensity": "t/MWh",
        "variable_cost": f"{currency}/MWh",
        "fixed_cost": f"{currency}/{size}/year",
        "investment": f"{currency}/{size}",
        "lifetime": "year",
        "duration": "h",
        "standing_loss": "1/h",
        "max_power": "MW",
    }


def _word(text: object) -> str:
    return "_".join(str(text).lower().replace("-", " ").split())


def holds_text(heading: str) -> bool:
    return _word(heading) in (*_TEXT, *_IGNORED)


def plants_from_rows(
    columns: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]], currency: str, source: str
) -> list[Plant]:
    """Return a plant for each row, which is its place and its cells.

    Every mistake is reported at once.

    Args:
        columns: the headings, such as "capacity [MW]".
        rows: for each plant, what to call its row in an error, and its cells as text.
        currency: that of the costs, such as "EUR".
        source: what to call the whole table in an error.
    """
    if currency not in units.CURRENCIES:
        raise InputError(f"'{currency}' is not a currency. {suggest(currency, units.CURRENCIES)}")
    headings: dict[str, tuple[int, str]] = {}
    problems = []
    for position, column in enumerate(columns):
        match = _HEADING.fullmatch(column.strip())
        key, unit = (_word(match[1]), match[2] or match[3] or "") if match else (_word(column), "")
        if key in headings:
            problems.append(f"{source} has the column '{key}' twice. Remove one.")
        elif key in _KEYS:
            headings[key] = position, "" if unit.strip() == "-" else unit
        elif key not in _IGNORED:
            problems.append(f"{source}: a plant has no '{column}'. {suggest(key, _KEYS)}")
    plants = []
    for place, row in [] if problems else rows:
        cells = {key: (row[at], unit) for key, (at, unit) in headings.items()}
        cells = {key: cell for key, cell in cells.items() if cell[0] not in ("", "-")}
        try:
            if cells:
                plants.append(_plant(cells, currency))
        except InputError as error:
            problems += [f"{place}: {problem}" for problem in error.problems]
    if problems or not plants:
        raise InputError(
            *problems or [f"{source} lists no plant. Add one with a name, a type and a capacity."]
        )
    try:
        check_plants(plants)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return plants


def _plant(cells: Mapping[str, tuple[str, str]], currency: str) -> Plant:
    values: dict[str, Any] = {key: cells[key][0] for key in _TEXT if key in cells}
    values |= {key: _word(values[key]) for key in ("type", "fuel") if key in values}
    wanted = _units(values.get("type") == "store", currency)
    label = f"'{values['name']}': " if "name" in values else ""
    problems = [
        f"{label}`{key}` is missing. Add it."
        for key in ("name", "type", "capacity")
        if key not in cells
    ]
    for key, (text, unit) in cells.items():
        if key == "max_capacity" and text.lower() in ("unlimited", "inf"):
            values[key] = math.inf
        elif key not in _TEXT:
            try:
                quantity = f"{text} {unit}".strip() if units.split(text)[1] == "1" else text
                values[key] = units.magnitude(quantity, wanted.get(key, "1"))
            except InputError as error:
                problems.append(f"{label}`{key}`: {error}")
    if problems:
        raise InputError(*problems)
    return Plant(**values)
