"""The flexibility index and its companions.

Arguments are on one even time axis; undefined is None.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_equal_rows, shared_step
from cosim.errors import InputError


def _arrays(
    named: Mapping[str, ArrayLike], hours: float | None = None
) -> list[NDArray[np.float64]]:
    require_equal_rows(named, hours)
    arrays = [np.asarray(values, dtype=float) for values in named.values()]
    shapes = [array.shape for array in arrays]
    if len(set(shapes)) > 1 or arrays[0].ndim != 1 or not arrays[0].size:
        raise InputError(f"expected one-dimensional series of one length, not {shapes}")
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(
            "the series have missing or infinite values; fill or drop those rows first"
        )
    return arrays


def flexibility_index(penalty: ArrayLike, demand: ArrayLike, baseline: ArrayLike) -> float | None:
    """Return 1 - C1/C0, the share of the baseline's accumulated penalty that responding to it
    saves.

    C1 is the sum of penalty * demand and C0 that of penalty * baseline. It is None where C0 <= 0.
    Junker et al., Characterizing the energy flexibility of buildings and districts, 2018.
    """
    price, flexible, ignorant = _arrays(
        {"penalty": penalty, "demand": demand, "baseline": baseline}
    )
    reference = float(price @ ignorant)
    return 1 - float(price @ flexible) / reference if reference > 0 else None


def flexibility_factor(penalty: ArrayLike, demand: ArrayLike) -> float | None:
    """Return (low - high) / (low + high), from -1 to 1, of the energy drawn at low and high
    penalties.

    Low is at or below the penalty's first quartile and high at or above its third. Energy fed back
    does not count. Where the quartiles are equal, that usual level is low if the penalty only rises
    from it, high if it only falls, and neither if it does both.
    """
    price, power = _arrays({"penalty": penalty, "demand": demand})
    first, third = np.quantile(price, [0.25, 0.75])
    if price.min() == price.max():
        return None
    cheap = price <= first if first < third or first == price.min() else price < first
    dear = price >= third if first < third or third == price.max() else price > third
    low, high = (float(np.maximum(power[rows], 0).sum()) for rows in (cheap, dear))
    return (low - high) / (low + high) if low + high > 0 else None


def load_factor(demand: ArrayLike) -> float | None:
    """Return the mean demand over the peak demand."""
    (power,) = _arrays({"demand": demand})
    return float(power.mean() / power.max()) if power.max() > 0 else None


def shifted_energy(
    demand: ArrayLike, baseline: ArrayLike, hours: float | None = None
) -> tuple[float, float]:
    """Return the energy by which demand fell below the baseline, and the rebound by which it rose
    above.
    """
    named = {"demand": demand, "baseline": baseline}
    flexible, ignorant = _arrays(named, hours)
    hours = shared_step(named) if hours is None else hours
    change = (flexible - ignorant) * hours
    return float(np.maximum(-change, 0).sum()), float(np.maximum(change, 0).sum())
