"""The table and the plots of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.fitting import building_report
from cosim.fitting.outcome import FittedFile
from cosim.flexibility.linear import LinearFit, LinearFunction
from cosim.reporting.numbers import number
from cosim.reporting.page import COLOURS, GREY, Page

if TYPE_CHECKING:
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
    if summary["kind"] == "building":
        return building_report.building_estimates(summary)
    return _characteristics(summary) if summary["kind"] == "linear" else _parameters(summary)


def title(summary: dict[str, Any]) -> str:
    """Say what was fitted."""
    if summary["kind"] == "building":
        return f"A building ({building_report.structure(summary['parts'])})"
    return f"A {summary['kind']} flexibility function"


def errors(summary: dict[str, Any]) -> pd.DataFrame:
    """Return the fit's errors beside those of the simplest alternative, as text."""
    is_building = summary["kind"] == "building"
    unit = "K" if is_building else summary["demand_unit"]
    simplest = "one mass" if is_building else "the baseline alone"
    held_out = summary.get("held_out", {})
    periods = {
        "fitted": summary,
        "held out": held_out,
        "held out, within 3 h of an event": held_out.get("near_events", {}),
    }
    rows = [
        (name, f"{found['observations']:,}", number(found["rmse"]), number(found["baseline_rmse"]))
        for name, found in periods.items()
        if found.get("observations")
    ]
    return pd.DataFrame(rows, columns=["Rows", "Number", f"RMSE ({unit})", f"RMSE of {simplest}"])


