"""A step of the plain house, with the loops that run its pump every five minutes.

Units: kW, kWh, hours and degC. It works on a `tile` of houses: see `lanes`.
"""

from typing import Any

import numpy as np
from numba import njit

from cosim import PerMember
from cosim.control import pi_step
from cosim_models.devices.building.lanes import EACH, LANES, copy_row, raise_to
from cosim_models.devices.building.physics import (
    FIRM_HEAT,
    GUARDED_HEAT,
    HOUSE_LANES,
    INTEGRAL,
    THERMOSTAT,
    WATER,
    ZONE,
    find_excess,
    heat_from,
    load_houses,
    power_for,
    pump_in,
)

POWER, HEAT, LOSS, DISCOMFORT, STORED_HEAT = range(5)
"""The rows that `advance` fills: four means over the step, and the heat above 20 degC after it."""

_GUARD_TIME = 0.25  # hours in which the guard would bring the stored heat to its limit

_NAMES = (
    *("zone", "water", "integral"),
    *("outdoor", "source", "gains", "low", "high"),
    *("command", "gain", "integral_time"),
    # Of the sub-step at hand
    *("power", "heat", "relative_conductance"),
    # Constant over the step
    *("zone_inertia", "water_inertia", "rated_conductance", "conductance_exponent"),
    # The guard's, from what the controller believes
    *("believed_zone_capacity", "believed_water_capacity"),
)
_TILE = np.dtype(
    [
        *HOUSE_LANES,
        *((name, *EACH) for name in _NAMES),
        ("holding_heat", float, (2, LANES)),  # keeps the zone at the guard's lower or upper limit
        ("holding_store", float, (2, LANES)),  # the kWh in the house then
        ("sums", float, (4, LANES)),  # of the flows, over the sub-steps
    ]
)


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    start: int,
    stop: int,
    houses: Any,
    state: PerMember,
    weather: tuple[PerMember, PerMember, PerMember],
    limits: Any,
    loop: int,
    command: PerMember,
    tuning: tuple[PerMember, PerMember],
    guard: Any,
    hours: float,
    out: PerMember,
) -> None:
    """Advance `state` over a step, and fill in `out`, for the members from `start` to `stop`.

    Args:
        weather: the outdoor temperature, the source's, and the gains.
        limits: the table of lower comfort limits and each sub-step's row in it; then the upper's.
        loop, command: how the pump is run.
        tuning: the thermostat's gain and integral time.
        guard: the houses and gains as the controller believes them, its lower and upper limit,
            and the margin. The guard follows a planned heat, but never so far as to come within
            half the margin of a limit.
    """
    outdoor, source, gains = weather
    lows, low_rows, highs, high_rows = limits
    substeps = len(low_rows)
    span = hours / substeps
    tiles = np.empty(1, _TILE)
    for base in range(start, stop, LANES):
        tile = tiles[0]
        count = min(LANES, stop - base)
        for lane in range(count):
            member = base + lane
            tile.zone[lane] = state[ZONE, member]
            tile.water[lane] = state[WATER, member]
            tile.integral[lane] = state[INTEGRAL, member]
            tile.outdoor[lane] = outdoor[member]
            tile.source[lane] = source[member]
            tile.gains[lane] = gains[member]
            tile.command[lane] = command[member]
            tile.gain[lane] = tuning[0][member]
            tile.integral_time[lane] = tuning[1][member]
        if loop == GUARDED_HEAT:
            _prepare_guard(tile, guard, base, count)
        load_houses(tile, houses, base, count)
        _prepare_step(tile, count, span)

        for k in range(substeps):
            copy_row(lows, low_rows[k], base, count, tile.low)
            copy_row(highs, high_rows[k], base, count, tile.high)
            _choose_power(tile, loop, count, span)
            _take_substep(tile, count)

        for lane in range(count):
            member = base + lane
            state[ZONE, member] = tile.zone[lane]
            state[WATER, member] = tile.water[lane]
            state[INTEGRAL, member] = tile.integral[lane]
            for row in range(4):
                out[row, member] = tile.sums[row, lane] / substeps
            in_zone = tile.heat_capacity[lane] * (tile.zone[lane] - 20)
            in_water = tile.radiator_capacity[lane] * (tile.water[lane] - 20)
            out[STORED_HEAT, member] = in_zone + in_water


