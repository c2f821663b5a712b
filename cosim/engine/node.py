"""One component in a run: it takes messages, steps when its turn comes, and logs its outputs."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from cosim.clock import iso
from cosim.component.base import Component, Setting
from cosim.component.controller import DeviceView
from cosim.component.device import Device
from cosim.component.leader import Leader
from cosim.control import Setpoint
from cosim.engine.feeds import Array, PortFeed
from cosim.engine.inputs import WiredInputs, steering_inputs
from cosim.engine.outputs import Outputs
from cosim.engine.tape import Tape
from cosim.errors import InputError, RunError
from cosim.scenario.leading import leaders_of
from cosim.scenario.model import Part, Scenario

Message = Mapping[str, Any]


def make_nodes(
    scenario: Scenario, flat: Mapping[str, Mapping[str, float]] | None = None
) -> dict[str, "Node"]:
    """Return a node for each component, with each leader joined to the devices that it commands.

    In a baseline run, `flat` has each component's constant prices.
    """
    nodes = {}
    for name, part in scenario.parts.items():
        nodes[name] = Node(scenario, part, None if flat is None else flat.get(name, {}))
    for device, leader in leaders_of(scenario.parts).items():
        nodes[leader].lead(nodes[device])
    return nodes


class Node:
    """Steps one component. In a baseline run `flat` holds the constants that replace its prices.

    Attributes:
        message: those of its `outputs` that others take, and any forecasts.
        log: is given each step's row: the flows over the step and the states at its start.
        period: the seconds between the times at which it may have to step, or to take a message.
        followers: the nodes that its component steps.
        is_led: whether it is among another's followers.
    """

    def __init__(
        self, scenario: Scenario, part: Part, flat: Mapping[str, float] | None = None
    ) -> None:
        self.part = part
        self.name = part.name
        is_leader = part.name in leaders_of(scenario.parts).values()
        constants = {**(flat or {}), "power": 0.0} if is_leader else flat or {}
        self.inputs = WiredInputs(scenario, part, constants)
        feed_periods = [feed.period for feed in self.inputs.port_feeds]
        self.period = math.gcd(part.clock.step, part.lag, *feed_periods)
        self.done = 0
        self._next_time = part.lag
        self.log: Callable[[Array], None] = lambda row: None
        self.message: dict[str, Any] = {}
        self.followers: list[Node] = []
        self.is_led = False
        self._tape: Tape | None = None
        self._taped_feeds: list[tuple[PortFeed, Tape]] = []

        self._relative = []
        self._price_sums = {}
        for name in steering_inputs(scenario, part):
            if part.is_relative(name):
                self._relative.append(name)
            else:
                self._price_sums[name] = np.zeros(part.wires[name].width)
        self.component = _component(scenario, part, in_baseline=flat is not None)
        self._outputs = Outputs(part, self.component, _wanted_ports(scenario, part))

    def lead(self, follower: "Node") -> None:
        """Have this node's component step another node."""
        assert isinstance(self.component, Leader)
        follower.is_led = True
        self.followers.append(follower)
        self.component.followers = [_Follower(node) for node in self.followers]

    def write_to(self, tape: Tape) -> None:
        """Keep its present message, and that of each step to come."""
        self._tape = tape
        tape.append(self.message)

    def read_from(self, tapes: Mapping[str, Tape]) -> None:
        """Take these sources' messages from their tapes, so that it needs no connection to them."""
        feeds = self.inputs.port_feeds
        self.inputs.port_feeds = [feed for feed in feeds if feed.source not in tapes]
        self._taped_feeds = [(feed, tapes[feed.source]) for feed in feeds if feed.source in tapes]

    def start(self, stack: ExitStack) -> None:
        """Set the component up, and have `stack` close it."""
        stack.push(self._close)
        try:
            self.component.setup()
            if isinstance(self.component, Device):
                _ = self.component.controller  # so that a slip in its setup stops the run early
            self._outputs.take(dict.fromkeys(self._outputs.flows, 0.0))
            self.message = self._outputs.message
        except InputError as error:
            problems = [f"components.{self.name}: {problem}" for problem in error.problems]
            raise InputError(*problems) from error
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            raise RunError(f"'{self.name}' failed in setup: {_described(error)}") from error

    def _close(self, kind: object, earlier: BaseException | None, traceback: object) -> None:
        try:
            self.component.close()
        except Exception as error:
            if earlier is None:  # else it would hide the failure that caused it
                raise RunError(f"'{self.name}' failed in close: {_described(error)}") from error

    def advance(self, time: int, messages: Mapping[tuple[str, bool], Message]) -> None:
        """Take the sources' messages at `time` seconds into the run, and step if a step is due.

        `messages` is keyed by (source, whether it is the message of the tick before).
        """
        for feed in self.inputs.port_feeds:
            feed.receive(time, messages[feed.key])
        for feed, tape in self._taped_feeds:
            feed.receive(time, tape.messages[feed.steps_arrived(time)])
        if time == self._next_time and not self.is_led:
            self.step()

    def step(self, setpoint: Setpoint | None = None) -> None:
        """Take the next step. A device follows `setpoint` if one is given."""
        component: Any = self.component
        index = self.inputs.index = self.done
        clock = self.part.clock
        try:
            if setpoint is None:
                flows = component.step(index, self.inputs)
            else:
                flows = component.advance(index, self.inputs, setpoint)
            row = self._outputs.take(flows)
            for follower in self.followers:
                if follower.done != index + 1:
                    raise RunError(f"it must step '{follower.name}' once in each step.")
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, RunError | InputError) else _described(error)
            moment = iso(clock.start + index * clock.step)
            raise RunError(f"'{self.name}' failed in the step at {moment}: {cause}") from error
        self.message = self._outputs.message
        for name, total in self._price_sums.items():
            total += self.inputs[name]
        self.log(row)
        if self._tape:
            self._tape.append(self.message)
        self.done += 1
        self._next_time = self._next_time + clock.step if self.done < clock.steps else -1

    def outputs(self) -> dict[str, Array]:
        """Return its latest flows and the states after them."""
        return {port: self.output(port) for port in self._outputs.layout}

    def output(self, port: str) -> Array:
        return self._outputs.row[self._outputs.layout[port]]

    def mean_prices(self) -> dict[str, float]:
        """Return the mean so far of each input that a baseline run holds constant.

        For a relative price it is 1.
        """
        steps = max(1, self.done)
        means = {name: float(total.mean()) / steps for name, total in self._price_sums.items()}
        return means | dict.fromkeys(self._relative, 1.0)


