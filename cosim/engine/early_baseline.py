"""A baseline that is simulated on a spare core, while the run is still going.

A variant at the real prices needs nothing from the run. The default baseline needs the run's mean
prices, but not for a component that sees only a price's shape. So it goes in two stages:

1. The components that depend on no mean take all their steps, and keep what they send.
2. When the run has ended, the others take theirs, and receive what was kept.

Each component gets the same messages as in one stage, so the results have the same bits.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import networkx as nx

from cosim.control.threads import BLOCK
from cosim.engine.inputs import steering_inputs
from cosim.engine.node import Node, make_nodes
from cosim.engine.recording import FlatPrices
from cosim.engine.simulation import Progress, simulate, started, step_to_the_end
from cosim.engine.tape import Tape
from cosim.files import rename
from cosim.fmi import shipped_sources
from cosim.memory import has_room_for_a_copy
from cosim.results.folder import BASELINE_DRAFT, delete_drafts
from cosim.scenario.model import Part, Scenario
from cosim.spare_core import Helper, Line, NoResult

_MOST_MEMBERS = 2 * BLOCK
"""Fleets of this size use all cores by themselves, and a second copy would only take memory."""

_MOST_KEPT_BYTES = 200e6


class Baseline:
    """The baseline of a run that is about to start. Get one from `baseline_of`."""

    def __init__(self, scenario: Scenario, path: Path, fuse: bool) -> None:
        self._needs_means = scenario.baseline is None
        self._scenario = scenario.baseline or scenario
        self._flat: FlatPrices | None = None
        self._path = path
        self._draft = path.with_name(BASELINE_DRAFT)
        self._fuse = fuse
        self._helper = Helper(self._help if may_run_beside(self._scenario, scenario) else None)

    def _help(self, line: Line) -> None:
        if self._needs_means:
            simulate_in_stages(self._scenario, self._draft, line.receive, line.report, self._fuse)
        else:
            simulate(self._scenario, self._draft, None, line.report, fuse=self._fuse)

    def take_means(self, flat: FlatPrices) -> None:
        """Take the mean prices of the run, which has ended."""
        if self._needs_means:
            self._flat = flat
            self._helper.send(flat)

    def finish(self, progress: Progress) -> None:
        """Put the helper's file in place, or else simulate the baseline now."""
        with suppress(NoResult):
            self._helper.result(progress)
            progress(1.0)
            return rename(self._draft, self._path)
        self.close()
        simulate(self._scenario, self._path, self._flat, progress, fuse=self._fuse)

    def close(self) -> None:
        """End the helper, and delete any file that it has left."""
        self._helper.close()
        delete_drafts(self._path.parent)


@contextmanager
def baseline_of(scenario: Scenario, path: Path, fuse: bool) -> Iterator[Baseline | None]:
    """Start a scenario's baseline if it can be, and leave nothing of it but `path` at the end."""
    if not scenario.flexibility:
        yield None
        return
    baseline = Baseline(scenario, path, fuse)
    try:
        yield baseline
    finally:
        baseline.close()


def may_run_beside(baseline: Scenario, run: Scenario) -> bool:
    """Say whether both are small enough, and run no code but ours.

    Other code may write files, or keep notes that its author looks at afterwards.
    """
    for scenario in (baseline, run):
        parts = scenario.parts.values()
        code = {file for file in scenario.files if file.suffix.lower() in (".py", ".fmu")}
        has_own_code = code - set(shipped_sources().values()) or not all(map(_is_ours, parts))
        if has_own_code or sum(part.count for part in parts) >= _MOST_MEMBERS:
            return False
    return has_room_for_a_copy()


def _is_ours(part: Part) -> bool:
    control = getattr(part.parameters, "control", None)
    package, *folders = part.component.__module__.split(".")
    hosts_a_simulator = "outside" in folders
    is_shipped = package == "cosim_models" and not hosts_a_simulator
    return is_shipped and getattr(control, "is_built_in", True)


def simulate_in_stages(
    scenario: Scenario,
    path: Path,
    wait_for_means: Callable[[], FlatPrices],
    progress: Progress,
    fuse: bool,
) -> None:
    """Simulate the default baseline into `path`, as far as possible before the means are known."""
    flat = {name: _known_ahead(scenario, part) for name, part in scenario.parts.items()}
    nodes = make_nodes(scenario, flat)
    waiting = _waiting_for_means(nodes, flat)
    early = {name: node for name, node in nodes.items() if name not in waiting}
    late = {name: node for name, node in nodes.items() if name in waiting}
    first_share = len(early) / len(nodes)

    with started(scenario, nodes, path, flat) as writer:
        _tape_between(early, late)
        step_to_the_end(scenario, early, writer, _part_of(progress, 0, first_share), fuse)
        means = wait_for_means()
        writer.keep("flat_prices", means)
        for name, node in late.items():
            node.inputs.hold(means[name])
        step_to_the_end(scenario, late, writer, _part_of(progress, first_share, 1), fuse)


def _known_ahead(scenario: Scenario, part: Part) -> dict[str, float]:
    """Return a component's constant prices, with NaN for each that the run has yet to tell."""
    names = steering_inputs(scenario, part)
    return {name: 1.0 if part.is_relative(name) else math.nan for name in names}


def _waiting_for_means(nodes: Mapping[str, Node], flat: FlatPrices) -> set[str]:
    """Return the components that lack a price, and all that depend on them."""
    influences = nx.DiGraph()
    influences.add_nodes_from(nodes)
    for name, node in nodes.items():
        influences.add_edges_from((feed.source, name) for feed in node.inputs.port_feeds)
        for follower in node.followers:
            influences.add_edges_from([(name, follower.name), (follower.name, name)])
    lacking = [name for name in nodes if any(map(math.isnan, flat[name].values()))]
    return set(lacking).union(*(nx.descendants(influences, name) for name in lacking))


def _tape_between(early: Mapping[str, Node], late: Mapping[str, Node]) -> None:
    """Have the early nodes keep their messages, and the late ones read those."""
    feeds = [feed for node in late.values() for feed in node.inputs.port_feeds]
    sources = {feed.source for feed in feeds} & early.keys()
    tapes = {name: Tape(_MOST_KEPT_BYTES / len(sources)) for name in sources}
    for name, tape in tapes.items():
        early[name].write_to(tape)
    for node in late.values():
        node.read_from(tapes)


def _part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda share: progress(start + (end - start) * share)
