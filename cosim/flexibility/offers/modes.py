"""Deciding in which steps an air conditioner heats and in which it cools."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cosim.flexibility.offers.program import Market, Proposal
from cosim.flexibility.offers.single_model import solve_priced
from cosim.flexibility.offers.stores import Array, Stores

MOST_BINARIES = 32
"""An appliance with more open modes than this is not searched: its tree grows too large."""
MOST_NODES = 200
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def rounded(stores: Stores, relaxed: Proposal) -> NDArray[np.bool_]:
    """Return modes that heat as often as the fractional ones, and under which the limits can be
    kept.

    Each appliance carries its rounding error forward, from a start of its own, so that errors
    cancel in the fleet.
    """
    least, most = stores.reach
    heating, cooling = relaxed.power
    added = stores.rise * heating - stores.fall * cooling
    heats = stores.most_cooling == 0
    state = relaxed_state = stores.initial
    owed = (np.arange(len(state)) * _GOLDEN_RATIO + 0.5) % 1 - 0.5  # spread evenly about zero
    for t, is_open in enumerate(stores.undecided):
        retention, drift = stores.retention[t], stores.drift[t]
        lower, upper = stores.lower[t], stores.upper[t]
        resting = retention * state + drift
        relaxed_state = np.clip(retention * relaxed_state + drift + added[t], lower, upper)

        owed = owed + is_open * relaxed.heats[t]
        must_heat = resting < lower
        is_its_turn = (owed >= 0.5) & (resting <= upper)
        heats[t] = np.where(is_open, must_heat | is_its_turn, heats[t])
        owed = owed - is_open * heats[t]

        reach = least[t] * ~heats[t], most[t] * heats[t]
        state = resting + np.clip(relaxed_state - resting, *reach)
    return heats


def search(
    stores: Stores,
    market: Market,
    prices: Array,
    heats: NDArray[np.bool_],
    bounds: Array,
    tolerance: float,
    deadline: float,
    report: Callable[[float], None],
) -> bool:
    """Solve each appliance with whole modes at `prices`, and improve `heats` and `bounds` in place.

    Returns whether any was searched. Together they stop within `tolerance` of their optima, or at
    the deadline.
    """
    undecided = stores.undecided
    binaries = undecided.sum(axis=0)
    members = np.flatnonzero((binaries > 0) & (binaries <= MOST_BINARIES))
    for done, member in enumerate(members):
        if time.monotonic() > deadline:
            return done > 0
        alone = stores.take(slice(member, member + 1))
        found, bound = solve_priced(alone, market, prices, tolerance / len(members), MOST_NODES)
        if found is not None:
            open_steps = undecided[:, member]
            heats[open_steps, member] = found.heats[open_steps, 0] > 0.5
            bounds[member] = max(bounds[member], bound)
        report((done + 1) / len(members))
    return len(members) > 0
