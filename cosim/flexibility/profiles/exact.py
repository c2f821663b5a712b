"""Exact models of a battery, and of a CHP plant with its tank.

The defaults are Förderer and Schmeck's (2019).
"""

import math

import numpy as np

from cosim.control.storage import LossyStore
from cosim.errors import InputError
from cosim.flexibility.profiles.model import (
    TOLERANCE,
    Array,
    DeviceModel,
    Indices,
    Ratings,
    Signature,
    Variable,
)


def _store(capacity: float, self_discharge: float, standby_loss: float, hours: float) -> LossyStore:
    """Return the storage equation in shares of the capacity."""
    if not (capacity > 0 and hours > 0 and 0 <= self_discharge * hours < 1 and standby_loss >= 0):
        raise InputError(
            "a store needs a positive capacity and step, and losses that leave something after a"
            " step."
        )
    return LossyStore(np.array(self_discharge * hours), np.array(standby_loss * hours / capacity))


class BatteryModel(DeviceModel):
    """A battery. Its state is `soc`, and an action is feasible if it neither overfills nor
    overdraws it.

    Args:
        capacity: usable capacity, kWh.
        max_power: limit in both directions at the grid side, kW.
        actions: the number of even powers from -max_power to max_power; odd, so that one of them is
            rest.
        charge_efficiency, discharge_efficiency: the share of the energy that passes, each way.
        self_discharge: loss in proportion to the charge, 1/h.
        standby_loss: constant loss, kW. It stops when the battery is empty.
        hours: the length of a step.
    """

    def __init__(
        self,
        capacity: float = 1.0,
        max_power: float = 1.0,
        *,
        actions: int = 201,
        charge_efficiency: float = 0.94,
        discharge_efficiency: float = 0.94,
        self_discharge: float = 0.0,
        standby_loss: float = 0.0,
        hours: float = 0.25,
    ) -> None:
        if actions < 3 or actions % 2 != 1:
            raise InputError(
                f"a battery needs an odd number of actions, at least 3, not {actions}."
            )
        if not (max_power > 0 and 0 < charge_efficiency <= 1 and 0 < discharge_efficiency <= 1):
            raise InputError(
                "a battery needs a positive power, and efficiencies above 0 and at most 1."
            )
        self._store = _store(capacity, self_discharge, standby_loss, hours)
        power = max_power * (np.arange(actions) - actions // 2) / (actions // 2)
        self._charge = (
            np.minimum(power * charge_efficiency, power / discharge_efficiency) * hours / capacity
        )
        self.signature = Signature([Variable("soc", energy=capacity)], {"setpoint": power}, hours)

    def ratings(self, states: Array) -> Ratings:
        """Return 1 for each action that keeps the charge in range, else 0: (states, actions)."""
        least = np.minimum(self._store.charge_to(states, 0.0), 0) - TOLERANCE / 2
        most = self._store.charge_to(states, 1.0) + TOLERANCE / 2
        return ((self._charge >= least) & (self._charge <= most)).astype(np.float32)

    def next_state(self, states: Array, actions: Indices, externals: Array) -> Array:
        """Return the state of charge a step later. A battery has no externals."""
        charge = self._charge[actions, None]
        after = self._store.after(states, charge)
        return np.where(charge < 0, after, np.maximum(after, 0))


class ChpModel(DeviceModel):
    """A CHP plant that is off (action 0) or on (action 1), and the tank from which `heat_demand`
    (kW) is met.

    The state is `on`; `locked`, the hours until it may switch; `min_off_time` and `min_on_time` in
    hours; and the tank's `soc` with its artificial bounds `min_soc` and `max_soc`. While locked it
    must stay as it is. Otherwise it must run below `min_soc` and stop at `max_soc` or above. Unmet
    or dumped heat is infeasible.

    Args:
        electric_power, heat_power: what it makes while running, kW. Electricity follows a switch at
            once.
        capacity: usable heat of the tank, kWh.
        heat_ramp_time: hours from no heat to all of it, and back; at most a step.
        self_discharge: the tank's loss in proportion to its heat, 1/h.
        standby_loss: the tank's loss at a state of charge of 0, kW.
        longest_dwell: the longest minimum time that a state may hold, hours.
        peak_demand: the highest heat demand to learn, kW; by default twice `heat_power`.
        hours: the length of a step.
    """

    def __init__(
        self,
        electric_power: float = 1.0,
        heat_power: float = 1.0,
        capacity: float = 3.0,
        *,
        heat_ramp_time: float = 120 / 3600,
        self_discharge: float = 0.0046 / 3,
        standby_loss: float = 0.01158,
        longest_dwell: float = 0.75,
        peak_demand: float | None = None,
        hours: float = 0.25,
    ) -> None:
        self._store = _store(capacity, self_discharge, standby_loss, hours)
        if not (electric_power > 0 and heat_power > 0 and 0 <= heat_ramp_time <= hours):
            raise InputError(
                "a CHP plant needs positive powers, and a `heat_ramp_time` no longer than a step."
            )
        self._heat, self._capacity, self._ramp = heat_power, capacity, heat_ramp_time
        longest = max(1, math.ceil(longest_dwell / hours - TOLERANCE)) * hours
        variables = [
            Variable("on", step=1),
            *(
                Variable(name, 0, longest, unit="h", step=hours)
                for name in ("locked", "min_off_time", "min_on_time")
            ),
            Variable("soc", energy=-capacity * electric_power / heat_power),
            Variable("min_soc", bound="lower"),
            Variable("max_soc", bound="upper"),
        ]
        demand = Variable(
            "heat_demand", 0, 2 * heat_power if peak_demand is None else peak_demand, unit="kW"
        )
        self.signature = Signature(variables, {"setpoint": [0.0, -electric_power]}, hours, [demand])

    def ratings(self, states: Array) -> Ratings:
        """Return 1 or 0 for being off and for being on, in the shape (states, 2)."""
        on, locked, _, _, soc, lower, upper = states.T
        free = np.column_stack([soc >= lower, soc < upper])
        unchanged = on[:, None] == [0, 1]
        return np.where(locked[:, None] > TOLERANCE, unchanged, free).astype(np.float32)

    def next_state(self, states: Array, actions: Indices, externals: Array) -> Array:
        """Return the states a step later. `externals` holds the heat demand in kW."""
        on, locked, min_off, min_on, soc, _, _ = states.T
        hours = self.signature.hours
        locked = np.where(actions == on, locked, np.where(actions, min_on, min_off))
        heat = self._heat * (actions * hours + (on - actions) * self._ramp / 2)
        surplus = heat - externals[:, 0] * hours
        after = states.copy()
        after[:, 0] = actions
        after[:, 1] = np.maximum(locked - hours, 0)
        after[:, 4] = self._store.after(soc, surplus / self._capacity)
        return after

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Half are made free to switch, and a third lie near a bound, where the ratings change."""
        states = super().random_states(count, rng)
        states[rng.random(count) < 1 / 2, 1] = 0.0
        states[:, 5:] = np.sort(states[:, 5:], axis=1)
        bound = states[np.arange(count), rng.integers(5, 7, count)]
        near = bound + rng.normal(0, 0.03, count)
        states[:, 4] = np.where(
            (rng.random(count) < 1 / 3) & (near > 0) & (near < 1), near, states[:, 4]
        )
        return states
