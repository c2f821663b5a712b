"""Running a model with known parameters: its predictions, and random paths."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError, RunError
from cosim.identification.model import SDE
from cosim.identification.prediction import Prediction
from cosim.identification.record import MAX_STEPS, Array, Record

HALVINGS = 7
"""How often the integration step may be halved from the data's usual interval."""
ACCURATE = 0.05
"""The change from halving the step that counts as none, in standard deviations of the prediction.
"""


def compile_model(model: SDE, parameters: Mapping[str, Any]) -> Any:
    from cosim.identification.kalman import compiled

    return compiled(model, tuple(parameters))


def check_step(max_step: float | None) -> None:
    if max_step is not None and not 0 < max_step < math.inf:
        raise InputError(f"`max_step` must be above 0, not {max_step}.")


def integration_error(coarse: Any, fine: Any) -> float:
    """Return how much two runs of the filter differ, in standard deviations.

    NaN means that one blew up.
    """
    with np.errstate(all="ignore"):
        least = (1e-5 * np.abs(fine.mean).max(axis=0)) ** 2 + 1e-300
        variance = np.maximum(fine.variance, least)
        squares = (coarse.mean - fine.mean) ** 2 / variance + 0.5 * (
            (coarse.variance - fine.variance) / variance
        ) ** 2
        return float(np.sqrt(squares.mean(axis=0).max()))


def _values(parameters: Mapping[str, float]) -> Array:
    for name, value in parameters.items():
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"the parameter '{name}' must be a finite number, not {value!r}.")
    return np.array(list(parameters.values()), dtype=float)


def _settled(
    kalman: Any, theta: Array, record: Record, correct: bool, max_step: float | None
) -> tuple[Any, float]:
    """Return the filter's run and its step: `max_step`, or else the first that halving no longer
    improves.
    """
    check_step(max_step)
    step = max_step or record.interval
    run = kalman.run(theta, record.steps(step), record.interval, correct)
    if max_step and np.isfinite(run.mean).all():
        return run, step
    for _ in range(0 if max_step else HALVINGS + 1):
        if 2 * record.time[-1] / step + len(record.time) > MAX_STEPS:
            break
        coarse, step = run, step / 2
        run = kalman.run(theta, record.steps(step), record.interval, correct)
        if integration_error(coarse, run) < ACCURATE:
            return run, step
    raise RunError(
        f"the model blows up or does not settle at a step of {step:g}. Check its parameters and"
        " initial states. If it is merely stiff, give a smaller `max_step`."
    )


def predict(
    model: SDE,
    data: pd.DataFrame,
    parameters: Mapping[str, float],
    *,
    one_step: bool = False,
    max_step: float | None = None,
) -> Prediction:
    """Return the mean and spread of the outputs at each row of `data`, starting from the model's
    initial states.

    Args:
        data: the inputs, indexed by time. Outputs that it also has give residuals.
        parameters: a number for each, such as those of a `Fit`.
        one_step: whether each prediction uses the measurements before it. By default it uses none:
            a simulation.
        max_step: the longest integration step. By default it is halved until that changes nothing.
    """
    record = Record(model, data, measured=one_step)
    run, _ = _settled(
        compile_model(model, parameters), _values(parameters), record, one_step, max_step
    )
    deviation = np.sqrt(np.maximum(run.variance, 0))
    outputs = (run.mean, deviation, record.outputs - run.mean)
    states = (run.states, np.sqrt(np.maximum(run.state_variance, 0)))
    return Prediction(
        *(pd.DataFrame(values, data.index, list(model.outputs)) for values in outputs),
        *(pd.DataFrame(values, data.index, list(model.states)) for values in states),
    )


def sample(
    model: SDE,
    data: pd.DataFrame,
    parameters: Mapping[str, float],
    *,
    seed: int = 0,
    max_step: float | None = None,
) -> pd.DataFrame:
    """Return `data` with the outputs of one random path, with process and measurement noise.

    Args:
        data: the inputs, indexed by time.
        parameters: a number for each, such as those of a `Fit`.
        seed: of the noise.
        max_step: the longest integration step, in the model's `time_unit`. The default is half of
            what `predict` would take.
    """
    record = Record(model, data, measured=False)
    kalman = compile_model(model, parameters)
    theta = _values(parameters)
    check_step(max_step)
    step = max_step or _settled(kalman, theta, record, False, None)[1] / 2
    outputs = kalman.sample(theta, record.steps(step), seed)
    if not np.isfinite(outputs).all():
        raise RunError(
            f"the path blows up at a step of {step:g}. Check the parameters, or give a smaller"
            " `max_step`."
        )
    return data.assign(**dict(zip(model.outputs, outputs.T, strict=True)))
