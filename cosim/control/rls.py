"""Recursive least squares, and ARMAX models that learn by it.

Both hold a fleet of independent members.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError

Array = NDArray[np.float64]


class RecursiveLeastSquares:
    """Learns y = coefficients . x, one observation at a time.

    Args:
        initial: the first guess, of shape (n,) or (members, n).
        spread: how far off each coefficient of the guess may be, over the standard deviation of y's
            noise.
        forgetting: the weight that the past keeps at each update. The guess's firmness is never
            forgotten, so the estimate cannot blow up while some regressor stands still.
    """

    def __init__(
        self, initial: ArrayLike, spread: ArrayLike = 1e4, forgetting: float = 1.0
    ) -> None:
        self.coefficients = np.array(initial, dtype=float)
        spreads = np.broadcast_to(np.asarray(spread, float), self.coefficients.shape)
        if not (
            0 < forgetting <= 1
            and (spreads > 0).all()
            and np.isfinite([spreads, self.coefficients]).all()
        ):
            raise InputError(
                "recursive least squares needs a finite guess, spread > 0 and 0 < forgetting <= 1."
            )
        self._forgetting = forgetting
        self._information = np.eye(spreads.shape[-1]) / spreads[..., None] ** 2
        self._floor = (1 - forgetting) * self._information

    def predict(self, regressors: ArrayLike) -> Array:
        """Return each member's y for regressors x, which have the shape of the coefficients."""
        return np.asarray((self.coefficients * np.asarray(regressors, float)).sum(axis=-1))

    def update(self, regressors: ArrayLike, observed: ArrayLike) -> Array:
        """Learn from one observation for each member.

        Return the error of the prediction made before it.
        """
        x = np.asarray(regressors, float)[..., None]
        error = np.asarray(observed, float) - self.predict(regressors)
        if not np.isfinite(error).all():
            raise InputError(
                "recursive least squares was given a value that is not finite. Skip that"
                " observation."
            )
        self._information = (
            self._forgetting * self._information + self._floor + x * x.swapaxes(-1, -2)
        )
        self.coefficients = (
            self.coefficients
            + np.linalg.solve(self._information, x * error[..., None, None])[..., 0]
        )
        return error


class Armax:
    """y[t+1] = sum a[k] y[t-k] + sum b[i][k] u[i][t-k] + sum c[k] e[t-k] + e[t+1], by extended
    least squares.

    Args:
        first: each member's first y. Before it, y is taken to have stood still and the inputs to
            have been 0.
        a, b, c: the first guesses, whose lengths are the orders. `b` has a row for each input.
        spread, forgetting: as for `RecursiveLeastSquares`, with the coefficients in the order a, b,
            c.
    """

    def __init__(
        self,
        first: ArrayLike,
        a: Sequence[float],
        b: Sequence[Sequence[float]],
        c: Sequence[float] = (),
        *,
        spread: ArrayLike = 1e4,
        forgetting: float = 1.0,
    ) -> None:
        if not len(a) or not all(len(row) for row in b):
            raise InputError(
                "an ARMAX model needs at least one coefficient in `a` and in each row of `b`."
            )
        level = np.array(first, dtype=float, ndmin=1)
        blocks = [a, *b, c]
        self._edges = np.cumsum([0, *map(len, blocks)])
        self._estimator = RecursiveLeastSquares(
            np.tile(np.concatenate(blocks), (len(level), 1)), spread, forgetting
        )
        # The regressors, newest first in each block.
        self._past = np.zeros((len(level), self._edges[-1]))
        self._past[:, : len(a)] = level[:, None]

    @property
    def coefficients(self) -> tuple[Array, list[Array], Array]:
        """a, the rows of b, and c, each of shape (members, order)."""
        inner_edges = self._edges[1:-1]
        a, *b, c = np.split(self._estimator.coefficients, inner_edges, axis=1)
        return a, b, c

    def update(self, inputs: Sequence[ArrayLike], observed: ArrayLike) -> Array:
        """Learn from a step's inputs and the y at its end.

        Return the error of the prediction made before.
        """
        past = self._past.copy()
        for start, values in zip(self._edges[1:-2], inputs, strict=True):
            past[:, start] = values
        error = self._estimator.update(past, observed)
        residual = np.asarray(observed, float) - self._estimator.predict(past)
        self._past[:, 1:] = past[:, :-1]
        self._past[:, 0] = observed
        if self._edges[-2] < self._edges[-1]:
            self._past[:, self._edges[-2]] = residual
        return error

    def forecast(self, inputs: Sequence[ArrayLike], steps: int) -> Array:
        """Return y after each coming step, of shape (steps, members).

        Each input is one number, a row with one for each step, or a table that broadcasts to that
        shape.
        """
        future = np.empty((len(self._edges) - 3, steps, len(self._past)))
        for row, values in zip(future, inputs, strict=True):
            row[:] = np.asarray(values)[:, None] if np.ndim(values) == 1 else values
        return _forecast(self._estimator.coefficients, self._past.copy(), self._edges, future)


@njit(cache=True, nogil=True)
def _forecast(coefficients: Array, past: Array, edges: NDArray[np.int64], future: Array) -> Array:
    members, size = past.shape
    outputs = np.zeros(future.shape[1:])
    for m in range(members):
        for t in range(len(outputs)):
            for i in range(len(future)):
                past[m, edges[i + 1]] = future[i, t, m]
            for k in range(size - 1, -1, -1):
                outputs[t, m] += coefficients[m, k] * past[m, k]
                past[m, k] = past[m, k - 1] if k else outputs[t, m]
            if edges[-2] < size:
                past[m, edges[-2]] = 0.0
    return outputs
