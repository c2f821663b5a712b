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
        capacity = np.array([plant.capacity for plant in plants], dtype=float)
        is_store = np.array([plant.type == "store" for plant in plants])
        self._outputs = np.where(is_store, 0.0, capacity).tolist()
        self._leaked = np.array([1 - self._program.retention(plant) for plant in plants])
        self._wasted = np.array([1 - plant.efficiency for plant in plants]) * is_store
        self.levels = initial_charge * capacity * is_store
        self.loss = 0.0

    def step(self, demand: Array, costs: Array) -> Solution:
        """Return the plan for the horizon, and move `levels` and `loss` (MW) on by its first step.

        Heat that is not delivered costs ten times the dearest plant's, plus 1,000 per MWh. Heat
        left after the horizon is worth the cost of the plant that is marginal at the mean demand.

        Args:
            demand: MW of heat in each step of the horizon.
            costs: per MWh of heat, by plant and step.
        """
        program = self._program
        program.set_costs(costs, 10 * (100 + float(np.abs(costs).max())))
        program.set_stores(self.levels, _marginal_cost(self._outputs, costs, demand))
        solution = program.solve(demand)
        standing = self._leaked @ self.levels / program.hours
        self.loss = float(standing + self._wasted @ solution.charge[:, 0])
        self.levels = solution.level[:, 0]
        return solution


def _marginal_cost(outputs: list[float], costs: Array, demand: Array) -> float:
    """Return the mean cost of the last plant that the mean demand needs, or 0 if there is none.

    `outputs` has the most MW that each plant can make.
    """
    mean_costs = (costs.sum(axis=1) / len(demand)).tolist()
    mean_demand = demand.sum() / len(demand)
    marginal = covered = 0.0
    for cost, output in sorted(zip(mean_costs, outputs, strict=True)):
        if output > 0:
            marginal = cost
            covered += output
            if covered >= mean_demand:
                break
    return marginal
