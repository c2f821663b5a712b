"""The two simulators between which a guest stands: one feeds its inputs, the other averages its
outputs.
"""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import mosaik_api_v3
import numpy as np

from cosim.engine.adapter import PULSE
from cosim.engine.feeds import Array
from cosim.errors import RunError


class _End(mosaik_api_v3.Simulator):
    def __init__(self, kind: Any, **model: Any) -> None:
        description: Any = {"public": True, "params": [], **model}
        super().__init__({"api_version": "3.0", "type": kind, "models": {"Member": description}})

    def init(self, sid: str, time_resolution: float = 1.0, **parameters: Any) -> Any:
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> Any:
        return [{"eid": str(member), "type": model} for member in range(num)]


class Feeder(_End):
    """Has an entity per member, and offers `values` at the start of each step of `ticks` ticks."""

    def __init__(self, ports: Sequence[str], ticks: int) -> None:
        super().__init__("time-based", attrs=[PULSE, *ports])
        self.values: Mapping[str, list[float]] = {}
        self._ticks = ticks

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        return time + self._ticks

    def get_data(self, outputs: Any) -> Any:
        return {
            eid: {port: self.values[port][int(eid)] for port in ports}
            for eid, ports in outputs.items()
        }


class Collector(_End):
    """Is triggered by every output of the guest, and holds each value until the next.

    On the last tick of each step it calls `deliver` with that step's first tick and the means.
    """

    def __init__(
        self, ports: Sequence[str], ticks: int, deliver: Callable[[int, dict[str, Array]], None]
    ) -> None:
        super().__init__("hybrid", attrs=[PULSE, *ports], trigger=list(ports))
        self._ticks, self._deliver = ticks, deliver
        self._sources: dict[str, Sequence[str]] = {}
        self._held: dict[str, dict[str, Any]] = {}
        self._means: dict[str, Array] = {}
        self._counted = 0

    def expect(self, port: str, sources: Sequence[str], initial: float | None) -> None:
        """Make the port out of these entities' values, by full id."""
        self._sources[port], self._held[port] = sources, dict.fromkeys(sources, initial)

    def step(self, time: int, inputs: Any, max_advance: int) -> int | None:
        self._count_until(time)
        for port, values in inputs.get("0", {}).items():
            self._held[port].update(
                {source: value for source, value in values.items() if value is not None}
            )
        if (time + 1) % self._ticks == 0:
            self._count_until(time + 1)
            means, self._means = self._means, {}
            self._deliver(time + 1 - self._ticks, means)
            return time + self._ticks
        return self._ticks - 1 if time == 0 else None

    def _count_until(self, time: int) -> None:
        """Update the running means, in a form that leaves a constant value exactly as it is."""
        span, so_far = time - self._counted, (time - 1) % self._ticks + 1
        self._counted = time
        for port, sources in self._sources.items() if span else ():
            values = np.array([self._number(port, source) for source in sources])
            mean = self._means.get(port, values)
            self._means[port] = mean + (values - mean) * (span / so_far)

    def _number(self, port: str, source: str) -> float:
        value = self._held[port][source]
        if value is None:
            raise RunError(
                f"{source} has given no value for '{port}' yet. Give that port an `initial` value."
            )
        if not isinstance(value, Real | np.bool_):
            raise RunError(
                f"{source} gave {str(value)[:40]!r} for '{port}', and a port carries only numbers."
            )
        return float(value)

    def get_data(self, outputs: Any) -> Any:
        return {"0": {PULSE: True}}
