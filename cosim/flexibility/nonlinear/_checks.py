"""What makes the nonlinear fit refuse its data, and what makes it doubt its result."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.errors import InputError
from cosim.flexibility.nonlinear.dynamics import Array

_LEAST_OBSERVATIONS = 48
_REMEDY = "Record a period with a livelier price, such as excitation_signal() gives."


def measurements(price: ArrayLike, demand: ArrayLike, notes: list[str]) -> tuple[Array, Array]:
    """Return the price without gaps, and the demand with a gap wherever the price had one."""
    prices = np.array(price, dtype=float)
    observed = np.array(demand, dtype=float)
    if prices.ndim != 1 or prices.shape != observed.shape:
        raise InputError(
            f"the price has shape {prices.shape} and the demand {observed.shape}. Give one value a"
            " step."
        )
    if np.isinf(prices).any() or np.isinf(observed).any():
        raise InputError(
            "the price or the demand is infinite somewhere. Mark a missing value with NaN."
        )
    gaps = np.isnan(prices)
    if gaps.any():
        notes.append(
            f"{gaps.sum()} missing prices were held at the one before, and their demand was left"
            " out."
        )
        prices = pd.Series(prices).ffill().bfill().to_numpy()
        observed = np.where(gaps, np.nan, observed)
    known = np.isfinite(observed)
    if known.sum() < _LEAST_OBSERVATIONS:
        raise InputError(
            f"there are {known.sum()} observations. The fit needs {_LEAST_OBSERVATIONS}, and likes"
            " weeks."
        )
    if prices[known].std() <= 0.005 * abs(prices[known].mean()):
        span = f"{prices[known].min():g} to {prices[known].max():g}"
        raise InputError(
            f"the price did not vary enough ({span}) to show how demand answers to it. {_REMEDY}"
        )
    return prices, observed


def doubts(
    signal: Array,
    capacity: tuple[float, float],
    used: float,
    error_ratio: float,
    freedom: float,
    settled: bool,
) -> tuple[str, ...]:
    """Return the warnings.

    `used` is the share of the store that the data moved. `freedom` is the number of parameters per
    observation, which is the share of pure noise that a fit would explain.
    """
    found = []
    dear = signal > (signal.min() + signal.max()) / 2
    above_median = signal > np.median(signal)
    swings = max(np.count_nonzero(np.diff(side)) for side in (dear, above_median))
    if swings < 6:
        found.append(
            f"The price did not vary enough: it went between low and high only {swings} times."
            f" {_REMEDY}"
        )
    elif np.ptp(signal) < 0.25:
        found.append(
            f"The price did not vary enough: it covered {np.ptp(signal):.0%} of its range."
            f" {_REMEDY}"
        )
    elif 1 - error_ratio**2 < 0.05 + 2 * freedom:
        found.append(
            f"The function explains only {max(0, 1 - error_ratio**2):.0%} of the demand's variance"
            " around the baseline. Either the price did not vary enough, or the demand does not"
            f" answer to it. {_REMEDY}"
        )
    elif capacity[1] > 5 * capacity[0]:
        found.append(
            "The price did not vary enough, or for long enough, to tell the capacity: it may be"
            f" anything from {capacity[0]:.2g} to {capacity[1]:.3g} hours. {_REMEDY}"
        )
    elif used < 0.3:
        found.append(
            f"The price did not vary enough, or for long enough, to move more than {used:.0%} of"
            f" the store. The rest of the capacity is extrapolated. {_REMEDY}"
        )
    if not settled:
        found.append("The search had not come to rest. Try more `starts`, or another `seed`.")
    return tuple(found)
