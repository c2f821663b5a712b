"""A bank of small model stores under E-MPC, whose weighted sum can stand for a district."""

import itertools

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.control import PlanningModel

Array = NDArray[np.float64]

_SEGMENTS = 4
_HEATING_LIMIT = 17.0
"""The outdoor temperature in degC from which a house needs no heat."""
_USUAL_COLD = 12.0
"""The K below that limit at which a heater has its `duty`."""
_SUN_WARMTH = 0.01
"""The K that 1 W/m^2 of sun is worth to a house."""


def _kinds() -> pd.DataFrame:
    """Return a row for each store. Each can charge at 1 kW.

    The columns are `kind`; `duty`, the share of the time that it must run; `capacity`, in hours at
    full power; `friction`, the extra energy per unit of charge at full power; `loss`, the share of
    the level lost in an hour; and a battery's round-trip `efficiency`.
    """
    loads = {
        "kind": ["load", "daytime load"],
        "duty": [0.05, 0.12, 0.25, 0.45],
        "capacity": [1, 2, 4],
        "friction": [0, 0.1, 0.25, 0.6],
        "loss": [0.002, 0.02],
    }
    heaters = {
        "kind": ["heater"],
        "duty": [0.08, 0.15, 0.3],
        "capacity": [2, 5],
        "friction": [0, 0.15, 0.6, 1.2],
        "loss": [0.005, 0.015, 0.04, 0.08],
    }
    batteries = {
        "kind": ["battery"],
        "duty": [1],
        "capacity": [1.3, 2, 3],
        "efficiency": [0.78, 0.84, 0.9, 0.95],
    }
    grids: list[dict] = [loads, heaters, batteries]
    tables = []
    for grid in grids:
        rows = itertools.product(*grid.values())
        tables.append(pd.DataFrame(rows, columns=list(grid)))
    return pd.concat(tables, ignore_index=True).fillna({"friction": 0, "loss": 0, "efficiency": 1})


KINDS = _kinds()
_KIND_NUMBERS, _KIND_NAMES = pd.factorize(KINDS["kind"])


def needs(hour: Array, outdoor: Array, irradiance: Array) -> Array:
    """Return the factor on the drain of each kind of store, with a row for each step.

    Args:
        hour: the local hour of the day.
        outdoor: the temperature in degC.
        irradiance: in W/m^2.
    """
    cold = _HEATING_LIMIT - outdoor - _SUN_WARMTH * irradiance
    by_kind = {
        "load": np.ones(len(hour)),
        "daytime load": np.where((hour >= 6) & (hour < 22), 1.25, 0.5),
        "heater": np.maximum(cold, 0) / _USUAL_COLD,
        "battery": np.ones(len(hour)),
    }
    return np.column_stack([by_kind[name] for name in _KIND_NAMES])


class StoreBank:
    """Stores of every kind in `KINDS`, each of which buys its energy at least cost.

    A load drains its store evenly, a daytime load mostly from 06:00 to 22:00, and a heater as the
    weather asks. A battery can sell. Prices have a row for each coming step, this one first, and
    `need` is what `needs` returns for those steps. `chosen` lists rows of `KINDS`. Powers are in kW
    for each kW of a store's size.

    Attributes:
        levels: each store's charge, in hours at full power.
    """

    def __init__(self, step_hours: float) -> None:
        self._hours = step_hours
        self._is_battery = (KINDS["kind"] == "battery").to_numpy()
        self._duty = KINDS["duty"].to_numpy(float)
        self._capacity = KINDS["capacity"].to_numpy(float)
        self._retention = np.exp(-KINDS["loss"].to_numpy(float) * step_hours)
        efficiency = KINDS["efficiency"].to_numpy(float)

        # A battery's drain is its full discharge, so its lower segments are discharging less.
        load_share = (np.arange(_SEGMENTS)[:, None] + 0.5) / _SEGMENTS
        of_loads = 1 + 2 * KINDS["friction"].to_numpy(float) * load_share
        of_batteries = np.where(load_share < 0.5, efficiency, 1)
        self._energies = np.where(self._is_battery, of_batteries, of_loads)
        self._width = np.where(self._is_battery, 2, 1) * step_hours / _SEGMENTS
        self._least_power = np.where(self._is_battery, -efficiency, 0)
        self._terminal_energy = np.where(self._is_battery, (1 + efficiency) / 2, 0)
        self.levels = np.zeros(len(KINDS))

    def advance(self, price: Array, need: Array) -> Array:
        """Let every store take one step under this price, and return its power."""
        every = np.arange(len(KINDS))
        model = self._model(every, need)
        charge = model.first_charge(price[:, None])
        drain = self._drains(every, need[:1])[0]
        self.levels = self._retention * self.levels
        self.add_charge(charge - drain)
        return self._power(every, charge)

    def add_charge(self, hours: Array | float) -> None:
        """Raise each level by so many hours at full power, as far as the store allows."""
        self.levels = np.clip(self.levels + hours, 0, self._capacity)

    def powers(self, prices: Array, need: Array, chosen: NDArray[np.intp], steps: int) -> Array:
        """Return the first `steps` of the plans under each column of `prices`.

        The shape is (steps, columns, chosen).
        """
        columns = prices.shape[1]
        members = np.tile(chosen, columns)
        model = self._model(members, need)
        seen = np.repeat(prices, len(chosen), axis=1)
        charge = model.first_charge(seen)[None] if steps == 1 else model.plan(seen)[:steps]
        return self._power(members, charge).reshape(steps, columns, len(chosen))

    def resting_powers(self, need: Array, chosen: NDArray[np.intp]) -> Array:
        """Return the powers under a price that has long been flat, shape (steps, chosen)."""
        return self._power(chosen, self._drains(chosen, need))

    def _drains(self, members: NDArray[np.intp], need: Array) -> Array:
        return self._hours * self._duty[members] * need[:, _KIND_NUMBERS[members]]

    def _model(self, members: NDArray[np.intp], need: Array) -> PlanningModel:
        return PlanningModel(
            stages=len(need),
            hours=self._hours,
            level=self.levels[members],
            lower=0.0,
            upper=self._capacity[members],
            widths=np.tile(self._width[members], (_SEGMENTS, 1, 1)),
            energies=self._energies[:, None, members],
            retention=self._retention[members],
            drain=self._drains(members, need),
            terminal_energy=self._terminal_energy[members],
        )

    def _power(self, members: NDArray[np.intp], charge: Array) -> Array:
        width = self._width[members]
        energy = np.zeros(charge.shape)
        for segment, per_unit in enumerate(self._energies[:, members]):
            energy += per_unit * np.minimum(np.maximum(charge - segment * width, 0), width)
        return self._least_power[members] + energy / self._hours
