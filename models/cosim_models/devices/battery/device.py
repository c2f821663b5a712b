"""The battery's parameters and ports."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

import cosim
from cosim import (
    Balance,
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
from cosim_models.devices.battery.controls import Rule
from cosim_models.devices.battery.physics import Cells
from cosim_models.shared.checks import SOC_OUT_OF_ORDER
from cosim_models.shared.money import require_currency
from cosim_models.shared.wear import Wear


class Battery(cosim.Device):
    """A battery with conversion and standing losses.

    Charging with p stores p * charge_efficiency, and discharging draws p / discharge_efficiency
    (Förderer and Schmeck 2019). The E-MPC values what is left after its horizon at the mean price,
    so it rests at a constant price. A set-point that is out of reach shows in `rejected_power`.
    """

    class Parameters(Wear):
        capacity: PerMember = parameter("10 kWh", "kWh", "Usable capacity.", gt=0)
        max_power: PerMember = parameter(
            "5 kW", "kW", "Limit in both directions, at the grid side.", ge=0
        )
        charge_efficiency: PerMember = parameter(0.94, "1", "Stored over drawn energy.", gt=0, le=1)
        discharge_efficiency: PerMember = parameter(
            0.94, "1", "Delivered over released energy.", gt=0, le=1
        )
        self_discharge: PerMember = parameter(
            "0 / h", "1/h", "Loss in proportion to the charge.", ge=0
        )
        standby_loss: PerMember = parameter("0 W", "kW", "Constant loss from the charge.", ge=0)
        min_soc: Schedule = parameter(
            0, "1", "It does not discharge below this. The E-MPC plans to reach it.", ge=0, le=1
        )
        max_soc: Schedule = parameter(1, "1", "It does not charge above this.", ge=0, le=1)
        initial_soc: PerMember = parameter(0.5, "1", "State of charge at the start.", ge=0, le=1)

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            Band.require_order(self.min_soc, self.max_soc, SOC_OUT_OF_ORDER)
            return self

    parameters: Parameters
    controllers = {"rule": Rule}
    outputs = {
        "power": Flow("kW", "Power from the grid; negative when discharging."),
        "loss": Flow("kW", "Conversion and standing losses."),
        "rejected_power": Flow(
            "kW", "How far the power fell short of a set-point.", violation=True
        ),
        "soc": State("1", "State of charge.", limits=("min_soc", "max_soc")),
        "stored_energy": State("kWh", "Energy in the battery."),
    }
    balance = Balance("stored_energy", inflows=("power",), outflows=("loss",))

    @classmethod
    def own_ports(cls, parameters: Parameters) -> cosim.Ports:
        outside = Flow(
            "1", "Mean distance outside min_soc and max_soc, if either is set.", violation=True
        )
        has_limits = bool(parameters.model_fields_set & {"min_soc", "max_soc"})
        optional = {"soc_violation": outside} if has_limits else {}
        return cosim.Ports({}, cls.outputs | optional | parameters.wear_ports)

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        limits = (-parameters.max_power, parameters.max_power)
        return {
            "power": Input(
                "kW", "Power to draw from the grid; negative to discharge.", limits=limits
            )
        }

    def setup(self) -> None:
        p = self.parameters
        self.cells, self.band = self.prepared(_cells_and_band, p)
        self.stored_energy = p.initial_soc * p.capacity
        self.has_limits = "soc_violation" in self.own_ports(p).outputs
        self.wear = p.wear_per_kwh if p.wear_ports else None
        if self.wear:
            require_currency(self.input_units.get("price"), p.currency, "wear_cost")

    @property
    def soc(self) -> PerMember:
        return self.stored_energy / self.parameters.capacity

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        before = self.stored_energy
        low, high = self.band.at(index)
        power, loss, self.stored_energy = self.cells.follow(before, setpoint.values, low, high)
        rejected = abs(setpoint.values - power) if setpoint.firm else 0.0
        flows = {"power": power, "loss": loss, "rejected_power": rejected}
        if self.has_limits:
            flows["soc_violation"] = self._outside(index, before) / self.parameters.capacity
        if self.wear is not None:
            flows["wear"] = self.wear / 2 * self.cells.throughput(power)
        return flows

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        cells, band = self.prepared(_cells_and_band, parameters)
        low, high = band.between(index, stages)
        return cells.planning_model(self.stored_energy, low, high, stages)

    def _outside(self, index: int, before: PerMember) -> PerMember:
        """Return the mean kWh outside the limits over the step that began with the
        energy `before`.
        """
        path = np.linspace(before, self.stored_energy, self.band.parts + 1)
        return self.band.mean_outside(index, path)


def _cells_and_band(p: Battery.Parameters, clock: Clock) -> tuple[Cells, Band]:
    cells = Cells(
        capacity=p.capacity,
        max_power=p.max_power,
        charge_efficiency=p.charge_efficiency,
        discharge_efficiency=p.discharge_efficiency,
        self_discharge=p.self_discharge,
        standby_loss=p.standby_loss,
        hours=clock.hours,
        wear=p.wear_per_kwh,
    )
    return cells, Band(p.min_soc, p.max_soc, clock, scale=p.capacity)
