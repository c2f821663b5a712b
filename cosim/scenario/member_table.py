"""The key `members`: a table with a row for each member and a column for each parameter."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from cosim import units
from cosim.component.parameters import MemberColumn, PerMember, Quantity
from cosim.errors import InputError, suggest, warn
from cosim.scenario.schema import Members
from cosim.scenario.validation import models_in
from cosim.series.names import fold, unit_in
from cosim.series.numbers import is_missing
from cosim.series.table import Table, read_table
from cosim.series.tabular import select_rows

_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_NUMBER_AND_UNIT = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*[^\d\s.,'eE].*")
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me|ma)?:?|(ins)?gesamt|totaal|i alt", re.IGNORECASE)
_MOST_LISTED = 20


@dataclass(frozen=True)
class MemberTable:
    """The rows that `members` selects.

    Attributes:
        weights: how many real ones each member stands for.
        headings: for each column that is left, the parameter and unit that it is meant to hold.
    """

    spec: Members
    table: Table
    ids: tuple[str, ...] | None
    weights: PerMember | None
    headings: dict[str, int]

    def __len__(self) -> int:
        return len(self.table)


def read_members(spec: Members) -> MemberTable:
    if not Path(spec.file).is_file():
        raise InputError(f"there is no file {spec.file}. Paths are relative to the scenario file.")
    table = read_table(
        spec.file,
        sheet=spec.sheet,
        header=spec.header,
        separator=spec.separator,
        encoding=spec.encoding,
        whole=True,
    )
    table = select_rows(table, spec.where)
    _require_no_total(table)
    taken = {table.position(name, "where") for name in spec.where}
    ids = weights = None
    if spec.id is not None:
        position = table.position(spec.id, "id")
        ids = _ids(table, position)
        taken.add(position)
    if spec.weight is not None:
        position = table.position(spec.weight, "weight")
        weights = _weights(table, position, spec.decimal)
        taken.add(position)
    if spec.columns is not None:
        headings = {own: table.position(name, "columns") for own, name in spec.columns.items()}
        return MemberTable(spec, table, ids, weights, headings)
    free = [position for position in range(len(table.names)) if position not in taken]
    headings = {}
    for position in free:
        name = table.names[position] or table.label(position)
        if name in headings:
            raise InputError(f"{table.path} has two columns called '{name}'. Remove one.")
        headings[name] = position
    return MemberTable(spec, table, ids, weights, headings)


def with_columns(
    members: MemberTable, model: type[BaseModel], written: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a component's `written` keys together with the parameters that its table holds."""
    keys = dict(written)
    unused = []
    seen: dict[tuple[str, ...], str] = {}
    for heading, position in members.headings.items():
        name, unit = _name_and_unit(heading)
        path = tuple(re.sub(r"[ -]", "_", fold(name)).split("."))
        field = _field(model, path)
        if field is None and members.spec.columns is not None:
            raise InputError(f"'{name}' is no parameter. {suggest(name, model.model_fields)}")
        if field is None:
            unused.append(heading)
        elif seen.setdefault(path, heading) != heading:
            raise InputError(f"the columns '{seen[path]}' and '{heading}' are one parameter.")
        elif _is_given(written, path):
            warn(f"the column '{heading}' is not used, since `{'.'.join(path)}` is set beside it.")
        else:
            is_quantity = any(isinstance(item, Quantity) for item in field.metadata)
            unit = unit or _name_and_unit(members.table.names[position])[1] if is_quantity else None
            value = (
                _quantities(members, position, unit) if is_quantity else _word(members, position)
            )
            keys = _with_value(keys, path, value, model)
    if unused:
        warn(_unused(unused, model))
    return keys


def _require_no_total(table: Table) -> None:
    """Refuse the row of sums that ends many a spreadsheet, which would double the stock."""
    for position, cells in enumerate(table.columns):
        if len(cells) > 1 and _TOTAL.fullmatch(cells[-1]) and cells[-1] != cells[-2]:
            problem = f"'{cells[-1]}' looks like a row of sums. Remove it, or rename the member."
            raise _bad_cell(table, len(table) - 1, position, problem)


def _ids(table: Table, position: int) -> tuple[str, ...]:
    first_row: dict[str, int] = {}
    for row, cell in enumerate(table.columns[position]):
        if not cell:
            raise _bad_cell(table, row, position, "the id is empty. Give each member its own.")
        if first_row.setdefault(str(cell), row) != row:
            line = table.lines[first_row[cell]]
            problem = f"the id '{cell}' is also on line {line}. Give each member its own."
            raise _bad_cell(table, row, position, problem)
    return tuple(first_row)


