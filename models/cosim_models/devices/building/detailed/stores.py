"""The rooms and the tank, each as one store, for `site` and for any other controller.

The rooms' level is the mean temperature of their masses, weighted by heat capacity. Its bounds
come from two runs of the network from its present state: one that keeps the air as cold as comfort
allows, and one that keeps it as warm. So they know that a heavy mass fills and empties slowly. The
drain is such that the store follows one of these runs exactly: the cold one while the house needs
heat, and else the warm one.

Units: kW, kWh, hours and degC.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import Inputs, PerMember, PlanningModel, Setpoint
from cosim_models.devices.building.detailed import heat_pump
from cosim_models.devices.building.detailed.heat_pump import heat_from, power_for
from cosim_models.devices.building.detailed.houses import DetailedHouses, Outlook, surroundings
from cosim_models.devices.building.detailed.loops import COIL, ENVELOPE, TANK, TANK_ROOM
from cosim_models.devices.building.detailed.network import (
    Masses,
    Surroundings,
    cooling_to_reach,
    emitter_conductance,
    emitter_excess,
    heat_in,
    heat_to_reach,
    masses_with,
    respond,
)
from cosim_models.devices.building.physics import WATER, ZONE

_HURDLE = 0.1
"""Heat that is stored in an envelope comes back slowly, and not just in the dearest hours. A store
cannot show that, so such heat counts as this much dearer."""
_BURST = 3.0
"""The hours for which a plan typically heats or rests."""
_COOLER, _AIRING, _PUMP, _BACKUP = 0, 1, 2, 6
"""The segments: cooling less, airing less, the first of the pump's four, and the backup."""


class _Rooms(NamedTuple):
    """The arrays of a `PlanningModel`, with `warming`: the K after a stage for each kW in it."""

    level: PerMember
    retention: PerMember
    warming: PerMember
    drain: PerMember
    lower: PerMember
    upper: PerMember
    base_energy: PerMember
    level_energy: PerMember
    widths: PerMember
    energies: PerMember


def planning_models(
    houses: DetailedHouses,
    state: PerMember,
    index: int,
    inputs: Inputs,
    stages: int,
    margin: float,
    plan_tank: bool,
) -> list[PlanningModel]:
    """Return the rooms as a store, and then the tank, if there is one and it is to be planned."""
    outlook = houses.ahead(index, inputs, stages)
    limits = houses.limits(index, stages, margin)
    models = [_rooms_model(houses, state, outlook, limits, margin, with_tank=not plan_tank)]
    if plan_tank and houses.parameters.tank_volume is not None:
        models.append(tank_model(houses, state[TANK], outlook))
    return models


def _rooms_model(
    houses: DetailedHouses,
    state: PerMember,
    outlook: Outlook,
    limits: tuple[PerMember, PerMember],
    margin: float,
    with_tank: bool,
) -> PlanningModel:
    """Return the rooms as a store of degC.

    Args:
        limits: the air's at the end of each stage, within the `margin`.
        with_tank: whether `base_energy` holds what the tank takes under its thermostat.
    """
    stages, members = outlook.outdoor.shape
    hours = houses.clock.hours
    rooms = _Rooms(
        *np.empty((3, members)),
        *np.empty((5, stages, members)),
        *np.empty((2, _BACKUP + 1, stages, members)),
    )
    _write_rooms(houses.records, state, outlook, *limits, hours, with_tank, rooms)
    options = houses.parameters.options
    used = slice(
        _COOLER if "max_cooling" in options else _AIRING if "airing" in options else _PUMP,
        _BACKUP + ("backup_power" in options),
    )

    def command(charge: PerMember) -> Setpoint:
        widths = rooms.widths[:, 0] / rooms.warming
        taken = np.clip(charge / rooms.warming - (widths.cumsum(axis=0) - widths), 0, widths)
        heat = taken[_PUMP:_BACKUP].sum(axis=0) - (widths[_COOLER] - taken[_COOLER])
        airing = widths[_AIRING] - taken[_AIRING]
        parts = {"margin": margin, "backup": taken[_BACKUP], "airing": airing}
        return Setpoint(heat, "guarded_heat", options=parts)

    return PlanningModel(
        stages=stages,
        hours=hours,
        level=rooms.level,
        retention=rooms.retention,
        drain=rooms.drain,
        lower=rooms.lower,
        upper=rooms.upper,
        widths=rooms.widths[used],
        energies=rooms.energies[used],
        base_energy=rooms.base_energy,
        level_energy=rooms.level_energy,
        command=command,
    )