class _Follower:
    """Implements `Follower` for a device's node."""

    def __init__(self, node: Node) -> None:
        self.name = node.name
        self._node = node

    @property
    def device(self) -> DeviceView:
        node = self._node
        assert isinstance(node.component, Device)
        node.inputs.index = node.done
        return node.component.view(node.done, node.inputs)

    def step(self, setpoint: Setpoint | None = None) -> Array:
        self._node.step(setpoint)
        return self._node.output("power").copy()


def _component(scenario: Scenario, part: Part, in_baseline: bool) -> Component:
    setting = Setting(
        name=part.name,
        count=part.count,
        clock=part.clock,
        seed=scenario.seed,
        input_units={name: wire.unit for name, wire in part.wires.items()},
        in_baseline=in_baseline,
        believed=part.believed,
    )
    try:
        return part.component(part.parameters, setting)
    except TypeError as error:
        remedy = "Put what `__init__` does in `setup(self)`."
        raise InputError(f"components.{part.name}: {error}. {remedy}") from error


def _wanted_ports(scenario: Scenario, part: Part) -> set[str]:
    """Return the part's outputs that some input takes."""
    wires = [wire for other in scenario.parts.values() for wire in other.wires.values()]
    return {str(link.port) for wire in wires for link in wire.links if link.source == part.name}


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
