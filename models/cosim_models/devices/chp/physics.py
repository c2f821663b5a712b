"""An on/off plant with ramps and minimum times, over a step of one-minute ticks."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim import PerMember
from cosim_models.devices.chp.commitment import plan_for, should_run


class Plant(NamedTuple):
    """Each member's constants, in kW and hours."""

    heat_power: PerMember
    electric_ramp_time: PerMember
    heat_ramp_time: PerMember
    min_off_time: PerMember
    min_on_time: PerMember


class Status(NamedTuple):
    """`locked` is the hours until it may switch. The outputs are shares of the full ones."""

    on: PerMember
    locked: PerMember
    electric: PerMember
    heat: PerMember


class Tank(NamedTuple):
    """The tank that it heats, as its inputs tell of it.

    `advance` carries `soc` through the step.
    """

    soc: PerMember
    capacity: PerMember
    demand: PerMember


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    plant: Plant,
    status: Status,
    tank: Tank,
    commanded: NDArray[np.bool_],
    outlook: Any,
    down: NDArray[np.bool_],
    slots: int,
    hours: float,
) -> tuple[PerMember, PerMember, PerMember, PerMember]:
    """Update `status`. Return the sums over ticks of electricity and heat (shares), running and
    starts.

    Args:
        commanded: whether each should run, unless there is an outlook.
        outlook: None, or an `Outlook` from which each decides within the step, `slots` times.
        down: for each member and tick, whether it is out of order.
    """
    ticks = down.shape[1]
    tick = hours / ticks
    sums = np.zeros((4, len(commanded)))
    electricity, heat, running, starts = sums[0], sums[1], sums[2], sums[3]
    for m in range(len(commanded)):
        if outlook is not None:
            plan, price_led = plan_for(outlook, m, tank.capacity[m], slots, hours)
        for k in range(ticks):
            on = status.on[m] > 0
            soc = tank.soc[m]
            wanted = on
            if outlook is None:
                wanted = commanded[m]
            elif not price_led:
                wanted = soc < outlook.low[0, m] or (on and soc < outlook.high[0, m])
            elif k % (ticks // slots) == 0:
                wanted = should_run(plan, k * slots // ticks, soc, on)

            # Minimum times come before the controller, and an outage before both.
            runs = (on if status.locked[m] > 0 else wanted) and not down[m, k]
            if runs != on:
                status.on[m] = runs
                status.locked[m] = plant.min_on_time[m] if runs else plant.min_off_time[m]
                starts[m] += runs
            status.locked[m] = status.locked[m] - tick if status.locked[m] > tick + 1e-9 else 0.0

            target = status.on[m]
            status.electric[m], mean_electric = _ramp(
                status.electric[m], target, plant.electric_ramp_time[m], tick
            )
            status.heat[m], mean_heat = _ramp(status.heat[m], target, plant.heat_ramp_time[m], tick)
            if tank.capacity[m] > 0:
                net_heat = mean_heat * plant.heat_power[m] - tank.demand[m]
                tank.soc[m] = min(max(soc + net_heat * tick / tank.capacity[m], 0.0), 1.0)
            electricity[m] += mean_electric
            heat[m] += mean_heat
            running[m] += runs
    return electricity, heat, running, starts


@njit(cache=True, nogil=True, error_model="numpy")
def _ramp(level: float, target: float, ramp_time: float, span: float) -> tuple[float, float]:
    """Return the level after `span` on its way to `target`, and its mean over that span."""
    needed = abs(target - level) * ramp_time
    if needed <= span:
        return target, target + (level - target) * needed / span / 2
    after = level + (target - level) * span / needed
    return after, (level + after) / 2
