"""The class that a device derives from: physics that takes a set-point, with any controller."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import create_model

from cosim.clock import Clock
from cosim.component import parameters
from cosim.component.base import Component, Inputs, Setting
from cosim.component.control_key import control_field
from cosim.component.controller import Controller, DeviceView
from cosim.component.controllers import Empc, External, pi_of
from cosim.component.ports import Forecast, Input, Ports, Price, State
from cosim.control import PlanningModel, Setpoint
from cosim.errors import InputError, RunError, suggest

Prepared = TypeVar("Prepared")


class Device(Component):
    """A fleet that takes a set-point. Write `advance` and, for `empc` and `pi`, `planning_model`.

    It gets the key `control` and the input `price`. `control` takes `empc`, `pi`, `external`,
    the types in `controllers`, and any `Controller` of the user's.

    Attributes:
        control: the validated key `control`. Its `controller` is the class that it names.
        believed: the parameters as the controller knows them. See `control.model`.
        controller_rng: the random stream that the controller gets.

    What a subclass may declare, beside what a `Component` does:
        controllers: its own types of control, by name. The default is `rule` if that is among
            them, and else `empc`.
        held: the name and unit of what `pi` holds. By default the first state that has limits.
        loops: the signals that only its own controllers send, beside those of `setpoints`.
    """

    controllers: ClassVar[Mapping[str, type[Controller]]] = {}
    held: ClassVar[tuple[str, str] | None] = None
    loops: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **keys: Any) -> None:
        """Add the key `control` to the subclass's parameters."""
        super().__init_subclass__(**keys)
        if not hasattr(cls.Parameters, "model_validate"):
            return  # the registry explains this slip, with the file's name
        limited = [
            (name, port.unit) for name, port in cls.outputs.items() if getattr(port, "limits", None)
        ]
        controllers = {**cls.controllers}
        controllers.setdefault("empc", Empc)
        if held := cls.held or next(iter(limited), None):
            controllers.setdefault("pi", pi_of(*held))
        controllers.setdefault("external", External)
        cls.Parameters = create_model(
            cls.Parameters.__name__,  # this name picks the random streams of the parameters
            __base__=cls.Parameters,
            __module__=cls.__module__,
            __doc__=cls.Parameters.__doc__,
            control=control_field(controllers, "rule" if "rule" in controllers else "empc"),
        )

    def __init__(self, values: Any, setting: Setting) -> None:
        super().__init__(values, setting)
        self.control = values.control
        self.believed = values if setting.believed is None else setting.believed
        self.controller_rng = parameters.random_stream(setting.seed, setting.name, "control")
        self._controller_outputs = values.control.controller.outputs
        self._is_built_in = values.control.is_built_in
        self._prepared: dict[tuple[Any, int], tuple[Any, Any]] = {}

    # What a subclass writes

    @classmethod
    def setpoints(cls, parameters: Any) -> Mapping[str, Input]:
        """Return the kinds of set-point that it takes, by signal, the default first."""
        most = getattr(parameters, "max_power", None)
        limits = None if most is None else (0, most)
        return {"power": Input("kW", "Electric power to draw.", limits=limits)}

    @classmethod
    def own_ports(cls, parameters: Any) -> Ports:
        """Return the ports without the controller's. Override this where they depend
        on parameters.
        """
        return Ports(cls.inputs, cls.outputs)

    def advance(
        self, index: int, inputs: Inputs, setpoint: Setpoint
    ) -> Mapping[str, ArrayLike | Forecast]:
        """Follow the set-point over step `index`: update the states, and return every
        flow's mean.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define advance(self, index, inputs, setpoint)"
        )

    def planning_model(
        self, parameters: Any, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the device as a store over `stages` steps from step `index`.

        Take every parameter from the argument, not from `self`: it is what the controller believes.
        """
        raise InputError(
            f"{type(self).__name__} has no planning_model, which this control needs. Add one."
        )

    def planning_models(
        self, parameters: Any, index: int, inputs: Inputs, stages: int
    ) -> list[PlanningModel]:
        """Return all of its stores, for a site to plan. Override this if it has more than one."""
        return [self.planning_model(parameters, index, inputs, stages)]

    def joint_setpoint(self, setpoints: Sequence[Setpoint]) -> Setpoint:
        """Return one set-point from those of the `planning_models`, in their order."""
        return setpoints[0]

    def measure(self, name: str) -> ArrayLike:
        """Return a state as the controller sees it. Override this for a noisy sensor."""
        return self.state(name)

    def prepared(self, make: Callable[[Any, Clock], Prepared], parameters: Any) -> Prepared:
        """Return make(parameters, clock), which is worked out once for the plant and once for its
        model.
        """
        key = make, id(parameters)
        if key not in self._prepared:
            self._prepared[key] = make(parameters, self.clock), parameters
        return self._prepared[key][0]  # type: ignore[no-any-return]

    # What joins it to its controller

    @classmethod
    def ports(cls, parameters: Any) -> Ports:
        """Return the device's ports, with the input `price` and those of its controller."""
        control = parameters.control
        controller = control.controller
        own = cls.own_ports(parameters)
        setpoints = cls.setpoints(parameters)
        if controller.signal not in (None, *setpoints):
            hint = suggest(controller.signal, setpoints)
            raise InputError(f"{cls.__name__} takes no signal '{controller.signal}'. {hint}")
        inputs = {"price": Price(default=0, relative=controller.relative_price), **own.inputs}
        in_both = controller.outputs.keys() & own.outputs.keys()
        if in_both:
            name = min(in_both)
            raise InputError(
                f"both the device and its controller have an output '{name}'. Rename one."
            )
        if not all(isinstance(port, State) for port in controller.outputs.values()):
            raise InputError("declare a controller's outputs as State(unit).")
        ports: Ports = controller.ports(control, Ports(inputs, own.outputs), setpoints)
        # Any input may be forecast, since the device cannot know what its controller looks at.
        foreseen = {name: replace(port, forecast=True) for name, port in ports.inputs.items()}
        return Ports(foreseen, ports.outputs)

    @cached_property
    def controller(self) -> Controller:
        """The controller, which is set up on first use."""
        controller: Controller = self.control.controller()
        controller.parameters = self.control
        controller.device = self._view = DeviceView(self, self.ports(self.parameters))
        controller.count = self.count
        controller.clock = self.clock
        controller.rng = self.controller_rng
        controller.in_baseline = self.in_baseline
        controller.setup()
        signals = list(self.setpoints(self.parameters))
        self._signal = controller.signal or signals[0]
        self._signals = {*signals, *self.loops}
        return controller

    def state(self, name: str) -> ArrayLike:
        """Return the present value of a state, be it the device's or its controller's."""
        owner = self.controller if name in self._controller_outputs else self
        return getattr(owner, name)  # type: ignore[no-any-return]

    def step(self, index: int, inputs: Inputs) -> Mapping[str, ArrayLike | Forecast]:
        """Ask the controller for a set-point, follow it, and return the flows."""
        controller, view = self.controller, self._view
        view._index, view._inputs = index, inputs
        setpoint = controller.act(index, view)
        if type(setpoint) is not Setpoint or not self._is_built_in:
            setpoint = self._checked(setpoint)
        flows = self.advance(index, inputs, setpoint)  # type: ignore[arg-type]
        controller.observe(index, view)
        return flows

    def view(self, index: int, inputs: Inputs) -> DeviceView:
        """Return what a controller sees in step `index`."""
        view = self.controller.device
        view._index, view._inputs = index, inputs
        return view

    def _checked(self, given: Any) -> Setpoint:
        """Return what a controller gave as a set-point with a finite number for each member."""
        setpoint = (
            given if isinstance(given, Setpoint) else Setpoint(given, self._signal, firm=True)
        )
        who = f"the controller {type(self.controller).__name__}"
        if setpoint.signal not in self._signals:
            hint = suggest(setpoint.signal, self.setpoints(self.parameters))
            raise RunError(
                f"{who} sent the signal '{setpoint.signal}', which this device lacks. {hint}"
            )
        values = np.empty(self.count)
        try:
            values[:] = setpoint.values
        except (TypeError, ValueError):
            shown = getattr(setpoint.values, "shape", None) or repr(setpoint.values)[:60]
            raise RunError(
                f"{who} must return one number for each of the {self.count} members, not {shown}."
            ) from None
        finite = np.isfinite(values)
        if np.count_nonzero(finite) < self.count:
            member = int(finite.argmin())
            shown = (
                "nothing" if setpoint.values is None else f"{values[member]} for member {member}"
            )
            raise RunError(f"{who} returned {shown}. Return a number for each member.")
        return Setpoint(values, setpoint.signal, setpoint.firm, setpoint.options)
