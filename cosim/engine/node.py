"""One component in a run: it takes messages, steps when its turn comes, and checks and logs its
outputs.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from cosim.clock import iso
from cosim.component.base import Setting
from cosim.component.device import Device
from cosim.component.ports import Forecast, Price
from cosim.engine.feeds import Array, forecast_attribute
from cosim.engine.inputs import WiredInputs, steering_inputs
from cosim.errors import InputError, RunError
from cosim.scenario.model import Part, Scenario

Message = Mapping[str, Any]


def row_layout(part: Part) -> dict[str, slice]:
    """Return where each port stands in a node's row of outputs: the flows first, then
    the states.
    """
    layout, position = {}, 0
    for port in sorted(part.ports.outputs, key=part.is_state):
        layout[port] = slice(position, position := position + part.width(port))
    return layout


class Node:
    """Steps one component. In a baseline run `flat` holds the constants that replace its prices.

    Attributes:
        message: those of its `outputs` that others take, and any forecasts.
        log: is given each step's row: the flows over the step and the states at its start.
        period: the seconds between the times at which it may have to step, or to take a message.
    """

    def __init__(
        self, scenario: Scenario, part: Part, flat: Mapping[str, float] | None = None
    ) -> None:
        self.part = part
        self.inputs = WiredInputs(scenario, part, flat or {})
        self.done = 0
        self.period = math.gcd(
            part.clock.step, part.lag, *(feed.period for feed in self.inputs.port_feeds)
        )
        self.log: Callable[[Array], None] = lambda row: None
        self.message: dict[str, Any] = {}
        self._layout = row_layout(part)
        self._flows = {
            port: place for port, place in self._layout.items() if not part.is_state(port)
        }
        links = (
            link
            for other in scenario.parts.values()
            for wire in other.wires.values()
            for link in wire.links
        )
        wanted = {link.port for link in links if link.source == part.name}
        self._offered = [(port, place) for port, place in self._layout.items() if port in wanted]
        self._first_state = sum(part.width(port) for port in self._flows)
        self._row = np.zeros(sum(map(part.width, self._layout)))
        steering = {name: part.ports.inputs[name] for name in steering_inputs(scenario, part)}
        self._relative = [
            name for name, port in steering.items() if isinstance(port, Price) and port.relative
        ]
        self._price_sums = {
            name: np.zeros(part.wires[name].width)
            for name in steering
            if name not in self._relative
        }
        input_units = {name: wire.unit for name, wire in part.wires.items()}
        setting = Setting(
            name=part.name,
            count=part.count,
            clock=part.clock,
            seed=scenario.seed,
            input_units=input_units,
            in_baseline=flat is not None,
            believed=part.believed,
        )
        try:
            self.component = part.component(part.parameters, setting)
        except TypeError as error:
            raise InputError(
                f"components.{part.name}: {error}. Put what `__init__` does in `setup(self)`."
            ) from error

    def start(self, stack: ExitStack) -> None:
        """Set the component up, and have `stack` close it."""
        stack.push(self._close)
        try:
            self.component.setup()
            if isinstance(self.component, Device):
                # Set it up now, so that a slip in it stops the run early.
                _ = self.component.controller
            self._publish(dict.fromkeys(self._flows, 0.0))
        except InputError as error:
            raise InputError(
                *(f"components.{self.part.name}: {p}" for p in error.problems)
            ) from error
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            raise RunError(
                f"'{self.part.name}' failed in setup: {type(error).__name__}: {error}"
            ) from error

    def _close(self, kind: object, earlier: BaseException | None, traceback: object) -> None:
        try:
            self.component.close()
        except Exception as error:
            if earlier is None:  # else it would hide the failure that caused it
                raise RunError(
                    f"'{self.part.name}' failed in close: {type(error).__name__}: {error}"
                ) from error

    def advance(self, time: int, messages: Mapping[tuple[str, bool], Message]) -> None:
        """Take the sources' messages at `time` seconds into the run, and step if a step is due.

        `messages` is keyed by (source, whether it is the message of the tick before).
        """
        for feed in self.inputs.port_feeds:
            feed.receive(time, messages[feed.key])
        clock = self.part.clock
        if time != self.part.lag + self.done * clock.step or self.done == clock.steps:
            return
        self.inputs.index = self.done
        before = self._row
        try:
            self._publish(self.component.step(self.done, self.inputs))
        except (Exception, SystemExit) as error:
            cause = (
                str(error)
                if isinstance(error, RunError | InputError)
                else f"{type(error).__name__}: {error}"
            )
            moment = iso(clock.start + self.done * clock.step)
            raise RunError(f"'{self.part.name}' failed in the step at {moment}: {cause}") from error
        for name, total in self._price_sums.items():
            total += self.inputs[name]
        self.log(np.concatenate((self._row[: self._first_state], before[self._first_state :])))
        self.done += 1

    def outputs(self) -> dict[str, Array]:
        """Return its latest flows and the states after them."""
        return {port: self._row[place] for port, place in self._layout.items()}

    def mean_prices(self) -> dict[str, float]:
        """Return the mean so far of each input that the baseline run holds constant; 1 for a
        relative price.
        """
        means = {
            name: float(total.mean()) / max(1, self.done)
            for name, total in self._price_sums.items()
        }
        return means | dict.fromkeys(self._relative, 1.0)

    def _publish(self, flows: Mapping[str, Any]) -> None:
        if not isinstance(flows, (dict, Mapping)) or flows.keys() != self._flows.keys():
            given = list(flows) if isinstance(flows, Mapping) else flows
            raise RunError(
                f"step must return a dict of the flows {list(self._flows)}, not {given}."
            )
        row = np.empty(len(self._row))
        message: dict[str, Any] = {}
        for port, place in self._layout.items():
            value = flows[port] if port in flows else self.component.state(port)
            if type(value) is Forecast:
                future = np.array(value.values, dtype=float)
                future = np.broadcast_to(
                    future.reshape(len(future), -1), (len(future), self.part.width(port))
                )
                self._require_finite(port, future)
                message[forecast_attribute(port)], value = future, future[0]
            try:
                row[place] = value
            except (ValueError, TypeError):
                width = self.part.width(port)
                raise RunError(
                    f"the port '{port}' takes {width} numbers, not shape {np.shape(value)}."
                ) from None
        if np.count_nonzero(np.isfinite(row)) < len(row):
            for port, place in self._layout.items():
                self._require_finite(port, row[place])
        for port, place in self._offered:
            message[port] = row[place]
        self._row, self.message = row, message

    def _require_finite(self, port: str, values: Array) -> None:
        for position in np.argwhere(~np.isfinite(values))[:1]:
            value = values[tuple(position)]
            raise RunError(
                f"the port '{self.part.name}.{port}' is {value} for member {position[-1]}."
            )
