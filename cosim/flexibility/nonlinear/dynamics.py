"""The mean and variance of the model in normalised units (Junker et al. 2020, equations 1 to 3, 12
and 13).

Each sub-step solves the model linearised at its start, so that a small capacity or a short lag
stays stable at any step. The mean demand of a step is what its change of charge implies: energy is
conserved exactly.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]

STATE_SIZE = 5
"""A state is (X, delta, var X, cov(X, delta), var delta)."""


@njit(cache=True, nogil=True, error_model="numpy")
def charge_effect(x: Array, alpha: Array) -> tuple[Array, Array]:
    """Return f(x) and its slope, for a number or an array (Tohidi et al., equation 6)."""
    y = 2 * x - 1
    square = y * y
    skew = alpha[0] * (1 - square) - y
    shape = alpha[1] + square * (alpha[2] + alpha[3] * square * square)
    shape_slope = y * (2 * alpha[2] + 6 * alpha[3] * square * square)
    return skew * shape, 2 * (skew * shape_slope - (1 + 2 * alpha[0] * y) * shape)


@njit(cache=True, nogil=True, error_model="numpy")
def propagate(
    drive: Array, baseline: Array, state: Array, theta: Array, hours: float, shocks: Array
) -> tuple[Array, Array, Array]:
    """Return each row's mean demand, its variance and the charge after each step. Updates `state`.

    Args:
        drive: g(u), shape (rows, earlier + steps). The earlier steps feed the delay.
        baseline: shape (rows or 1, steps).
        state: shape (rows, STATE_SIZE).
        theta: C, Delta, k, sigma_X, delay, lag and the four alphas.
        shocks: standard normal numbers of shape (rows, steps) for a random path, or empty for the
            mean.
    """
    rows, steps = len(drive), baseline.shape[1]
    demand, variance, charge = (
        np.empty((rows, steps)),
        np.empty((rows, steps)),
        np.empty((rows, steps)),
    )
    whole = int(theta[4] / hours)
    part = theta[4] - whole * hours
    first, alpha = drive.shape[1] - steps - whole, theta[6:]
    for r in range(rows):
        s = (state[r, 0], state[r, 1], state[r, 2], state[r, 3], state[r, 4])
        for t in range(steps):
            b, before = baseline[r % len(baseline), t], s[0]
            s, early = _hold(s, drive[r, max(0, first + t - 1)], b, theta, alpha, part)
            s, late = _hold(s, drive[r, max(0, first + t)], b, theta, alpha, hours - part)
            demand[r, t], variance[r, t] = (
                b + theta[0] * (s[0] - before) / hours,
                (early + late) / hours,
            )
            if shocks.size:
                x = s[0] + s[0] * (1 - s[0]) * theta[3] * math.sqrt(hours) * shocks[r, t]
                s = (min(1.0, max(0.0, x)), s[1], 0.0, 0.0, 0.0)
            charge[r, t] = s[0]
        state[r, 0], state[r, 1], state[r, 2], state[r, 3], state[r, 4] = s
    return demand, variance, charge


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _hold(
    state: tuple[float, ...], drive: float, baseline: float, theta: Array, alpha: Array, span: float
) -> tuple[tuple[float, ...], float]:
    """Return the state after `span` hours of constant inputs, and the time integral of the demand's
    variance.
    """
    capacity, share, k, noise, lag = theta[0], theta[1], theta[2], theta[3], theta[5]
    x, delta, xx, xd, dd = state
    left, spread = span, 0.0
    while left > 1e-12:
        f, f_slope = charge_effect(x, alpha)  # type: ignore[arg-type]
        wish = math.tanh(k * (f + drive) / 2)
        slope = min(0.0, k / 2 * (1 - wish * wish) * float(f_slope))
        speed = share / capacity * (max(abs(wish), abs(delta)) if lag > 0 else abs(wish))
        h = min(left, max(span / 500, 0.5 / (speed * (k * abs(float(f_slope)) + 5) + 1e-12)))
        kept = mean_kept = 0.0  # how much of the lagged response is left at the end, and on average
        if lag > 0:
            h = min(h, max(lag / 4, span / 16))
            kept = math.exp(-h / lag)
            mean_kept = (1 - kept) * lag / h
        push = wish * (1 - mean_kept) + delta * mean_kept
        reach = share * (1 - baseline if push > 0 else baseline)
        z = h * reach / capacity * slope * (1 - mean_kept)
        growth = math.expm1(z) / z if z < -1e-6 else 1 + z / 2
        middle = (1 - 1 / growth) / z if z < -1e-6 else 0.5
        gain = h * reach / capacity * growth
        moved = min(1 - x, max(-x, gain * push))

        a, b = 1 + z * growth, gain * mean_kept  # the Jacobian of the sub-step is [[a, b], [c, d]]
        c, d = (1 - kept) * slope * (1 + middle * (a - 1)), kept + (1 - kept) * slope * middle * b
        centre, direct = x + moved / 2, slope * (1 - mean_kept)
        added = (centre * (1 - centre) * noise) ** 2 * h * growth * (1 + a) / 2
        before = direct * direct * xx + 2 * direct * mean_kept * xd + mean_kept * mean_kept * dd
        xx, xd, dd = (
            a * a * xx + 2 * a * b * xd + b * b * dd + added,
            a * c * xx + (a * d + b * c) * xd + b * d * dd + added * (1 - kept) * slope / 2,
            c * c * xx + 2 * c * d * xd + d * d * dd + added * ((1 - kept) * slope) ** 2 / 3,
        )
        after = direct * direct * xx + 2 * direct * mean_kept * xd + mean_kept * mean_kept * dd
        spread += h * reach * reach * (before + middle * (after - before))
        delta = kept * delta + (1 - kept) * min(1.0, max(-1.0, wish + slope * middle * moved))
        x, left = x + moved, left - h
    return (x, delta, xx, xd, dd), spread
