"""The parameters and ports of a component type, or what an FMU or an IDF offers, as a table."""

import inspect
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import pandas as pd
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined

from cosim import units
from cosim.component import registry
from cosim.component.base import Component
from cosim.component.control_key import ControlKeys
from cosim.component.device import Device
from cosim.component.parameters import Quantity
from cosim.component.ports import Ports, Price, State
from cosim.scenario.validation import models_in


class _Row(NamedTuple):
    kind: str
    name: str
    unit: str = ""
    default: str = ""
    description: str = ""


_KINDS = ["parameter", "input", "signal", "flow", "state"]


def describe(type: str | Path) -> pd.DataFrame:
    """Return a component type's parameters and ports, or what an .fmu or .idf file offers.

    Args:
        type: an installed type, a Python file as a scenario names it, an FMU, which is not run, or
            an IDF, which EnergyPlus is asked about. The package's example IDFs need no folder.

    Returns:
        The columns `kind`, `name`, `unit`, `default` and `description`. A row of the kind
        "signal" is a set-point that a controller can send. The type's own description is in
        `.attrs["description"]`.
    """
    type = str(type)
    if type.lower().endswith(".fmu"):
        return _describe_fmu(Path(type))
    if type.lower().endswith(".idf") or type.startswith(("RefBldg", "ASHRAE901")):
        return _describe_idf(Path(type))
    component = registry.find(type)
    rows = [*_parameter_rows(component.Parameters, ""), *_signal_rows(component)]
    ports: dict[tuple[str, str, str], _Row] = {}
    for condition, variant in _port_variants(component):
        for row in _port_rows(variant, condition):
            ports.setdefault((row.kind, row.name, row.unit), row)
    rows += ports.values()
    table = pd.DataFrame(sorted(rows, key=lambda row: _KINDS.index(row.kind)))
    table.attrs["description"] = inspect.getdoc(component) or ""
    return table


def _port_rows(ports: Ports, condition: str) -> Iterator[_Row]:
    for name, port in ports.inputs.items():
        unit = f"per {port.unit}" if isinstance(port, Price) else units.label(port.unit)
        default = "required" if port.default is None else f"{port.default:g}"
        yield _Row("input", name, unit, default, f"{port.description} {condition}".strip())
    for name, output in ports.outputs.items():
        kind = "state" if isinstance(output, State) else "flow"
        yield _Row(
            kind, name, units.label(output.unit), "", f"{output.description} {condition}".strip()
        )


def _signal_rows(component: type[Component]) -> Iterator[_Row]:
    if not issubclass(component, Device):
        return
    parameters = None  # where some are required, the signals are shown if they need none
    with suppress(ValidationError):
        parameters = component.Parameters.model_validate({})
    with suppress(AttributeError):
        for name, port in component.setpoints(parameters).items():
            yield _Row("signal", name, units.label(port.unit), "", port.description)


def _describe_fmu(path: Path) -> pd.DataFrame:
    from cosim.fmi import read_model

    model = read_model(path)
    order = {"input": 0, "output": 1, "parameter": 2}
    rows = [
        {
            "kind": variable.causality,
            "name": variable.name,
            "unit": units.label(variable.unit or "1"),
            "default": variable.start or "",
            "description": variable.explanation,
            "type": variable.type + ", tunable" * variable.tunable,
        }
        for variable in model.variables.values()
    ]
    rows.sort(key=lambda row: order.get(row["kind"], len(order)))
    table = pd.DataFrame(rows, columns=[*_Row._fields, "type"])
    saves = any(interface.canGetAndSetFMUstate for interface in model.interfaces.values())
    in_resources = (name for name in model.files if name.startswith("resources/"))
    resources = [name.removeprefix("resources/") for name in in_resources]
    lines = [
        f"{model.raw.modelName}. {model.raw.description or ''}".strip(),
        f"FMI {model.raw.fmiVersion}, from {model.raw.generationTool or 'an unnamed tool'}.",
        f"Interfaces: {', '.join(model.interfaces) or 'none that cosim runs'}.",
        f"Binaries: {', '.join(model.platforms) or 'none'}.",
        f"It {'can' if saves else 'cannot'} save its state.",
        (
            "Resource files:"
            f" {', '.join(resources[:20]) or 'none'}{', ...' if len(resources) > 20 else ''}."
        ),
    ]
    table.attrs["description"] = "\n".join(lines)
    return table


