"""The controllers that work on every device: `empc`, `pi` and `external`."""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.component import parameters
from cosim.component.controller import Controller, DeviceView
from cosim.component.parameters import PerMember, parameter
from cosim.component.ports import Input, Ports
from cosim.component.schedule import Schedule
from cosim.control import PlanningModel, Setpoint

Array = NDArray[np.float64]


class Empc(Controller):
    """Economic model predictive control: the cheapest plan over a horizon, made again
    every step.
    """

    class Parameters(parameters.Parameters):
        horizon: float = parameter("24h", "h", "How far ahead the controller plans.", gt=0, le=744)

    needs: ClassVar[tuple[str, ...]] = ("price",)
    relative_price = True

    def setup(self) -> None:
        """Work out `stages`, the horizon in steps."""
        self.stages = self.clock.steps_in(self.parameters.horizon)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        """Return the set-point for the first stage of the planning model's cheapest plan."""
        model = device.planning_model(self.stages)
        price = device.forecast("price", self.stages)
        return model.setpoint(model.first_charge(price))


class External(Controller):
    """Another component or a series drives the `setpoint` input."""

    relative_price = True

    @classmethod
    def ports(cls, parameters: Any, ports: Ports, setpoints: Mapping[str, Input]) -> Ports:
        """Add the input `setpoint`, in the unit of the device's signal."""
        signal = getattr(parameters, "signal", next(iter(setpoints)))
        return Ports({**ports.inputs, "setpoint": setpoints[signal]}, ports.outputs)

    def act(self, index: int, device: DeviceView) -> Array | Setpoint:
        """Return the input `setpoint`."""
        return device["setpoint"]


class Pi(Controller):
    """A PI controller that holds the device's state at a set-point, on top of what its model says
    that takes.
    """

    state: str
    relative_price = True

    def setup(self) -> None:
        self.integral = np.zeros(self.count)
        if self.parameters.setpoint is not None:
            self.rows = self.parameters.setpoint.rows(self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        hours = self.clock.hours
        model = device.planning_model(1).expanded()
        error = self._error(index, device, model)
        retention, drain = np.asarray(model.retention)[0], np.asarray(model.drain)[0]
        holding = drain + (1 - retention) * model.level
        most = np.asarray(model.widths).sum(axis=0)[0]
        gain = min(0.5, hours)
        if self.parameters.gain is not None:
            gain = self.parameters.gain * most * np.abs(model.scale)

        wanted = holding + gain * error + self.integral
        charge = np.clip(wanted, 0, most)
        winds_up = (wanted - charge) * error > 0
        integral_time = np.maximum(self.parameters.integral_time, 4 * hours)
        self.integral += np.where(winds_up, 0, gain * error * hours / integral_time)
        return model.setpoint(charge)

    def _error(self, index: int, device: DeviceView, model: PlanningModel) -> Array:
        """Return how far the level is below its target."""
        if self.parameters.setpoint is None:
            middle = (np.asarray(model.lower)[0] + np.asarray(model.upper)[0]) / 2
            return np.asarray(middle - model.level)
        target = self.parameters.setpoint.values[self.rows[index]]
        return np.asarray((target - device[self.state]) / model.scale)


@cache
def pi_of(held: str, unit: str) -> type[Controller]:
    """Return the PI controller of the state or input `held`, which is in `unit`."""
    is_a_temperature = units.compatible(unit, "K")
    per_unit = (
        "1" if unit == "1" else f"1/{units.DIFFERENCE}" if is_a_temperature else f"1/({unit})"
    )

    class Parameters(parameters.Parameters):
        setpoint: Schedule | None = parameter(
            None, unit, f"The `{held}` to hold. Default: midway between its limits."
        )
        gain: PerMember | None = parameter(
            None,
            per_unit,
            "Share of the full range per unit of error. Default: half the error in a step.",
            gt=0,
        )
        integral_time: PerMember = parameter(
            "4h", "h", "Integral time; at least four steps are used.", gt=0
        )

    return type("Pi", (Pi,), {"Parameters": Parameters, "state": held, "__doc__": Pi.__doc__})
