"""The spot price, with a correction that draws the demand to what was bought.

One more kWh costs an aggregator the up price while it is short, and the down price while it has a
surplus. In between lies the price at which the consumers draw just what was bought. Consumers who
minimise their cost at that price also minimise the aggregator's. It is the dual solution of

    minimise  sum of spot * demand + shortage_cost * shortage + surplus_cost * surplus
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.pricing.learning import LearningFunction, Weather

Array = NDArray[np.float64]

_ROUNDS = 4
_RATE = 0.15
"""The most that a round moves a price, as a share of half its band."""
_LARGE_MISS = 0.2
"""The share of the stores' power from which a miss moves a price at the full rate."""
_POSITIONS = np.linspace(-1, 1, 25)
"""The places in its band that are tried for the present price."""
_DOUBT = 0.05
"""How far off the model may be about the position at which a store switches."""
_CALM = 0.07
"""What a unit of position away from the announced one costs, in typical errors of the model."""


@dataclass(frozen=True)
class CorrectedPrice:
    """A price for the present step and the coming ones.

    Attributes:
        price: in the unit of the spot price. All but the first are an announcement.
        position: where the search ended in each step's band, from -1 to 1. Pass `position[1:]` as
            the next step's `start`.
    """

    price: Array
    position: Array


def correct_price(
    function: LearningFunction,
    weather: Weather,
    spot: Array,
    target: Array,
    shortage_cost: Array | float,
    surplus_cost: Array | float,
    start: Array | None = None,
) -> CorrectedPrice:
    """Return the price that best trades the spot price's savings against imbalance.

    It lies between spot - surplus_cost and spot + shortage_cost. A function that knows of no store
    yet gets the spot price.

    Args:
        function: what is known of the consumers.
        weather, spot: for each step that the consumers plan for, the present one first.
        target: what was bought, in kW, for the first of these steps or all.
        shortage_cost, surplus_cost: what a kWh too many, or too few, costs beyond the spot price.
            Each is one number or has one for each step of `target`, in the unit of `spot`.
        start: the `position` to search on from.
    """
    steps = len(target)
    has_gaps = not np.isfinite(np.append(spot, target)).all()
    if has_gaps or not 0 < steps <= len(spot):
        raise InputError("give `spot` and `target` without gaps, and `target` no more steps.")
    if not (np.min(shortage_cost) >= 0 and np.min(surplus_cost) >= 0):
        raise InputError("`shortage_cost` and `surplus_cost` must be at least 0.")
    position = np.zeros(steps)
    if not function.sizes.any():
        return CorrectedPrice(spot.copy(), position)
    if start is not None:
        position[: len(start)] = start[:steps]
    middle = spot[:steps] + (shortage_cost - surplus_cost) / 2
    half_band = np.broadcast_to((shortage_cost + surplus_cost) / 2, steps)

    def price_at(position: Array) -> Array:
        return np.append(middle + half_band * position, spot[steps:])

    # Stores jump between hours of equal price, so the rounds circle the solution: take their mean.
    announced = np.zeros(steps)
    for _ in range(_ROUNDS):
        demand = function.expected(price_at(position)[:, None], weather, steps)[:, 0]
        miss = demand - target - function.error * _tolerated_miss(position)
        push = np.tanh(miss / (_LARGE_MISS * function.sizes.sum()))
        position = np.clip(position + _RATE * push, -1, 1)
        announced += position / _ROUNDS

    tried = np.tile(price_at(announced)[:, None], len(_POSITIONS))
    tried[0] = middle[0] + half_band[0] * _POSITIONS
    misses = function.expected(tried, weather, 1)[0] - target[0]
    announced[0] = _best_position(misses, function.error, announced[0])
    return CorrectedPrice(price_at(announced), position)


def _tolerated_miss(position: Array) -> Array:
    """Return the expected miss, in typical errors, at which this position is the right one.

    Near a miss of zero the model cannot tell a shortage from a surplus, so the cost of a miss is
    taken as hypot(miss, error). This is the inverse of its slope, kept finite at the band's ends.
    """
    return position / np.sqrt(1.02 - position**2)


def _best_position(misses: Array, error: float, announced: float) -> float:
    """Return the one of `_POSITIONS` with the least cost of imbalance and of lost savings."""
    # A kW that switches at some position gives up savings in proportion to that position.
    between = (_POSITIONS[1:] + _POSITIONS[:-1]) / 2
    lost_savings = np.append(0, np.cumsum(-between * np.diff(misses)))
    surprise = _CALM * error * np.abs(_POSITIONS - announced)
    cost = np.hypot(misses, error) + lost_savings + surprise
    nearby = np.exp(-0.5 * ((_POSITIONS[:, None] - _POSITIONS) / _DOUBT) ** 2)
    return float(_POSITIONS[np.argmin(nearby @ cost / nearby.sum(axis=1))])
