"""One thermal node between two temperature limits: a room or a tank."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numba import njit
from pydantic import model_validator

import cosim
from cosim import Balance, Flow, Inputs, PerMember, State
from cosim.control.excursions import mean_shortfall_of_decay
from cosim.control.store import solve_store, workspace
from cosim_models._controls import require_ordered
from cosim_models.appliances.requests import FLOWS, under_request

OUTPUTS = FLOWS | {
    "heat": Flow("kW", "Heat supplied; negative when cooling."),
    "loss": Flow("kW", "Heat lost to the surroundings, and with any water drawn."),
    "temperature": State(
        "degC", "Temperature of the room or the water.", limits=("min_temperature", "max_temperature")
    ),
    "stored_heat": State("kWh", "Heat above min_temperature."),
}
OUTSIDE_LIMITS = Flow("delta_degC", "Mean distance outside the limits.", violation=True)
BALANCE = Balance("stored_heat", inflows=("heat",), outflows=("loss",))


class Limits(cosim.Parameters):
    """Base of parameters that include `min_temperature` and `max_temperature`."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        low, high = vars(self)["min_temperature"], vars(self)["max_temperature"]
        require_ordered(low, high, "`min_temperature` is above `max_temperature`. Widen the band.")
        return self


@dataclass(frozen=True)
class Node:
    """capacity * dT/dt = heat - conductance * (T - ambient), solved exactly over a step or several.

    `heating` and `cooling` are the most heat that can be supplied and removed, in kW.
    """

    conductance: PerMember
    ambient: PerMember
    approach: PerMember
    """The share of the way to equilibrium that a step covers."""
    heating: PerMember
    cooling: PerMember

    def after(self, temperature: PerMember, heat: PerMember) -> PerMember:
        return temperature + self.approach * (self.ambient + heat / self.conductance - temperature)

    def heat_to(self, temperature: PerMember, target: PerMember) -> PerMember:
        """Return the heat that ends the step at `target`."""
        return self.conductance * ((target - temperature) / self.approach + temperature - self.ambient)


class ThermalAppliance(cosim.Component):
    """The course of a step, common to air conditioner and water heater. The temperature limits come first."""

    balance = BALANCE
    violation: ClassVar[str]
    """The name of the port `OUTSIDE_LIMITS`."""
    capacity: PerMember
    heating_cop: PerMember
    cooling_cop: PerMember

    def setup(self) -> None:
        self.temperature = self.undisturbed = self.parameters.initial_temperature

    @property
    def stored_heat(self) -> PerMember:
        return self.capacity * (self.temperature - self.parameters.min_temperature)

    def node(self, conductance: PerMember, ambient: PerMember, heating: PerMember, cooling: PerMember) -> Node:
        return Node(conductance, ambient, -np.expm1(-conductance / self.capacity * self.clock.hours), heating, cooling)

    def cheapest_heat(self, price: PerMember, future: Node) -> PerMember:
        """Return the heat in the first step of each member's cheapest plan."""
        p, shape = self.parameters, (len(price), self.count)
        gain = future.approach / future.conductance
        terms = (future.approach, future.ambient, gain, future.heating, future.cooling, price)
        stages = np.empty((len(terms), *shape))
        for row, term in zip(stages, terms, strict=True):
            row[:] = term
        limits = (p.min_temperature, p.max_temperature)
        return _plan(stages, self.undisturbed, *limits, self.heating_cop, self.cooling_cop)

    def advance(self, node: Node, wanted: PerMember, mode: PerMember, inputs: Inputs) -> dict[str, PerMember]:
        """Take a step in which the control wants the heat `wanted`. A request acts in `mode`: 1 heats, -1 cools."""
        scheduled = self._within_limits(node, self.undisturbed, wanted)
        baseline = self._power(scheduled)
        self.undisturbed = node.after(self.undisturbed, scheduled)

        mode = np.where(baseline > 1e-9, np.sign(scheduled), mode)
        asked, held = baseline + inputs["request"], under_request(inputs)
        answer = np.maximum(asked, 0) * np.where(mode > 0, self.heating_cop, -self.cooling_cop)
        before = self.temperature
        heat = self._within_limits(node, before, np.where(held, answer, node.heat_to(before, self.undisturbed)))
        self.temperature = node.after(before, heat)

        p, power = self.parameters, self._power(heat)
        rejected = held * abs(asked - power)
        if p.control.type == "external":
            rejected += abs(inputs["setpoint"] - baseline * np.where(scheduled * wanted < 0, -1, 1))
        settled = node.ambient + heat / node.conductance
        mean = settled + (before - settled) * node.approach * self.capacity / node.conductance / self.clock.hours
        exponent = node.conductance / self.capacity * self.clock.hours
        # Outside its limits it runs at full power until it is back, however long the step.
        rising_to = np.where(before < p.min_temperature, node.ambient + node.heating / node.conductance, settled)
        falling_to = np.where(before > p.max_temperature, node.ambient - node.cooling / node.conductance, settled)
        outside = mean_shortfall_of_decay(before, rising_to, exponent, p.min_temperature)
        outside += mean_shortfall_of_decay(-before, -falling_to, exponent, -p.max_temperature)
        return {
            "power": power,
            "baseline_power": baseline,
            "rejected_power": np.where(rejected > 1e-9, rejected, 0),
            "heat": heat,
            "loss": node.conductance * (mean - node.ambient),
            self.violation: np.where(outside > 1e-9, outside, 0),
        }

    def _within_limits(self, node: Node, temperature: PerMember, heat: PerMember) -> PerMember:
        least = node.heat_to(temperature, self.parameters.min_temperature)
        most = node.heat_to(temperature, self.parameters.max_temperature)
        return np.minimum(np.maximum(np.minimum(np.maximum(heat, least), most), -node.cooling), node.heating)

    def _power(self, heat: PerMember) -> PerMember:
        return np.maximum(heat / self.heating_cop, -heat / self.cooling_cop) + 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _plan(
    stages: PerMember,
    temperature: PerMember,
    low: PerMember,
    high: PerMember,
    heating_cop: PerMember,
    cooling_cop: PerMember,
) -> PerMember:
    """Dividing each temperature by the share of the present one that survives until then gives a lossless store."""
    approach, ambient, gain, heating, cooling, price = stages[0], stages[1], stages[2], stages[3], stages[4], stages[5]
    count = len(price)
    drain, lower, upper, charge = np.empty(count), np.empty(count), np.empty(count), np.empty(1)
    widths, slopes, work = np.empty((count, 2)), np.empty((count, 2)), workspace(count, 2)
    heat = np.empty(len(temperature))
    for m in range(len(temperature)):
        share, n = 1.0, 0
        while n < count and share > 1e-9:  # what lies beyond does not depend on the first move
            share *= max(1 - approach[n, m], 1e-12)
            rise = gain[n, m] / share
            drain[n] = rise * cooling[n, m] - approach[n, m] * ambient[n, m] / share
            lower[n], upper[n] = low[m] / share, high[m] / share
            widths[n, 0], slopes[n, 0] = rise * cooling[n, m], -price[n, m] / cooling_cop[m] / rise
            widths[n, 1], slopes[n, 1] = rise * heating[n, m], price[n, m] / heating_cop[m] / rise
            n += 1
        solve_store(temperature[m], 1.0, drain[:n], lower[:n], upper[:n], widths[:n], slopes[:n], 0.0, charge, work)
        heat[m] = charge[0] * max(1 - approach[0, m], 1e-12) / gain[0, m] - cooling[0, m]
    return heat
