"""A reversible air conditioner and the room that it heats or cools."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Input, Inputs, PerMember, Ports, State, parameter
from cosim_models._controls import Empc, External, require_real_room
from cosim_models.appliances import thermal
from cosim_models.appliances.requests import control_inputs


class Rule(cosim.Parameters):
    """A thermostat that heats near the lower limit, cools near the upper, and rests between them."""

    type: Literal["rule"]
    margin: PerMember = parameter("1 K", "delta_degC", "Distance to keep from both limits.", ge=0)


class AirConditioner(thermal.ThermalAppliance):
    """A reversible air conditioner and the room that it heats or cools (Salgado-Bravo et al. 2023).

    heat_capacity * dT/dt = COP * power - heat_loss * (T - outdoor), with a negative COP when cooling. There
    are no solar or internal gains. The comfort limits override a set-point and a request. The defaults
    are plausible for a flat of 80 m^2, not measured.
    """

    class Parameters(thermal.Limits):
        max_power: PerMember = parameter("2 kW", "kW", "Electric power at full load.", gt=0)
        heat_capacity: PerMember = parameter("3 kWh/K", "kWh/K", "Heat capacity of the room.", gt=0)
        heat_loss: PerMember = parameter("150 W/K", "kW/K", "Conductance to the outdoors.", gt=0)
        heating_cop: PerMember = parameter(3.2, "1", "Heat supplied over electric power.", gt=0)
        cooling_cop: PerMember = parameter(2.8, "1", "Heat removed over electric power.", gt=0)
        min_temperature: PerMember = parameter("20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100)
        max_temperature: PerMember = parameter("24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100)
        initial_temperature: PerMember = parameter("22 degC", "degC", "The room at the start.", gt=-50, lt=100)
        mode_rule: Literal["outdoor", "free"] = Field(
            "outdoor", description="outdoor: no heating when it is above the band outside, no cooling when below."
        )
        control: Rule | Empc | External = Field({"type": "rule"}, discriminator="type")  # type: ignore[assignment]

        @model_validator(mode="after")
        def _a_real_room(self) -> Self:
            require_real_room(self.heat_capacity, self.heat_loss)
            return self

    parameters: Parameters
    violation = "discomfort"
    outputs = thermal.OUTPUTS | {
        violation: thermal.OUTSIDE_LIMITS,
        "stored_energy": State("kWh", "The room's warmth as electricity, or in warm weather its coolness."),
    }

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        inputs = {
            "outdoor_temperature": Input("degC", "Outdoor air.", forecast=True),
            "mode": Input("1", "For a set-point or request: 1 heats, -1 cools, 0 goes by the outdoor air.", default=0),
        }
        return Ports(inputs | control_inputs(parameters.control.type, parameters.max_power), cls.outputs)

    def setup(self) -> None:
        super().setup()
        p = self.parameters
        self.capacity, self.heating_cop, self.cooling_cop = p.heat_capacity, p.heating_cop, p.cooling_cop
        self.middle = (p.min_temperature + p.max_temperature) / 2
        self.recent_outdoor = np.full(self.count, -np.inf)

    @property
    def stored_energy(self) -> PerMember:
        p = self.parameters
        coolness = self.capacity * (p.max_temperature - self.temperature) / p.cooling_cop
        return np.where(self.recent_outdoor < self.middle, self.stored_heat / p.heating_cop, coolness)

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        p, control, outdoor = self.parameters, self.parameters.control, inputs["outdoor_temperature"]
        weight = 1 / min(index + 1, self.clock.steps_per_day)
        self.recent_outdoor = outdoor if index == 0 else self.recent_outdoor + weight * (outdoor - self.recent_outdoor)
        room, mode = self._room(outdoor), np.sign(inputs["mode"])
        mode = np.where(mode != 0, mode, np.where(outdoor < self.middle, 1.0, -1.0))
        if isinstance(control, External):
            wanted = np.maximum(inputs["setpoint"], 0) * np.where(mode > 0, p.heating_cop, -p.cooling_cop)
        elif isinstance(control, Empc):
            stages = self.clock.steps_in(control.horizon)
            future = self._room(inputs.forecast("outdoor_temperature", stages))
            wanted = self.cheapest_heat(inputs.forecast("price", stages), future)
        else:
            least = room.heat_to(self.undisturbed, np.minimum(p.min_temperature + control.margin, self.middle))
            most = room.heat_to(self.undisturbed, np.maximum(p.max_temperature - control.margin, self.middle))
            wanted = np.minimum(np.maximum(least, 0), most)
        return self.advance(room, wanted, mode, inputs)

    def _room(self, outdoor: PerMember) -> thermal.Node:
        p, free = self.parameters, self.parameters.mode_rule == "free"
        heating = p.max_power * p.heating_cop * (free | (outdoor < p.max_temperature))
        cooling = p.max_power * p.cooling_cop * (free | (outdoor > p.min_temperature))
        return self.node(p.heat_loss, outdoor, heating, cooling)
