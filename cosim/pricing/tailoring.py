"""Tailoring a penalty to the frequencies that a consumer can answer.

Junker, Relan and Madsen, Designing individual penalty signals for improved energy flexibility
utilisation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.flexibility.linear.function import STEP_OF_FUNCTION, LinearFunction

__all__ = ["WINDOW", "reshape", "scaling", "window_lengths"]

Array = NDArray[np.float64]

WINDOW = 28 * 24.0
"""The hours of past cost that causal tailoring uses by default."""


def tailor(
    cost: ArrayLike, function: LinearFunction, *, phase_offset: float | None = None
) -> Array:
    """Return a penalty with the mean and variance of `cost`, its spectrum weighted by S = |H|
    (Algorithm 1).

    Each value depends on the whole series, so this is for costs known in advance.

    Args:
        cost: the grid's cost in each of the function's steps, in any unit. The result has the same.
        function: how the consumer answers to price.
        phase_offset: the paper's c in S = |H| / (c + phase lag), which favours frequencies answered
            early. The paper finds it best left out.
    """
    costs = _checked(cost, function)
    return reshape(costs, scaling(function, len(costs), phase_offset))


def tailor_causally(
    cost: ArrayLike,
    function: LinearFunction,
    window: float = WINDOW,
    *,
    phase_offset: float | None = None,
) -> Array:
    """Return a penalty of which each value is the last of `tailor` on the `window` hours up to it
    (Algorithm 2).

    The transform takes the window's start for what follows its end, so a window of whole days, or
    better weeks, keeps daily patterns in phase. Until it has filled, it is the whole days so far,
    and the first day is left as it is.

    Args:
        cost, function, phase_offset: as for `tailor`.
        window: the paper's R, in hours.
    """
    costs = _checked(cost, function)
    lengths = window_lengths(np.arange(1, len(costs) + 1), window, function.step_hours)
    penalty = costs.copy()
    for length in np.unique(lengths[lengths > 1]):
        rows = np.flatnonzero(lengths == length)
        weights = scaling(function, length, phase_offset)
        for block in np.array_split(rows, min(len(rows), 1 + len(rows) * length // 500_000)):
            penalty[block] = reshape(
                sliding_window_view(costs, length)[block - length + 1], weights
            )[:, -1]
    return penalty


def window_lengths(known: ArrayLike, window: float, hours: float) -> NDArray[np.int64]:
    """Return the steps in the window when `known` steps have passed."""
    if not 2 * hours <= window < np.inf:
        raise InputError(
            f"the window must hold at least two steps of {hours:g} h, not {window:g} h."
        )
    steps = np.asarray(known)
    day = max(1, round(24 / hours))
    full = round(window / hours)
    return np.where(steps >= full, full, np.maximum(steps // day * day, 1))


def scaling(function: LinearFunction, steps: int, phase_offset: float | None) -> Array:
    """Return S at the frequencies of a real transform of `steps` values."""
    gain = np.abs(function.frequency_response(steps))
    gain[0] = 0  # the mean is set afterwards
    if phase_offset is None or steps < 2:
        return gain
    finer = 1 + 16 * len(function.step_response) // steps  # enough frequencies to unwrap the phase
    response = function.frequency_response(steps * finer)[1:]
    lag = np.pi - np.unwrap(np.angle(-response))[finer - 1 :: finer]
    if not phase_offset + lag.min() > 0:
        raise InputError(
            f"phase_offset must be above {-lag.min():.3f} for this function, not {phase_offset:g}."
        )
    return gain / np.append(1, phase_offset + lag)


def reshape(costs: Array, weights: Array) -> Array:
    """Weight the spectrum along the last axis, then restore mean and variance.

    What would vanish is left as it is.
    """
    mean = costs.mean(axis=-1, keepdims=True)
    spread = costs.std(axis=-1, keepdims=True)
    shaped = np.fft.irfft(np.fft.rfft(costs - mean) * weights, costs.shape[-1])
    size = shaped.std(axis=-1, keepdims=True)
    answered = size > 1e-9 * spread * weights.max(axis=-1, keepdims=True)
    return np.where(answered, mean + shaped * spread / np.where(answered, size, 1), costs)


def _checked(cost: ArrayLike, function: LinearFunction) -> Array:
    shared_step({"cost": cost}, function.step_hours, STEP_OF_FUNCTION)
    costs = np.asarray(cost, float)
    if costs.ndim != 1 or not costs.size or not np.isfinite(costs).all():
        raise InputError("cost must be one series without gaps.")
    return costs
