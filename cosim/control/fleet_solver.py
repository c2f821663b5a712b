"""The compiled loop that solves a `PlanningModel` member by member, with `solve_store`.

A table has a row for each stage and a column for each member, or just one of either.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim.control.store import solve_store, workspace

Array = NDArray[np.float64]

_FORGOTTEN = 1e-9
"""The share of today's level below which a later stage no longer depends on the first move."""


@njit(cache=True, nogil=True, error_model="numpy")
def solve(
    start: int,
    stop: int,
    stages: int,
    level: Array,
    price: Array,
    retention: Array,
    drain: Array,
    lower: Array,
    upper: Array,
    max_charge: Array,
    level_energy: Array,
    terminal_energy: Array,
    idle_charge: Array,
    widths: Array,
    energies: Array,
    costs: Array | None,
    charge: Array,
) -> None:
    """Write into `charge` the plans of the members from `start` to `stop`, as far as it
    has rows.
    """
    for table in (price, retention, drain, lower, upper, max_charge, level_energy):
        _require_shape(table.shape, stages, len(level))
    for shape in (terminal_energy.shape, idle_charge.shape, widths.shape[1:], energies.shape[1:]):
        _require_shape(shape, stages, len(level))
    if len(widths) != len(energies):
        raise ValueError("a planning model needs as many `energies` as `widths`")
    if costs is not None:
        _require_shape(costs.shape[1:], stages, len(level))
        if len(costs) != len(widths):
            raise ValueError("a planning model needs as many `costs` as `widths`")

    own = np.empty((7, stages))
    prices, kept, drains, lows, highs = own[0], own[1], own[2], own[3], own[4]
    most, level_costs = own[5], own[6]
    sizes = np.empty((stages, len(widths)))
    slopes = np.empty((stages, len(widths)))
    work = workspace(stages, len(widths))
    plan = np.empty(len(charge))
    for member in range(start, stop):
        _column(price, member, prices)
        _column(retention, member, kept)
        _column(drain, member, drains)
        _column(lower, member, lows)
        _column(upper, member, highs)
        _column(max_charge, member, most)
        _column(level_energy, member, level_costs)
        checksum = level[member] + _fill_segments(
            widths, energies, member, prices, most, sizes, slopes
        )
        mean_price = 0.0
        is_flat = True
        for t in range(stages):
            mean_price += prices[t]
            is_flat &= prices[t] == prices[0]
            checksum += drains[t] + level_costs[t]
            if not (lows[t] < np.inf and highs[t] > -np.inf and 0 <= kept[t] <= 1):
                checksum = np.nan
        mean_price /= stages
        if not np.isfinite(checksum):
            raise ValueError("a planning model needs finite numbers, and a retention from 0 to 1")

        idle = _cell(idle_charge, 0, member)
        if is_flat and mean_price >= 0 and not np.isnan(idle):
            charge[:, member] = idle
            continue
        if costs is not None:
            for t in range(stages):
                for k in range(len(widths)):
                    slopes[t, k] += _cell(costs[k], t, member)
        if level_energy.size > 1 or level_energy[0, 0] != 0:
            _add_level_costs(level_costs, prices, kept, slopes)
        worth = mean_price * _cell(terminal_energy, stages - 1, member)
        if len(retention) == 1:
            constant = max(kept[0], 1e-12)
            solve_store(
                level[member], constant, drains, lows, highs, sizes, slopes, worth, plan, work
            )
        else:
            _solve_varying(
                level[member], kept, drains, lows, highs, sizes, slopes, worth, plan, work
            )
        for t in range(len(plan)):
            charge[t, member] = plan[t]


@njit(cache=True, nogil=True, error_model="numpy")
def first_power(
    charge: Array, widths: Array, energies: Array, base_energy: Array, hours: float, power: Array
) -> None:
    """Write into `power` the kW that each first charge takes, filling its segments in order."""
    for shape in (widths.shape[1:], energies.shape[1:], base_energy.shape):
        _require_shape(shape, shape[0], len(charge))
    if len(charge) != len(power):
        raise ValueError("a charge needs one value for each member")
    for member in range(len(charge)):
        used = _cell(base_energy, 0, member)
        left = charge[member]
        for k in range(len(widths)):
            taken = min(max(left, 0.0), _cell(widths[k], 0, member))
            used += taken * _cell(energies[k], 0, member)
            left -= taken
        power[member] = used / hours


