"""Charging a car over a step, within which it may arrive or leave. Units: kW, kWh and hours."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim import PerMember
from cosim.series.sessions import Sessions

FLOWS = ("power", "loss", "driving", "unmet_energy", "throughput")
_POWER, _LOSS, _DRIVING, _UNMET, _THROUGHPUT = range(len(FLOWS))
_ROUNDING = 1e-9


class Chargers(NamedTuple):
    max_power: PerMember
    discharge_power: PerMember
    efficiency: PerMember


class Cars(NamedTuple):
    """The fleet's state.

    Attributes:
        session: each car's present or next one, as a position in `Sessions`.
        missing: the kWh that the battery must still gain in it.
        time_left: the hours until the car leaves, and 0 while it is away.
    """

    session: NDArray[np.int64]
    missing: PerMember
    time_left: PerMember


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    cars: Cars,
    sessions: Sessions,
    chargers: Chargers,
    deepest: PerMember,
    wanted: PerMember,
    guard: bool,
    start: float,
    hours: float,
) -> PerMember:
    """Advance `cars` from the time `start`, and return the kWh of each of the `FLOWS`.

    Args:
        deepest: a car does not discharge until more than this is missing.
        wanted: the mean power over the step.
        guard: whether to charge more than that if the car would else not be ready.
    """
    flows = np.zeros((len(FLOWS), len(wanted)))
    end = start + hours
    for m in range(len(wanted)):
        efficiency = chargers.efficiency[m]
        budget = wanted[m] * hours
        k = cars.session[m]
        while (
            k < len(sessions.member)
            and sessions.member[k] == m
            and sessions.arrival[k] <= end + _ROUNDING
        ):
            if cars.time_left[m] == 0:  # it arrives
                cars.missing[m] = sessions.energy[k]
                flows[_DRIVING, m] += sessions.energy[k]
            missing = cars.missing[m]
            plugged = max(min(sessions.departure[k], end) - max(sessions.arrival[k], start), 0.0)
            later = max(sessions.departure[k] - end, 0.0)

            most = min(chargers.max_power[m] * plugged, missing / efficiency)
            spare = max(deepest[m] - missing, 0.0) * efficiency
            least = -min(chargers.discharge_power[m] * plugged, spare)
            if guard:
                gain_needed = missing - chargers.max_power[m] * efficiency * later
                needed = max(gain_needed / efficiency, gain_needed * efficiency)
                least = max(least, min(needed, most))
            drawn = min(max(budget, least), most)
            gained = min(drawn * efficiency, drawn / efficiency)
            budget -= drawn
            cars.missing[m] = max(missing - gained, 0.0)
            flows[_POWER, m] += drawn
            flows[_LOSS, m] += drawn - gained
            flows[_THROUGHPUT, m] += abs(gained)

            if later > _ROUNDING:
                cars.time_left[m] = later
                break
            if cars.missing[m] > _ROUNDING:  # it leaves
                flows[_UNMET, m] += cars.missing[m]
            cars.missing[m] = cars.time_left[m] = 0.0
            k += 1
        cars.session[m] = k
    return flows
