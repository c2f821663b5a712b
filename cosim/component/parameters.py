"""Parameters.

One declaration gives validation, units, fleets, the editor schema and the reference.
"""

import hashlib
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, WithJsonSchema
from pydantic_core import core_schema

from cosim import units
from cosim.component.schedule import Schedule, parse_schedule
from cosim.errors import InputError, suggest

PerMember: TypeAlias = NDArray[np.float64]
"""One number for each member of a fleet."""

_DISTRIBUTIONS = {"uniform": "[low, high]", "normal": "[mean, deviation]", "choice": "[a, b, ...]"}
_BOUNDS = {
    "gt": (operator.gt, "above"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "below"),
    "le": (operator.le, "at most"),
}


class Parameters(BaseModel):
    """Base of a component's parameters: frozen, with unknown keys refused and
    defaults validated.

    Example:
        class Parameters(cosim.Parameters):
            max_power: PerMember = parameter("2 kW", "kW", "Electric power at full load.", gt=0)
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
    )

    @classmethod
    def unit_of(cls, name: str) -> str:
        """Return the unit in which the parameter `name` arrives."""
        return next(
            item.unit for item in cls.model_fields[name].metadata if isinstance(item, Quantity)
        )

    @classmethod
    def for_fleet(cls, written: Mapping[str, Any], count: int = 1, seed: int = 0) -> Self:
        """Return the parameters of `count` members, from keys as a scenario writes them."""
        return cls.model_validate(written, context=Fleet(count=count, seed=seed))


@dataclass
class Fleet:
    """What validation knows of the component.

    `files` collects the input files that its parameters name.
    """

    name: str = ""
    count: int = 1
    seed: int = 0
    folder: Path = Path()
    files: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class MemberColumn:
    """A parameter's values from a table of members. `place` names a row's file, line and column."""

    numbers: PerMember
    unit: str
    place: Callable[[int], str]


def random_stream(seed: int, *names: str) -> np.random.Generator:
    """Return the generator for one named purpose, which no other name's draws affect."""
    digest = hashlib.sha256("\0".join(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "big")])


def parameter(default: Any, unit: str, description: str, **bounds: float) -> Any:
    """Declare a number with a unit. `default` is written as in a scenario; `...` makes it required.

    The annotation says what it becomes: `PerMember` (a value, a list or a distribution), `Schedule`
    (the same by time of day) or `float` (one value for the fleet), each optionally `| None`. The
    bounds `gt`, `ge`, `lt` and `le` are in `unit`.

    Example:
        capacity: PerMember = parameter("10 kWh", "kWh", "Usable energy.", gt=0)
    """
    if unknown := bounds.keys() - _BOUNDS.keys():
        raise TypeError(f"parameter() takes the bounds gt, ge, lt and le, not {', '.join(unknown)}")
    info = Field(default, description=description)
    info.metadata.append(Quantity(unit, tuple(bounds.items()), _typical(default)))
    return info


def _typical(default: Any) -> str | None:
    """Return a default's quantity, or the first in a schedule."""
    while isinstance(default, Mapping) and default:
        default = next(iter(default.values()))
    return default if isinstance(default, str) else None


