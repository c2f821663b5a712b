"""Estimating the nonlinear flexibility function from measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import row_times, shared_step
from cosim.errors import InputError
from cosim.flexibility._demand import require_rate
from cosim.flexibility.baseline import BaselineModel, FittedBaseline
from cosim.flexibility.nonlinear import _checks
from cosim.flexibility.nonlinear._usual import JointBaseline, daily_profile, fixed_baseline
from cosim.flexibility.nonlinear.baseline import Baseline
from cosim.flexibility.nonlinear.dynamics import Array
from cosim.flexibility.nonlinear.function import NonlinearFunction, Prediction
from cosim.flexibility.nonlinear.likelihood import Likelihood, Record, series
from cosim.flexibility.nonlinear.signals import Anticipation, estimate_anticipation

_ROUNDS = 2
"""How often a baseline model is fitted again beside the function, and the function after it."""


@dataclass(frozen=True)
class NonlinearFit:
    """A fitted function, and how far to trust it.

    Attributes:
        function: the estimate.
        parameters: the estimates under the paper's symbols, with times in hours.
        intervals: a 95 % confidence interval for each parameter that was estimated.
        prediction: the simulation of the fitted period.
        baseline: the baseline that was used, for each step.
        rmse, baseline_rmse: the errors of the function and of the baseline alone, on the fitted
            period.
        log_likelihood: of the scaled demand, at the estimate.
        warnings: reasons to doubt the result, such as that the price did not vary enough.
        notes: what was assumed, as where an argument was left out.
        fitted_baseline: the fit of the `BaselineModel`, if one was used. It predicts other times.
    """

    function: NonlinearFunction
    parameters: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    prediction: Prediction
    baseline: Array
    rmse: float
    baseline_rmse: float
    log_likelihood: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    fitted_baseline: FittedBaseline | None = None


def fit_nonlinear(
    price: ArrayLike,
    demand: ArrayLike,
    baseline: ArrayLike | Baseline | BaselineModel | None = None,
    step_hours: float | None = None,
    *,
    regressors: Mapping[str, ArrayLike] | None = None,
    demand_range: tuple[float, float] | None = None,
    price_range: tuple[float, float] | None = None,
    anticipation: Anticipation | Literal["fit"] | None = None,
    delay: float | Literal["fit"] = 0.0,
    lag: float | Literal["fit"] = 0.0,
    demand_unit: str = "kW",
    price_unit: str = "1",
    starts: int = 4,
    seed: int = 0,
) -> NonlinearFit:
    """Fit the function by the likelihood of a simulation from the start (Junker et al. 2020,
    3.3.1).

    g is a cubic spline with knots at the price's quintiles, and f is kept falling.

    Args:
        price, demand: the mean over each step, evenly spaced. Either may have gaps (NaN). To hold
            a period out, set its demand to NaN: it is still predicted.
        baseline: the demand at a constant price: an array, a constant or a `Baseline`. The default
            is the mean demand, by hour of the day if `demand` is a Series indexed by local time.
            A `BaselineModel` is fitted in turns with the function.
        step_hours: the length of a step. The default is that of the demand's index, or else 1.
        regressors: by name, other causes of demand, such as the outdoor temperature. They go into a
            `BaselineModel`, which explains whatever a given baseline does not.
        demand_range: the least and greatest possible demand. C and Delta are relative to it. The
            default is (0, 1) for data that looks scaled already, and otherwise from zero to the
            greatest demand seen.
        price_range: the prices that map to 0 and 1. The default is (0, 1) or the range seen,
            likewise.
        anticipation: the transform for consumers who plan ahead. "fit" estimates its decay and
            indifference.
        delay, lag: in hours, or "fit".
        demand_unit, price_unit: kept with the function, so that components can convert.
        starts: how many starting points to search from.
        seed: of those points.

    Raises:
        InputError: the data cannot be fitted, as when the price is constant.
    """
    notes: list[str] = []
    causes = dict(regressors if regressors is not None else {})
    named = {"demand": demand, "price": price, "baseline": baseline}
    named |= {f"regressor '{name}'": values for name, values in causes.items()}
    hours = shared_step(named, step_hours)
    require_rate(demand, demand_unit, hours)
    if starts < 1:
        raise InputError("`starts` must be at least 1.")
    prices, observed = _checks.measurements(price, demand, notes)

    joint = fitted_baseline = None
    if causes or isinstance(baseline, BaselineModel):
        model = BaselineModel()
        known = np.zeros(len(observed))
        if isinstance(baseline, BaselineModel):
            model = baseline
        elif baseline is not None:
            known = fixed_baseline(baseline, demand, observed, notes)[1]
        change = pd.Series(observed - known, row_times(demand))
        arrays = {name: np.asarray(values, float) for name, values in causes.items()}
        joint = JointBaseline(model, change, known, arrays, hours)
        fitted_baseline, usual = joint.first_guess(prices, ahead=anticipation is not None)
        profile = None
    else:
        profile, usual = fixed_baseline(baseline, demand, observed, notes)

    blank = NonlinearFunction(
        demand_range=_demand_range(observed, usual, notes)
        if demand_range is None
        else demand_range,
        price_range=_price_range(prices, notes) if price_range is None else price_range,
        demand_unit=demand_unit,
        price_unit=price_unit,
        baseline=profile,
        delay=0.0 if delay == "fit" else delay,
        lag=0.0 if lag == "fit" else lag,
    )
    if joint:
        usual = np.clip(usual, *blank.demand_range)
    if anticipation == "fit":
        blank = replace(blank, anticipation=estimate_anticipation(prices, observed - usual, hours))
    else:
        blank = replace(blank, anticipation=anticipation)
    signal = blank.signal(prices, hours)
    knots = _knots(signal)
    options = {"tau": delay, "kappa": lag, "gamma": anticipation}
    free = [name for name, how in options.items() if how == "fit"]

    def likelihood_at(usual: Array) -> Likelihood:
        return _likelihood(blank, Record(prices, observed, usual, hours), knots, free)

    def simulated(likelihood: Likelihood, point: Array) -> tuple[NonlinearFunction, Prediction]:
        values = likelihood.unpack(point)
        function = _function(blank, values, knots)
        return function, function.predict(prices, usual, hours, soc=values["soc"])

    likelihood = likelihood_at(usual)
    rough = [likelihood.minimise(start, 25)[0] for start in _starts(likelihood, starts, seed)]
    best = min(rough, key=likelihood.cost)
    if joint:
        for _ in range(_ROUNDS):
            response = simulated(likelihood, best)[1].demand - usual
            fitted_baseline, usual = joint.beside(response)
            usual = np.clip(usual, *blank.demand_range)
            likelihood = likelihood_at(usual)
            best = likelihood.minimise(best, 25)[0]
        blank = replace(blank, baseline=daily_profile(usual, demand))
        notes.append(
            "The baseline is fitted in turns with the function. The intervals take it as known."
        )
    best, settled = likelihood.minimise(best, 300)
    straight = likelihood.straightened(best)
    if straight is not None:
        best = straight
        notes.append(
            "The data shows no bends in f, so alpha3 and alpha4 are zero. The intervals allow for"
            " bends."
        )

    function, prediction = simulated(likelihood, best)
    if hours > function.capacity / 10:
        notes.append(
            "Each demand is taken as the mean over its step. The step is long against C, so"
            " readings of an instant would make C and k too large."
        )
    parameters, intervals = _estimates(function, likelihood.intervals(best))
    rmse = float(np.sqrt(np.nanmean((observed - prediction.demand) ** 2)))
    baseline_rmse = float(np.sqrt(np.nanmean((observed - usual) ** 2)))
    count = len(likelihood.observed)
    warnings = _checks.doubts(
        signal,
        capacity=intervals["C"],
        used=float(np.ptp(prediction.soc)),
        error_ratio=rmse / baseline_rmse,
        freedom=len(best) / count,
        settled=settled,
    )
    return NonlinearFit(
        function=function,
        parameters=parameters,
        intervals=intervals,
        prediction=prediction,
        baseline=usual,
        rmse=rmse,
        baseline_rmse=baseline_rmse,
        log_likelihood=-likelihood.cost(best) * count,
        warnings=warnings,
        notes=tuple(notes),
        fitted_baseline=fitted_baseline,
    )


def _demand_range(observed: Array, baseline: Array, notes: list[str]) -> tuple[float, float]:
    low, high = np.nanquantile(observed, [0.01, 0.99])
    near_unit = low >= -0.25 and high <= 1.25
    if near_unit and baseline.min() >= 0 and baseline.max() <= 1 and baseline.mean() >= 0.1:
        least, most = 0.0, 1.0
    else:
        least = float(min(0, np.nanmin(observed), baseline.min()))
        most = float(max(np.nanmax(observed), baseline.max()))
    notes.append(f"The demand is taken to range from {least:g} to {most:g}.")
    return least, most


def _price_range(prices: Array, notes: list[str]) -> tuple[float, float]:
    least, most = float(prices.min()), float(prices.max())
    if least >= 0 and most <= 1 and most - least >= 0.25:
        least, most = 0.0, 1.0
    notes.append(f"The price is taken to range from {least:g} to {most:g}.")
    return least, most


def _likelihood(
    blank: NonlinearFunction, given: Record, knots: Array, free: list[str]
) -> Likelihood:
    """Scale the record by the ranges of `blank`, which also has the values that are not `free`."""
    least_price, most_price = blank.price_range
    least, most = blank.demand_range
    record = Record(
        price=(given.price - least_price) / (most_price - least_price),
        demand=(given.demand - least) / (most - least),
        baseline=blank._scaled(given.baseline),
        hours=given.hours,
    )
    fixed = {"tau": blank.delay, "kappa": blank.lag, "gamma": 1.0, "indifference": 0.0}
    ahead = blank.anticipation
    if ahead:
        fixed["gamma"] = ahead.decay
        fixed["indifference"] = ahead.indifference / (most_price - least_price)
    horizon = ahead.horizon if ahead else None
    return Likelihood(record, knots, horizon, _bounds(record, knots, free), fixed)


def _function(blank: NonlinearFunction, p: dict[str, float], knots: Array) -> NonlinearFunction:
    """Return `blank` with the parameters `p`, which have the paper's symbols."""
    ahead = blank.anticipation
    if ahead:
        indifference = p["indifference"] * float(np.ptp(blank.price_range))
        ahead = Anticipation(p["gamma"], ahead.horizon, indifference)
    return replace(
        blank,
        capacity=p["C"],
        flexible_share=p["delta"],
        eagerness=p["k"],
        alpha=series(p, "alpha"),
        beta=series(p, "beta"),
        knots=tuple(knots),
        process_noise=p["sigma_x"],
        measurement_noise=p["sigma_y"],
        delay=p["tau"],
        lag=p["kappa"],
        anticipation=ahead,
    )


