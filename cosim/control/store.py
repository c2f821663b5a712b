"""Exact economic MPC of one store, by dynamic programming.

The store follows x[t+1] = retention * x[t] - drain[t] + v[t], with lower[t] <= x[t+1] <= upper[t].
The charge v[t] is made of segments, each with a width and a cost per unit. The least cost of
reaching a level is then convex and piecewise linear, so it is a list of segments sorted by slope.
Each stage merges its own segments in. The lower bound commits the cheapest, and the upper bound
discards the dearest.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned

Array = NDArray[np.float64]


@njit(cache=True)
def workspace(stages: int, segments: int) -> Array:
    """Return scratch memory for `solve_store`, which can be reused between calls."""
    return np.empty((3, stages * segments + segments + stages))


@njit(cache=True, nogil=True, error_model="numpy")
def solve_store(
    level: float,
    retention: float,
    drain: Array,
    lower: Array,
    upper: Array,
    widths: Array,
    slopes: Array,
    terminal_value: float,
    charge: Array,
    work: Array,
) -> None:
    """Write the optimal charge of each stage into `charge`. For compiled callers; see `plan_store`.

    A `charge` of length one asks for the first move alone. That is faster, because the search ends
    as soon as each of the first stage's segments is committed or discarded.
    """
    stages, segments = widths.shape
    # A slope is scaled by decay[its stage], which makes stages comparable. A width stays in its own
    # stage's units, and is worth decay[its age] by now.
    slope, width, owner = work[0], work[1], work[2]
    spare = stages * segments
    decay = work[0, spare + segments :]
    head = tail = undecided = 0
    charge[:] = 0.0
    low = high = level
    for t in range(stages):
        decay[t] = 1.0 if t == 0 else max(decay[t - 1] * retention, 1e-150)
        low, high = retention * low - drain[t], retention * high - drain[t]

        # The convex envelope of this stage's cost: pool neighbours whose slope falls.
        pooled = spare
        for k in range(segments):
            if widths[t, k] > 0:
                w, s = widths[t, k], slopes[t, k]
                high += w
                while pooled > spare and slope[pooled - 1] > s:
                    pooled -= 1
                    s = (s * w + slope[pooled] * width[pooled]) / (w + width[pooled])
                    w += width[pooled]
                slope[pooled], width[pooled] = s, w
                pooled += 1

        old = tail - 1  # merge from the dear end; on a tie the later stage comes first
        tail += pooled - spare
        undecided = tail if t == 0 else undecided
        free = tail - 1
        for k in range(pooled - 1, spare - 1, -1):
            s = slope[k] * decay[t]
            while old >= head and slope[old] >= s:
                slope[free], width[free], owner[free] = slope[old], width[old], owner[old]
                old, free = old - 1, free - 1
            slope[free], width[free], owner[free] = s, width[k], t
            free -= 1

        while head < tail and low < min(lower[t], upper[t]):
            stage = int(owner[head])
            needed = (min(lower[t], upper[t]) - low) / decay[t - stage]
            if stage < len(charge):
                charge[stage] += min(needed, width[head])
            if needed < width[head]:
                width[head] -= needed
                low = min(lower[t], upper[t])
            else:
                low += width[head] * decay[t - stage]
                undecided -= stage == 0
                head += 1
        while head < tail and high > upper[t]:
            reach = decay[t - int(owner[tail - 1])]
            if (high - upper[t]) / reach < width[tail - 1]:
                width[tail - 1] -= (high - upper[t]) / reach
                high = upper[t]
            else:
                high -= width[tail - 1] * reach
                tail -= 1
                undecided -= owner[tail] == 0
        if undecided == 0 and len(charge) == 1:
            return
        if head == tail:
            high = low
    while head < tail and slope[head] < terminal_value * decay[stages - 1]:
        if owner[head] < len(charge):
            charge[int(owner[head])] += width[head]
        head += 1


def plan_store(
    level: float,
    slopes: ArrayLike,
    widths: ArrayLike,
    *,
    lower: ArrayLike,
    upper: ArrayLike,
    drain: ArrayLike = 0.0,
    retention: float = 1.0,
    terminal_value: float = 0.0,
) -> Array:
    """Return the charge of each stage that minimises cost minus `terminal_value` times the last
    level.

    Args:
        level: the store's level now.
        slopes: cost per unit of charge, shape (stages,) or (stages, segments).
        widths: the most that each segment can add; it is broadcast against `slopes`.
        lower, upper: bounds on the level after each stage.
        drain: what leaves the store in each stage. A store that can discharge puts its full
            discharge here, so that its first segment stands for discharging less.
        retention: the share of the level that survives a stage, above 0 and at most 1.

    A bound that cannot be met is approached as closely as possible, the earliest first. Of equal
    plans the one that charges least and latest is chosen. A stage whose slopes fall, as under a
    negative price, is planned on its convex envelope, which is exact at no charge and at full
    charge.
    """
    require_aligned(
        {
            "slopes": slopes,
            "widths": widths,
            "lower bound": lower,
            "upper bound": upper,
            "drain": drain,
        }
    )
    cost = np.array(slopes, dtype=float)
    cost = cost.reshape(len(cost), -1)
    size = np.asarray(widths, dtype=float)
    size = np.array(
        np.broadcast_to(size[..., None] if np.ndim(slopes) == 1 else size, cost.shape), order="C"
    )
    d, low, high = (
        np.array(np.broadcast_to(v, len(cost)), dtype=float) for v in (drain, lower, upper)
    )
    if (
        not all(np.isfinite(v).all() for v in (cost, size, d, level, terminal_value))
        or np.isnan([low, high]).any()
    ):
        raise ValueError("plan_store needs finite numbers; only the bounds may be infinite")
    if not 0 < retention <= 1 or (size < 0).any() or (low > high).any():
        raise ValueError("plan_store needs 0 < retention <= 1, widths >= 0 and lower <= upper")
    charge = np.empty(len(cost))
    work = workspace(*cost.shape)
    solve_store(
        float(level),
        float(retention),
        d,
        low,
        high,
        size,
        cost,
        float(terminal_value),
        charge,
        work,
    )
    return charge
