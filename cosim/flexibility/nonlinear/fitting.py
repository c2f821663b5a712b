"""Estimating the nonlinear flexibility function from measurements."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import row_dates, shared_step
from cosim.errors import InputError
from cosim.flexibility._demand import require_rate
from cosim.flexibility.nonlinear.baseline import Baseline, estimate_baseline
from cosim.flexibility.nonlinear.dynamics import Array
from cosim.flexibility.nonlinear.function import NonlinearFunction, Prediction
from cosim.flexibility.nonlinear.likelihood import Likelihood, Record, series
from cosim.flexibility.nonlinear.signals import Anticipation, estimate_anticipation

_LEAST_OBSERVATIONS = 48
_REMEDY = "Record a period with a livelier price, such as excitation_signal() gives."


@dataclass(frozen=True)
class NonlinearFit:
    """A fitted function, and how far to trust it.

    Attributes:
        parameters: the estimates under the paper's symbols, with times in hours.
        intervals: a 95 % confidence interval for each parameter that was estimated.
        prediction: the simulation of the fitted period.
        baseline: the baseline that was used, for each step.
        rmse, baseline_rmse: the errors of the function and of the baseline alone, on the fitted
            period.
        warnings: reasons to doubt the result, such as that the price did not vary enough.
        notes: what was assumed, as where an argument was left out.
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


