"""One simulation of a scenario, from the components' setup to a closed HDF5 file."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cosim.engine.node import Node, make_nodes
from cosim.engine.recording import FlatPrices, columns_of, description, logged_values, provenance
from cosim.engine.world import run_world
from cosim.errors import warnings_to
from cosim.memory import fleet_bytes, require_memory
from cosim.results.folder import require_space
from cosim.results.writer import Writer
from cosim.scenario.model import Part, Scenario

Progress = Callable[[float], None]
"""Is told the share of the work that is done, about ten times a second."""

_MOST_WARNINGS = 50


def simulate(
    scenario: Scenario,
    path: Path,
    flat: FlatPrices | None = None,
    progress: Progress = lambda share: None,
    *,
    fuse: bool = False,
) -> FlatPrices:
    """Run the scenario into `path`, and return the constant prices that its baseline run should
    see.

    Each is the mean of what the input saw. A mean that is not positive would reward waste, so its
    magnitude is used, or 1. With `fuse` the components share one mosaik simulator.
    """
    require_room(scenario, path, flat)
    nodes = make_nodes(scenario, flat)
    with started(scenario, nodes, path, flat) as writer:
        step_to_the_end(scenario, nodes, writer, progress, fuse)
    return {
        name: {k: abs(mean) or 1.0 for k, mean in node.mean_prices().items()}
        for name, node in nodes.items()
    }


def require_room(scenario: Scenario, path: Path, flat: FlatPrices | None) -> None:
    """Refuse a simulation that cannot fit in memory, or with its baseline on the disk."""
    require_memory(sum(map(_bytes_needed, scenario.parts.values())), "the components")
    files = 2 if flat is None and scenario.flexibility else 1
    require_space(path.parent, logged_values(scenario) * files)


@contextmanager
def started(
    scenario: Scenario, nodes: Mapping[str, Node], path: Path, flat: FlatPrices | None
) -> Iterator[Writer]:
    """Set the nodes up, and yield the file that their rows and warnings go to. Then close both."""
    with ExitStack() as stack:
        doubts = list(scenario.warnings)
        with warnings_to(doubts.append):
            for node in nodes.values():
                node.start(stack)
        writer = stack.enter_context(
            Writer(path, provenance(scenario, flat) | {"warnings": json.dumps(doubts)})
        )
        fine = scenario.clock.with_step(scenario.tick)
        for name, series in scenario.series.items():
            writer.add_series(name, fine, series.on(fine), series.unit, series.origin)
        for name, node in nodes.items():
            part = node.part
            columns = columns_of(part, scenario.record[name])
            table = writer.add_component(name, part.clock, part.count, columns, description(part))
            node.log = table.append
            stack.callback(lambda table=table, node=node: table.keep_final(node.outputs()))  # type: ignore[misc]

        def keep(doubt: str) -> None:
            if len(doubts) < _MOST_WARNINGS and not any(doubt in known for known in doubts):
                doubts.append(doubt)
                writer.keep("warnings", doubts)

        with warnings_to(keep):
            yield writer


def step_to_the_end(
    scenario: Scenario, nodes: Mapping[str, Node], writer: Writer, progress: Progress, fuse: bool
) -> None:
    """Run some or all of a scenario's started nodes in a mosaik World."""
    longest_lag = max(part.lag for part in scenario.parts.values())
    ticks = (scenario.clock.end - scenario.clock.start + longest_lag) // scenario.tick

    def on_tick(time: int) -> None:
        writer.flush_if_due()
        progress((time + 1) / ticks)

    if nodes:
        run_world(nodes, scenario.tick, ticks, on_tick, fuse)
    progress(1.0)


def _bytes_needed(part: Part) -> float:
    parameters = len(type(part.parameters).model_fields)
    return fleet_bytes(part.count, parameters, len(part.ports.outputs))
