"""Regularised least squares for an impulse response, with the amount of regularisation taken from
the data.

The prior is the diagonal/correlated kernel of Chen, Ohlsson and Ljung (Automatica 48, 2012): the
response dies away, and neighbouring values are alike. The step of the price change itself has a
variance of its own, because demand often jumps there. The settings maximise the marginal
likelihood.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LOG_VARIANCE = (-5.0, 27.0)


def posterior(
    triangle: Array, target: Array, misfit: float, count: int, lead: int, lasting: bool
) -> tuple[Array, Array]:
    """Return the mean of h in target = triangle @ h + noise, and a root of its covariance.

    Args:
        triangle, target, misfit: the regression after a QR factorisation, and its least sum of
            squares.
        count: the number of observations, less the number of other regressors.
        lead: how many values come before the price change.
        lasting: False makes the values sum to zero.
    """
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import minimize

    size, norm = len(target), np.linalg.norm(triangle, 2)
    triangle = triangle / norm

    def deviance(settings: Array) -> float:
        spread = triangle @ _root(settings, size, lead, lasting)
        lower = cholesky(np.eye(size) + spread @ spread.T, lower=True, check_finite=False)
        scaled = solve_triangular(lower, target, lower=True, check_finite=False)
        return float(count * np.log(misfit + scaled @ scaled) + 2 * np.log(lower.diagonal()).sum())

    # The least variance lets the response explain about as much as noise would. At none, the band
    # would vanish.
    bounds = [
        (0.0, _LOG_VARIANCE[1]),
        _LOG_VARIANCE,
        (np.log(0.5), np.log(10.0 * size)),
        (-2.0, 3.0),
    ]
    level = float(np.clip(np.log(count * (target @ target) / misfit + 1), *bounds[0]))
    starts = [
        np.array([level, level, np.log(size * memory), likeness])
        for memory in (0.3, 1)
        for likeness in (0, 1.5)
    ]
    start = min(starts, key=deviance)
    options = {
        "xatol": 0.05,
        "fatol": 0.05,
        "initial_simplex": start - np.eye(5, 4, -1),
        "maxfev": 300,
    }
    with np.errstate(over="ignore"):
        settings = minimize(deviance, start, method="Nelder-Mead", bounds=bounds, options=options).x
    root = _root(settings, size, lead, lasting)
    left, singular, right = np.linalg.svd(triangle @ root)
    projected, shrink = left.T @ target, 1 / (1 + singular**2)
    variance = (misfit + projected**2 @ shrink) / count
    basis = root @ right.T / norm
    mean = basis[:, :size] @ (singular * shrink * projected)
    return mean, basis * np.sqrt(variance * np.append(shrink, 1))


def _root(settings: Array, size: int, lead: int, lasting: bool) -> Array:
    """Return R such that R @ R.T is the prior covariance, in units of the noise's variance."""
    variance, jump, memory = np.exp(settings[:3])
    likeness, position = np.tanh(settings[3]), np.arange(size)
    root = np.tril(likeness ** np.abs(position[:, None] - position))
    root[:, 1:] *= np.sqrt(1 - likeness**2)
    root *= np.sqrt(variance) * np.exp(-np.abs(position - lead) / memory)[:, None]
    root = np.column_stack([root, np.sqrt(jump) * (position == lead)])
    total = root.sum(axis=0)
    return root if lasting else root - np.outer(root @ total, total) / (total @ total)
