"""A primal-dual interior-point method for a plan over a linear system of three states.

    x[t + 1] = transition @ x[t] + sum over j of effects[j] * amount[t, j] + drift[t]

Each amount lies between 0 and its `most`. One state, the air, should end each stage between `low`
and `high`, and pays a penalty for each kelvin outside. The Newton system is solved backwards over
the stages by Riccati's recursion, so the work grows in proportion to the horizon.

The caller keeps a `STAGE` record for each stage. It calls `start` once, and then fills in the
cost's derivatives and calls `improve` until the gap is small.
"""

from typing import Any

import numpy as np
from numba import njit

from cosim import PerMember

STATES = 3
AIR = 1
MEANS = 4
"""How many amounts a stage has."""

_X = (float, (STATES,))
_U = (float, (MEANS,))
_SIDES = (float, (2,))  # the lower limit, then the upper
STAGE = np.dtype(
    [
        # The problem
        ("drift", *_X),
        ("most", *_U),  # 0 switches an amount off
        ("limit", *_SIDES),
        # The cost's derivatives at the present plan
        ("slope", *_U),
        ("curvature", *_U),
        ("state_slope", *_X),  # by the state at the stage's start
        # The present plan
        ("amount", *_U),
        ("end", *_X),
        ("outside", *_SIDES),  # the kelvin that are paid for
        # Its multipliers
        ("of_zero", *_U),
        ("of_most", *_U),
        ("of_limit", *_SIDES),
        ("of_outside", *_SIDES),
        # The Newton step
        ("feedback", float, (MEANS, STATES)),
        ("amount_step", *_U),
        ("end_step", *_X),
        ("outside_step", *_SIDES),
        ("outside_per_air", *_SIDES),
    ]
)

_INWARD = (1.0, -1.0)  # which way the air moves to get away from each limit
_TO_BOUNDARY = 0.99


@njit(cache=True, nogil=True, error_model="numpy")
def start(
    stages: Any, state: PerMember, transition: PerMember, effects: PerMember, penalty: PerMember
) -> None:
    """Complete a first plan from `amount`, which must lie strictly within its bounds."""
    before = state
    for stage in stages:
        for i in range(STATES):
            stage.end[i] = stage.drift[i]
            for k in range(STATES):
                stage.end[i] += transition[i, k] * before[k]
            for j in range(MEANS):
                stage.end[i] += effects[j, i] * stage.amount[j]
        before = stage.end[:]
        for j in range(MEANS):
            if stage.most[j] > 0:
                stage.of_zero[j] = 1 / stage.amount[j]
                stage.of_most[j] = 1 / (stage.most[j] - stage.amount[j])
        for side in range(2):
            inside = _INWARD[side] * (stage.end[AIR] - stage.limit[side])
            stage.outside[side] = max(-inside, 0.0) + 0.2
            stage.of_limit[side] = min(1 / (inside + stage.outside[side]), penalty[side] / 2)
            stage.of_outside[side] = penalty[side] - stage.of_limit[side]


@njit(cache=True, nogil=True, error_model="numpy")
def gap(stages: Any) -> float:
    """Return the mean product of a distance to a bound and its multiplier: 0 at an optimum."""
    total = 0.0
    pairs = 0
    for stage in stages:
        for j in range(MEANS):
            if stage.most[j] > 0:
                total += stage.of_zero[j] * stage.amount[j]
                total += stage.of_most[j] * (stage.most[j] - stage.amount[j])
                pairs += 2
        for side in range(2):
            total += stage.of_limit[side] * _clearance(stage, side)
            total += stage.of_outside[side] * stage.outside[side]
            pairs += 2
    return total / pairs


