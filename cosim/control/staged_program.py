"""A linear programme over stages for each member of a fleet, all with the same structure."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from cosim.control import banded_interior
from cosim.control.banded_interior import Numbers, Pattern
from cosim.control.threads import for_blocks
from cosim.highs import Solver

Array = NDArray[np.float64]

_LANES = 32
"""The members that are solved together: enough to fill the vector units, and within the cache."""
_FEW = 1
"""Up to this many members, the lanes are not padded."""


class _Term(NamedTuple):
    equation: int
    variable: int
    lag: int


class _Numbers(NamedTuple):
    """A programme's numbers, by (kind and stage, member).

    `used` are the coefficients that count.
    """

    lower: Array
    upper: Array
    cost: Array
    right: Array
    coefficients: Array
    used: Numbers


class StagedProgram:
    """Minimises the cost of bounded variables, under equations that reach back one stage at most.

    A variable and an equation each exist in every stage. All arrays broadcast to
    (stages, members). Scale the costs so that a variable's whole range costs about 1.
    """

    def __init__(self, stages: int, members: int) -> None:
        self._shape = stages, members
        self._variables: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = []
        self._right_sides: list[ArrayLike] = []
        self._terms: list[_Term] = []
        self._coefficients: list[ArrayLike] = []

    def variable(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> int:
        """Add a variable between finite bounds, and return its number."""
        self._variables.append((lower, upper, cost))
        return len(self._variables) - 1

    def equation(self, right_side: ArrayLike) -> int:
        """Add an equation, whose terms must add up to `right_side`, and return its number."""
        self._right_sides.append(right_side)
        return len(self._right_sides) - 1

    def add(self, equation: int, variable: int, factor: ArrayLike = 1.0, *, lag: int = 0) -> None:
        """Add a term. With lag=1 it is the variable of the stage before, which the first lacks."""
        self._terms.append(_Term(equation, variable, lag))
        self._coefficients.append(factor)

    def solve(self, gap: float) -> Array:
        """Return the values by (variable, stage, member), at most `gap` above the least cost.

        A member that the interior-point method does not solve goes to HiGHS.
        """
        stages, members = self._shape
        pattern, used = _pattern(tuple(self._terms), len(self._right_sides), stages)
        lower, upper, cost = zip(*self._variables, strict=True)
        numbers = _Numbers(
            lower=self._stacked(lower),
            upper=self._stacked(upper),
            cost=self._stacked(cost),
            right=self._stacked(self._right_sides),
            coefficients=self._stacked(self._coefficients),
            used=used,
        )
        values = np.empty(numbers.cost.shape)
        solved = np.empty(members)

        def solve(start: int, stop: int) -> None:
            _solve_members(start, stop, pattern, numbers, stages, gap, values, solved)

        for_blocks(members, solve, _LANES)
        is_sound = (solved == 1) & np.isfinite(values.sum(axis=0))
        for member in np.flatnonzero(~is_sound).tolist():
            values[:, member] = _by_highs(pattern, numbers, stages, member)
        return values.reshape(-1, stages, members)

    def _stacked(self, tables: "tuple[ArrayLike, ...] | list[ArrayLike]") -> Array:
        stacked = np.empty((len(tables), *self._shape))
        for kind, table in enumerate(tables):
            stacked[kind] = table
        return stacked.reshape(-1, self._shape[1])


@lru_cache(maxsize=32)
def _pattern(terms: tuple[_Term, ...], equations: int, stages: int) -> tuple[Pattern, Numbers]:
    """Return the matrix's pattern, and for each entry its place among the stacked coefficients.

    Rows go stage by stage, which makes the matrix banded. Columns go variable by variable.
    """
    entries = []
    for number, term in enumerate(terms):
        for stage in range(term.lag, stages):
            row = stage * equations + term.equation
            column = term.variable * stages + stage - term.lag
            entries.append((column, row, number * stages + stage))
    entries.sort()
    columns, rows, used = np.array(entries, np.uint32).T.copy()
    pairs = []
    first_of_column = np.searchsorted(columns, columns)
    for later, first in enumerate(first_of_column):
        pairs += [(later, earlier) for earlier in range(first, later + 1)]
    band = 1 + int((rows - rows[first_of_column]).max())
    return Pattern(rows, columns, np.array(pairs, np.uint32), band), used


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_members(
    start: int,
    stop: int,
    pattern: Pattern,
    numbers: _Numbers,
    stages: int,
    gap: float,
    values: Array,
    solved: Array,
) -> None:
    """Scale each variable to the range from 0 to 1, solve, and scale back."""
    count = stop - start
    lanes = count if count <= _FEW else -(-count // 8) * 8
    lower = _in_lanes(numbers.lower, start, stop, lanes)
    span = _in_lanes(numbers.upper, start, stop, lanes) - lower
    cost = _in_lanes(numbers.cost, start, stop, lanes) * span
    right = _by_stage(_in_lanes(numbers.right, start, stop, lanes), stages)
    entries = np.empty((len(numbers.used), lanes))
    for entry in range(len(entries)):
        row, column, place = pattern.rows[entry], pattern.columns[entry], numbers.used[entry]
        for lane in range(lanes):
            coefficient = numbers.coefficients[place, min(start + lane, stop - 1)]
            right[row, lane] -= coefficient * lower[column, lane]
            entries[entry, lane] = coefficient * span[column, lane]
    shares, is_solved = banded_interior.solve(pattern, entries, right, cost, gap)
    for column in range(len(values)):
        for lane in range(count):
            values[column, start + lane] = (
                lower[column, lane] + span[column, lane] * shares[column, lane]
            )
    solved[start:stop] = is_solved[:count]


@njit(cache=True, nogil=True)
def _in_lanes(table: Array, start: int, stop: int, lanes: int) -> Array:
    """Return some members' columns. The last is repeated to fill the lanes."""
    chosen = np.empty((len(table), lanes))
    for row in range(len(table)):
        for lane in range(lanes):
            chosen[row, lane] = table[row, min(start + lane, stop - 1)]
    return chosen


@njit(cache=True, nogil=True)
def _by_stage(by_kind: Array, stages: int) -> Array:
    lanes = by_kind.shape[1]
    return by_kind.reshape(-1, stages, lanes).transpose(1, 0, 2).copy().reshape(-1, lanes)


def _by_highs(pattern: Pattern, numbers: _Numbers, stages: int, member: int) -> Array:
    from scipy.sparse import csr_array

    right = numbers.right[:, member].reshape(-1, stages).T.ravel()
    cost = numbers.cost[:, member]
    cells = pattern.rows.astype(int), pattern.columns.astype(int)
    matrix = csr_array((numbers.coefficients[numbers.used, member], cells), (len(right), len(cost)))
    limits = numbers.lower[:, member], numbers.upper[:, member]
    solver = Solver(matrix, cost, limits, rows=(right, right))
    solver.solve(failure=f"HiGHS found no plan for member {member} ({{}}). Check its numbers.")
    return solver.values
