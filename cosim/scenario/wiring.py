"""Resolving each input's sources, with their units and widths."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cosim import units
from cosim.component.ports import Input, Price
from cosim.errors import InputError, suggest
from cosim.scenario.document import Document, Key
from cosim.scenario.model import Link, Part, Wire
from cosim.scenario.schema import Connection
from cosim.scenario.validation import Unusable, validate


@dataclass(frozen=True)
class Signals:
    """What an input can be connected to. A name maps to None if its own definition is wrong.

    `series_columns` has the names of the columns of each series that has one for each member.
    """

    series_units: Mapping[str, str | None]
    parts: Mapping[str, Part | None]
    series_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def position(self, link: Link, member: str) -> int:
        """Return where the member with this id stands in a source."""
        part = self.parts.get(str(link.source))
        ids = (part.ids if part else self.series_columns.get(link.name)) or ()
        if member not in ids:
            raise InputError(f"'{link.name}' has no member '{member}'. {suggest(member, ids)}")
        return ids.index(member)

    def find(self, name: str) -> tuple[Link, str]:
        """Return the bare link to a series or component.port, and its unit."""
        source, _, port = name.partition(".")
        if name in self.series_units:
            if (unit := self.series_units[name]) is None:
                raise Unusable
            return Link(name, width=len(self.series_columns.get(name, ())) or 1), unit
        if source not in self.parts:
            ports = [
                f"{n}.{p}" for n, part in self.parts.items() if part for p in part.ports.outputs
            ]
            raise InputError(
                f"there is no series or port '{name}'."
                f" {suggest(name, [*self.series_units, *ports])}"
            )
        if (part := self.parts[source]) is None:
            raise Unusable
        if port not in part.ports.outputs:
            ports = [f"{source}.{p}" for p in part.ports.outputs]
            if not port:
                raise InputError(
                    f"'{source}' is a component. Name one of its outputs. {suggest('', ports)}"
                )
            raise InputError(f"'{source}' has no output '{port}'. {suggest(name, ports)}")
        return (
            Link(source, port, width=part.width(port), state=part.is_state(port)),
            part.ports.outputs[port].unit,
        )


def connect(
    part: Part,
    given: dict[str, Any],
    signals: Signals,
    document: Document,
    strict: bool,
    leave_open: bool = False,
) -> None:
    """Fill in `part.wires`.

    Unless `strict`, the part's ports are a guess and their names go unchecked.
    """
    key = ("components", part.name, "inputs")
    declared = part.ports.inputs
    for name in given:
        if name not in declared and strict:
            document.report(
                (*key, name), f"a {part.type} has no such input. {suggest(name, declared)}"
            )
    for name, port in declared.items():
        if name in given:
            with document.at(*key, name):
                part.wires[name] = _wire(
                    given[name], port, part.count, signals, document, (*key, name)
                )
        elif port.default is None and strict and not leave_open:
            document.report(
                key,
                f"the input '{name}' is not connected. Add `{name}:` with a series, port or"
                " constant.",
            )


def _wire(
    spec: Any, port: Input, count: int, signals: Signals, document: Document, key: Key
) -> Wire:
    each = isinstance(spec, dict) and list(spec) == ["each"]
    items = spec["each"] if each else spec if isinstance(spec, list) else [spec]
    if not isinstance(items, list) or not items:
        raise InputError("list at least one source.")
    if each and len(items) != count:
        raise InputError(
            f"`each` lists {len(items)} sources for {count} members. Give one per member."
        )
    unit = None if isinstance(port, Price) else port.unit
    side_by_side = each or port.members == "all"
    links: list[Link] = []
    levels, constants = [], []
    for item in items:
        if is_constant(item, signals):
            unit = unit or units.penalty_unit(units.split(item)[1], port.unit)
            constants.append(len(links))
            links.append(
                Link(None, offset=units.magnitude(item, unit, difference=not side_by_side))
            )
            continue
        connection, wrong = validate(
            Connection, item if isinstance(item, dict) else {"from": item}, document, key
        )
        if connection is None or wrong:
            raise Unusable
        link, source_unit = signals.find(connection.source)
        unit = unit or units.penalty_unit(source_unit, port.unit)
        member = connection.member
        position = signals.position(link, member) if isinstance(member, str) else member
        link = _configured(replace(link, member=position), connection, source_unit, unit)
        # The columns of a series are matched later, once every component's ids are known.
        fits = port.members == "all" or (link.name in signals.series_columns and not each)
        links.append(link if fits else _fitted(link, 1 if each else count, unit))
        if source_unit != units.DIFFERENCE:
            levels.append(connection.scale)
    if side_by_side:
        return Wire(tuple(links), str(unit), sum(link.width for link in links), side_by_side=True)
    # A sum holds one temperature level, and the rest are differences: [outdoor, 2 K] is 2 K warmer.
    if constants and not levels:
        first = constants[0]
        links[first] = Link(None, offset=units.magnitude(items[first], str(unit)))
    if (
        len(levels) > 1
        and abs(sum(levels) - 1) > 0.01
        and any(link.source and link.offset for link in links)
    ):
        raise InputError(
            "temperatures on different scales cannot be added. Give a difference the unit"
            " delta_degC, or weigh them with `scale` so that the weights add up to 1."
        )
    return Wire(tuple(links), str(unit), count)


def is_constant(item: Any, signals: Signals) -> bool:
    if isinstance(item, str):
        named = item in signals.series_units or item.partition(".")[0] in signals.parts
        return not named and bool(re.match(r"\s*[-+.\d]", item))
    return isinstance(item, int | float)


def _configured(link: Link, connection: Connection, source_unit: str, unit: str) -> Link:
    if not units.compatible(source_unit, unit):
        raise InputError(
            f"'{link.name}' is in {source_unit}, but this input needs a unit like {unit}."
        )
    factor, offset = units.conversion(source_unit, unit)
    if connection.delay and connection.initial is None:
        raise InputError(
            "a delayed connection needs `initial`, its value until the first one arrives."
        )
    if connection.initial is not None and not connection.delay:
        raise InputError("`initial` has no effect without `delay`. Add `delay: 1`, or remove it.")
    if link.member is not None and (connection.reduce or link.member >= link.width):
        raise InputError(
            f"`member` must be from 0 to {link.width - 1}, and cannot go with `reduce`."
        )
    otherwise = connection.otherwise
    if otherwise is not None and link.port:
        raise InputError("`otherwise` is for a series with a column per member. Remove it.")
    return replace(
        link,
        factor=factor * connection.scale,
        offset=offset * connection.scale,
        width=1 if connection.reduce or connection.member is not None else link.width,
        delay=connection.delay,
        initial=units.magnitude(connection.initial, unit) if connection.delay else 0.0,
        reduce=connection.reduce,
        otherwise=None if otherwise is None else units.magnitude(otherwise, unit),
        scale=connection.scale,
    )


def _fitted(link: Link, count: int, unit: str) -> Link:
    """Match a link to `count` members.

    Amounts that add up, such as power, are summed for a single receiver.
    """
    if link.width in (1, count):
        return link
    if count == 1 and units.adds_up(unit):
        return replace(link, width=1, reduce="sum")
    raise InputError(
        f"'{link.name}' has {link.width} members and this input takes {count}. "
        f"Write {{from: {link.name}, reduce: mean}}, or use `reduce: sum` or `member: 0`."
    )
