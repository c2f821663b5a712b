"""What a results file says of a run, beside its rows: provenance, wiring and columns."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from cosim.component.ports import Flow, State
from cosim.component.schedule import Schedule
from cosim.engine.outputs import row_layout
from cosim.results.writer import Column
from cosim.scenario.model import Part, Scenario
from cosim.series.source import file_hash

FlatPrices = Mapping[str, Mapping[str, float]]
"""The constants that a baseline run feeds to inputs, as {component: {input: value}}."""

_PACKAGES = ("flexcosim", "mosaik", "numpy", "numba", "pandas", "scipy", "h5py", "highspy")


def logged_values(scenario: Scenario) -> int:
    """Return how many numbers a run will write."""
    columns = sum(1 + series.width for series in scenario.series.values())
    values = scenario.clock.with_step(scenario.tick).steps * columns
    for name, part in scenario.parts.items():
        widths = [
            1 if summed else part.width(port) for port, summed in scenario.record[name].items()
        ]
        values += part.clock.steps * (1 + sum(widths))
    return values


@cache
def versions() -> str:
    """Return the versions of the packages that results depend on, as JSON."""
    return json.dumps({package: version(package) for package in _PACKAGES})


def provenance(scenario: Scenario, flat: FlatPrices | None) -> dict[str, Any]:
    """Return the file's attributes, which say what was run, on which files and versions."""
    flexibility = scenario.flexibility.model_dump() if scenario.flexibility else None
    return {
        "name": scenario.name,
        "scenario": json.dumps(scenario.data),
        "clock": json.dumps(asdict(scenario.clock)),
        "flexibility": json.dumps(flexibility),
        "flat_prices": json.dumps(flat),
        "versions": versions(),
        "input_hashes": json.dumps({str(file): file_hash(file) for file in scenario.files}),
    }


def description(part: Part) -> dict[str, Any]:
    """Return a component's attributes: its type, sources, conservation law and members."""
    links = [
        {"input": name, "source": link.source, "port": link.port, "delay": link.delay}
        | {"scale": link.scale, "member": link.member, "reduce": link.reduce}
        | {"into": position if wire.side_by_side else None}
        for name, wire in part.wires.items()
        for position, link in enumerate(wire.links)
        if link.source
    ]
    balance = asdict(part.component.balance) if part.component.balance else None
    described: dict[str, Any] = {"type": part.type, "links": json.dumps(links)}
    described["balance"] = json.dumps(balance)
    devices = getattr(part.parameters, "devices", None)
    if isinstance(devices, list | tuple) and all(isinstance(name, str) for name in devices):
        described["devices"] = json.dumps(list(devices))
    if part.ids is not None:
        described["id"] = part.ids
    if part.weights is not None:
        described["weight"] = part.weights
    return described


def columns_of(part: Part, record: Mapping[str, bool]) -> list[Column]:
    """Return the columns to log. `record` says for each port whether as a sum over members."""
    layout = row_layout(part)
    columns = []
    for port, summed in record.items():
        output = part.ports.outputs[port]
        attributes: dict[str, Any] = {"units": output.unit, "long_name": output.description}
        attributes["kind"] = "state" if isinstance(output, State) else "flow"
        if isinstance(output, Flow) and output.violation:
            attributes["violation"] = 1
        if isinstance(output, State) and output.limits:
            attributes["limits"] = json.dumps([_limit(part, limit) for limit in output.limits])
        weights = part.weights_of(port)
        if weights is not None:
            attributes["weighted"] = 1
        as_sum = summed and part.width(port) > 1
        columns.append(Column(port, layout[port], as_sum, attributes, weights))
    return columns


def _limit(part: Part, limit: str | float) -> list[tuple[int, float]]:
    """Return the first member's limit as (row, value) at each change."""
    value = getattr(part.parameters, limit) if isinstance(limit, str) else limit
    if not isinstance(value, Schedule):
        return [(0, float(np.ravel(value)[0]))]
    values = value.values[value.rows(part.clock), 0]
    changes = np.flatnonzero(np.diff(values, prepend=np.inf))
    return [(int(row), float(values[row])) for row in changes]
