"""A grid operator's price for each location (Junker's thesis, sections 5.4.2 and 5.4.3)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from cosim.axis import require_aligned

__all__ = ["PROBLEMS", "Pressure", "combine", "in_turns", "priority_weights", "turn_height"]

Array = NDArray[np.float64]

PROBLEMS = ("blackout", "frequency", "co2", "congestion", "voltage")
"""The grid's problems, in the order of `priority_weights`."""

_OFFSET = 8.0
_GOLDEN = (5**0.5 - 1) / 2


def priority_weights(
    blackout: ArrayLike,
    frequency: ArrayLike,
    co2: ArrayLike,
    congestion: ArrayLike,
    voltage: ArrayLike,
) -> Array:
    """Return the weights of the five problems along a new first axis. They sum to 1.

    These are equations 5.7 to 5.12 of Junker's thesis. The logistic function rises here, where the
    thesis prints one that falls. The blackout's has an offset of 8, without which a calm grid would
    give it half of the weight; and frequency has one of 4 against CO2.

    Args:
        blackout, frequency, co2, congestion, voltage: each problem's size times its gain, without
            a unit: k1 |ROCOF|, k2 |f - fref|, k3 CO2, k4 |C| and k5 |V - Vref|.
    """
    sizes = {
        "blackout": blackout,
        "frequency": frequency,
        "co2": co2,
        "congestion": congestion,
        "voltage": voltage,
    }
    require_aligned(sizes)
    arrays = [np.asarray(size, float) for size in sizes.values()]
    b, f, e, c, v = np.broadcast_arrays(*arrays)
    w1 = expit(b - _OFFSET)
    shared = (1 - w1) * expit(f + e - c - v)
    w2 = shared * expit(f - e - _OFFSET / 2)
    w4 = (1 - w1 - shared) * expit(c - v)
    return np.array([w1, w2, shared - w2, w4, 1 - w1 - shared - w4])


def combine(
    price: ArrayLike, operator: ArrayLike, how: Literal["add", "multiply"] = "add"
) -> Array:
    """Return price + operator, or price * (1 + operator).

    The product is taken as price + |price| * operator, so that a surcharge also raises a negative
    price.

    Args:
        price: the market's or an aggregator's.
        operator: in the price's unit to add it, or as a share to multiply.
        how: "add" or "multiply".
    """
    require_aligned({"price": price, "operator's signal": operator})
    base, extra = np.asarray(price, float), np.asarray(operator, float)
    if how not in ("add", "multiply"):
        raise ValueError(f"prices combine by 'add' or 'multiply', not {how!r}")
    return base + extra * (np.abs(base) if how == "multiply" else 1)


class Pressure:
    """An integral controller of one local problem, for each location and time of day.

    `level` is from -1 to 1: the share of turns in which a location is charged more, or if negative,
    less. An excess raises it at that time of day and, less so, within `reach` slots; it then fades
    by `fading` a step.

    Args:
        slots: the steps in a day.
        locations: how many there are.
        reach: the standard deviation, in slots, over which an excess is spread.
        fading: the share of the level that is left after a step.
    """

    def __init__(self, slots: int, locations: int, reach: float, fading: float) -> None:
        self.level = np.zeros((slots, locations))
        distance = np.minimum(np.arange(slots), slots - np.arange(slots))
        self._kernel = np.exp(-0.5 * (distance / reach) ** 2)[:, None]
        self._fading = fading

    def learn(self, slot: int, excess: Array) -> None:
        """Take in each location's excess at a time of day, already times the learning rate."""
        raised = self.level * self._fading + np.roll(self._kernel, slot, axis=0) * excess
        self.level = np.clip(raised, -1, 1)


def in_turns(level: Array, turns: NDArray[np.int64]) -> Array:
    """Return signals of -1, 0 or 1, such that the share `level` of the locations has its turn.

    A surcharge for everyone would only move the crowd to the next cheapest hour. The golden ratio
    spreads the turns evenly over both neighbours and hours.

    Args:
        level: from -1 to 1, by time and location.
        turns: the number of the turn at each time, such as the hours since the start.
    """
    locations = np.arange(level.shape[1])
    ticket = (locations * _GOLDEN + turns[:, None] * _GOLDEN**2) % 1
    return np.sign(level) * (ticket < np.abs(level))


def turn_height(level: Array, cheapness: Array, least: float) -> Array:
    """Return the size of a turn's signal, from `least` to 1.

    Beyond `least` it only cancels what draws the crowd to that hour, since stores would trade
    against more.

    Args:
        level: as for `in_turns`. Only its sign counts.
        cheapness: (mean price - price) / a full signal, by time and location.
        least: the smallest size.
    """
    return np.clip(least + np.sign(level) * cheapness, least, 1)
