"""A fleet's constants, and the weather that it meets. Units: kW, kWh, hours and degC."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import Band, Clock, Inputs, PerMember, RunError
from cosim_models.devices.building import physics
from cosim_models.devices.building.detailed import heat_pump
from cosim_models.devices.building.detailed.network import AIR_HEAT, WATER_HEAT, Surroundings
from cosim_models.devices.building.detailed.windows import Glazing
from cosim_models.devices.building.parameters import Parameters

_NUMBERS = (
    "air_capacity",
    "air_loss",  # the part of heat_loss that bypasses the envelope
    "heat_loss",
    "envelope_capacity",
    "coupling",  # from the air to the envelope
    "envelope_loss",  # from the envelope to the outdoors
    "envelope_solar_share",
    "emitter_capacity",
    "emitter_power",
    "emitter_excess",  # over the air, at that power
    "emitter_exponent",
    "pipe_resistance",  # K/kW from the water to the emitter
    "foresight",  # hours that the guard looks ahead: about the emitter's delay
    "implicitness",  # see network.at_end
    "max_power",
    "per_power",  # 1 / max_power
    "max_cop",
    "per_cop",  # 1 / max_cop
    "is_carnot",
    "carnot_efficiency",
    "cop_factor",
    "defrost_loss",
    "included_defrost",  # in the certified COPs
    "backup_power",
    "max_cooling",
    "cooling_cop",
    "airing",  # kW/K with the windows wide open
    "tank_capacity",
    "tank_loss",
    "tank_low",
    "tank_high",
)
_LINES = [("cop_bases", float, (4,)), ("cop_slopes", float, (4,))]
HOUSE = np.dtype([*((name, float) for name in _NUMBERS), *_LINES])
"""One house. What it lacks is 0."""

NOT_WIRED = -9999.0
"""The default of an input that may be left out, which no source gives."""

_IN_PIPES = {"radiators": 0.0, "floor": 1 / 3, "air": 1.0}
"""The share of radiator_excess that lies between the water and the emitter's mass."""
_FORESIGHT = {"radiators": 0.5, "floor": 2.0, "air": 0.0}


class Outlook(NamedTuple):
    """What acts on the houses. Each array has the shape (stages, members)."""

    outdoor: PerMember
    source: PerMember
    internal_gains: PerMember
    solar_gains: PerMember
    ventilation: PerMember  # kW/K
    hot_water: PerMember


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def surroundings(house: Any, outlook: Outlook, stage: int, member: int) -> Surroundings:
    """Return one house's share of an outlook."""
    sun = outlook.solar_gains[stage, member]
    on_envelope = house.envelope_solar_share * sun
    return Surroundings(
        outdoor=outlook.outdoor[stage, member],
        air_loss=house.air_loss + outlook.ventilation[stage, member],
        air_gains=outlook.internal_gains[stage, member] + sun - on_envelope,
        envelope_gains=on_envelope,
    )


class DetailedHouses:
    """What follows from a fleet's parameters, whether the true or the believed ones.

    Attributes:
        records: one of `HOUSE` for each member.
        band: the comfort limits.
        substeps: in how many parts the plant takes a step.
    """

    def __init__(self, p: Parameters, clock: Clock) -> None:
        self.parameters = p
        self.clock = clock
        self.substeps = math.ceil(clock.hours / physics.SUBSTEP - 1e-9)
        self.records = _records(p, clock.hours / self.substeps)
        self.band = Band(p.min_temperature, p.max_temperature, clock)
        self._glazing = Glazing(p.windows, clock) if p.windows else None
        self._cover(0)

    def present(self, index: int, inputs: Inputs) -> Outlook:
        """Return what really acts on the houses over one step."""
        outlook = self._outlook(index, 1, lambda name: _one_row(inputs[name]))
        if outlook.hot_water.min() < 0:
            raise RunError("the input `hot_water_demand` is negative. Correct its source.")
        return outlook

    def ahead(self, index: int, inputs: Inputs, stages: int) -> Outlook:
        """Return the forecast of it."""
        if index + stages > self._covered:
            self._cover(stages)
        return self._outlook(index, stages, lambda name: inputs.forecast(name, stages))

    def limits(self, index: int, stages: int, margin: float) -> tuple[PerMember, PerMember]:
        """Return the comfort limits at the end of each stage, narrowed by a margin in K."""
        low, high = self.band.between(index, stages)
        middle = (low + high) / 2
        narrowed = np.empty((2, stages, len(self.records)))
        narrowed[0] = np.minimum(low + margin, middle)
        narrowed[1] = np.maximum(high - margin, middle)
        return narrowed[0], narrowed[1]

    def _cover(self, extra: int) -> None:
        """Look up the schedules for the run, and for `extra` steps after it."""
        self._covered = self.clock.steps + extra
        self._means = {
            name: schedule.means(self.clock, extra)
            for name in ("internal_gains", "ventilation", "hot_water_demand")
            if (schedule := getattr(self.parameters, name)) is not None
        }

    def _outlook(self, index: int, stages: int, read: Callable[[str], PerMember]) -> Outlook:
        p = self.parameters

        def scheduled(name: str) -> PerMember:
            table, rows = self._means[name]
            return np.asarray(table[rows[index : index + stages]])

        def if_wired(name: str) -> PerMember | None:
            values = read(name)
            return None if values[0, 0] == NOT_WIRED else values

        outlook = Outlook(*np.zeros((len(Outlook._fields), stages, len(self.records))))
        outdoor = read("outdoor_temperature")
        irradiance = read("irradiance")
        outlook.outdoor[:] = outdoor
        outlook.source[:] = outdoor if p.source == "air" else read("ground_temperature")
        outlook.internal_gains[:] = scheduled("internal_gains")
        outlook.solar_gains[:] = p.solar_aperture * irradiance
        if self._glazing:
            parts = (if_wired("direct_irradiance"), if_wired("diffuse_irradiance"))
            outlook.solar_gains[:] += self._glazing.gains(index, irradiance, *parts)
        if p.ventilation is not None:
            outlook.ventilation[:] = scheduled("ventilation") * (AIR_HEAT * (1 - p.heat_recovery))
        if p.tank_volume is not None:
            drawn = if_wired("hot_water_demand")
            outlook.hot_water[:] = scheduled("hot_water_demand") if drawn is None else drawn
        return outlook


