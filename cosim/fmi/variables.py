"""An FMU's variables, from its model description."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from cosim.fmi.unit_definitions import Scale, scale_of

_REAL = ("Real", "Float32", "Float64")
_NOT_NUMBERS = ("String", "Binary", "Clock")
_MAX_ELEMENTS = 100_000


@dataclass(frozen=True)
class Variable:
    """A scalar variable of an FMU, or one element of an array.

    Attributes:
        reference: its value reference.
        type: as FMI names it, such as Real, Int32 or Enumeration.
        causality: input, output, parameter, local and so on.
        unit: as cosim writes it. None if the FMU states none, or one that means nothing outside it.
        factor, offset: a value in `unit` is factor * the FMU's number + offset. They are 1 and 0
            unless the FMU defines a unit that cosim has no name for.
        start: its start value, as the description writes it.
        settable: whether it takes a start value.
        tunable: whether it is a parameter that may change between steps.
        limits: its least and greatest value, as the FMU's numbers.
        items: an enumeration's values, by name.
        size, position: the length of its array, and its place there.
    """

    name: str
    reference: int
    type: str
    causality: str
    unit: str | None
    start: str | None
    description: str
    settable: bool
    tunable: bool
    limits: tuple[float, float]
    size: int = 1
    position: int = 0
    factor: float = 1.0
    offset: float = 0.0
    items: Mapping[str, int] = field(default_factory=dict)

    @property
    def numeric(self) -> bool:
        """Whether it is a number or a Boolean, and so can be a port."""
        return self.type not in _NOT_NUMBERS

    @property
    def real(self) -> bool:
        """Whether it is a floating-point number."""
        return self.type in _REAL

    @property
    def start_number(self) -> float:
        """Its start value as the FMU's number, or 0 if it has none."""
        return _number(self.start, 0.0)

    @property
    def explanation(self) -> str:
        """Its description, followed by an enumeration's names."""
        names = ", ".join(f"{value}: {name}" for name, value in self.items.items())
        return f"{self.description} ({names})".strip() if names else self.description


def read_variables(raw: Any, relative: Mapping[str, bool]) -> Iterator[Variable]:
    """Yield the variables of FMPy's description `raw`, with aliases and each element of an array.

    `relative` has the attribute relativeQuantity of those that state it themselves.
    """
    definitions = {unit.name: unit.baseUnit for unit in raw.unitDefinitions}
    for entry in raw.modelVariables:
        scale = Scale(None)
        if stated := _attribute(entry, "unit"):
            by_type = bool(getattr(entry.declaredType, "relativeQuantity", False))
            scale = scale_of(stated, definitions.get(stated), relative.get(entry.name, by_type))
        low = _number(_attribute(entry, "min"), -math.inf)
        high = _number(_attribute(entry, "max"), math.inf)
        listed = getattr(entry.declaredType, "items", None) or ()
        items = {item.name: int(item.value) for item in listed}
        indices = _indices(entry.shape or ())
        starts = str(entry.start).split() if entry.shape and entry.start else [entry.start]
        aliases = [alias.name for alias in getattr(entry, "aliases", ())]
        for name in (entry.name, *aliases):
            for position, index in enumerate(indices):
                yield Variable(
                    name=f"{name}[{','.join(map(str, index))}]" if index else name,
                    reference=entry.valueReference,
                    type=entry.type,
                    causality=entry.causality if name == entry.name else "local",
                    unit=scale.unit,
                    factor=scale.factor,
                    offset=scale.offset,
                    start=starts[position % len(starts)],
                    description=entry.description or "",
                    settable=_is_settable(entry),
                    tunable=entry.causality == "parameter" and entry.variability == "tunable",
                    limits=(low, high),
                    items=items,
                    size=len(indices),
                    position=position,
                )


def _indices(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Return each element's index: an empty one for a scalar, and none for too large an array."""
    if math.prod(shape) > _MAX_ELEMENTS or 0 in shape:
        return []
    return list(itertools.product(*(range(1, length + 1) for length in shape)))


def _is_settable(entry: Any) -> bool:
    if entry.type in ("Binary", "Clock"):
        return False
    if entry.causality == "input":
        return True
    if entry.variability == "constant" or entry.causality == "structuralParameter":
        return False
    return bool(entry.initial in ("exact", "approx") or entry.causality == "parameter")


def _attribute(entry: Any, key: str) -> Any:
    own = getattr(entry, key)
    return own if own is not None else getattr(entry.declaredType, key, None)


def _number(text: str | None, default: float) -> float:
    if text is None:
        return default
    return float({"true": 1, "false": 0}.get(str(text).lower(), text))
