"""Regularised least squares for an impulse response, with the amount taken from the data.

The prior is the diagonal/correlated kernel of Chen, Ohlsson and Ljung (Automatica 48, 2012): the
response dies away, and neighbouring values are alike. The step of the price change itself has a
variance of its own, because demand often jumps there. The settings maximise the marginal
likelihood.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LOG_VARIANCE = (-5.0, 27.0)


def posterior(
    triangle: Array,
    target: Array,
    misfit: float,
    count: int,
    lead: int,
    lasting: bool,
    responses: int = 1,
) -> tuple[Array, Array]:
    """Return the mean of h in target = triangle @ h + noise, and a root of its covariance.

    Args:
        triangle, target, misfit: the regression after a QR factorisation, and its least sum of
            squares.
        count: the number of observations, less the number of other regressors.
        lead: how many values of a response come before the price change.
        lasting: False makes the values of a response sum to zero.
        responses: how many responses h holds, end to end. Each has a prior of its own.
    """
    from scipy.linalg import block_diag, cholesky, solve_triangular

    size = len(target) // responses
    norm = np.linalg.norm(triangle, 2)
    triangle = triangle / norm
    blocks = np.hsplit(triangle, responses)

    def covariance(block: Array, settings: Array) -> Array:
        spread = block @ _root(settings, size, lead, lasting)
        return spread @ spread.T

    def deviance(block: Array, rest: Array, settings: Array) -> float:
        lower = cholesky(rest + covariance(block, settings), lower=True, check_finite=False)
        scaled = solve_triangular(lower, target, lower=True, check_finite=False)
        determinant = 2 * np.log(lower.diagonal()).sum()
        return float(count * np.log(misfit + scaled @ scaled) + determinant)

    level = np.log(count * (target @ target) / misfit + 1)
    starts = _starts(float(np.clip(level, 0, _LOG_VARIANCE[1])), size)
    chosen = [starts[0]] * responses
    for i, block in enumerate(blocks):
        others = [covariance(blocks[j], chosen[j]) for j in range(responses) if j != i]
        rest = np.eye(len(target)) + sum(others)
        chosen[i] = _search(partial(deviance, block, rest), starts, size)

    root = block_diag(*(_root(settings, size, lead, lasting) for settings in chosen))
    left, singular, right = np.linalg.svd(triangle @ root)
    projected = left.T @ target
    shrink = 1 / (1 + singular**2)
    variance = (misfit + projected**2 @ shrink) / count
    basis = root @ right.T / norm
    mean = basis[:, : len(target)] @ (singular * shrink * projected)
    return mean, basis * np.sqrt(variance * np.append(shrink, np.ones(responses)))


def _starts(level: float, size: int) -> list[Array]:
    """Return settings to search from: the logarithms of two variances and a memory, a likeness."""
    return [
        np.array([level, level, np.log(size * memory), likeness])
        for memory in (0.3, 1)
        for likeness in (0, 1.5)
    ]


def _search(deviance: Callable[[Array], float], starts: list[Array], size: int) -> Array:
    from scipy.optimize import minimize

    # The least variance lets the response explain about as much as noise would. At none, the band
    # would vanish.
    variance = (0.0, _LOG_VARIANCE[1])
    memory = (np.log(0.5), np.log(10.0 * size))
    bounds = [variance, _LOG_VARIANCE, memory, (-2.0, 3.0)]
    start = min(starts, key=deviance)
    options = {
        "xatol": 0.05,
        "fatol": 0.05,
        "initial_simplex": start - np.eye(5, 4, -1),
        "maxfev": 300,
    }
    with np.errstate(over="ignore"):
        return minimize(deviance, start, method="Nelder-Mead", bounds=bounds, options=options).x


def _root(settings: Array, size: int, lead: int, lasting: bool) -> Array:
    """Return R such that R @ R.T is the prior covariance, in units of the noise's variance."""
    variance, jump, memory = np.exp(settings[:3])
    likeness = np.tanh(settings[3])
    position = np.arange(size)
    powers = likeness**position
    root = np.tril(powers[np.abs(position[:, None] - position)])
    root[:, 1:] *= np.sqrt(1 - likeness**2)
    fading = np.exp(-np.abs(position - lead) / memory)
    root *= np.sqrt(variance) * fading[:, None]
    root = np.column_stack([root, np.sqrt(jump) * (position == lead)])
    if lasting:
        return root
    total = root.sum(axis=0)
    return root - np.outer(root @ total, total) / (total @ total)