def _parameters(summary: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for name, value in summary["parameters"].items():
        meaning = _MEANINGS.get(name.rstrip("0123456789"), "")
        interval = " to ".join(map(number, summary["intervals"].get(name, ())))
        rows.append((name, meaning, number(value), interval or "fixed"))
    return pd.DataFrame(rows, columns=["Parameter", "Meaning", "Estimate", "95 % interval"])


def _characteristics(summary: dict[str, Any]) -> pd.DataFrame:
    power = summary["demand_unit"]
    per = _per_price(summary)
    energy = f"{power}h {per}" if power.endswith("W") else f"{power}·h {per}"
    labels = ("h", f"{power} {per}", "h", "h", energy, energy)
    sides = {"": summary}
    if summary.get("fall"):
        sides = {", of a rise": summary, ", of a fall": summary["fall"]}
    rows = []
    for side, found in sides.items():
        for i, (name, value) in enumerate(found["characteristics"].items()):
            label = name.replace("_", " ") + side
            rows.append((label, _SYMBOLS[i], number(value), labels[i]))
    for name, found in summary["coefficients"].items():
        text = f"{number(found['value'])} ± {number(1.96 * found['standard_error'])}"
        rows.append((f"effect of {name}", "", text, f"{power} per unit"))
    return pd.DataFrame(rows, columns=["Characteristic", "Symbol", "Estimate", "Unit"])


def fit_report(fitted: FittedFile, name: str) -> Page:
    """Return the page of a fit to the file of this name."""
    summary = fitted.summary
    page = Page(title(summary), f"Fitted to {name}")
    for warning in summary["warnings"]:
        page.note(warning)
    only_fitted = (
        "These errors are measured on the data that was fitted. Hold a period out to test."
    )
    page.table(errors(summary), "" if "held_out" in summary else only_fitted)
    if hasattr(fitted.fit, "function"):
        page.heading("The function")
        if isinstance(fitted.fit, LinearFit):
            unit = f"{summary['demand_unit']} {_per_price(summary)}"
            _step_response(page, fitted.fit.function, unit)
            _hourly_gain(page, fitted.fit.function)
        else:
            _shapes(page, fitted.fit.function)
        page.table(estimates(summary))
        page.heading("The fit")
        _series(page, fitted)
        _residuals(page, fitted)
    else:
        building_report.add_building(page, fitted)
    page.heading("What was assumed")
    for note in summary["notes"]:
        page.text(note)
    return page


def _per_price(summary: dict[str, Any]) -> str:
    return f"per {units.label(summary['price_unit']) or 'unit of price'}"


def _step_response(page: Page, function: LinearFunction, unit: str) -> None:
    edges = np.append(function.times, function.times[-1] + function.step_hours)
    caption = (
        "The change in demand after a lasting change in price. Where the band holds zero, the data"
        " shows none."
    )
    with page.figure(caption, 1, len(function.sides), squeeze=False) as panels:
        for i, (side, _, _) in enumerate(function.sides):
            axes = panels[0, i]
            change, sign = [("rise", 1), ("fall", -1)][i]
            lower, upper = sign * np.array(side.band())
            axes.use_sticky_edges = False
            band = {"fill": True, "alpha": 0.25, "label": "95 % band"}
            axes.stairs(upper, edges, baseline=lower, color=COLOURS[i], **band)
            line = {"linewidth": 1.5, "label": "Estimate"}
            axes.stairs(sign * side.step_response, edges, baseline=None, color=COLOURS[i], **line)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set(xlabel=f"Hours after the {change}", ylabel=unit)
            axes.legend()


def _hourly_gain(page: Page, function: LinearFunction) -> None:
    gains = {"Rise" if function.fall else "Any change": function.hourly_gain}
    gains["Fall"] = function.fall.hourly_gain if function.fall else None
    if all(gain is None for gain in gains.values()):
        return
    caption = "What the response is multiplied by. In hours with no change in price it is a guess."
    with page.figure(caption, height=2.4) as axes:
        for colour, (label, gain) in zip(COLOURS, gains.items(), strict=False):
            if gain is not None:
                axes.stairs(gain, np.arange(25), baseline=None, color=colour, label=label)
        axes.set(xlabel="Hour of the day", ylabel="Factor", ylim=0, xticks=range(0, 25, 3))
        axes.legend()


def _shapes(page: Page, function: "NonlinearFunction") -> None:
    grid = np.linspace(0, 1, 201)
    low, high = function.price_range
    caption = "Demand lies above its baseline where f + g is above zero, and below it elsewhere."
    with page.figure(caption, 1, 2) as (f, g):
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


def _liveliest_week(data: pd.DataFrame, step_hours: float) -> pd.DataFrame:
    """Return the week in which the function departs most from the baseline, held out if any is."""
    rows = min(max(round(168 / step_hours), 48), 700)
    activity = (data["fitted"] - data["baseline"]).abs() * data["demand"].notna()
    if "held_out" in data:
        activity *= data["held_out"]
    weekly = activity.fillna(0).rolling(rows, min_periods=1).sum()
    last = int(weekly.argmax())
    return data.iloc[max(last + 1 - rows, 0) :].head(rows)


def _series(page: Page, fitted: FittedFile) -> None:
    summary = fitted.summary
    shown = _liveliest_week(fitted.data, summary["step_hours"])
    caption = (
        "The days with the largest response. The function is driven by the price and the baseline,"
        " and never sees the measured demand."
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
        building_report.shade_held_out(top, shown)
        top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
        bottom.step(shown.index, shown["price"], where="post", color=GREY)
        bottom.set(ylabel=_labelled("Price", summary["price_unit"]))
        bottom.set(xlabel=building_report.time_label(shown.index))


def _residuals(page: Page, fitted: FittedFile) -> None:
    data = fitted.data
    unit = fitted.summary["demand_unit"]
    hours = fitted.summary["step_hours"]
    changes = data[["fitted", "demand"]].sub(data["baseline"], axis=0).dropna()
    changes = changes.iloc[:: len(changes) // 3000 + 1]
    left_over = (data["demand"] - data["fitted"]).to_numpy()
    left_over = np.nan_to_num(left_over - np.nanmean(left_over))
    longest = min(max(round(48 / hours), 8), 200, len(left_over) - 1)
    lags = np.arange(1, longest + 1)
    products = np.array([left_over[lag:] @ left_over[:-lag] for lag in lags])
    correlation = products / (left_over @ left_over or 1)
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
