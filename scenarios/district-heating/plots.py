"""The study's plots."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.planning import (
    Plan,
)

from .computing import Outcome, methods, named

SCENARIOS = {"basic": "Basic", "ele_dh": "Ele_DH", "cap_ext": "Cap_Ext"}
TYPES = {
    "chp": "CHP",
    "heat_pump": "Heat pumps",
    "boiler": "Gas boilers",
    "electric_boiler": "Electric boilers",
}
COLOURS = {
    "chp": "#0072b2",
    "heat_pump": "#009e73",
    "boiler": "#d55e00",
    "electric_boiler": "#cc79a7",
    "store": "#e69f00",
}


def plot_savings(
    study: cosim.Study, settings: SimpleNamespace, outcomes: dict[str, Outcome], published: Outcome
) -> None:
    cases = {SCENARIOS[name]: outcome for name, outcome in outcomes.items()}
    cases["Table 5's plants, lean accounts,\nthe paper's price spread"] = published
    savings: dict[str, list[float]] = {}
    for outcome in cases.values():
        for words, plan in methods(settings, outcome).values():
            savings.setdefault(words.capitalize(), []).append(outcome.saving(plan))
    caption = "What the pipes save in each case, against the same plants without flexibility."
    places = np.arange(len(cases))
    with study.page.figure(caption, height=3.8) as axes:
        for number, (words, values) in enumerate(savings.items()):
            bars = axes.bar(places + 0.2 * (number - 1.5), values, 0.19, label=words)
            axes.bar_label(bars, fmt="%.2f", fontsize=8)
        axes.set_xticks(places, list(cases))
        axes.set(ylabel="Saving (% of total cost)")
        axes.grid(False, axis="x")
        axes.legend(loc="upper left")


def plot_passes(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    study.page.heading("How much of the possible saving the link finds")
    caption = "The saving after each damped pass, beside one pass and the bound."
    with study.page.figure(caption, 1, 3) as panels:
        for axes, (name, outcome) in zip(panels, outcomes.items(), strict=True):
            by_pass = 100 * (1 - outcome.iterated.costs / outcome.rigid.cost)
            axes.plot(by_pass, color="C2", label="Damped passes")
            axes.axhline(outcome.saving(outcome.fixed_gain), color="C0", label="Fixed gain")
            axes.axhline(outcome.saving(outcome.chosen_gain), color="C1", label="Chosen gains")
            axes.axhline(outcome.saving(outcome.optimum), color="k", linestyle="--", label="Bound")
            axes.set(title=SCENARIOS[name], xlabel="Pass", ylabel="Saving (% of total cost)")
        legend_on_top(panels[0])


def plot_duration_curves(study: cosim.Study, outcome: Outcome) -> None:
    plans = {"-": outcome.rigid, "--": outcome.fixed_gain, ":": outcome.iterated.plan}
    caption = (
        "Duration curves without flexibility (solid), after one pass at the fixed gain (dashed) and"
        " after the damped passes (dotted)."
    )
    with study.page.figure(caption, 1, 2, height=3.8) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for type, words in TYPES.items():
                names = named(outcome.plants, type, grid)
                if not names:
                    continue
                for style, plan in plans.items():
                    falling = np.sort(plan.heat[names].sum(axis=1))[::-1]
                    label = words if style == "-" else None
                    axes.plot(falling, style, color=COLOURS[type], label=label)
            axes.set(title=grid.capitalize(), xlabel="Hours", ylabel="Heat (MW)")
        legend_on_top(panels[0])


def plot_two_days(study: cosim.Study, outcome: Outcome, grid: str, price: pd.Series) -> None:
    time = outcome.rigid.heat.index[10 * 24 : 12 * 24 + 1]
    clock = time.tz_localize(None)
    caption = f"The {grid} grid on 11 and 12 January, and what one pass at the fixed gain changes."
    layout = {"sharex": True, "height": 7.5, "height_ratios": [3, 3, 2, 2]}
    with study.page.figure(caption, 4, **layout) as (rigid, flexible, prices, water):
        stack_heat(rigid, outcome, outcome.rigid, grid, time)
        stack_heat(flexible, outcome, outcome.fixed_gain, grid, time)
        rigid.set(title="Without flexibility")
        flexible.set(title="With flexibility")
        flexible.sharey(rigid)
        legend_on_top(rigid)

        heat_price = outcome.rigid.heat_price.loc[time, grid]
        prices.step(clock, price[time], where="post", label="Electricity")
        prices.step(clock, heat_price, where="post", label="Heat (shadow price)")
        prices.set(ylabel="EUR/MWh")
        prices.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))

        water.plot(clock, outcome.fixed_gain.temperature_deviation.loc[time, grid])
        water.set(title="Water in the pipes", ylabel="Deviation (K)", ylim=(-3.5, 3.5))
        water.set(xlabel="Local time")


def stack_heat(axes: Any, outcome: Outcome, plan: Plan, grid: str, time: pd.Index) -> None:
    clock = time.tz_localize(None)
    by_plant = plan.heat.loc[time]
    heat = {type: by_plant[named(outcome.plants, type, grid)].sum(axis=1) for type in COLOURS}
    filling = heat["store"].clip(upper=0)
    heat["store"] = heat["store"].clip(lower=0)
    labels = [*TYPES.values(), "Store (negative: filling)"]
    steps = {"step": "post", "linewidth": 0}
    axes.stackplot(clock, *heat.values(), colors=list(COLOURS.values()), labels=labels, **steps)
    axes.fill_between(clock, filling, color=COLOURS["store"], **steps)
    consumers = outcome.rigid.demand.loc[time, grid]
    axes.step(clock, consumers, where="post", color="black", label="Consumers")
    axes.set(ylabel="Heat (MW)")


def plot_cumulative_savings(study: cosim.Study, outcome: Outcome) -> None:
    plans = {
        "Fixed gain": (outcome.fixed_gain, "C0-"),
        "Chosen gains": (outcome.chosen_gain, "C1-"),
        "Damped passes": (outcome.iterated.plan, "C2-"),
        "Bound": (outcome.optimum, "k--"),
    }
    caption = "Cumulative savings. The south has a heat store already, and the north has none."
    with study.page.figure(caption, 1, 2, sharey=True) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for label, (plan, style) in plans.items():
                saved = outcome.rigid.running_cost[grid] - plan.running_cost[grid]
                axes.plot(saved.cumsum().tz_localize(None) / 1e3, style, label=label)
            axes.set(title=grid.capitalize(), ylabel="Saving (1,000 EUR)")
        legend_on_top(panels[0])


def legend_on_top(axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="outside upper right", ncols=len(labels))
