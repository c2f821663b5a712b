"""The building's controllers."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import cosim
from cosim import Band, DeviceView, InputError, PerMember, Schedule, Setpoint, parameter
from cosim.control import for_blocks
from cosim_models.devices.building import planner
from cosim_models.devices.building.detailed import planner as detailed_planner
from cosim_models.devices.building.detailed import stores
from cosim_models.devices.building.detailed.houses import DetailedHouses, Outlook
from cosim_models.devices.building.plain import Houses
from cosim_models.shared import house_controls

_GUARD_FORESIGHT = 0.25  # hours. The plan itself knows the emitter's delay.


def _tuning(control: Any, house: Any) -> tuple[PerMember, PerMember]:
    """Return the thermostat's gain and integral time, which is longer by default for a floor."""
    if house.emitter == "floor" and "integral_time" not in control.model_fields_set:
        return control.gain, np.full_like(control.gain, house_controls.FLOOR_INTEGRAL_TIME)
    return control.gain, control.integral_time


class Rule(house_controls.Rule):
    """A PI thermostat, which acts every five minutes. It also cools, if the house can."""

    class Parameters(house_controls.Rule.Parameters):
        cooling_setpoint: Schedule | None = parameter(
            None, "degC", "Default: 1 K below the maximum, or mid-band if higher."
        )

    def setup(self) -> None:
        super().setup()
        house, p = self.device.parameters, self.parameters
        self.options = {"tuning": _tuning(p, house)}
        if p.cooling_setpoint and not house.options & {"max_cooling", "airing"}:
            raise InputError("`cooling_setpoint` needs `max_cooling` or `airing`. Add one.")
        if p.cooling_setpoint and p.setpoint and p.setpoint.exceeds(p.cooling_setpoint):
            raise InputError("`setpoint` is above `cooling_setpoint`. Lower it.")
        self.is_detailed = bool(house.options)
        self.cooling_band = Band(
            p.cooling_setpoint or house.min_temperature,
            p.cooling_setpoint or house.max_temperature,
            self.clock,
        )

    def act(self, index: int, device: DeviceView) -> Setpoint:
        if not self.is_detailed:
            return super().act(index, device)
        low, high = self.band.within(index, self.band.parts)
        heating = np.minimum(low + 1, (low + high) / 2)
        low, high = self.cooling_band.within(index, self.cooling_band.parts)
        cooling = np.maximum(high - 1, (low + high) / 2)
        options = {**self.options, "targets": (heating, cooling)}
        return Setpoint(heating[0], "temperature", options=options)


class External(cosim.External):
    """Another component or a series drives the `setpoint` input."""

    class Parameters(house_controls.Tuning):
        signal: Literal["modulation", "power", "temperature", "heat"] = Field(
            "modulation", description="What it sets."
        )

    def setup(self) -> None:
        self.options = {"tuning": _tuning(self.parameters, self.device.parameters)}

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(device["setpoint"], self.parameters.signal, firm=True, options=self.options)


class Empc(cosim.Empc):
    """Economic model predictive control, with a guard that keeps comfort within each step."""

    class Parameters(house_controls.Planning):
        fast: bool = Field(
            False, description="Plan a house with options as one store, which saves less."
        )

    def setup(self) -> None:
        super().setup()
        house = self.device.parameters
        self.options = {"margin": self.parameters.margin}
        if house.options:
            self.detailed = DetailedHouses(house, self.clock)
        else:
            self.houses = Houses(house, self.clock)
        self.is_plain = not house.options

    def act(self, index: int, device: DeviceView) -> Setpoint:
        if self.is_plain:
            return self._plan_plain(index, device)
        return self._plan_detailed(index, device)

    def _plan_plain(self, index: int, device: DeviceView) -> Setpoint:
        """Give what the E-MPC of every device would on the planning model, but faster."""
        state = np.array([device["temperature"], device["radiator_temperature"]])
        outlook = self.houses.outlook(index, device, self.stages)
        price = device.forecast("price", self.stages)
        heat = np.empty(self.count)

        def plan(start: int, stop: int) -> None:
            margin, hours = self.parameters.margin, self.clock.hours
            planner.plan_heat(
                start, stop, self.houses.fleet, state, outlook, price, margin, hours, heat
            )

        for_blocks(self.count, plan)
        return Setpoint(heat, "guarded_heat", options=self.options)

    def _plan_detailed(self, index: int, device: DeviceView) -> Setpoint:
        """Plan the tank as a store, and then the rooms with the power that it leaves."""
        houses = self.detailed
        outlook = houses.ahead(index, device, self.stages)
        price = device.forecast("price", self.stages) + np.zeros(self.count)
        tank_power = np.zeros_like(price)
        of_tank = {}
        if houses.parameters.tank_volume is not None:
            tank = stores.tank_model(houses, device["tank_temperature"], outlook)
            charge = tank.plan(price)
            tank_power = charge * np.asarray(tank.energies[0]) / self.clock.hours
            of_tank["tank_heat"] = tank.setpoint(charge[0]).values

        if self.parameters.fast:
            rooms = device.planning_model(self.stages, margin=self.parameters.margin)
            setpoint = rooms.setpoint(rooms.first_charge(price))
        else:
            spare_power = houses.records["max_power"] - tank_power
            setpoint = self._plan_masses(index, device, outlook, price, spare_power)
        return setpoint._replace(options={**setpoint.options, **of_tank})

    def _plan_masses(
        self,
        index: int,
        device: DeviceView,
        outlook: Outlook,
        price: PerMember,
        spare_power: PerMember,
    ) -> Setpoint:
        houses = self.detailed
        limits = houses.limits(index, self.stages, self.parameters.margin)
        air = device["temperature"]
        has_envelope = houses.parameters.envelope_capacity is not None
        envelope = device["envelope_temperature"] if has_envelope else air
        masses = np.column_stack([device["radiator_temperature"], air, envelope])
        first = np.empty((detailed_planner.MEANS, self.count))

        def plan(start: int, stop: int) -> None:
            detailed_planner.plan_first(
                start,
                stop,
                houses.records,
                masses,
                outlook,
                limits,
                price,
                spare_power,
                self.clock.hours,
                houses.substeps,
                first,
            )

        for_blocks(self.count, plan)
        pump, backup, airing, cooler = first
        options = {"backup": backup, "airing": airing, "foresight": _GUARD_FORESIGHT}
        return Setpoint(pump - cooler, "guarded_heat", options=self.options | options)
