"""The CHP plant's parameters and ports."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import (
    Band,
    Clock,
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
from cosim_models.devices.chp import physics
from cosim_models.devices.chp.controls import Empc, Rule
from cosim_models.shared.checks import SOC_OUT_OF_ORDER
from cosim_models.shared.events import Outages, downtime

_SLOT, _TICK = 900, 60  # seconds between decisions of the E-MPC, and between steps of the physics


class Chp(cosim.Device):
    """A combined heat and power plant that is either on or off.

    Connect its `heat` to a `hot_water_tank`, and the tank's `soc` and `capacity` back to it. Within
    a step the controller follows the tank from `heat_demand`; it learns of losses and random draws
    at the next step. Minimum times come before the tank's limits and an external set-point; only an
    outage cuts a run short. Fuel is not priced, because the heat must be made anyway, so at a
    constant price the E-MPC is heat-led. Ramps and the heat-to-power ratio default to those of
    Förderer and Schmeck 2019.
    """

    class Parameters(cosim.Parameters):
        electric_power: PerMember = parameter("6 kW", "kW", "Electricity made while running.", gt=0)
        heat_power: PerMember = parameter("6 kW", "kW", "Heat made while running.", gt=0)
        efficiency: PerMember = parameter(
            0.9, "1", "Electricity and heat over fuel.", gt=0, le=1.11
        )
        electric_ramp_time: PerMember = parameter(
            "0 s", "h", "From no electricity to all of it, and back.", ge=0
        )
        heat_ramp_time: PerMember = parameter(
            "2 min", "h", "From no heat to all of it, and back.", ge=0
        )
        min_on_time: PerMember = parameter("30 min", "h", "Shortest run.", ge=0)
        min_off_time: PerMember = parameter("30 min", "h", "Shortest pause.", ge=0)
        min_soc: Schedule = parameter(
            0.25, "1", "The tank's state of charge below which it runs.", ge=0, le=1
        )
        max_soc: Schedule = parameter(
            0.85, "1", "The tank's state of charge at which it stops.", ge=0, le=1
        )
        initially_on: bool = Field(
            False, description="Whether it runs at the start. It is free to switch then."
        )
        outages: Outages | None = Field(None, description="Random failures; {} takes the defaults.")

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            Band.require_order(self.min_soc, self.max_soc, SOC_OUT_OF_ORDER, gap=0.001)
            return self

    parameters: Parameters
    controllers = {"rule": Rule, "empc": Empc}
    held = ("tank_soc", "1")
    loops = ("outlook",)
    inputs = {
        "tank_soc": Input(
            "1", "State of charge of the tank that it heats. `rule` and `empc` need it.", default=0
        ),
        "tank_capacity": Input("kWh", "Capacity of that tank. They need it too.", default=0),
        "heat_demand": Input(
            "kW", "Heat expected to leave that tank. They need it too.", default=0
        ),
    }
    outputs = {
        "power": Flow("kW", "Power from the grid: negative, as the plant generates."),
        "heat": Flow("kW", "Heat made."),
        "fuel": Flow("kW", "Fuel burnt."),
        "starts": Flow("1/h", "Starts."),
        "outage": Flow("1", "Share of the step for which it was out of order."),
        "rejected_power": Flow(
            "kW", "How far it was from an external set-point, ramps aside.", violation=True
        ),
        "on": State("1", "1 if it is running, else 0."),
        "locked": State("h", "Time until its minimum on or off time lets it switch."),
        "stored_energy": State(
            "kWh", "Electricity that it can still make for its tank, beyond that at the start."
        ),
    }

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        text = "Power from the grid. It runs at minus half `electric_power` or below."
        return {"power": Input("kW", text, limits=(-parameters.electric_power, 0))}

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.on = np.full(self.count, float(p.initially_on))
        self.locked = np.zeros(self.count)
        self.stored_energy = np.zeros(self.count)
        self.status = physics.Status(
            self.on, self.locked, electric=self.on.copy(), heat=self.on.copy()
        )
        self.plant = physics.Plant(*(getattr(p, name) for name in physics.Plant._fields))
        self.slots = math.ceil(clock.step / _SLOT)
        self.ticks = self.slots * math.ceil(clock.step / self.slots / _TICK)
        self.downtime = downtime(p.outages, clock, self.count, self.rng)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        p, hours = self.parameters, self.clock.hours
        outlook = setpoint.options.get("outlook")
        capacity = inputs["tank_capacity"] if outlook is None else _tank_capacity(inputs)
        tank = physics.Tank(inputs["tank_soc"], capacity, inputs["heat_demand"])
        if index == 0:
            self.heat_at_start = tank.soc * capacity
        commanded = setpoint.values <= -p.electric_power / 2
        down = self.downtime.over(index, self.ticks) > 0.5
        electric, heat, running, starts = physics.advance(
            self.plant, self.status, tank, commanded, outlook, down, self.slots, hours
        )
        electric = electric / self.ticks * p.electric_power
        heat = heat / self.ticks * p.heat_power
        self.stored_energy = (
            (self.heat_at_start - tank.soc * capacity) * p.electric_power / p.heat_power
        )
        rejected = abs(setpoint.values + running / self.ticks * p.electric_power)
        return {
            "power": 0.0 - electric,
            "heat": heat,
            "fuel": (electric + heat) / p.efficiency,
            "starts": starts / hours,
            "outage": down.sum(axis=1) / self.ticks,
            "rejected_power": rejected if setpoint.firm else 0.0,
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the tank as a store of kWh of heat, as if the plant could run at any load."""
        p, hours = parameters, self.clock.hours
        capacity = _tank_capacity(inputs)
        low, high = self.prepared(_band, p).between(index, stages)
        return PlanningModel(
            stages=stages,
            hours=hours,
            level=inputs["tank_soc"] * capacity,
            drain=inputs.forecast("heat_demand", stages) * hours,
            lower=low * capacity,
            upper=high * capacity,
            widths=[p.heat_power * hours],
            energies=[-p.electric_power / p.heat_power],
            terminal_energy=-p.electric_power / p.heat_power,
            scale=1 / capacity,
        )


def _band(p: Chp.Parameters, clock: Clock) -> Band:
    return Band(p.min_soc, p.max_soc, clock)


def _tank_capacity(inputs: Inputs) -> PerMember:
    capacity = inputs["tank_capacity"]
    if capacity.min() <= 0:
        raise cosim.RunError(
            "the input `tank_capacity` must be positive. Connect it to the tank's `capacity`."
        )
    return capacity
