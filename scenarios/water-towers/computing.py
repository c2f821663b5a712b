"""Identifying the towers' function, and trading their power under each method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.nonlinear import (
    NonlinearFit,
    estimate_anticipation,
    estimate_baseline,
    excitation_signal,
    fit_nonlinear,
)
from cosim.market import settle

Span = tuple[int, int]
"""The days that a run has before and after its start."""
ZONE = "Europe/Copenhagen"
PRICE_RANGE = (15.0, 45.0)  # EUR/MWh
DEMAND_RANGE = (0.0, 189.0)  # kW: all pumps off, and all at full flow
LEAD_IN = 14  # days until the third town's demand has begun
REGULATED_YEAR = 2017  # the one year with regulating prices
TRIAL_DAYS = 9  # the length of the paper's trial

BASELINE = "Baseline"
POTENTIAL = "Potential"
PASSED_ON = "Spot passed on, baseline bought"
PAPER = "Paper's bids"
NEAR_SPOT = "Paper's bids, prices near spot"
CHOSEN = "Chosen bids"
CHOSEN_NEAR_SPOT = "Chosen bids, prices near spot"
OPTIMISED = "Learning designer"
COLOURS = {PAPER: "C1", OPTIMISED: "C0"}


@dataclass
class Towers:
    """Runs the study's scenarios in one year, at that year's prices in EUR/MWh."""

    study: cosim.Study
    year: int
    prices: pd.DataFrame

    def run(self, scenario: str, name: str, start: str, days: Span, changes: dict) -> pd.DataFrame:
        """Run for `days` before and after `start`, such as 07-01. Return the later accounts."""
        return self.accounts(self.results(scenario, name, start, days, changes), start)

    def results(
        self, scenario: str, name: str, start: str, days: Span, changes: dict
    ) -> cosim.Results:
        day = pd.Timestamp(f"{self.year}-{start}")
        common: dict[str, Any] = {
            "time.start": str((day - pd.Timedelta(days=days[0])).date()),
            "time.end": str((day + pd.Timedelta(days=days[1])).date()),
        }
        for column in self.prices:
            common[f"series.{column}"] = self.written(column, self.prices[column])
        return self.study.run(scenario, name, set=common | changes)

    def written(self, name: str, price: pd.Series) -> dict[str, str]:
        """Write a price into the study's folder, and return the series that reads it."""
        path = self.study.out.resolve() / f"{name}-price.csv"
        price.tz_convert("UTC").rename("price").to_csv(path, index_label="time")
        credit = {"publisher": "the study water-towers", "source": "see the study's report"}
        return {"file": str(path), "column": "price", "unit": "EUR/MWh", **credit}

    def power_under(self, name: str, start: str, price: np.ndarray) -> pd.Series:
        """Return the kW under an hourly price that is known in advance, after a flat lead-in."""
        before = 24 * (LEAD_IN + 1)
        lead_in = np.full(before, price.mean())
        values = np.concatenate([lead_in, price, price[-24:]])
        first = pd.Timestamp(f"{self.year}-{start}", tz=ZONE)
        times = first + pd.to_timedelta(np.arange(len(values)) - before, "h")
        changes = {
            "series.signal": self.written(name, pd.Series(values, times)),
            "towers.inputs.price": "signal",
        }
        days = (LEAD_IN, len(price) // 24 + 1)
        book = self.run("towers.yaml", name, start, days, changes)
        return 1000 * book.consumed.iloc[: len(price)]

    def accounts(self, results: cosim.Results, start: str) -> pd.DataFrame:
        """Return each hour's MWh and EUR. Without an aggregator, what is used was bought."""
        book = pd.DataFrame({name: results.total(name) for name in self.prices})
        book["consumed"] = results.total("towers.power") / 1000
        book["signal"] = book.spot
        bought = book.consumed
        if "aggregator" in results.groups:
            book["signal"] = results.total("designer.price")
            bought = results.total("aggregator.bought") / 1000
        return settled(book, bought).tz_convert(ZONE).loc[f"{self.year}-{start}" :]


@dataclass
class Identified:
    """The fitted function, and how it predicts a later period. Demands are in kW."""

    fit: NonlinearFit
    as_printed: NonlinearFit
    price: np.ndarray
    demand: pd.Series
    baseline: pd.Series

    def error_ratio(self, fit: NonlinearFit) -> float:
        error = self.demand - fit.function.predict(self.price, self.baseline).demand
        return float(np.linalg.norm(error) / np.linalg.norm(self.demand - self.baseline))


def market_prices(study: cosim.Study, year: int) -> tuple[pd.DataFrame, bool]:
    """Return a year's spot, up and down prices, and whether the last two are stand-ins."""

    def series(name: str, year: int) -> pd.Series:
        days = pd.Timestamp(year, 12, 31).day_of_year - 31
        start = f"{year}-02-01"
        return study.series(name, start, f"{days}d", unit="EUR/MWh", example="price", zone=ZONE)

    has_own_spot, has_own_up = (
        f"data.{name}.file" in study.changes.given for name in ("spot", "up")
    )
    if not study.real or has_own_up or (year == REGULATED_YEAR and not has_own_spot):
        return pd.DataFrame({name: series(name, year) for name in ("spot", "up", "down")}), False
    spot = series("spot" if has_own_spot else "later_spot", year)
    regulated = series("regulated_spot", REGULATED_YEAR)
    level = spot.abs().mean() / regulated.abs().mean()
    prices = {"spot": spot}
    for name in ("up", "down"):
        distance = series(name, REGULATED_YEAR) - regulated
        prices[name] = spot + level * np.resize(distance.to_numpy(), len(spot))
    return pd.DataFrame(prices), True


def identify(towers: Towers) -> Identified:
    """Sections 3.3 and 4.1: find the baseline, excite the towers, fit, and predict."""
    quick = towers.study.quick
    baseline_days, fit_days, test_days = (7, 14, 7) if quick else (28, 42, 60)
    constant = np.full(24 * baseline_days, np.mean(PRICE_RANGE))
    baseline = estimate_baseline(towers.power_under("constant", "03-20", constant))

    price = excitation_signal(24 * fit_days, price_range=PRICE_RANGE, seed=0)
    demand = towers.power_under("excited", "04-17", price)
    known = {"demand_range": DEMAND_RANGE, "price_range": PRICE_RANGE, "price_unit": "EUR/MWh"}
    known["starts"] = 1 if quick else 6
    fit = fit_nonlinear(price, demand, baseline, anticipation="fit", **known)
    transform = estimate_anticipation(price, demand - baseline(demand.index))
    as_printed = fit_nonlinear(price, demand, baseline, anticipation=transform, **known)

    price = excitation_signal(24 * test_days, price_range=PRICE_RANGE, seed=1)
    demand = towers.power_under("held-out", "07-01", price)
    return Identified(fit, as_printed, price, demand, baseline(demand.index))


def trade(
    towers: Towers, fit: NonlinearFit, scored_days: int, variants: bool
) -> dict[str, pd.DataFrame]:
    """Section 4.2: return each strategy's accounts from 1 July.

    `variants` adds the two strategies that make only one of the changes to the paper's.
    """
    start = "07-01"
    days = (14, 10) if towers.study.quick else (28, scored_days)
    saved = str(towers.study.out.resolve() / "function.json")
    fit.function.save(saved)
    fitted = {"designer.function": saved}
    chosen = {"aggregator.bidding": {"type": "fitted", "function": saved, "relative": True}}
    near_spot = {
        "designer.inputs.reference": "spot",
        "designer.relative": True,
        "designer.moderation": 0.6,
    }
    paper = towers.results("scenario.yaml", "paper-bids", start, days, fitted)
    books = {
        BASELINE: towers.accounts(paper.baseline, start),
        POTENTIAL: towers.run("towers.yaml", "potential", start, days, {}),
        PAPER: towers.accounts(paper, start),
    }
    others = (
        {NEAR_SPOT: ("near-spot", near_spot), CHOSEN: ("chosen-bids", chosen)} if variants else {}
    )
    others[CHOSEN_NEAR_SPOT] = ("chosen-near-spot", chosen | near_spot)
    for name, (folder, changes) in others.items():
        changes = changes | fitted | {"flexibility": None}
        books[name] = towers.run("scenario.yaml", folder, start, days, changes)
    books[OPTIMISED] = towers.run("learning.yaml", "optimised", start, days, {})
    books[OPTIMISED]["signal"] *= 1000  # from EUR/kWh
    books[PASSED_ON] = settled(books[POTENTIAL], books[BASELINE].bought)
    return books


def settled(book: pd.DataFrame, bought: pd.Series) -> pd.DataFrame:
    """Add what a purchase costs with this consumption, by equation 6 and at two prices."""
    terms = (bought, book.consumed, book.spot, book.up, book.down)
    return book.assign(
        bought=bought,
        imbalance=(book.consumed - bought).abs(),
        purchase=book.spot * bought,
        at_spot=book.spot * book.consumed,
        cost=settle(*terms, "one-price").cost,
        two_price=settle(*terms, "two-price").cost,
    )


def savings(total: pd.DataFrame) -> pd.DataFrame:
    return 1 - total / total.loc[BASELINE]


def shares(total: pd.DataFrame) -> pd.DataFrame:
    """Return each strategy's saving over that of the potential."""
    return savings(total) / savings(total).loc[POTENTIAL]


def parts_of_share(total: pd.DataFrame) -> pd.DataFrame:
    """Split each strategy's share of the potential into four parts that add up to it."""
    base = total.loc[BASELINE]
    price_bought = total.purchase / total.bought
    price_used = total.at_spot / total.consumed
    parts = {
        "Cheaper hours bought": base.at_spot - base.consumed * price_bought,
        "Extra energy": (base.consumed - total.consumed) * price_used,
        "Hours used, against hours bought": base.consumed * (price_bought - price_used),
        "Regulating prices": (base.cost - base.at_spot) - (total.cost - total.at_spot),
    }
    return pd.DataFrame(parts).drop(BASELINE) / (base.cost - total.cost[POTENTIAL])


def nine_day_trials(books: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the mean price, and two strategies' shares, in each nine days after another."""
    base = books[BASELINE]
    trial = pd.factorize(base.index.date)[0] // TRIAL_DAYS
    is_whole = np.bincount(trial) >= 24 * TRIAL_DAYS - 1
    saved = {name: (base.cost - book.cost).groupby(trial).sum() for name, book in books.items()}
    trials = pd.DataFrame({name: saved[name] / saved[POTENTIAL] for name in COLOURS})
    return trials.assign(price=base.spot.groupby(trial).mean())[is_whole]
