"""The electricity that heating and cooling take. Units: kW and degC.

A certified pump follows its eight rating points of EN 14825. At each of the four outdoor
temperatures, 1 / COP is the straight line in the supply temperature through the two points there.
Between and beyond the outdoor temperatures, these lines are interpolated linearly.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim_models.devices.building import physics

if TYPE_CHECKING:
    from cosim_models.devices.building.parameters import Parameters

CERTIFIED_DEFROST = 0.1
"""The loss at 2 degC that certified COPs are taken to include. The tests do not report it."""

MEDIAN_LOW = (2.98, 4.50, 6.16, 8.00)
MEDIAN_MEDIUM = (2.15, 3.33, 4.54, 6.12)
_RATED_OUTDOOR = (-7.0, 2.0, 7.0, 12.0)
_LOW_SUPPLY = np.array([34.0, 30.0, 27.0, 24.0])
_MEDIUM_SUPPLY = np.array([52.0, 42.0, 36.0, 30.0])

_FROST_WORST = 2.0  # degC outdoors
_FROST_ENDS = 7.0  # the evaporator stays above freezing
_FROST_BEGINS = -15.0  # the air holds too little water
_COOLER_LIFT = 3.0  # K above the outdoor degC: an evaporator at 7 degC, a condenser 10 K above


class Pump(NamedTuple):
    """A heat pump at one source temperature.

    Unless it is a Carnot pump, its 1 / COP is (base + slope * water temperature) / factor.
    """

    source: float
    base: float
    slope: float
    factor: float


def lines(p: "Parameters") -> tuple[PerMember, PerMember]:
    """Return the `base` and the `slope` of a `Pump` at each rated outdoor temperature."""
    if p.heater != "certified":
        return np.ones(4), np.zeros(4)
    low = np.array(p.certified_cop.low if p.certified_cop else MEDIAN_LOW)
    medium = np.array(p.certified_cop.medium if p.certified_cop else MEDIAN_MEDIUM)
    slope = (1 / medium - 1 / low) / (_MEDIUM_SUPPLY - _LOW_SUPPLY)
    return 1 / low - slope * (_LOW_SUPPLY - physics.ABOVE_MEAN_WATER), slope


def certified_cop(p: "Parameters", water: PerMember, outdoor: PerMember) -> PerMember:
    """Return each member's COP by the rating points, at a mean water temperature."""
    base, slope = lines(p)
    pairs = zip(water, outdoor, strict=True)
    return 1 / np.array([_between.py_func(base + slope * warm, cold) for warm, cold in pairs])


def cop_factors(p: "Parameters", outdoor: PerMember) -> PerMember:
    """Return each member's `factor` of a `Pump`."""
    factor = np.ones_like(outdoor) if p.cop_factor is None else p.cop_factor
    if p.defrost_loss is None:
        return factor
    frost = np.array([frost_at.py_func(cold) for cold in outdoor])
    included = CERTIFIED_DEFROST if p.heater == "certified" else 0.0
    return np.asarray(factor * (1 - p.defrost_loss * frost) / (1 - included * frost))


@njit(cache=True, nogil=True, error_model="numpy")
def frost_at(outdoor: float) -> float:
    """Return how much the evaporator frosts, from 0 to 1. This shape is an assumption."""
    rising = (outdoor - _FROST_BEGINS) / (_FROST_WORST - _FROST_BEGINS)
    falling = (_FROST_ENDS - outdoor) / (_FROST_ENDS - _FROST_WORST)
    return max(0.0, min(rising, falling))


@njit(cache=True, nogil=True, error_model="numpy")
def pump_at(house: Any, source: float) -> Pump:
    """Return a house's pump at a source temperature."""
    frost = frost_at(source)
    defrosting = (1 - house.defrost_loss * frost) / (1 - house.included_defrost * frost)
    base = _between(house.cop_bases, source)
    slope = max(_between(house.cop_slopes, source), 0.0)
    return Pump(source, base, slope, house.cop_factor * defrosting)


@njit(cache=True, nogil=True, error_model="numpy")
def power_for(house: Any, pump: Pump, heat: float, water: float) -> float:
    """Return the electricity for a heat, into water of this mean temperature."""
    if house.is_carnot:
        return physics.power_for(house, heat, water, pump.source) / pump.factor
    return heat * max(house.per_cop, pump.base + pump.slope * water) / pump.factor


@njit(cache=True, nogil=True, error_model="numpy")
def heat_from(house: Any, pump: Pump, power: float, mass: float, resistance: float) -> float:
    """Return the heat for a power, into a mass that lies `resistance` K/kW behind the water."""
    useful = max(power, 0.0) * pump.factor
    if house.is_carnot:
        return physics.heat_from(house, useful, mass, pump.source, resistance * house.max_power)
    # useful = heat * (linear + square * heat)
    linear = max(pump.base + pump.slope * mass, 1e-6)
    square = pump.slope * resistance
    heat = 2 * useful / (linear + np.sqrt(linear * linear + 4 * square * useful))
    return min(heat, useful * house.max_cop)


@njit(cache=True, nogil=True, error_model="numpy")
def cooling_effort(house: Any, outdoor: float) -> float:
    """Return the cooler's electricity per unit of heat. It grows with the lift, as Carnot's."""
    relative_lift = (outdoor + _COOLER_LIFT) / (35 + _COOLER_LIFT)
    return max(relative_lift, 0.5) / house.cooling_cop


@njit(cache=True, nogil=True, error_model="numpy")
def cooling_efforts(houses: Any, outdoor: PerMember) -> PerMember:
    """Return `cooling_effort` for each member."""
    return np.array([cooling_effort(houses[m], outdoor[m]) for m in range(len(houses))])


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _between(values: PerMember, outdoor: float) -> float:
    """Interpolate values that hold at the rated outdoor temperatures, also beyond those."""
    k = int(outdoor > _RATED_OUTDOOR[1]) + int(outdoor > _RATED_OUTDOOR[2])
    along = (outdoor - _RATED_OUTDOOR[k]) / (_RATED_OUTDOOR[k + 1] - _RATED_OUTDOOR[k])
    return values[k] + along * (values[k + 1] - values[k])
