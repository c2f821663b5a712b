"""The water tower's parameters and ports."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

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
from cosim_models.devices.water_tower import physics
from cosim_models.devices.water_tower.controls import PumpCurve, Rule, pump_limits


class WaterTower(cosim.Device):
    """An elevated reservoir and the pump that fills it.

    Pump power is rho g q (static_head + friction_head (q / max_flow)^2) / efficiency. The reservoir
    floats on the main: its water turns over only while demand exceeds the pump's flow. The E-MPC
    holds the pump back in the dearest steps of each day until `min_turnover` is met; level limits
    come first. The defaults follow the scale of Junker et al. 2020: 64 kW, and 3.5 hours to fill.
    """

    class Parameters(cosim.Parameters):
        volume: PerMember = parameter("1750 m^3", "m^3", "Volume of the reservoir.", gt=0)
        max_flow: PerMember = parameter("500 m^3/h", "m^3/h", "The pump's greatest flow.", gt=0)
        static_head: PerMember = parameter("25 m", "m", "Height to the mean water level.", gt=0)
        friction_head: PerMember = parameter(
            "10 m", "m", "Friction loss at the greatest flow.", ge=0
        )
        efficiency: PerMember = parameter(0.75, "1", "Hydraulic over electric power.", gt=0, le=1)
        min_level: Schedule = parameter(
            0.2, "1", "Lowest level to keep, as a share of the volume.", ge=0, le=1
        )
        max_level: Schedule = parameter(0.95, "1", "Highest level to keep.", ge=0, le=1)
        initial_level: PerMember = parameter(0.5, "1", "Level at the start.", ge=0, le=1)
        min_turnover: PerMember = parameter(
            "0.2 / d", "1/d", "Share of the volume to renew each day.", ge=0
        )

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            message = "`min_level` must be below `max_level`."
            Band.require_order(self.min_level, self.max_level, message, gap=0.001)
            return self

    parameters: Parameters
    controllers = {"rule": Rule}
    loops = ("level_switch",)
    inputs = {"demand": Input("m^3/h", "Water drawn by the town.")}
    outputs = {
        "power": Flow("kW", "Electric power of the pump."),
        "flow": Flow("m^3/h", "Water pumped."),
        "supply": Flow("m^3/h", "Water delivered."),
        "spill": Flow("m^3/h", "Overflow from a full reservoir.", violation=True),
        "unmet_demand": Flow(
            "m^3/h", "Demand that an empty reservoir left unserved.", violation=True
        ),
        "level_violation": Flow("1", "Mean distance outside the level limits.", violation=True),
        "turnover_shortfall": Flow(
            "m^3/h", "A whole day's missing turnover, booked on its last step.", violation=True
        ),
        "rejected_flow": Flow("m^3/h", "How far the flow was from a set-point.", violation=True),
        "level": State(
            "1", "Share of the volume that is filled.", limits=("min_level", "max_level")
        ),
        "water": State("m^3", "Water in the reservoir."),
        "stored_energy": State(
            "kWh", "Electricity that lifting the stored water takes, without friction."
        ),
    }
    balance = Balance("water", inflows=("flow",), outflows=("supply", "spill"))

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return {"flow": Input("m^3/h", "Flow to pump.", limits=(0, parameters.max_flow))}

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.towers = physics.Towers(p, clock)
        self.water = p.initial_level * p.volume
        self.pumping = np.zeros(self.count, bool)
        self.steps_left = clock.steps_left_in_day(1)
        starts_at_midnight = clock.wall()[0] % 86400 < clock.step
        # A part of a day is not judged.
        self.turnover_due = self.towers.turnover * starts_at_midnight

    @property
    def level(self) -> PerMember:
        return self.water / self.parameters.volume

    @property
    def stored_energy(self) -> PerMember:
        return self.water * self.towers.lift

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        demand = inputs["demand"]
        if np.count_nonzero(demand < 0):
            raise cosim.RunError(
                f"the water demand is negative ({demand.min():g} m^3/h). Correct the data."
            )
        band = self.towers.band
        switch = setpoint.options.get("band")
        rows = physics.advance(
            self.towers.constants,
            self.water,
            self.turnover_due,
            demand,
            band.within(index, band.parts),
            setpoint.values,
            switch and switch.within(index, band.parts),
            self.pumping,
            self.steps_left[index] == 1,
            self.clock.hours,
        )
        flows: dict[str, Any] = dict(zip(physics.FLOWS, rows, strict=True))
        flows["rejected_flow"] = abs(setpoint.values - flows["flow"]) if setpoint.firm else 0.0
        return flows

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the reservoir as a store of m^3, with the pump held back for the turnover."""
        hours = self.clock.hours
        pump = self.prepared(PumpCurve, parameters)
        if index + stages > len(self.steps_left):
            self.steps_left = self.clock.steps_left_in_day(stages)
        drain = inputs.forecast("demand", stages) * hours
        low, high = pump.towers.band.between(index, stages)
        most = pump_limits(
            pump.towers.constants,
            self.water,
            self.turnover_due,
            inputs.forecast("price", stages),
            drain,
            low,
            high,
            self.steps_left[index : index + stages],
            hours,
        )
        return PlanningModel(
            stages=stages,
            hours=hours,
            level=self.water.copy(),
            drain=drain,
            lower=low,
            upper=high,
            widths=pump.widths,
            energies=pump.energies,
            max_charge=most,
            scale=pump.per_volume,
            command=lambda charge: Setpoint(charge / hours, "flow"),
        )