@njit(cache=True, nogil=True, error_model="numpy")
def _prepare_guard(tile: Any, guard: Any, base: int, count: int) -> None:
    """Work out what holds the believed houses at each of the guard's limits."""
    houses, gains, low, high, margin = guard
    load_houses(tile, houses, base, count)
    for side, (limit, inward) in enumerate(((low, margin / 2), (high, -margin / 2))):
        for lane in range(count):
            zone = limit[base + lane] + inward
            loss = tile.heat_loss[lane] * (zone - tile.outdoor[lane])
            tile.holding_heat[side, lane] = loss - gains[base + lane]
        find_excess(tile, tile.holding_heat[side], count)
        for lane in range(count):
            zone = limit[base + lane] + inward
            in_water = tile.radiator_capacity[lane] * (zone + tile.needed_excess[lane])
            tile.holding_store[side, lane] = tile.heat_capacity[lane] * zone + in_water
    for lane in range(count):
        tile.believed_zone_capacity[lane] = tile.heat_capacity[lane]
        tile.believed_water_capacity[lane] = tile.radiator_capacity[lane]


@njit(cache=True, nogil=True, error_model="numpy")
def _prepare_step(tile: Any, count: int, span: float) -> None:
    for lane in range(count):
        tile.zone_inertia[lane] = 2 * tile.heat_capacity[lane] / span
        tile.water_inertia[lane] = 2 * tile.radiator_capacity[lane] / span
        tile.rated_conductance[lane] = tile.radiator_power[lane] / tile.radiator_excess[lane]
        tile.conductance_exponent[lane] = tile.radiator_exponent[lane] - 1
        for row in range(4):
            tile.sums[row, lane] = 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _choose_power(tile: Any, loop: int, count: int, span: float) -> None:
    """Set the pump's power for a sub-step."""
    if loop == GUARDED_HEAT:
        for lane in range(count):
            in_zone = tile.believed_zone_capacity[lane] * tile.zone[lane]
            stored = in_zone + tile.believed_water_capacity[lane] * tile.water[lane]
            least = _heat_to_limit(tile, 0, lane, stored)
            most = _heat_to_limit(tile, 1, lane, stored)
            _ask_for_heat(tile, lane, max(min(tile.command[lane], most), least))
    elif loop == FIRM_HEAT:
        for lane in range(count):
            _ask_for_heat(tile, lane, tile.command[lane])
    elif loop == THERMOSTAT:
        for lane in range(count):
            error = tile.command[lane] - tile.zone[lane]
            tuning = (tile.gain[lane], tile.integral_time[lane])
            share, tile.integral[lane] = pi_step(error, tile.integral[lane], *tuning, span)
            tile.power[lane] = share * tile.max_power[lane]
    else:
        for lane in range(count):
            tile.power[lane] = tile.command[lane] * tile.max_power[lane]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _heat_to_limit(tile: Any, side: int, lane: int, stored: float) -> float:
    lacking = tile.holding_store[side, lane] - stored
    return tile.holding_heat[side, lane] + lacking / _GUARD_TIME


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _ask_for_heat(tile: Any, lane: int, heat: float) -> None:
    power = power_for(pump_in(tile, lane), heat, tile.water[lane], tile.source[lane])
    tile.power[lane] = min(tile.max_power[lane], power)


@njit(cache=True, nogil=True, error_model="numpy")
def _take_substep(tile: Any, count: int) -> None:
    """Advance zone and water by the trapezoidal rule, with the radiator's conductance frozen.

    That conserves energy exactly.
    """
    for lane in range(count):
        water = tile.water[lane]
        pump = pump_in(tile, lane)
        tile.heat[lane] = heat_from(pump, tile.power[lane], water, tile.source[lane], 0.0)
        excess = max(abs(water - tile.zone[lane]), 0.01)
        tile.relative_conductance[lane] = excess / tile.radiator_excess[lane]
    raise_to(tile.relative_conductance, tile.conductance_exponent, count)

    for lane in range(count):
        zone = tile.zone[lane]
        water = tile.water[lane]
        heat_loss = tile.heat_loss[lane]
        outdoor = tile.outdoor[lane]
        radiator = tile.rated_conductance[lane] * tile.relative_conductance[lane]
        into_zone = tile.zone_inertia[lane] * zone + tile.gains[lane] + heat_loss * outdoor
        into_water = tile.water_inertia[lane] * water + tile.heat[lane]
        of_zone = tile.zone_inertia[lane] + heat_loss + radiator
        of_water = tile.water_inertia[lane] + radiator
        determinant = of_zone * of_water - radiator * radiator
        mean_zone = (into_zone * of_water + radiator * into_water) / determinant
        mean_water = (into_water + radiator * mean_zone) / of_water

        tile.zone[lane] = 2 * mean_zone - zone
        tile.water[lane] = 2 * mean_water - water
        outside = max(tile.low[lane] - mean_zone, mean_zone - tile.high[lane])
        tile.sums[POWER, lane] += tile.power[lane]
        tile.sums[HEAT, lane] += tile.heat[lane]
        tile.sums[LOSS, lane] += heat_loss * (mean_zone - outdoor)
        tile.sums[DISCOMFORT, lane] += max(0.0, outside)
