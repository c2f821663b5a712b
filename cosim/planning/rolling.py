"""Dispatch with a rolling horizon: plan ahead, carry out the first step, and plan again."""

from collections.abc import Sequence

import numpy as np

from cosim.planning.heat_plant import Array, Plant
from cosim.planning.program import Program, Solution

__all__ = ["RollingDispatch"]


class RollingDispatch:
    """One grid's plants, with the heat in their stores (`levels`, MWh by plant).

    Args:
        plants: those of the grid.
        steps: the length of the horizon.
        hours: the length of a step.
        initial_charge: how full the stores are at the start, from 0 to 1.
    """

    def __init__(
        self, plants: Sequence[Plant], steps: int, hours: float, initial_charge: float
    ) -> None:
        self._program = Program(plants, steps, hours, periodic=False)
        self._capacity = np.array([plant.capacity for plant in plants])
        self._stores = np.array([plant.type == "store" for plant in plants])
        self._retention = np.array([self._program.retention(plant) for plant in plants])
        self._wasted = np.array([1 - plant.efficiency for plant in plants]) * self._stores
        self.levels = initial_charge * self._capacity * self._stores
        self.loss = 0.0

    def step(self, demand: Array, costs: Array) -> Solution:
        """Return the plan for the horizon, and move `levels` and `loss` (MW) on by its first step.

        Heat that is not delivered costs ten times the dearest plant's, plus 1,000 per MWh.

        Args:
            demand: MW of heat in each step of the horizon.
            costs: per MWh of heat, by plant and step.
        """
        program = self._program
        program.set_costs(costs, 10 * (100 + float(np.abs(costs).max())))
        program.set_stores(self.levels, self._worth(float(demand.mean()), costs))
        solution = program.solve(demand)
        standing = (1 - self._retention) @ self.levels / program.hours
        self.loss = float(standing + self._wasted @ solution.charge[:, 0])
        self.levels = solution.level[:, 0]
        return solution

    def _worth(self, demand: float, costs: Array) -> float:
        """Value the heat left after the horizon at the cost of the plant that is marginal at the
        mean demand.
        """
        making = ~self._stores & (self._capacity > 0)
        if not (self._stores.any() and making.any()):
            return 0.0
        mean = costs[making].mean(axis=1)
        order = mean.argsort()
        marginal = self._capacity[making][order].cumsum().searchsorted(demand)
        return float(mean[order[min(marginal, len(order) - 1)]])
