"""The building's parameters and ports."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import (
    Balance,
    Band,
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
from cosim.control import for_blocks
from cosim_models.devices.building import physics
from cosim_models.devices.building.controls import Empc, Houses
from cosim_models.shared import house_controls
from cosim_models.shared.checks import BAND_OUT_OF_ORDER, require_real_room

_OFFICE_HOURS = {"daily": {"08:00": "700 W", "18:00": "0 W"}}
_DESIGN_ROOM, _DESIGN_GROUND = 20.0, 10.0  # degC
_CONDENSER_ABOVE_WATER, _EVAPORATOR_BELOW_SOURCE = 4.0, 4.0  # K at full load, about
_WATER_PER_RADIATOR = 896 / 3600 / 20  # kWh/K per kW, as in the default house
_LOOPS = {"temperature": physics.THERMOSTAT, "guarded_heat": physics.GUARDED_HEAT}


class Building(cosim.Device):
    """A house with a heat pump and radiators: one node for the zone and one for the heating water.

    The radiator gives radiator_power * (excess / radiator_excess) ^ radiator_exponent, and the COP
    is carnot_efficiency * Tcon / (Tcon - Teva). There is no cooling. The defaults are Energym's
    SimpleHouseRad.
    """

    class Parameters(cosim.Parameters):
        heat_capacity: PerMember = parameter(
            "10.22 MJ/K", "kWh/K", "Heat capacity of the zone (C).", gt=0
        )
        heat_loss: PerMember = parameter(
            "500 W/K", "kW/K", "Conductance to the outdoors (UA).", gt=0
        )
        solar_aperture: PerMember = parameter(
            "2.5 m^2", "m^2", "Solar gain per unit of irradiance.", ge=0
        )
        internal_gains: Schedule = parameter(
            _OFFICE_HOURS, "kW", "Heat from people and appliances.", ge=0
        )
        radiator_power: PerMember = parameter(
            "20 kW", "kW", "Nominal output of the radiators.", gt=0
        )
        radiator_excess: PerMember = parameter(
            "27 K", "delta_degC", "Mean water over zone at that output.", gt=0
        )
        radiator_exponent: PerMember = parameter(
            1.24, "1", "Exponent of the radiator law.", ge=1, le=2
        )
        radiator_capacity: PerMember = parameter(
            "896 kJ/K", "kWh/K", "Heat capacity of the water circuit.", gt=0
        )
        max_power: PerMember = parameter(
            "5 kW", "kW", "Electric power of the heat pump at full load.", gt=0
        )
        design_temperature: PerMember | None = parameter(
            None,
            "degC",
            "Size radiator_power, radiator_capacity and max_power, where not given, for this cold.",
            gt=-60,
            lt=15,
        )
        carnot_efficiency: PerMember = parameter(
            0.47518, "1", "COP over the Carnot COP.", gt=0, le=1
        )
        max_cop: PerMember = parameter(
            10, "1", "Ceiling on the COP at small temperature lifts.", ge=1
        )
        source: Literal["ground", "air"] = Field(
            "ground", description="Where the heat pump takes its heat."
        )
        min_temperature: Schedule = parameter(
            "20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100
        )
        max_temperature: Schedule = parameter(
            "24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100
        )
        initial_temperature: PerMember = parameter(
            "20 degC", "degC", "The zone at the start.", gt=-50, lt=100
        )
        initial_radiator_temperature: PerMember = parameter(
            "50 degC", "degC", "The water then.", gt=-50, lt=150
        )

        @model_validator(mode="after")
        def _band_in_order(self) -> Self:
            Band.require_order(self.min_temperature, self.max_temperature, BAND_OUT_OF_ORDER)
            require_real_room(self.heat_capacity, self.heat_loss)
            return self

        @model_validator(mode="after")
        def _sized(self) -> Self:
            if self.design_temperature is None:
                return self
            design_load = self.heat_loss * (_DESIGN_ROOM - self.design_temperature)
            given = self.model_fields_set
            radiators = self.radiator_power if "radiator_power" in given else design_load
            source = self.design_temperature if self.source == "air" else _DESIGN_GROUND
            condenser = _DESIGN_ROOM + self.radiator_excess + _CONDENSER_ABOVE_WATER
            cop = (
                self.carnot_efficiency
                * (condenser + 273.15)
                / (condenser - source + _EVAPORATOR_BELOW_SOURCE)
            )
            sizes = {
                "radiator_power": radiators,
                "radiator_capacity": radiators * _WATER_PER_RADIATOR,
                "max_power": design_load / cop,
            }
            vars(self).update({name: size for name, size in sizes.items() if name not in given})
            return self

    parameters: Parameters
    controllers = {
        "rule": house_controls.Rule,
        "pi": house_controls.Rule,
        "empc": Empc,
        "external": house_controls.External,
    }
    inputs = {
        "outdoor_temperature": Input("degC", "Outdoor air."),
        "irradiance": Input("kW/m^2", "Sunshine on the solar aperture.", default=0),
        "ground_temperature": Input("degC", "The source of a ground-source pump.", default=10),
    }
    outputs = {
        "power": Flow("kW", "Electric power of the heat pump."),
        "heat": Flow("kW", "Heat from the heat pump."),
        "gains": Flow("kW", "Solar and internal gains."),
        "loss": Flow("kW", "Heat lost to the outdoors."),
        "discomfort": Flow("delta_degC", "Distance outside the comfort band.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from a set-point.", violation=True),
        "temperature": State(
            "degC", "Zone temperature.", limits=("min_temperature", "max_temperature")
        ),
        "radiator_temperature": State("degC", "Mean temperature of the heating water."),
        "stored_heat": State("kWh", "Heat in zone and water, above 20 degC."),
        "stored_energy": State(
            "kWh", "That heat as electricity, at the COP of half load, 35 and 10 degC."
        ),
    }
    balance = Balance("stored_heat", inflows=("heat", "gains"), outflows=("loss",))

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        guarded = Input("kW", "Heat to make, as far as that keeps comfort within the step.")
        return {**house_controls.setpoints(parameters), "guarded_heat": guarded}

    def setup(self) -> None:
        p = self.parameters
        self.houses = self.prepared(Houses, p)
        self.known = self.prepared(Houses, self.believed)
        self.substeps = math.ceil(self.clock.hours / physics.SUBSTEP - 1e-9)
        self.nodes = np.zeros((3, self.count))
        self.temperature = self.nodes[physics.ZONE]
        self.radiator_temperature = self.nodes[physics.WATER]
        self.temperature[:] = p.initial_temperature
        self.radiator_temperature[:] = p.initial_radiator_temperature
        in_water = p.radiator_capacity * (self.radiator_temperature - 20)
        self.stored_heat = p.heat_capacity * (self.temperature - 20) + in_water
        self.rated_cop = physics.rated_cop(self.houses.records)

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat / self.rated_cop

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        houses, known, hours = self.houses, self.known, self.clock.hours
        irradiance = inputs["irradiance"]
        gains = houses.gains(index, irradiance)
        weather = (inputs["outdoor_temperature"], inputs[houses.source], gains)
        low_rows, high_rows = houses.band.rows_within(index, self.substeps)
        limits = (houses.band.lows, low_rows, houses.band.highs, high_rows)

        loop = _LOOPS.get(setpoint.signal, physics.MODULATION)
        command = setpoint.values
        rejected: PerMember | float = 0.0
        if loop == physics.MODULATION:
            command, rejected = house_controls.modulation(setpoint, self.parameters.max_power)
        unused = (command, command)
        tuning = (
            house_controls.tuning(setpoint, self.count) if loop == physics.THERMOSTAT else unused
        )
        known_gains = gains if known is houses else known.gains(index, irradiance)
        guard = (
            known.records,
            known_gains,
            *known.band.at(index),
            float(setpoint.options.get("margin", 0.2)),
        )
        out = np.empty((5, self.count))

        def advance(start: int, stop: int) -> None:
            physics.advance(
                start,
                stop,
                houses.records,
                self.nodes,
                weather,
                limits,
                loop,
                command,
                tuning,
                guard,
                hours,
                out,
            )

        for_blocks(self.count, advance)
        self.stored_heat = out[physics.STORED_HEAT]
        return {
            "power": out[physics.POWER],
            "heat": out[physics.HEAT],
            "gains": gains,
            "loss": out[physics.LOSS],
            "discomfort": out[physics.DISCOMFORT],
            "rejected_power": rejected,
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int, margin: float = 0.2
    ) -> PlanningModel:
        """Return the house as a store of degC that keeps `margin` K from the comfort limits."""
        houses = self.prepared(Houses, parameters)
        return houses.planning_model(self.nodes, index, inputs, stages, margin)
