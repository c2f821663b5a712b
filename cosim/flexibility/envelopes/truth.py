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
    """Return for how many steps, up to `horizon`, the zone stays within `limits` under each
    constant request.

    The shape is (levels, starts). Each request is tried on the plant itself, which follows
    `baseline` up to the start. The plant goes back there by its saved state or, if it has none, by
    a replay from step 0, which is much slower. The modulation is baseline + level, kept within [0,
    1]: see `power_envelope`.
    """
    shared_step({"baseline": baseline}, plant.step_hours, "the plant's step")
    usual = vector("baseline", baseline, plant.steps)
    first_steps, requests = start_steps(starts, horizon, plant.steps), vector("levels", levels)
    low, high = limits
    if not low < high:
        raise InputError("`limits` must be the lowest and then the highest temperature.")
    saved, zone, wanted = {}, [plant.reset()], set(first_steps.tolist())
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
    """Return for how many steps baseline + level stays within [0, 1], in the shape (levels,
    starts).

    The other envelopes look at comfort alone. What can be delivered is the lesser of theirs and
    this one.
    """
    usual = vector("baseline", baseline)
    ahead = usual[start_steps(starts, horizon, len(usual))[:, None] + np.arange(horizon)]
    possible = ((ahead + level >= 0) & (ahead + level <= 1) for level in vector("levels", levels))
    return np.array([np.logical_and.accumulate(steps, axis=1).sum(axis=1) for steps in possible])


def envelope_errors(predicted: ArrayLike, true: ArrayLike) -> tuple[float, float]:
    """Return the percentage of entries that promise more than is true, and the mean absolute error
    in steps.
    """
    require_aligned({"predicted envelope": predicted, "true envelope": true})
    if np.shape(predicted) != np.shape(true):
        raise InputError(
            f"the envelopes differ in shape: {np.shape(predicted)} and {np.shape(true)}."
        )
    excess = vector("predicted", np.ravel(predicted)) - vector("true", np.ravel(true))
    return float(100 * (excess > 0).mean()), float(abs(excess).mean())
