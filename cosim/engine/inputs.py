"""A component's inputs, assembled from its feeds."""

from collections.abc import Mapping

import numpy as np

from cosim.component.ports import Price
from cosim.engine.feeds import Array, ConstantFeed, Feed, PortFeed, SeriesFeed
from cosim.scenario.model import Link, Part, Scenario


def steering_inputs(scenario: Scenario, part: Part) -> list[str]:
    """Return the inputs that the baseline run holds constant: prices, and whatever the penalty
    feeds.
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


class WiredInputs:
    """Implements `Inputs`. `flat` replaces the named inputs by constants."""

    def __init__(self, scenario: Scenario, part: Part, flat: Mapping[str, float]) -> None:
        self.index = 0
        self.port_feeds: list[PortFeed] = []
        self._part = part
        self._feeds: dict[str, tuple[list[Feed], int, bool]] = {}
        for name, port in part.ports.inputs.items():
            wire = part.wires.get(name)
            if wire is None or name in flat:
                constant = ConstantFeed(flat.get(name, port.default or 0.0))
                self._feeds[name] = [constant], wire.width if wire else part.count, False
            else:
                feeds = [self._feed(scenario, link, port.forecast) for link in wire.links]
                self._feeds[name] = feeds, wire.width, wire.side_by_side

    def _feed(self, scenario: Scenario, link: Link, forecast: bool) -> Feed:
        if link.source is None:
            return ConstantFeed(link.offset)
        if link.port is None:
            return SeriesFeed(link, scenario.series[link.source], self._part.clock)
        self.port_feeds.append(
            PortFeed(link, scenario.parts[link.source], self._part, scenario.tick, forecast)
        )
        return self.port_feeds[-1]

    def __getitem__(self, name: str) -> Array:
        feeds, width, side_by_side = self._feeds[name]
        if side_by_side:
            return np.concatenate([feed.value(self.index) for feed in feeds])
        first = feeds[0].value(self.index)
        total = first.copy() if len(first) == width else first.repeat(width)
        for feed in feeds[1:]:
            total += feed.value(self.index)
        return total

    def forecast(self, name: str, steps: int) -> Array:
        if not self._part.ports.inputs[name].forecast:
            raise ValueError(
                f"declare the input '{name}' with forecast=True to ask for its forecast"
            )
        feeds, _, side_by_side = self._feeds[name]
        if len(feeds) == 1:
            return feeds[0].forecast(self.index, steps).copy()
        parts = [feed.forecast(self.index, steps) for feed in feeds]
        return np.concatenate(parts, axis=1) if side_by_side else sum(parts[1:], parts[0])
