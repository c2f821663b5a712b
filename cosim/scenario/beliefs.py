"""`control.model`: a device's parameters as its controller believes them to be."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from cosim import units
from cosim.component.parameters import Fleet, Quantity, random_stream
from cosim.component.schedule import Schedule
from cosim.errors import InputError, suggest
from cosim.scenario.document import Document, Key
from cosim.scenario.validation import validate

_FACTOR = Quantity("1", (("gt", 0),))


def believed(true: Any, written: dict[str, Any], fleet: Fleet, document: Document, key: Key) -> Any:
    """Return the parameters `true` with the changes under `control.model`, or None if it has none.

    Args:
        written: the device's keys as the scenario has them.
        key: where they stand in the document.
    """
    control = getattr(true, "control", None)
    changes = getattr(control, "model", None) if hasattr(control, "controller") else None
    if not changes:
        return None
    key = (*key, "control", "model")
    if "control" in changes:
        document.report(
            (*key, "control"), "the model has the device's parameters, not the control."
        )
        return None
    leaves = dict(_leaves(changes, true))
    values = {path: spec for path, spec in leaves.items() if not _is_factor(spec)}

    # Values are checked as the device's own are, but draw from random streams of their own.
    for path, spec in values.items():
        written = _with_value(written, path, spec)
    own_streams = replace(fleet, name=f"{fleet.name}.control.model")
    changed, wrong = validate(type(true), written, document, key, own_streams)
    if changed is None or wrong:
        return None

    result = true
    for path, spec in leaves.items():
        with document.at(*key, *path):
            value = _value_at(changed, path) if path in values else _scaled(true, path, spec, fleet)
            result = _with_value(result, path, value)
    return result


def _is_factor(spec: Any) -> bool:
    return isinstance(spec, Mapping) and list(spec) == ["factor"]


def _children(section: Any) -> Mapping[str, Any]:
    return dict(section) if isinstance(section, BaseModel | Mapping) else {}


def _leaves(changes: Mapping[str, Any], section: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield the path and the change of each parameter, also of one inside `draws` or the like."""
    for name, spec in changes.items():
        inner = _children(section).get(name)
        if isinstance(inner, BaseModel | Mapping) and isinstance(spec, Mapping):
            yield from (((name, *path), leaf) for path, leaf in _leaves(spec, inner))
        else:
            yield (name,), spec


def _value_at(section: Any, path: tuple[str, ...]) -> Any:
    for name in path:
        children = _children(section)
        if name not in children:
            raise InputError(f"the device has no such parameter here. {suggest(name, children)}")
        section = children[name]
    return section


def _with_value(section: Any, path: tuple[str, ...], value: Any) -> Any:
    name, *rest = path
    if rest:
        value = _with_value(_children(section).get(name, {}), tuple(rest), value)
    if isinstance(section, BaseModel):
        return section.model_copy(update={name: value})
    return {**section, name: value}


def _scaled(true: BaseModel, path: tuple[str, ...], spec: Mapping[str, Any], fleet: Fleet) -> Any:
    """Return a parameter times its factor, which may be a list or a distribution."""
    value = _value_at(true, path)
    numbers = value.values if isinstance(value, Schedule) else value
    if not isinstance(numbers, np.ndarray | float):
        raise InputError("only a number that is set can take a factor. Give a value instead.")
    stream = random_stream(fleet.seed, fleet.name, "control.model", *path)
    count = fleet.count if isinstance(numbers, np.ndarray) else 1
    factor = _FACTOR.for_members(spec["factor"], count, stream)
    scaled = numbers * factor

    owner = _value_at(true, path[:-1])
    metadata = type(owner).model_fields[path[-1]].metadata if isinstance(owner, BaseModel) else []
    for declared in (item for item in metadata if isinstance(item, Quantity)):
        if declared.unit != units.DIFFERENCE and units.compatible(declared.unit, "K"):
            raise InputError("a factor on a temperature has no meaning. Give a value instead.")
        declared.bounded(scaled.ravel(), " That is the plant's value times the factor.")
    if isinstance(value, Schedule):
        return replace(value, values=scaled)
    return scaled if isinstance(numbers, np.ndarray) else float(scaled[0])
