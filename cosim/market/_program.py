"""A linear, mixed-integer or least-squares program, written row by row and solved by HiGHS."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.highs import Ending, Solver

Array = NDArray[np.float64]
Terms = dict[int, float]
"""A linear expression: the coefficient of each variable."""

REMEDY = "Check the book for extreme prices or quantities."
_FAILURE = "HiGHS could not clear the market ({}). " + REMEDY
_NO_SOLUTION = Ending.INFEASIBLE, Ending.INFEASIBLE_OR_UNBOUNDED


class Column(NamedTuple):
    low: float
    high: float
    gain: float
    weight: float
    integer: bool


class Row(NamedTuple):
    terms: Terms
    low: float
    high: float


class Program:
    """Maximises the sum of gain * x - weight * x^2 / 2 over its variables."""

    def __init__(self) -> None:
        self.columns: list[Column] = []
        self.rows: list[Row] = []

    def variable(
        self, low: float, high: float, gain: float = 0, *, weight: float = 0, integer: bool = False
    ) -> int:
        self.columns.append(Column(low, high, gain, weight, integer))
        return len(self.columns) - 1

    def require(self, terms: Terms, low: float = -np.inf, high: float = np.inf) -> None:
        self.rows.append(Row(terms, low, high))

    def solve(self, fixed: Mapping[int, float] | None = None) -> Array | None:
        """Return the optimum with some variables `fixed`, or None if there is no solution.

        Integers are not kept whole, so fix them all, or use `search`.
        """
        solver, low, high = self._load(fixed or {}, integer=False)
        if solver.solve(*_NO_SOLUTION, failure=_FAILURE) in _NO_SOLUTION:
            return None
        return np.clip(solver.values, low, high)

    def search(
        self,
        nodes: int,
        *,
        fixed: Mapping[int, float] | None = None,
        start: Mapping[int, float] | None = None,
    ) -> tuple[Array | None, float]:
        """Branch and bound over at most `nodes` nodes. Return the best found, and a bound on it.

        Args:
            fixed: values that some variables must have.
            start: values of the integers to begin with.
        """
        solver, low, high = self._load(fixed or {}, integer=True)
        solver.set_options(mip_max_nodes=nodes)
        if start is not None:
            solver.start_from(list(start), list(start.values()))
            # Slow; the start does their work.
            for heuristic in ("rins", "rens", "root_reduced_cost"):
                option = f"mip_heuristic_run_{heuristic}"
                if solver.has_option(option):
                    solver.set_options(**{option: False})
        if solver.solve(Ending.NODE_LIMIT, *_NO_SOLUTION, failure=_FAILURE) in _NO_SOLUTION:
            return None, np.inf
        best = np.clip(solver.values, low, high) if solver.has_solution else None
        return best, -solver.bound

    def _load(self, fixed: Mapping[int, float], integer: bool) -> tuple[Solver, Array, Array]:
        """Return the solver, and the variables' lower and upper limits."""
        from scipy.sparse import csr_array

        low, high, gain, weight, is_whole = np.array(self.columns, float).T.copy()
        for column, value in fixed.items():
            low[column] = high[column] = value
        values = [value for row in self.rows for value in row.terms.values()]
        columns = [column for row in self.rows for column in row.terms]
        starts = np.cumsum([0, *(len(row.terms) for row in self.rows)])
        solver = Solver(
            csr_array((values, columns, starts), shape=(len(self.rows), len(low)), dtype=float),
            cost=-gain,
            columns=(low, high),
            rows=([row.low for row in self.rows], [row.high for row in self.rows]),
            integers=np.flatnonzero(is_whole) if integer else (),
            squares=weight if weight.any() else None,
            mip_rel_gap=0.0,
            mip_abs_gap=1e-7,
        )
        if solver.has_option("qp_regularization_value"):
            solver.set_options(qp_regularization_value=0.0)
        return solver, low, high