@njit(cache=True, nogil=True)
def _require_shape(shape: tuple[int, int], stages: int, members: int) -> None:
    if (shape[0] != 1 and shape[0] != stages) or (shape[1] != 1 and shape[1] != members):
        raise ValueError(
            "each array of a planning model, and the price, must broadcast to (stages, members). "
            "Values by stage need a column: values[:, None]"
        )


@njit(cache=True, nogil=True, inline="always")
def _cell(table: Array, stage: int, member: int) -> float:
    return table[min(stage, table.shape[0] - 1), min(member, table.shape[1] - 1)]


@njit(cache=True, nogil=True, inline="always")
def _column(table: Array, member: int, out: Array) -> None:
    column = min(member, table.shape[1] - 1)
    if len(table) == 1:
        value = table[0, column]
        for t in range(len(out)):
            out[t] = value
    else:
        for t in range(len(out)):
            out[t] = table[t, column]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _fill_segments(
    widths: Array,
    energies: Array,
    member: int,
    prices: Array,
    most: Array,
    sizes: Array,
    slopes: Array,
) -> float:
    """Fill in a member's widths, and its costs per unit of charge.

    Return their sum, to show a NaN.
    """
    width_column = min(member, widths.shape[2] - 1)
    energy_column = min(member, energies.shape[2] - 1)
    total = 0.0
    for t in range(len(prices)):
        width_row = min(t, widths.shape[1] - 1)
        energy_row = min(t, energies.shape[1] - 1)
        room = most[t]
        for k in range(len(widths)):
            width = widths[k, width_row, width_column]
            sizes[t, k] = min(width, max(room, 0.0))
            slopes[t, k] = prices[t] * energies[k, energy_row, energy_column]
            room -= width
        total += slopes[t, 0] + widths[0, width_row, width_column]
    for k in range(1, len(widths)):
        total += slopes[0, k] + sizes[0, k]
    return total


@njit(cache=True, nogil=True, error_model="numpy")
def _add_level_costs(level_energy: Array, prices: Array, retention: Array, slopes: Array) -> None:
    """Add to each stage's slopes what one more unit of level costs from then on.

    A stage pays for the mean of its two levels, so half of its cost falls on each.
    """
    later = 0.0
    for t in range(len(prices) - 1, -1, -1):
        half = prices[t] * level_energy[t] / 2
        slopes[t] += later + half
        later = half + retention[t] * (later + half)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_varying(
    level: float,
    retention: Array,
    drain: Array,
    lower: Array,
    upper: Array,
    widths: Array,
    slopes: Array,
    worth: float,
    plan: Array,
    work: Array,
) -> None:
    """Solve a store whose retention changes from stage to stage. It overwrites its arrays.

    Dividing each level by the share of today's that survives until then gives a lossless store.
    """
    shares = np.empty(len(retention))
    share = 1.0
    used = 0
    smallest = _FORGOTTEN if len(plan) == 1 else 1e-280
    while used < len(retention) and share > smallest:
        share *= max(retention[used], 1e-12)
        shares[used] = share
        drain[used] /= share
        lower[used] /= share
        upper[used] /= share
        widths[used] /= share
        slopes[used] *= share
        used += 1
    if len(plan) > used:
        raise ValueError(
            "this store forgets its level too fast for so long a plan. Use fewer stages"
        )
    worth = worth * share if used == len(retention) else 0.0
    kept = slice(0, used)
    solve_store(
        level,
        1.0,
        drain[kept],
        lower[kept],
        upper[kept],
        widths[kept],
        slopes[kept],
        worth,
        plan,
        work,
    )
    plan *= shares[: len(plan)]