def fit_nonlinear(
    price: ArrayLike,
    demand: ArrayLike,
    baseline: ArrayLike | Baseline | None = None,
    step_hours: float | None = None,
    *,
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
        price, demand: the mean over each step, evenly spaced. Either may have gaps (NaN).
        baseline: the demand at a constant price: an array, a constant or a `Baseline`. The default
            is the mean demand, by hour of the day if `demand` is a Series indexed by local time.
        step_hours: the length of a step. The default is that of the demand's index, or else 1.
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

    Raises:
        InputError: the data cannot be fitted, as when the price is constant.
    """
    notes: list[str] = []
    hours = shared_step({"demand": demand, "price": price, "baseline": baseline}, step_hours)
    require_rate(demand, demand_unit, hours)
    prices, observed = _measurements(price, demand, notes)
    profile, usual = _baseline(baseline, demand, observed, notes)
    if demand_range is None:
        demand_range = _demand_range(observed, usual)
        notes.append(
            f"The demand is taken to range from {demand_range[0]:g} to {demand_range[1]:g}."
        )
    if price_range is None:
        scaled_already = prices.min() >= 0 and prices.max() <= 1 and np.ptp(prices) >= 0.25
        price_range = (0.0, 1.0) if scaled_already else (float(prices.min()), float(prices.max()))
        notes.append(f"The price is taken to range from {price_range[0]:g} to {price_range[1]:g}.")
    if starts < 1:
        raise InputError("`starts` must be at least 1.")
    given = {
        name: 0.0 if value == "fit" else value for name, value in (("delay", delay), ("lag", lag))
    }
    frame = {"demand_range": demand_range, "price_range": price_range}
    frame |= {"demand_unit": demand_unit, "price_unit": price_unit, "baseline": profile}  # type: ignore[dict-item]
    blank = NonlinearFunction(**frame, **given)  # type: ignore[arg-type]
    width, price_width = float(np.ptp(demand_range)), float(np.ptp(price_range))
    scaled_price, scaled_demand = (
        (prices - price_range[0]) / price_width,
        (observed - demand_range[0]) / width,
    )
    record = Record(scaled_price, scaled_demand, blank._scaled(usual), hours)

    if anticipation == "fit":
        ahead: Anticipation | None = estimate_anticipation(prices, observed - usual, hours)
    else:
        ahead = anticipation
    signal = ahead(prices, hours) if ahead else blank.signal(prices)
    fitted = [
        name
        for name, how in (("tau", delay), ("kappa", lag), ("gamma", anticipation))
        if how == "fit"
    ]
    fixed = {"tau": blank.delay, "kappa": blank.lag, "gamma": ahead.decay if ahead else 1.0}
    fixed["indifference"] = ahead.indifference / price_width if ahead else 0.0
    knots = _knots(signal)
    likelihood = Likelihood(
        record, knots, ahead.horizon if ahead else None, _bounds(record, knots, fitted), fixed
    )

    rough = [likelihood.minimise(start, 25)[0] for start in _starts(likelihood, starts, seed)]
    best, settled = likelihood.minimise(min(rough, key=likelihood.cost), 300)
    if (straight := likelihood.straightened(best)) is not None:
        best = straight
        notes.append(
            "The data shows no bends in f, so alpha3 and alpha4 are zero. The intervals allow for"
            " bends."
        )
    p, intervals = likelihood.unpack(best), likelihood.intervals(best)
    function = NonlinearFunction(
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
        anticipation=(
            Anticipation(p["gamma"], ahead.horizon, p["indifference"] * price_width)
            if ahead
            else None
        ),
        **frame,  # type: ignore[arg-type]
    )
    parameters = function.parameters
    if function.anticipation:
        parameters |= {
            "gamma": function.anticipation.decay,
            "indifference": function.anticipation.indifference,
        }
    if "indifference" in intervals:
        intervals["indifference"] = tuple(price_width * end for end in intervals["indifference"])  # type: ignore[assignment]
    prediction = function.predict(prices, usual, hours, soc=p["soc"])
    rmse, baseline_rmse = (
        float(np.sqrt(np.nanmean((observed - guess) ** 2))) for guess in (prediction.demand, usual)
    )
    if hours > function.capacity / 10:
        notes.append(
            "Each demand is taken as the mean over its step. The step is long against C, so"
            " readings of an instant would make C and k too large."
        )
    freedom = len(best) / len(likelihood.observed)
    return NonlinearFit(
        function,
        parameters,
        {name: intervals[name] for name in parameters if name in intervals},
        prediction,
        usual,
        rmse,
        baseline_rmse,
        -likelihood.cost(best) * len(likelihood.observed),
        _doubts(
            signal,
            intervals["C"],
            float(np.ptp(prediction.soc)),
            rmse / baseline_rmse,
            freedom,
            settled,
        ),
        tuple(notes),
    )


def _measurements(price: ArrayLike, demand: ArrayLike, notes: list[str]) -> tuple[Array, Array]:
    prices, observed = np.array(price, dtype=float), np.array(demand, dtype=float)
    if prices.ndim != 1 or prices.shape != observed.shape:
        raise InputError(
            f"the price has shape {prices.shape} and the demand {observed.shape}. Give one value a"
            " step."
        )
    if np.isinf(prices).any() or np.isinf(observed).any():
        raise InputError(
            "the price or the demand is infinite somewhere. Mark a missing value with NaN."
        )
    if (gaps := np.isnan(prices)).any():
        notes.append(
            f"{gaps.sum()} missing prices were held at the one before, and their demand was left"
            " out."
        )
        prices, observed = (
            pd.Series(prices).ffill().bfill().to_numpy(),
            np.where(gaps, np.nan, observed),
        )
    known = np.isfinite(observed)
    if known.sum() < _LEAST_OBSERVATIONS:
        raise InputError(
            f"there are {known.sum()} observations. The fit needs {_LEAST_OBSERVATIONS}, and likes"
            " weeks."
        )
    if prices[known].std() <= 0.005 * abs(prices[known].mean()):
        span = f"{prices[known].min():g} to {prices[known].max():g}"
        raise InputError(
            f"the price did not vary enough ({span}) to show how demand answers to it. {_REMEDY}"
        )
    return prices, observed


def _baseline(
    baseline: ArrayLike | Baseline | None, demand: ArrayLike, observed: Array, notes: list[str]
) -> tuple[Baseline | None, Array]:
    times = row_dates(demand)
    if baseline is None:
        daily = times is not None and times[np.isfinite(observed)].hour.nunique() == 24
        baseline = estimate_baseline(pd.Series(observed, times)) if daily else np.nanmean(observed)
        how = (
            " by hour of the day, which hides any answer to a daily pattern in the price"
            if daily
            else ""
        )
        notes.append(f"The baseline is the mean demand{how}.")
    if isinstance(baseline, Baseline):
        if times is None:
            raise InputError(
                "a `Baseline` needs a demand that is a pandas Series indexed by local time."
            )
        profile, usual = baseline, baseline(times).to_numpy(float)
    else:
        profile, usual = None, np.array(baseline, dtype=float)
    if usual.shape not in ((), observed.shape) or not np.isfinite(usual).any():
        raise InputError(f"give one baseline value, or one for each of the {len(observed)} steps.")
    if (gaps := np.isnan(usual)).any():
        notes.append(f"{gaps.sum()} missing baseline values were interpolated.")
        usual = pd.Series(usual).interpolate(limit_direction="both").to_numpy()
    if np.nanmax(abs(observed - usual)) <= 1e-12 * np.nanmax(abs(observed)):
        raise InputError(
            "the demand never leaves its baseline, so there is no flexibility to fit. Check the"
            " columns."
        )
    return profile, np.full(len(observed), usual)


def _demand_range(observed: Array, baseline: Array) -> tuple[float, float]:
    low, high = np.nanquantile(observed, [0.01, 0.99])
    if (
        low >= -0.25
        and high <= 1.25
        and baseline.min() >= 0
        and baseline.max() <= 1
        and baseline.mean() >= 0.1
    ):
        return 0.0, 1.0
    return float(min(0, np.nanmin(observed), baseline.min())), float(
        max(np.nanmax(observed), baseline.max())
    )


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
    rng, hours, points = np.random.default_rng(seed), likelihood.record.hours, []
    for _ in range(12 * count):
        values = {
            name: 1 / (len(likelihood.knots) + 3)
            for name in likelihood.bounds
            if name.startswith("beta")
        }
        values |= {
            "C": np.exp(rng.uniform(np.log(0.3), np.log(30))),
            "k": np.exp(rng.uniform(0, 2)),
        }
        values |= {
            "delta": rng.uniform(0.2, 1),
            "alpha1": 0.0,
            "alpha3": 0.0,
            "alpha4": rng.uniform(0, 0.8),
        }
        values |= {
            "tau": rng.uniform(0, max(3, 2 * hours)),
            "kappa": rng.uniform(0.1, 2),
            "soc": 0.5,
        }
        values |= {
            "gamma": likelihood.fixed["gamma"],
            "indifference": rng.uniform(0.1, 1) * likelihood.record.price.std(),
        }
        values |= {"sigma_x": 0.05, "sigma_y": 0.1}
        error = likelihood.observed - likelihood.moments(likelihood.pack(values))[0]
        values["sigma_y"] = max(1e-3, float(np.sqrt(np.mean(error**2))))
        points.append(
            (
                values["sigma_y"],
                np.clip(likelihood.pack(values), likelihood.lower, likelihood.upper),
            )
        )
    return [point for _, point in sorted(points, key=lambda pair: pair[0])[:count]]


def _doubts(
    signal: Array,
    capacity: tuple[float, float],
    used: float,
    error_ratio: float,
    freedom: float,
    settled: bool,
) -> tuple[str, ...]:
    """Return the warnings.

    `used` is the share of the store that the data moved. `freedom` is the number of parameters per
    observation, which is the share of pure noise that a fit would explain.
    """
    doubts = []
    dear = signal > (signal.min() + signal.max()) / 2
    swings = max(np.count_nonzero(np.diff(side)) for side in (dear, signal > np.median(signal)))
    if swings < 6:
        doubts.append(
            f"The price did not vary enough: it went between low and high only {swings} times."
            f" {_REMEDY}"
        )
    elif np.ptp(signal) < 0.25:
        doubts.append(
            f"The price did not vary enough: it covered {np.ptp(signal):.0%} of its range."
            f" {_REMEDY}"
        )
    elif 1 - error_ratio**2 < 0.05 + 2 * freedom:
        doubts.append(
            f"The function explains only {max(0, 1 - error_ratio**2):.0%} of the demand's variance"
            " around the baseline. Either the price did not vary enough, or the demand does not"
            f" answer to it. {_REMEDY}"
        )
    elif capacity[1] > 5 * capacity[0]:
        doubts.append(
            "The price did not vary enough, or for long enough, to tell the capacity: it may be"
            f" anything from {capacity[0]:.2g} to {capacity[1]:.3g} hours. {_REMEDY}"
        )
    elif used < 0.3:
        doubts.append(
            f"The price did not vary enough, or for long enough, to move more than {used:.0%} of"
            f" the store. The rest of the capacity is extrapolated. {_REMEDY}"
        )
    if not settled:
        doubts.append("The search had not come to rest. Try more `starts`, or another `seed`.")
    return tuple(doubts)
