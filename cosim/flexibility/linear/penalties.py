"""Penalties from 0 to 1 that stand for a grid's needs (section 4 of the paper)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError, suggest

REFERENCES = {
    "wind": np.repeat([0.0, 1.0], 36),
    "solar": np.repeat([1.0, 0.0, 1.0], 8),
    "ramp": np.repeat([0.0, 1.0, 0.0, 1.0, 0.0], [7, 2, 8, 2, 5]),
}


def reference_penalty(name: str, step_hours: float = 1.0) -> NDArray[np.float64]:
    """Return one period of a reference penalty from midnight, as means over steps of `step_hours`.

    "wind" is 0 for 36 hours and 1 for 36. "solar" is 0 from 08:00 to 16:00 and otherwise 1. "ramp"
    is 1 from 07:00 to 09:00 and from 17:00 to 19:00, and otherwise 0. The paper gives these
    lengths; the times of day are ours.
    """
    if name not in REFERENCES:
        raise InputError(f"'{name}' is not a reference penalty. {suggest(name, REFERENCES)}")
    hourly = REFERENCES[name]
    steps = round(len(hourly) / step_hours)
    if abs(steps * step_hours - len(hourly)) > 1e-6:
        raise InputError(
            f"the {name} penalty repeats every {len(hourly)} h. Use a step that divides that."
        )
    edges = np.arange(steps + 1) * step_hours
    by_hour = np.append(0, hourly.cumsum())
    total = np.interp(edges, np.arange(len(by_hour)), by_hour)
    return np.diff(total) / step_hours


def grid_penalties(
    wind: ArrayLike, solar: ArrayLike, load: ArrayLike, ramping_load: ArrayLike | None = None
) -> dict[str, NDArray[np.float64]]:
    """Return the penalties "wind", "solar" and "ramp" of a grid, from its production and load in
    one unit.

    "wind" is the share of the load that wind does not cover. "solar" is the same for a grid that
    gets as much energy from the sun as this one does from wind. "ramp" is the rise in load since
    the step before, as a share of the largest rise; a fall counts as 0.

    Args:
        ramping_load: the load whose ramps count, if it is another grid's.
    """
    shared_step({"wind": wind, "solar": solar, "load": load, "ramping load": ramping_load})
    given = [
        np.asarray(part, float)
        for part in (wind, solar, load, load if ramping_load is None else ramping_load)
    ]
    if any(
        part.ndim != 1 or part.shape != given[0].shape or not np.isfinite(part).all()
        for part in given
    ):
        raise InputError("wind, solar and load must be series of one length, without gaps.")
    blown, shone, drawn, ramping = given
    if not (shone.sum() > 0 and (drawn > 0).all()):
        raise InputError("there must be some solar power, and the load must be above 0 throughout.")
    rise = np.maximum(np.diff(ramping, prepend=ramping[0]), 0)
    return {
        "wind": np.clip(1 - blown / drawn, 0, 1),
        "solar": np.clip(1 - shone * blown.sum() / shone.sum() / drawn, 0, 1),
        "ramp": rise / (rise.max() or 1),
    }
