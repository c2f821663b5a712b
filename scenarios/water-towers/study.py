"""Junker et al. 2020: learn how water towers answer to price, buy for them, and steer them."""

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

ZONE = "Europe/Copenhagen"
PRICE_RANGE = (15.0, 45.0)  # EUR/MWh
DEMAND_RANGE = (0.0, 189.0)  # kW: all pumps off, and all at full flow
LEAD_IN = 14  # days until the third town's demand has begun
REGULATED_YEAR = 2017  # the one year with regulating prices
TRIAL_DAYS = 9  # the length of the paper's trial
TRIAL_PRICES = (55, 75)  # EUR/MWh: around its mean price

BASELINE = "Baseline"
POTENTIAL = "Potential"
PASSED_ON = "Spot passed on, baseline bought"
PAPER = "Paper's bids"
NEAR_SPOT = "Paper's bids, prices near spot"
CHOSEN = "Chosen bids"
CHOSEN_NEAR_SPOT = "Chosen bids, prices near spot"
OPTIMISED = "Learning designer"
COLOURS = {PAPER: "C1", OPTIMISED: "C0"}

Span = tuple[int, int]
"""The days that a run has before and after its start."""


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


def main(study: cosim.Study) -> None:
    settings = study.settings(year=REGULATED_YEAR, scored_days=184, variants=True)
    if not TRIAL_DAYS <= settings.scored_days <= 184:
        raise cosim.InputError(f"`scored_days` must be from {TRIAL_DAYS} to 184, the year's end.")
    prices, is_stand_in = market_prices(study, settings.year)
    towers = Towers(study, settings.year, prices)
    identified = identify(towers)
    books = trade(towers, identified.fit, settings.scored_days, settings.variants)
    total = pd.DataFrame({name: book.sum() for name, book in books.items()}).T
    trials = nine_day_trials(books)

    if is_stand_in:
        study.page.note(
            f"These prices have no regulating prices. Those of {REGULATED_YEAR} stand in, at the"
            " same distance from spot, scaled to this price level."
        )
    report_fit(study, identified)
    report_trading(study, total, trials)
    show_trading(study, books, total, trials)
    show_fit(study, identified)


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


def report_fit(study: cosim.Study, identified: Identified) -> None:
    function = identified.fit.function

    def result(id: str, value: float, label: str, unit: str = "", key: bool = False) -> None:
        study.result(id, value, unit, "stand-in inputs", label, key=key)

    ratio = identified.error_ratio(identified.fit)
    result(
        "rmse_ratio", ratio, "Error of the function on later days, over the baseline's", key=True
    )
    ratio = identified.error_ratio(identified.as_printed)
    result("rmse_ratio_paper_transform", ratio, "The same, with the price transform as printed")
    result("capacity_hours", function.capacity, "Capacity C", "h")
    result("flexible_share", function.flexible_share, "Flexible share of the demand")
    result("eagerness", function.eagerness, "Eagerness k")
    decay = identified.as_printed.function.anticipation.decay
    result("anticipation_decay", decay, "Hourly decay of the printed price transform")


def report_trading(study: cosim.Study, total: pd.DataFrame, trials: pd.DataFrame) -> None:
    percent = 100 * savings(total)
    share = shares(total)
    for id, value, label in (
        ("saving", percent.cost[PAPER], "Saving of the paper's bids, against a constant price"),
        ("potential", percent.cost[POTENTIAL], "Saving at the spot price, without imbalance"),
        ("extra_energy", -percent.consumed[PAPER], "Extra energy under the paper's bids"),
    ):
        study.result(f"{id}_percent", value, "%", "calibrated", label)
    label = "Share of the potential saving that the paper's bids reach"
    study.result("share_of_potential", share.cost[PAPER], "", "calibrated", label, key=True)

    def result(suffix: str, value: float, label: str, key: bool = False) -> None:
        study.result(f"share_of_potential_{suffix}", value, "", "beyond the paper", label, key=key)

    followed = parts_of_share(total).loc[PAPER, ["Cheaper hours bought", "Extra energy"]].sum()
    result("nine_days_low", trials[PAPER].min(), "Its lowest in nine days, the paper's span")
    result(
        "nine_days_high", trials[PAPER].max(), "Its highest in nine days, the paper's span", True
    )
    alike = trials[PAPER][trials.price.between(*TRIAL_PRICES)]
    if len(alike):
        result("paper_level_low", alike.min(), "Its lowest in nine days at the paper's prices")
        result("paper_level_high", alike.max(), "Its highest in nine days at the paper's prices")
    result("if_followed", followed, "Share of the paper's bids, had the towers followed them")
    result("two_price", share.two_price[PAPER], "Share of the paper's bids, at two prices")
    if NEAR_SPOT in share.index:
        result("near_spot", share.cost[NEAR_SPOT], "Share of the paper's bids, prices near spot")
        result("chosen_bids", share.cost[CHOSEN], "Share of bids chosen from the fitted function")
    label = "Share of chosen bids with prices near spot"
    result("chosen_near_spot", share.cost[CHOSEN_NEAR_SPOT], label)
    result(
        "chosen_near_spot_two_price", share.two_price[CHOSEN_NEAR_SPOT], "The same, at two prices"
    )
    result("optimised", share.cost[OPTIMISED], "Share of the learning designer", key=True)
    result("optimised_two_price", share.two_price[OPTIMISED], "The same, at two prices", key=True)
    label = "Share at two prices of passing the spot price on, with the baseline bought"
    result("passed_on_two_price", share.two_price[PASSED_ON], label, key=True)
    study.verdict(
        "How much of the towers' possible saving does an aggregator get by bids and prices?",
        f"The paper's method gets {share.cost[PAPER]:.2f} of it, and from"
        f" {trials[PAPER].min():.2f} to {trials[PAPER].max():.2f} in trials as short as the"
        f" paper's; the learning designer gets {share.cost[OPTIMISED]:.2f}.",
    )


