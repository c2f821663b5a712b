"""Economic MPC of any linear system, on HiGHS."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned
from cosim.errors import RunError

_INFINITE = 1e20  # HiGHS takes a cost or a bound from here up as infinite
_COEFFICIENTS = 1e-9, 1e15  # it drops the matrix entries up to the first, and refuses those from the second
_LEAST_COST = 1e-3  # its tolerance on costs is 1e-7 whatever their scale, so smaller ones are scaled up to this


class LinearMpc:
    """Minimises the cost of the inputs u of x[t+1] = A x[t] + B u[t] + d[t] over a horizon.

    Bounds on the inputs are hard. Bounds on the states are soft, at `violation_cost` per unit and stage,
    so there is always a plan. The model is kept, and each `plan` starts from the last solution.
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, horizon: int, violation_cost: ArrayLike = 1e6) -> None:
        import highspy
        from scipy import sparse

        self._a, b = np.atleast_2d(np.asarray(a, float)), np.atleast_2d(np.asarray(b, float))
        reach = abs(b).max(axis=0)
        if not all((abs(m) < _COEFFICIENTS[1]).all() for m in (self._a, b)) or reach[reach <= _COEFFICIENTS[0]].any():
            raise ValueError("LinearMpc needs finite a and b, in units where each input's effect is 1e-9 to 1e15")
        self._states, self._inputs = (horizon, b.shape[0]), (horizon, b.shape[1])
        self._violation = np.broadcast_to(np.asarray(violation_cost, float), self._states).ravel()
        n = horizon * b.shape[0]
        # Columns: the inputs, the states within their bounds, their excess above, their shortfall below.
        dynamics = sparse.eye(n) - sparse.kron(sparse.eye(horizon, k=-1), self._a)
        matrix = sparse.hstack([-sparse.kron(sparse.eye(horizon), b), dynamics, dynamics, -dynamics]).tocsr()
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.addVars(matrix.shape[1], np.zeros(matrix.shape[1]), np.zeros(matrix.shape[1]))
        self._highs.addRows(n, np.zeros(n), np.zeros(n), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._optimal, self._refused = highspy.HighsModelStatus.kOptimal, highspy.HighsStatus.kError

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

        `cost` and `input_bounds` broadcast to that shape; `state_bounds` (after each stage) and
        `disturbance` to (horizon, states). `terminal_value` is earned on each unit of the last state.
        """
        bounds = {f"bound {i}": bound for i, bound in enumerate((*input_bounds, *state_bounds))}
        require_aligned({"cost": cost, "disturbance": disturbance, **bounds})

        def flat(values: ArrayLike, shape: tuple[int, int]) -> NDArray[np.float64]:
            array = np.asarray(values, float)
            column = array.ndim == 1 and shape[1] == 1
            return np.broadcast_to(array[:, None] if column else array, shape).flatten()

        n, per_stage = self._violation.size, self._states[1]
        worth = np.zeros(n)
        worth[-per_stage:] = terminal_value
        costs = np.concatenate([flat(cost, self._inputs), -worth, self._violation - worth, self._violation + worth])
        lower, upper = (
            np.concatenate([flat(u, self._inputs), flat(x, self._states), np.full(2 * n, slack)])
            for u, x, slack in zip(input_bounds, state_bounds, (0.0, np.inf), strict=True)
        )
        right = flat(disturbance, self._states)
        right[:per_stage] += self._a @ np.atleast_1d(state)
        largest = max(abs(costs[: -3 * n]).max(), abs(worth).max())
        if 0 < largest < _LEAST_COST:
            costs *= min(_LEAST_COST / largest, max(1.0, 1e15 / abs(costs).max()))
        columns = np.arange(len(costs), dtype=np.int32)
        sound = (abs(costs) < _INFINITE).all() and (abs(right) < _INFINITE).all() and (lower <= upper).all()
        # HiGHS answers a change that it refuses with a status, and would solve the last problem again.
        if not sound or self._refused in (
            self._highs.changeColsCost(len(costs), columns, costs),
            self._highs.changeColsBounds(len(costs), columns, lower, upper),
            *(self._highs.changeRowBounds(row, value, value) for row, value in enumerate(right)),
        ):
            raise ValueError("LinearMpc.plan needs finite costs, state and disturbance, and lower <= upper")
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:  # a warm start can end in "Unknown" where a cold one succeeds
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) != self._optimal:
            raise RunError(f"HiGHS found no plan ({self._highs.modelStatusToString(status)}). Bound every input.")
        return np.array(self._highs.getSolution().col_value[: len(costs) - 3 * n]).reshape(self._inputs)
