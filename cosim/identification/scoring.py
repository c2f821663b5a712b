"""Minimising a Gaussian cost by Fisher scoring within bounds, and the covariance of
the estimate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear
from scipy.special import chdtri

from cosim.identification.record import Array

Innovations = Callable[[Array], tuple[Array, Array]]
"""Maps the searched values to errors and their variances, or to the derivatives of both."""

_TOLERANCE = 1e-3
"""A change in the log-likelihood that is worth no further step: about a twentieth of a standard
error.
"""
_UNRESOLVED = 1e-11
_LEVERAGE = 0.75
"""The most that one block counts as knowing of a value.

The first knows all about an initial state.
"""


def cost_of(error: Array, variance: Array) -> float:
    """Return equation (7), or (13), as a negative log-likelihood.

    It is infinite if the model blew up.
    """
    with np.errstate(all="ignore"):
        cost = 0.5 * float(np.sum(error**2 / variance + np.log(2 * np.pi * variance)))
    return cost if math.isfinite(cost) else math.inf


class Scores:
    """The cost's gradient and Fisher information over any run of measurements."""

    def __init__(self, error: Array, variance: Array, d_error: Array, d_variance: Array) -> None:
        with np.errstate(all="ignore"):
            self.standard = error / np.sqrt(variance)
            self._of_mean, self._of_variance = (
                d_error / np.sqrt(variance)[:, None],
                d_variance / variance[:, None],
            )

    def over(self, rows: slice = slice(None)) -> tuple[Array, Array]:
        standard, of_mean, of_variance = (
            self.standard[rows],
            self._of_mean[rows],
            self._of_variance[rows],
        )
        with np.errstate(all="ignore"):
            gradient = standard @ of_mean + 0.5 * (1 - standard**2) @ of_variance
            return gradient, of_mean.T @ of_mean + 0.5 * of_variance.T @ of_variance


@dataclass(frozen=True)
class Minimum:
    values: Array
    cost: float
    converged: bool


def minimise(
    innovations: Innovations,
    derivatives: Innovations,
    values: Array,
    bounds: tuple[Array, Array],
    stride: Array,
    iterations: int,
) -> Minimum:
    """Take Levenberg-Marquardt steps on the Fisher information, each at most `stride` long in each
    value.
    """
    current = innovations(values)
    cost, damping = cost_of(*current), 1e-3
    for _ in range(iterations if math.isfinite(cost) else 0):
        gradient, information = Scores(*current, *derivatives(values)).over()
        if not (np.isfinite(gradient).all() and np.isfinite(information).all()):
            break
        room = np.maximum(bounds[0] - values, -stride), np.minimum(bounds[1] - values, stride)
        if _step(gradient, information, 1e-9, room)[1] < _TOLERANCE:
            return Minimum(values, cost, True)
        while True:
            step, expected = _step(gradient, information, damping, room)
            trial = np.clip(values + step, *bounds)
            gained = cost - cost_of(*(tried := innovations(trial)))
            if gained > 0:
                break
            if (damping := damping * 8) > 1e12:
                return Minimum(values, cost, False)
        damping = max(
            1e-9,
            damping * (0.1 if gained > 0.7 * expected else 3 if gained < 0.25 * expected else 1),
        )
        values, current, cost = trial, tried, cost - gained
        if (
            max(gained, expected) < _TOLERANCE
            and _step(gradient, information, 1e-4, room)[1] < 100 * _TOLERANCE
        ):
            return Minimum(values, cost, True)
    return Minimum(values, cost, False)


def _sizes(information: Array) -> Array:
    return np.sqrt(np.where(np.diag(information) > 0, np.diag(information), 1))


def _step(
    gradient: Array, information: Array, damping: float, room: tuple[Array, Array]
) -> tuple[Array, float]:
    """Return the step that minimises the damped quadratic model within `room`, and the gain that it
    promises.
    """
    size = _sizes(information)
    root = np.linalg.cholesky(information / np.outer(size, size) + damping * np.eye(len(size)))
    target = -np.linalg.solve(root, gradient / size)
    limits = (room[0] * size, room[1] * size)
    step = lsq_linear(root.T, target, limits, method="bvls").x / size
    return step, float(-gradient @ step - 0.5 * step @ information @ step)


def covariance(
    scores: Scores, free: NDArray[np.bool_], correlated: bool
) -> tuple[Array, NDArray[np.bool_]]:
    """Return the covariance of the values marked `free`, and which of them the data leaves
    undetermined.

    It is the inverse of the information. For `correlated` errors it is the moving-block jackknife
    (Künsch 1989): the scatter of the estimate when a block of measurements is left out, each found
    by one scoring step.
    """
    block = np.ix_(free, free)
    information = scores.over()[1][block]
    size = _sizes(information)
    strengths, directions = np.linalg.eigh(information / np.outer(size, size))
    resolved = strengths > _UNRESOLVED
    root = directions[:, resolved] / np.sqrt(strengths[resolved]) / size[:, None]
    if correlated:
        window, moves = _window(scores.standard), []
        stride = max(1, window // 4)
        for end in range(stride, len(scores.standard) + window, stride):
            gradient, part = scores.over(slice(max(0, end - window), end))
            leverage, axes = np.linalg.eigh(root.T @ part[block] @ root)
            moves.append(
                root
                @ axes
                @ (axes.T @ root.T @ gradient[free] / (1 - leverage.clip(max=_LEVERAGE)))
            )
        root = np.array(moves).T * math.sqrt(stride / window)
    return root @ root.T, (directions[:, ~resolved] ** 2).sum(axis=1) > 1e-6


def _window(standard: Array) -> int:
    """Return over how many measurements errors count as correlated: Andrews' (1991) rule, at least
    the root of n.
    """
    count = len(standard)
    neighbours = float(standard[1:] @ standard[:-1])
    rho = min(abs(neighbours / (float(standard @ standard) or 1)), 0.9999)
    persistence = 4 * rho**2 / (1 - rho**2) ** 2
    rule = 1.1447 * (persistence * count) ** (1 / 3)
    return max(1, int(min(max(rule, math.sqrt(count)), count / 8)))


def is_white(standard: Array, lags: int = 10) -> bool:
    """Say whether residuals pass the test of Ljung and Box (1978) at the level of 0.1 %."""
    centred, count = standard - standard.mean(), len(standard)
    total = sum(
        float(centred[lag:] @ centred[:-lag]) ** 2 / (count - lag) for lag in range(1, lags + 1)
    )
    return bool(count * (count + 2) * total <= chdtri(lags, 0.001) * float(centred @ centred) ** 2)