@dataclass(frozen=True)
class Quantity:
    """The pydantic annotation behind `parameter`. `typical` is the default as it was written."""

    unit: str
    bounds: tuple[tuple[str, float], ...]
    typical: str | None = None

    def __get_pydantic_core_schema__(self, annotation: Any, handler: Any) -> core_schema.CoreSchema:
        optional = type(None) in get_args(annotation)
        kinds = get_args(annotation) if optional else (annotation,)

        def validate(value: Any, info: ValidationInfo) -> Any:
            if value is None and optional:
                return None
            if float in kinds and isinstance(value, MemberColumn):
                return self._shared_value(value)
            if float in kinds:
                if isinstance(value, list | Mapping):
                    raise InputError("this takes one value for the whole fleet.")
                return float(self.bounded(np.array([self._number(value)]))[0])
            fleet = info.context or Fleet()
            section = (info.config or {}).get("title")
            purpose = (fleet.name, str(section), str(info.field_name))

            def members(spec: object) -> PerMember:
                return self.for_members(spec, fleet.count, random_stream(fleet.seed, *purpose))

            return parse_schedule(value, members) if Schedule in kinds else members(value)

        return core_schema.with_info_plain_validator_function(validate)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {
            "type": ["string", "number", "array", "object", "null"],
            "unit": units.label(self.unit),
        }

    def _number(self, value: object) -> float:
        return units.magnitude(value, self.unit, typical=self.typical)

    def for_members(self, spec: object, count: int, rng: np.random.Generator) -> PerMember:
        """Return a number for each member from one value, a list or a distribution."""
        if isinstance(spec, MemberColumn):
            return self._from_column(spec)
        if isinstance(spec, Mapping):
            return self._draw(spec, count, rng)
        if not isinstance(spec, list | tuple | np.ndarray):
            return self.bounded(np.full(count, self._number(spec)))
        if len(spec) != count:
            raise InputError(
                f"{len(spec)} values for {count} members. Give one value, or one per member."
            )
        return self.bounded(np.array([self._number(value) for value in spec]))

    def _from_column(self, column: MemberColumn) -> PerMember:
        row = int(np.abs(column.numbers).argmax())
        remedy = f" State the unit in the heading, like 'name ({units.label(self.unit)})'."
        try:
            written = f"{column.numbers[row]:g} {column.unit}".removesuffix(" 1")
            self._number(written)  # for its advice on a unit that is wrong or missing
            is_all_zero = not units.compatible(column.unit, self.unit)
            factor, offset = (1, 0) if is_all_zero else units.conversion(column.unit, self.unit)
            values = column.numbers * factor + offset
            remedy = ""
            for key, bound in self.bounds:
                row = int(np.argmin(_BOUNDS[key][0](values, bound)))
                self.bounded(values[row : row + 1])
        except InputError as error:
            raise InputError(f"{column.place(row)}: {error}{remedy}") from None
        return values

    def _shared_value(self, column: MemberColumn) -> float:
        values = self._from_column(column)
        differs = values != values[0]
        if differs.any():
            raise InputError(
                f"{column.place(int(differs.argmax()))}: this takes one value for the whole fleet."
                " Make a component for each value, and choose its rows with `where`."
            )
        return float(values[0])

    def _draw(self, spec: Mapping[str, Any], count: int, rng: np.random.Generator) -> PerMember:
        kind = next(iter(spec), "")
        if len(spec) != 1 or kind not in _DISTRIBUTIONS:
            raise InputError(
                f"'{', '.join(spec)}' is not a distribution. {suggest(kind, _DISTRIBUTIONS)}"
            )
        given = spec[kind]
        if not isinstance(given, list) or not given or (kind != "choice" and len(given) != 2):
            raise InputError(f"write it as {{{kind}: {_DISTRIBUTIONS[kind]}}}.")
        if kind == "normal":
            deviation = units.magnitude(given[1], self.unit, difference=True)
            if deviation < 0:
                raise InputError("the standard deviation cannot be negative.")
            drawn = rng.normal(self._number(given[0]), deviation, count)
            return self.bounded(
                drawn, " It was drawn from the normal distribution: narrow it, or use uniform."
            )
        values = self.bounded(np.array([self._number(value) for value in given]))
        if kind == "choice":
            return rng.choice(values, count)
        if values[0] > values[1]:
            raise InputError("write the lower end first: {uniform: [low, high]}.")
        return rng.uniform(values[0], values[1], count)

    def bounded(self, values: PerMember, remedy: str = "") -> PerMember:
        """Return the values, or raise if one breaks a bound."""
        for key, bound in self.bounds:
            holds, words = _BOUNDS[key]
            if (wrong := values[~holds(values, bound)]).size:
                limit = f"{bound:g} {units.label(self.unit)}".strip()
                raise InputError(f"must be {words} {limit}, not {wrong[0]:g}.{remedy}")
        return values


def locate(name: object, folder: Path) -> Path:
    """Return the path that a scenario means: relative to the file that wrote it, with
    either slash.
    """
    base = getattr(name, "folder", folder)
    return Path(base, Path(str(name).replace("\\", "/")).expanduser()).resolve()


def input_file(value: object, info: ValidationInfo) -> Path:
    """Validate the name of a file that a component reads, and put it on record."""
    fleet = info.context or Fleet()
    path = locate(value, fleet.folder)
    if not path.is_file():
        raise InputError(f"there is no file {path}. Paths are relative to the scenario file.")
    fleet.files.append(path)
    return path


InputFile = Annotated[Path, PlainValidator(input_file), WithJsonSchema({"type": "string"})]
"""A file that a component reads. It must exist, and its hash is stored with the results."""
