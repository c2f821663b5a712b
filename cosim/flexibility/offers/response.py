"""The most of a request that a fleet can deliver from a schedule that is already fixed."""

import numpy as np
from scipy import sparse

from cosim.flexibility.offers.plan import Headroom
from cosim.flexibility.offers.stores import Array
from cosim.highs import Solver

_ROUNDING = 1e-9


def deliverable(room: Headroom, request: float) -> Array:
    """Return the kW in each block, up to `request`, whose total is greatest.

    `room` is by (block, appliance).
    """
    goal = np.minimum(request, room.most.sum(axis=1))

    # Appliances that can give all of their power in every block need no planning.
    is_limited = (room.nearest(room.most) < room.most - _ROUNDING).any(axis=0)
    from_unlimited = room.most[:, ~is_limited].sum(axis=1)
    rest = np.maximum(goal - from_unlimited, 0)
    limited = room.take(is_limited)

    # Asking each of the others for half as much again as its share is usually enough.
    most_in_block = limited.most.sum(axis=1).clip(1e-12)
    share = np.minimum(1.5 * rest / most_in_block, 1)
    given = limited.nearest(limited.most * share[:, None])
    if (given.sum(axis=1) >= rest - _ROUNDING).all():
        return goal
    return np.minimum(from_unlimited + _best_sharing(limited, rest), goal)


def _best_sharing(room: Headroom, wanted: Array) -> Array:
    """Return the kW that count in each block, from a linear programme.

    Its columns are the deviations by (block, appliance), and then what counts of each block. Its
    rows are the states' distances from the schedule, and then one for each block, in the same
    order.
    """
    blocks, appliances = room.most.shape
    deviations = np.arange(room.most.size).reshape(blocks, appliances)
    counted = deviations.size + np.arange(blocks)
    unit = abs(room.effect).max(axis=0)

    # What counts of a block is at most its sum. Heating beyond it may make room for cooling later.
    entries = [
        (-np.ones(deviations.shape), counted.repeat(appliances), deviations),
        (np.ones(blocks), counted, counted),
    ]
    left_in_state = room.effect / unit
    for age in range(blocks):  # what is left of a deviation, `age` blocks later
        entries.append((left_in_state, deviations[age:], deviations[: blocks - age]))
        left_in_state = left_in_state[:-1] * room.retention[age + 1 :]
    values, rows, columns = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))

    earlier_first = 1e-4 * np.arange(blocks) - 1
    row_lower = np.append(room.lower / unit, np.full(blocks, -np.inf))
    row_upper = np.append(room.upper / unit, np.zeros(blocks))
    solver = Solver(
        sparse.csr_array((values, (rows, columns))),
        cost=np.append(np.zeros(deviations.size), earlier_first),
        columns=(0, np.append(room.most, wanted)),
        rows=(row_lower, row_upper),
    )
    solver.solve(failure="HiGHS could not share out a request: {}.")
    return solver.values[counted]