def show_trading(
    study: cosim.Study, books: dict[str, pd.DataFrame], total: pd.DataFrame, trials: pd.DataFrame
) -> None:
    page = study.page
    days = len(books[BASELINE]) / 24
    page.heading(f"Trading for {days:.0f} days that the fit never saw")
    if not study.real:
        page.note(
            "The example data has no regulating prices, so an imbalance costs the spot price."
        )
    caption = (
        "Each dot is a trial of nine days, as long as the paper's. The dashed lines are the whole"
        " period's shares, and the grey band is around the paper's mean price."
    )
    share = shares(total)
    with page.figure(caption, height=4) as axes:
        axes.axvspan(*TRIAL_PRICES, color="0.9")
        for name, colour in COLOURS.items():
            axes.plot(trials.price, trials[name], "o", color=colour, label=name)
            axes.axhline(share.cost[name], color=colour, linestyle="--")
        axes.set(ylabel="Share of the potential saving", xlabel="Mean spot price (EUR/MWh)")
        axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    table = {
        "Strategy": total.index,
        "EUR/year": total.cost * 365 / days,
        "EUR/MWh": total.cost / total.consumed,
        "MWh/year": total.consumed * 365 / days,
        "Imbalance (%)": 100 * total.imbalance / total.consumed,
        "Share of potential": share.cost,
        "settled at spot": share.at_spot,
        "at two prices": share.two_price,
    }
    page.table(
        pd.DataFrame(table).round(2),
        "Table 4. The last two columns settle the same runs otherwise. One price lets an imbalance"
        " gain, so it flatters a strategy that leaves much of it.",
    )
    page.table(
        parts_of_share(total).round(2).rename_axis("Strategy").reset_index(),
        "What each share is made of. Towers that drew just what was bought would reach about the"
        " first two parts.",
    )
    caption = "Figure 5. The first five scored days: the prices, and what was bought and consumed."
    with page.figure(caption, 3, sharex=True) as (top, *lower):
        spot = books[BASELINE].spot.iloc[:120]
        top.step(spot.index, spot, "k", where="post", label="Spot")
        for axes, (name, colour) in zip(lower, COLOURS.items(), strict=True):
            book = books[name].iloc[:120]
            times = book.index
            top.step(times, book.signal, colour, where="post", label=name)
            axes.fill_between(times, 1000 * book.bought, step="post", color="0.8", label="Bought")
            axes.step(times, 1000 * book.consumed, colour, where="post", label="Consumed")
            axes.set(ylabel="Power (kW)", title=name)
            axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        top.set(ylabel="Price (EUR/MWh)")
        top.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
        lower[1].set(xlabel=f"Time ({ZONE})")


def show_fit(study: cosim.Study, identified: Identified) -> None:
    page = study.page
    fit = identified.fit
    page.heading("The fitted function")
    for warning in fit.warnings:
        page.note(warning)
    rows = [(name, fit.parameters[name], *pair) for name, pair in fit.intervals.items()]
    columns = ["Parameter", "Estimate", "95 % interval, from", "to"]
    page.table(
        pd.DataFrame(rows, columns=columns).round(3),
        "Table 3. C is in hours, the indifference in EUR/MWh.",
    )
    grid = np.linspace(0, 1, 201)
    curves = {"f": "State of charge", "g": "Price, ranked among the coming ones"}
    caption = "Figure 3. How the charge and the price each move the demand."
    with page.figure(caption, 1, 2, sharey=True) as row:
        for axes, (name, label) in zip(row, curves.items(), strict=True):
            effect = getattr(fit.function, name)(grid)
            change = np.tanh(fit.function.eagerness * effect / 2)
            axes.plot(grid, effect, label=name)
            axes.plot(grid, change, "--", label=f"Change in demand from {name} alone")
            axes.set(xlabel=f"{label} (0 to 1)")
            axes.legend()
        row[0].set(ylabel="Effect (-1 to 1)")

    prediction = fit.function.predict(identified.price, identified.baseline)
    shown = pd.DataFrame(
        {
            "Predicted": prediction.demand,
            "Towers": identified.demand,
            "Baseline": identified.baseline,
        }
    ).iloc[:72]
    margin = 2 * prediction.deviation[:72]
    caption = (
        "Figure 4. The first three held-out days, under a synthetic price. The band is two standard"
        " deviations."
    )
    with page.figure(caption, 2, sharex=True, height_ratios=(1, 2)) as (top, bottom):
        top.step(shown.index, identified.price[:72], where="post", color="black")
        top.set(ylabel="Price (EUR/MWh)")
        band = (shown.Predicted - margin, shown.Predicted + margin)
        bottom.fill_between(shown.index, *band, step="post", alpha=0.15)
        for label, values in shown.items():
            bottom.step(shown.index, values, where="post", label=label)
        bottom.set(ylabel="Power (kW)", xlabel=f"Time ({ZONE})")
        bottom.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
