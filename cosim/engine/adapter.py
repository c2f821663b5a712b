"""The mosaik simulators: one adapter for every component, and one that keeps the log in step."""

from collections.abc import Callable
from time import monotonic
from typing import Any, NamedTuple

import mosaik_api_v3

from cosim.engine.feeds import forecast_attribute
from cosim.engine.group import Group

PULSE = "cosim:pulse"

_PREFIX = "fleet:"  # mosaik reserves the entity name "time", which a component may have


class Connection(NamedTuple):
    """An attribute of another simulator's entity.

    A port can arrive both at once and a tick late.
    """

    source: str
    attribute: str
    late: bool


class _TimeBased(mosaik_api_v3.Simulator):
    """A time-based simulator with one model, whose entities are named as they are created."""

    def __init__(self, attributes: list[str]) -> None:
        model: Any = {"public": True, "params": ["name"], "attrs": attributes}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": {"Fleet": model}})
        self._tick = 1

    def init(self, sid: str, time_resolution: float = 1.0, **parameters: Any) -> Any:
        self._tick = int(time_resolution)
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        return [{"eid": _PREFIX + parameters["name"], "type": model}]


class ComponentSimulator(_TimeBased):
    """One or more components as a mosaik simulator. Each is one entity, whose attributes are
    arrays.

    `alone_until` gives the tick up to which no other simulator needs it, and it runs there in one
    step.
    """

    def __init__(self, group: Group, alone_until: Callable[[], int] = lambda: 0) -> None:
        self.group, self._alone_until = group, alone_until
        self._nodes = {_PREFIX + name: node for name, node in group.nodes.items()}
        wanted = (
            Connection(str(link.source), attribute, link.looks_back)
            for link in group.outside_links
            for attribute in (
                [str(link.port)]
                if link.state
                else [str(link.port), forecast_attribute(str(link.port))]
            )
        )
        self.connections = {
            f"{c.source}/{c.attribute}/{'late' if c.late else 'now'}": c for c in wanted
        }
        ports = dict.fromkeys(
            port for node in group.nodes.values() for port in node.part.ports.outputs
        )
        super().__init__([PULSE, *ports, *map(forecast_attribute, ports), *self.connections])

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        messages: dict[tuple[str, bool], Any] = {}
        for attributes in inputs.values():
            for name, values in attributes.items():
                source, attribute, late = self.connections[name]
                (messages.setdefault((source, late), {})[attribute],) = values.values()
        ticks = range(time, max(time, self._alone_until()) + 1, self.group.period // self._tick)
        for tick in ticks:
            self.group.advance(tick * self._tick, messages)
        return ticks[-1] + ticks.step

    def get_data(self, outputs: Any) -> Any:
        return {
            eid: {key: self._nodes[eid].message.get(key) for key in keys}
            for eid, keys in outputs.items()
        }


class LogSimulator(_TimeBased):
    """Steps after every component, about ten times a second of wall time.

    Under mosaik's lazy stepping no component runs past its next step, which keeps unconnected ones
    abreast.
    """

    def __init__(self, on_tick: Callable[[int], None]) -> None:
        super().__init__([PULSE])
        self.next_step = 0
        self._on_tick = on_tick
        self._stride, self._woke = 1, monotonic()

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        pace = (monotonic() - self._woke) / self._stride
        self._stride = max(1, int(min(2 * self._stride, 0.1 / max(pace, 1e-6))))
        self._on_tick(time)
        self._woke = monotonic()
        self.next_step = time + self._stride
        return self.next_step

    def get_data(self, outputs: Any) -> Any:
        return {}
