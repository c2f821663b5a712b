"""Junker et al. 2020: learn how three water towers answer to price, buy for them, and steer them by
price.
"""

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.nonlinear import (
    NonlinearFit,
    NonlinearFunction,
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
SCORED_FROM = "2017-07-01"  # every choice in this study was made on earlier data
PAPER, NEAR_SPOT = "Paper's bids", "Paper's bids, prices near spot"
CHOSEN, OPTIMISED = "Chosen bids", "Chosen bids, prices near spot"


def main(study: cosim.Study) -> None:
    baseline_days, fit_days, test_days, warm_up, scored = (
        (7, 14, 7, 14, 10) if study.quick else (28, 42, 60, 28, 184)
    )

    # 3.3.2: the baseline is the mean demand by hour at a constant price.
    baseline = estimate_baseline(
        towers_under(study, "constant", "2017-03-20", np.full(24 * baseline_days, 30.0))
    )

    # 3.3.3 to 3.3.5: excite the towers, and fit.
    price = excitation_signal(24 * fit_days, price_range=PRICE_RANGE, seed=0)
    demand = towers_under(study, "excited", "2017-04-17", price)
    known = {"demand_range": DEMAND_RANGE, "price_range": PRICE_RANGE, "price_unit": "EUR/MWh"}
    known["starts"] = 1 if study.quick else 6
    fit = fit_nonlinear(price, demand, baseline, anticipation="fit", **known)
    transform = estimate_anticipation(price, demand - baseline(demand.index))
    as_printed = fit_nonlinear(price, demand, baseline, anticipation=transform, **known)
    fit.function.save(saved := study.out.resolve() / "function.json")

    # 4.1: predict a later period under another signal, with nothing fed back.
    price = excitation_signal(24 * test_days, price_range=PRICE_RANGE, seed=1)
    demand = towers_under(study, "held-out", SCORED_FROM, price)
    usual = baseline(demand.index)
    for name, each in (("rmse_ratio", fit), ("rmse_ratio_paper_transform", as_printed)):
        error = demand - each.function.predict(price, usual).demand
        study.result(name, rms(error) / rms(demand - usual), "", "stand-in inputs")
    study.result("capacity_hours", fit.function.capacity, "h", "stand-in inputs")
    study.result("flexible_share", fit.function.flexible_share, "", "stand-in inputs")
    study.result("eagerness", fit.function.eagerness, "", "stand-in inputs")
    study.result("anticipation_decay", transform.decay, "", "stand-in inputs")
    show_fit(study, fit, price, demand, usual)

    # 4.2: market, aggregator, designer and towers in closed loop, against a constant price and the
    # spot price.
    period = span(SCORED_FROM, warm_up, scored)
    loop = period | {"designer.function": str(saved)}
    chosen = {"aggregator.bidding": {"type": "fitted", "function": str(saved)}}
    near_spot = {"designer.inputs.reference": "spot", "designer.moderation": 0.6}
    paper = study.run("scenario.yaml", "paper-bids", set=loop)
    books = {
        "Baseline": accounts(paper.baseline),
        "Potential": accounts(study.run("towers.yaml", "potential", set=period)),
        PAPER: accounts(paper),
    }
    for name, folder, changes in (
        (NEAR_SPOT, "near-spot", near_spot),
        (CHOSEN, "chosen-bids", chosen),
        (OPTIMISED, "optimised", chosen | near_spot),
    ):
        books[name] = accounts(
            study.run("scenario.yaml", folder, set=loop | changes | {"flexibility": None})
        )
    total = pd.DataFrame({name: book.sum() for name, book in books.items()}).T
    saving = 1 - total / total.loc["Baseline"]
    share, parts = saving / saving.loc["Potential"], parts_of_share(total)
    study.result("saving_percent", 100 * saving.cost[PAPER], "%", "calibrated")
    study.result("potential_percent", 100 * saving.cost["Potential"], "%", "calibrated")
    study.result("extra_energy_percent", -100 * saving.consumed[PAPER], "%", "calibrated")
    study.result("share_of_potential", share.cost[PAPER], "", "calibrated")
    for suffix, value in {
        "if_followed": parts.loc[PAPER, ["Cheaper hours bought", "Extra energy"]].sum(),
        "near_spot": share.cost[NEAR_SPOT],
        "chosen_bids": share.cost[CHOSEN],
        "optimised": share.cost[OPTIMISED],
        "two_price": share.two_price[PAPER],
        "optimised_two_price": share.two_price[OPTIMISED],
    }.items():
        study.result(f"share_of_potential_{suffix}", value, "", "beyond the paper")
    show_trading(study, books, total, share, parts)


def span(start: str, days_before: int, days: int) -> dict[str, str]:
    first = pd.Timestamp(start) - pd.Timedelta(days=days_before)
    return {
        "time.start": str(first.date()),
        "time.end": str((first + pd.Timedelta(days=days_before + days)).date()),
    }


def towers_under(study: cosim.Study, name: str, start: str, price: np.ndarray) -> pd.Series:
    """Return the towers' power under an hourly price that they know in advance, after a lead-in at
    its mean.
    """
    first = pd.Timestamp(start, tz=ZONE)
    values = np.concatenate([np.full(24 * (LEAD_IN + 1), price.mean()), price, price[-24:]])
    times = first + pd.to_timedelta(np.arange(len(values)) - 24 * (LEAD_IN + 1), "h")
    path = study.out.resolve() / f"{name}-price.csv"
    pd.Series(values, times.tz_convert("UTC"), name="price").to_csv(path, index_label="time")
    changes = {
        "series.signal": {"file": str(path), "unit": "EUR/MWh"},
        "towers.inputs.price": "signal",
    }
    results = study.run(
        "towers.yaml", name, set=span(start, LEAD_IN, len(price) // 24 + 1) | changes
    )
    return results.total("towers.power").tz_convert(ZONE)[first:].iloc[: len(price)]


def accounts(results: cosim.Results) -> pd.DataFrame:
    """Return each scored hour's MWh and EUR, by equation 6.

    Without an aggregator, what is used was bought.
    """
    spot, up, down = (results.total(name) for name in ("spot", "up", "down"))
    consumed = results.total("towers.power") / 1000
    traded = "aggregator" in results.groups
    bought = results.total("aggregator.bought") / 1000 if traded else consumed
    book = {
        "spot": spot,
        "bought": bought,
        "consumed": consumed,
        "imbalance": (consumed - bought).abs(),
    }
    book |= {
        "cost": results.total("aggregator.cost") if traded else spot * consumed,
        "at_spot": spot * consumed,
    }
    book["purchase"] = spot * bought
    book["two_price"] = settle(bought, consumed, spot, up, down, "two-price").cost
    book["signal"] = results.total("designer.price") if traded else spot
    return pd.DataFrame(book).tz_convert(ZONE).loc[SCORED_FROM:]


def parts_of_share(total: pd.DataFrame) -> pd.DataFrame:
    """Split each strategy's share of the potential into four parts that add up to it."""
    base, paid, used = (
        total.loc["Baseline"],
        total.purchase / total.bought,
        total.at_spot / total.consumed,
    )
    parts = {
        "Cheaper hours bought": base.at_spot - base.consumed * paid,
        "Extra energy": (base.consumed - total.consumed) * used,
        "Hours used, against hours bought": base.consumed * (paid - used),
        "Regulating prices": (base.cost - base.at_spot) - (total.cost - total.at_spot),
    }
    return pd.DataFrame(parts).drop("Baseline") / (base.cost - total.cost["Potential"])


def rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def show_fit(
    study: cosim.Study, fit: NonlinearFit, price: np.ndarray, demand: pd.Series, usual: pd.Series
) -> None:
    page, grid = study.page, np.linspace(0, 1, 201)
    function: NonlinearFunction = fit.function
    page.heading("The fitted function")
    for warning in fit.warnings:
        page.note(warning)
    rows = [(name, fit.parameters[name], *pair) for name, pair in fit.intervals.items()]
    columns = ["Parameter", "Estimate", "95 % interval, from", "to"]
    page.table(
        pd.DataFrame(rows, columns=columns).round(3),
        "Table 3. C is in hours, the indifference in EUR/MWh.",
    )
    caption = (
        "Figure 3. The charge matters most when the towers are nearly full or empty; the price does"
        " throughout."
    )
    with page.figure(caption, 1, 2, sharey=True) as (left, right):
        for axes, name, label in (
            (left, "f", "State of charge"),
            (right, "g", "Price, ranked among the coming ones"),
        ):
            effect = getattr(function, name)(grid)
            axes.plot(grid, effect, label=name)
            axes.plot(
                grid,
                np.tanh(function.eagerness * effect / 2),
                "--",
                label=f"Change in demand from {name} alone",
            )
            axes.set(xlabel=f"{label} (0 to 1)")
            axes.legend()
        left.set(ylabel="Effect (-1 to 1)")
    prediction, times = function.predict(price, usual), demand.index[:72]
    caption = (
        "Figure 4. The first three held-out days, under a synthetic price. The band is two standard"
        " deviations."
    )
    with page.figure(caption, 2, sharex=True, height_ratios=(1, 2)) as (top, bottom):
        top.step(times, price[:72], where="post", color="black")
        top.set(ylabel="Price (EUR/MWh)")
        mean, margin = prediction.demand[:72], 2 * prediction.deviation[:72]
        bottom.fill_between(times, mean - margin, mean + margin, step="post", alpha=0.15)
        for label, values in (
            ("Predicted", mean),
            ("Towers", demand.iloc[:72]),
            ("Baseline", usual.iloc[:72]),
        ):
            bottom.step(times, values, where="post", label=label)
        bottom.set(ylabel="Power (kW)", xlabel=f"Time ({ZONE})")
        bottom.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))