def _estimates(
    function: NonlinearFunction, intervals: dict[str, tuple[float, float]]
) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """Return the parameters to report and their intervals, with prices in their own unit."""
    parameters = function.parameters
    if function.anticipation:
        parameters["gamma"] = function.anticipation.decay
        parameters["indifference"] = function.anticipation.indifference
    shown = {name: intervals[name] for name in parameters if name in intervals}
    if "indifference" in shown:
        low, high = shown["indifference"]
        width = float(np.ptp(function.price_range))
        shown["indifference"] = (width * low, width * high)
    return parameters, shown


def _knots(signal: Array) -> Array:
    """Return the quintiles, less those that crowd each other or an end."""
    knots = [0.0]
    for quantile in np.quantile(signal, [0.2, 0.4, 0.6, 0.8]):
        if knots[-1] + 0.01 < quantile < 0.99:
            knots.append(float(quantile))
    return np.array(knots[1:])


def _bounds(record: Record, knots: Array, fitted: list[str]) -> dict[str, tuple[float, float]]:
    longest = max(6.0, 4 * record.hours)
    optional = {"tau": (0.0, longest), "kappa": (0.0, longest), "gamma": (0.3, 1.0)}
    return {
        "C": (record.hours / 20, record.hours * len(record.price)),
        "delta": (0.0, 1.0),
        "k": (0.05, 50.0),
        **dict.fromkeys(("alpha1", "alpha3", "alpha4"), (-1.0, 1.0)),
        **{f"beta{j}": (0.0, 1.0) for j in range(1, len(knots) + 4)},
        "sigma_x": (0.0, 2.0),
        "sigma_y": (1e-4, 2.0),
        "soc": (0.0, 1.0),
        **{name: optional[name] for name in fitted},
        # With more indifference than this the ends of g would never be seen, and C would be left
        # undetermined.
        **({"indifference": (0.0, float(record.price.std()))} if "gamma" in fitted else {}),
    }


