"""Billing at a fixed mean price (Junker's thesis, 5.4.1)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned
from cosim.errors import InputError


def bill_at_mean_price(
    price: ArrayLike, energy: ArrayLike, mean_price: float
) -> NDArray[np.float64]:
    """Return each consumer's bill for a period, such that all energy together costs `mean_price`.

    A bill is the consumer's energy weighted by the price signal, times one factor common to all.
    The seller then earns nothing from the signal's level or shape, while a consumer still gains by
    following it.

    Args:
        price: the signal, shape (steps,), or (steps, consumers) if each has its own. Its unit does
            not matter.
        energy: what was consumed in each step, shape (steps, consumers).
        mean_price: the agreed price per unit of energy.
    """
    require_aligned({"price": price, "energy": energy})
    if isinstance(price, pd.DataFrame) and isinstance(energy, pd.DataFrame):
        require_aligned({"price's columns": price.T, "energy's columns": energy.T})
    signal, used = np.asarray(price, dtype=float), np.asarray(energy, dtype=float)
    signal, used = (values[:, None] if values.ndim == 1 else values for values in (signal, used))
    if used.ndim != 2 or signal.shape not in (used.shape, (len(used), 1)):
        raise InputError(
            f"the price has shape {np.shape(price)} and the energy {np.shape(energy)}. "
            "Give both a row per step, and the energy a column per consumer."
        )
    if not all(np.isfinite(values).all() for values in (signal, used, mean_price)):
        raise InputError("a price or an energy is missing. Fill the gaps before billing.")
    weighted = (signal * used).sum(axis=0)
    if not used.any():
        return np.zeros(used.shape[1])
    if weighted.sum() * used.sum() <= 0:
        raise InputError(
            "the signal's mean, weighted by energy, is not positive, so no factor can scale it to"
            " the mean price without reversing its incentive. Use a positive signal, or a longer"
            " period."
        )
    return np.asarray(weighted * (mean_price * used.sum() / weighted.sum()))
