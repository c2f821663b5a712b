"""An electric water heater with a fully mixed tank."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import cosim
from cosim import (
    Band,
    Clock,
    DeviceView,
    Flow,
    Input,
    Inputs,
    PerMember,
    PlanningModel,
    Schedule,
    Setpoint,
    State,
    parameter,
)
from cosim_models.shared import requests
from cosim_models.shared import thermal_appliance as thermal

_KWH_PER_LITRE_AND_KELVIN = 4.186 / 3600
_SYNTHETIC_DAY = {
    "daily": {"06:00": "25 L/h", "08:00": "4 L/h", "18:00": "14 L/h", "22:00": "1 L/h"}
}


def tank(p: Any, draw: PerMember, hours: float) -> thermal.Node:
    """Return the tank while `draw` L/h leave it. The cold water acts as one more conductance."""
    if np.count_nonzero(draw < 0):
        raise cosim.RunError(
            f"the hot-water draw is negative ({draw.min():g} L/h). Correct the data."
        )
    flushing = _KWH_PER_LITRE_AND_KELVIN * draw
    conductance = p.heat_loss + flushing
    return thermal.Node(
        capacity=_KWH_PER_LITRE_AND_KELVIN * p.volume,
        conductance=conductance,
        ambient=(p.heat_loss * p.room_temperature + flushing * p.inlet_temperature) / conductance,
        max_heating=p.max_power,
        hours=hours,
    )


class TypicalDraw:
    """The parameter `typical_draw`, as a mean over each step of the quarter hours in it."""

    def __init__(self, p: Any, clock: Clock) -> None:
        most = max(1, clock.step // 900)
        self._parts = next(parts for parts in range(most, 0, -1) if clock.step % parts == 0)
        self._fine = clock.with_step(clock.step // self._parts)
        self._schedule = p.typical_draw
        self._rows = np.zeros((0, self._parts), np.int64)

    def over(self, index: int, steps: int) -> PerMember:
        if index + steps > len(self._rows):
            self._rows = self._schedule.rows(self._fine, steps * self._parts).reshape(
                -1, self._parts
            )
        draws = self._schedule.values.take(self._rows[index : index + steps], axis=0)
        return np.asarray(draws.sum(axis=1) / self._parts)


class Rule(cosim.Controller):
    """A thermostat."""

    class Parameters(cosim.Parameters):
        setpoint: Schedule | None = parameter(None, "degC", "Default: midway between the limits.")

    relative_price = True

    def setup(self) -> None:
        p, setpoint = self.device.parameters, self.parameters.setpoint
        self.band = Band(setpoint or p.min_temperature, setpoint or p.max_temperature, self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        low, high = self.band.at(index)
        return Setpoint((low + high) / 2, "temperature")


class WaterHeater(thermal.ThermalAppliance):
    """An electric water heater with a fully mixed tank (Salgado-Bravo et al. 2023).

    rho c volume * dT/dt = power - heat_loss * (T - room) - rho c draw * (T - inlet). The
    temperature limits override a set-point and a request. When a draw takes the water below
    `min_temperature` all the same, the heater runs at full power until it is back: emergency
    heating.
    """

    class Parameters(thermal.Limits):
        max_power: PerMember = parameter("2.2 kW", "kW", "Power of the heating element.", gt=0)
        volume: PerMember = parameter("120 L", "L", "Volume of the tank.", gt=0)
        heat_loss: PerMember = parameter("1.5 W/K", "kW/K", "Conductance to the room.", gt=0)
        room_temperature: PerMember = parameter(
            "20 degC", "degC", "The air around the tank.", gt=-50, lt=100
        )
        inlet_temperature: PerMember = parameter(
            "15 degC", "degC", "Cold water from the mains.", gt=-50, lt=100
        )
        min_temperature: Schedule = parameter(
            "45 degC", "degC", "Lower limit of the water.", gt=-50, lt=100
        )
        max_temperature: Schedule = parameter(
            "70 degC", "degC", "Upper limit of the water.", gt=-50, lt=100
        )
        initial_temperature: PerMember = parameter(
            "60 degC", "degC", "The water at the start.", gt=-50, lt=100
        )
        typical_draw: Schedule = parameter(
            _SYNTHETIC_DAY, "L/h", "Synthetic use if `draw` is not connected.", ge=0
        )

    parameters: Parameters
    controllers = {"rule": Rule}
    loops = ("heat",)
    inputs = {
        "draw": Input("L/h", "Hot water drawn. Unconnected, it is `typical_draw`.", default=0),
        **requests.INPUTS,
    }
    violation = "temperature_violation"
    outputs = thermal.OUTPUTS | {
        violation: thermal.OUTSIDE_LIMITS,
        "emergency_power": Flow("kW", "Power in a step that ends below min_temperature."),
        "stored_energy": State("kWh", "The stored heat as electricity."),
    }

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return {
            "power": Input(
                "kW", "The schedule: electric power to draw.", limits=(0, parameters.max_power)
            ),
            "temperature": Input("degC", "The temperature at which to end the step."),
        }

    def setup(self) -> None:
        super().setup()
        self.capacity = _KWH_PER_LITRE_AND_KELVIN * self.parameters.volume
        self.heating_mode = np.ones(self.count)

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        draw = self._draws(self.parameters, index, inputs, 1)[0]
        node = tank(self.parameters, draw, self.clock.hours)
        if setpoint.signal == "temperature":
            setpoint = Setpoint(node.heat_to(self.undisturbed, setpoint.values), "heat")
        flows = self.follow(index, inputs, setpoint, node, self.heating_mode)
        ends_cold = self.temperature < self.band.at(index)[0] - 1e-9
        return flows | {"emergency_power": flows["power"] * ends_cold}

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        node = tank(parameters, self._draws(parameters, index, inputs, stages), self.clock.hours)
        low, high = self.prepared(thermal.band_of, parameters).between(index, stages)
        return node.planning_model(self.undisturbed, low, high, stages)

    def _draws(self, parameters: Parameters, index: int, inputs: Inputs, steps: int) -> PerMember:
        if "draw" in self.input_units:
            return inputs.forecast("draw", steps)
        return self.prepared(TypicalDraw, parameters).over(index, steps)
