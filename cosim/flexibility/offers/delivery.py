"""What an offer delivers on a day that was not planned for, and how much of it is reliable."""

import math

import numpy as np
from scipy.stats import binom

from cosim.errors import InputError
from cosim.flexibility.offers.program import SIGNS, windows
from cosim.flexibility.offers.stores import Array, Stores, follow


def delivered_power(stores: Stores, schedule: Array, modes: Array, requests: Array) -> Array:
    """Return the kW by which each call moves the fleet off its schedule, in the call's worst block.

    Each appliance follows its schedule as far as its limits allow. When called, it adds its request
    to what it would have drawn, and again its limits come first. The result is by (direction,
    window).

    Args:
        stores: the appliances on the day as it turns out.
        schedule: the planned kW, by (step, appliance).
        modes: 1 where the schedule heats or pumps and -1 where it cools, by (step, appliance).
        requests: the planned deviations in kW, by (direction, block, window, appliance).
    """
    blocks = requests.shape[1]
    uncalled, states = follow(
        wanted=_effect(stores.rise, stores.fall, schedule, modes),
        start=stores.initial,
        retention=stores.retention,
        drift=stores.drift,
        reach=stores.reach,
        limits=(stores.lower, stores.upper),
    )
    baseline = _power(stores.rise, stores.fall, uncalled)
    actual_modes = np.where(baseline > 1e-9, np.sign(uncalled), modes)
    before = np.vstack([stores.initial, states[:-1]])

    def in_calls(values: Array) -> Array:
        return windows(values, blocks)

    rise = in_calls(stores.rise)
    fall = in_calls(stores.fall)
    least, most = stores.reach
    delivered = []
    for sign, request in zip(SIGNS, requests, strict=True):
        asked = np.maximum(in_calls(baseline) + sign * request, 0)
        called, _ = follow(
            wanted=_effect(rise, fall, asked, in_calls(actual_modes)),
            start=in_calls(before)[0],
            retention=in_calls(stores.retention),
            drift=in_calls(stores.drift),
            reach=(in_calls(least), in_calls(most)),
            limits=(in_calls(stores.lower), in_calls(stores.upper)),
        )
        moved = (_power(rise, fall, called) - in_calls(schedule)).sum(axis=-1)
        delivered.append((sign * moved).min(axis=0))
    return np.array(delivered)


def _effect(rise: Array, fall: Array, power: Array, modes: Array) -> Array:
    """Return what an electric power adds to the state."""
    return power * np.where(modes > 0, rise, -fall)


def _power(rise: Array, fall: Array, effect: Array) -> Array:
    """Return the electric power that adds `effect` to the state."""
    return np.maximum(effect / rise, -effect / fall)


def reliable_rank(days: int, reliability: float, confidence: float) -> int:
    """Return k such that a new day gives at least the k-th lowest of `days` days, reliably.

    This is Wilks' one-sided tolerance limit, which holds for any distribution. The k-th lowest day
    is too high only if fewer than k days fell among the worst 1 - `reliability` of all days. That
    count is binomial, and k is the largest for which the chance of this is within 1 - `confidence`.
    """
    for name, share in (("reliability", reliability), ("confidence", confidence)):
        if not 0 < share < 1:
            raise InputError(f"`{name}` is a share above 0 and below 1, such as 0.95, not {share}.")
    chance_too_high = binom.cdf(np.arange(days), days, 1 - reliability)
    rank = int((chance_too_high <= 1 - confidence).sum())
    if rank == 0:
        needed = math.ceil(math.log(1 - confidence) / math.log(reliability))
        raise InputError(
            f"a reliability of {reliability:g} at a confidence of {confidence:g} needs {needed}"
            f" days, not {days}. Give more days, or lower one of the two."
        )
    return rank