@njit(cache=True, nogil=True, error_model="numpy")
def improve(
    stages: Any,
    transition: PerMember,
    effects: PerMember,
    penalty: PerMember,
    target: float,
    work: PerMember,
) -> float:
    """Take a Newton step towards the plan whose gap is `target`, and return its length.

    `work` is scratch memory of the shape (8, STATES).
    """
    _sweep_back(stages, transition, effects, penalty, target, work)
    _sweep_forward(stages, transition, effects, work)
    primal, dual = _move(stages, target, 0.0, 0.0)
    _move(stages, target, primal, dual)
    return min(primal, dual)


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _clearance(stage: Any, side: int) -> float:
    """Return how far the air is inside a limit that is widened by `outside`."""
    return _INWARD[side] * (stage.end[AIR] - stage.limit[side]) + stage.outside[side]


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep_back(
    stages: Any,
    transition: PerMember,
    effects: PerMember,
    penalty: PerMember,
    target: float,
    work: PerMember,
) -> None:
    """Find each amount's step as a function of the state's, from the last stage back.

    `hessian` and `gradient` are those of the cost from then on, by the state.
    """
    work[:] = 0.0
    hessian, product, gradient, pulled = work[:3], work[3:6], work[6], work[7]
    for t in range(len(stages) - 1, -1, -1):
        stage = stages[t]
        for side in range(2):
            per_clearance = 1 / _clearance(stage, side)
            per_outside = 1 / stage.outside[side]
            of_limit = stage.of_limit[side] * per_clearance
            of_outside = stage.of_outside[side] * per_outside
            softness = 1 / (of_limit + of_outside)
            pull = target * (per_clearance + per_outside) - penalty[side]
            stage.outside_step[side] = pull * softness
            stage.outside_per_air[side] = -_INWARD[side] * of_limit * softness
            push = of_limit * stage.outside_step[side] - target * per_clearance
            gradient[AIR] += _INWARD[side] * push
            hessian[AIR, AIR] += of_limit * of_outside * softness

        for j in range(MEANS):
            if stage.most[j] == 0:
                continue
            per_amount = 1 / stage.amount[j]
            per_room = 1 / (stage.most[j] - stage.amount[j])
            slope = stage.slope[j] + target * (per_room - per_amount)
            curvature = stage.of_zero[j] * per_amount + stage.of_most[j] * per_room
            curvature += stage.curvature[j]
            for i in range(STATES):
                pulled[i] = 0.0
                for k in range(STATES):
                    pulled[i] += hessian[i, k] * effects[j, k]
                curvature += effects[j, i] * pulled[i]
                slope += effects[j, i] * gradient[i]
            give = -1 / curvature
            stage.amount_step[j] = slope * give
            for i in range(STATES):
                stage.feedback[j, i] = pulled[i] * give
                gradient[i] += pulled[i] * stage.amount_step[j]
                for k in range(STATES):
                    hessian[i, k] += pulled[i] * pulled[k] * give

        for i in range(STATES):
            pulled[i] = stage.state_slope[i]
            for k in range(STATES):
                pulled[i] += transition[k, i] * gradient[k]
                product[i, k] = 0.0
                for n in range(STATES):
                    product[i, k] += hessian[i, n] * transition[n, k]
        for i in range(STATES):
            gradient[i] = pulled[i]
            for k in range(STATES):
                hessian[i, k] = 0.0
                for n in range(STATES):
                    hessian[i, k] += transition[n, i] * product[n, k]


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep_forward(stages: Any, transition: PerMember, effects: PerMember, work: PerMember) -> None:
    """Turn those functions into steps, from the present state, which does not move."""
    before = work[0]
    before[:] = 0.0
    for stage in stages:
        for i in range(STATES):
            stage.end_step[i] = 0.0
            for k in range(STATES):
                stage.end_step[i] += transition[i, k] * before[k]
        for j in range(MEANS - 1, -1, -1):
            if stage.most[j] > 0:
                for i in range(STATES):
                    stage.amount_step[j] += stage.feedback[j, i] * stage.end_step[i]
                for i in range(STATES):
                    stage.end_step[i] += effects[j, i] * stage.amount_step[j]
        for side in range(2):
            stage.outside_step[side] += stage.outside_per_air[side] * stage.end_step[AIR]
        for i in range(STATES):
            before[i] = stage.end_step[i]


@njit(cache=True, nogil=True, error_model="numpy")
def _move(stages: Any, target: float, primal: float, dual: float) -> tuple[float, float]:
    """Move the plan and its multipliers by these shares of their steps.

    Return the longest shares that keep both positive.
    """
    shrinking = (_TO_BOUNDARY, _TO_BOUNDARY)
    for stage in stages:
        for j in range(MEANS):
            if stage.most[j] > 0:
                step = stage.amount_step[j]
                room = stage.most[j] - stage.amount[j]
                change, shrinking = _pair(
                    stage.amount[j], step, stage.of_zero[j], target, shrinking
                )
                stage.of_zero[j] += dual * change
                change, shrinking = _pair(room, -step, stage.of_most[j], target, shrinking)
                stage.of_most[j] += dual * change
                stage.amount[j] += primal * step
        for side in range(2):
            step = stage.outside_step[side]
            widening = _INWARD[side] * stage.end_step[AIR] + step
            clearance = _clearance(stage, side)
            outside = stage.outside[side]
            change, shrinking = _pair(clearance, widening, stage.of_limit[side], target, shrinking)
            stage.of_limit[side] += dual * change
            change, shrinking = _pair(outside, step, stage.of_outside[side], target, shrinking)
            stage.of_outside[side] += dual * change
            stage.outside[side] += primal * step
        for i in range(STATES):
            stage.end[i] += primal * stage.end_step[i]
    return _TO_BOUNDARY / shrinking[0], _TO_BOUNDARY / shrinking[1]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _pair(
    distance: float, step: float, multiplier: float, target: float, shrinking: tuple[float, float]
) -> tuple[float, tuple[float, float]]:
    """Return a multiplier's step, and the largest shares by which a distance and a multiplier
    shrink so far.
    """
    per_distance = 1 / distance
    change = (target - multiplier * step) * per_distance - multiplier
    of_distance = max(shrinking[0], -step * per_distance)
    return change, (of_distance, max(shrinking[1], -change / multiplier))
