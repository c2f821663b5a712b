"""A scenario after validation: everything that the engine needs, and nothing left to check."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cosim.clock import Clock
from cosim.component.base import Component
from cosim.component.ports import Ports, State
from cosim.scenario.schema import Flexibility
from cosim.series.source import Series


@dataclass(frozen=True)
class Link:
    """One source of an input. A constant has no `source` and is its `offset`; a series has no
    `port`.

    The input receives factor * value + offset, after `member` or `reduce` has narrowed the value.
    `factor` converts the unit, and includes the user's own `scale`.
    """

    source: str | None
    port: str | None = None
    factor: float = 1.0
    offset: float = 0.0
    width: int = 1
    state: bool = False
    delay: int = 0
    initial: float = 0.0
    reduce: Literal["sum", "mean"] | None = None
    member: int | None = None
    scale: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.source}.{self.port}" if self.port else str(self.source)

    @property
    def looks_back(self) -> bool:
        """Whether it needs only what the source computed earlier, and so cannot close a loop."""
        return self.state or self.delay > 0


@dataclass(frozen=True)
class Wire:
    """All that feeds one input: links that are summed, or set side by side."""

    links: tuple[Link, ...]
    unit: str
    width: int
    side_by_side: bool = False


@dataclass
class Part:
    """A component of the scenario. It computes the step that starts at t at simulation time t +
    `lag`.

    `believed` are a device's parameters as its controller knows them, if `control.model` changes
    any.
    """

    name: str
    component: type[Component]
    type: str
    parameters: Any
    count: int
    clock: Clock
    ports: Ports
    wires: dict[str, Wire] = field(default_factory=dict)
    lag: int = 0
    believed: Any = None

    def width(self, port: str) -> int:
        return self.ports.outputs[port].width or self.count

    def is_state(self, port: str) -> bool:
        return isinstance(self.ports.outputs[port], State)


@dataclass(frozen=True)
class Scenario:
    """A valid scenario. `parts` are in an order in which undelayed flows run forwards.

    Attributes:
        record: for each component, the ports to log, and whether as a sum over members.
        data: the file's content after `extends`, real data and overrides.
        files: every file that a series or a component reads.
        warnings: what is possible but unlikely in it.
    """

    name: str
    clock: Clock
    seed: int
    series: dict[str, Series]
    parts: dict[str, Part]
    flexibility: Flexibility | None
    record: dict[str, dict[str, bool]]
    data: dict[str, Any]
    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()

    @property
    def tick(self) -> int:
        """The longest span, in seconds, that divides every step."""
        return math.gcd(self.clock.step, *(part.clock.step for part in self.parts.values()))
