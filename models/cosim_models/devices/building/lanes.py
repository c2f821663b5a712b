"""Working on `LANES` houses at a time, so that the compiler can use vector instructions.

A *tile* is a NumPy record whose fields have a value for each house, which is a *lane* of it. A loop
over the lanes is vectorised as long as it has no branch and calls no library function.
"""

import math

import numpy as np
from numba import njit

from cosim import PerMember

LANES = 64
EACH = (float, (LANES,))
"""The type of a tile's field."""

_ROOTS = 5
_LOG_SERIES = tuple(2 / n for n in range(23, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def raise_to(values: PerMember, exponents: PerMember, count: int) -> None:
    """Replace the first `count` values by values ** exponents, which as such is not vectorised.

    The 32nd root of a value is near 1, where short series give its logarithm and its power. For
    values from 1e-5 to 1e5 and exponents from 0 to 1, the relative error is below 1e-13.
    """
    for lane in range(count):
        root = values[lane]
        for _ in range(_ROOTS):
            root = np.sqrt(root)
        values[lane] = (root - 1) / (root + 1)
    for lane in range(count):
        ratio = values[lane]
        series = 0.0
        for factor in _LOG_SERIES:
            series = series * (ratio * ratio) + factor
        values[lane] = exponents[lane] * ratio * series
    for lane in range(count):
        power = 0.0
        for factor in _EXP_SERIES:
            power = power * values[lane] + factor
        for _ in range(_ROOTS):
            power *= power
        values[lane] = power


@njit(cache=True, nogil=True)
def copy_row(table: PerMember, row: int, base: int, count: int, lanes: PerMember) -> None:
    """Copy the values of the members from `base` on, from a row with one column or one for each."""
    if table.shape[1] == 1:
        value = table[row, 0]
        for lane in range(count):
            lanes[lane] = value
    else:
        for lane in range(count):
            # Unsigned, to spare a check for a negative index.
            lanes[lane] = table[row, np.uintp(base + lane)]
