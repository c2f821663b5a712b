"""A zone, a radiator and a heat pump, with the loops that run the pump within a step.

Units: kW, kWh, hours and degC. `house` is one record of `HOUSE`. The constants are those of
Energym's SimpleHouseRad.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim.control import pi_step

_COPIED = (
    "heat_capacity",
    "heat_loss",
    "radiator_capacity",
    "radiator_power",
    "radiator_excess",
    "radiator_exponent",
    "max_power",
    "carnot_efficiency",
    "max_cop",
)
HOUSE = np.dtype([(name, float) for name in (*_COPIED, "per_power", "per_cop")])
"""The parameters of these names, then 1 / max_power and 1 / max_cop."""


class Pump(NamedTuple):
    """The fields of a house that `power_for` reads."""

    per_power: float
    per_cop: float
    carnot_efficiency: float


MODULATION, THERMOSTAT, GUARDED_HEAT, FIRM_HEAT = range(4)
"""The loops that can run the pump.

Their commands are a share of max_power, a zone temperature, a heat that comfort may override, and
a heat that it may not.
"""

LOOPS = {
    "modulation": MODULATION,
    "power": MODULATION,
    "temperature": THERMOSTAT,
    "guarded_heat": GUARDED_HEAT,
    "heat": FIRM_HEAT,
}
"""The loop for each signal."""

ZONE, WATER, INTEGRAL = range(3)
"""The rows of a fleet's state. The integral is the thermostat's."""

POWER, HEAT, LOSS, DISCOMFORT, STORED_HEAT = range(5)
"""The rows that `advance` fills: four means over the step, and the heat above 20 degC after it."""

SUBSTEP = 300 / 3600
ABOVE_MEAN_WATER = 3.0  # a 50 to 45 degC radiator of five mixed sections has a mean of 47 degC
_CONDENSER = 0.4  # K of approach per unit of heat over max_power: 2 K at 25 kW for a 5 kW unit
_EVAPORATOR = 1.755  # likewise: 7.02 K at 20 kW
_GUARD_TIME = 0.25  # hours in which the guard would bring the stored heat to its limit


def houses_of(p: Any) -> Any:
    """Return a record of `HOUSE` for each member."""
    houses = np.empty(len(p.heat_loss), HOUSE)
    for name in _COPIED:
        houses[name] = getattr(p, name)
    houses["per_power"] = 1 / p.max_power
    houses["per_cop"] = 1 / p.max_cop
    return houses


@njit(cache=True, nogil=True, error_model="numpy")
def heat_from(house: Any, power: float, water: float, source: float, rise: float) -> float:
    """Return the heat Q for a power P.

    Q / P = carnot_efficiency * Tcon / (Tcon - Teva). Both temperatures depend on Q, which makes
    this a quadratic equation a COP^2 + b COP = c. The water is `rise` * Q / max_power warmer than
    `water`, as in the pipes of a floor.
    """
    if power <= 0:
        return 0.0
    load = power * house.per_power
    supply = water + ABOVE_MEAN_WATER
    condenser = _CONDENSER + rise
    a = (condenser + _EVAPORATOR) * load
    b = supply - source - (_EVAPORATOR + house.carnot_efficiency * condenser) * load
    c = house.carnot_efficiency * (supply + 273.15)
    cop = 2 * c / (b + np.sqrt(b * b + 4 * a * c))
    return power * min(house.max_cop, cop)


@njit(cache=True, nogil=True, error_model="numpy")
def power_for(house: Any, heat: float, water: float, source: float) -> float:
    """Return the power that gives a heat: the inverse of `heat_from`."""
    heat = max(heat, 0.0)
    load = heat * house.per_power
    condenser = water + ABOVE_MEAN_WATER + _CONDENSER * load
    lift = condenser - source + _EVAPORATOR * load
    per_cop = lift / (house.carnot_efficiency * (condenser + 273.15) + _EVAPORATOR * load)
    return heat * max(house.per_cop, per_cop)


@njit(cache=True, nogil=True, error_model="numpy")
def excess_for(house: Any, heat: float) -> float:
    """Return how much warmer than the zone the radiator must be to give off a heat."""
    if heat <= 0:
        return 0.0
    return house.radiator_excess * (heat / house.radiator_power) ** (1 / house.radiator_exponent)


@njit(cache=True, nogil=True, error_model="numpy")
def _holding(house: Any, zone: float, outdoor: float, gains: float) -> tuple[float, float]:
    """Return the heat that holds the zone at a temperature, and the heat then stored."""
    heat = house.heat_loss * (zone - outdoor) - gains
    water = zone + excess_for(house, heat)
    return heat, house.heat_capacity * zone + house.radiator_capacity * water


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _mean_temperatures(
    house: Any, zone: float, water: float, heat: float, gains: float, outdoor: float, hours: float
) -> tuple[float, float]:
    """Return the mean zone and water over a sub-step.

    This is the trapezoidal rule with the radiator's conductance frozen, which conserves energy
    exactly.
    """
    relative_excess = max(abs(water - zone), 0.01) / house.radiator_excess
    rated = house.radiator_power / house.radiator_excess
    radiator = rated * relative_excess ** (house.radiator_exponent - 1)
    zone_inertia = 2 * house.heat_capacity / hours
    water_inertia = 2 * house.radiator_capacity / hours
    into_zone = zone_inertia * zone + gains + house.heat_loss * outdoor
    into_water = water_inertia * water + heat
    of_zone = zone_inertia + house.heat_loss + radiator
    of_water = water_inertia + radiator
    mean_zone = (into_zone * of_water + radiator * into_water) / (
        of_zone * of_water - radiator * radiator
    )
    return mean_zone, (into_water + radiator * mean_zone) / of_water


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
    known_houses, known_gains, low, high, margin = guard
    substeps = len(low_rows)
    span = hours / substeps
    holding = np.empty((stop - start, 4))
    for m in range(start, stop):
        for row in range(4):
            out[row, m] = 0.0
        if loop == GUARDED_HEAT:
            held = holding[m - start]
            held[0], held[1] = _holding(
                known_houses[m], low[m] + margin / 2, outdoor[m], known_gains[m]
            )
            held[2], held[3] = _holding(
                known_houses[m], high[m] - margin / 2, outdoor[m], known_gains[m]
            )

    for k in range(substeps):  # members are the inner loop, so that the processor can overlap them
        low_row, high_row = low_rows[k], high_rows[k]
        for m in range(start, stop):
            house = houses[m]
            zone = state[ZONE, m]
            water = state[WATER, m]
            if loop == GUARDED_HEAT:
                n = m - start
                stored = (
                    known_houses[m].heat_capacity * zone + known_houses[m].radiator_capacity * water
                )
                least = holding[n, 0] + (holding[n, 1] - stored) / _GUARD_TIME
                most = holding[n, 2] + (holding[n, 3] - stored) / _GUARD_TIME
                wanted = max(min(command[m], most), least)
                power = min(house.max_power, power_for(house, wanted, water, source[m]))
            elif loop == THERMOSTAT:
                error = command[m] - zone
                share, state[INTEGRAL, m] = pi_step(
                    error, state[INTEGRAL, m], tuning[0][m], tuning[1][m], span
                )
                power = share * house.max_power
            elif loop == FIRM_HEAT:
                power = min(house.max_power, power_for(house, command[m], water, source[m]))
            else:
                power = command[m] * house.max_power

            heat = heat_from(house, power, water, source[m], 0.0)
            mean_zone, mean_water = _mean_temperatures(
                house, zone, water, heat, gains[m], outdoor[m], span
            )
            state[ZONE, m] = 2 * mean_zone - zone
            state[WATER, m] = 2 * mean_water - water
            out[POWER, m] += power
            out[HEAT, m] += heat
            out[LOSS, m] += house.heat_loss * (mean_zone - outdoor[m])
            out[DISCOMFORT, m] += max(
                0.0, lows[low_row, m] - mean_zone, mean_zone - highs[high_row, m]
            )

    for m in range(start, stop):
        for row in range(4):
            out[row, m] /= substeps
        in_zone = houses[m].heat_capacity * (state[ZONE, m] - 20)
        out[STORED_HEAT, m] = in_zone + houses[m].radiator_capacity * (state[WATER, m] - 20)


@njit(cache=True, nogil=True, error_model="numpy")
def rated_cop(houses: Any) -> PerMember:
    """Return the COP at half load, with water of 35 degC and a source of 10 degC."""
    cop = np.empty(len(houses))
    for m in range(len(houses)):
        half_load = houses[m].max_power / 2
        cop[m] = heat_from(houses[m], half_load, 35.0, 10.0, 0.0) / half_load
    return cop
