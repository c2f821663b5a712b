"""An FMU's start values for each member, from what a scenario writes."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError, create_model

import cosim
from cosim import InputError, PerMember, parameter, units
from cosim.errors import suggest
from cosim.fmi import Variable


def start_values(variable: Variable, spec: Any, stated: str | None, fleet: Any) -> Any:
    """Return each member's start value, as the FMU's number or as a text.

    Args:
        spec: one value, a list or a distribution.
        stated: the variable's unit, if the scenario gives it.
        fleet: the context of the validation.
    """
    name = variable.name
    if not variable.numeric:
        return _texts(name, spec, getattr(fleet, "count", 1))
    unit = stated or variable.unit or "1"
    factor, offset = (1.0, 0.0) if stated else (variable.factor, variable.offset)

    def with_unit(value: Any, is_difference: bool) -> str:
        number, given = units.split(_as_number(variable, value))
        if given != "1":
            return f"{number!r} {given}"
        return f"{number * factor + (0 if is_difference else offset)!r} {unit}"

    try:
        values = (
            per_member(f"FMU {name}", _mapped(with_unit, spec), unit, fleet) - offset
        ) / factor
    except InputError as error:
        hint = ""
        if unit == "1" and "unit" in str(error):
            hint = " The FMU states no unit for it: give a bare number, or add it to `units`."
        raise InputError(f"'{name}': {error}{hint}") from None
    _check_range(variable, values)
    return values


def per_member(purpose: str, spec: Any, unit: str, fleet: Any) -> PerMember:
    """Return a number in `unit` for each member. `purpose` picks the random stream."""
    field: Any = (PerMember, parameter(..., unit, ""))
    holder = create_model(purpose, __base__=cosim.Parameters, value=field)
    try:
        checked: Any = TypeAdapter(holder).validate_python({"value": spec}, context=fleet)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    return np.asarray(checked.value)


def _texts(name: str, spec: Any, count: int) -> list[str]:
    texts = spec if isinstance(spec, list) else [spec] * count
    if len(texts) != count or not all(isinstance(text, str) for text in texts):
        raise InputError(f"'{name}' takes a text, or one for each member.")
    return [str(text) for text in texts]


def _as_number(variable: Variable, value: Any) -> Any:
    """Return the number of a Boolean or of an enumeration's item. Other values pass."""
    if str(value) in variable.items:
        return variable.items[str(value)]
    if variable.items and not str(value).lstrip("-")[:1].isdigit():
        raise InputError(f"it has no item '{value}'. {suggest(value, variable.items)}")
    return {"true": 1, "false": 0}.get(str(value).lower(), value)


def _mapped(change: Callable[[Any, bool], str], spec: Any) -> Any:
    """Apply `change` to each value, and tell it whether that is a standard deviation."""
    if isinstance(spec, Mapping):
        normal = spec.get("normal")
        if len(spec) == 1 and isinstance(normal, list) and len(normal) == 2:
            return {"normal": [change(normal[0], False), change(normal[1], True)]}
        return {key: _mapped(change, value) for key, value in spec.items()}
    if isinstance(spec, list | tuple | np.ndarray):
        return [_mapped(change, value) for value in spec]
    return change(spec, False)


def _check_range(variable: Variable, values: PerMember) -> None:
    name = variable.name
    low, high = variable.limits
    outside = values[(values < low) | (values > high)]
    if outside.size:
        raise InputError(
            f"'{name}' must be from {low:g} to {high:g} in the FMU's unit, not {outside[0]:g}."
        )
    if not variable.real and (values != np.round(values)).any():
        raise InputError(f"'{name}' is of type {variable.type}, so it takes whole numbers.")
    if variable.items and not set(values) <= set(variable.items.values()):
        raise InputError(f"'{name}' takes one of its items: {', '.join(variable.items)}.")