def tank_model(houses: DetailedHouses, tank: PerMember, outlook: Outlook) -> PlanningModel:
    """Return the tank as a store of degC. Its set-point is a heat, with the signal `tank_heat`."""
    records = houses.records
    hours = houses.clock.hours
    warming = hours / records["tank_capacity"]
    most_heat, effort, per_kelvin = _tank_pump(records, outlook.source)
    middle = (records["tank_low"] + records["tank_high"]) / 2
    retention = np.exp(-records["tank_loss"] * warming)
    level_energy = per_kelvin * outlook.hot_water * hours
    return PlanningModel(
        stages=len(effort),
        hours=hours,
        level=tank.copy(),
        retention=retention,
        drain=outlook.hot_water * warming - (1 - retention) * TANK_ROOM,
        lower=records["tank_low"].copy(),
        upper=records["tank_high"].copy(),
        widths=[most_heat * warming],
        energies=[effort * records["tank_capacity"]],
        level_energy=level_energy,
        base_energy=-level_energy * middle,
        command=lambda charge: Setpoint(charge / warming, "tank_heat"),
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _tank_pump(houses: Any, source: PerMember) -> PerMember:
    """Return the most heat for a half-full tank, its 1 / COP, and how that rises per kelvin."""
    stages, members = source.shape
    tables = np.empty((3, stages, members))
    for t in range(stages):
        for m in range(members):
            house = houses[m]
            pump = heat_pump.pump_at(house, source[t, m])
            water = (house.tank_low + house.tank_high) / 2 + COIL
            most = heat_from(house, pump, house.max_power, water, 0.0)
            tables[0, t, m] = most
            tables[1, t, m] = house.max_power / most
            tables[2, t, m] = (power_for(house, pump, most, water + 1) - house.max_power) / most
    return tables


@njit(cache=True, nogil=True, error_model="numpy")
def mean_need(house: Any, outlook: Outlook, air: PerMember, member: int) -> float:
    """Return the mean heat that holds the air at these temperatures. It may be negative."""
    need = 0.0
    for t in range(len(air)):
        conductance = house.heat_loss + outlook.ventilation[t, member]
        gains = outlook.internal_gains[t, member] + outlook.solar_gains[t, member]
        need += conductance * (air[t, member] - outlook.outdoor[t, member]) - gains
    return need / len(air)


@njit(cache=True, nogil=True, error_model="numpy")
def usual_conductance(house: Any, heat: float) -> float:
    """Return the one conductance that stands for the emitter, around a mean heat."""
    while_on = max(heat, 0.15 * house.emitter_power)
    return emitter_conductance(house, emitter_excess(house, while_on))


@njit(cache=True, nogil=True, error_model="numpy")
def following(house: Any, conductance: float) -> float:
    """Return the share of its steady excess that the emitter reaches in a burst of heat.

    It is nearly all for a radiator, and about a third for a floor.
    """
    return 1 / (1 + house.emitter_capacity / (conductance * _BURST))


@njit(cache=True, nogil=True, error_model="numpy")
def _air_swing(house: Any, conductance: float, capacity: float) -> float:
    """Return the K per kW by which a burst of heat lifts the air above the level."""
    still = Surroundings(0.0, house.air_loss, 0.0, 0.0)
    response = respond(house, Masses(0.0, 0.0, 0.0), still, conductance, _BURST)
    masses = masses_with(response, 1.0, 0.0)
    return max(masses.air - heat_in(house, masses) / capacity, 0.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _write_rooms(
    houses: Any,
    state: PerMember,
    outlook: Outlook,
    lows: PerMember,
    highs: PerMember,
    hours: float,
    with_tank: bool,
    rooms: _Rooms,
) -> None:
    stages, members = lows.shape
    for m in range(members):
        house = houses[m]
        capacity = house.emitter_capacity + house.air_capacity + house.envelope_capacity
        per_capacity = 1 / capacity
        conductance = house.heat_loss + outlook.ventilation[0, m]
        retention = np.exp(-hours * conductance * per_capacity)
        warming = (1 - retention) / conductance
        need = mean_need(house, outlook, lows, m)
        emitter = usual_conductance(house, need)
        follows = following(house, emitter)
        swing = _air_swing(house, emitter, capacity)
        resistance = house.pipe_resistance + follows / emitter + swing
        leak = swing * (house.air_loss + outlook.ventilation[0, m])
        surcharge = leak + _HURDLE * follows * house.envelope_capacity * per_capacity
        lead = int(house.foresight / hours)

        cold = warm = Masses(state[WATER, m], state[ZONE, m], state[ENVELOPE, m])
        followed = heat_in(house, cold) * per_capacity
        rooms.level[m] = followed
        rooms.retention[m] = retention
        rooms.warming[m] = warming
        for t in range(stages):
            around = surroundings(house, outlook, t, m)
            pump = heat_pump.pump_at(house, outlook.source[t, m])
            low = max(lows[t, m], lows[min(t + lead, stages - 1), m])
            high = highs[t, m]
            at_rest = low + ((1 - follows) / emitter - swing) * max(need, 0.0)
            tank_power = _tank_power(house, pump, outlook.hot_water[t, m])
            spare = max(house.max_power - tank_power, 0.0)
            most_heat = heat_from(house, pump, spare, at_rest, resistance)
            airing = house.airing * max((low + high) / 2 - around.outdoor, 0.0)
            most_cooling = house.max_cooling + airing

            # The cold run may heat without limit. The plan then sees what it must do earlier.
            cold, cold_heat = _hold(house, cold, around, emitter, hours, low, np.inf, most_cooling)
            most = most_heat + house.backup_power
            warm, warm_heat = _hold(house, warm, around, emitter, hours, high, most, most_cooling)
            lower = heat_in(house, cold) * per_capacity
            upper = heat_in(house, warm) * per_capacity
            level, heat = (lower, cold_heat) if need > 0 else (upper, warm_heat)
            rooms.lower[t, m] = lower
            rooms.upper[t, m] = max(upper, lower)
            rooms.drain[t, m] = retention * followed + warming * (heat + most_cooling) - level
            followed = level

            effort = heat_pump.cooling_effort(house, around.outdoor)
            per_charge = hours / warming
            rooms.widths[_COOLER, t, m] = warming * house.max_cooling
            rooms.energies[_COOLER, t, m] = -effort * per_charge
            rooms.widths[_AIRING, t, m] = warming * airing
            rooms.energies[_AIRING, t, m] = -1e-4 * per_charge  # so that windows are shut on a tie
            rooms.widths[_BACKUP, t, m] = warming * house.backup_power
            usual = min(max(cold_heat, 0.0), most_heat)
            ends = (usual / 2, usual, usual + 0.3 * (most_heat - usual), most_heat)
            _write_pump(house, pump, ends, at_rest, resistance, per_charge, rooms, t, m)
            rooms.energies[_PUMP + 2, t, m] *= 1 + surcharge
            rooms.energies[_PUMP + 3, t, m] *= 1 + surcharge
            at_full_load = rooms.energies[_PUMP + 3, t, m]
            rooms.energies[_BACKUP, t, m] = max(per_charge, at_full_load)

            water = at_rest + resistance * usual
            warmer = power_for(house, pump, usual, water + 1)
            level_energy = (warmer - power_for(house, pump, usual, water)) * hours
            always = house.max_cooling * effort + 1e-4 * airing + with_tank * tank_power
            rooms.level_energy[t, m] = level_energy
            rooms.base_energy[t, m] = always * hours - level_energy * lower


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _write_pump(
    house: Any,
    pump: heat_pump.Pump,
    ends: tuple[float, float, float, float],
    at_rest: float,
    resistance: float,
    per_charge: float,
    rooms: _Rooms,
    t: int,
    m: int,
) -> None:
    """Fill in the pump's segments, up to these heats. More heat needs warmer water."""
    heat_before = power_before = effort = 0.0
    for k, heat in enumerate(ends):
        power = power_for(house, pump, heat, at_rest + resistance * heat)
        more_heat = heat - heat_before
        if more_heat > 1e-9:
            effort = (power - power_before) / more_heat
        rooms.widths[_PUMP + k, t, m] = rooms.warming[m] * more_heat
        rooms.energies[_PUMP + k, t, m] = effort * per_charge
        heat_before, power_before = heat, power


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _tank_power(house: Any, pump: heat_pump.Pump, drawn: float) -> float:
    """Return the electricity that keeps the tank half full."""
    if house.tank_capacity == 0:
        return 0.0
    tank = (house.tank_low + house.tank_high) / 2
    heat = drawn + house.tank_loss * (tank - TANK_ROOM)
    return min(power_for(house, pump, heat, tank + COIL), house.max_power)


@njit(cache=True, nogil=True, error_model="numpy")
def _hold(
    house: Any,
    now: Masses,
    around: Surroundings,
    emitter: float,
    hours: float,
    air: float,
    most_heat: float,
    most_cooling: float,
) -> tuple[Masses, float]:
    """Steer the air to a temperature for a stage. Return the masses after it, and the net heat."""
    response = respond(house, now, around, emitter, hours)
    later = response
    if house.foresight > hours:
        later = respond(house, now, around, emitter, house.foresight)
    heat = min(max(heat_to_reach(later, air), 0.0), most_heat)
    cooling = 0.0
    if heat == 0:
        cooling = min(max(cooling_to_reach(response, 0.0, air), 0.0), most_cooling)
    return masses_with(response, heat, cooling), heat - cooling
