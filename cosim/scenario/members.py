"""Who is who among the members of several components, and among the columns of a series."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import networkx as nx
import numpy as np

from cosim import units
from cosim.component.ports import Input
from cosim.errors import InputError, suggest, warn
from cosim.scenario.document import Document
from cosim.scenario.model import Link, Part
from cosim.series.model import Series
from cosim.series.names import fold

_MOST_LISTED = 5


def share_members(parts: Mapping[str, Part], document: Document) -> None:
    """Give the same ids and weights to components whose member i is in the same place.

    Otherwise a meter behind a weighted stock would count each archetype once.
    """
    for names in nx.connected_components(nx.Graph(_pairs(parts))):
        group = [part for name, part in parts.items() if name in names]
        named = [part for part in group if part.ids is not None]
        weighted = [part for part in group if part.weights is not None]
        for part in named[1:]:
            first = named[0]
            if part.ids != first.ids and set(part.ids or ()) & set(first.ids or ()):
                message = f"they are paired row by row with those of '{first.name}', but their ids"
                remedy = "differ. List the same ids in both tables, in one order."
                document.report(("components", part.name, "members"), f"{message} {remedy}")
        for part in weighted[1:]:
            first = weighted[0]
            if not np.array_equal(np.asarray(part.weights), np.asarray(first.weights)):
                message = f"they are paired row by row with those of '{first.name}', but their"
                remedy = "weights differ. Give `weight` in one of the two."
                document.report(("components", part.name, "members"), f"{message} {remedy}")
        for part in group:
            if named and part.ids is None:
                part.ids = named[0].ids
            if weighted and part.weights is None:
                part.weights = weighted[0].weights


def _pairs(parts: Mapping[str, Part]) -> Iterator[tuple[str, str]]:
    """Yield components that pass energy from member to member, or share connections."""
    for part in parts.values():
        others = list(getattr(part.parameters, "devices", None) or ())
        for wire in part.wires.values():
            if not wire.side_by_side and units.adds_up(wire.unit):
                whole = [link for link in wire.links if not link.reduce and link.member is None]
                others += [link.source for link in whole if link.port]
        for other in others:
            if isinstance(other, str) and other in parts and parts[other].count == part.count:
                yield part.name, other


def match_columns(part: Part, series: Mapping[str, Series], document: Document) -> None:
    """Choose each member's column, in the inputs that a series of many columns feeds."""
    for name, wire in part.wires.items():
        port = part.ports.inputs[name]
        if wire.side_by_side:
            continue
        with document.at("components", part.name, "inputs", name):
            links = [
                _matched(link, part, port, series[link.name], wire.unit)
                if link.name in series
                else link
                for link in wire.links
            ]
            part.wires[name] = replace(wire, links=tuple(links))


def _matched(link: Link, part: Part, port: Input, series: Series, unit: str) -> Link:
    if not series.columns or link.reduce or link.member is not None:
        return link
    position = _positions(series.columns)
    columns = [position.get(id, position.get(fold(id))) for id in part.ids or ()]
    if any(column is not None for column in columns):
        link = replace(link, columns=tuple(columns), width=part.count)
        return _with_stand_in(link, part, port, series) if None in columns else link
    if part.ids is not None and part.count > 1:
        raise InputError(
            f"no column of '{link.name}' has a member's id. Its columns are"
            f" {_some(list(series.columns))}, and the ids are {_some(list(part.ids))}."
        )
    if series.width == part.count:
        return link
    if part.count == 1 and units.adds_up(unit):
        return replace(link, width=1, reduce="sum")
    raise InputError(
        f"'{link.name}' has {series.width} columns and this input takes {part.count}. Choose them"
        f" with `columns`, give the members ids, or write {{from: {link.name}, reduce: mean}}."
    )


def _positions(columns: tuple[str, ...]) -> dict[str, int]:
    """Return where each column stands, by its name as written and in any case."""
    folded = {fold(name): position for position, name in enumerate(columns)}
    return folded | {name: position for position, name in enumerate(columns)}


def _with_stand_in(link: Link, part: Part, port: Input, series: Series) -> Link:
    """Settle what the members without a column get.

    A table for a minority of the members is meant so. One that lacks a few is most likely a slip.
    """
    if link.otherwise is not None:
        return link
    columns = link.columns or ()
    lacking = [id for id, column in zip(part.ids or (), columns, strict=True) if column is None]
    used = set(columns)
    spare = [name for position, name in enumerate(series.columns) if position not in used]
    problem = f"'{link.name}' has no column for {len(lacking)} of the members: {_some(lacking)}."
    remedy = f"{{from: {link.name}, otherwise: 0 {units.label(series.unit)}}}"
    if port.default is not None and not spare and len(lacking) > 0.75 * part.count:
        warn(f"{problem} They get {port.default:g}. Write {remedy} to say that this is meant.")
        return replace(link, otherwise=port.default)
    advice = suggest(lacking[0], spare)
    advice = f" {advice}" if advice.startswith("Did") else ""
    raise InputError(f"{problem}{advice} Add the columns, or write {remedy}.")


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
