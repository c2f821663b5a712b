"""One simulation of a scenario, from the components' setup to a closed HDF5 file."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from cosim.engine.node import make_nodes
from cosim.engine.recording import FlatPrices, columns_of, description, logged_values, provenance
from cosim.engine.world import run_world
from cosim.errors import warnings_to
from cosim.memory import fleet_bytes, require_memory
from cosim.results.folder import require_space
from cosim.results.writer import Writer
from cosim.scenario.model import Part, Scenario

_MOST_WARNINGS = 50


def simulate(
    scenario: Scenario,
    path: Path,
    flat: FlatPrices | None = None,
    progress: Callable[[float], None] = lambda share: None,
    *,
    fuse: bool = False,
) -> FlatPrices:
    """Run the scenario into `path`, and return the constant prices that its baseline run should
    see.

    Each is the mean of what the input saw. A mean that is not positive would reward waste, so its
    magnitude is used, or 1. With `fuse` the components share one mosaik simulator.
    """
    parts = scenario.parts.values()
    require_memory(sum(map(_bytes_needed, parts)), "the components")
    require_space(
        path.parent, logged_values(scenario) * (2 if flat is None and scenario.flexibility else 1)
    )
    nodes = make_nodes(scenario, flat)
    clock, tick = scenario.clock, scenario.tick
    ticks = (clock.end - clock.start + max(part.lag for part in scenario.parts.values())) // tick
    with ExitStack() as stack:
        doubts = list(scenario.warnings)
        with warnings_to(doubts.append):
            for node in nodes.values():
                node.start(stack)
        writer = stack.enter_context(
            Writer(path, provenance(scenario, flat) | {"warnings": json.dumps(doubts)})
        )
        fine = clock.with_step(tick)
        for name, series in scenario.series.items():
            writer.add_series(name, fine, series.on(fine), series.unit, series.origin)
        for name, node in nodes.items():
            part = node.part
            columns = columns_of(part, scenario.record[name])
            table = writer.add_component(name, part.clock, part.count, columns, description(part))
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
    return {
        name: {k: abs(mean) or 1.0 for k, mean in node.mean_prices().items()}
        for name, node in nodes.items()
    }


def _bytes_needed(part: Part) -> float:
    parameters = len(type(part.parameters).model_fields)
    return fleet_bytes(part.count, parameters, len(part.ports.outputs))
