"""The six characteristics of a step response, and a step response that has six given ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError

NEGLIGIBLE = 0.05
"""The share of the largest drop below which demand counts as unchanged when times are read."""


class Characteristics(NamedTuple):
    """What follows a lasting rise in price by one unit (section 3.1 of the paper). Times are in
    hours.

    Attributes:
        delay: from the rise until demand starts to fall (τ).
        max_change: the largest drop in demand (Δ).
        ramp_time: from the start of the fall until demand is lowest (α).
        duration: from the start of the fall until demand has recovered (β).
        reduced_energy: the energy not drawn in that time (A).
        rebound_energy: the extra energy drawn at other times (B).
    """

    delay: float
    max_change: float
    ramp_time: float
    duration: float
    reduced_energy: float
    rebound_energy: float


def measure(response: NDArray[np.float64], hours: float, lead: int) -> Characteristics:
    """Read the characteristics, to within a step, off a response that starts `lead` steps before
    the rise.
    """
    after = response[lead:]
    drop = -float(after.min())
    rebound = float(np.maximum(response, 0).sum() * hours)
    if drop <= 0:
        return Characteristics(0.0, 0.0, 0.0, 0.0, 0.0, rebound)
    lowest = int(np.argmax(after <= -drop * (1 - 1e-9)))

    def span(level: float) -> tuple[int, int]:
        outside = np.flatnonzero(after >= level)
        return int(outside[outside < lowest].max(initial=-1)) + 1, int(
            outside[outside > lowest].min(initial=len(after))
        )

    start, end = span(-NEGLIGIBLE * drop)
    reduced = -float(after[slice(*span(0))].sum() * hours)
    return Characteristics(
        start * hours, drop, (lowest - start) * hours, (end - start) * hours, reduced, rebound
    )


def shape(given: Characteristics, hours: float) -> NDArray[np.float64]:
    """Return the mean over each step of a curve with these characteristics, ending at zero.

    It falls in a straight line, recovers along the power curve that encloses `reduced_energy`, and
    rebounds in half a sine wave that lasts as long as the reduction.
    """
    delay, drop, ramp, duration, reduced, rebound = given
    sizes_are_valid = np.isfinite(given).all() and min(given) >= 0
    if not (sizes_are_valid and drop > 0 and ramp < duration):
        raise InputError(
            "characteristics cannot be negative, max_change must exceed 0 and duration ramp_time."
        )
    least, room = drop * ramp / 2, drop * (duration - ramp)
    fill = (reduced - least) / room
    if not 0 < fill <= 1 + 1e-12:
        raise InputError(
            f"with this max_change, ramp_time and duration, reduced_energy must be above {least:g} "
            f"and at most {least + room:g}, not {reduced:g}."
        )
    time = np.arange(np.ceil((delay + 2 * duration) / hours) + 2) * hours - delay
    fallen = np.clip(time / ramp, 0, 1) if ramp else 0.0
    s = np.clip((time - ramp) / (duration - ramp), 0, 1)
    recovered = s - (1 - fill) * s ** (1 / max(1 - fill, 1e-12))
    into_rebound = np.clip(time / duration - 1, 0, 1)
    returned = (1 - np.cos(np.pi * into_rebound)) / 2
    return np.diff(rebound * returned - least * fallen**2 - room * recovered) / hours
