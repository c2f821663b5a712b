"""Prices and other values, matched to the steps of a demand."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import require_aligned, row_times, shared_step
from cosim.errors import InputError
from cosim.planning.heat_plant import Array


def by_step(values: ArrayLike, demand: pd.DataFrame, hours: float, what: str) -> Array:
    """Return a value for each step of the demand.

    If both are indexed by time, they are matched by it.
    """
    steps, own = row_times(demand), row_times(values)
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be plain numbers, without a unit.") from None
    if array.ndim > 1:
        raise InputError(f"{what} is a table. Give one of its columns.")
    if steps is not None and own is not None:
        if type(steps) is not type(own):
            require_aligned({"demand": demand, what.removeprefix("the "): values})
        has_zone = {getattr(times, "tz", None) is not None for times in (steps, own)}
        if len(has_zone) > 1 or not own.is_unique:
            raise InputError(
                f"{what} needs one value per time, and a time zone if and only if the demand has"
                " one."
            )
        array = _means(pd.Series(array, own).sort_index(), steps, hours, what)
    if array.shape not in ((), (len(demand),)):
        raise InputError(
            f"{what} has {array.size} values for {len(demand)} steps. Give one, or one per step."
        )
    array = np.broadcast_to(array, len(demand))
    gaps = demand.index[~np.isfinite(array)]
    if gaps.size:
        raise InputError(f"{what} has no value at {gaps[0]}. Fill the gap, or shorten the period.")
    return array


def _means(series: pd.Series, steps: pd.Index, hours: float, what: str) -> Array:
    """Return the mean over each step of a series with the same steps or even parts of them.

    A gap gives NaN.
    """
    length = pd.Timedelta(seconds=round(3600 * hours))
    within = series[(series.index >= steps[0]) & (series.index < steps[-1] + length)]
    if within.index.isin(steps).all():
        return np.asarray(within.reindex(steps), dtype=float)
    parts = max(1, round(hours / shared_step({what.removeprefix("the "): within})))
    shifted = [within.reindex(steps + part * length / parts).to_numpy() for part in range(parts)]
    return np.asarray(np.mean(shifted, axis=0))
