"""A fleet of appliances, from a table or from distributions."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from cosim import units
from cosim.errors import InputError, suggest
from cosim.flexibility.offers.stores import Array

MOST_PROBLEMS = 20


class Parameter(NamedTuple):
    """A default in `unit`, and the range of valid values.

    The lowest is excluded unless `inclusive`.
    """

    default: float
    unit: str
    lowest: float = 0.0
    highest: float = np.inf
    inclusive: bool = False


def _celsius(default: float) -> Parameter:
    return Parameter(default, "degC", -50, 100)


def _hours(default: float) -> Parameter:
    return Parameter(default, "h", 0, 24, inclusive=True)


PARAMETERS = {
    "pool_pump": {
        "max_power": Parameter(1.1, "kW"),
        "run_time": _hours(8),
        "available_from": _hours(0),
        "available_until": _hours(24),
    },
    "air_conditioner": {
        "max_power": Parameter(2, "kW"),
        "heat_capacity": Parameter(3, "kWh/K"),
        "heat_loss": Parameter(0.15, "kW/K"),
        "heating_cop": Parameter(3.2, "1"),
        "cooling_cop": Parameter(2.8, "1"),
        "min_temperature": _celsius(20),
        "max_temperature": _celsius(24),
        "initial_temperature": _celsius(22),
    },
    "water_heater": {
        "max_power": Parameter(2.2, "kW"),
        "volume": Parameter(120, "L"),
        "heat_loss": Parameter(0.0015, "kW/K"),
        "room_temperature": _celsius(20),
        "inlet_temperature": _celsius(15),
        "min_temperature": _celsius(45),
        "max_temperature": _celsius(70),
        "initial_temperature": _celsius(60),
    },
}
"""The names and defaults are those of the components of the same types."""
_UNITS = {
    name: parameter.unit
    for parameters in PARAMETERS.values()
    for name, parameter in parameters.items()
}


def split_heading(heading: object) -> tuple[str, str]:
    """Split 'Max power [W]' into ('max_power', 'W')."""
    match = re.fullmatch(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))?", str(heading).strip(), re.DOTALL)
    assert match is not None
    return "_".join(match[1].lower().split()), (match[2] or match[3] or "").strip()


def raise_problems(problems: list[str]) -> None:
    if problems:
        more = len(problems) - MOST_PROBLEMS
        raise InputError(
            *problems[:MOST_PROBLEMS], *([f"... and {more} more."] if more > 0 else [])
        )


class Fleet:
    """Pool pumps, air conditioners and water heaters, each with a name and parameters of its own.

    Args:
        table: a row for each appliance, with the columns `type`, optionally `name`, and any of its
            type's parameters. A unit stands in the heading, as in `max_power [kW]`, or in each
            cell, as in `2 kW`. An empty cell takes the default.
        places: what to call each row in an error; by default its position.

    Attributes:
        names, types: of the appliances, in the table's order.
    """

    def __init__(self, table: pd.DataFrame, places: Sequence[str] | None = None) -> None:
        columns = _columns(table)
        count = len(table)
        places = places or [f"row {row + 1}" for row in range(count)]
        _, kinds = columns.pop("type")
        _, given = columns.pop("name", ("", [""] * count))
        self.types = np.array(["_".join(kind.lower().split()) for kind in kinds])
        names = [name or f"{self.types[row]}_{row}" for row, name in enumerate(given)]
        self.names = pd.Index(names, name="name")
        self._values = {name: np.full(count, np.nan) for name in _UNITS}

        problems = []
        for row, is_repeated in enumerate(self.names.duplicated()):
            where = f"{places[row]} ('{given[row]}')" if given[row] else places[row]
            if is_repeated:
                problems.append(f"{where}: another appliance has this name. Rename one.")
            problems += self._read_row(row, columns, where)
        raise_problems(problems)

    def _read_row(
        self, row: int, columns: Mapping[str, tuple[str, list[str]]], where: str
    ) -> list[str]:
        """Take in one appliance's parameters, and return what is wrong with them."""
        kind = self.types[row]
        if kind not in PARAMETERS:
            return [f"{where}: '{kind}' is not a type of appliance. {suggest(kind, PARAMETERS)}"]
        for name, parameter in PARAMETERS[kind].items():
            self._values[name][row] = parameter.default
        problems = []
        for name, (unit, cells) in columns.items():
            try:
                if cells[row]:
                    self._values[name][row] = _value(kind, name, cells[row], unit)
            except InputError as error:
                problems.append(f"{where}, {name}: {error}")
        if self._values["min_temperature"][row] > self._values["max_temperature"][row]:
            problems.append(f"{where}: min_temperature is above max_temperature. Widen the band.")
        return problems

    @classmethod
    def draw(cls, appliances: Mapping[str, Mapping[str, Any]], seed: int = 0) -> Self:
        """Draw a fleet from distributions. Each parameter has a random stream of its own.

        Args:
            appliances: by type, a `count` and any parameters. As in a scenario, a parameter is a
                value, a list with one per member, {"uniform": [low, high]},
                {"normal": [mean, deviation]} or {"choice": [a, b, ...]}.
            seed: of the draws.

        Example:
            Fleet.draw({"pool_pump": {"count": 100, "max_power": {"uniform": ["0.5 kW", "2 kW"]}}})
        """
        rows = []
        for kind, spec in appliances.items():
            if kind not in PARAMETERS:
                raise InputError(
                    f"'{kind}' is not a type of appliance. {suggest(kind, PARAMETERS)}"
                )
            if not isinstance(spec, Mapping):
                raise InputError(
                    f"{kind} takes its count and parameters, such as {{'count': 10}}, not {spec!r}."
                )
            count = spec.get("count", 1)
            if not isinstance(count, int | np.integer) or count < 0:
                raise InputError(
                    f"{kind}.count must be a whole number, zero or more, not {count!r}."
                )
            columns: dict[str, Any] = {
                "name": [f"{kind}_{member}" for member in range(count)],
                "type": kind,
            }
            for name in (key for key in spec if key != "count"):
                if name not in PARAMETERS[kind]:
                    raise InputError(
                        f"{kind} has no parameter '{name}'. {suggest(name, PARAMETERS[kind])}"
                    )
                rng = np.random.default_rng([seed, *f"{kind}.{name}".encode()])
                try:
                    columns[_heading(name)] = _drawn(spec[name], _UNITS[name], int(count), rng)
                except InputError as error:
                    raise InputError(f"{kind}.{name}: {error}") from None
            rows += pd.DataFrame(columns).to_dict("records")
        return cls(pd.DataFrame(rows))

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Fleet({', '.join(f'{kind}: {(self.types == kind).sum()}' for kind in PARAMETERS)})"

    @property
    def table(self) -> pd.DataFrame:
        """Every appliance's parameters, in a form that `Fleet` takes."""
        values = {
            _heading(name): column
            for name, column in self._values.items()
            if not np.isnan(column).all()
        }
        return pd.DataFrame({"name": self.names, "type": self.types, **values})

    def parameters(self, kind: str) -> dict[str, Array]:
        """Return the parameters of the appliances of one type, in the units of `table`."""
        return {name: self._values[name][self.types == kind] for name in PARAMETERS[kind]}