def show_trading(
    study: cosim.Study,
    books: dict[str, pd.DataFrame],
    total: pd.DataFrame,
    share: pd.DataFrame,
    parts: pd.DataFrame,
) -> None:
    page, days = study.page, len(books["Baseline"]) / 24
    page.heading(f"Trading for {days:.0f} days that the fit never saw")
    if not study.real:
        page.note(
            "The example data has no regulating prices, so every imbalance is settled at the spot"
            " price."
        )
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
        parts.round(2).rename_axis("Strategy").reset_index(),
        "What each share is made of. Towers that drew just what was bought would reach about the"
        " first two parts.",
    )
    caption = (
        "Figure 5. The first five scored days. The designed price makes the towers draw what was"
        " bought."
    )
    with page.figure(caption, 3, sharex=True) as (top, *lower):
        top.step(
            books["Baseline"].index[:120],
            books["Baseline"].spot.iloc[:120],
            "k",
            where="post",
            label="Spot",
        )
        for axes, name, colour in zip(lower, (PAPER, OPTIMISED), ("C2", "C4"), strict=True):
            book = books[name].iloc[:120]
            top.step(book.index, book.signal, colour, where="post", label=name)
            axes.step(book.index, 1000 * book.bought, where="post", label="Bought")
            axes.step(book.index, 1000 * book.consumed, where="post", label="Consumed")
            axes.set(ylabel="Power (kW)", title=name)
        top.set(ylabel="Price (EUR/MWh)")
        lower[1].set(xlabel=f"Time ({ZONE})")
        top.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
        lower[0].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    saved = {
        name: (books["Baseline"].cost - book.cost).resample("D").sum().rolling(9).sum()
        for name, book in books.items()
    }
    caption = (
        "The share over each nine days, the length of the paper's trial. Nine days say little about"
        " a half-year."
    )
    with page.figure(caption) as axes:
        for name, colour in ((PAPER, "C2"), (OPTIMISED, "C4")):
            axes.plot(saved[name] / saved["Potential"], colour, marker=".", label=name)
        axes.set(ylabel="Share of the potential", xlabel="Last day of the nine")
        axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
