"""The household's parameters and ports."""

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
    InputError,
    Inputs,
    PerMember,
    PlanningModel,
    Ports,
    Price,
    Schedule,
    Setpoint,
    State,
    parameter,
)
from cosim_models.devices.household.controls import Empc, Rule
from cosim_models.devices.household.physics import Equipment
from cosim_models.shared.checks import SOC_OUT_OF_ORDER


class Household(cosim.Device):
    """PV, a battery and a heat pump with a heat store, behind one connection (Junker's thesis,
    5.3.2).

    It buys at `price` and sells at `sell_price`. The E-MPC plans battery, heat pump and exchange in
    one linear program, and curtails PV when selling costs money. Where selling pays more than
    buying costs, it plans as if the two were equal. An external set-point drives the battery.

    The metrics value `power` at one price in both directions, so connect a `meter` for the bill.
    """

    class Parameters(cosim.Parameters):
        pv_power: PerMember = parameter(
            "6 kW", "kW", "Output of the PV at an irradiance of 1 kW/m^2.", ge=0
        )
        battery_capacity: PerMember = parameter("10 kWh", "kWh", "Usable capacity.", ge=0)
        battery_power: PerMember = parameter(
            "5 kW", "kW", "Limit in both directions, at the house side.", ge=0
        )
        battery_efficiency: PerMember = parameter(
            0.94, "1", "Efficiency in each direction.", gt=0, le=1
        )
        min_soc: Schedule = parameter(
            0, "1", "The battery does not discharge below this.", ge=0, le=1
        )
        max_soc: Schedule = parameter(1, "1", "The battery does not charge above this.", ge=0, le=1)
        initial_soc: PerMember = parameter(
            0, "1", "The battery's state of charge at the start.", ge=0, le=1
        )
        heat_pump_power: PerMember = parameter(
            "3 kW", "kW", "Electric power of the heat pump at full load.", ge=0
        )
        cop: PerMember = parameter(3.2, "1", "Heat over electricity.", gt=0)
        heat_store: PerMember = parameter(
            "10 kWh", "kWh", "Usable heat in the store, which starts empty.", ge=0
        )
        heat_store_loss: PerMember = parameter(
            "0.01 / h", "1/h", "Loss in proportion to that heat.", ge=0
        )
        heat_loss: PerMember = parameter(
            "150 W/K", "kW/K", "Space heating per kelvin below `heating_limit`.", ge=0
        )
        heating_limit: PerMember = parameter(
            "15 degC", "degC", "The outdoor temperature at which heating starts."
        )

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            Band.require_order(self.min_soc, self.max_soc, SOC_OUT_OF_ORDER)
            return self

    parameters: Parameters
    controllers = {"rule": Rule, "empc": Empc}
    outputs = {
        "power": Flow("kW", "Power from the grid; negative when selling."),
        "pv": Flow("kW", "PV output after curtailment."),
        "curtailed": Flow("kW", "PV output that is given up."),
        "battery": Flow("kW", "Power into the battery; negative when discharging."),
        "heat_pump": Flow("kW", "Electric power of the heat pump."),
        "used": Flow("kW", "Appliances, and the heat delivered as electricity."),
        "loss": Flow("kW", "Losses of battery and heat store, as electricity."),
        "unmet_heat": Flow("kW", "Heat demand beyond heat pump and store.", violation=True),
        "rejected_power": Flow("kW", "How far the battery was from a set-point.", violation=True),
        "soc": State("1", "The battery's state of charge.", limits=("min_soc", "max_soc")),
        "battery_energy": State("kWh", "Energy in the battery."),
        "stored_heat": State("kWh", "Heat in the store.", limits=(0, "heat_store")),
        "stored_energy": State("kWh", "The battery's energy, and the stored heat as electricity."),
    }
    balance = Balance("stored_energy", inflows=("power", "pv"), outflows=("used", "loss"))

    @classmethod
    def own_ports(cls, parameters: Parameters) -> Ports:
        heated = parameters.heat_loss.any()
        inputs = {
            "load": Input("kW", "Appliances.", default=0),
            "heat_demand": Input(
                "kW", "Heat beside the space heating, such as hot water.", default=0
            ),
            "outdoor_temperature": Input("degC", "Outdoor air.", default=None if heated else 0),
            "irradiance": Input("kW/m^2", "Sunshine on the PV.", default=0),
            "price": Price(description="The price of buying, with tariffs and taxes.", default=0),
            "sell_price": Price(
                description="The price of selling, in the same currency.", default=0
            ),
        }
        return Ports(inputs, cls.outputs)

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        limits = (-parameters.battery_power, parameters.battery_power)
        return {
            "power": Input("kW", "Power into the battery; negative to discharge.", limits=limits)
        }

    def setup(self) -> None:
        p, connected = self.parameters, self.input_units
        self.home = self.prepared(Equipment, p)
        self.battery_energy = p.initial_soc * p.battery_capacity
        self.stored_heat = np.zeros(self.count)
        if isinstance(self.controller, Empc) and connected["price"] != connected["sell_price"]:
            raise InputError(
                "`price` and `sell_price` must be in the same currency. Give a constant its unit,"
                " as in 40 EUR/MWh."
            )

    @property
    def soc(self) -> PerMember:
        return self.battery_energy / np.maximum(self.parameters.battery_capacity, 1e-12)

    @property
    def stored_energy(self) -> PerMember:
        return self.battery_energy + self.stored_heat / self.parameters.cop

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        p, home, hours = self.parameters, self.home, self.clock.hours
        other_heat = inputs["heat_demand"]
        if other_heat.min() < 0:
            raise cosim.RunError("`heat_demand` is negative, and the household cannot cool.")
        load = inputs["load"]
        sunshine = home.pv(inputs["irradiance"])
        curtailed = np.clip(setpoint.options.get("curtailed", 0.0), 0, sunshine)

        low, high = home.battery_band.at(index)
        battery, battery_loss, self.battery_energy = home.battery.follow(
            self.battery_energy, setpoint.values, low, high
        )

        # The pump runs at least so that the store lasts, and at most so that it is full.
        before = self.stored_heat
        demand = home.heat_demand(other_heat, inputs["outdoor_temperature"])
        needed = home.pump_power_to(before, 0.0, demand)
        filling = home.pump_power_to(before, p.heat_store, demand)
        wanted = setpoint.options.get("heat_pump", 0.0)
        pump = np.clip(wanted, home.within_pump(needed), home.within_pump(filling))
        unmet = np.maximum(needed - pump, 0) * p.cop
        charge = (pump * p.cop - demand + unmet) * hours
        self.stored_heat = np.clip(home.heat_store.after(before, charge), 0, p.heat_store)
        heat_loss = (before + charge - self.stored_heat) / hours
        return {
            "power": load + pump + battery - sunshine + curtailed,
            "pv": sunshine - curtailed,
            "curtailed": curtailed,
            "battery": battery,
            "heat_pump": pump,
            "used": load + (demand - unmet) / p.cop,
            "loss": battery_loss + heat_loss / p.cop,
            "unmet_heat": unmet,
            "rejected_power": abs(setpoint.values - battery) if setpoint.firm else 0.0,
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the battery, which is what a set-point drives."""
        home = self.prepared(Equipment, parameters)
        low, high = home.battery_band.between(index, stages)
        return home.battery.planning_model(self.battery_energy, low, high, stages)
