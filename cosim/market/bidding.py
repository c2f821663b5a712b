"""What an aggregator of flexible demand bids for one day."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import row_dates, shared_step
from cosim.errors import InputError
from cosim.market.orders import Order

if TYPE_CHECKING:
    from cosim.flexibility.nonlinear import NonlinearFunction

Array = NDArray[np.float64]

DURATIONS = (4, 8, 12, 16, 20)
"""The lengths in hours of the flexi orders that `choose_bids` weighs."""
RUNGS = 8
"""The number of limit prices that `choose_bids` weighs."""
LEAST_DAYS = 7
_SHARP_DURATIONS = (1, 3, 8, 16, 22)
"""Those that `fit_bids` weighs. Stores crowd into the cheapest hour, and shun the dearest two."""
_RUNG_ANGLES = np.pi * np.arange(1, RUNGS + 1) / (RUNGS + 1)
_RUNG_QUANTILES = (1 - np.cos(_RUNG_ANGLES)) / 2
"""Where the limits lie among the prices: closer together towards the rare ones."""


@dataclass(frozen=True)
class Bids:
    """A day's bids. Each quantity is energy per hour.

    Attributes:
        hourly: what to buy in each hour at any price. A negative quantity is sold.
        flexi: (n, quantity) pairs, each bought in the day's n cheapest hours.
        limited: (limit, quantity) pairs, each bought in every hour whose price is at most the
            limit.
    """

    hourly: tuple[float, ...]
    flexi: tuple[tuple[int, float], ...] = ()
    limited: tuple[tuple[float, float], ...] = ()

    def orders(self, name: str = "bid", floor: float = -1e6, cap: float = 1e6) -> list[Order]:
        """Return the orders, with ids that begin with `name`. "At any price" means from `floor` to
        `cap`.
        """
        last = len(self.hourly) - 1
        orders = [
            Order(f"{name} flexi {j}", "flexi", "buy", 0, cap, size, last_hour=last, duration=hours)
            for j, (hours, size) in enumerate(self.flexi)
            if size > 0
        ]
        for hour, quantity in enumerate(self.hourly):
            label = f"{name} hour {hour}"
            side, limit = ("buy", cap) if quantity >= 0 else ("sell", floor)
            orders.append(Order(label, "hourly", side, hour, limit, abs(quantity)))
            orders += [
                Order(f"{label} limit {number}", "hourly", "buy", hour, min(limit, cap), extra)
                for number, (limit, extra) in enumerate(self.limited)
                if extra > 0
            ]
        return orders


def split_baseline(baseline: ArrayLike, hourly_share: float = 0.6, long_share: float = 0.3) -> Bids:
    """Return the bids of Junker et al. 2020 (3.2), which buy the baseline's energy, partly in cheap
    hours.

    Args:
        baseline: the expected demand in each hour of the day. A day that is a net sale is bid hour
            by hour.
        hourly_share: kappa 1, the share of each hour's baseline to buy in that hour.
        long_share: kappa 2, the share of the day's energy to buy in the cheapest two thirds of the
            day. The rest is bought in the cheapest third.
    """
    shared_step({"baseline": baseline}, 1.0, "the market's step")
    usual = np.asarray(baseline, dtype=float)
    if usual.ndim != 1 or len(usual) < 3 or not np.isfinite(usual).all():
        raise InputError("give the baseline for each hour of the day, without gaps.")
    if not (hourly_share >= 0 and long_share >= 0 and hourly_share + long_share <= 1 + 1e-9):
        raise InputError(
            "`hourly_share` and `long_share` cannot be negative, nor sum to more than 1."
        )
    energy = float(usual.sum())
    if energy <= 0:
        return Bids(tuple(usual.tolist()))
    shares = {
        round(len(usual) * 2 / 3): long_share,
        round(len(usual) / 3): round(1 - hourly_share - long_share, 9),
    }
    flexi = tuple((hours, share * energy / hours) for hours, share in shares.items() if share > 0)
    return Bids(tuple((hourly_share * usual).tolist()), flexi)


def choose_bids(
    function: "NonlinearFunction",
    prices: pd.Series,
    baseline: pd.Series,
    gain: float = 1.0,
    *,
    relative: bool = False,
) -> Bids:
    """Return the bids that would have bought, on earlier days, what the consumers wanted at the
    spot price.

    The function tells what they would have drawn at each earlier day's prices. Non-negative least
    squares then sizes hourly orders, flexi orders of several lengths, and orders with limits around
    the expected price level. The limits make the purchase answer to how far prices spread, at the
    cost of a day's energy that is not fixed: expect more imbalance than from `split_baseline`.

    Args:
        function: how the consumers answer to price.
        prices: hourly, by local time, for at least a week of whole days, in the function's
            `price_unit`.
        baseline: hourly, by local time, for those days and the day to bid for.
        gain: a factor on the departure from the baseline that is aimed at.
        relative: show the function the prices scaled to the middle of its `price_range`, so that
            they may have any level.
    """
    from scipy.optimize import nnls

    day = _days(prices, baseline)
    past = prices.to_numpy(float)
    usual = baseline.to_numpy(float)
    known = slice(len(past))
    coming = slice(len(past), None)
    within = np.clip(usual[known], *function.demand_range)
    seen = _at_level(prices, sum(function.price_range) / 2) if relative else past
    wanted = usual[known] + gain * (function.predict(seen, within).demand - within)
    floor = min(function.demand_range[0], usual.min())

    by_day = pd.Series(past).groupby(day[known])
    is_weekend = pd.Series(baseline.index.day_of_week >= 5)
    weekend = is_weekend.groupby(day).first().to_numpy()
    level = _expected_levels(by_day.median().to_numpy(), weekend)
    surprise = past - level[day[known]]
    margins = np.quantile(surprise, _RUNG_QUANTILES)

    # A column for each order: what a size of 1 would have bought in each earlier hour.
    fixed = np.column_stack([np.eye(24)[baseline.index.hour], usual - floor])
    cheapest = by_day.rank(method="first").to_numpy()[:, None] <= np.array(DURATIONS)
    bought = np.hstack([fixed[known], cheapest, surprise[:, None] <= margins])
    ridge = 1e-4 * np.eye(bought.shape[1])  # the baseline's column can repeat those of the hours
    aim = np.append(wanted - floor, np.zeros(len(ridge)))
    sizes = nnls(np.vstack([bought, ridge]), aim, maxiter=5000)[0]
    hourly, flexi, limited = np.split(sizes, [fixed.shape[1], -RUNGS])
    limits = level[-1] + margins
    return Bids(
        hourly=tuple((floor + fixed[coming] @ hourly).tolist()),
        flexi=tuple(zip(DURATIONS, flexi.tolist(), strict=True)),
        limited=tuple(zip(limits.tolist(), limited.tolist(), strict=True)),
    )


def _at_level(prices: pd.Series, level: float) -> Array:
    """Scale hourly prices so that those of the two days around each have this mean size."""
    own_level = prices.abs().rolling(48, center=True, min_periods=1).mean()
    return np.asarray((prices * level / own_level).fillna(0))


def fit_bids(prices: ArrayLike, demands: ArrayLike, weights: ArrayLike | None = None) -> Bids:
    """Return the bids that come closest to buying each outlook's demand at its prices.

    Least squares sizes an order for each hour, five flexi orders, and eight orders with a limit.
    In the mean over the outlooks, each hour's purchase equals its demand.

    Args:
        prices: a row for each hour of the day, and a column for each way in which it may turn out.
        demands: what the consumers would draw at those prices, in the same shape.
        weights: how much each column counts. By default all count the same.

    Example:
        A pump that runs in the cheaper of two hours is bought with a flexi order:

        fit_bids(prices=[[20, 40], [40, 20]], demands=[[5, 0], [0, 5]])
    """
    from scipy.optimize import nnls

    price = np.asarray(prices, dtype=float)
    demand = np.asarray(demands, dtype=float)
    if price.ndim != 2 or not price.size or price.shape != demand.shape:
        raise InputError(
            "give prices and demands a row for each hour and a column for each outlook."
        )
    weight = np.ones(price.shape[1]) if weights is None else np.asarray(weights, dtype=float)
    if weight.shape != price.shape[1:] or not (weight > 0).all():
        raise InputError(f"give a weight above 0 for each of the {price.shape[1]} outlooks.")
    if not np.isfinite([price, demand]).all():
        raise InputError("the prices or the demands have gaps. Fill them.")

    durations = [hours for hours in _SHARP_DURATIONS if hours < len(price)]
    limits = np.quantile(price, _RUNG_QUANTILES)
    rank = price.argsort(axis=0, kind="stable").argsort(axis=0)
    is_filled = np.dstack([rank[..., None] < durations, price[..., None] <= limits])

    # The hourly orders take up each hour's mean, so the others only explain departures from it.
    table = np.dstack([is_filled, demand])
    mean = np.average(table, axis=1, weights=weight)
    departures = (table - mean[:, None]) * np.sqrt(weight)[:, None]
    rows = departures.reshape(price.size, -1)
    orders = is_filled.shape[2]
    ridge = 0.01 * np.sqrt(weight.sum() * len(price))
    rows = np.vstack([rows, ridge * np.eye(orders, orders + 1)])
    sizes = nnls(rows[:, :-1], rows[:, -1], maxiter=5000)[0]
    flexi, limited = np.split(sizes, [len(durations)])
    hourly = mean[:, -1] - mean[:, :-1] @ sizes
    return Bids(
        hourly=tuple(hourly.tolist()),
        flexi=tuple(zip(durations, flexi.tolist(), strict=True)),
        limited=tuple(zip(limits.tolist(), limited.tolist(), strict=True)),
    )


def _days(prices: pd.Series, baseline: pd.Series) -> NDArray[np.int64]:
    """Check the two series, and number the local day of each hour of the baseline."""
    times = row_dates(baseline)
    if times is None or row_dates(prices) is None:
        raise InputError(
            "the prices and the baseline must be pandas Series that are indexed by local time."
        )
    wanted = "give hourly prices for whole days, and a baseline for the same hours and one day more"
    earlier = len(prices)
    try:
        shared_step({"baseline": baseline}, 1.0, "the market's step")
        shared_step({"baseline": baseline.iloc[:earlier], "price": prices})
    except InputError as error:
        raise InputError(f"{wanted}: {error}") from None
    day = pd.factorize(times.date)[0]
    one_day_more = 0 < earlier < len(times) and day[earlier - 1] + 1 == day[earlier] == day[-1]
    if not one_day_more or np.bincount(day).min() < 23:
        raise InputError(f"{wanted}.")
    if day[-1] < LEAST_DAYS:
        raise InputError(f"there are prices for {day[-1]} days. Give at least {LEAST_DAYS}.")
    if not (np.isfinite(prices).all() and np.isfinite(baseline).all()):
        raise InputError("the prices or the baseline have gaps. Fill them.")
    return np.asarray(day)


def _expected_levels(medians: Array, weekend: NDArray[np.bool_]) -> Array:
    """Return the median price to expect on each day and the next: those before it smoothed, by kind
    of day.
    """
    was_weekend = weekend[:-1]
    effect = (medians[was_weekend].mean() - medians[~was_weekend].mean()) * weekend
    plain = medians - effect[:-1]
    smoothed = pd.Series([plain[0], *plain]).ewm(alpha=0.25).mean()
    return np.asarray(smoothed.to_numpy() + effect)
