"""The study's rows, verdict and plots."""

import numpy as np
import pandas as pd

import cosim

from .computing import (
    BASELINE,
    CHOSEN,
    CHOSEN_NEAR_SPOT,
    COLOURS,
    NEAR_SPOT,
    OPTIMISED,
    PAPER,
    PASSED_ON,
    POTENTIAL,
    ZONE,
    Identified,
    parts_of_share,
    savings,
    shares,
)

TRIAL_PRICES = (55, 75)  # EUR/MWh: around its mean price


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