def _one_row(values: PerMember) -> PerMember:
    """Return an input as a forecast of one step: with one column, if all members share it."""
    return values[None, :1] if (values == values[0]).all() else values[None]


def _records(p: Parameters, substep: float) -> Any:
    houses = np.zeros(len(p.heat_loss), HOUSE)
    _describe_masses(houses, p)
    _describe_plant(houses, p)

    # The trapezoidal rule rings in a mass that settles within half a sub-step.
    emitting = 0 * p.heat_loss if p.emitter == "air" else p.radiator_power / p.radiator_excess
    around_air = houses["air_loss"] + emitting
    if p.envelope_capacity is not None:
        around_air += houses["coupling"]
    settling = p.heat_capacity / np.maximum(around_air, 1e-9)
    if p.emitter != "air":
        settling = np.minimum(settling, p.radiator_capacity / emitting)
    houses["implicitness"] = np.maximum(0.5, 1 - settling / substep)
    return houses


def _describe_masses(houses: Any, p: Parameters) -> None:
    houses["air_capacity"] = p.heat_capacity
    houses["heat_loss"] = p.heat_loss
    houses["air_loss"] = p.heat_loss
    houses["coupling"] = 1.0  # to an envelope without mass or loss, which does nothing
    if p.envelope_capacity is not None and p.envelope_coupling is not None:
        # A believed heat loss may be more than the coupling can carry.
        through = np.minimum(p.envelope_loss_share * p.heat_loss, 0.99999 * p.envelope_coupling)
        houses["envelope_capacity"] = p.envelope_capacity
        houses["coupling"] = p.envelope_coupling
        houses["envelope_loss"] = through / (1 - through / p.envelope_coupling)
        houses["air_loss"] -= through
        houses["envelope_solar_share"] = p.envelope_solar_share

    in_pipes = _IN_PIPES[p.emitter] * p.radiator_excess
    houses["emitter_capacity"] = 0 if p.emitter == "air" else p.radiator_capacity
    houses["emitter_power"] = p.radiator_power
    houses["emitter_excess"] = p.radiator_excess - in_pipes
    houses["emitter_exponent"] = p.radiator_exponent
    houses["pipe_resistance"] = in_pipes / p.radiator_power
    houses["foresight"] = _FORESIGHT[p.emitter]


def _describe_plant(houses: Any, p: Parameters) -> None:
    houses["max_power"] = p.max_power
    houses["per_power"] = 1 / p.max_power
    houses["max_cop"] = p.max_cop
    houses["per_cop"] = 1 / p.max_cop
    houses["is_carnot"] = p.heater == "carnot"
    houses["carnot_efficiency"] = p.carnot_efficiency
    houses["cop_bases"], houses["cop_slopes"] = heat_pump.lines(p)
    houses["cop_factor"] = 1.0
    houses["cooling_cop"] = p.cooling_cop
    if p.heater == "certified":
        houses["included_defrost"] = heat_pump.CERTIFIED_DEFROST
    for name in p.options & {"cop_factor", "defrost_loss", "backup_power", "max_cooling"}:
        houses[name] = getattr(p, name)
    if p.airing is not None:
        houses["airing"] = AIR_HEAT * p.airing
    if p.tank_volume is not None:
        houses["tank_capacity"] = WATER_HEAT * p.tank_volume
        houses["tank_loss"] = p.tank_loss
        houses["tank_low"] = p.min_tank_temperature
        houses["tank_high"] = p.max_tank_temperature
