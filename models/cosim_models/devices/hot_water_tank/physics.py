"""A tank of usable heat, and the switches on its heater. Units: kW, kWh and hours."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim import Band, Clock, PerMember
from cosim.control import LossyStore

_TICK = 300  # seconds


class Tank(NamedTuple):
    """Each member's constants. The last three are those of its `LossyStore` over one tick."""

    capacity: PerMember
    max_heat: PerMember
    retention: PerMember
    gain: PerMember
    base_loss: PerMember


class Tanks:
    """What follows from a fleet's parameters.

    A step is taken in `ticks` of at most five minutes.
    """

    def __init__(self, p: Any, clock: Clock) -> None:
        self.ticks = math.ceil(clock.step / _TICK)
        tick = clock.hours / self.ticks
        store = LossyStore(p.self_discharge * tick, p.standby_loss * tick)
        self.constants = Tank(
            p.capacity, p.heater_power * p.cop, store.retention, store.gain, store.base_loss
        )
        self.band = Band(p.min_soc, p.max_soc, clock, scale=p.capacity)
        self.step_retention = store.retention**self.ticks
        self.step_gain = store.gain**self.ticks


class Heater(NamedTuple):
    """How the heater is run over a step.

    It gives the heat `wanted`, more if the tank would fall below `low`, and less if it would pass
    `high`. As a `thermostat` it gives all or nothing instead, and `is_on` carries that from step
    to step. `down` is the share of each tick for which it is out of order.
    """

    wanted: PerMember
    low: PerMember
    high: PerMember
    thermostat: bool
    is_on: NDArray[np.bool_]
    down: PerMember


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    tank: Tank,
    heater: Heater,
    stored: PerMember,
    received: PerMember,
    demand: PerMember,
    hours: float,
) -> tuple[PerMember, PerMember, PerMember, PerMember, PerMember]:
    """Return the heat stored after a step, and the mean heat made, lost, dumped and unmet.

    `demand` has a column for each tick, and the heater's limits a row for each or one for all.
    """
    tick = hours / demand.shape[1]
    means = np.zeros((4, len(stored)))
    mean_made, mean_loss, mean_dumped, mean_unmet = means[0], means[1], means[2], means[3]
    after_step = np.empty(len(stored))
    for m in range(len(stored)):
        level = stored[m]
        gain = tank.gain[m]
        most = tank.max_heat[m] * tick
        for k in range(demand.shape[1]):
            inflow = received[m] * tick
            drawn = demand[m, k] * tick
            unheated = tank.retention[m] * level + gain * (inflow - drawn - tank.base_loss[m])
            row = min(k, len(heater.low) - 1)
            to_low = (heater.low[row, m] - unheated) / gain
            to_high = (heater.high[row, m] - unheated) / gain

            made = max(heater.wanted[m] * tick, to_low)
            if heater.thermostat:
                heater.is_on[m] = heater.is_on[m] or to_low > 0
                made = most * heater.is_on[m]
            made = min(made, most) * (1 - heater.down[m, k])
            made = max(0.0, min(made, to_high))
            heater.is_on[m] = heater.is_on[m] and made < to_high

            unbounded = unheated + gain * made
            dumped = max(0.0, unbounded - tank.capacity[m]) / gain
            unmet = min(drawn, max(0.0, -unbounded) / gain)
            after = min(max(unbounded, 0.0), tank.capacity[m])
            mean_made[m] += made / hours
            mean_loss[m] += (level - after + made + inflow - dumped - drawn + unmet) / hours
            mean_dumped[m] += dumped / hours
            mean_unmet[m] += unmet / hours
            level = after
        after_step[m] = level
    return after_step, mean_made, mean_loss, mean_dumped, mean_unmet
