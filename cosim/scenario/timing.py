"""The order in which components compute, and the loops that allow none."""

import math

import networkx as nx

from cosim.scenario.document import Document
from cosim.scenario.leading import leaders_of
from cosim.scenario.model import Link, Part

_START = ()
"""The node before all components in the graph of waits."""


def order(parts: dict[str, Part], tick: int, document: Document) -> dict[str, Part]:
    """Set each part's lag, and return the parts with undelayed flows running forwards.

    A leader and the devices that it commands compute as one, and stand together, the leader last.
    A loop is reported to the document.
    """
    leaders = leaders_of(parts)
    flows, waits = _graphs(parts, leaders, tick)
    if not nx.is_directed_acyclic_graph(flows):
        _report_flow_loops(flows, document)
        return parts
    try:
        lags = nx.single_source_bellman_ford_path_length(waits, _START) if parts else {}
    except nx.NetworkXUnbounded:
        names = nx.find_negative_cycle(waits, _START)
        loop = list(zip(names, names[1:], strict=False))
        remedy = "Put `delay` on the input of the component with the longest step."
        _report(document, waits, loop, "a loop waits for its own future", remedy)
        return parts
    for name, part in parts.items():
        part.lag = -lags[leaders.get(name, name)]
    ordered = []
    for name in nx.topological_sort(flows):
        ordered += [device for device, leader in leaders.items() if leader == name] + [name]
    return {name: parts[name] for name in ordered}


def _graphs(
    parts: dict[str, Part], leaders: dict[str, str], tick: int
) -> tuple[nx.DiGraph, nx.DiGraph]:
    """Return the graph of undelayed flows, and one whose weights are minus the seconds to wait."""
    names = [name for name in parts if name not in leaders]
    flows = nx.DiGraph()
    flows.add_nodes_from(names)
    waits = nx.DiGraph()
    waits.add_edges_from((_START, name, {"weight": 0}) for name in names)
    for part in parts.values():
        links = [(name, link) for name, wire in part.wires.items() for link in wire.links]
        for name, link in links:
            if link.port is None or link.source not in parts:
                continue
            if leaders.get(link.source) == part.name and name == "power":
                continue  # the leader has this from stepping the device
            edge = leaders.get(link.source, link.source), leaders.get(part.name, part.name)
            about = {"link": link, "receiver": part.name, "input": name}
            if not link.looks_back:
                flows.add_edge(*edge, **about)
            weight = -_wait(link, parts[link.source], part, tick)
            if not waits.has_edge(*edge) or weight < waits.edges[edge]["weight"]:
                waits.add_edge(*edge, **about, weight=weight)
    return flows, waits


def _wait(link: Link, source: Part, receiver: Part, tick: int) -> int:
    """Return by how many seconds the receiver's lag must exceed the source's.

    A receiver with a long step waits for the last of the source's short steps within its own. What
    looks back travels on a time-shifted mosaik connection, which takes one tick.
    """
    mine, theirs = receiver.clock.step, source.clock.step
    wait = -theirs if link.state else mine - math.gcd(mine, theirs)
    return wait - link.delay * mine + (tick if link.looks_back else 0)


def _report_flow_loops(flows: nx.DiGraph, document: Document) -> None:
    while not nx.is_directed_acyclic_graph(flows):
        loop = nx.find_cycle(flows)
        last = flows.edges[loop[-1]]["link"].name
        remedy = f"Delay one of them: {{from: {last}, delay: 1, initial: ...}}."
        _report(document, flows, loop, "flows form a loop", remedy)
        flows.remove_edge(*loop[-1])


def _report(
    document: Document, graph: nx.DiGraph, loop: list[tuple[str, str]], what: str, remedy: str
) -> None:
    edges = [graph.edges[edge] for edge in loop]
    steps = [f"{edge['link'].name} -> {edge['receiver']}.{edge['input']}" for edge in edges]
    key = ("components", edges[-1]["receiver"], "inputs", edges[-1]["input"])
    document.report(key, f"{what}: {', '.join(steps)}. {remedy}")
