"""Charging and discharging with losses (Förderer and Schmeck 2019). Units: kW, kWh and hours."""

from typing import Any

import numpy as np
from numba import njit

from cosim import InputError, PerMember, PlanningModel
from cosim.control import LossyStore

_CELL = np.dtype(
    [
        ("capacity", float),
        ("max_power", float),
        ("charge_efficiency", float),
        ("discharge_efficiency", float),
        ("retention", float),
        ("gain", float),
        ("relative_loss", float),
        ("base_loss", float),
    ]
)


class Cells:
    """A fleet of batteries over steps of `hours`. `battery` and `household` both use it.

    Charging with the power p stores p * charge_efficiency, and discharging draws
    p / discharge_efficiency. Powers are at the grid side.

    Args:
        self_discharge: the share of the charge that is lost in an hour.
        standby_loss: a constant loss from the charge.
        wear: money for each kWh that is stored and released. Half of it is due each way.
    """

    def __init__(
        self,
        *,
        capacity: PerMember,
        max_power: PerMember,
        charge_efficiency: PerMember,
        discharge_efficiency: PerMember,
        self_discharge: PerMember,
        standby_loss: PerMember,
        hours: float,
        wear: float = 0.0,
    ) -> None:
        if (self_discharge * hours >= 1).any():
            raise InputError(
                "`self_discharge` would empty the battery within a step. Check its unit."
            )
        self.hours = hours
        self._store = store = LossyStore(self_discharge * hours, standby_loss * hours)
        self._cells = np.empty(len(capacity), _CELL)
        self._cells["capacity"] = capacity
        self._cells["max_power"] = max_power
        self._cells["charge_efficiency"] = charge_efficiency
        self._cells["discharge_efficiency"] = discharge_efficiency
        self._cells["retention"] = store.retention
        self._cells["gain"] = store.gain
        self._cells["relative_loss"] = store.relative_loss
        self._cells["base_loss"] = store.base_loss

        # As a planning model, it discharges in full unless its first segment holds that back.
        discharged = store.gain * max_power * hours / discharge_efficiency
        charged = store.gain * max_power * hours * charge_efficiency
        self._idle = discharged[None]
        self._widths = np.array([[discharged], [charged]])
        self._energies = np.array([[discharge_efficiency], [1 / charge_efficiency]]) / store.gain
        self._base_energy = -self._widths[0] * self._energies[0]
        half = wear / 2 / store.gain
        self._costs = np.array([[-half], [half]]) if wear else None
        self._drain = self._idle + store.gain * store.base_loss
        self._retention = store.retention[None]
        self._per_capacity = 1 / np.maximum(capacity, 1e-12)
        self._has_standby_loss = bool(standby_loss.any())

    def follow(
        self, energy: PerMember, wanted: PerMember, low: PerMember, high: PerMember
    ) -> tuple[PerMember, PerMember, PerMember]:
        """Return the power nearest to `wanted` that each can take, its loss, and the energy after.

        It does not discharge below the energy `low`, nor charge above `high`.
        """
        results = np.empty(len(energy)), np.empty(len(energy)), np.empty(len(energy))
        _follow(self._cells, energy, wanted, low, high, self.hours, *results)
        return results

    def throughput(self, power: PerMember) -> PerMember:
        """Return the kW that enter or leave the cells at a power on the grid side."""
        entering = power * self._cells["charge_efficiency"]
        leaving = -power / self._cells["discharge_efficiency"]
        return np.asarray(np.maximum(entering, leaving))

    def planning_model(
        self, energy: PerMember, low: PerMember, high: PerMember, stages: int
    ) -> PlanningModel:
        """Return the fleet as a store of kWh. What is left at the end is worth the mean price."""
        if self._has_standby_loss:
            # Standing losses stop at empty, so the plan need not buy energy only to feed them.
            low = np.where(low > 0, low, np.minimum(self._at_rest(energy, stages), 0))
        return PlanningModel(
            stages=stages,
            hours=self.hours,
            level=energy,
            retention=self._retention,
            drain=self._drain,
            lower=low,
            upper=high,
            widths=self._widths,
            energies=self._energies,
            costs=self._costs,
            base_energy=self._base_energy,
            terminal_energy=1.0,
            idle_charge=self._idle,
            scale=self._per_capacity,
        )

    def _at_rest(self, energy: PerMember, stages: int) -> PerMember:
        """Return the energy after each stage without charging, had the losses no floor."""
        levels = np.empty((stages, len(energy)))
        nothing = np.zeros(1)
        for stage in range(stages):
            energy = levels[stage] = self._store.after(energy, nothing)
        return levels


@njit(cache=True, nogil=True, error_model="numpy")
def _follow(
    cells: Any,
    energy: PerMember,
    wanted: PerMember,
    low: PerMember,
    high: PerMember,
    hours: float,
    power: PerMember,
    loss: PerMember,
    after: PerMember,
) -> None:
    """Write `power`, `loss` and the energy `after`, as `Cells.follow` returns them."""
    for m in range(len(energy)):
        cell = cells[m]
        kept = cell.retention * energy[m]
        charge_to_low = (low[m] - kept) / cell.gain + cell.base_loss
        charge_to_high = (high[m] - kept) / cell.gain + cell.base_loss
        least = max(min(charge_to_low, 0.0) * cell.discharge_efficiency / hours, -cell.max_power)
        most = min(max(charge_to_high, 0.0) / cell.charge_efficiency / hours, cell.max_power)
        power[m] = min(max(wanted[m], least), most)

        charge = hours * min(
            power[m] * cell.charge_efficiency, power[m] / cell.discharge_efficiency
        )
        unbounded = kept + cell.gain * (charge - cell.base_loss)
        after[m] = min(max(unbounded, 0.0), cell.capacity)
        standing = (energy[m] + after[m]) / 2 * cell.relative_loss + cell.base_loss
        # One that runs empty loses no more than it had.
        standing = min(standing, energy[m] + charge)
        loss[m] = power[m] + (standing - charge) / hours
