"""The envelope that a plant really has, and a prediction's errors against it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned, shared_step
from cosim.errors import InputError, RunError
from cosim.flexibility.envelopes._checks import start_steps, vector
from cosim.flexibility.envelopes.controller import Plant

_REPEATABLE = 0.01  # K


def true_envelope(
    plant: Plant,
    baseline: ArrayLike,
    levels: ArrayLike,
    starts: ArrayLike,
    limits: tuple[float, float],
    horizon: int = 288,
    progress: Callable[[float], None] = lambda share: None,
) -> NDArray[np.int64]:
    """Return for how many steps the zone stays within `limits` under each constant request.

    Each request is tried on the plant itself, which follows `baseline` up to the start. The plant
    goes back there by its saved state or, if it has none, by a replay from step 0, which is much
    slower. The modulation is baseline + level, kept within [0, 1]: see `power_envelope`.

    Args:
        plant: the building and its weather.
        baseline: the share of full power in each step of a run without requests.
        levels: the requests, as shares of full power.
        starts: the steps at which they begin.
        limits: the lowest and the highest temperature, in degC.
        horizon: the most steps to count.
        progress: called with the share of the starts that is done.

    Returns:
        Steps, in the shape (levels, starts).
    """
    shared_step({"baseline": baseline}, plant.step_hours, "the plant's step")
    usual = vector("baseline", baseline, plant.steps)
    first_steps = start_steps(starts, horizon, plant.steps)
    requests = vector("levels", levels)
    low, high = limits
    if not low < high:
        raise InputError("`limits` must be the lowest and then the highest temperature.")
    wanted = set(first_steps.tolist())
    saved = {}
    zone = [plant.reset()]
    for step, share in enumerate(usual[: first_steps.max() + 1].tolist()):
        if step in wanted:
            saved[step] = plant.save()
        zone.append(plant.step(share))

    def go_to(start: int) -> None:
        if saved[start] is not None:
            plant.restore(saved[start])
            return
        plant.reset()
        for share in usual[:start].tolist():
            plant.step(share)

    envelope = np.zeros((len(requests), len(first_steps)), np.int64)
    for column, start in enumerate(first_steps.tolist()):
        for row, level in enumerate(requests if low <= zone[start] <= high else ()):
            go_to(start)
            for share in np.clip(usual[start : start + horizon] + level, 0, 1).tolist():
                if not low <= plant.step(share) <= high:
                    break
                envelope[row, column] += 1
        if saved[start] is not None or column == 0:
            go_to(start)
            if abs(plant.step(usual[start]) - zone[start + 1]) > _REPEATABLE:
                raise RunError(
                    f"the plant does not repeat itself on going back to step {start}: some state is"
                    " lost."
                )
        progress((column + 1) / len(first_steps))
    return envelope


def power_envelope(
    baseline: ArrayLike, levels: ArrayLike, starts: ArrayLike, horizon: int = 288
) -> NDArray[np.int64]:
    """Return for how many steps the heat pump has the power for each constant request.

    The other envelopes look at comfort alone. What can be delivered is the lesser of theirs and
    this one. The arguments are those of `true_envelope`.

    Returns:
        The steps for which baseline + level stays within [0, 1], in the shape (levels, starts).
    """
    usual = vector("baseline", baseline)
    first_steps = start_steps(starts, horizon, len(usual))
    ahead = usual[first_steps[:, None] + np.arange(horizon)]
    rows = []
    for level in vector("levels", levels):
        is_possible = (ahead + level >= 0) & (ahead + level <= 1)
        rows.append(np.logical_and.accumulate(is_possible, axis=1).sum(axis=1))
    return np.array(rows)


def envelope_errors(predicted: ArrayLike, true: ArrayLike) -> tuple[float, float]:
    """Score a predicted envelope as Scharnhorst et al. do.

    Args:
        predicted, true: durations in steps, of the same shape.

    Returns:
        The percentage of entries that promise more than is true, and the mean absolute error in
        steps.
    """
    require_aligned({"predicted envelope": predicted, "true envelope": true})
    if np.shape(predicted) != np.shape(true):
        raise InputError(
            f"the envelopes differ in shape: {np.shape(predicted)} and {np.shape(true)}."
        )
    excess = vector("predicted", np.ravel(predicted)) - vector("true", np.ravel(true))
    return float(100 * (excess > 0).mean()), float(abs(excess).mean())