def _heading(name: str) -> str:
    return name if _UNITS[name] == "1" else f"{name} [{_UNITS[name]}]"


def _columns(table: pd.DataFrame) -> dict[str, tuple[str, list[str]]]:
    """Return {name: (the heading's unit, the cells as text)}."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            "a fleet's table is a DataFrame. Use Fleet.draw for distributions, or read_fleet for a"
            " file."
        )
    if not len(table):
        raise InputError("the fleet has no appliances. Give a row for each.")
    if table.index.name == "name":
        table = table.reset_index()
    known, columns = ["name", "type", *_UNITS], {}
    for heading, cells in table.items():
        name, unit = split_heading(heading)
        if name not in known:
            raise InputError(f"a fleet has no column '{heading}'. {suggest(name, known)}")
        if name in columns:
            raise InputError(f"the fleet has two columns for '{name}'. Keep one.")
        columns[name] = (
            unit.removeprefix("-"),
            ["" if pd.isna(cell) else str(cell).strip() for cell in cells],
        )
    if "type" not in columns:
        raise InputError(f"the fleet needs a column 'type' that holds {', '.join(PARAMETERS)}.")
    return columns


def _value(kind: str, name: str, cell: str, heading_unit: str) -> float:
    """Return a cell's number in its parameter's unit. Hours may be written as 08:30."""
    if name not in PARAMETERS[kind]:
        raise InputError(f"the type {kind} has no such parameter. Leave the cell empty.")
    _, unit, lowest, highest, inclusive = PARAMETERS[kind][name]
    time = re.fullmatch(r"(\d?\d):([0-5]\d)(?::00)?", cell)
    if time and unit == "h":
        hours, minutes = map(int, time.groups())
        cell = f"{hours + minutes / 60} h"
    _, cell_unit = units.split(cell)
    if cell_unit == "1" and heading_unit:
        cell = f"{cell} {heading_unit}"
    value = units.magnitude(cell, unit)
    if lowest < value <= highest or (inclusive and value == lowest):
        return value
    limits = f"from {lowest:g} to {highest:g}" if np.isfinite(highest) else f"above {lowest:g}"
    with_unit = f"{limits} {units.label(unit)}".strip()
    raise InputError(f"must be {with_unit}, not {value:g}.")


def _drawn(spec: object, unit: str, count: int, rng: np.random.Generator) -> Array:
    """Return `count` numbers in `unit`, from a value, a list or a distribution."""
    if isinstance(spec, list | tuple | np.ndarray):
        if len(spec) != count:
            raise InputError(
                f"{len(spec)} values for {count} members. Give one value, or one per member."
            )
        return np.array([units.magnitude(value, unit) for value in spec])
    if not isinstance(spec, Mapping):
        return np.full(count, units.magnitude(spec, unit))
    match list(spec.items()):
        case [("uniform", [low, high])] if units.magnitude(low, unit) <= units.magnitude(
            high, unit
        ):
            return rng.uniform(units.magnitude(low, unit), units.magnitude(high, unit), count)
        case [("normal", [mean, deviation])]:
            spread = units.magnitude(deviation, unit, difference=True)
            if spread >= 0:
                return rng.normal(units.magnitude(mean, unit), spread, count)
        case [("choice", [_, *_] as values)]:
            return rng.choice([units.magnitude(value, unit) for value in values], count)
    raise InputError(
        "write {uniform: [low, high]}, {normal: [mean, deviation]} or {choice: [a, b, ...]}."
    )
