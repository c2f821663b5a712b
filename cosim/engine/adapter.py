"""The mosaik simulators: one adapter for every component, and one that keeps the log in step."""

from collections.abc import Callable
from time import monotonic
from typing import Any, NamedTuple

import mosaik_api_v3

from cosim.engine.group import Group

PULSE = "cosim:pulse"
MESSAGE = "outputs"
"""The one attribute of a component: the ports that others take, with their forecasts."""

_PREFIX = "fleet:"  # mosaik reserves the entity name "time", which a component may have


class Connection(NamedTuple):
    """Another simulator's message. It can arrive both at once and a tick late."""

    source: str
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
    """One or more components as a mosaik simulator. Each is one entity.

    mosaik's cost is per connection, so all ports that go from one component to another travel as
    one value. `alone_until` gives the tick up to which no other simulator needs this one, and it
    runs there in one step.
    """

    def __init__(self, group: Group, alone_until: Callable[[], int] = lambda: 0) -> None:
        self.group = group
        self._alone_until = alone_until
        self._nodes = {_PREFIX + name: node for name, node in group.nodes.items()}
        wanted = [Connection(str(link.source), link.looks_back) for link in group.outside_links]
        self.connections = {f"{c.source}/{'late' if c.late else 'now'}": c for c in wanted}
        super().__init__([PULSE, MESSAGE, *self.connections])

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        messages: dict[tuple[str, bool], Any] = {}
        for attributes in inputs.values():
            for name, values in attributes.items():
                (messages[self.connections[name]],) = values.values()
        last = max(time, self._alone_until())
        ticks = range(time, last + 1, self.group.period // self._tick)
        for tick in ticks:
            self.group.advance(tick * self._tick, messages)
        return ticks[-1] + ticks.step

    def get_data(self, outputs: Any) -> Any:
        return {eid: dict.fromkeys(keys, self._nodes[eid].message) for eid, keys in outputs.items()}


class LogSimulator(_TimeBased):
    """Steps after the components, about ten times a second of wall time.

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
