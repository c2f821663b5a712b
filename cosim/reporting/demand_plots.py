"""Plots of the billed demand against its baseline."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.metrics.billing import Billing
from cosim.metrics.events import Window
from cosim.metrics.members import member_table
from cosim.reporting.colours import COLOURS, GREY
from cosim.reporting.style import StyledFigure, drawing
from cosim.reporting.time_axis import MOST_POINTS, time_edges

_MOST_BARS = 30
_MOST_UNNAMED_BARS = 6
_LINES = {"Baseline": GREY, "Run": COLOURS[0]}


def price_and_demand(billing: Billing) -> pd.DataFrame:
    """Return the price per MWh and the demands in kW, with a row for each step."""
    columns = {"price": billing.penalty * (1 if billing.numerator == "1" else 1000)}
    columns["Run"] = billing.run.power()
    if billing.baseline:
        columns["Baseline"] = billing.baseline.power()
    return pd.DataFrame({name: billing.on_scenario_step(own) for name, own in columns.items()})


def price_label(billing: Billing) -> str:
    if billing.numerator == "1":
        return "Penalty"
    return "Penalty (kg/MWh)" if billing.numerator == "kg" else f"Price ({billing.numerator}/MWh)"


def liveliest_days(price: pd.Series, steps_per_day: int) -> range:
    """Return the rows of the week in which the price varies most, or all of a shorter run."""
    shown = min(len(price), 7 * steps_per_day, MOST_POINTS)
    swings = price.rolling(shown).std().fillna(0).to_numpy()[shown - 1 :: steps_per_day]
    first = int(swings.argmax()) * steps_per_day
    return range(first, first + shown)


def demand(billing: Billing) -> StyledFigure:
    """Draw price and demand over the days in which the price varies most."""
    frame = price_and_demand(billing)
    clock = billing.clock
    rows = liveliest_days(frame["price"], clock.steps_per_day)
    shown = frame.iloc[rows]
    span = (
        "The whole run." if len(rows) == len(frame) else "The days in which the price varies most."
    )
    with drawing(f"{span} {_what_moved(shown)}".strip(), 2, sharex=True) as (figure, axes):
        edges = time_edges(axes[1], clock, np.arange(rows.start, rows.stop + 1))
        _draw(axes, edges, shown, billing)
        axes[1].set_xlabel(f"Time ({clock.zone})")
    return figure


def mean_day(billing: Billing) -> StyledFigure:
    """Draw the mean price and demand at each hour of the day."""
    frame = price_and_demand(billing)
    clock = billing.clock
    hours = frame.groupby(clock.local().hour).mean().reindex(range(24))
    ending = ": where in the day demand was moved." if _has_moved(frame) else "."
    with drawing(f"The mean day of the run{ending}", 2, sharex=True, height=4) as (figure, axes):
        _draw(axes, np.arange(25), hours, billing)
        axes[1].set(xlabel=f"Hour of the day ({clock.zone})", xticks=range(0, 25, 3))
    return figure


def event(billing: Billing, window: Window) -> StyledFigure:
    """Draw the demand around an event, and its change before, during and after."""
    clock = billing.clock
    frame = price_and_demand(billing).iloc[window.span]
    change = frame["Run"] - frame["Baseline"]
    phases = {
        "Before": (frame.index < window.event.start, COLOURS[3]),
        "Event": (frame.index.isin(window.event), COLOURS[0]),
        "After": (frame.index >= window.event.stop, COLOURS[1]),
    }
    name = window.name or f"The event of {clock.local()[window.event.start]:%Y-%m-%d %H:%M}"
    caption = (
        f"{name}, shaded. Below is the run less its baseline, with the net energy of each span."
    )
    with drawing(caption, 2, sharex=True, height=4.4) as (figure, axes):
        steps = np.arange(window.span.start, window.span.stop + 1)
        edges = time_edges(axes[1], clock, steps)
        _demand_lines(axes[0], edges, frame)
        for phase, (rows, colour) in phases.items():
            if rows.any():
                label = f"{phase}: {round(change[rows].sum() * clock.hours, 1) + 0:+,g} kWh"
                own = change.where(rows, 0)
                axes[1].stairs(own, edges, fill=True, color=colour, label=label)
        ends = edges[np.isin(steps, [window.event.start, window.event.stop])]
        for panel in axes:
            panel.axvspan(*ends, color=COLOURS[0], alpha=0.08, linewidth=0)
        axes[1].axhline(0, color=GREY, linewidth=0.8)
        axes[1].set(ylabel="Change (kW)", xlabel=f"Time ({clock.zone})")
        axes[1].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))
    return figure


def members(billing: Billing, component: str) -> StyledFigure:
    """Draw how the saving is spread over a component's members."""
    table = member_table(billing, component)
    if "saving" not in table:
        raise InputError(f"'{component}' has no saving by member. Bill it, and record each member.")
    table = table.sort_values("saving")
    panels = {f"Saving of one member ({billing.cost_unit})": table["saving"]}
    if table["share_saved"].notna().all():
        panels["Share of its baseline cost (%)"] = 100 * table["share_saved"]
    has_ids = not pd.api.types.is_integer_dtype(table.index)
    is_few = len(table) <= (_MOST_BARS if has_ids else _MOST_UNNAMED_BARS)
    caption = f"How the saving of {component} is spread over its members."
    if not is_few and table["weight"].nunique() > 1:
        caption += " Each is as wide as its weight."
    height = 1.2 + 0.22 * len(table) if is_few else 2.8
    with drawing(caption, 1, len(panels), height=height, sharey=is_few, squeeze=False) as drawn:
        for axes, (label, values) in zip(drawn[1][0], panels.items(), strict=True):
            if is_few:
                colours = np.where(values < 0, COLOURS[1], COLOURS[0])
                axes.barh([str(member) for member in table.index], values, color=colours)
                axes.set_xlabel(label)
                axes.grid(False, axis="y")
            else:
                _ranked(axes, values, table["weight"], label)
    return drawn[0]


