"""Heat plants and stores, and what a unit of their heat costs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, suggest

__all__ = ["unit_costs"]

Array = NDArray[np.float64]
PlantType = Literal["chp", "boiler", "electric_boiler", "heat_pump", "store"]

HOURS_PER_YEAR = 8760
NATURAL_GAS_CO2 = 0.2
"""Tonnes of CO2 per MWh of natural gas, by its lower heating value."""

_EFFICIENCIES = {
    "chp": 0.85,
    "boiler": 0.94,
    "electric_boiler": 0.98,
    "heat_pump": 3.2,
    "store": 0.98,
}
_HIGHEST = {"chp": 1.2, "boiler": 1.2, "electric_boiler": 1.0, "heat_pump": 20.0, "store": 1.0}


def annuity(investment: float, discount_rate: float, lifetime: float) -> float:
    """Return the yearly payment that repays an investment: I r / (1 - (1 + r)^-n).

    Args:
        investment: I, in any currency.
        discount_rate: r, per year. 7 % is 0.07.
        lifetime: n, in years.

    Example:
        annuity(720_000, 0.07, 25)  # 61,784, as in Table 2 of Dominković et al. (2020)
    """
    if discount_rate == 0:
        return investment / lifetime
    return investment * discount_rate / -math.expm1(-lifetime * math.log1p(discount_rate))


@dataclass(frozen=True)
class Plant:
    """A heat plant or a heat store. Money is in the currency of the prices.

    Technical defaults are those of Dominković et al. (2020), Table 1.

    Attributes:
        capacity: MW of heat, or MWh for a store. Costs "per capacity" are per the same unit.
        grid: the grid that it feeds.
        max_capacity: how far capacity expansion may take it (`math.inf` for no limit). By default,
            no further.
        efficiency: heat plus electricity over fuel, a heat pump's COP, or a store's round trip.
        power_to_heat: a CHP's electricity per unit of heat (L).
        fuel: what a CHP or boiler burns.
        co2_intensity: tonnes per MWh of fuel. It has a default for gas alone.
        variable_cost: per MWh of heat made or discharged.
        fixed_cost: per capacity and year.
        investment: per capacity. Its annuity is charged on existing capacity too.
        lifetime: years.
        duration: the hours in which a store fills or empties at full power.
        standing_loss: the share of a store's heat that it loses per hour.
        max_power: a store's power in MW, in place of `duration`. Expansion then adds energy alone.

    Example:
        Plant("pump", "heat_pump", 50, variable_cost=2, investment=700_000)
    """

    name: str
    type: PlantType
    capacity: float
    _: KW_ONLY
    grid: str = "grid"
    max_capacity: float = math.nan
    efficiency: float = math.nan
    power_to_heat: float = 0.0
    fuel: str = "gas"
    co2_intensity: float = math.nan
    variable_cost: float = 0.0
    fixed_cost: float = 0.0
    investment: float = 0.0
    lifetime: float = 25.0
    discount_rate: float = 0.07
    duration: float = 5.0
    standing_loss: float = 0.0
    max_power: float | None = None

    def __post_init__(self) -> None:
        if self.type not in get_args(PlantType):
            raise InputError(
                f"'{self.name}': '{self.type}' is not a type."
                f" {suggest(self.type, get_args(PlantType))}"
            )
        if self.burns and self.fuel != "gas" and math.isnan(self.co2_intensity):
            raise InputError(
                f"'{self.name}' burns {self.fuel}. Give its `co2_intensity`, which may be 0."
            )
        defaults = {
            "efficiency": _EFFICIENCIES[self.type],
            "co2_intensity": NATURAL_GAS_CO2 * self.burns,
        }
        for key, default in defaults.items():
            if math.isnan(getattr(self, key)):
                object.__setattr__(self, key, default)
        problems = self._wrong_numbers() or self._contradictions()
        if problems:
            raise InputError(*(f"'{self.name}': {problem}" for problem in problems))

    def _wrong_numbers(self) -> list[str]:
        numbers = [field.name for field in fields(self) if field.type is float]
        numbers.remove("max_capacity")
        if self.max_power is not None:
            numbers.append("max_power")
        return [
            f"`{key}` must be a finite number of at least 0, not {getattr(self, key):g}."
            for key in numbers
            if not 0 <= getattr(self, key) < math.inf
        ]

    def _contradictions(self) -> list[str]:
        problems = []
        highest = _HIGHEST[self.type]
        if not 0 < self.efficiency <= highest:
            problems.append(
                f"`efficiency` must be above 0 and at most {highest:g}, not {self.efficiency:g}."
            )
        if self.max_capacity < self.capacity:
            problems.append("`max_capacity` is below `capacity`. Raise it, or leave it out.")
        if self.type == "chp" and not self.power_to_heat:
            problems.append("a CHP needs `power_to_heat`, its electricity per unit of heat.")
        if self.type != "chp" and self.power_to_heat > 0:
            problems.append("only a CHP has `power_to_heat`. Remove it.")
        if self.type != "store" and self.standing_loss > 0:
            problems.append("only a store has `standing_loss`. Remove it.")
        if self.type != "store" and self.max_power is not None:
            problems.append("only a store has `max_power`. A plant's power is its `capacity`.")
        if not self.burns and self.co2_intensity > 0:
            problems.append("only a CHP or a boiler has `co2_intensity`. Remove it.")
        if not (self.lifetime and self.duration):
            problems.append("`lifetime` and `duration` must be above 0.")
        if self.discount_rate >= 1:
            problems.append("`discount_rate` must be below 1: write 7 % as 0.07.")
        return problems

    @property
    def burns(self) -> bool:
        """Whether it uses fuel."""
        return self.type in ("chp", "boiler")

    @property
    def expandable(self) -> bool:
        """Whether capacity expansion may add to it."""
        return self.max_capacity > self.capacity

    @property
    def annuity(self) -> float:
        """The investment per capacity and year."""
        return annuity(self.investment, self.discount_rate, self.lifetime)

    @property
    def fuel_use(self) -> float:
        """Fuel per unit of heat."""
        return (1 + self.power_to_heat) / self.efficiency if self.burns else 0.0

    @property
    def electricity_use(self) -> float:
        """Electricity bought per unit of heat."""
        return 1 / self.efficiency if self.type in ("electric_boiler", "heat_pump") else 0.0


def check_plants(plants: Sequence[Plant]) -> None:
    if not plants or not all(isinstance(plant, Plant) for plant in plants):
        raise InputError("give the plants as a list of at least one Plant.")
    for name, count in Counter(plant.name for plant in plants).items():
        if count > 1:
            raise InputError(
                f"{count} plants are called '{name}'. Give each its own name, across all grids."
            )
    spellings: dict[str, str] = {}
    for grid in (plant.grid for plant in plants):
        other = spellings.setdefault(str(grid).casefold().strip(". "), grid)
        if other != grid:
            raise InputError(
                f"the grids '{other}' and '{grid}' look like one. Spell them alike, or rename one."
            )


def unit_costs(
    plant: Plant, price: Any, fuel_prices: Mapping[str, Any], co2_price: Any, tariff: Any
) -> dict[str, Any]:
    """Return the parts of the cost of one MWh of a plant's heat. Sales are negative.

    They are the terms of equation (1) in Dominković et al. (2020). Each price is a number or an
    array, and all are in one currency.

    Args:
        plant: what makes the heat.
        price: of electricity, per MWh.
        fuel_prices: per MWh, by the name of the fuel.
        co2_price: per tonne.
        tariff: per MWh of electricity bought.
    """
    return {
        "variable": plant.variable_cost,
        "fuel": plant.fuel_use * fuel_prices[plant.fuel] if plant.burns else 0.0,
        "co2": plant.fuel_use * plant.co2_intensity * co2_price,
        "electricity": plant.electricity_use * price,
        "tariff": plant.electricity_use * tariff,
        "sales": -plant.power_to_heat * price,
    }
