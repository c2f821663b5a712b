"""The tower's rule, and what its planning model needs: the pump as segments, and the turnover."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

import cosim
from cosim import Band, Clock, DeviceView, PerMember, Setpoint
from cosim_models.devices.water_tower.physics import Towers

_SEGMENTS = 16


class Rule(cosim.Controller):
    """A level switch: full flow from `min_level` until `max_level`, then off."""

    relative_price = True

    def setup(self) -> None:
        p = self.device.parameters
        band = Band(p.min_level, p.max_level, self.clock, scale=p.volume)
        self.switch = Setpoint(np.zeros(self.count), "level_switch", options={"band": band})

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return self.switch


class PumpCurve:
    """The pump's energy, which rises with the cube of its flow, as equal segments of a step's
    water.
    """

    def __init__(self, p: Any, clock: Clock) -> None:
        self.towers = towers = Towers(p, clock)
        flow = p.max_flow / _SEGMENTS
        number = np.arange(_SEGMENTS)[:, None, None]
        rise_of_cube = 3 * number**2 + 3 * number + 1
        self.widths = np.tile(flow * clock.hours, (_SEGMENTS, 1, 1))
        self.energies = towers.lift + towers.friction * flow * flow * rise_of_cube
        self.per_volume = 1 / p.volume


@njit(cache=True, nogil=True, error_model="numpy")
def pump_limits(
    towers: Any,
    water: PerMember,
    due: PerMember,
    price: PerMember,
    drain: PerMember,
    lower: PerMember,
    upper: PerMember,
    steps_left: NDArray[np.int64],
    hours: float,
) -> PerMember:
    """Return the most water to pump in each stage such that each day's turnover is certain.

    The reservoir's water is renewed only while the pump gives less than the town takes. So the
    pump is held back in each day's dearest steps.

    Args:
        due: the water that is still to be renewed today.
        price, drain, lower, upper: as in the planning model.
        steps_left: for each stage, the steps until its day ends, itself included.
    """
    stages = len(price)
    limits = np.empty((stages, len(water)))
    own = np.empty((5, stages))
    prices, drains, lows, highs, most = own[0], own[1], own[2], own[3], own[4]
    order = np.empty(stages, np.int64)
    for m in range(len(water)):
        for t in range(stages):
            prices[t] = price[t, min(m, price.shape[1] - 1)]
            drains[t] = drain[t, min(m, drain.shape[1] - 1)]
            lows[t] = lower[min(t, len(lower) - 1), m]
            highs[t] = upper[min(t, len(upper) - 1), m]
            most[t] = towers[m].max_flow * hours
        first = 0
        to_renew = due[m]
        while first < stages:
            stop = min(stages, first + steps_left[first])
            to_renew *= (stop - first) / steps_left[first]  # the horizon may end within a day
            _sort_dearest_first(order, first, stop, prices, drains)
            for t in order[first:stop]:
                if to_renew <= 0:
                    break
                renewed = min(to_renew, drains[t], _spare(t, water[m], most, drains, lows, highs))
                if renewed > 0:
                    most[t] = min(most[t], drains[t] - renewed)
                    to_renew -= drains[t] - most[t]
            first = stop
            to_renew = towers[m].turnover
        limits[:, m] = most
    return limits


@njit(cache=True, nogil=True, inline="always")
def _sort_dearest_first(
    order: NDArray[np.int64], first: int, stop: int, price: PerMember, drain: PerMember
) -> None:
    """Fill order[first:stop] with those stages by falling price, then by falling demand, then by
    time.
    """
    for t in range(first, stop):
        place = t
        while place > first and (price[t], drain[t]) > (
            price[order[place - 1]],
            drain[order[place - 1]],
        ):
            order[place] = order[place - 1]
            place -= 1
        order[place] = t


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _spare(
    stage: int, water: float, most: PerMember, drain: PerMember, low: PerMember, high: PerMember
) -> float:
    """Return how far the water may fall in a stage, if the pump runs flat out in all the others."""
    fullest = water
    for t in range(stage):
        fullest = min(high[t], fullest + most[t] - drain[t])
    needed = low[-1]
    for t in range(len(most) - 1, stage, -1):
        needed = max(low[t - 1], needed + drain[t] - most[t])
    return fullest - needed
