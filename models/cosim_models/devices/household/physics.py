"""A household's PV, battery, heat pump and heat store. Units: kW, kWh and hours."""

from typing import Any

import numpy as np

from cosim import Band, Clock, InputError, PerMember
from cosim.control import LossyStore
from cosim_models.devices.battery.physics import Cells


class Equipment:
    """What follows from a household's parameters, on its clock."""

    def __init__(self, p: Any, clock: Clock) -> None:
        if (p.heat_store_loss * clock.hours >= 1).any():
            raise InputError(
                "`heat_store_loss` would empty the store within a step. Check its unit."
            )
        none = np.zeros(len(p.cop))
        self._p = p
        self.hours = clock.hours
        self.heat_store = LossyStore(p.heat_store_loss * clock.hours, none)
        self.battery_band = Band(p.min_soc, p.max_soc, clock, scale=p.battery_capacity)
        self.battery = Cells(
            capacity=p.battery_capacity,
            max_power=p.battery_power,
            charge_efficiency=p.battery_efficiency,
            discharge_efficiency=p.battery_efficiency,
            self_discharge=none,
            standby_loss=none,
            hours=clock.hours,
        )

    def pv(self, irradiance: PerMember) -> PerMember:
        return np.asarray(self._p.pv_power * np.maximum(irradiance, 0))

    def heat_demand(self, other_heat: PerMember, outdoor: PerMember) -> PerMember:
        space_heating = self._p.heat_loss * np.maximum(self._p.heating_limit - outdoor, 0)
        return np.asarray(other_heat + space_heating)

    def pump_power_to(
        self, stored: PerMember, target: PerMember | float, demand: PerMember
    ) -> PerMember:
        """Return the pump's power that meets the demand and ends the step with `target`
        in store.
        """
        heat = self.heat_store.charge_to(stored, target) / self.hours + demand
        return np.asarray(heat / self._p.cop)

    def within_pump(self, power: PerMember) -> PerMember:
        return np.asarray(np.clip(power, 0, self._p.heat_pump_power))
