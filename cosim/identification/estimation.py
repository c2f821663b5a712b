"""Estimating a model's parameters from measurements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cosim.errors import InputError, RunError, suggest
from cosim.identification import scoring
from cosim.identification.model import SDE, Unknown
from cosim.identification.record import Array, Record
from cosim.identification.running import (
    ACCURATE,
    HALVINGS,
    check_step,
    compile_model,
    integration_error,
)
from cosim.progress import progress_bars

Cost = Literal["likelihood", "simulation"]

_LOG_STRIDE = 1.5
_DRAWS = 20


@dataclass(frozen=True)
class Fit:
    """An estimate. Read `warnings` before you quote it.

    Attributes:
        parameters: every parameter's value, the fixed ones too, as `predict` and `sample` take
            them.
        estimates: by unknown, its `estimate`, `standard_error` and the `p_value` of its being 0.
            The standard error is NaN at a bound, and infinite if the data does not determine the
            unknown.
        correlation: of the estimates.
        cost: the minimum: the negative log-likelihood, or the simulation cost.
        observations: how many measurements it counts.
        start_costs: the minimum reached from each start, the guesses first, before `max_step` was
            refined.
        max_step: the integration step.
        warnings: what makes the estimate doubtful.
    """

    parameters: dict[str, float]
    estimates: pd.DataFrame
    correlation: pd.DataFrame
    cost: float
    observations: int
    start_costs: tuple[float, ...]
    max_step: float
    warnings: tuple[str, ...]

    @property
    def bic(self) -> float:
        """The Bayesian information criterion: lower is better.

        For the simulation cost it is only a rough guide.
        """
        return 2 * self.cost + len(self.estimates) * math.log(self.observations)


class _Problem:
    """The cost as a function of the searched values: each unknown, or its logarithm."""

    def __init__(
        self,
        record: Record,
        parameters: Mapping[str, Unknown | float],
        correct: bool,
        skip: int,
        step: float,
    ) -> None:
        self.record, self.correct = record, correct
        self.kalman = compile_model(record.model, parameters)
        self.unknowns = {
            name: value for name, value in parameters.items() if isinstance(value, Unknown)
        }
        self.free = np.array([name in self.unknowns for name in parameters])
        self.given = np.array(
            [p.guess if isinstance(p, Unknown) else p for p in parameters.values()], dtype=float
        )
        guess, lower, upper = np.array(
            [(p.guess, p.lower, p.upper) for p in self.unknowns.values()], dtype=float
        ).T
        self.logarithmic = lower > 0
        self.limits = lower.copy(), upper.copy()
        self.guess, self.lower, self.upper = (
            np.log(a, out=a, where=self.logarithmic) for a in (guess, lower, upper)
        )
        past_skip = np.arange(len(record.time)) >= skip
        self.counted = ~np.isnan(record.outputs) & past_skip[:, None]
        self.use_step(step)

    def use_step(self, step: float) -> None:
        self.step, self.steps = step, self.record.steps(step)

    def theta(self, values: Array) -> Array:
        theta = self.given.copy()
        theta[self.free] = np.clip(
            np.exp(values, out=values.copy(), where=self.logarithmic), *self.limits
        )
        return theta

    def slopes(self, values: Array) -> Array:
        """Return the derivative of each unknown in its searched value."""
        return np.where(self.logarithmic, self.theta(values)[self.free], 1.0)

    def innovations(self, values: Array) -> tuple[Array, Array]:
        run = self.kalman.run(self.theta(values), self.steps, self.record.interval, self.correct)
        return run.error[self.counted], run.spread[self.counted]

    def derivatives(self, values: Array) -> tuple[Array, Array]:
        directions = np.eye(len(self.given))[self.free] * self.slopes(values)[:, None]
        theta, interval = self.theta(values), self.record.interval
        error, spread = self.kalman.derivatives(
            theta, directions, self.steps, interval, self.correct
        )
        return error[self.counted], spread[self.counted]

    def finite(self, values: Array) -> bool:
        return math.isfinite(scoring.cost_of(*self.innovations(values)))

    def minimise(self, values: Array, iterations: int) -> scoring.Minimum:
        stride = np.where(self.logarithmic, _LOG_STRIDE, np.inf)
        bounds = self.lower, self.upper
        return scoring.minimise(
            self.innovations, self.derivatives, values, bounds, stride, iterations
        )

    def accurate(self, values: Array) -> bool:
        theta, record = self.theta(values), self.record
        grids = self.steps, record.steps(self.step, split=2)
        return (
            integration_error(
                *(self.kalman.run(theta, s, record.interval, self.correct) for s in grids)
            )
            < ACCURATE
        )

    def draw(self, rng: np.random.Generator) -> Array:
        """Return a random start at which the model runs, if one can be found."""
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        for _ in range(_DRAWS):
            scale = np.where(self.logarithmic, 1.0, np.abs(self.guess))
            values = np.clip(rng.normal(self.guess, scale), self.lower, self.upper)
            values[bounded] = rng.uniform(self.lower[bounded], self.upper[bounded])
            if self.finite(values):
                break
        return values


def fit(
    model: SDE,
    data: pd.DataFrame,
    parameters: Mapping[str, Unknown | float],
    *,
    cost: Cost = "likelihood",
    starts: int = 1,
    seed: int = 0,
    skip: int = 0,
    max_step: float | None = None,
    iterations: int = 200,
    progress: bool = False,
) -> Fit:
    """Estimate the parameters that are `Unknown`. A plain number is fixed. Needs the extra `learn`.

    Args:
        data: the inputs and outputs, indexed by rising time at any spacing. NaN marks a missing
            value.
        cost: "likelihood" scores one-step predictions by an extended Kalman filter. "simulation"
            scores predictions from the initial states alone, which suits a model meant to run far
            ahead.
        starts: how many searches to make: one from the guesses, the others from random points drawn
            with `seed`.
        skip: rows at the start that the model runs through but is not scored on.
        max_step: the longest integration step. By default it is halved until that changes nothing.
        iterations: the most that one search may take.
        progress: whether to show a progress bar.
    """
    _check(parameters, cost, starts, skip, iterations)
    check_step(max_step)
    record = Record(model, data, measured=True)
    problem = _Problem(record, parameters, cost == "likelihood", skip, max_step or record.interval)
    if (count := int(problem.counted.sum())) <= len(problem.guess):
        raise InputError(
            f"{count} measurements cannot determine {len(problem.guess)} unknowns. Give more data."
        )
    shortest = max_step or record.interval / 2**HALVINGS
    while not problem.finite(problem.guess):
        if problem.step <= shortest:
            raise InputError(
                "the cost is not finite at the guesses: the model blows up, or predicts no noise at"
                " all. Check the guesses, the initial states and `time_unit`. If the model is"
                " merely stiff, give a smaller `max_step`."
            )
        problem.use_step(problem.step / 2)

    rng, minima = np.random.default_rng(seed), []
    with progress_bars(progress) as add:
        show = add("Fitting")
        for start in range(starts):
            minima.append(
                problem.minimise(problem.draw(rng) if start else problem.guess, iterations)
            )
            show((start + 1) / (starts + 1))
        best = min(minima, key=lambda minimum: minimum.cost)
        while not (accurate := problem.accurate(best.values)) and problem.step > shortest:
            problem.use_step(problem.step / 2)
            best = problem.minimise(best.values, iterations)
        show(1)
    if not math.isfinite(best.cost):
        raise RunError(
            "the model blows up once it is integrated accurately. Narrow the bounds, or give"
            " `max_step`."
        )

    warnings = record.gaps()
    if not best.converged:
        warnings.append(
            "The search stopped before it converged. Raise `iterations`, or try other guesses."
        )
    if not accurate:
        warnings.append(
            f"Halving the integration step of {problem.step:g} changes the predictions. Lower"
            " `max_step`."
        )
    costs = tuple(minimum.cost for minimum in minima)
    if starts > 1 and sorted(costs)[1] > min(costs) + 1:
        warnings.append(
            "Only one start reached this minimum, so there may be a lower one. Raise `starts`."
        )
    estimates, correlation = _uncertainty(problem, best.values, warnings)
    values = dict(zip(parameters, problem.theta(best.values).tolist(), strict=True))
    return Fit(
        values, estimates, correlation, best.cost, count, costs, problem.step, tuple(warnings)
    )


def _check(
    parameters: Mapping[str, Unknown | float], cost: str, starts: int, skip: int, iterations: int
) -> None:
    if cost not in get_args(Cost):
        raise InputError(f"'{cost}' is not a cost. {suggest(cost, get_args(Cost))}")
    if starts < 1 or iterations < 1 or skip < 0:
        raise InputError("`starts` and `iterations` must be at least 1, and `skip` at least 0.")
    for name, value in parameters.items():
        if not (isinstance(value, Unknown) or (isinstance(value, Real) and math.isfinite(value))):
            raise InputError(
                f"the parameter '{name}' must be a number or Unknown(guess, lower, upper), not"
                f" {value!r}."
            )
    if not any(isinstance(value, Unknown) for value in parameters.values()):
        raise InputError(
            "every parameter is fixed. Give at least one as Unknown(guess, lower, upper)."
        )


def _uncertainty(
    problem: _Problem, values: Array, warnings: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of estimates and their correlation, and add to `warnings`."""
    from scipy.special import ndtr

    names = np.array(list(problem.unknowns))
    scores = scoring.Scores(*problem.innovations(values), *problem.derivatives(values))
    if not np.isfinite(scores.over()[1]).all():
        raise RunError(
            "the model's derivatives are not finite. Look for a root, a power or a logarithm of 0."
        )
    slack = 1e-9 * np.maximum(np.abs(values), problem.logarithmic)
    inside = (values - problem.lower > slack) & (problem.upper - values > slack)
    covariance = np.full((len(names), len(names)), np.nan)
    undetermined = np.zeros(len(names), bool)
    covariance[np.ix_(inside, inside)], undetermined[inside] = scoring.covariance(
        scores, inside, not problem.correct
    )
    covariance[undetermined] = covariance[:, undetermined] = np.nan
    deviation = np.sqrt(np.diag(covariance))
    estimate = problem.theta(values)[problem.free]
    standard_error = np.where(undetermined, np.inf, deviation * problem.slopes(values))
    if not inside.all():
        warnings.append(
            f"At a bound: {', '.join(names[~inside])}. The standard errors take these as fixed."
        )
    if undetermined.any():
        warnings.append(
            f"The data does not determine {', '.join(names[undetermined])}. Fix one, or change the"
            " model."
        )
    outputs = np.nonzero(problem.counted)[1]
    for number, name in enumerate(problem.record.model.outputs if problem.correct else ()):
        if (own := scores.standard[outputs == number]).size > 20 and not scoring.is_white(own):
            warnings.append(
                f"The residuals of '{name}' are not white, so the standard errors may be too small."
            )
    with np.errstate(all="ignore"):
        table = {"estimate": estimate, "standard_error": standard_error}
        table["p_value"] = 2 * ndtr(-np.abs(estimate / standard_error))
        return pd.DataFrame(table, names), pd.DataFrame(
            covariance / np.outer(deviation, deviation), names, names
        )
