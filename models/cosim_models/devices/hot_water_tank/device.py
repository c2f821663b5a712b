"""The tank's parameters and ports."""

from collections.abc import Mapping
from typing import Any, Self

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
from cosim_models.devices.hot_water_tank import physics
from cosim_models.devices.hot_water_tank.controls import Rule
from cosim_models.shared.checks import SOC_OUT_OF_ORDER
from cosim_models.shared.events import Draws, ExpectedDraws, Outages, Taps, downtime


class HotWaterTank(cosim.Device):
    """A hot-water tank with standing losses, an electric heater and random draws.

    It holds usable heat between empty and `capacity`, and loses `standby_loss` plus
    `self_discharge` times that heat (Förderer and Schmeck 2019). Heat comes from its heater and
    from the input `heat`, such as a CHP plant's. The E-MPC knows only the mean of the random draws,
    so `min_soc` is its reserve: below it the heater runs whatever the price. The defaults are a
    household's water heater of about 260 L over 40 K.
    """

    class Parameters(cosim.Parameters):
        capacity: PerMember = parameter("12 kWh", "kWh", "Usable heat when full.", gt=0)
        standby_loss: PerMember = parameter("30 W", "kW", "Loss at a state of charge of 0.", ge=0)
        self_discharge: PerMember = parameter(
            "0.004 / h", "1/h", "Further loss in proportion to the heat.", ge=0, le=1
        )
        heater_power: PerMember = parameter(
            "3 kW", "kW", "Electric power of the heater; 0 for none.", ge=0
        )
        cop: PerMember = parameter(1, "1", "The heater's heat over its electricity.", gt=0)
        min_soc: Schedule = parameter(
            0.4, "1", "State of charge below which the heater runs.", ge=0, le=1
        )
        max_soc: Schedule = parameter(
            0.95, "1", "State of charge at which the heater stops.", ge=0, le=1
        )
        initial_soc: PerMember = parameter(0.5, "1", "State of charge at the start.", ge=0, le=1)
        draws: Draws | None = Field(
            None, description="Random draws on top of `heat_demand`; {} takes the defaults."
        )
        outages: Outages | None = Field(
            None, description="Random failures of the heater; {} takes the defaults."
        )

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            Band.require_order(self.min_soc, self.max_soc, SOC_OUT_OF_ORDER, gap=0.001)
            return self

    parameters: Parameters
    controllers = {"rule": Rule}
    loops = ("thermostat",)
    inputs = {
        "heat_demand": Input("kW", "Heat drawn from the tank.", default=0),
        "heat": Input("kW", "Heat from another source, such as a CHP plant.", default=0),
    }
    outputs = {
        "power": Flow("kW", "Electric power of the heater."),
        "heat": Flow("kW", "Heat taken in, from the heater and the input."),
        "supply": Flow("kW", "Heat delivered."),
        "loss": Flow("kW", "Standing loss."),
        "dumped_heat": Flow("kW", "Heat that a full tank could not take.", violation=True),
        "unmet_demand": Flow("kW", "Demand that an empty tank left unserved.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from a set-point.", violation=True),
        "outage": Flow("1", "Share of the step for which the heater was out of order."),
        "soc": State("1", "State of charge.", limits=(0, 1)),
        "stored_heat": State("kWh", "Usable heat in the tank."),
        "stored_energy": State(
            "kWh", "Electricity that the heater needs for the stored heat; 0 without a heater."
        ),
        "capacity": State(
            "kWh", "The capacity, for the controller of a plant that feeds the tank."
        ),
    }
    balance = Balance("stored_heat", inflows=("heat",), outflows=("supply", "loss", "dumped_heat"))

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        limits = (0, parameters.heater_power)
        return {
            "power": Input("kW", "Electric power of the heater.", limits=limits),
            "guarded_power": Input(
                "kW", "The same, but min_soc and max_soc come first.", limits=limits
            ),
        }

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.tanks = self.prepared(physics.Tanks, p)
        self.capacity = p.capacity
        self.stored_heat = p.initial_soc * p.capacity
        self.is_heating = np.zeros(self.count, bool)
        self.no_limits = np.full((1, self.count), -np.inf), p.capacity[None]
        for_draws, for_outages = self.rng.spawn(2)
        self.taps = Taps(p.draws, clock, self.count, for_draws) if p.draws else None
        self.downtime = downtime(p.outages, clock, self.count, for_outages)

    @property
    def soc(self) -> PerMember:
        return self.stored_heat / self.capacity

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat / self.parameters.cop * (self.parameters.heater_power > 0)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        cop, ticks = self.parameters.cop, self.tanks.ticks
        received = _not_negative(inputs, "heat")
        drawn = self.taps.over(index, ticks) if self.taps else np.zeros(ticks)
        demand = _not_negative(inputs, "heat_demand")[:, None] + drawn

        low, high = self.no_limits
        if setpoint.signal != "power":
            band = setpoint.options.get("band", self.tanks.band)
            low, high = (band.lows, band.highs) if band.is_constant else band.within(index, ticks)
        heater = physics.Heater(
            wanted=setpoint.values * cop,
            low=low,
            high=high,
            thermostat=setpoint.signal == "thermostat",
            is_on=self.is_heating,
            down=self.downtime.over(index, ticks),
        )
        self.stored_heat, made, loss, dumped, unmet = physics.advance(
            self.tanks.constants, heater, self.stored_heat, received, demand, self.clock.hours
        )
        return {
            "power": made / cop,
            "heat": made + received,
            "supply": demand.sum(axis=1) / ticks - unmet,
            "loss": loss,
            "dumped_heat": dumped,
            "unmet_demand": unmet,
            "rejected_power": abs(heater.wanted - made) / cop if setpoint.firm else 0.0,
            "outage": heater.down.sum(axis=1) / ticks,
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the tank as a store of kWh of heat. Random draws count with their mean."""
        p, hours = parameters, self.clock.hours
        tanks = self.prepared(physics.Tanks, p)
        outflow = (
            inputs.forecast("heat_demand", stages)
            - inputs.forecast("heat", stages)
            + p.standby_loss
        )
        if p.draws:
            outflow += self.prepared(ExpectedDraws, p.draws).over(index, stages)
        low, high = tanks.band.between(index, stages)
        heat_per_kwh = p.cop * tanks.step_gain
        return PlanningModel(
            stages=stages,
            hours=hours,
            level=self.stored_heat,
            retention=tanks.step_retention,
            drain=outflow * hours * tanks.step_gain,
            lower=low,
            upper=high,
            widths=[p.heater_power * hours * heat_per_kwh],
            energies=[1 / heat_per_kwh],
            scale=1 / p.capacity,
            command=lambda charge: Setpoint(
                charge / heat_per_kwh / hours, "guarded_power", options={"band": tanks.band}
            ),
        )


def _not_negative(inputs: Inputs, name: str) -> PerMember:
    values = inputs[name]
    if np.count_nonzero(values < 0):
        raise cosim.RunError(
            f"the input `{name}` is negative ({values.min():g} kW). Correct its source."
        )
    return values
