"""One simulation of a scenario, from the components' setup to a closed HDF5 file."""

import json
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from cosim.component.ports import Flow, State
from cosim.component.schedule import Schedule
from cosim.engine.node import Node, row_layout
from cosim.engine.world import run_world
from cosim.errors import warnings_to
from cosim.results.folder import require_space
from cosim.results.writer import Column, Writer
from cosim.scenario.model import Part, Scenario
from cosim.series.source import file_hash

FlatPrices = Mapping[str, Mapping[str, float]]
"""The constants that a baseline run feeds to inputs, as {component: {input: value}}."""

_MOST_WARNINGS = 50
_PACKAGES = ("flexcosim", "mosaik", "numpy", "numba", "pandas", "scipy", "h5py", "highspy")


def simulate(
    scenario: Scenario,
    path: Path,
    flat: FlatPrices | None = None,
    progress: Callable[[float], None] = lambda share: None,
    *,
    fuse: bool = False,
) -> FlatPrices:
    """Run the scenario into `path`, and return the constant prices that its baseline run should see.

    Each is the mean of what the input saw. A mean that is not positive would reward waste, so its
    magnitude is used, or 1. With `fuse` the components share one mosaik simulator.
    """
    require_space(path.parent, _logged_values(scenario) * (2 if flat is None and scenario.flexibility else 1))
    nodes = {
        name: Node(scenario, part, None if flat is None else flat.get(name, {}))
        for name, part in scenario.parts.items()
    }
    clock, tick = scenario.clock, scenario.tick
    ticks = (clock.end - clock.start + max(part.lag for part in scenario.parts.values())) // tick
    with ExitStack() as stack:
        doubts = list(scenario.warnings)
        with warnings_to(doubts.append):
            for node in nodes.values():
                node.start(stack)
        writer = stack.enter_context(Writer(path, _provenance(scenario, flat) | {"warnings": json.dumps(doubts)}))
        fine = clock.with_step(tick)
        for name, series in scenario.series.items():
            writer.add_series(name, fine, series.on(fine), series.unit, series.origin)
        for name, node in nodes.items():
            part = node.part
            columns = _columns(part, scenario.record[name])
            table = writer.add_component(name, part.clock, part.count, columns, _description(part))
            node.log = table.append
            stack.callback(lambda table=table, node=node: table.keep_final(node.outputs()))  # type: ignore[misc]

        def on_tick(time: int) -> None:
            writer.flush_if_due()
            progress((time + 1) / ticks)

        def keep(doubt: str) -> None:
            if len(doubts) < _MOST_WARNINGS and not any(doubt in known for known in doubts):
                doubts.append(doubt)
                writer.keep_warnings(doubts)

        with warnings_to(keep):
            run_world(nodes, tick, ticks, on_tick, fuse)
        progress(1.0)
    return {name: {k: abs(mean) or 1.0 for k, mean in node.mean_prices().items()} for name, node in nodes.items()}


def _logged_values(scenario: Scenario) -> int:
    values = 2 * scenario.clock.with_step(scenario.tick).steps * len(scenario.series)
    for name, part in scenario.parts.items():
        widths = [1 if summed else part.width(port) for port, summed in scenario.record[name].items()]
        values += part.clock.steps * (1 + sum(widths))
    return values


@cache
def _versions() -> str:
    return json.dumps({package: version(package) for package in _PACKAGES})


def _provenance(scenario: Scenario, flat: FlatPrices | None) -> dict[str, Any]:
    flexibility = scenario.flexibility.model_dump() if scenario.flexibility else None
    return {
        "name": scenario.name,
        "scenario": json.dumps(scenario.data),
        "clock": json.dumps(asdict(scenario.clock)),
        "flexibility": json.dumps(flexibility),
        "flat_prices": json.dumps(flat),
        "versions": _versions(),
        "input_hashes": json.dumps({str(file): file_hash(file) for file in scenario.files}),
    }


def _description(part: Part) -> dict[str, Any]:
    links = [
        {"input": name, "source": link.source, "port": link.port, "delay": link.delay}
        | {"scale": link.scale, "member": link.member, "reduce": link.reduce}
        | {"into": position if wire.side_by_side else None}
        for name, wire in part.wires.items()
        for position, link in enumerate(wire.links)
        if link.source
    ]
    balance = asdict(part.component.balance) if part.component.balance else None
    return {"type": part.type, "links": json.dumps(links), "balance": json.dumps(balance)}


def _columns(part: Part, record: Mapping[str, bool]) -> list[Column]:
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
        columns.append(Column(port, layout[port], summed and part.width(port) > 1, attributes))
    return columns


def _limit(part: Part, limit: str | float) -> list[tuple[int, float]]:
    """Return the first member's limit as (row, value) at each change."""
    value = getattr(part.parameters, limit) if isinstance(limit, str) else limit
    if not isinstance(value, Schedule):
        return [(0, float(np.ravel(value)[0]))]
    values = value.values[value.rows(part.clock), 0]
    return [(int(row), float(values[row])) for row in np.flatnonzero(np.diff(values, prepend=np.inf))]
