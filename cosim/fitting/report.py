"""The table and the plots of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.flexibility.linear import LinearFit, LinearFunction
from cosim.reporting.page import COLOURS, GREY, Page
from cosim.reporting.summary import number

if TYPE_CHECKING:
    from cosim.fitting.from_file import FittedFile
    from cosim.flexibility.nonlinear import NonlinearFunction

_SYMBOLS = ("τ", "Δ", "α", "β", "A", "B")
_MEANINGS = {
    "C": "capacity, h",
    "delta": "flexible share",
    "k": "eagerness",
    "alpha": "shape of f",
    "beta": "shape of g",
    "sigma_x": "process noise",
    "sigma_y": "measurement noise",
    "tau": "delay, h",
    "kappa": "lag, h",
    "gamma": "weight of the next hour's price",
    "indifference": "price difference that hardly counts",
}


def estimates(summary: dict[str, Any]) -> pd.DataFrame:
    """Return the figures of a fit as text for a reader."""
    if summary["kind"] == "nonlinear":
        rows = [
            (
                name,
                _MEANINGS.get(name.rstrip("0123456789"), ""),
                number(value),
                " to ".join(map(number, summary["intervals"].get(name, ()))) or "fixed",
            )
            for name, value in summary["parameters"].items()
        ]
        return pd.DataFrame(rows, columns=["Parameter", "Meaning", "Estimate", "95 % interval"])
    power, per = summary["demand_unit"], _per_price(summary)
    energy = f"{power}h" if power.endswith("W") else f"{power}·h"
    labels = ("h", f"{power} {per}", "h", "h", f"{energy} {per}", f"{energy} {per}")
    rows = [
        (name.replace("_", " "), symbol, number(value), unit)
        for (name, value), symbol, unit in zip(
            summary["characteristics"].items(), _SYMBOLS, labels, strict=True
        )
    ]
    for name, found in summary["coefficients"].items():
        text = f"{number(found['value'])} ± {number(1.96 * found['standard_error'])}"
        rows.append((f"effect of {name}", "", text, f"{power} per unit"))
    return pd.DataFrame(rows, columns=["Characteristic", "Symbol", "Estimate", "Unit"])


def fit_report(fitted: "FittedFile", name: str) -> Page:
    summary, unit = fitted.summary, fitted.summary["demand_unit"]
    page = Page(f"A {summary['kind']} flexibility function", f"Fitted to {name}")
    for warning in summary["warnings"]:
        page.note(warning)
    page.cards(
        {
            "Observations": f"{summary['observations']:,}",
            f"RMSE of the function, {unit}": number(summary["rmse"]),
            f"RMSE of the baseline alone, {unit}": number(summary["baseline_rmse"]),
        }
    )
    page.text("Both errors are measured on the data that was fitted.")
    page.heading("The function")
    if isinstance(fitted.fit, LinearFit):
        _step_response(page, fitted.fit.function, f"{unit} {_per_price(summary)}")
    else:
        _shapes(page, fitted.fit.function)
    page.table(estimates(summary))
    page.heading("The fit")
    _series(page, fitted)
    _errors(page, fitted)
    page.heading("What was assumed")
    for note in summary["notes"]:
        page.text(note)
    return page


def _per_price(summary: dict[str, Any]) -> str:
    return f"per {units.label(summary['price_unit']) or 'unit of price'}"


def _step_response(page: Page, function: LinearFunction, unit: str) -> None:
    edges = np.append(function.times, function.times[-1] + function.step_hours)
    lower, upper = function.band()
    caption = (
        "The change in demand after a lasting rise in price. Where the band holds zero, the data"
        " shows none."
    )
    with page.figure(caption) as axes:
        axes.use_sticky_edges = False
        axes.stairs(
            upper, edges, baseline=lower, fill=True, alpha=0.25, color=COLOURS[0], label="95 % band"
        )
        axes.stairs(
            function.step_response,
            edges,
            baseline=None,
            color=COLOURS[0],
            linewidth=1.5,
            label="Estimate",
        )
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set(xlabel="Hours after the rise", ylabel=unit)
        axes.legend()


def _shapes(page: Page, function: "NonlinearFunction") -> None:
    grid, (low, high) = np.linspace(0, 1, 201), function.price_range
    with page.figure(
        "Demand lies above its baseline where f + g is above zero, and below it elsewhere.", 1, 2
    ) as (
        f,
        g,
    ):
        f.plot(grid, function.f(grid))
        f.set(xlabel="State of charge", ylabel="f")
        if function.anticipation:
            g.plot(grid, function.g(grid))
            g.set(xlabel="Rank of the price among the coming ones", ylabel="g")
        else:
            g.plot(low + (high - low) * grid, function.g(grid))
            g.set(xlabel=_labelled("Price", function.price_unit), ylabel="g")


def _labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if units.label(unit) else name


def _series(page: Page, fitted: "FittedFile") -> None:
    summary, complete = fitted.summary, np.flatnonzero(fitted.data.notna().all(axis=1))
    shown = fitted.data.iloc[: complete[-1] + 1].tail(
        min(max(round(168 / summary["step_hours"]), 48), 700)
    )
    dated = isinstance(shown.index, pd.DatetimeIndex)
    caption = (
        "The end of the record. The function is driven by the price alone, and never sees the"
        " measured demand."
    )
    with page.figure(caption, 2, sharex=True, height_ratios=[2, 1]) as (top, bottom):
        lines = (
            ("demand", "Measured", COLOURS[6]),
            ("baseline", "Baseline", COLOURS[3]),
            ("fitted", "Function", COLOURS[0]),
        )
        for column, label, colour in lines:
            top.step(
                shown.index, shown[column], where="post", color=colour, label=label, linewidth=1
            )
        top.set(ylabel=_labelled("Demand", summary["demand_unit"]))
        top.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))
        bottom.step(shown.index, shown["price"], where="post", color=GREY)
        bottom.set(ylabel=_labelled("Price", summary["price_unit"]))
        bottom.set(xlabel=f"Time ({shown.index.tz})" if dated else "Hours from the start")


def _errors(page: Page, fitted: "FittedFile") -> None:
    data, unit, hours = fitted.data, fitted.summary["demand_unit"], fitted.summary["step_hours"]
    changes = data[["fitted", "demand"]].sub(data["baseline"], axis=0).dropna()
    changes = changes.iloc[:: len(changes) // 3000 + 1]
    errors = (data["demand"] - data["fitted"]).to_numpy()
    errors = np.nan_to_num(errors - np.nanmean(errors))
    lags = np.arange(1, min(max(round(48 / hours), 8), 200, len(errors) - 1) + 1)
    correlation = np.array([errors[lag:] @ errors[:-lag] for lag in lags]) / (errors @ errors or 1)
    caption = (
        "Left: departures from the baseline; a bend away from the line is a response of another"
        " shape. Right: errors that repeat, as after 24 hours, point to a cause of demand that the"
        " baseline lacks."
    )
    with page.figure(caption, 1, 2, height=3.6) as (left, right):
        left.plot(
            changes["fitted"], changes["demand"], ".", markersize=3, alpha=0.4, rasterized=True
        )
        left.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        left.set(
            xlabel=_labelled("Function less baseline", unit),
            ylabel=_labelled("Measured less baseline", unit),
        )
        right.bar(lags * hours, correlation, width=0.7 * hours)
        right.set(xlabel="Hours apart", ylabel="Correlation of the errors", ylim=(-1, 1))
