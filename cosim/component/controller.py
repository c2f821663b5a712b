"""The class that a controller derives from, and what it sees of its device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.clock import Clock
from cosim.component import parameters
from cosim.component.base import Inputs
from cosim.component.ports import Input, Ports, State
from cosim.component.schedule import Schedule
from cosim.errors import InputError, suggest

if TYPE_CHECKING:
    from cosim.component.device import Device
    from cosim.control import PlanningModel, Setpoint

Array = NDArray[np.float64]


class DeviceView:
    """What a controller sees of its device: the present, the forecasts, and nothing later.

    `device["soc"]` is a state at the start of the step, or an input over it, for each member.
    A parameter's name gives its value now, also if it follows a schedule.

    Attributes:
        parameters: the device's, in the units they declare. They are what the controller
            believes: `control.model` can make them differ from the plant's.
        count: the number of members.
        clock: the device's time axis; `clock.hours` is the length of a step.
    """

    _inputs: Inputs
    _index = 0

    def __init__(self, device: "Device", ports: Ports) -> None:
        self.parameters = device.believed
        self.count = device.count
        self.clock = device.clock
        self._device = device
        self._states = {name for name, port in ports.outputs.items() if isinstance(port, State)}
        self._schedule_rows: dict[str, NDArray[np.int64]] = {}
        self._input_names = set(ports.inputs)
        self._lacks_price = "price" not in device.input_units
        self._readable = (
            self._input_names - self._states - ({"price"} if self._lacks_price else set())
        )

    def __getitem__(self, name: str) -> Array:
        if name in self._readable:
            return self._inputs[name]
        if name in self._states:
            values = np.array(self._device.measure(name), dtype=float)
            return values if values.ndim else np.full(self.count, values)
        if name in self._input_names or name not in type(self.parameters).model_fields:
            self._require_input(name, self._states)
            return self._inputs[name]
        value = getattr(self.parameters, name)
        if isinstance(value, Schedule):
            if name not in self._schedule_rows:
                self._schedule_rows[name] = value.rows(self.clock)
            value = value.values[self._schedule_rows[name][self._index]]
        if value is None:
            raise InputError(f"the device's parameter '{name}' is not set.")
        return np.full(self.count, value, dtype=float)

    def forecast(self, name: str, steps: int) -> Array:
        """Return what is known of an input over `steps` steps, this one first.

        The shape is (steps, 1) if all members share it, and else (steps, members).
        """
        if name not in self._readable:
            self._require_input(name, set())
        return self._inputs.forecast(name, steps)

    def planning_models(self, stages: int) -> "list[PlanningModel]":
        """Return all of the device's stores, such as a house's rooms and its tank."""
        return self._device.planning_models(self.parameters, self._index, self._inputs, stages)

    def joint_setpoint(self, setpoints: "Sequence[Setpoint]") -> "Setpoint":
        """Return one set-point from those of the `planning_models`, in their order."""
        return self._device.joint_setpoint(setpoints)

    def planning_model(self, stages: int, **options: Any) -> "PlanningModel":
        """Return the device as a store over the coming `stages` steps, by the believed parameters.

        `options` are the device's own, such as the `margin` in K that a building's plan keeps.
        """
        device = self._device
        return device.planning_model(self.parameters, self._index, self._inputs, stages, **options)

    def _require_input(self, name: str, states: set[str]) -> None:
        if name not in self._input_names:
            kind = "state or input" if states else "input"
            known = sorted(states | self._input_names)
            raise InputError(f"the device has no {kind} '{name}'. {suggest(name, known)}")
        if self._lacks_price and name == "price":
            raise InputError(
                "the controller reads `price`, which is not connected. Add it to `inputs`."
            )


class Controller:
    """Sets the set-point of a fleet of devices in each step. Write `act`.

    A scenario names it under a device's `control`, as `{type: night.py}`, with its parameters
    beside the type. Each run, and its baseline, gets a new instance, so it may keep state.

    Attributes:
        parameters: its validated `Parameters`, in the units they declare.
        device: what `act` is given. In `setup` it has its parameters and initial states.
        count, clock: the device's.
        rng: its own random stream.
        in_baseline: whether this is the baseline run, in which its prices are constant.

    What a subclass may declare:
        Parameters: as for a component.
        signal: what a plain array from `act` is, on a device that takes several kinds of set-point.
        inputs, outputs: ports to add to the device's. An output is a state, read from the
            controller's attribute of its name.
        needs: the device's inputs that must be connected.
        relative_price: True if scaling the price changes nothing. The baseline run can then use
            the price 1, where it otherwise uses the mean.

    Example:
        class Night(cosim.Controller):
            def act(self, index, device):
                price = device.forecast("price", 24)
                cheap = price[0] < price.mean(axis=0)
                return device.parameters.max_power * cheap
    """

    Parameters: ClassVar[Any] = parameters.Parameters
    signal: ClassVar[str | None] = None
    inputs: ClassVar[Mapping[str, Input]] = {}
    outputs: ClassVar[Mapping[str, State]] = {}
    needs: ClassVar[tuple[str, ...]] = ()
    relative_price: ClassVar[bool] = False

    parameters: Any
    device: DeviceView
    count: int
    clock: Clock
    rng: np.random.Generator
    in_baseline: bool

    @classmethod
    def ports(cls, parameters: Any, ports: Ports, setpoints: Mapping[str, Input]) -> Ports:
        """Return the device's ports under this controller. Override it where they depend on
        parameters.

        Args:
            parameters: the controller's.
            ports: the device's own.
            setpoints: the kinds of set-point that the device takes, by signal.
        """
        inputs = {**ports.inputs, **cls.inputs}
        for name in cls.needs:
            if name not in inputs:
                raise InputError(
                    f"the controller needs the input '{name}'. {suggest(name, inputs)}"
                )
            inputs[name] = replace(inputs[name], default=None)
        return Ports(inputs, {**ports.outputs, **cls.outputs})

    def setup(self) -> None:
        """Set the initial state."""

    def act(self, index: int, device: DeviceView) -> "ArrayLike | Setpoint":
        """Return each member's set-point for step `index`, as `control: {type: external}`
        takes it.
        """
        raise NotImplementedError(f"{type(self).__name__} must define act(self, index, device)")

    def observe(self, index: int, device: DeviceView) -> None:
        """Look at the device after step `index`, with its new states. Override this to learn."""
