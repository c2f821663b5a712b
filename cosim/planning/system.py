"""The planning model of Dominković et al. (2020) for any number of grids."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError, suggest
from cosim.planning.heat_plant import HOURS_PER_YEAR, Array, Plant, check_plants, unit_costs
from cosim.planning.pipes import Pipes
from cosim.planning.plans import SHORTFALL_TOLERANCE, Plan, refuse_shortfall
from cosim.planning.program import Program, Solution
from cosim.planning.steps import by_step


class HeatSystem:
    """Plants, demand and prices over a period, which repeats: every store ends where it began.

    Each grid is a linear program of its own, which is kept, so that every plan after the first
    starts warm. Every price is one number or one per step, all in one currency. A series in shorter
    steps is averaged.

    Args:
        plants: each feeds the grid that it names.
        demand: MW of heat by step, with a column for each grid. For a single grid, a series or an
            array will do.
        price: of electricity, per MWh. CHPs earn it; electric boilers and heat pumps pay it.
        fuel_prices: per MWh, by the name of the fuel.
        co2_price: per tonne.
        tariff: per MWh of electricity bought.
        expand: whether capacities may rise to each plant's `max_capacity`.
        pipes: by grid, the water that `soft_link` and `optimum` use as a store. Other grids stay
            inflexible.
        shortfall_price: per MWh of heat not delivered. Without it, a shortfall raises
            `ShortfallError`.
        hours: the length of a step. By default that of the demand's time index, or else 1.

    Example:
        boiler = Plant("boiler", "boiler", 100)
        plan = HeatSystem([boiler], demand=[60, 80], price=50, fuel_prices={"gas": 34}).plan()
    """

    def __init__(
        self,
        plants: Sequence[Plant],
        demand: pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike,
        price: ArrayLike,
        *,
        fuel_prices: Mapping[str, ArrayLike] | None = None,
        co2_price: ArrayLike = 0.0,
        tariff: ArrayLike = 0.0,
        expand: bool = False,
        pipes: Mapping[str, Pipes] | None = None,
        shortfall_price: float | None = None,
        hours: float | None = None,
    ) -> None:
        check_plants(plants)
        if not isinstance(pipes or {}, Mapping) or not isinstance(fuel_prices, Mapping | None):
            raise InputError(
                "give `pipes` by grid and `fuel_prices` by fuel: {'north': Pipes(20, 400)}, {'gas':"
                " 34}."
            )
        self.plants, self.pipes = tuple(plants), dict(pipes or {})
        self.demand = _demand_table(demand, list(dict.fromkeys(plant.grid for plant in plants)))
        self.hours = shared_step({"demand": self.demand}, hours, "`hours`")
        for grid in self.pipes.keys() - set(self.demand):
            raise InputError(
                f"`pipes` names the grid '{grid}', which has no plants."
                f" {suggest(grid, self.demand)}"
            )
        fuels = {
            name: self._by_step(values, f"the price of {name}")
            for name, values in (fuel_prices or {}).items()
        }
        for plant in plants:
            if plant.burns and plant.fuel not in fuels:
                raise InputError(
                    f"'{plant.name}' burns {plant.fuel}, which has no price. Add it to the fuel"
                    " prices."
                )
        if shortfall_price is not None and not 0 < shortfall_price < math.inf:
            raise InputError(
                f"`shortfall_price` must be a finite number above 0, not {shortfall_price}."
            )
        self._shortfall_price = shortfall_price
        electricity = self._by_step(price, "the price of electricity")
        levies = self._by_step(co2_price, "the price of CO2"), self._by_step(tariff, "the tariff")
        self._parts = {
            plant.name: unit_costs(plant, electricity, fuels, *levies) for plant in plants
        }
        self._grids = {grid: self._build(grid, expand) for grid in self.demand}

    def _by_step(self, values: ArrayLike, what: str) -> Array:
        return by_step(values, self.demand, self.hours, what)

    def _build(self, grid: str, expand: bool) -> "Grid":
        plants = [plant for plant in self.plants if plant.grid == grid]
        costs = np.array([sum(self._parts[plant.name].values()) for plant in plants])
        program = Program(
            plants, len(self.demand), self.hours, expand=expand, pipes=self.pipes.get(grid)
        )
        return Grid(program, self.demand[grid].to_numpy(), costs, self._shortfall_price)

    @cached_property
    def _inflexible(self) -> Plan:
        return self._tabulate(
            {name: (grid.first, grid.demand, 0.0) for name, grid in self._grids.items()}
        )

    def plan(self) -> Plan:
        """Return the cheapest plan for the demand as it is: equations (1) to (6).

        Raises:
            ShortfallError: the plants cannot meet the demand, and there is no `shortfall_price`.
        """
        return self._inflexible

    def optimum(self) -> Plan:
        """Return the cheapest plan with the pipes as a store that the planner runs directly.

        The pipes keep the limits of their flexibility function, in energy and in power, so whatever
        a price signal makes them do is open to this plan too: no signal can cost less.
        """
        self._require_pipes()
        solved = {}
        for name, grid in self._grids.items():
            solution, deviation = grid.first, np.zeros(len(grid.demand))
            if pipes := self.pipes.get(name):
                solution = grid.program.solve(grid.demand, use_pipes=True)
                deviation = pipes.deviation(np.roll(solution.pipe_level, 1) / pipes.storage)
            solved[name] = solution, grid.demand + solution.shift, deviation
        return self._tabulate(solved)

    def _require_pipes(self) -> None:
        if not self.pipes:
            raise InputError(
                "no grid is flexible. Give the system `pipes`, such as {'north': Pipes(20, 400)}."
            )

    def _tabulate(
        self, solved: Mapping[str, tuple[Solution, Array, Any]], demand: str = "its demand"
    ) -> Plan:
        """Return the plan for each grid's solution, the heat that it draws and its temperature
        deviation.
        """
        index, hours = self.demand.index, self.hours
        capacity, heat, stored, costs = {}, {}, {}, {}
        by_grid: dict[str, dict[str, Any]] = {}
        for name, (solution, drawn, deviation) in solved.items():
            plants, years = self._grids[name].program.plants, len(index) * hours / HOURS_PER_YEAR
            missing = np.where(solution.shortfall > SHORTFALL_TOLERANCE, solution.shortfall, 0.0)
            running: dict[str, Any] = {}
            for number, plant in enumerate(plants):
                capacity[plant.name] = solution.capacity[number]
                heat[plant.name] = solution.heat[number] - solution.charge[number]
                if plant.type == "store":
                    stored[plant.name] = np.roll(solution.level[number], 1)
                for part, cost in self._parts[plant.name].items():
                    running[part] = running.get(part, 0.0) + cost * solution.heat[number] * hours
            running["shortfall"] = missing * (self._shortfall_price or 0.0) * hours
            costs[name] = {
                "capital": solution.capacity @ [plant.annuity for plant in plants] * years,
                "fixed": solution.capacity @ [plant.fixed_cost for plant in plants] * years,
                **{part: values.sum() for part, values in running.items()},
            }
            by_grid[name] = {
                "demand": drawn,
                "temperature_deviation": deviation,
                "heat_price": solution.heat_price,
                "shortfall": missing,
                "power": (
                    [plant.electricity_use - plant.power_to_heat for plant in plants]
                    @ solution.heat
                ),
                "running_cost": sum(running.values()),
            }
        keys = next(iter(by_grid.values()))
        tables = {
            key: pd.DataFrame({name: row[key] for name, row in by_grid.items()}, index)
            for key in keys
        }
        if self._shortfall_price is None:
            refuse_shortfall(tables["shortfall"], hours, demand)
        names = [plant.name for plant in self.plants]
        return Plan(
            capacity=pd.Series(capacity)[names],
            heat=pd.DataFrame(heat, index)[names],
            stored=pd.DataFrame(stored, index),
            costs=pd.DataFrame.from_dict(costs, orient="index"),
            **tables,
        )


class Grid:
    """One grid's program with its demand and costs."""

    def __init__(
        self, program: Program, demand: Array, costs: Array, shortfall_price: float | None
    ) -> None:
        self.program, self.demand, self._costs = program, demand, costs
        self._must_deliver = shortfall_price is None
        plants = program.plants
        yearly = np.array([plant.annuity + plant.fixed_cost for plant in plants])
        self._standing = yearly * program.steps / HOURS_PER_YEAR
        dearest_mw = (
            self._standing * [p.duration if p.type == "store" else 1 for p in plants]
        ).max()
        # Without a price of the user's: dearer than a plant that is built for a single step, so the
        # last resort.
        self._shortfall_price = shortfall_price or 10 * (100 + np.abs(costs).max() + dearest_mw)
        program.set_costs(costs, self._shortfall_price)

    @cached_property
    def first(self) -> Solution:
        """The solution for the demand as it is.

        It is found first, so its shadow prices depend on nothing else.
        """
        return self.program.solve(self.demand)

    def falls_short(self, solution: Solution) -> bool:
        return self._must_deliver and solution.shortfall.max() > SHORTFALL_TOLERANCE

    def cost(self, solution: Solution) -> float:
        running = (
            self._costs * solution.heat
        ).sum() + self._shortfall_price * solution.shortfall.sum()
        return float(running + self._standing @ solution.capacity) * self.program.hours


def _demand_table(demand: Any, grids: list[str]) -> pd.DataFrame:
    if not isinstance(demand, pd.DataFrame | Mapping):
        if len(grids) > 1 or np.ndim(demand) != 1:
            raise InputError(
                f"give the demand as a table with a column for each grid: {', '.join(grids)}."
            )
        demand = {grids[0]: demand}
    try:
        table = pd.DataFrame(demand).astype(float)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"the demand is not a table of numbers with columns of one length ({error})."
        ) from None
    for grid in set(table) - set(grids):
        raise InputError(
            f"there is a demand for the grid '{grid}', but no plant in it. {suggest(grid, grids)}"
        )
    for grid in set(grids) - set(table):
        raise InputError(
            f"the grid '{grid}' has plants but no demand. Add it, or remove its plants."
        )
    if table.empty:
        raise InputError("the demand has no steps.")
    is_valid = np.isfinite(table) & (table >= 0)
    if not is_valid.all(axis=None):
        step, column = np.argwhere(~is_valid.to_numpy())[0]
        raise InputError(
            f"the demand of '{table.columns[column]}' is {table.iat[step, column]} at"
            f" {table.index[step]}. It must be at least 0, without gaps."
        )
    return table[grids]