def _starts(likelihood: Likelihood, count: int, seed: int) -> list[Array]:
    """Return the best of many random points, each with the noise that its own errors suggest."""
    rng = np.random.default_rng(seed)
    record = likelihood.record
    betas = [name for name in likelihood.bounds if name.startswith("beta")]
    same_for_all = dict.fromkeys(betas, 1 / len(betas))
    same_for_all |= {"alpha1": 0.0, "alpha3": 0.0, "soc": 0.5, "sigma_x": 0.05, "sigma_y": 0.1}
    same_for_all["gamma"] = likelihood.fixed["gamma"]

    points = []
    for _ in range(12 * count):
        values = same_for_all | {
            "C": np.exp(rng.uniform(np.log(0.3), np.log(30))),
            "k": np.exp(rng.uniform(0, 2)),
            "delta": rng.uniform(0.2, 1),
            "alpha4": rng.uniform(0, 0.8),
            "tau": rng.uniform(0, max(3, 2 * record.hours)),
            "kappa": rng.uniform(0.1, 2),
            "indifference": rng.uniform(0.1, 1) * record.price.std(),
        }
        error = likelihood.observed - likelihood.moments(likelihood.pack(values))[0]
        values["sigma_y"] = max(1e-3, float(np.sqrt(np.mean(error**2))))
        point = np.clip(likelihood.pack(values), likelihood.lower, likelihood.upper)
        points.append((values["sigma_y"], point))
    points.sort(key=lambda pair: pair[0])
    return [point for _, point in points[:count]]
