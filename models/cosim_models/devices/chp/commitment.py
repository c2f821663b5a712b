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


class Move(NamedTuple):
    """Keeping a mode for some `slots`, until the slot `end`, from any state of charge.

    Attributes:
        charge: what that adds to the store.
        cost: what it costs, with any start.
        low, high: the band at `end`.
        penalty: the cost of being outside it, for each slot and share of the store.
    """

    mode: int
    slots: int
    end: int
    charge: float
    cost: float
    low: float
    high: float
    penalty: float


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
    values = plan.values
    socs = np.arange(LEVELS) / (LEVELS - 1)
    staying = np.empty(LEVELS)
    switching = np.empty(LEVELS)
    for slot in range(len(values) - 2, 0, -1):
        for mode in range(2):
            _costs(_move(plan, slot, mode, mode), socs, values, staying)
            _costs(_move(plan, slot, mode, 1 - mode), socs, values, switching)
            for level in range(LEVELS):
                values[slot, mode, level] = min(staying[level], switching[level])


@njit(cache=True, nogil=True, error_model="numpy")
def should_run(plan: Plan, slot: int, soc: float, on: bool) -> bool:
    """Say whether a plant that is free to switch should run in `slot`.

    On a tie it stays as it is.
    """
    mode = int(on)
    socs = np.full(1, soc)
    staying = np.empty(1)
    switching = np.empty(1)
    _costs(_move(plan, slot, mode, mode), socs, plan.values, staying)
    _costs(_move(plan, slot, mode, 1 - mode), socs, plan.values, switching)
    return on != (switching[0] < staying[0] - 1e-12)


@njit(cache=True, nogil=True, error_model="numpy")
def _move(plan: Plan, slot: int, before: int, mode: int) -> Move:
    """Return the move of a plant that goes from the mode `before` to `mode` in `slot`."""
    switch = mode != before
    committed = plan.min_slots[mode] if switch else 1
    end = min(slot + committed, len(plan.cost_sums) - 1)
    return Move(
        mode=mode,
        slots=end - slot,
        end=end,
        charge=mode * plan.charge * (end - slot) - plan.drain_sums[end] + plan.drain_sums[slot],
        cost=mode * (plan.cost_sums[end] - plan.cost_sums[slot] + switch * plan.start_cost),
        low=plan.low[end],
        high=plan.high[end],
        penalty=_BAND_PENALTY / plan.charge,
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _costs(move: Move, socs: Array, values: Array, costs: Array) -> None:
    """Write into `costs` what a move costs from each of `socs`, with all that follows it."""
    for k in range(len(socs)):
        soc = socs[k] + move.charge
        outside_band = max(move.low - soc, soc - move.high, 0.0)
        outside_store = max(-soc, soc - 1, 0.0)
        costs[k] = move.cost + move.penalty * (outside_band + 10 * outside_store) * move.slots

    # A second loop lets the first take several levels at once. Unsigned indices need no check.
    later = values[move.end, move.mode]
    for k in range(len(socs)):
        position = min(max(socs[k] + move.charge, 0.0), 1.0) * (LEVELS - 1)
        below = np.uint64(min(int(position), LEVELS - 2))
        lower = later[below]
        upper = later[below + np.uint64(1)]
        costs[k] = costs[k] + lower + (position - below) * (upper - lower)
