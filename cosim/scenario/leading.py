"""What follows from a leader's `devices`: who commands whom, and the inputs that they share."""

from collections.abc import Mapping
from typing import Any

from cosim.component.device import Device
from cosim.component.leader import Leader
from cosim.errors import InputError, suggest
from cosim.scenario.document import Document
from cosim.scenario.model import Part


def leaders_of(parts: Mapping[str, Part]) -> dict[str, str]:
    """Return, for each device that is commanded, the name of its leader."""
    leaders = {}
    for name, part in parts.items():
        if issubclass(part.component, Leader) and part.component.commands(part.parameters):
            for device in part.parameters.devices:
                if device in parts and issubclass(parts[device].component, Device):
                    leaders[device] = name
    return leaders


def all_inputs(
    parts: Mapping[str, Part | None], entries: Mapping[str, Any], document: Document
) -> dict[str, Any]:
    """Return each component's `inputs`: as written, and as its leader or its devices imply."""
    inputs = {name: entries[name].get("inputs", {}) for name, part in parts.items() if part}
    owners: dict[str, str] = {}
    for name, leader in parts.items():
        if not (leader and issubclass(leader.component, Leader) and isinstance(inputs[name], dict)):
            continue
        devices = {}
        for device in leader.parameters.devices:
            with document.at("components", name, "devices"):
                if part := _checked_device(device, leader, parts, owners):
                    devices[device] = part.ports
                owners[device] = name
        for device, ports in devices.items():
            keys = inputs[name].keys() & ports.inputs.keys() & set(leader.component.shared_inputs)
            if isinstance(inputs[device], dict):
                inputs[device] = {key: inputs[name][key] for key in keys} | inputs[device]
        with document.at("components", name, "devices"):
            inputs[name] = leader.component.implied_inputs(leader.parameters, inputs[name], devices)
    return inputs


def _checked_device(
    name: str, leader: Part, parts: Mapping[str, Part | None], owners: Mapping[str, str]
) -> Part | None:
    """Return a device's part, or None if it has a mistake of its own."""
    if name not in parts or name == leader.name:
        others = [other for other in parts if other != leader.name]
        raise InputError(f"there is no device '{name}'. {suggest(name, others)}")
    if name in owners:
        raise InputError(f"'{name}' already belongs to '{owners[name]}'. List it once.")
    part = parts[name]
    if part and part.count != leader.count:
        raise InputError(
            f"'{name}' has {part.count} members and '{leader.name}' has {leader.count}. "
            "Member i of one goes with member i of the other, so give both the same `count`."
        )
    if part and part.clock.step != leader.clock.step:
        raise InputError(
            f"'{name}' has another step than '{leader.name}'. Give both the same `step`."
        )
    return part
