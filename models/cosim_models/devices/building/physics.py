"""The plain house's constants and its heat pump, and the names that every house shares.

Units: kW, kWh, hours and degC. `house` is one record of `HOUSE`. The constants are those of
Energym's SimpleHouseRad.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from cosim import PerMember
from cosim_models.devices.building.lanes import EACH, raise_to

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
HOUSE_LANES = [(name, *EACH) for name in (*(HOUSE.names or ()), "needed_excess", "per_exponent")]
"""The same as the fields of a tile, with two for `find_excess`."""


class Pump(NamedTuple):
    """The fields of a house that `heat_from` and `power_for` read."""

    per_power: float
    per_cop: float
    max_cop: float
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

SUBSTEP = 300 / 3600
ABOVE_MEAN_WATER = 3.0  # a 50 to 45 degC radiator of five mixed sections has a mean of 47 degC
_CONDENSER = 0.4  # K of approach per unit of heat over max_power: 2 K at 25 kW for a 5 kW unit
_EVAPORATOR = 1.755  # likewise: 7.02 K at 20 kW


def houses_of(p: Any) -> Any:
    """Return a record of `HOUSE` for each member."""
    houses = np.empty(len(p.heat_loss), HOUSE)
    for name in _COPIED:
        houses[name] = getattr(p, name)
    houses["per_power"] = 1 / p.max_power
    houses["per_cop"] = 1 / p.max_cop
    return houses


@njit(cache=True, nogil=True, inline="always")
def pump_in(tile: Any, lane: int) -> Pump:
    """Return the pump in a lane of a tile."""
    return Pump(
        per_power=tile.per_power[lane],
        per_cop=tile.per_cop[lane],
        max_cop=tile.max_cop[lane],
        carnot_efficiency=tile.carnot_efficiency[lane],
    )


@njit(cache=True, nogil=True, error_model="numpy")
def load_houses(tile: Any, houses: Any, base: int, count: int) -> None:
    """Copy the houses from the member `base` on into a tile that has `HOUSE_LANES`."""
    for lane in range(count):
        house = houses[base + lane]
        tile.heat_capacity[lane] = house.heat_capacity
        tile.heat_loss[lane] = house.heat_loss
        tile.radiator_capacity[lane] = house.radiator_capacity
        tile.radiator_power[lane] = house.radiator_power
        tile.radiator_excess[lane] = house.radiator_excess
        tile.radiator_exponent[lane] = house.radiator_exponent
        tile.max_power[lane] = house.max_power
        tile.carnot_efficiency[lane] = house.carnot_efficiency
        tile.max_cop[lane] = house.max_cop
        tile.per_power[lane] = house.per_power
        tile.per_cop[lane] = house.per_cop


@njit(cache=True, nogil=True, error_model="numpy")
def find_excess(tile: Any, heat: PerMember, count: int) -> None:
    """Set `needed_excess` to how much warmer than the zone a radiator must be to give a heat."""
    for lane in range(count):
        tile.needed_excess[lane] = max(heat[lane], 0.0) / tile.radiator_power[lane]
        tile.per_exponent[lane] = 1 / tile.radiator_exponent[lane]
    raise_to(tile.needed_excess, tile.per_exponent, count)
    for lane in range(count):
        excess = tile.radiator_excess[lane] * tile.needed_excess[lane]
        tile.needed_excess[lane] = excess if heat[lane] > 0 else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def heat_from(house: Any, power: float, water: float, source: float, rise: float) -> float:
    """Return the heat Q for a power P.

    Q / P = carnot_efficiency * Tcon / (Tcon - Teva). Both temperatures depend on Q, which makes
    this a quadratic equation a COP^2 + b COP = c. The water is `rise` * Q / max_power warmer than
    `water`, as in the pipes of a floor.
    """
    power = max(power, 0.0)
    load = power * house.per_power
    supply = water + ABOVE_MEAN_WATER
    condenser = _CONDENSER + rise
    a = (condenser + _EVAPORATOR) * load
    b = supply - source - (_EVAPORATOR + house.carnot_efficiency * condenser) * load
    c = house.carnot_efficiency * (supply + 273.15)
    cop = 2 * c / (b + np.sqrt(b * b + 4 * a * c))
    return power * min(house.max_cop, cop) if power > 0 else 0.0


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
def rated_cop(houses: Any) -> PerMember:
    """Return the COP at half load, with water of 35 degC and a source of 10 degC."""
    cop = np.empty(len(houses))
    for m in range(len(houses)):
        half_load = houses[m].max_power / 2
        cop[m] = heat_from(houses[m], half_load, 35.0, 10.0, 0.0) / half_load
    return cop
