"""The first move of the plan that `cosim.control.plan_store` gives, for many stores at once.

Only the first stage's segments matter. Each lies, in the list sorted by slope, above all cheaper
charge. A lower bound that rises into it commits that part, and an upper bound that falls into it
discards that part. So it is enough to follow the level at the foot of each. That needs no sorting
and no branches, and the compiler turns each loop over the stores into vector instructions.

`search` is one record of `SEARCH`, with a `lane` for each of `count` stores. The caller fills in a
stage, then calls `take_stage` and `apply_bounds`.
"""

from typing import Any

import numpy as np
from numba import njit

from cosim_models.devices.building.lanes import EACH, LANES

SEGMENTS = 8

_EACH_SEGMENT = (float, (SEGMENTS, LANES))
SEARCH = np.dtype(
    [
        # The caller fills these in.
        ("level", *EACH),
        ("retention", *EACH),
        ("drain", *EACH),
        ("lower", *EACH),
        ("upper", *EACH),
        ("widths", *_EACH_SEGMENT),
        ("slopes", *_EACH_SEGMENT),
        # These are of the first stage's charge.
        ("decay", *EACH),  # the share of it that is left by now
        ("charge", *EACH),  # what is committed
        ("first_slopes", *_EACH_SEGMENT),
        ("feet", *_EACH_SEGMENT),  # the level with all cheaper charge, and none of this segment
        ("open", *_EACH_SEGMENT),  # what is neither committed nor discarded
        ("is_open", np.int64, (SEGMENTS,)),  # whether any store has some of that
        ("growth", *EACH),  # 1 / decay
    ]
)


@njit(cache=True, nogil=True, error_model="numpy")
def take_stage(search: Any, count: int, first: bool) -> None:
    """Move over the stage given by `widths`, `slopes` and `drain`.

    It overwrites `slopes`. The first also reads `level` and `retention`.
    """
    any_falls = False
    for k in range(1, SEGMENTS):
        for lane in range(count):
            any_falls |= _falls(search, k, lane)
    if any_falls:
        for lane in range(count):
            _make_convex(search, lane)
    if first:
        _open_first_stage(search, count)
        return

    for lane in range(count):
        search.decay[lane] = max(search.decay[lane] * search.retention[lane], 1e-150)
        search.growth[lane] = 1 / search.decay[lane]
    for k in range(SEGMENTS):
        for lane in range(count):
            search.slopes[k, lane] *= search.decay[lane]
    for own in range(SEGMENTS):
        if not search.is_open[own]:
            continue
        for lane in range(count):
            cheaper = 0.0
            for k in range(SEGMENTS):
                width = search.widths[k, lane]
                # A tie: later first.
                is_cheaper = search.slopes[k, lane] <= search.first_slopes[own, lane]
                cheaper += width if is_cheaper else 0.0
            kept = search.retention[lane] * search.feet[own, lane]
            search.feet[own, lane] = kept - search.drain[lane] + cheaper


@njit(cache=True, nogil=True, error_model="numpy")
def apply_bounds(search: Any, count: int) -> bool:
    """Add to `charge` what `lower` and `upper` commit after the stage.

    Say whether any store is undecided.
    """
    any_undecided = False
    for own in range(SEGMENTS):
        if not search.is_open[own]:
            continue
        undecided = False
        for lane in range(count):
            upper = search.upper[lane]
            growth = search.growth[lane]
            foot = max(search.feet[own, lane], min(search.lower[lane], upper))
            needed = (foot - search.feet[own, lane]) * growth
            room = max(0.0, (upper - foot) * growth)
            committed = min(search.open[own, lane], needed)
            left = min(search.open[own, lane] - committed, room)
            search.charge[lane] += committed
            search.feet[own, lane] = foot
            search.open[own, lane] = left
            undecided |= left > 0
        search.is_open[own] = undecided
        any_undecided |= undecided
    return any_undecided


@njit(cache=True, nogil=True, error_model="numpy")
def first_charge(search: Any, lane: int) -> float:
    """Return a store's first move after the last stage: what is committed, and what is open and
    earns money.
    """
    charge = search.charge[lane]
    for own in range(SEGMENTS):
        if search.first_slopes[own, lane] < 0:
            charge += search.open[own, lane]
    return charge


@njit(cache=True, nogil=True, error_model="numpy")
def _open_first_stage(search: Any, count: int) -> None:
    search.is_open[:] = True
    for lane in range(count):
        foot = search.retention[lane] * search.level[lane] - search.drain[lane]
        search.decay[lane] = 1.0
        search.growth[lane] = 1.0
        search.charge[lane] = 0.0
        for k in range(SEGMENTS):
            search.first_slopes[k, lane] = search.slopes[k, lane]
            search.open[k, lane] = search.widths[k, lane]
            search.feet[k, lane] = foot
            foot += search.widths[k, lane]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _falls(search: Any, k: int, lane: int) -> bool:
    """Say whether segment k is cheaper than the one before it, by more than rounding."""
    slope = search.slopes[k, lane]
    return search.slopes[k - 1, lane] - slope > 1e-12 * abs(slope)


@njit(cache=True, nogil=True, error_model="numpy")
def _make_convex(search: Any, lane: int) -> None:
    """Replace a store's slopes by those of its cost's convex envelope, if they fall."""
    any_falls = False
    for k in range(1, SEGMENTS):
        any_falls |= _falls(search, k, lane)
    start = 0 if any_falls else SEGMENTS
    while start < SEGMENTS:
        # Pool the segments from `start` on as far as that gives the least mean slope.
        width = cost = 0.0
        least = np.inf
        stop = SEGMENTS
        for k in range(start, SEGMENTS):
            own_width = search.widths[k, lane]
            width += own_width
            cost += own_width * search.slopes[k, lane]
            mean = search.slopes[k, lane] if width == own_width else cost / width
            if own_width > 0 and mean < least:
                least = mean
                stop = k + 1
        for k in range(start, stop):
            search.slopes[k, lane] = least
        start = stop
