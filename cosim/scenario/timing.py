"""The order in which components compute, and the loops that allow none."""

import math

import networkx as nx

from cosim.scenario.document import Document
from cosim.scenario.model import Link, Part


def order(parts: dict[str, Part], tick: int, document: Document) -> dict[str, Part]:
    """Set each part's lag and return the parts with undelayed flows running forwards;
    report loops.
    """
    flows, waits = nx.DiGraph(), nx.DiGraph()
    flows.add_nodes_from(parts)
    waits.add_edges_from(((), name, {"weight": 0}) for name in parts)
    for part in parts.values():
        for name, wire in part.wires.items():
            for link in wire.links:
                if link.port is None or link.source not in parts:
                    continue
                if not link.looks_back:
                    flows.add_edge(link.source, part.name, link=link, input=name)
                weight = -_wait(link, parts[link.source], part, tick)
                if (
                    weight
                    < waits.get_edge_data(link.source, part.name, {"weight": math.inf})["weight"]
                ):
                    waits.add_edge(link.source, part.name, link=link, input=name, weight=weight)
    if not nx.is_directed_acyclic_graph(flows):
        while not nx.is_directed_acyclic_graph(flows):
            loop = nx.find_cycle(flows)
            remedy = (
                f"Delay one of them: {{from: {flows.edges[loop[-1]]['link'].name}, delay: 1,"
                " initial: ...}."
            )
            _report(document, flows, loop, "flows form a loop", remedy)
            flows.remove_edge(*loop[-1])
        return parts
    try:
        lags = nx.single_source_bellman_ford_path_length(waits, ()) if parts else {}
    except nx.NetworkXUnbounded:
        names = nx.find_negative_cycle(waits, ())
        remedy = "Put `delay` on the input of the component with the longest step."
        _report(
            document,
            waits,
            list(zip(names, names[1:], strict=False)),
            "a loop waits for its own future",
            remedy,
        )
        return parts
    for name, part in parts.items():
        part.lag = -lags[name]
    return {name: parts[name] for name in nx.topological_sort(flows)}


def _wait(link: Link, source: Part, receiver: Part, tick: int) -> int:
    """Return by how many seconds the receiver's lag must exceed the source's for the link to be
    ready.

    A receiver with a long step waits for the last of the source's short steps within its own. What
    looks back travels on a time-shifted mosaik connection, which takes one tick.
    """
    mine, theirs = receiver.clock.step, source.clock.step
    wait = -theirs if link.state else mine - math.gcd(mine, theirs)
    return wait - link.delay * mine + (tick if link.looks_back else 0)


def _report(
    document: Document, graph: nx.DiGraph, loop: list[tuple[str, str]], what: str, remedy: str
) -> None:
    steps = [
        f"{graph.edges[edge]['link'].name} -> {edge[1]}.{graph.edges[edge]['input']}"
        for edge in loop
    ]
    key = ("components", loop[-1][1], "inputs", graph.edges[loop[-1]]["input"])
    document.report(key, f"{what}: {', '.join(steps)}. {remedy}")
