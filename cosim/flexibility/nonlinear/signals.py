"""Prices for identification, and prices as a consumer who plans ahead sees them (Junker et al.
2020, 3.3).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.flexibility.nonlinear.dynamics import Array


@dataclass(frozen=True)
class Anticipation:
    """How a price ranks among the coming ones: Phi((u - mu) / sqrt(sigma^2 + indifference^2)), from
    0 to 1.

    mu and sigma are the weighted mean and deviation of the prices ahead (section 3.3.3). A flat
    price gives 0.5.

    Attributes:
        decay: gamma, the weight of a price relative to the one an hour before it. The default is
            the paper's.
        horizon: how many hours the consumer looks ahead.
        indifference: differences well below this, in the price's unit, hardly count. The paper has
            none, so its transform cannot tell a ripple from a spike.
    """

    decay: float = 0.902
    horizon: float = 24.0
    indifference: float = 0.0

    def __post_init__(self) -> None:
        if not (
            0 < self.decay <= 1 and 0 < self.horizon <= 744 and 0 <= self.indifference < math.inf
        ):
            raise InputError(
                f"{self} needs 0 < decay <= 1, 0 < horizon <= 744 hours and indifference >= 0."
            )

    def steps(self, step_hours: float) -> int:
        """Return the number of later prices that a price is compared with."""
        return max(1, round(self.horizon / step_hours))

    def __call__(self, price: ArrayLike, step_hours: float | None = None) -> Array:
        """Return the transformed price, with time along the last axis.

        Past the end, the last day repeats.
        """
        step_hours = shared_step({"price": price}, step_hours)
        values = np.asarray(price, dtype=float)
        length = values.shape[-1]
        weights = _weights(self.decay, self.steps(step_hours), step_hours)
        day = min(length, max(1, round(24 / step_hours)))
        prices = np.ascontiguousarray(values.reshape(-1, length))
        return _rank(prices, day, weights, float(self.indifference)).reshape(values.shape)


@lru_cache(maxsize=8)
def _weights(decay: float, steps: int, step_hours: float) -> Array:
    """Return the weight of each coming price. The result is shared."""
    weights = decay ** (np.arange(steps) * step_hours)
    return np.asarray(weights / weights.sum())


@njit(cache=True, nogil=True, error_model="numpy")
def _rank(prices: Array, day: int, weights: Array, indifference: float) -> Array:
    """Return the transform of each row of `prices`, whose last `day` steps repeat."""
    length = prices.shape[1]
    ranks = np.empty(prices.shape)
    price = np.empty(length + len(weights))
    for row in range(len(prices)):
        for t in range(len(price)):
            price[t] = prices[row, t] if t < length else price[t - day]
        for t in range(length):
            mean = square = 0.0
            for k in range(len(weights)):
                difference = price[t + 1 + k] - price[t]
                mean += weights[k] * difference
                square += weights[k] * difference * difference
            spread = max(0.0, square - mean * mean)
            variance = spread + indifference**2 + (1e-9 * price[t]) ** 2 + 1e-300
            ranks[row, t] = 0.5 * math.erfc(mean / math.sqrt(2 * variance))
    return ranks


def estimate_anticipation(
    price: ArrayLike, response: ArrayLike, step_hours: float | None = None, horizon: float = 24.0
) -> Anticipation:
    """Return the paper's transform with the decay that correlates most negatively with `response`.

    `response` is the demand, or better its departure from the baseline. It may have gaps (NaN).
    """
    from scipy.optimize import minimize_scalar

    step_hours = shared_step({"price": price, "response": response}, step_hours)
    prices, observed = np.asarray(price, dtype=float), np.asarray(response, dtype=float)
    if prices.ndim != 1 or prices.shape != observed.shape or not np.isfinite(prices).all():
        raise InputError("give one price, without gaps, for each value of the response.")
    known = np.isfinite(observed)
    pair = (prices[known], observed[known])
    if known.sum() < 3 or min(map(np.ptp, pair)) == 0:
        raise InputError(
            "the price or the response did not vary enough to correlate them. Excite the system."
        )

    def correlation(decay: float) -> float:
        return float(
            np.corrcoef(Anticipation(decay, horizon)(prices, step_hours)[known], observed[known])[
                0, 1
            ]
        )

    return Anticipation(
        float(minimize_scalar(correlation, bounds=(0.3, 1.0), method="bounded").x), horizon
    )


def excitation_signal(
    steps: int,
    step_hours: float = 1.0,
    *,
    price_range: tuple[float, float] = (0.0, 1.0),
    shortest_period: float = 10.0,
    held_share: float = 0.15,
    seed: int = 0,
) -> Array:
    """Return a price that reveals a flexibility function (section 3.3.4).

    It is uniform noise through a Butterworth low-pass filter of order 5, with random spells at
    either limit.

    Args:
        steps, step_hours: how many values to return, and the length of each in hours.
        price_range: the lowest and highest price.
        shortest_period: one over the filter's cut-off frequency, in hours. A spell lasts 0.2 to 0.8
            of it.
        held_share: about how much of the time the spells take.
    """
    from scipy.signal import butter, sosfilt

    low, high = price_range
    if (
        steps < 2
        or not low < high
        or not 0 <= held_share <= 1
        or not 0 < 2 * step_hours < shortest_period
    ):
        raise InputError(
            "an excitation signal needs two steps or more, a price range with the lower end first,"
            " a `held_share` from 0 to 1, and a `shortest_period` of more than two steps."
        )
    rng, period = np.random.default_rng(seed), shortest_period / step_hours
    settling = round(5 * period)
    low_pass = butter(5, 2 / period, output="sos")
    noise = rng.uniform(-1, 1, steps + settling)
    signal = sosfilt(low_pass, noise)[settling:]
    signal = (signal - signal.min()) / np.ptp(signal)
    for start in rng.integers(steps, size=round(held_share * steps / (period / 2))):
        level = rng.integers(2)
        length = max(1, round(rng.uniform(0.2, 0.8) * period))
        signal[start : start + length] = level
    return np.asarray(low + (high - low) * signal)
