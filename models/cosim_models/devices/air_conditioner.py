"""A reversible air conditioner and the room that it heats or cools."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import (
    DeviceView,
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
from cosim_models.shared.checks import require_real_room


def room(p: Any, outdoor: PerMember, low: PerMember, high: PerMember, hours: float) -> thermal.Node:
    """Return the room at this outdoor temperature, between the comfort limits `low` and `high`."""
    is_free = p.mode_rule == "free"
    return thermal.Node(
        capacity=p.heat_capacity,
        conductance=p.heat_loss,
        ambient=outdoor,
        max_heating=p.max_power * p.heating_cop * (is_free | (outdoor < high)),
        max_cooling=p.max_power * p.cooling_cop * (is_free | (outdoor > low)),
        heating_cop=p.heating_cop,
        cooling_cop=p.cooling_cop,
        hours=hours,
    )


class Rule(cosim.Controller):
    """A thermostat that heats near the lower limit, cools near the upper, and rests
    between them.
    """

    class Parameters(cosim.Parameters):
        margin: PerMember = parameter(
            "1 K", "delta_degC", "Distance to keep from both limits.", ge=0
        )

    relative_price = True

    def setup(self) -> None:
        self.band = thermal.band_of(self.device.parameters, self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        low, high = self.band.at(index)
        middle = (low + high) / 2
        node = room(device.parameters, device["outdoor_temperature"], low, high, self.clock.hours)
        now = device["temperature"]
        least = node.heat_to(now, np.minimum(low + self.parameters.margin, middle))
        most = node.heat_to(now, np.maximum(high - self.parameters.margin, middle))
        return Setpoint(np.minimum(np.maximum(least, 0), most), "heat")


class AirConditioner(thermal.ThermalAppliance):
    """A reversible air conditioner and the room that it heats or cools (Salgado-Bravo et al. 2023).

    heat_capacity * dT/dt = COP * power - heat_loss * (T - outdoor), with a negative COP when
    cooling. There are no solar or internal gains. The comfort limits override a set-point and a
    request. The defaults are plausible for a flat of 80 m^2, not measured.
    """

    class Parameters(thermal.Limits):
        max_power: PerMember = parameter("2 kW", "kW", "Electric power at full load.", gt=0)
        heat_capacity: PerMember = parameter("3 kWh/K", "kWh/K", "Heat capacity of the room.", gt=0)
        heat_loss: PerMember = parameter("150 W/K", "kW/K", "Conductance to the outdoors.", gt=0)
        heating_cop: PerMember = parameter(3.2, "1", "Heat supplied over electric power.", gt=0)
        cooling_cop: PerMember = parameter(2.8, "1", "Heat removed over electric power.", gt=0)
        min_temperature: Schedule = parameter(
            "20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100
        )
        max_temperature: Schedule = parameter(
            "24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100
        )
        initial_temperature: PerMember = parameter(
            "22 degC", "degC", "The room at the start.", gt=-50, lt=100
        )
        mode_rule: Literal["outdoor", "free"] = Field(
            "outdoor",
            description=(
                "outdoor: no heating when it is above the band outside, no cooling when below."
            ),
        )

        @model_validator(mode="after")
        def _a_real_room(self) -> Self:
            require_real_room(self.heat_capacity, self.heat_loss)
            return self

    parameters: Parameters
    controllers = {"rule": Rule}
    inputs = {
        "outdoor_temperature": Input("degC", "Outdoor air."),
        "mode": Input(
            "1",
            "For a set-point or request: 1 heats, -1 cools, 0 goes by the outdoor air.",
            default=0,
        ),
        **requests.INPUTS,
    }
    violation = "discomfort"
    outputs = thermal.OUTPUTS | {
        violation: thermal.OUTSIDE_LIMITS,
        "stored_energy": State(
            "kWh", "The room's warmth as electricity, or in warm weather its coolness."
        ),
    }

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        p = parameters
        heats = (-p.max_power * p.cooling_cop, p.max_power * p.heating_cop)
        return {
            "power": Input("kW", "The schedule: electric power to draw.", limits=(0, p.max_power)),
            "heat": Input("kW", "Heat to supply; negative to cool.", limits=heats),
        }

    def setup(self) -> None:
        super().setup()
        self.capacity = self.parameters.heat_capacity
        self.highest_limit = self.band.highs.max(axis=0)
        self.recent_outdoor = np.zeros(self.count)
        self.is_heating_season = np.ones(self.count, bool)

    @property
    def stored_energy(self) -> PerMember:
        p = self.parameters
        coolness = self.capacity * (self.highest_limit - self.temperature)
        return np.where(
            self.is_heating_season, self.stored_heat / p.heating_cop, coolness / p.cooling_cop
        )

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        outdoor = inputs["outdoor_temperature"]
        low, high = self.band.at(index)
        middle = (low + high) / 2
        self.recent_outdoor += (outdoor - self.recent_outdoor) / min(
            index + 1, self.clock.steps_per_day
        )
        self.is_heating_season = self.recent_outdoor < middle

        mode = inputs["mode"]
        mode = np.where(mode != 0, mode, middle - outdoor)
        node = room(self.parameters, outdoor, low, high, self.clock.hours)
        return self.follow(index, inputs, setpoint, node, mode)

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        band = self.prepared(thermal.band_of, parameters)
        outdoor = inputs.forecast("outdoor_temperature", stages)
        node = room(parameters, outdoor, *band.ahead(index, stages), self.clock.hours)
        return node.planning_model(self.undisturbed, *band.between(index, stages), stages)
