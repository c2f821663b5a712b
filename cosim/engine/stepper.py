"""A scenario that a caller advances step by step, supplying some signals and reading others."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.component.base import Component, Inputs
from cosim.component.ports import Flow, Forecast, Ports, Price
from cosim.engine.feeds import Array
from cosim.engine.group import Group
from cosim.engine.inputs import with_operands
from cosim.engine.node import make_nodes
from cosim.engine.outputs import row_layout
from cosim.errors import InputError, RunError
from cosim.scenario import timing
from cosim.scenario.document import Document
from cosim.scenario.model import Link, Part, Scenario, Wire

_CALLER = "the caller"  # no component can have a name with a space


class _Caller(Component):
    """The source of the supplied signals.

    Being a component, it is averaged and forecast like any other.
    """

    signals: Mapping[str, Array]

    def step(self, index: int, inputs: Inputs) -> dict[str, Forecast]:
        return {name: Forecast(values) for name, values in self.signals.items()}


def with_caller(scenario: Scenario, supplied: Iterable[str]) -> Scenario:
    """Return the scenario with the caller as the source of some series, and of inputs named
    component.input.

    Inputs that settle with a supplied series keep the real one.
    """
    parts = {name: replace(part, wires=dict(part.wires)) for name, part in scenario.parts.items()}
    signals = {}
    for name in supplied:
        if name in scenario.series:
            _refuse_hidden_use(scenario, name)
            signals[name] = Flow(scenario.series[name].unit, width=1)
            for part in parts.values():
                steered = {
                    key: wire
                    for key, wire in part.wires.items()
                    if not part.ports.inputs[key].settles
                }
                for key, wire in steered.items():
                    links = (
                        replace(x, source=_CALLER, port=name) if x.name == name else x
                        for x in wire.links
                    )
                    part.wires[key] = replace(wire, links=tuple(links))
            continue
        owner, _, key = name.partition(".")
        part, port = parts[owner], parts[owner].ports.inputs[key]
        unit = (
            part.wires[key].unit
            if key in part.wires
            else "1"
            if isinstance(port, Price)
            else port.unit
        )
        signals[name] = Flow(unit, width=part.count)
        part.wires[key] = Wire((Link(_CALLER, name, width=part.count),), unit, part.count)
    document = Document({}, {(): scenario.name})
    for part in parts.values():
        for key, port in part.ports.inputs.items():
            if port.default is None and key not in part.wires:
                remedy = f"Add `{key}:` with a series, port or constant."
                document.report(
                    ("components", part.name, "inputs"),
                    f"the input '{key}' is not connected. {remedy}",
                )
    caller = Part(_CALLER, _Caller, "caller", None, 1, scenario.clock, Ports({}, signals))
    parts = timing.order({_CALLER: caller, **parts}, scenario.tick, document)
    document.raise_problems()
    return replace(scenario, parts=parts)


def _refuse_hidden_use(scenario: Scenario, supplied: str) -> None:
    """A sum of series is worked out before the run, so it would go on using the real values."""
    for part in scenario.parts.values():
        for key, wire in part.wires.items():
            others = [link.source for link in wire.links if link.source != supplied]
            if not part.ports.inputs[key].settles and supplied in with_operands(scenario, others):
                raise InputError(
                    f"'{part.name}.{key}' takes '{supplied}' through another series, which your "
                    "signal cannot reach. Supply that series, or list its parts in the input."
                )


def signal_unit(scenario: Scenario, name: str) -> str:
    """Return the unit in which a scenario from `with_caller` takes a supplied signal."""
    return scenario.parts[_CALLER].ports.outputs[name].unit


def require_in_step(scenario: Scenario, part: Part) -> None:
    """Raise unless the part has finished each of the scenario's steps by the time that step is
    over.
    """
    if part.clock.step > scenario.clock.step or part.lag >= part.clock.step:
        raise InputError(
            f"'{part.name}' cannot be read after each step of {scenario.clock.step} s, as it has a"
            " longer step or waits for a component that has. Make `time.step` as long as the"
            " longest step."
        )


class Stepper:
    """Runs a scenario from `with_caller`, and keeps the latest step of the `watched` components.

    It logs nothing.
    """

    def __init__(self, scenario: Scenario, watched: Iterable[str]) -> None:
        self.done = 0
        self._clock = scenario.clock
        self._nodes = make_nodes(scenario)
        self._rows: dict[str, list[Array]] = {name: [] for name in watched}
        self._layouts = {name: row_layout(scenario.parts[name]) for name in self._rows}
        for name, rows in self._rows.items():
            require_in_step(scenario, scenario.parts[name])
            self._nodes[name].log = rows.append
        self._group = Group(self._nodes)
        with ExitStack() as stack:
            for node in self._nodes.values():
                node.start(stack)
            self.close = stack.pop_all().close

    def step(self, signals: Mapping[str, Array]) -> None:
        """Advance one step.

        Each signal has the shape (steps, members): this step first, then any forecast.
        """
        if self.done == self._clock.steps:
            raise RunError(
                f"the scenario has ended after {self.done} steps. Lengthen its `time.duration`."
            )
        caller: Any = self._nodes[_CALLER].component
        caller.signals = signals
        for rows in self._rows.values():
            rows.clear()
        for time in range(
            self.done * self._clock.step, (self.done + 1) * self._clock.step, self._group.period
        ):
            self._group.advance(time, {})
        self.done += 1

    def during(self, component: str, port: str) -> Array:
        """Return a port as it would be logged for the latest step: shape (the component's steps in
        it, width).
        """
        place = self._layouts[component][port]
        return np.array([row[place] for row in self._rows[component]]).reshape(
            -1, place.stop - place.start
        )

    def now(self, component: str, port: str) -> Array:
        """Return a state's present value, or a flow's mean over the latest step, which is 0 before
        the first.
        """
        node = self._nodes[component]
        if node.part.is_state(port) or not self.done:
            return node.outputs()[port].copy()
        return self.during(component, port).mean(axis=0)
