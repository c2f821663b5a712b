"""A house with a heat pump and radiators."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Balance, Flow, Input, Inputs, PerMember, Ports, Price, Schedule, State, parameter
from cosim.control.threads import for_blocks
from cosim_models import _controls
from cosim_models._building import plant
from cosim_models._building.empc import excess_shares, plan_heat
from cosim_models._controls import require_real_room

_OFFICE_HOURS = {"daily": {"08:00": "700 W", "18:00": "0 W"}}
_DESIGN_ROOM, _DESIGN_GROUND = 20.0, 10.0  # degC
_CONDENSER_ABOVE_WATER, _EVAPORATOR_BELOW_SOURCE = 4.0, 4.0  # K at full load, about
_WATER_PER_RADIATOR = 896 / 3600 / 20  # kWh/K per kW, as in the default house
_SETPOINTS = {
    "modulation": Input("1", "Share of max_power to draw."),
    "power": Input("kW", "Electric power to draw."),
    "temperature": Input("degC", "Zone temperature for the PI controller to hold."),
}


class _Thermostat(cosim.Parameters):
    gain: PerMember = parameter("0.4 / K", "1/delta_degC", "Share of max_power per kelvin of error.", gt=0)
    integral_time: PerMember = parameter("2h", "h", "Integral time of the PI controller.", gt=0)


class Rule(_Thermostat):
    """A PI thermostat."""

    type: Literal["rule", "pi"]
    setpoint: Schedule | None = parameter(None, "degC", "Default: 1 K above the minimum, or mid-band if lower.")


class Empc(_controls.Empc):
    """Economic model predictive control, with a guard that keeps comfort within each step."""

    margin: float = parameter("0.2 K", "delta_degC", "Distance that the plan keeps from the comfort limits.", ge=0)


class External(_Thermostat, _controls.External):
    """Another component or a series drives the `setpoint` input."""

    signal: Literal["modulation", "power", "temperature"] = Field("modulation", description="What it sets.")

    def port(self, max_power: PerMember, low: Schedule, high: Schedule) -> Input:
        """Return the `setpoint` input, whose limits are the pump's range or the comfort band."""
        band = (low.values.min(axis=0), high.values.max(axis=0))
        limits: Any = {"modulation": (0, 1), "power": (0, max_power), "temperature": band}
        return replace(_SETPOINTS[self.signal], limits=limits[self.signal])


