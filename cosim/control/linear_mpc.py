"""Economic MPC of any linear system, on HiGHS."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned
from cosim.errors import RunError
from cosim.highs import Refused, Solver

Array = NDArray[np.float64]

_INFINITE = 1e20  # HiGHS takes a cost or a bound from here up as infinite
_SMALLEST_ENTRY = 1e-9  # it drops the matrix entries up to this
_LARGEST_ENTRY = 1e15  # and refuses those from this
_LEAST_COST = 1e-3  # its tolerance on costs is 1e-7, so smaller ones are scaled up to this
_UNSOUND = "LinearMpc.plan needs finite costs, state and disturbance, and lower <= upper"
_NO_PLAN = "HiGHS found no plan ({}). Bound every input."


class LinearMpc:
    """Minimises the cost of the inputs u of x[t+1] = A x[t] + B u[t] + d[t] over a horizon.

    Bounds on the inputs are hard. Bounds on the states are soft, so there is always a plan. The
    model is kept, and each `plan` starts from the last solution.

    Args:
        a, b: the matrices A (states, states) and B (states, inputs), for one stage.
        horizon: the number of stages.
        violation_cost: per unit of a state outside its bounds, and per stage.

    Example:
        mpc = LinearMpc(a=0.9, b=1.0, horizon=3)
        mpc.plan(0.0, cost=[1, 5, 5], input_bounds=(0, 2), state_bounds=(1, 3))
    """

    def __init__(
        self, a: ArrayLike, b: ArrayLike, horizon: int, violation_cost: ArrayLike = 1e6
    ) -> None:
        from scipy import sparse

        self._a = np.atleast_2d(np.asarray(a, float))
        b = np.atleast_2d(np.asarray(b, float))
        _require_scale(self._a, b)
        self._states = (horizon, b.shape[0])
        self._inputs = (horizon, b.shape[1])
        self._violation = np.broadcast_to(np.asarray(violation_cost, float), self._states).ravel()

        # Columns: the inputs, the states within their bounds, their excess, their shortfall.
        stage_before = sparse.eye(horizon, k=-1)
        dynamics = sparse.eye(self._violation.size) - sparse.kron(stage_before, self._a)
        inputs = -sparse.kron(sparse.eye(horizon), b)
        matrix = sparse.hstack([inputs, dynamics, dynamics, -dynamics])
        self._solver = Solver(matrix, np.zeros(matrix.shape[1]), columns=(0, 0), rows=(0, 0))

    def plan(
        self,
        state: ArrayLike,
        cost: ArrayLike,
        *,
        input_bounds: tuple[ArrayLike, ArrayLike],
        state_bounds: tuple[ArrayLike, ArrayLike],
        disturbance: ArrayLike = 0.0,
        terminal_value: ArrayLike = 0.0,
    ) -> NDArray[np.float64]:
        """Return the optimal inputs, shape (horizon, inputs).

        Args:
            state: x at the start.
            cost: per unit of each input. It broadcasts to (horizon, inputs), as `input_bounds` do.
            state_bounds: after each stage. They broadcast to (horizon, states).
            disturbance: d, likewise.
            terminal_value: what each unit of the last state earns.
        """
        bounds = {f"bound {i}": bound for i, bound in enumerate((*input_bounds, *state_bounds))}
        require_aligned({"cost": cost, "disturbance": disturbance, **bounds})
        costs = self._costs(cost, terminal_value)
        lower = self._limits(input_bounds[0], state_bounds[0], slack=0.0)
        upper = self._limits(input_bounds[1], state_bounds[1], slack=np.inf)
        right_side = _flat(disturbance, self._states)
        right_side[: len(self._a)] += self._a @ np.atleast_1d(state)
        is_finite = all((abs(values) < _INFINITE).all() for values in (costs, right_side))
        if not is_finite or not (lower <= upper).all():
            raise ValueError(_UNSOUND)

        solver = self._solver
        columns = np.arange(len(costs))
        try:
            solver.set_costs(columns, costs)
            solver.set_column_limits(columns, lower, upper)
            solver.fix_rows(np.arange(len(right_side)), right_side)
        except Refused:
            raise ValueError(_UNSOUND) from None
        try:
            solver.solve(failure=_NO_PLAN)
        except RunError:  # a warm start can end in "Unknown" where a cold one succeeds
            solver.forget()
            solver.solve(failure=_NO_PLAN)
        return solver.values[: np.prod(self._inputs)].reshape(self._inputs)

    def _costs(self, cost: ArrayLike, terminal_value: ArrayLike) -> Array:
        """Return every column's cost, scaled up if HiGHS would take the real ones for zero."""
        of_inputs = _flat(cost, self._inputs)
        worth = np.zeros(self._violation.size)
        worth[-len(self._a) :] = terminal_value
        of_excess = self._violation - worth
        of_shortfall = self._violation + worth
        costs = np.concatenate([of_inputs, -worth, of_excess, of_shortfall])
        largest = max(abs(of_inputs).max(), abs(worth).max())
        if 0 < largest < _LEAST_COST:
            most_allowed = max(1.0, _LARGEST_ENTRY / abs(costs).max())
            costs *= min(_LEAST_COST / largest, most_allowed)
        return costs

    def _limits(self, of_inputs: ArrayLike, of_states: ArrayLike, slack: float) -> Array:
        inputs = _flat(of_inputs, self._inputs)
        states = _flat(of_states, self._states)
        return np.concatenate([inputs, states, np.full(2 * states.size, slack)])


def _require_scale(a: Array, b: Array) -> None:
    is_huge = not all((abs(matrix) < _LARGEST_ENTRY).all() for matrix in (a, b))
    effects = abs(b).max(axis=0)
    is_tiny = effects[effects <= _SMALLEST_ENTRY].any()
    if is_huge or is_tiny:
        raise ValueError(
            "LinearMpc needs finite a and b, in units where each input's effect is 1e-9 to 1e15"
        )


def _flat(values: ArrayLike, shape: tuple[int, int]) -> Array:
    """Return values broadcast to (stages, columns) as one row. With one column, 1-D is by stage."""
    array = np.asarray(values, float)
    if array.ndim == 1 and shape[1] == 1:
        array = array[:, None]
    return np.broadcast_to(array, shape).flatten()
