"""The three appliances as stores. Each is solved exactly over a step, whatever its length.

Equation numbers are those of Salgado-Bravo, Negrete-Pincetic and Kiprakis (2023).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.flexibility.offers.day import Day
from cosim.flexibility.offers.fleet import PARAMETERS, Fleet, raise_problems
from cosim.flexibility.offers.stores import Array, Stores

WATER = 4.186 / 3600
"""The heat capacity of water in kWh per litre and kelvin."""
ROUNDING = 1e-9


def pool_pumps(pump: dict[str, Array], day: Day) -> Stores:
    """Equation (2). The state is the kWh used so far, which must end at the day's energy."""
    wall_clock = day.series.index.tz_localize(None)
    since_midnight = (wall_clock - wall_clock[0]).total_seconds().to_numpy()
    step_start = since_midnight[:, None] / 3600

    def hours_between(opens: Array | float, closes: Array | float) -> Array:
        end = np.minimum(step_start + day.hours, closes)
        return np.maximum(end - np.maximum(step_start, opens), 0)

    opens = pump["available_from"]
    closes = pump["available_until"]
    over_midnight = hours_between(0, closes) + hours_between(opens, 24)
    available = np.where(opens <= closes, hours_between(opens, closes), over_midnight)
    energy = pump["max_power"] * pump["run_time"]
    due = np.zeros(available.shape)
    due[-1] = energy
    return Stores.filled(
        steps=len(day.series),
        initial=np.zeros(len(energy)),
        retention=1,
        drift=0,
        rise=day.hours,
        fall=day.hours,
        most_heating=pump["max_power"] * available / day.hours,
        most_cooling=0,
        lower=due,
        upper=energy,
    )


def air_conditioners(room: dict[str, Array], day: Day, mode_rule: str) -> Stores:
    """Equation (4), with the mode rule (8) if it is "free" and (9) otherwise.

    States are in degC.
    """
    outdoor = day.series["outdoor_temperature"].to_numpy()[:, None]
    # The share of its way to a steady temperature that the room goes in a step.
    approach = -np.expm1(-room["heat_loss"] / room["heat_capacity"] * day.hours)
    kelvin_per_kw = approach / room["heat_loss"]
    is_free = mode_rule == "free"
    may_heat = is_free | (outdoor < room["max_temperature"])
    may_cool = is_free | (outdoor > room["min_temperature"])
    return Stores.filled(
        steps=len(day.series),
        initial=room["initial_temperature"],
        retention=np.maximum(1 - approach, ROUNDING),
        drift=approach * outdoor,
        rise=kelvin_per_kw * room["heating_cop"],
        fall=kelvin_per_kw * room["cooling_cop"],
        most_heating=room["max_power"] * may_heat,
        most_cooling=room["max_power"] * may_cool,
        lower=room["min_temperature"],
        upper=room["max_temperature"],
    )


def water_heaters(tank: dict[str, Array], day: Day) -> Stores:
    """Equation (11), with emergency heating only where no schedule can hold the lower limit.

    There the limit becomes the highest temperature within reach, which leaves the heater no
    choice but full power. States are in degC.
    """
    flushing = WATER * day.hot_water.to_numpy()  # kW/K
    conductance = tank["heat_loss"] + flushing
    approach = -np.expm1(-conductance / (WATER * tank["volume"]) * day.hours)
    kelvin_per_kw = approach / conductance
    from_room = tank["heat_loss"] * tank["room_temperature"]
    from_inlet = flushing * tank["inlet_temperature"]
    tanks = Stores.filled(
        steps=len(day.series),
        initial=tank["initial_temperature"],
        retention=np.maximum(1 - approach, ROUNDING),
        drift=kelvin_per_kw * (from_room + from_inlet),
        rise=kelvin_per_kw,
        fall=kelvin_per_kw,
        most_heating=tank["max_power"],
        most_cooling=0,
        lower=tank["min_temperature"],
        upper=tank["max_temperature"],
    )
    standing_loss = tank["heat_loss"] * (tank["min_temperature"] - tank["room_temperature"])
    is_strong_enough = tank["max_power"] >= standing_loss
    within_reach = np.minimum(tanks.lower, tanks.extreme(highest=True))
    return replace(tanks, lower=np.where(is_strong_enough, within_reach, tanks.lower))


