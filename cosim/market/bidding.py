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
            Order(
                f"{name} flexi {j}",
                "flexi",
                "buy",
                0,
                cap,
                quantity,
                last_hour=last,
                duration=duration,
            )
            for j, (duration, quantity) in enumerate(self.flexi)
            if quantity > 0
        ]
        for hour, quantity in enumerate(self.hourly):
            side, limit = ("buy", cap) if quantity >= 0 else ("sell", floor)
            orders.append(Order(f"{name} hour {hour}", "hourly", side, hour, limit, abs(quantity)))
            for j, (limit, extra) in enumerate(self.limited):
                if extra > 0:
                    orders.append(
                        Order(
                            f"{name} hour {hour} limit {j}",
                            "hourly",
                            "buy",
                            hour,
                            min(limit, cap),
                            extra,
                        )
                    )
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
    if (energy := float(usual.sum())) <= 0:
        return Bids(tuple(usual.tolist()))
    shares = {
        round(len(usual) * 2 / 3): long_share,
        round(len(usual) / 3): round(1 - hourly_share - long_share, 9),
    }
    flexi = tuple((hours, share * energy / hours) for hours, share in shares.items() if share > 0)
    return Bids(tuple((hourly_share * usual).tolist()), flexi)


def choose_bids(
    function: "NonlinearFunction", prices: pd.Series, baseline: pd.Series, gain: float = 1.0
) -> Bids:
    """Return the bids that would have bought, on earlier days, what the consumers wanted at the
    spot price.

    The function tells what they would have drawn at each earlier day's prices. Non-negative least
    squares then sizes hourly orders, flexi orders of several lengths, and orders with limits around
    the expected price level. The limits make the purchase answer to how far prices spread, at the
    cost of a day's energy that is not fixed: expect more imbalance than from `split_baseline`.

    Args:
        prices: hourly, by local time, for at least a week of whole days, in the function's
            `price_unit`.
        baseline: hourly, by local time, for those days and the day to bid for.
        gain: a factor on the departure from the baseline that is aimed at.
    """
    from scipy.optimize import nnls

    day = _days(prices, baseline)
    past, usual, (low, _) = prices.to_numpy(float), baseline.to_numpy(float), function.demand_range
    known, coming = slice(len(past)), slice(len(past), None)
    within = np.clip(usual[known], *function.demand_range)
    wanted = usual[known] + gain * (function.predict(past, within).demand - within)
    floor = min(low, usual.min())

    by_day = pd.Series(past).groupby(day[known])
    weekend = pd.Series(baseline.index.day_of_week >= 5).groupby(day).first().to_numpy()
    level = _expected_levels(by_day.median().to_numpy(), weekend)
    surprise = past - level[day[known]]
    margins = np.quantile(surprise, (1 - np.cos(np.pi * np.arange(1, RUNGS + 1) / (RUNGS + 1))) / 2)
    fixed = np.column_stack([np.eye(24)[baseline.index.hour], usual - floor])
    cheapest = by_day.rank(method="first").to_numpy()[:, None] <= np.array(DURATIONS)
    bought = np.hstack([fixed[known], cheapest, surprise[:, None] <= margins])
    ridge = 1e-4 * np.eye(bought.shape[1])  # the baseline's column can repeat those of the hours
    sizes = nnls(
        np.vstack([bought, ridge]), np.append(wanted - floor, np.zeros(len(ridge))), maxiter=5000
    )[0]
    hourly, flexi, limited = np.split(sizes, [fixed.shape[1], -RUNGS])
    return Bids(
        tuple((floor + fixed[coming] @ hourly).tolist()),
        tuple(zip(DURATIONS, flexi.tolist(), strict=True)),
        tuple(zip((level[-1] + margins).tolist(), limited.tolist(), strict=True)),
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
    effect = (medians[weekend[:-1]].mean() - medians[~weekend[:-1]].mean()) * weekend
    plain = medians - effect[:-1]
    return np.asarray(pd.Series([plain[0], *plain]).ewm(alpha=0.25).mean().to_numpy() + effect)
