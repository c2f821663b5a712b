"""One grid's linear program, kept in HiGHS so that it is solved again from its last basis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import RunError
from cosim.highs import Ending, Solver
from cosim.planning.heat_plant import HOURS_PER_YEAR, Array, Plant
from cosim.planning.pipes import Pipes

Indices = NDArray[np.int32]


@dataclass(frozen=True)
class Solution:
    """Arrays by plant and step, in MW. `level` is a store's heat in MWh at the end of a step.

    `heat` is what a plant makes or a store gives, `charge` what a store takes, and `shift` what
    goes into the pipes.
    """

    heat: Array
    charge: Array
    level: Array
    capacity: Array
    heat_price: Array
    shortfall: Array
    shift: Array
    pipe_level: Array


class Program:
    """Equations (1) to (6) of Dominković et al. (2020) for one grid. The objective is the cost
    divided by `hours`.

    Heat that no plant can make is bought at a price, so there is always a solution. A store may
    share a step between charging and discharging, but not exceed its power.

    Args:
        expand: whether capacities may rise to their `max_capacity`.
        periodic: whether the stores end where they began. If not, `set_stores` gives their start.
        pipes: the water as one more store, which `solve` runs as it likes if `use_pipes` is set.
    """

    def __init__(
        self,
        plants: Sequence[Plant],
        steps: int,
        hours: float,
        *,
        expand: bool = False,
        periodic: bool = True,
        pipes: Pipes | None = None,
    ) -> None:
        self.plants, self.steps, self.hours, self.pipes = plants, steps, hours, pipes
        self._periodic = periodic
        self._columns: list[tuple[float, float, float]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: list[Any] = []
        self._balance = self._add_rows(0, 0)
        self._shortfall = self._add_columns()
        self._enter(self._balance, self._shortfall, 1)
        self._heat = np.array([self._add_columns() for _ in plants])
        self._stores: dict[int, tuple[Indices, Indices, Indices]] = {}
        self._capacities: dict[int, int] = {}
        for number, plant in enumerate(plants):
            self._add_plant(number, plant, expand and plant.expandable)
        if pipes:
            self._shift, self._pipe_level = self._add_columns(), self._add_columns(pipes.storage)
            self._enter(self._balance, self._shift, -1)
            self._enter(self._add_memory(self._pipe_level, 1.0), self._shift, -hours)
        self._priced = np.concatenate([self._heat.ravel(), self._shortfall])
        self._installed = np.array([plant.capacity for plant in plants], dtype=float)
        self._solver = self._load()

    def _add_columns(self, upper: float = math.inf) -> Indices:
        self._columns += [(0.0, upper, 0.0)] * self.steps
        return np.arange(len(self._columns) - self.steps, len(self._columns), dtype=np.int32)

    def _add_rows(self, lower: float, upper: float) -> Indices:
        self._rows += [(lower, upper)] * self.steps
        return np.arange(len(self._rows) - self.steps, len(self._rows), dtype=np.int32)

    def _enter(self, rows: Indices, columns: Indices | int, value: float) -> None:
        self._entries.append(np.broadcast_arrays(rows, columns, float(value)))

    def _add_memory(self, level: Indices, retention: float) -> Indices:
        """Add the rows level[t] - retention * level[t - 1] = 0, for the caller to enter the flows
        in.
        """
        rows, first = self._add_rows(0, 0), 0 if self._periodic else 1
        self._enter(rows, level, 1)
        self._enter(rows[first:], np.roll(level, 1)[first:], -retention)
        return rows

    def retention(self, plant: Plant) -> float:
        return math.exp(-plant.standing_loss * self.hours)

    def _add_plant(self, number: int, plant: Plant, expands: bool) -> None:
        heat = self._heat[number]
        self._enter(self._balance, heat, 1)
        limited = [([heat], 1.0)]
        if plant.type == "store":
            charge, level = self._add_columns(), self._add_columns()
            memory = self._add_memory(level, self.retention(plant))
            self._enter(self._balance, charge, -1)
            self._enter(memory, charge, -plant.efficiency * self.hours)
            self._enter(memory, heat, self.hours)
            self._stores[number] = charge, level, memory
            limited = [([level], 1.0)]
            if plant.max_power is None:
                limited.append(([heat, charge], 1 / plant.duration))
            else:
                power = self._add_rows(-math.inf, plant.max_power)
                self._enter(power, heat, 1)
                self._enter(power, charge, 1)
        if expands:
            yearly = plant.annuity + plant.fixed_cost
            self._capacities[number] = len(self._columns)
            self._columns.append(
                (plant.capacity, plant.max_capacity, yearly * self.steps / HOURS_PER_YEAR)
            )
        for blocks, share in limited:
            if expands or len(blocks) > 1:
                rows = self._add_rows(-math.inf, 0 if expands else share * plant.capacity)
                for block in blocks:
                    self._enter(rows, block, 1)
                if expands:
                    self._enter(rows, self._capacities[number], -share)
            if not expands:
                for block in blocks:
                    self._columns[block[0] : block[-1] + 1] = [
                        (0.0, share * plant.capacity, 0.0)
                    ] * self.steps

    def _load(self) -> Solver:
        from scipy.sparse import csr_array

        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = len(self._rows), len(self._columns)
        matrix = csr_array((values, (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        lower, upper, cost = np.array(self._columns).T.copy()
        row_lower, row_upper = np.array(self._rows).T
        for loaded in (self._entries, self._columns, self._rows):
            loaded.clear()
        return Solver(matrix, cost, (lower, upper), (row_lower, row_upper), solver="simplex")

    def set_costs(self, costs: Array, shortfall_price: float) -> None:
        """Set the cost per MWh of each plant in each step, and of heat that is not delivered."""
        values = np.empty(len(self._priced))
        values[: costs.size] = costs.ravel()
        values[costs.size :] = shortfall_price
        self._solver.set_costs(self._priced, values)

    def set_stores(self, levels: Array, worth: float) -> None:
        """Set each store's heat at the start (by plant, in MWh), and what a MWh left at the end is
        worth.
        """
        for number, (_, level, memory) in self._stores.items():
            kept = self.retention(self.plants[number]) * levels[number]
            self._solver.fix_rows(memory[:1], [kept])
            self._solver.set_costs(level[-1:], [-worth / self.hours])

    def solve(self, demand: Array, *, use_pipes: bool = False) -> Solution:
        """Return the cheapest way to meet `demand`, which is in MW for each step."""
        solver = self._solver
        solver.fix_rows(self._balance, demand)
        if self.pipes:
            down, up = self.pipes.limits(demand) if use_pipes else np.zeros((2, self.steps))
            solver.set_column_limits(self._shift, -down, up)
        grid = self.plants[0].grid
        unbounded = Ending.UNBOUNDED, Ending.INFEASIBLE_OR_UNBOUNDED
        failure = f"HiGHS ended with '{{}}' for the grid '{grid}'. Check the sizes of its numbers."
        if solver.solve(*unbounded, failure=failure) in unbounded:
            raise RunError(
                f"the grid '{grid}' earns without limit by expanding. Give a finite `max_capacity`."
            )
        return self._solution(solver.values, solver.row_prices)

    def _solution(self, values: Array, row_prices: Array) -> Solution:
        charge = np.zeros(self._heat.shape)
        level = np.zeros(self._heat.shape)
        for number, (charge_columns, level_columns, _) in self._stores.items():
            charge[number] = values[charge_columns]
            level[number] = values[level_columns]
        capacity = self._installed.copy()
        for number, column in self._capacities.items():
            capacity[number] = values[column]
        return Solution(
            heat=values[self._heat],
            charge=charge,
            level=level,
            capacity=capacity,
            heat_price=row_prices[self._balance],
            shortfall=values[self._shortfall],
            shift=values[self._shift] if self.pipes else np.zeros(self.steps),
            pipe_level=values[self._pipe_level] if self.pipes else np.zeros(self.steps),
        )
