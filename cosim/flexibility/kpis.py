"""The flexibility index and its companions.

Arguments are on one even time axis; undefined is None.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_equal_rows, shared_step
from cosim.errors import InputError


def checked_arrays(
    named: Mapping[str, ArrayLike], hours: float | None = None
) -> list[NDArray[np.float64]]:
    """Return series as arrays, or raise if they do not belong together or have gaps."""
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

    Args:
        penalty: a price or another penalty per energy, in any unit.
        demand: the power that responds to it.
        baseline: the power that ignores it, in the same unit.

    Example:
        >>> flexibility_index([1, 3], [2, 0], [1, 1])
        0.5
    """
    price, flexible, ignorant = checked_arrays(
        {"penalty": penalty, "demand": demand, "baseline": baseline}
    )
    reference = float(price @ ignorant)
    return 1 - float(price @ flexible) / reference if reference > 0 else None


def flexibility_factor(penalty: ArrayLike, demand: ArrayLike) -> float | None:
    """Return (low - high) / (low + high), from -1 to 1, of the energy drawn at low and high
    penalties.

    Low is at or below the penalty's first quartile and high at or above its third. Energy fed back
    does not count. Where the quartiles are equal, that usual level is low if the penalty only rises
    from it, high if it only falls, and neither if it does both. It is the flexibility factor of
    IEA EBC Annex 81, and None if the penalty is constant or nothing is drawn.

    Args:
        penalty: a price or another penalty per energy, in any unit.
        demand: the power, in any unit.
    """
    price, power = checked_arrays({"penalty": penalty, "demand": demand})
    first, third = np.quantile(price, [0.25, 0.75])
    if price.min() == price.max():
        return None
    cheap = price <= first if first < third or first == price.min() else price < first
    dear = price >= third if first < third or third == price.max() else price > third
    drawn = np.maximum(power, 0)
    low = float(drawn[cheap].sum())
    high = float(drawn[dear].sum())
    return (low - high) / (low + high) if low + high > 0 else None


def load_factor(demand: ArrayLike) -> float | None:
    """Return the mean demand over the peak demand, or None if demand is never positive."""
    (power,) = checked_arrays({"demand": demand})
    return float(power.mean() / power.max()) if power.max() > 0 else None


def shifted_energy(
    demand: ArrayLike, baseline: ArrayLike, hours: float | None = None
) -> tuple[float, float]:
    """Return the energy by which demand fell below the baseline, and the rebound by which it rose
    above.

    Args:
        demand: the power, in kW.
        baseline: the power to compare it with, in kW.
        hours: the length of a row. The default is that of a pandas index, else 1.

    Returns:
        Both energies in kWh.
    """
    named = {"demand": demand, "baseline": baseline}
    flexible, ignorant = checked_arrays(named, hours)
    hours = shared_step(named) if hours is None else hours
    change = (flexible - ignorant) * hours
    shifted = np.maximum(-change, 0).sum()
    rebound = np.maximum(change, 0).sum()
    return float(shifted), float(rebound)


def ramping(demand: ArrayLike) -> float:
    """Return the sum of the changes from each row to the next, up or down, in the demand's unit.

    It grows as the step shrinks, so compare runs of one step.
    """
    (power,) = checked_arrays({"demand": demand})
    return float(np.abs(np.diff(power)).sum())


def self_consumption(load: ArrayLike, generation: ArrayLike) -> float | None:
    """Return the share of the generation that is used on site, or None if there is none.

    Args:
        load: all power used behind the connection, with a battery's discharge as negative.
        generation: the power generated there, positive and in the same unit.
    """
    use, generated = checked_arrays({"load": load, "generation": generation})
    total = float(generated.sum())
    return _used_on_site(use, generated) / total if total > 0 else None


def self_sufficiency(load: ArrayLike, generation: ArrayLike) -> float | None:
    """Return the share of the load that the generation covers, or None if there is no load.

    The arguments are those of `self_consumption`.
    """
    use, generated = checked_arrays({"load": load, "generation": generation})
    total = float(use.sum())
    return _used_on_site(use, generated) / total if total > 0 else None


def _used_on_site(use: NDArray[np.float64], generated: NDArray[np.float64]) -> float:
    return max(float(np.minimum(use, generated).sum()), 0.0)
