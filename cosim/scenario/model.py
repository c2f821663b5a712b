"""A scenario after validation: everything that the engine needs, and nothing left to check."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cosim.clock import Clock
from cosim.component.base import Component
from cosim.component.ports import Ports, Price, State
from cosim.scenario.schema import Flexibility
from cosim.series.model import Series


@dataclass(frozen=True)
class Link:
    """One source of an input. A constant has no `source` and is its `offset`; a series has no
    `port`.

    The input receives factor * value + offset, after `member` or `reduce` has narrowed the value.
    `factor` converts the unit, and includes the user's own `scale`. `columns` says which column of
    a series each member gets; one without a column gets `otherwise`.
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
    columns: tuple[int | None, ...] | None = None
    otherwise: float | None = None

    @property
    def name(self) -> str:
        return f"{self.source}.{self.port}" if self.port else str(self.source)

    def received(
        self, values: NDArray[np.float64], weights: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]:
        """Return what the input gets of the source's values, whose last axis is the members.

        `weights` are those of the source's members, and count in `reduce`.
        """
        if self.member is not None:
            values = values[..., self.member : self.member + 1]
        elif self.reduce and weights is not None:
            total = (values @ weights)[..., None]
            values = total if self.reduce == "sum" else total / weights.sum()
        elif self.reduce:
            total = np.add.reduce(values, axis=-1, keepdims=True)
            values = total if self.reduce == "sum" else total / values.shape[-1]
        elif self.columns is not None:
            values = values[..., [column or 0 for column in self.columns]]
        if self.factor == 1 and self.offset == 0:
            # A view would keep the source's whole row alive for as long as it is kept.
            values = values.copy()
        else:
            values = values * self.factor + self.offset
        if self.columns is not None and self.otherwise is not None:
            values[..., [column is None for column in self.columns]] = self.otherwise
        return values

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
    any. `ids` name the members, and `weights` say how many real ones each stands for.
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
    ids: tuple[str, ...] | None = None
    weights: NDArray[np.float64] | None = None

    def width(self, port: str) -> int:
        """Return how many values an output has in each step."""
        return self.ports.outputs[port].width or self.count

    def weights_of(self, port: str) -> NDArray[np.float64] | None:
        """Return the members' weights, if there are any and the port has a value for each."""
        return None if self.ports.outputs[port].width else self.weights

    def is_relative(self, name: str) -> bool:
        """Say whether an input is a price of which only the shape matters."""
        port = self.ports.inputs[name]
        return isinstance(port, Price) and port.relative

    def is_state(self, port: str) -> bool:
        """Say whether an output is a state rather than a flow."""
        return isinstance(self.ports.outputs[port], State)


@dataclass(frozen=True)
class Scenario:
    """A valid scenario. `parts` are in an order in which undelayed flows run forwards.

    Attributes:
        record: for each component, the ports to log, and whether as a sum over members.
        data: the file's content after `extends`, real data and overrides.
        files: every file that a series or a component reads.
        warnings: what is possible but unlikely in it.
        baseline: the variant that `flexibility.baseline` names. It runs at the real prices.
        as_written: `data` before its paths were resolved, from which it can be checked again.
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
    baseline: "Scenario | None" = None
    as_written: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def tick(self) -> int:
        """The longest span, in seconds, that divides every step."""
        return math.gcd(self.clock.step, *(part.clock.step for part in self.parts.values()))