def _weights(table: Table, position: int, decimal: str | None) -> PerMember:
    weights = _numbers(table, position, decimal)
    if (weights < 0).any():
        raise _bad_cell(table, int(weights.argmin()), position, "a weight cannot be negative.")
    if not weights.any():
        raise InputError(f"{table.path}: every weight in '{table.label(position)}' is 0.")
    return weights


def _numbers(table: Table, position: int, decimal: str | None) -> PerMember:
    numbers = table.numbers(position, decimal)
    blank = np.isnan(numbers)
    if blank.any():
        problem = "the value is missing. Fill it in, or leave the row out with `where`."
        raise _bad_cell(table, int(blank.argmax()), position, problem)
    return numbers


def _bad_cell(table: Table, row: int, position: int, problem: str) -> InputError:
    return InputError(f"{table.place(row)}: column '{table.label(position)}': {problem}")


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    heading = heading.replace("（", "(").replace("）", ")")
    match = _WITH_UNIT.fullmatch(heading)
    if not match:
        return heading, None
    name, unit = match.groups()
    return name, "1" if unit.strip() in ("", "-") else unit_in(heading) or unit


def _field(model: type[BaseModel], path: tuple[str, ...]) -> FieldInfo | None:
    """Return the declaration of a parameter, also of one such as control.horizon."""
    field = model.model_fields.get(path[0])
    if field is None or len(path) == 1:
        return field
    inner = (_field(section, path[1:]) for section in models_in(field.annotation))
    return next((found for found in inner if found is not None), None)


def _is_given(section: Any, path: tuple[str, ...]) -> bool:
    if not isinstance(section, Mapping) or path[0] not in section:
        return False
    return len(path) == 1 or _is_given(section[path[0]], path[1:])


def _with_value(
    section: Mapping[str, Any], path: tuple[str, ...], value: Any, model: type[BaseModel] | None
) -> dict[str, Any]:
    name, *rest = path
    if rest:
        default = model.model_fields[name].default if model else {}
        inner = section.get(name, default if isinstance(default, Mapping) else {})
        value = _with_value(inner, tuple(rest), value, None) if isinstance(inner, dict) else inner
    return {**section, name: value}


def _quantities(members: MemberTable, position: int, unit: str | None) -> MemberColumn:
    """Return a column of numbers in the heading's unit, or of cells such as 10 kWh."""
    table = members.table
    cells = table.columns[position]

    def place(row: int) -> str:
        return f"{table.place(row)}: column '{table.label(position)}'"

    if unit is not None or not _NUMBER_AND_UNIT.fullmatch(cells[0]):
        numbers = _numbers(table, position, members.spec.decimal)
        return MemberColumn(numbers, unit or "1", place)
    numbers = np.empty(len(table))
    for row, cell in enumerate(cells):
        try:
            unit = unit or units.split(cell)[1]
            numbers[row] = units.magnitude(cell, unit)
        except InputError as error:
            raise InputError(f"{place(row)}: {error}") from None
    return MemberColumn(numbers, str(unit), place)


def _word(members: MemberTable, position: int) -> Any:
    """Return the value of a parameter that all members share, such as a heat pump's source."""
    cells = members.table.columns[position]
    for row, cell in enumerate(cells):
        if cell != cells[0] or (is_missing(cell) and cell.lower() != "none"):
            problem = (
                f"this takes one value for the whole fleet, but '{cell}' follows '{cells[0]}'."
                " Make a component for each value, and choose its rows with `where`."
            )
            raise _bad_cell(members.table, row, position, problem)
    return str(cells[0])


def _unused(headings: list[str], model: type[BaseModel]) -> str:
    listed = []
    for heading in headings[:_MOST_LISTED]:
        advice = suggest(_name_and_unit(heading)[0], model.model_fields)
        is_close = advice.startswith("Did") and len(headings) <= _MOST_LISTED
        listed.append(f"'{heading}' (d{advice[1:]})" if is_close else f"'{heading}'")
    more = len(headings) - len(listed)
    names = ", ".join(listed) + (f" and {more} more" if more else "")
    return (
        f"these columns match no parameter, and are not used: {names}. Name a column like"
        " 'heat_loss (W/K)', or choose the columns with `columns`."
    )