def _describe_idf(path: Path) -> pd.DataFrame:
    from cosim import energyplus

    examples = energyplus.example_files(".idf")
    if not path.is_file():
        path = examples.get(str(path).removesuffix(".idf"), path)
    idf = energyplus.read_idf(path)
    offers = energyplus.catalogue(idf)
    rows = [_Row("zone", zone[1]) for zone in idf.of("Zone")]
    for name, actuator in offers.schedules.items():
        rows.append(_Row("schedule", name, units.label(offers.actuators[actuator])))
    for name, unit in offers.meters.items():
        rows.append(_Row("meter", name, units.label(offers.as_flow(unit)[0])))
    for variable, unit in offers.variables.items():
        port_unit = offers.as_flow(unit)[0] if variable.is_summed else unit
        rows.append(_Row("variable", variable.name, units.label(port_unit)))
    schedules = set(offers.schedules.values())
    keys: dict[tuple[str, str, str], list[str]] = {}
    for actuator, unit in offers.actuators.items():
        if actuator not in schedules:
            keys.setdefault((actuator.component, actuator.control, unit), []).append(actuator.key)
    for (component, control, unit), names in keys.items():
        shown = f"Keys: {', '.join(names[:8])}{', ...' if len(names) > 8 else ''}"
        name = f"component: {component}, control: {control}"
        rows.append(_Row("actuator", name, units.label(unit), description=shown))
    table = pd.DataFrame(rows)
    table.attrs["description"] = (
        f"{path.name}, with a time step of {idf.timestep // 60} min. The units are those of the"
        " ports, so an energy is shown as its flow.\nA variable's key is the name of its zone or"
        " object. A scenario that leaves the key out is told the choices."
    )
    return table


def _choices(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _tags(model: type[BaseModel]) -> tuple[str, ...]:
    """Return the values of `type` that select a model among alternatives."""
    return _choices(model.model_fields["type"].annotation) if "type" in model.model_fields else ()


def _parameter_rows(model: type[BaseModel], prefix: str) -> Iterator[_Row]:
    for name, info in model.model_fields.items():
        if (prefix and name == "type") or (issubclass(model, ControlKeys) and name == "model"):
            continue
        declared = (item.unit for item in info.metadata if isinstance(item, Quantity))
        description = info.description or ""
        if choices := _choices(info.annotation):
            description += f" One of: {', '.join(map(str, choices))}."
        unit = units.label(next(declared, "1"))
        yield _Row("parameter", prefix + name, unit, _default(info), description.strip())
        alternatives = list(models_in(info.annotation))
        if alternatives and issubclass(alternatives[0], ControlKeys):
            shared = alternatives[0].model_fields["model"].description or ""
            yield _Row("parameter", f"{prefix}{name}.model", description=shared)
        for inner in alternatives:
            summary = " ".join((inner.__doc__ or "").split())
            for tag in _tags(inner):
                yield _Row("parameter", f"{prefix}{name}.type: {tag}", description=summary)
            yield from _parameter_rows(inner, f"{prefix}{name}.")


def _default(info: FieldInfo) -> str:
    default = info.get_default(call_default_factory=True)
    if default is PydanticUndefined:
        return "required"
    if isinstance(default, BaseModel):
        default = default.model_dump(include={"type"})
    return "" if default is None else json.dumps(default, default=str).replace('"', "")


def _port_variants(component: type[Component]) -> Iterator[tuple[str, Ports]]:
    """Yield the ports under the defaults, then under each type of control and each of
    its options.
    """
    controls: list[dict[str, Any]] = []
    field = component.Parameters.model_fields.get("control")
    for model in models_in(field.annotation) if field else ():
        keys = {key: info for key, info in model.model_fields.items() if key != "type"}
        options = [
            {key: value} for key, info in keys.items() for value in _choices(info.annotation)
        ]
        controls += [
            {"type": next(iter(_tags(model)), None)} | option for option in options or [{}]
        ]
    for control in [{}, *controls]:
        try:
            parameters = component.Parameters.model_validate(
                {"control": control} if control else {}
            )
            ports = component.ports(parameters)
        except ValidationError:
            ports = Ports(component.inputs, component.outputs)
        chosen = ", ".join(f"{key}: {value}" for key, value in control.items())
        yield f"With control {{{chosen}}}." if chosen else "", ports
