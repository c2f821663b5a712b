"""The wiring diagram of a run."""

import json
from typing import Any

import networkx as nx

from cosim.reporting.page import COLOURS, GREY, Page
from cosim.results.reader import Results

_MOST_IN_GRID = 50


def add_wiring(page: Page, results: Results) -> None:
    """Draw what feeds what, and list every connection."""
    graph = nx.DiGraph()
    graph.add_nodes_from(results.groups)
    rows = []
    for name, group in results.groups.items():
        for link in json.loads(group.get("links", "[]")):
            source = ".".join(filter(None, (link["source"], link["port"])))
            late = (
                bool(link["delay"])
                or results.stored.get(source)
                and results.stored[source].attributes["kind"] == "state"
            )
            earlier = graph.get_edge_data(link["source"], name, {"late": True})["late"]
            graph.add_edge(link["source"], name, late=bool(late and earlier))
            rows.append((source, f"{name}.{link['input']}", link["delay"]))
    columns = _columns(graph, results)
    if len(graph) <= 12 and len(columns) <= 5:
        _add_arrows(page, results, graph, columns)
    elif graph.edges:
        _add_grid(page, results, graph, [name for names in columns for name in names])
    if rows:
        lines = [
            f"{source} -> {target}{f' (delay {delay})' if delay else ''}"
            for source, target, delay in rows
        ]
        page.details("Every connection", "\n".join(lines))


def _add_arrows(page: Page, results: Results, graph: nx.DiGraph, columns: list[list[str]]) -> None:
    tallest = max(map(len, columns))
    place = {
        name: (x, -(y + 0.5) / len(names))
        for x, names in enumerate(columns)
        for y, name in enumerate(names)
    }
    caption = (
        "Series are grey and components blue. A dashed arrow carries a state or a delayed flow."
    )
    with page.figure(caption, height=0.6 + 0.55 * tallest) as axes:
        axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(-1.05, 0.05))
        axes.axis("off")
        boxes = {name: _box(axes, name, results.groups[name], place[name]) for name in place}
        for source, target, late in graph.edges(data="late"):
            bend = 0 if place[target][0] - place[source][0] == 1 else 0.18
            arrow = {
                "arrowstyle": "-|>",
                "color": GREY,
                "linestyle": "--" if late else "-",
                "shrinkA": 2,
                "shrinkB": 2,
            }
            arrow |= {
                "connectionstyle": f"arc3,rad={bend}",
                "patchA": boxes[source],
                "patchB": boxes[target],
            }
            axes.annotate("", place[target], place[source], arrowprops=arrow, zorder=4)


def _add_grid(page: Page, results: Results, graph: nx.DiGraph, order: list[str]) -> None:
    """Mark each connection in a grid, which stays readable where arrows would tangle."""
    sources = [name for name in order if graph.out_degree(name)][:_MOST_IN_GRID]
    targets = [name for name in order if results.groups[name]["kind"] != "series"][:_MOST_IN_GRID]
    caption = (
        "A dot means that the column feeds the row. Series are grey. A ring is a state or a delayed"
        " flow."
    )
    caption += f" Only the first {_MOST_IN_GRID} are drawn." * (len(order) > _MOST_IN_GRID)
    with page.figure(caption, height=1.4 + 0.21 * len(targets)) as axes:
        edges = [
            edge for edge in graph.edges(data="late") if edge[0] in sources and edge[1] in targets
        ]
        colours = [
            GREY if results.groups[source]["kind"] == "series" else COLOURS[0]
            for source, _, _ in edges
        ]
        axes.scatter(
            [sources.index(source) for source, _, _ in edges],
            [targets.index(target) for _, target, _ in edges],
            edgecolors=colours,
            facecolors=[
                "white" if late else colour
                for colour, (_, _, late) in zip(colours, edges, strict=True)
            ],
        )
        labels = [
            f"{name} ({results.groups[name]['count']} × {results.groups[name]['type']})"
            for name in targets
        ]
        axes.xaxis.tick_top()
        axes.set_xticks(
            range(len(sources)), sources, rotation=45, ha="left", rotation_mode="anchor"
        )
        axes.set_yticks(range(len(targets)), labels)
        axes.set(xlim=(-0.5, len(sources) - 0.5), ylim=(len(targets) - 0.5, -0.5))
        axes.spines[["bottom", "left"]].set_visible(False)
        axes.tick_params(length=0)


def _columns(graph: nx.DiGraph, results: Results) -> list[list[str]]:
    """Put each component right of what feeds it, and order each column to keep arrows short."""
    forwards = nx.DiGraph([(a, b) for a, b, late in graph.edges(data="late") if not late])
    forwards.add_nodes_from(graph)
    depth: dict[str, int] = {}
    for name in nx.topological_sort(forwards):
        own = int(results.groups[name]["kind"] != "series")
        depth[name] = max([own, *(depth[source] + 1 for source in forwards.predecessors(name))])
    columns = [
        [name for name in graph if depth[name] == level] for level in sorted(set(depth.values()))
    ]
    for names in [*columns, *columns]:
        height = {
            name: (i + 0.5) / len(column) for column in columns for i, name in enumerate(column)
        }
        names.sort(
            key=lambda name: (
                sum(near := [height[n] for n in (name, *nx.all_neighbors(graph, name))]) / len(near)
            )
        )
    return columns


def _box(axes: Any, name: str, group: dict[str, Any], place: tuple[float, float]) -> Any:
    series = group["kind"] == "series"
    text = name if series else f"{name}\n{group['count']} × {group['type']}"
    style = {
        "boxstyle": "round,pad=0.45",
        "fc": "#f1f3f5" if series else "#e3f0f9",
        "ec": GREY if series else COLOURS[0],
    }
    return axes.text(*place, text, ha="center", va="center", bbox=style, zorder=3).get_bbox_patch()