def _stores(fleet: Fleet, day: Day, mode_rule: str) -> Stores:
    """Return the fleet as stores with their own limits, in the table's order."""
    makers = {
        "pool_pump": lambda parameters: pool_pumps(parameters, day),
        "air_conditioner": lambda parameters: air_conditioners(parameters, day, mode_rule),
        "water_heater": lambda parameters: water_heaters(parameters, day),
    }
    kinds = [kind for kind in PARAMETERS if kind in fleet.types]
    by_kind = Stores.join([makers[kind](fleet.parameters(kind)) for kind in kinds])
    table_rows = np.concatenate([np.flatnonzero(fleet.types == kind) for kind in kinds])
    return by_kind.take(np.argsort(table_rows))


def without_foresight(fleet: Fleet, day: Day, mode_rule: str) -> Stores:
    """Return the fleet as stores with the limits that each appliance keeps by itself.

    A pump knows how much of its day is left. A room or a tank sees only the present step.
    """
    stores = _stores(fleet, day, mode_rule)
    is_pump = fleet.types == "pool_pump"
    return replace(stores, lower=np.where(is_pump, stores.viable().lower, stores.lower))


def as_stores(fleet: Fleet, day: Day, mode_rule: str) -> tuple[Stores, pd.DataFrame]:
    """Return the fleet as stores with viable limits, and the kelvin by which each emergency misses.

    Raises:
        InputError: names each appliance that cannot meet its own limits.
    """
    stores = _stores(fleet, day, mode_rule)
    _require_feasible(fleet, day, stores)

    # Working back through a long emergency magnifies rounding errors, which must not lift a limit
    # out of reach.
    viable = stores.viable()
    lower = np.minimum(viable.lower, stores.extreme(highest=True))
    return replace(viable, lower=lower), _emergencies(fleet, day, stores)


def _emergencies(fleet: Fleet, day: Day, stores: Stores) -> pd.DataFrame:
    """Return the kelvin by which a tank's limit had to be lowered, for the tanks where it was."""
    asked = fleet.parameters("water_heater")["min_temperature"]
    deficit = asked - stores.lower[:, fleet.types == "water_heater"]
    deficit[deficit <= ROUNDING] = 0
    table = pd.DataFrame(deficit, day.series.index, day.hot_water.columns)
    return table.loc[:, table.any()]


def _require_feasible(fleet: Fleet, day: Day, stores: Stores) -> None:
    highest = stores.extreme(highest=True)
    lowest = stores.extreme(highest=False)
    too_low = highest < stores.lower - ROUNDING
    fails = too_low | (lowest > stores.upper + ROUNDING)
    problems = []
    for member in np.flatnonzero(fails.any(axis=0)):
        step = fails[:, member].argmax()
        at = step, member
        kind = fleet.types[member]
        end = day.series.index[step] + pd.Timedelta(hours=day.hours)
        remedy = "Check its max_power, its limits and its initial_temperature"
        if kind == "pool_pump":
            fault = (
                f"needs {stores.lower[at]:.4g} kWh, but can use only {highest[at]:.4g} kWh in its"
                " window"
            )
            remedy = "Shorten its run_time or widen the window"
        elif too_low[at]:
            fault = (
                f"is at most {highest[at]:.2f} degC at {end:%H:%M}, below its limit of"
                f" {stores.lower[at]:g} degC"
            )
        else:
            fault = (
                f"is at least {lowest[at]:.2f} degC at {end:%H:%M}, above its limit of"
                f" {stores.upper[at]:g} degC"
            )
        appliance = f"the {kind.replace('_', ' ')} '{fleet.names[member]}'"
        problems.append(f"{appliance} {fault}. {remedy}, or leave it out.")
    raise_problems(problems)
