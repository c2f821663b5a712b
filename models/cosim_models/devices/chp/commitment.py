"""When an on/off plant should run to fill a store: dynamic programming over the state of charge.

Time is cut into slots. `Plan.values[t, mode, level]` is the least cost from slot t on for a plant
that is free to switch. A switch commits it for the new mode's minimum time, so that is one jump,
and the time spent in a mode need not be a state. Leaving the band is not forbidden but dear, so
there always is a plan.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]

LEVELS = 41
_BAND_PENALTY = 10.0


class Outlook(NamedTuple):
    """What a controller knows of the coming steps, and believes of its plants.

    Attributes:
        price, demand: a row for each step. At a constant price the plants are heat-led.
        low, high: the band of the store's charge at the start of each step, and after the last.
        start_penalty: a start costs the revenue of running for so many hours.
    """

    price: Array
    demand: Array
    low: Array
    high: Array
    heat_power: Array
    min_off_time: Array
    min_on_time: Array
    start_penalty: float


class Plan(NamedTuple):
    """A plant's problem and its solution. Charges are shares of the store.

    Attributes:
        cost_sums, drain_sums: what running costs, and what leaves the store, before each slot.
        charge: what a slot of running adds.
        min_slots: the shortest pause and the shortest run.
        low, high: the band at the start of each slot, and after the last.
    """

    cost_sums: Array
    drain_sums: Array
    charge: float
    start_cost: float
    min_slots: tuple[int, int]
    low: Array
    high: Array
    values: Array


@njit(cache=True, nogil=True, error_model="numpy")
def plan_for(
    outlook: Outlook, member: int, capacity: float, slots: int, hours: float
) -> tuple[Plan, bool]:
    """Return a member's plan in `slots` slots a step, and whether it is solved: the price must
    vary.
    """
    prices = outlook.price[:, member % outlook.price.shape[1]]
    demands = outlook.demand[:, member % outlook.demand.shape[1]]
    slot = hours / slots
    horizon = len(prices) * slots
    mean = prices.mean()
    spread = prices.max() - prices.min()
    start_cost = outlook.start_penalty / slot * abs(mean)
    scale = max(spread, start_cost)  # no cost may outweigh the penalty for leaving the band
    off_slots = max(1, math.ceil(outlook.min_off_time[member] / slot - 1e-9))
    on_slots = max(1, math.ceil(outlook.min_on_time[member] / slot - 1e-9))
    size = horizon + 1 if spread > 0 else 1
    plan = Plan(
        np.zeros(size),
        np.zeros(size),
        outlook.heat_power[member] * slot / capacity,
        start_cost / scale,
        (off_slots, on_slots),
        np.empty(size),
        np.empty(size),
        np.zeros((size, 2, LEVELS)),
    )
    if spread == 0:
        return plan, False
    for t in range(horizon):  # measured from the mean price, heat left at the end needs no value
        step = t // slots
        plan.cost_sums[t + 1] = plan.cost_sums[t] + (mean - prices[step]) / scale
        plan.drain_sums[t + 1] = plan.drain_sums[t] + demands[step] * slot / capacity
        plan.low[t + 1] = outlook.low[(t + 1) // slots, member]
        plan.high[t + 1] = outlook.high[(t + 1) // slots, member]
    solve(plan)
    return plan, True


@njit(cache=True, nogil=True, error_model="numpy")
def solve(plan: Plan) -> None:
    """Fill in `plan.values` from its last row.

    A start, and running for a slot, must each cost from -1 to 1.
    """
    slots = len(plan.cost_sums) - 1
    for slot in range(slots - 1, 0, -1):
        for level in range(LEVELS):
            soc = level / (LEVELS - 1)
            for mode in range(2):
                staying = _cost(plan, slot, soc, mode, mode)
                switching = _cost(plan, slot, soc, mode, 1 - mode)
                plan.values[slot, mode, level] = min(staying, switching)


@njit(cache=True, nogil=True, error_model="numpy")
def should_run(plan: Plan, slot: int, soc: float, on: bool) -> bool:
    """Say whether a plant that is free to switch should run in `slot`.

    On a tie it stays as it is.
    """
    mode = int(on)
    staying = _cost(plan, slot, soc, mode, mode)
    switching = _cost(plan, slot, soc, mode, 1 - mode)
    return on != (switching < staying - 1e-12)


@njit(cache=True, nogil=True, error_model="numpy")
def _cost(plan: Plan, slot: int, soc: float, before: int, mode: int) -> float:
    """Return the least cost from `slot` on for a plant that goes from the mode `before`
    to `mode`.
    """
    switch = mode != before
    committed = plan.min_slots[mode] if switch else 1
    end = min(slot + committed, len(plan.cost_sums) - 1)
    soc += mode * plan.charge * (end - slot) - plan.drain_sums[end] + plan.drain_sums[slot]
    outside_band = max(plan.low[end] - soc, soc - plan.high[end], 0.0)
    outside_store = max(-soc, soc - 1, 0.0)
    cost = mode * (plan.cost_sums[end] - plan.cost_sums[slot] + switch * plan.start_cost)
    cost += _BAND_PENALTY / plan.charge * (outside_band + 10 * outside_store) * (end - slot)

    position = min(max(soc, 0.0), 1.0) * (LEVELS - 1)
    below = min(int(position), LEVELS - 2)
    lower = plan.values[end, mode, below]
    upper = plan.values[end, mode, below + 1]
    return cost + lower + (position - below) * (upper - lower)
