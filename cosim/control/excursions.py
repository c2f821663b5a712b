"""The mean distance of a path from its limits over a step, which a violation port reports.

Both are exact integrals, so a violation does not depend on the length of the step.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]

_TINY = 1e-100


@njit(cache=True, nogil=True, error_model="numpy")
def mean_shortfall(start: Array, end: Array, limit: Array) -> Array:
    """Return the mean of max(limit - x, 0) while x goes from `start` to `end` in a straight line.

    The arguments are numbers or arrays in one unit. For an upper limit, negate all three.
    """
    worst = np.maximum(limit - np.minimum(start, end), 0.0)
    least = np.maximum(limit - np.maximum(start, end), 0.0)
    travel = np.abs(end - start)
    share_of_time = np.minimum(worst / (travel + _TINY), 1.0)
    return share_of_time * (worst + least) / 2


def mean_shortfall_of_decay(start: Array, settled: Array, exponent: Array, limit: Array) -> Array:
    """Return the mean of max(limit - x, 0) for x = settled + (start - settled) exp(-exponent s), s
    from 0 to 1.

    `exponent` is the length of the step over the time constant. For an upper limit, negate the
    other three.
    """
    distance = start - settled
    end = settled + distance * np.exp(-exponent)
    crosses = (start < limit) != (end < limit)
    with np.errstate(all="ignore"):
        crossing = np.where(crosses, np.log(distance / (limit - settled)) / exponent, 1.0)
    crossing = np.clip(np.nan_to_num(crossing, nan=1.0), 0, 1)
    first = np.where(start < limit, 0.0, crossing)
    last = np.where(start < limit, crossing, 1.0)
    transient = (
        distance * np.exp(-exponent * first) * -np.expm1(-exponent * (last - first)) / exponent
    )
    return np.maximum((limit - settled) * (last - first) - transient, 0)
