"""Checks on the arrays that callers pass."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError

Array = NDArray[np.float64]


def vector(name: str, values: ArrayLike, length: int | None = None) -> Array:
    """Return finite numbers in one dimension."""
    array = np.array(values, dtype=float, ndmin=1)
    if array.ndim != 1 or not array.size or (length is not None and len(array) != length):
        raise InputError(
            f"`{name}` must be a row of {length or 'one or more'} numbers, not of shape"
            f" {array.shape}."
        )
    gaps = np.flatnonzero(~np.isfinite(array))
    if gaps.size:
        place = gaps[0]
        raise InputError(
            f"`{name}` is {array[place]} at position {place}. Fill the gap, or leave that period"
            " out."
        )
    return array


def start_steps(starts: ArrayLike, horizon: int, steps: int) -> NDArray[np.int64]:
    """Return the steps at which requests start, each with a whole horizon of the `steps`
    after it.
    """
    given = vector("starts", starts)
    if horizon < 1 or (given != np.round(given)).any() or given.min() < 0:
        raise InputError("`starts` must be whole steps from 0 on, and `horizon` at least one step.")
    if given.max() + horizon > steps:
        raise InputError(
            f"a request from step {given.max():g} needs data up to step {given.max() + horizon:g}, "
            f"and there are {steps} steps. Give more data, or a shorter `horizon`."
        )
    return given.astype(np.int64)
