"""One thermal node between two temperature limits: the room of an air conditioner, or a water
heater.

Units: kW, kWh, hours and degC. Heat is negative when it cools.
"""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

import cosim
from cosim import Balance, Band, Clock, Flow, Inputs, PerMember, PlanningModel, Setpoint, State
from cosim.control import LossyStore, mean_shortfall_of_decay
from cosim_models.shared import requests, thermal_step
from cosim_models.shared.checks import BAND_OUT_OF_ORDER
from cosim_models.shared.thermal_step import ROUNDING

OUTPUTS = requests.FLOWS | {
    "heat": Flow("kW", "Heat supplied; negative when cooling."),
    "loss": Flow("kW", "Heat lost to the surroundings, and with any water drawn."),
    "temperature": State(
        "degC",
        "Temperature of the room or the water.",
        limits=("min_temperature", "max_temperature"),
    ),
    "stored_heat": State("kWh", "Heat above the lowest min_temperature."),
}
OUTSIDE_LIMITS = Flow("delta_degC", "Mean distance outside the limits.", violation=True)


class Limits(cosim.Parameters):
    """Base of parameters that include `min_temperature` and `max_temperature`."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        Band.require_order(
            vars(self)["min_temperature"], vars(self)["max_temperature"], BAND_OUT_OF_ORDER
        )
        return self


def band_of(p: Any, clock: Clock) -> Band:
    return Band(p.min_temperature, p.max_temperature, clock)


class Node:
    """capacity * dT/dt = heat - conductance * (T - ambient), solved exactly over a step.

    An array may have a row for each of several steps.

    Args:
        max_heating, max_cooling: the most heat that can be supplied and removed.
        heating_cop, cooling_cop: that heat over the electricity that it takes.
    """

    def __init__(
        self,
        *,
        capacity: PerMember,
        conductance: PerMember,
        ambient: PerMember,
        max_heating: PerMember,
        max_cooling: PerMember | float = 0.0,
        heating_cop: PerMember | float = 1.0,
        cooling_cop: PerMember | float = 1.0,
        hours: float,
    ) -> None:
        self.store = LossyStore.thermal(capacity, conductance, ambient, hours)
        self.kelvin_per_kw = hours / capacity
        self.max_heating, self.max_cooling = max_heating, max_cooling
        self.heating_cop, self.cooling_cop = heating_cop, cooling_cop
        self.hours = hours

    def heat_to(self, temperature: PerMember, target: PerMember) -> PerMember:
        """Return the heat that ends the step at `target`."""
        return self.store.charge_to(temperature, target) / self.kelvin_per_kw

    def settled(self, heat: PerMember | float) -> PerMember:
        """Return the temperature that this heat would lead to in the end."""
        return self.store.settled(heat * self.kelvin_per_kw)

    def as_members(self) -> Any:
        """Return a node of one step as records for `thermal_step`.

        The caller must fill in what each member is told: the fields from `low` on.
        """
        members = np.empty(len(self.kelvin_per_kw), thermal_step.MEMBER)
        members["retention"] = self.store.retention
        members["gain"] = self.store.gain
        members["base_loss"] = self.store.base_loss
        members["kelvin_per_kw"] = self.kelvin_per_kw
        members["max_heating"] = self.max_heating
        members["max_cooling"] = self.max_cooling
        members["heating_cop"] = self.heating_cop
        members["cooling_cop"] = self.cooling_cop
        return members

    def planning_model(
        self, temperature: PerMember, low: PerMember, high: PerMember, stages: int
    ) -> PlanningModel:
        """Return the node as a store of degC.

        It cools in full unless its first segment holds that back.
        """
        rise = self.store.gain * self.kelvin_per_kw  # at the end of a step, for each kW during it
        first_rise = rise[0] if rise.ndim == 2 else rise
        first_cooling = np.atleast_2d(self.max_cooling)[0]
        kwh_per_kelvin = self.hours / rise
        return PlanningModel(
            stages=stages,
            hours=self.hours,
            level=temperature,
            retention=self.store.retention,
            drain=rise * self.max_cooling + self.store.gain * self.store.base_loss,
            lower=low,
            upper=high,
            widths=[rise * self.max_cooling, rise * self.max_heating],
            energies=[-kwh_per_kelvin / self.cooling_cop, kwh_per_kelvin / self.heating_cop],
            base_energy=self.max_cooling / self.cooling_cop * self.hours,
            command=lambda charge: Setpoint(charge / first_rise - first_cooling, "heat"),
        )


class ThermalAppliance(cosim.Device):
    """The course of a step, common to air conditioner and water heater. The temperature limits come
    first.

    The controller acts on the `undisturbed` temperature: see `requests`.
    """

    balance = Balance("stored_heat", inflows=("heat",), outflows=("loss",))
    violation: ClassVar[str]
    """The name of the port `OUTSIDE_LIMITS`."""
    capacity: PerMember

    def setup(self) -> None:
        self.band = self.prepared(band_of, self.parameters)
        self.lowest_limit = self.band.lows.min(axis=0)
        self.temperature = self.undisturbed = np.array(self.parameters.initial_temperature)

    @property
    def stored_heat(self) -> PerMember:
        return self.capacity * (self.temperature - self.lowest_limit)

    def measure(self, name: str) -> Any:
        return self.undisturbed if name == "temperature" else self.state(name)

    def follow(
        self, index: int, inputs: Inputs, setpoint: Setpoint, node: Node, mode: PerMember
    ) -> dict[str, Any]:
        """Take a step.

        A power, whether a set-point or a request, heats where `mode` is above 0, and else cools.
        """
        low, high = self.band.between(index, 1)
        members = node.as_members()
        members["low"] = low[0]
        members["high"] = high[0]
        members["setpoint"] = setpoint.values
        members["mode"] = mode
        members["request"] = inputs["request"]
        members["is_asked"] = requests.under_request(inputs)
        before = self.temperature
        step = thermal_step.advance(
            members, before, self.undisturbed, setpoint.signal == "power", bool(setpoint.firm)
        )
        self.temperature, self.undisturbed, power, baseline, rejected, heat, loss = step
        return {
            "power": power,
            "baseline_power": baseline,
            "rejected_power": rejected,
            "heat": heat,
            "loss": loss,
            self.violation: self._outside(index, node, before, heat),
        }

    def _outside(
        self, index: int, node: Node, before: PerMember, heat: PerMember
    ) -> PerMember | float:
        """Return the mean distance outside the limits over the step, along the exact path."""
        parts = self.band.parts
        low, high = self.band.within(index, parts)
        coldest = np.minimum(before, self.temperature)
        warmest = np.maximum(before, self.temperature)
        if not np.count_nonzero((coldest < low - ROUNDING) | (warmest > high + ROUNDING)):
            return 0.0
        # Outside its limits it runs at full power until it is back, however long the step.
        heat = np.where(before < low[0] - ROUNDING, node.max_heating, heat)
        heat = np.where(before > high[0] + ROUNDING, -node.max_cooling, heat)
        settled = node.settled(heat)
        exponent = node.store.relative_loss / parts
        starts = settled + (before - settled) * np.exp(-exponent * np.arange(parts)[:, None])
        # That full power ends at the limit, so it never carries the node out on the other side.
        below = mean_shortfall_of_decay(starts, settled, exponent, low) * (coldest < low)
        above = mean_shortfall_of_decay(-starts, -settled, exponent, -high) * (warmest > high)
        outside = (below + above).mean(axis=0)
        return np.where(outside > ROUNDING, outside, 0)
