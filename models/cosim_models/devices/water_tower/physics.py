"""A reservoir, its pump and its level switch. Units: m^3, kW and hours."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim import Band, Clock, PerMember
from cosim.control import mean_shortfall

_KWH_PER_M3_AND_METRE = 1000 * 9.81 / 3.6e6
_TOWER = np.dtype(
    [(name, float) for name in ("volume", "max_flow", "lift", "friction", "turnover")]
)

FLOWS = (
    "power",
    "flow",
    "supply",
    "spill",
    "unmet_demand",
    "level_violation",
    "turnover_shortfall",
)
"""The rows that `advance` returns."""
_POWER, _FLOW, _SUPPLY, _SPILL, _UNMET, _OUTSIDE, _SHORTFALL = range(len(FLOWS))


class Towers:
    """What follows from a fleet's parameters, on its clock.

    Attributes:
        lift, friction: pumping the flow q takes lift + friction * q^2 kWh for each m^3.
        turnover: the water to renew each day.
        band: the limits of the water.
    """

    def __init__(self, p: Any, clock: Clock) -> None:
        self.lift = _KWH_PER_M3_AND_METRE * p.static_head / p.efficiency
        self.friction = _KWH_PER_M3_AND_METRE * p.friction_head / p.efficiency / p.max_flow**2
        self.turnover = p.min_turnover * p.volume * max(1, clock.hours / 24)
        self.band = Band(p.min_level, p.max_level, clock, scale=p.volume)
        self.constants = np.empty(len(p.volume), _TOWER)
        self.constants["volume"] = p.volume
        self.constants["max_flow"] = p.max_flow
        self.constants["lift"] = self.lift
        self.constants["friction"] = self.friction
        self.constants["turnover"] = self.turnover


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    towers: Any,
    water: PerMember,
    due: PerMember,
    demand: PerMember,
    limits: tuple[PerMember, PerMember],
    wanted: PerMember,
    switch: tuple[PerMember, PerMember] | None,
    pumping: NDArray[np.bool_],
    day_ends: bool,
    hours: float,
) -> PerMember:
    """Advance `water`, and the turnover that is still `due` today, over a step. Return the `FLOWS`.

    Args:
        limits: the lowest and the highest water to keep, with a row for each equal part of the
            step.
        wanted: the flow to pump, unless there is a switch.
        switch: the water at which a switch starts and stops the pump, likewise. It updates
            `pumping`.
    """
    flows = np.zeros((len(FLOWS), len(water)))
    lows, highs = limits
    part = hours / len(lows)
    for m in range(len(water)):
        tower = towers[m]
        if switch is None:
            flow = running = min(max(wanted[m], 0.0), tower.max_flow)
            renewed = max(demand[m] - flow, 0.0)
            change = (flow - demand[m]) * part
            for k in range(len(lows)):
                start = water[m] + k * change
                flows[_OUTSIDE, m] += _outside(
                    tower, start, start + change, lows[k, m], highs[k, m]
                ) / len(lows)
        else:
            duty = 0.0
            level = water[m]
            for k in range(len(lows)):
                row = min(k, len(switch[0]) - 1)
                levels = (switch[0][row, m], switch[1][row, m], lows[k, m], highs[k, m])
                level, pumping[m], on, outside = _switched(
                    tower, level, pumping[m], demand[m], levels, part
                )
                duty += on / hours
                flows[_OUTSIDE, m] += outside / hours
            flow = duty * tower.max_flow
            running = tower.max_flow
            renewed = (1 - duty) * demand[m] + duty * max(demand[m] - tower.max_flow, 0.0)

        unbounded = water[m] + (flow - demand[m]) * hours
        unmet = max(0.0, -unbounded) / hours
        water[m] = min(max(unbounded, 0.0), tower.volume)
        due[m] = max(due[m] - (renewed - unmet) * hours, 0.0)
        if day_ends:
            flows[_SHORTFALL, m] = due[m] / hours
            due[m] = tower.turnover
        flows[_POWER, m] = flow * (tower.lift + tower.friction * running**2)
        flows[_FLOW, m] = flow
        flows[_SUPPLY, m] = demand[m] - unmet
        flows[_SPILL, m] = max(0.0, unbounded - tower.volume) / hours
        flows[_UNMET, m] = unmet
    return flows


@njit(cache=True, nogil=True, error_model="numpy")
def _switched(
    tower: Any,
    water: float,
    pumping: bool,
    demand: float,
    levels: tuple[float, float, float, float],
    hours: float,
) -> tuple[float, bool, float, float]:
    """Run a level switch, which acts at the exact times.

    Return the water and the pump's state after `hours`, the hours for which it ran, and the
    integral of the distance outside the limits.
    """
    on_at, off_at, low, high = levels
    ran = outside = 0.0
    while hours > 0:
        pumping = water <= on_at or (pumping and water < off_at)
        rate = tower.max_flow - demand if pumping else -demand
        target = off_at if pumping else on_at
        switches = (target - water) * rate > 0 and (target - water) / rate <= hours
        span = (target - water) / rate if switches else hours
        end = target if switches else water + rate * span
        ran += pumping * span
        outside += _outside(tower, water, end, low, high) * span
        water = end
        hours -= span
    return water, pumping, ran, outside


@njit(cache=True, nogil=True, error_model="numpy")
def _outside(tower: Any, start: Any, end: Any, low: Any, high: Any) -> float:
    """Return the mean share of the volume outside the limits on a straight path, which stops at
    empty and full.
    """
    if low <= min(start, end) and max(start, end) <= high:
        return 0.0
    below = mean_shortfall(start, end, low) - mean_shortfall(start, end, 0.0)
    above = mean_shortfall(-start, -end, -high) - mean_shortfall(-start, -end, -tower.volume)
    return (below + above) / tower.volume
