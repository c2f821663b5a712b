"""A zone, a radiator and a heat pump. Units: kW, kWh, hours and degC.

`house` is one record of `HOUSE`. The constants are those of Energym's SimpleHouseRad.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim.control.pi import pi_step

HOUSE = np.dtype(
    [
        (name, float)
        for name in (
            *("zone_capacity", "water_capacity", "conductance", "max_power", "carnot", "max_cop"),
            *("radiator_power", "radiator_excess", "exponent", "gain", "integral_time"),
            *("per_power", "per_cop"),
        )
    ]
)


class Pump(NamedTuple):
    """The fields of a house that `power_for` reads: 1 / max_power, 1 / max_cop and the Carnot efficiency."""

    per_power: float
    per_cop: float
    carnot: float


MODULATION, THERMOSTAT, HEAT_PLAN = range(3)

SUBSTEP = 300 / 3600
_ABOVE_MEAN_WATER = 3.0  # a 50 to 45 degC radiator of five mixed sections has a mean of 47 degC
_CONDENSER = 0.4  # K of approach per unit of heat over max_power: 2 K at 25 kW for a 5 kW unit
_EVAPORATOR = 1.755  # likewise: 7.02 K at 20 kW
_GUARD_TIME = 0.25


@njit(cache=True, nogil=True, error_model="numpy")
def heat_from(house: Any, power: float, water: float, source: float) -> float:
    """Return the heat Q for a power P: Q / P = carnot * Tcon / (Tcon - Teva), where both depend on Q."""
    if power <= 0:
        return 0.0
    load, supply = power * house.per_power, water + _ABOVE_MEAN_WATER
    a = (_CONDENSER + _EVAPORATOR) * load
    b = supply - source - (_EVAPORATOR + house.carnot * _CONDENSER) * load
    c = house.carnot * (supply + 273.15)
    return power * min(house.max_cop, 2 * c / (b + np.sqrt(b * b + 4 * a * c)))


@njit(cache=True, nogil=True, error_model="numpy")
def power_for(house: Any, heat: float, water: float, source: float) -> float:
    """Return the power that gives a heat: the inverse of `heat_from`."""
    heat = max(heat, 0.0)
    load = heat * house.per_power
    condenser = water + _ABOVE_MEAN_WATER + _CONDENSER * load
    lift = condenser - source + _EVAPORATOR * load
    return heat * max(house.per_cop, lift / (house.carnot * (condenser + 273.15) + _EVAPORATOR * load))


@njit(cache=True, nogil=True, error_model="numpy")
def excess_for(house: Any, heat: float) -> float:
    """Return how much warmer than the zone the radiator must be to give off a heat."""
    return house.radiator_excess * (heat / house.radiator_power) ** (1 / house.exponent) if heat > 0 else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _holding(house: Any, limit: float, outdoor: float, gains: float) -> tuple[float, float]:
    """Return the heat that holds the zone at a temperature, and the heat then stored."""
    heat = house.conductance * (limit - outdoor) - gains
    return heat, house.zone_capacity * limit + house.water_capacity * (limit + excess_for(house, heat))


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    start: int,
    stop: int,
    houses: Any,
    state: PerMember,
    mode: int,
    command: PerMember,
    weather: tuple[PerMember, PerMember, PerMember],
    comfort: tuple[PerMember, PerMember],
    limits: Any,
    margin: float,
    hours: float,
    means: PerMember,
) -> None:
    """Advance `state` (zone, water, PI integral) over a step, for the members from `start` to `stop`.

    `means` receives their power, heat, loss and discomfort, and then the heat in store above 20 degC.

    `command` is a share of max_power, a zone temperature or a heat, according to `mode`. `weather` is
    the outdoor temperature, the source temperature and the gains. Each sub-step uses the trapezoidal
    rule with the radiator's conductance frozen, which conserves energy exactly.
    """
    substeps = int(np.ceil(hours / SUBSTEP - 1e-9))
    dt = hours / substeps
    outdoors, sources, all_gains = weather
    lows, highs = comfort
    minima, min_rows, maxima, max_rows = limits
    guards = np.empty((stop - start, 4))
    for m in range(start, stop):
        for row in range(4):
            means[row, m] = 0.0
        if mode == HEAT_PLAN:
            n = m - start
            guards[n, 0], guards[n, 1] = _holding(houses[m], lows[m] + margin / 2, outdoors[m], all_gains[m])
            guards[n, 2], guards[n, 3] = _holding(houses[m], highs[m] - margin / 2, outdoors[m], all_gains[m])
    for k in range(substeps):  # members are the inner loop, so that the processor can overlap their arithmetic
        for m in range(start, stop):
            house, n = houses[m], m - start
            zone, water, outdoor, source, gains = state[0, m], state[1, m], outdoors[m], sources[m], all_gains[m]
            cz, cw, ua = house.zone_capacity, house.water_capacity, house.conductance
            if mode == HEAT_PLAN:  # follow the plan, but never so far as to leave the comfort band
                stored = cz * zone + cw * water
                wanted = min(command[m], guards[n, 2] + (guards[n, 3] - stored) / _GUARD_TIME)
                wanted = max(wanted, guards[n, 0] + (guards[n, 1] - stored) / _GUARD_TIME)
                power = min(house.max_power, power_for(house, wanted, water, source))
            elif mode == THERMOSTAT:
                share, state[2, m] = pi_step(command[m] - zone, state[2, m], house.gain, house.integral_time, dt)
                power = share * house.max_power
            else:
                power = command[m] * house.max_power
            heat = heat_from(house, power, water, source)
            excess = max(abs(water - zone), 0.01) / house.radiator_excess
            g = house.radiator_power / house.radiator_excess * excess ** (house.exponent - 1)
            # Solve for the mean temperatures over the sub-step.
            z, w = 2 * cz / dt, 2 * cw / dt
            into_zone, into_water = z * zone + gains + ua * outdoor, w * water + heat
            mean_zone = (into_zone * (w + g) + g * into_water) / ((z + ua + g) * (w + g) - g * g)
            mean_water = (into_water + g * mean_zone) / (w + g)
            state[0, m], state[1, m] = 2 * mean_zone - zone, 2 * mean_water - water
            means[0, m] += power
            means[1, m] += heat
            means[2, m] += ua * (mean_zone - outdoor)
            means[3, m] += max(0.0, minima[min_rows[k], m] - mean_zone, mean_zone - maxima[max_rows[k], m])
    for m in range(start, stop):
        for row in range(4):
            means[row, m] /= substeps
        means[4, m] = houses[m].zone_capacity * (state[0, m] - 20) + houses[m].water_capacity * (state[1, m] - 20)


@njit(cache=True, nogil=True, error_model="numpy")
def rated_cop(houses: Any) -> PerMember:
    """Return the COP at half load, with water of 35 degC and a source of 10 degC."""
    cop = np.empty(len(houses))
    for m in range(len(houses)):
        cop[m] = heat_from(houses[m], houses[m].max_power / 2, 35.0, 10.0) * 2 / houses[m].max_power
    return cop
