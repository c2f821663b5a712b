"""Estimating a linear flexibility function from measured price and demand."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from cosim.axis import row_dates, shared_step
from cosim.errors import InputError
from cosim.flexibility._demand import require_rate
from cosim.flexibility._noise import whiten, whitening_filter
from cosim.flexibility.linear._prior import posterior
from cosim.flexibility.linear.function import LinearFunction

Array = NDArray[np.float64]

MAX_STEPS = 400
MAX_CELLS = 50_000_000
WEEKENDS_FROM = 3 * 168
"""The hours of data from which weekends get a profile of their own."""
_EXCITE = "Record a period in which the price changes at irregular times."


@dataclass(frozen=True, eq=False)
class LinearFit:
    """An estimated function, and how well it explains the data.

    Attributes:
        baseline: the demand that the fit expects at the function's reference price, in each row.
        fitted: the demand that it expects at the actual price. NaN where a price or regressor is
            lacking.
        coefficients: by name, the change in demand per unit of each outside regressor, and its
            standard error.
        rmse, baseline_rmse: the errors of `fitted` and of `baseline` alone, over the `observations`
            rows used.
        warnings: what to know before trusting the function.
    """

    function: LinearFunction
    baseline: Array
    fitted: Array
    coefficients: Mapping[str, tuple[float, float]]
    rmse: float
    baseline_rmse: float
    observations: int
    warnings: tuple[str, ...]


def fit_linear(
    price: ArrayLike,
    demand: ArrayLike,
    baseline: ArrayLike | None = None,
    step_hours: float | None = None,
    *,
    regressors: Mapping[str, ArrayLike] | None = None,
    profile: ArrayLike | None = None,
    memory: float | None = None,
    anticipation: float = 0.0,
    lasting: bool = True,
    demand_unit: str | None = None,
    price_unit: str | None = None,
) -> LinearFit:
    """Regress demand on past prices, with a prior that the response dies away and with
    autoregressive noise.

    Rows are evenly spaced, and NaN marks a gap. The price must not itself react to this demand.

    Args:
        baseline: the demand without a response to price, if it is known. A constant offset from it
            is fitted.
        step_hours: the length of a step. The default is that of the demand's index, or else 1.
        regressors: by name, other causes of demand, such as the outdoor temperature.
        profile: a label for each row; rows with the same label share a level of demand. With a
            `baseline` the default is one label for all. Otherwise it is the time of day: that of
            the demand's index, with weekends apart if there are three weeks, or else counted from
            the first row.
        memory: the hours for which a price affects demand. Default: 48, or less for few rows or
            short steps.
        anticipation: the hours for which demand reacts before a price, because it knows of it.
        lasting: whether a lasting rise in price may change demand for good. False holds the end of
            the response at zero, which suits stores, whose energy is only moved in time.
        demand_unit, price_unit: kept with the function, so that components can convert.

    Raises:
        InputError: the price did not vary enough, or there are too few rows.
    """
    causes = dict(regressors if regressors is not None else {})
    named = {"demand": demand, "price": price, "baseline": baseline, "profile": profile}
    step_hours = shared_step(
        named | {f"regressor '{name}'": values for name, values in causes.items()}, step_hours
    )
    require_rate(demand, demand_unit, step_hours)
    prices = np.asarray(price, float)
    outside = {name: _column(name, values, prices) for name, values in causes.items()}
    known = _column("baseline", 0.0 if baseline is None else baseline, prices)
    change = _column("demand", demand, prices) - known
    lead, size = _lengths(np.isfinite(change).sum(), step_hours, memory, anticipation)
    if profile is None:
        profile = (
            _time_of_day(demand, len(prices), step_hours)
            if baseline is None
            else np.zeros(len(prices))
        )
    labels = np.unique(np.asarray(profile), return_inverse=True)[1]
    if labels.shape != prices.shape or labels.max() >= 1000:
        raise InputError(
            "profile must have one label for each row, and at most 1000 different ones."
        )
    if len(prices) * (size + labels.max() + len(outside)) > MAX_CELLS:
        raise InputError(
            f"{len(prices):,} rows are too many for a response of {size} steps. Use a longer step."
        )
    others = np.column_stack(
        [*outside.values(), labels[:, None] == np.arange(labels.max() + 1)]
    ).astype(float)

    warnings: list[str] = []
    reference = _require_variation(prices)
    lagged = _lagged(prices - reference, size, lead, warnings)
    table = np.column_stack([others, lagged, change])
    seen = np.isfinite(table).all(axis=1)
    if seen.sum() < (needed := 2 * size + others.shape[1] + 10):
        raise InputError(
            f"only {seen.sum()} rows have a demand and the {size} prices that act on it, and"
            f" {needed} are needed. Record a longer period, or shorten the memory."
        )
    _require_excitation(table[seen], list(outside), size)

    taps = np.ones(1)
    for _ in range(2):
        residuals = change - table[:, :-1] @ _least_squares(whiten(table, seen, taps))
        taps = whitening_filter(residuals, min(round(26 / step_hours), 104))
    count = int(seen.sum()) - len(taps) + 1
    impulse, root, levels, errors = _regress(whiten(table, seen, taps), size, lead, count, lasting)

    error = np.linalg.norm(np.cumsum(root, axis=0), axis=1)
    function = LinearFunction(
        np.cumsum(impulse),
        step_hours,
        lead=lead,
        reference_price=reference,
        standard_error=error,
        price_unit=price_unit,
        demand_unit=demand_unit,
    )
    expected = np.where(np.isin(labels, labels[seen]), others @ levels, np.nan)
    fitted = expected + lagged @ impulse
    misfit, spread = np.mean((change - fitted)[seen] ** 2), np.mean((change - expected)[seen] ** 2)
    return LinearFit(
        function,
        known + expected,
        known + fitted,
        {name: (float(levels[i]), float(errors[i])) for i, name in enumerate(outside)},
        float(np.sqrt(misfit)),
        float(np.sqrt(spread)),
        int(seen.sum()),
        (*warnings, *_doubts(function, root), *_negative_demand(known + fitted, known + change)),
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
    if (times := row_dates(demand)) is None:
        return np.asarray(np.round(np.arange(rows) * hours * 3600) % 86400 // 900)
    weekend = (times.day_of_week >= 5) & (rows * hours >= WEEKENDS_FROM)
    return np.asarray(times.hour * 4 + times.minute // 15 + 96 * weekend)


def _lengths(rows: int, hours: float, memory: float | None, anticipation: float) -> tuple[int, int]:
    """Return the number of steps before the price change, and in all."""
    if not 0 <= anticipation < np.inf or not (memory is None or 0 < memory < np.inf):
        raise InputError("memory must be above 0, and anticipation at least 0.")
    lead = int(np.ceil(anticipation / hours - 1e-9))
    after = min(max(48 / hours, 8), 192, max(rows // 6, 2)) if memory is None else memory / hours
    size = lead + int(np.ceil(after - 1e-9))
    if size > MAX_STEPS:
        raise InputError(
            f"the response would have {size} steps, over {MAX_STEPS}. Shorten it, or use a longer"
            " step."
        )
    return lead, size


def _require_variation(prices: Array) -> float:
    """Return the mean price."""
    given = prices[np.isfinite(prices)]
    if not given.size:
        raise InputError("the price has no values.")
    if given.std() <= 1e-4 * abs(given.mean()):
        raise InputError(
            f"the price did not vary enough: it stays at {given.mean():.4g}. {_EXCITE}"
        )
    return float(given.mean())


def _lagged(prices: Array, size: int, lead: int, warnings: list[str]) -> Array:
    """Return, for each row, the prices that act on it, latest first."""

    def windows(values: Array) -> Array:
        return sliding_window_view(
            np.pad(values, (size - 1 - lead, lead), constant_values=np.nan), size
        )[:, ::-1]

    given = np.isfinite(prices)
    if given.all() or np.isfinite(windows(prices)).all(axis=1).sum() >= (given.sum() - size) / 2:
        return windows(prices)
    warnings.append(
        f"{(~given).sum()} prices are missing, too scattered to leave out every row that they act"
        " on. They were interpolated, which blurs the response more than its band shows."
    )
    rows = np.arange(len(prices))
    filled = windows(np.interp(rows, rows[given], prices[given], np.nan, np.nan))
    return np.where(given[:, None], filled, np.nan)


def _triangle(table: Array) -> Array:
    """Return a small table on which least squares gives the same as on this one."""
    return np.asarray(np.linalg.qr(table, "r"))


def _without(others: Array, columns: Array) -> tuple[Array, Array, Array]:
    """Return what `others` leave of the columns, their coefficients, and the pseudo-inverse that
    gave those.
    """
    scale = np.linalg.norm(others, axis=0)
    scale[scale == 0] = 1
    inverse = np.linalg.pinv(others / scale, 1e-9) / scale[:, None]
    coefficients = inverse @ columns
    return columns - others @ coefficients, coefficients, inverse


def _require_excitation(table: Array, names: list[str], size: int) -> None:
    triangle = _triangle(table[:, :-1])
    others, lagged = triangle[:, :-size], triangle[:, -size:]
    for i, name in enumerate(names):
        rest = _without(np.delete(others, i, axis=1), others[:, i])[0]
        if np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(others[:, i]):
            raise InputError(
                f"the regressor '{name}' is constant, or repeats the daily profile or another."
                " Drop it."
            )
    singular = np.linalg.svd(_without(others, lagged)[0], compute_uv=False)
    if (told := int((singular > 1e-3 * np.linalg.norm(lagged, 2)).sum())) < 0.75 * size:
        raise InputError(
            "the price did not vary enough: apart from the daily profile and the regressors, it"
            f" can tell only {told} of the {size} values of the response apart. {_EXCITE} A known"
            " baseline, a shorter memory or a longer step may also help."
        )


def _least_squares(table: Array) -> Array:
    triangle = _triangle(table)
    return _without(triangle[:, :-1], triangle[:, -1])[1]


def _regress(
    table: Array, size: int, lead: int, count: int, lasting: bool
) -> tuple[Array, Array, Array, Array]:
    """Return the impulse response and a root of its covariance, then the other coefficients and
    their errors.
    """
    whole, width = _triangle(table), table.shape[1] - size - 1
    rest, shares, inverse = _without(whole[:, :width], whole[:, width:])
    triangle, count = _triangle(rest), max(count - width, size + 1)
    misfit = max(triangle[-1, -1] ** 2, 1e-20 * whole[:, -1] @ whole[:, -1], 1e-200)
    impulse, root = posterior(
        triangle[:-1, :-1], triangle[:-1, -1], float(misfit), count, lead, lasting
    )
    variance = misfit / (count - size) * (inverse**2).sum(axis=1) + (
        (shares[:, :-1] @ root) ** 2
    ).sum(axis=1)
    return impulse, root, shares[:, -1] - shares[:, :-1] @ impulse, np.sqrt(variance)


def _doubts(function: LinearFunction, root: Array) -> list[str]:
    response, error = function.step_response, np.asarray(function.standard_error)
    if not (clear := np.abs(response) > 3 * error + 1e-9 * error.max()).any():
        return [
            "No response stands out from the noise: either the price did not vary enough, or"
            f" demand does not answer to it. {_EXCITE}"
        ]
    warnings, tail = [], max(1, len(response) // 8)
    late, late_error = (
        function.impulse_response[-tail:].sum(),
        np.linalg.norm(root[-tail:].sum(axis=0)),
    )
    if abs(late) > max(3 * late_error, 0.05 * np.abs(response).max()):
        warnings.append(
            f"The response is still changing after {function.times[-1]:g} h. Fit with a longer"
            " memory."
        )
    elif clear[-1] and abs(response[-1]) > 0.1 * np.abs(response).max():
        warnings.append(
            f"Demand never recovers: {function.times[-1]:g} h after a rise in price, it still"
            f" differs by {abs(response[-1]) / np.abs(response).max():.0%} of its largest change."
            " So the duration and the energies depend on the memory. If energy can only be moved"
            " in time, fit with lasting=False."
        )
    first = function.lead + np.argmax(clear[function.lead :])
    if clear[first] and response[first] > 0:
        warnings.append(
            "Demand rises with the price. Something that drives both may be missing from the"
            " regressors, or the price may react to this demand."
        )
    return warnings


def _negative_demand(fitted: Array, measured: Array) -> list[str]:
    """Warn if the function has a consumer feed power in, although it was never seen to."""
    predicted = fitted[np.isfinite(fitted)]
    share = np.mean(predicted < -1e-6 * np.abs(predicted).max())
    if share == 0 or np.mean(measured[np.isfinite(measured)] < 0) > share / 2:
        return []
    return [
        f"The function predicts negative demand in {100 * share:.2g} % of the steps, since a linear"
        " one knows no limits. It overstates what can be shed. A nonlinear fit keeps demand within"
        " its range."
    ]