def _ranked(axes: Any, values: pd.Series, weights: pd.Series, label: str) -> None:
    order = np.argsort(values.to_numpy())
    passed = np.cumsum(weights.to_numpy()[order])
    shares = np.append(0, passed) * 100 / weights.sum()
    axes.stairs(values.to_numpy()[order], shares, fill=True, rasterized=len(values) > MOST_POINTS)
    axes.set(xlabel="Members, from the least saving to the most (%)", title=label, xlim=(0, 100))


def _draw(axes: Any, edges: Any, frame: pd.DataFrame, billing: Billing) -> None:
    axes[0].stairs(frame["price"], edges, baseline=None, color=COLOURS[1], linewidth=1.3)
    axes[0].set_ylabel(price_label(billing))
    _demand_lines(axes[1], edges, frame)


def _demand_lines(axes: Any, edges: Any, frame: pd.DataFrame) -> None:
    for name, colour in _LINES.items():
        if name in frame:
            axes.stairs(frame[name], edges, baseline=None, color=colour, label=name, linewidth=1.3)
    axes.set_ylabel("Demand (kW)")
    axes.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))


def _has_moved(frame: pd.DataFrame) -> bool:
    if "Baseline" not in frame:
        return False
    change = (frame["Run"] - frame["Baseline"]).abs().max()
    return bool(change > 1e-9 * max(frame["Baseline"].abs().max(), 1))


def _what_moved(shown: pd.DataFrame) -> str:
    """Return a sentence on the run's demand against its baseline's that holds for these rows."""
    if "Baseline" not in shown:
        return ""
    if not _has_moved(shown):
        return "The run's demand is the same as the baseline's."
    change = shown["Run"] - shown["Baseline"]
    price = shown["price"]
    dear = price > price.mean() + 1e-9 * price.abs().max()
    if not dear.any():
        return ""
    if change[dear].sum() < 0 < change[~dear].sum():
        return "Demand moves from the dearer hours to the cheaper ones."
    return "Demand differs from the baseline's, but does not move from dearer to cheaper hours."
