"""Junker, Relan and Madsen: a penalty tailored to each building serves both the consumers and the
grid.
"""

from functools import partial

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import flexibility_index
from cosim.flexibility.linear import Characteristics, LinearFunction, grid_penalties
from cosim.pricing import tailor, tailor_causally

# Demand is relative to the baseline. These were fitted to Table 2 of Junker et al. 2018: see
# README.md.
BUILDINGS = {
    "1": LinearFunction.from_characteristics(
        Characteristics(0.091, 0.542, 1.5, 51.27, 24.86, 1.74)
    ),
    "2": LinearFunction.from_characteristics(
        Characteristics(0.235, 0.746, 0.915, 16.73, 6.55, 2.85)
    ),
    "3": LinearFunction.from_characteristics(
        Characteristics(0.104, 0.804, 0.269, 4.07, 2.758, 0.993)
    ),
}
WINDOW = 28 * 24
SCORED = slice(WINDOW, None)


def main(study: cosim.Study) -> None:
    signals = penalties(study)
    cost, functions = signals.sum(axis=1).to_numpy(), list(BUILDINGS.values())
    natural = cost.mean() + cost.std() * (signals - signals.mean()) / signals.std(ddof=0)
    designs = {
        "original": [cost] * 3,
        "natural": list(natural.to_numpy().T),
        "designed": [tailor(cost, function) for function in functions],
        "causal": [tailor_causally(cost, function, WINDOW) for function in functions],
    }
    table = pd.DataFrame({name: score(cost, sent) for name, sent in designs.items()})
    for (row, name), value in table.stack().items():
        if row in ("consumer", "grid"):
            study.result(f"{row}_{name}", value, "%", "stand-in inputs")
        else:
            study.result(
                f"{row}_{name}",
                value,
                "% of hours" if row == "negative_demand" else "%",
                "beyond the paper",
            )

    offsets = [0, 3] if study.quick else [-1, -0.5, 0, 0.5, 1.5, 3, 4.5, 6]
    by_offset = {
        c: score(cost, [tailor(cost, f, phase_offset=c) for f in functions]) for c in offsets
    }
    windows = [2, 7] if study.quick else [1, 1.5, 2, 3, 4.5, 7, 10.5, 14, 21, 28]
    by_window = {
        days: score(cost, [tailor_causally(cost, f, 24 * days) for f in functions])
        for days in windows
    }
    plot(study, signals.assign(cost=cost), designs["designed"], table, by_offset, by_window)


def penalties(study: cosim.Study) -> pd.DataFrame:
    """Wind and solar power in Denmark, and ramps in Norway."""
    read = partial(
        study.series,
        start="2017-01-02",
        duration="112d" if study.quick else "364d",
        zone="Europe/Copenhagen",
    )
    if study.real:
        megawatts = partial(read, unit="MW", example="")
        wind, solar, load = (
            megawatts(f"{name}_dk1") + megawatts(f"{name}_dk2")
            for name in ("wind", "solar", "load")
        )
        return pd.DataFrame(grid_penalties(wind, solar, load, megawatts("load_norway")), load.index)
    wind = read("wind_speed", unit="m/s", example="wind_speed").clip(upper=8) ** 3
    solar, load = (
        read("sun", unit="W/m^2", example="irradiance"),
        1 + read("load", unit="kW", example="household_load"),
    )
    return pd.DataFrame(
        grid_penalties(0.45 * wind * load.mean() / wind.mean(), solar, load), load.index
    )


def score(cost: np.ndarray, sent: list[np.ndarray]) -> dict[str, float]:
    """Equations 1 to 3, in percent.

    Consumers pay the penalty that they were sent, and the grid bears its cost.
    """
    demand = np.concatenate(
        [f.demand(u, baseline=1)[SCORED] for f, u in zip(BUILDINGS.values(), sent, strict=True)]
    )
    paid, borne, flat = (
        np.concatenate([u[SCORED] for u in sent]),
        np.tile(cost[SCORED], 3),
        np.ones(len(demand)),
    )
    return {
        "consumer": 100 * flexibility_index(paid, demand, flat),
        "grid": 100 * flexibility_index(borne, demand, flat),
        "negative_demand": 100 * np.mean(demand < 0),
    }


def plot(
    study: cosim.Study, signals: pd.DataFrame, designed: list, table: pd.DataFrame, *sweeps: dict
) -> None:
    study.page.heading("The penalties")
    shown = signals.assign(**dict(zip(BUILDINGS, designed, strict=True)))["2017-02-20":"2017-02-25"]
    caption = (
        "Figures 3 and 5: the slow building gets more of the cost's slow changes, and the fast one"
        " of its quick ones."
    )
    with study.page.figure(caption, 2, height=5.5, sharex=True) as (top, bottom):
        for kind in ("wind", "solar", "ramp"):
            top.plot(shown[kind], label=kind.capitalize())
        for name in BUILDINGS:
            bottom.plot(shown[name], label=f"Building {name}")
        bottom.plot(shown["cost"], "k--", label="Cost")
        top.set(ylabel="Parts of the cost")
        bottom.set(ylabel="Penalty", xlabel="Danish time")
        for ax in (top, bottom):
            ax.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
    study.page.heading("The two settings")
    caption = (
        "Figures 4 and 6: offline, it is best to ignore the phase (dashed). The causal form needs a"
        " window of whole days to beat the original cost (dotted) for the grid."
    )
    with study.page.figure(caption, 1, 2, height=3.6, sharey=True) as axes:
        for ax, sweep, label in zip(axes, sweeps, ("c", "Window R (days)"), strict=True):
            for party in ("consumer", "grid"):
                (line,) = ax.plot(pd.DataFrame(sweep).loc[party], ".-", label=party.capitalize())
                ax.axhline(table.loc[party, "designed"], color=line.get_color(), linestyle="--")
            ax.axhline(table.loc["grid", "original"], color="k", linestyle=":")
            ax.set(xlabel=label)
        axes[0].set(ylabel="Savings (%)")
        axes[0].legend()
