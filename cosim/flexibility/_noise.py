"""Autoregressive noise with gaps: fitting it, and removing its correlation from a regression."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def whitening_filter(residuals: Array, max_order: int) -> Array:
    """Return (1, a1, ..., ap), which turns the residuals into white noise. NaN marks a gap.

    It is Burg's recursion on the stretches without a gap, with the order chosen by BIC.
    """
    count = np.isfinite(residuals).sum()
    forward = backward = residuals
    best = taps = np.ones(1)
    score = best_score = 0.0
    for _ in range(min(max_order, count // 10)):
        forward, backward = forward[1:], backward[:-1]
        squares = forward**2 + backward**2
        pairs, power = np.isfinite(squares).sum(), np.nansum(squares)
        if pairs < 20 or power == 0:
            break
        reflection = np.clip(-2 * np.nansum(forward * backward) / power, -0.999, 0.999)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(taps, 0) + reflection * np.append(0, taps[::-1])
        score += pairs * np.log(1 - reflection**2) + np.log(count)
        if score < best_score:
            best, best_score = taps, score
    return best


def whiten(table: Array, seen: NDArray[np.bool_], taps: Array) -> Array:
    """Filter the columns.

    The rows not `seen` are left free, which makes least squares on the result exact GLS.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    order, size = len(taps) - 1, len(table)
    if not order:
        return table[seen]
    matrix = sparse.diags(
        list(taps[::-1]), range(order + 1), shape=(size - order, size), format="csc"
    )
    filtered, free = matrix[:, seen] @ table[seen], matrix[:, ~seen]
    if free.shape[1]:
        normal = free.T @ free + 1e-10 * sparse.identity(free.shape[1])
        filtered -= free @ splu(normal.tocsc()).solve(free.T @ filtered)
    return np.asarray(filtered)


def complete_rows(table: Array) -> NDArray[np.bool_]:
    """Say of each row whether it has no gap."""
    return np.asarray(np.isfinite(table).all(axis=1))