class Building(cosim.Component):
    """A house with a heat pump and radiators: one node for the zone and one for the heating water.

    The radiator gives radiator_power * (excess / radiator_excess) ^ radiator_exponent, and the COP is
    carnot_efficiency * Tcon / (Tcon - Teva). There is no cooling. The defaults are Energym's SimpleHouseRad.
    """

    class Parameters(cosim.Parameters):
        heat_capacity: PerMember = parameter("10.22 MJ/K", "kWh/K", "Heat capacity of the zone (C).", gt=0)
        heat_loss: PerMember = parameter("500 W/K", "kW/K", "Conductance to the outdoors (UA).", gt=0)
        solar_aperture: PerMember = parameter("2.5 m^2", "m^2", "Solar gain per unit of irradiance.", ge=0)
        internal_gains: Schedule = parameter(_OFFICE_HOURS, "kW", "Heat from people and appliances.", ge=0)
        radiator_power: PerMember = parameter("20 kW", "kW", "Nominal output of the radiators.", gt=0)
        radiator_excess: PerMember = parameter("27 K", "delta_degC", "Mean water over zone at that output.", gt=0)
        radiator_exponent: PerMember = parameter(1.24, "1", "Exponent of the radiator law.", ge=1, le=2)
        radiator_capacity: PerMember = parameter("896 kJ/K", "kWh/K", "Heat capacity of the water circuit.", gt=0)
        max_power: PerMember = parameter("5 kW", "kW", "Electric power of the heat pump at full load.", gt=0)
        design_temperature: PerMember | None = parameter(
            None,
            "degC",
            "Size radiator_power, radiator_capacity and max_power, where not given, for this cold.",
            gt=-60,
            lt=15,
        )
        carnot_efficiency: PerMember = parameter(0.47518, "1", "COP over the Carnot COP.", gt=0, le=1)
        max_cop: PerMember = parameter(10, "1", "Ceiling on the COP at small temperature lifts.", ge=1)
        source: Literal["ground", "air"] = Field("ground", description="Where the heat pump takes its heat.")
        min_temperature: Schedule = parameter("20 degC", "degC", "Lower comfort limit.", gt=-50, lt=100)
        max_temperature: Schedule = parameter("24 degC", "degC", "Upper comfort limit.", gt=-50, lt=100)
        initial_temperature: PerMember = parameter("20 degC", "degC", "The zone at the start.", gt=-50, lt=100)
        initial_radiator_temperature: PerMember = parameter("50 degC", "degC", "The water then.", gt=-50, lt=150)
        control: Rule | Empc | External = Field({"type": "rule"}, discriminator="type")  # type: ignore[assignment]

        @model_validator(mode="after")
        def _band_in_order(self) -> Self:
            if self.min_temperature.exceeds(self.max_temperature):
                raise cosim.InputError("`min_temperature` is above `max_temperature`. Widen the comfort band.")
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
            cop = self.carnot_efficiency * (condenser + 273.15) / (condenser - source + _EVAPORATOR_BELOW_SOURCE)
            sizes = {
                "radiator_power": radiators,
                "radiator_capacity": radiators * _WATER_PER_RADIATOR,
                "max_power": design_load / cop,
            }
            vars(self).update({name: size for name, size in sizes.items() if name not in given})
            return self

    parameters: Parameters
    outputs = {
        "power": Flow("kW", "Electric power of the heat pump."),
        "heat": Flow("kW", "Heat from the heat pump."),
        "gains": Flow("kW", "Solar and internal gains."),
        "loss": Flow("kW", "Heat lost to the outdoors."),
        "discomfort": Flow("delta_degC", "Distance outside the comfort band.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from an external set-point.", violation=True),
        "temperature": State("degC", "Zone temperature.", limits=("min_temperature", "max_temperature")),
        "radiator_temperature": State("degC", "Mean temperature of the heating water."),
        "stored_heat": State("kWh", "Heat in zone and water, above 20 degC."),
        "stored_energy": State("kWh", "That heat as electricity, at the COP of half load, 35 and 10 degC."),
    }
    balance = Balance("stored_heat", inflows=("heat", "gains"), outflows=("loss",))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        inputs = {
            "outdoor_temperature": Input("degC", "Outdoor air.", forecast=True),
            "irradiance": Input("kW/m^2", "Sunshine on the solar aperture.", default=0, forecast=True),
            "ground_temperature": Input("degC", "The source of a ground-source pump.", default=10, forecast=True),
            "price": Price(default=None if parameters.control.type == "empc" else 0, relative=True),
        }
        if isinstance(parameters.control, External):
            band = (parameters.min_temperature, parameters.max_temperature)
            inputs["setpoint"] = parameters.control.port(parameters.max_power, *band)
        return Ports(inputs, cls.outputs)

    def setup(self) -> None:
        p, control = self.parameters, self.parameters.control
        tuning = (1.0, 1.0) if isinstance(control, Empc) else (control.gain, control.integral_time)
        columns = (
            *(p.heat_capacity, p.radiator_capacity, p.heat_loss, p.max_power, p.carnot_efficiency, p.max_cop),
            *(p.radiator_power, p.radiator_excess, p.radiator_exponent, *tuning, 1 / p.max_power, 1 / p.max_cop),
        )
        self.houses = np.empty(self.count, plant.HOUSE)
        for name, column in zip(plant.HOUSE.names or (), columns, strict=True):
            self.houses[name] = column
        self.nodes = np.array([p.initial_temperature, p.initial_radiator_temperature, np.zeros(self.count)])
        self.temperature, self.radiator_temperature = self.nodes[:2]
        self.source = "outdoor_temperature" if p.source == "air" else "ground_temperature"
        self.stages = self.clock.steps_in(control.horizon) if isinstance(control, Empc) else 0
        gains, gain_rows = p.internal_gains.means(self.clock, self.stages)
        band_rows = [limit.rows(self.clock, self.stages) for limit in (p.min_temperature, p.max_temperature)]
        self.tables = (p.min_temperature.values, p.max_temperature.values, gains)
        self.rows = np.array([*band_rows, gain_rows])
        if isinstance(control, Rule) and control.setpoint is not None:
            self.setpoint_rows = control.setpoint.rows(self.clock)
        self.excess_shares = excess_shares(p.radiator_exponent) if isinstance(control, Empc) else None
        substeps = int(np.ceil(self.clock.hours / plant.SUBSTEP - 1e-9))
        self.min_rows = p.min_temperature.rows_within(self.clock, substeps)
        self.max_rows = p.max_temperature.rows_within(self.clock, substeps)
        self.rated_cop = plant.rated_cop(self.houses)
        self.stored_heat = p.heat_capacity * (self.nodes[0] - 20) + p.radiator_capacity * (self.nodes[1] - 20)

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat / self.rated_cop

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        p, hours = self.parameters, self.clock.hours
        minima, maxima, internal = self.tables
        rows = self.rows[:, index].tolist()
        low, high = minima[rows[0]], maxima[rows[1]]
        gains = internal[rows[2]] + p.solar_aperture * inputs["irradiance"]
        weather = (inputs["outdoor_temperature"], inputs[self.source], gains)
        mode, command = self._command(index, inputs, low, high)
        means, rejected = np.empty((5, self.count)), np.zeros(self.count)
        if mode == plant.MODULATION:
            wanted, command = command, np.minimum(np.maximum(command, 0.0), 1.0)
            rejected = abs(wanted - command) * p.max_power
        margin, outlook = (p.control.margin, self._outlook(index, inputs)) if p.control.type == "empc" else (0.0, ())
        limits = (minima, self.min_rows[index].copy(), maxima, self.max_rows[index].copy())

        def advance(start: int, stop: int) -> None:
            fleet = (start, stop, self.houses, self.nodes)
            if outlook:
                plan_heat(*fleet, *outlook, margin, hours, command)
            plant.advance(*fleet, mode, command, weather, (low, high), limits, margin, hours, means)

        for_blocks(self.count, advance)
        self.stored_heat = means[4]
        flows = {"power": means[0], "heat": means[1], "gains": gains, "loss": means[2]}
        return flows | {"discomfort": means[3], "rejected_power": rejected}

    def _command(self, index: int, inputs: Inputs, low: PerMember, high: PerMember) -> tuple[int, PerMember]:
        """Return the plant's mode and its command, which for the E-MPC is an array for the plan to fill."""
        p, control = self.parameters, self.parameters.control
        if control.type == "empc":
            return plant.HEAT_PLAN, np.empty(self.count)
        if control.type == "external":
            if control.signal == "temperature":
                return plant.THERMOSTAT, inputs["setpoint"]
            return plant.MODULATION, inputs["setpoint"] / (p.max_power if control.signal == "power" else 1)
        if control.setpoint is None:
            return plant.THERMOSTAT, np.minimum(low + 1, (low + high) / 2)
        return plant.THERMOSTAT, control.setpoint.values[self.setpoint_rows[index]]

    def _outlook(self, index: int, inputs: Inputs) -> tuple[Any, ...]:
        """Return what `plan_heat` needs to know of the horizon."""
        names = ("price", "outdoor_temperature", self.source, "irradiance")
        price, outdoor, source, sun = [inputs.forecast(name, self.stages) for name in names]
        rows = self.rows[:, index : index + self.stages + 1].copy()
        return price, (outdoor, source, sun), self.parameters.solar_aperture, self.excess_shares, self.tables, rows
