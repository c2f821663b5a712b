"""Estimating a linear flexibility function from measured price and demand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import row_dates, shared_step
from cosim.errors import InputError
from cosim.flexibility._demand import require_rate, usual_price
from cosim.flexibility._noise import complete_rows, whiten, whitening_filter
from cosim.flexibility._shrinkage import positions
from cosim.flexibility.baseline import BaselineModel, FittedBaseline
from cosim.flexibility.baseline.terms import quarter_of_day
from cosim.flexibility.linear import _checks
from cosim.flexibility.linear._form import Choice, Form, Record, choose_form
from cosim.flexibility.linear._regression import Array, Estimate, least_squares, regress
from cosim.flexibility.linear.function import LinearFunction

MAX_STEPS = 400
MAX_CELLS = 50_000_000
WEEKENDS_FROM = 3 * 168
"""The hours of data from which weekends get a profile of their own."""
_PROFILE = "profile"


@dataclass(frozen=True, eq=False)
class LinearFit:
    """An estimated function, and how well it explains the data.

    Attributes:
        function: the estimate, with its standard errors.
        baseline: the demand that the fit expects at the function's reference price, in each row.
        fitted: the demand that it expects at the actual price. NaN where a price or regressor is
            lacking. `function.demand(price, baseline)` also gives the first and last rows.
        coefficients: by name, the mean change in demand per unit of a lasting change in each
            regressor, and its standard error.
        rmse, baseline_rmse: the errors of `fitted` and of `baseline` alone, over the `observations`
            rows used, in the demand's unit.
        warnings: what to know before trusting the function.
        fitted_baseline: if a `BaselineModel` was given, its fit, which predicts other times.
        beyond_profile: whether that model explains decisively more than a daily profile and a
            straight line for each regressor.
    """

    function: LinearFunction
    baseline: Array
    fitted: Array
    coefficients: Mapping[str, tuple[float, float]]
    rmse: float
    baseline_rmse: float
    observations: int
    warnings: tuple[str, ...]
    fitted_baseline: FittedBaseline | None = None
    beyond_profile: bool = False


def fit_linear(
    price: ArrayLike,
    demand: ArrayLike,
    baseline: ArrayLike | BaselineModel | None = None,
    step_hours: float | None = None,
    *,
    regressors: Mapping[str, ArrayLike] | None = None,
    profile: ArrayLike | None = None,
    memory: float | None = None,
    anticipation: float | Literal["fit"] = 0.0,
    lasting: bool = True,
    asymmetric: Choice = False,
    proportional: Choice = False,
    by_hour: Choice = False,
    demand_unit: str | None = None,
    price_unit: str | None = None,
) -> LinearFit:
    """Regress demand on past prices and on its baseline together (Junker et al. 2018).

    A prior says that the response dies away, and the noise is autoregressive. Rows are evenly
    spaced, and NaN marks a gap. To hold a period out, set its demand to NaN: it is still predicted.
    The price must not itself react to this demand.

    Args:
        price: in any unit. It may also be a flag that is 1 during events.
        demand: a rate such as kW, as the mean over each step.
        baseline: a `BaselineModel` to fit. Or the demand without a response to price, if it is
            known; a constant offset from it is fitted. The default is a profile by time of day.
        step_hours: the length of a step. The default is that of the demand's index, or else 1.
        regressors: by name, other causes of demand, such as the outdoor temperature. Without a
            `BaselineModel`, each acts in a straight line.
        profile: a label for each row; rows with the same label share a level of demand. With a
            `baseline` the default is one label for all. Otherwise it is the time of day: that of
            the demand's index, with weekends apart if there are three weeks, or else counted from
            the first row.
        memory: the hours for which a price affects demand. Default: 48, or less for few rows or
            short steps.
        anticipation: the hours for which demand reacts before a price, because it knows of it.
            "fit" finds them, up to 12.
        lasting: whether a lasting rise in price may change demand for good. False holds the end of
            the response at zero, which suits stores, whose energy is only moved in time.
        asymmetric: give prices below the reference a response of their own.
        proportional: let the response grow with the baseline.
        by_hour: let its size vary with the time of day. Each of these three may be "fit", which
            takes it only if the data speaks decisively for it.
        demand_unit, price_unit: kept with the function, so that components can convert.

    Returns:
        The fit. Its reference price is the mean price. With a `BaselineModel`, a "fit" or one of
        the three options it is the usual price, if one price holds for half of the time.

    Raises:
        InputError: the price did not vary enough, or there are too few rows.

    Example:
        fit = fit_linear(event, power, BaselineModel(), regressors={"outdoor": outdoor},
                         anticipation="fit", proportional="fit")
    """
    model = baseline if isinstance(baseline, BaselineModel) else None
    given = None if isinstance(baseline, BaselineModel) else baseline
    causes = dict(regressors if regressors is not None else {})
    named = {"demand": demand, "price": price, "baseline": given, "profile": profile}
    named |= {f"regressor '{name}'": values for name, values in causes.items()}
    step_hours = shared_step(named, step_hours)
    require_rate(demand, demand_unit, step_hours)
    choices = {"asymmetric": asymmetric, "proportional": proportional, "by_hour": by_hour}
    for name, choice in choices.items():
        if choice not in (True, False, "fit"):
            raise InputError(f'`{name}` is True, False or "fit", not {choice!r}.')
    if model and profile is not None:
        raise InputError("a `BaselineModel` has its own profile. Remove `profile`.")
    plain = not (model or anticipation == "fit" or any(choices.values()))

    prices = np.asarray(price, float)
    outside = {name: _column(name, values, prices) for name, values in causes.items()}
    known = _column("baseline", 0.0 if given is None else given, prices)
    change = _column("demand", demand, prices) - known
    hours_ahead = 0.0 if anticipation == "fit" else anticipation
    lead, after = _lengths(np.isfinite(change).sum(), step_hours, memory, hours_ahead)
    if profile is None and given is None:
        profile = _time_of_day(demand, len(prices), step_hours)
    levels = _levels(profile, prices, lead + after + len(outside))

    _checks.require_variation(prices)
    usual = None if plain else usual_price(prices)
    reference = float(prices[np.isfinite(prices)].mean()) if usual is None else usual
    times = row_dates(demand)
    record = Record(
        price=prices - reference,
        change=change,
        known=known,
        groups={_PROFILE: np.column_stack([*outside.values(), levels]).astype(float)},
        free={_PROFILE},
        hour=None if times is None else np.asarray(times.hour),
        step_hours=step_hours,
        after=after,
    )
    table = np.column_stack([record.others, *record.sides(lead, False), change])
    seen = complete_rows(table)
    _checks.require_excitation(table[seen], list(outside), lead + after)

    frame: dict[str, Any] = {"step_hours": step_hours, "reference_price": reference}
    frame |= {"price_unit": price_unit, "demand_unit": demand_unit}
    slopes = dict(zip(outside, np.eye(record.others.shape[1]), strict=False))
    unseen_level = ~(levels @ levels[seen].any(axis=0))
    if plain:
        estimate = _plain_estimate(record, table, lead, lasting)
        return _result(record, estimate, [{"lead": lead, **frame}], slopes, unseen_level)

    design = model.design(demand, causes, step_hours) if model else None
    if design:
        record = replace(record, groups=design.groups, free=design.free)
        slopes = design.slopes()
        unseen_level[:] = False
    form = choose_form(
        record,
        "fit" if anticipation == "fit" else lead,
        plain_groups=design.plain_groups if design else {_PROFILE},
        **choices,
    )
    estimate = _formed_estimate(record, form, lasting)
    frame |= {"lead": form.lead, "reference_baseline": form.reference_baseline}
    sides = [{"hourly_gain": gain, **frame} for gain in form.gains]
    return replace(
        _result(record, estimate, sides, slopes, unseen_level),
        fitted_baseline=design.fitted(estimate.levels) if design else None,
        beyond_profile=form.beyond_profile,
    )


def _column(name: str, values: ArrayLike, prices: Array) -> Array:
    column = np.asarray(values, float)
    if prices.ndim != 1 or (column.ndim and column.shape != prices.shape):
        raise InputError(
            f"price and {name} must be series of one length, not {prices.shape} and {column.shape}."
        )
    return np.broadcast_to(column, prices.shape)


def _time_of_day(demand: ArrayLike, rows: int, hours: float) -> Array:
    """Number each row's quarter of an hour."""
    times = row_dates(demand)
    if times is None:
        seconds = np.round(np.arange(rows) * hours * 3600)
        return np.asarray(seconds % 86400 // 900)
    weekend = (times.day_of_week >= 5) & (rows * hours >= WEEKENDS_FROM)
    return np.asarray(quarter_of_day(times) + 96 * weekend)


def _levels(profile: ArrayLike | None, prices: Array, more_columns: int) -> NDArray[np.bool_]:
    """Return a column for each label of the profile, which says what rows have it."""
    given = np.zeros(len(prices)) if profile is None else np.asarray(profile)
    labels = np.unique(given, return_inverse=True)[1]
    if labels.shape != prices.shape or labels.max() >= 1000:
        raise InputError(
            "profile must have one label for each row, and at most 1000 different ones."
        )
    if len(prices) * (labels.max() + more_columns) > MAX_CELLS:
        raise InputError(
            f"{len(prices):,} rows are too many for a response of this length. Use a longer step."
        )
    return np.asarray(labels[:, None] == np.arange(labels.max() + 1))


def _lengths(rows: int, hours: float, memory: float | None, anticipation: float) -> tuple[int, int]:
    """Return the number of steps before the price change, and from it on."""
    if not 0 <= anticipation < np.inf or not (memory is None or 0 < memory < np.inf):
        raise InputError("memory must be above 0, and anticipation at least 0.")
    lead = int(np.ceil(anticipation / hours - 1e-9))
    by_default = min(max(48 / hours, 8), 192, max(rows // 6, 2))
    steps = by_default if memory is None else memory / hours
    after = int(np.ceil(steps - 1e-9))
    if lead + after > MAX_STEPS:
        raise InputError(
            f"the response would have {lead + after} steps, over {MAX_STEPS}. Shorten it, or use a"
            " longer step."
        )
    return lead, after


def _plain_estimate(record: Record, table: Array, lead: int, lasting: bool) -> Estimate:
    """Fit one response and a baseline that is not shrunk. The noise may remember a day."""
    seen = complete_rows(table)
    taps = np.ones(1)
    for _ in range(2):
        coefficients = least_squares(whiten(table, seen, taps))
        residuals = record.change - table[:, :-1] @ coefficients
        taps = whitening_filter(residuals, min(round(26 / record.step_hours), 104))
    count = int(seen.sum()) - len(taps) + 1
    penalties = np.zeros(record.others.shape[1])
    return regress(whiten(table, seen, taps), penalties, count, lead + record.after, lead, lasting)


def _formed_estimate(record: Record, form: Form, lasting: bool) -> Estimate:
    """Fit the chosen form, with the noise and the shrinkage that were found in choosing it."""
    others = record.others
    penalties = form.quick.penalties[: others.shape[1]].copy()
    for name in record.free:
        penalties[positions(record.groups)[name]] = 0
    table = np.column_stack([others, *form.columns(record), record.change])
    seen = complete_rows(table)
    count = int(seen.sum()) - len(form.taps) + 1
    size = form.lead + record.after
    return regress(whiten(table, seen, form.taps), penalties, count, size, form.lead, lasting)


def _result(
    record: Record,
    estimate: Estimate,
    sides: list[dict[str, Any]],
    slopes: Mapping[str, Array],
    unknown: NDArray[np.bool_],
) -> LinearFit:
    """Put the fit together.

    Args:
        sides: for each response, the other arguments of its function.
        slopes: for each regressor, how the baseline's columns change with it.
        unknown: the rows whose baseline cannot be told.
    """
    impulses = np.split(estimate.impulse, len(sides))
    roots = np.split(estimate.root, len(sides))
    parts = []
    for impulse, root, keys in zip(impulses, roots, sides, strict=True):
        error = np.linalg.norm(np.cumsum(root, axis=0), axis=1)
        parts.append(LinearFunction(np.cumsum(impulse), standard_error=error, **keys))
    function = replace(parts[0], fall=parts[1]) if len(parts) > 1 else parts[0]

    baseline = record.known + np.where(unknown, np.nan, record.others @ estimate.levels)
    fitted = baseline.copy()
    lagged = record.sides(function.lead, len(parts) > 1)
    for part, prices in zip(parts, lagged, strict=True):
        fitted += part.gain(baseline, record.hour) * (prices @ part.impulse_response)
    measured = record.known + record.change
    seen = np.isfinite(measured - fitted)

    coefficients = {}
    for name, slope in slopes.items():
        spread = float(np.linalg.norm(slope @ estimate.level_root))
        coefficients[name] = (float(slope @ estimate.levels), spread)
    warnings = _checks.price_gaps(record.price, len(function.step_response))
    warnings += _checks.doubts(function, roots[0])
    warnings += _checks.negative_demand(fitted, measured)
    return LinearFit(
        function=function,
        baseline=baseline,
        fitted=fitted,
        coefficients=coefficients,
        rmse=float(np.sqrt(np.mean((measured - fitted)[seen] ** 2))),
        baseline_rmse=float(np.sqrt(np.mean((measured - baseline)[seen] ** 2))),
        observations=int(seen.sum()),
        warnings=tuple(warnings),
    )
