"""A component's inputs, assembled from its feeds."""

from collections.abc import Iterable, Mapping

import numpy as np

from cosim import units
from cosim.component.ports import Price
from cosim.engine.feeds import Array, ConstantFeed, Feed, PortFeed, SeriesFeed
from cosim.scenario.model import Link, Part, Scenario, Wire


def with_operands(scenario: Scenario, names: Iterable[str | None]) -> set[str | None]:
    """Return the names, and those of all the series that sums and products among them use."""
    found = set(names)
    for name in found & scenario.series.keys():
        found |= with_operands(scenario, scenario.series[str(name)].origin.get("parts", ()))
    return found


def steering_inputs(scenario: Scenario, part: Part) -> list[str]:
    """Return the inputs that the default baseline holds constant.

    These are the prices, and whatever the penalty feeds, unless they only settle a bill or are
    constants already.
    """
    penalty = scenario.flexibility.penalty if scenario.flexibility else []
    return [
        name
        for name, wire in part.wires.items()
        if not part.ports.inputs[name].settles
        and any(link.source for link in wire.links)
        and (
            isinstance(part.ports.inputs[name], Price)
            or any(link.name in penalty for link in wire.links)
        )
    ]


Sources = tuple[list[Feed], int, bool]
"""An input's feeds, its width, and whether they stand side by side rather than add up."""


class WiredInputs:
    """Implements `Inputs`. `flat` replaces the named inputs by constants."""

    def __init__(self, scenario: Scenario, part: Part, flat: Mapping[str, float]) -> None:
        self.index = 0
        self.port_feeds: list[PortFeed] = []
        self._part = part
        self._feeds: dict[str, Sources] = {}
        for name, port in part.ports.inputs.items():
            wire = part.wires.get(name)
            if wire is None or name in flat:
                constant = ConstantFeed(flat.get(name, port.default or 0.0))
                self._feeds[name] = [constant], wire.width if wire else part.count, False
            else:
                self._feeds[name] = self._sources(scenario, name, wire)

    def hold(self, constants: Mapping[str, float]) -> None:
        """Give other values to inputs that `flat` has made constant."""
        for name, value in constants.items():
            _, width, _ = self._feeds[name]
            self._feeds[name] = [ConstantFeed(value)], width, False

    def _sources(self, scenario: Scenario, name: str, wire: Wire) -> Sources:
        feeds = [self._feed(scenario, link, name, wire) for link in wire.links]
        return feeds, wire.width, wire.side_by_side

    def _feed(self, scenario: Scenario, link: Link, name: str, wire: Wire) -> Feed:
        """Return the feed of a constant, a series or a port.

        An input that takes all members' amounts side by side gets each times that member's weight.
        """
        if link.source is None:
            return ConstantFeed(link.offset)
        if link.port is None:
            return SeriesFeed(link, scenario.series[link.source], self._part.clock)
        port = self._part.ports.inputs[name]
        source = scenario.parts[link.source]
        weigh_each = port.members == "all" and units.adds_up(wire.unit)
        feed = PortFeed(link, source, self._part, scenario.tick, port.forecast, weigh_each)
        self.port_feeds.append(feed)
        return feed

    def __getitem__(self, name: str) -> Array:
        """Return an input over this step in its declared unit, with a value for each member."""
        feeds, width, side_by_side = self._feeds[name]
        if side_by_side:
            return np.concatenate([feed.value(self.index) for feed in feeds])
        first = feeds[0].value(self.index)
        total = first.copy() if len(first) == width else first.repeat(width)
        for feed in feeds[1:]:
            total += feed.value(self.index)
        return total

    def forecast(self, name: str, steps: int) -> Array:
        """Return what is known of an input, shape (steps, members), or (steps, 1) if they
        share it.
        """
        if not self._part.ports.inputs[name].forecast:
            raise ValueError(
                f"declare the input '{name}' with forecast=True to ask for its forecast"
            )
        feeds, _, side_by_side = self._feeds[name]
        if len(feeds) == 1:
            return feeds[0].forecast(self.index, steps).copy()
        parts = [feed.forecast(self.index, steps) for feed in feeds]
        return np.concatenate(parts, axis=1) if side_by_side else sum(parts[1:], parts[0])
