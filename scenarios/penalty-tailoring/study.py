"""Junker, Relan and Madsen: a penalty tailored to each building serves consumers and the grid."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import flexibility_index
from cosim.flexibility.linear import Characteristics, LinearFunction, grid_penalties
from cosim.pricing import tailor, tailor_causally

# Slow, middling and fast, with demand relative to the baseline. They were fitted to Table 2 of
# Junker et al. 2018: see README.md.
SHAPES = {
    "1": Characteristics(0.091, 0.542, 1.5, 51.27, 24.86, 1.74),
    "2": Characteristics(0.235, 0.746, 0.915, 16.73, 6.55, 2.85),
    "3": Characteristics(0.104, 0.804, 0.269, 4.07, 2.758, 0.993),
}
BUILDINGS = {name: LinearFunction.from_characteristics(shape) for name, shape in SHAPES.items()}
DESIGNS = {
    "original": "the grid's cost as it is",
    "natural": "the part of the cost that suits each building",
    "designed": "penalties tailored with the whole year known",
    "causal": "penalties tailored from the past alone",
}


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2017,
        first_day="01-02",
        days=112 if study.quick else 364,
        zone="Europe/Copenhagen",
        window=28,  # days that the causal form looks back. The days after the first are scored.
    )
    if not 0 < settings.window < settings.days:
        raise cosim.InputError("window must be at least 1 and less than days.")
    signals = penalties(study, settings)
    cost = signals.sum(axis=1).to_numpy()
    score = partial(savings, cost, first_hour=24 * settings.window)

    standardised = (signals - signals.mean()) / signals.std(ddof=0)
    natural = cost.mean() + cost.std() * standardised
    designs = {
        "original": [cost] * 3,
        "natural": list(natural.to_numpy().T),
        "designed": [tailor(cost, function) for function in BUILDINGS.values()],
        "causal": causal(cost, settings.window),
    }
    table = pd.DataFrame({name: score(sent) for name, sent in designs.items()})
    offsets = [0, 3] if study.quick else [-1, -0.5, 0, 0.5, 1.5, 3, 4.5, 6]
    by_offset = pd.DataFrame({offset: score(shifted(cost, offset)) for offset in offsets})
    windows = [2, 7] if study.quick else [1, 1.5, 2, 3, 4.5, 7, 10.5, 14, 21, 28]
    by_window = pd.DataFrame({days: score(causal(cost, days)) for days in windows})

    report(study, table)
    plot_penalties(study, signals, designs["designed"])
    plot_settings(study, table, {"Phase offset c": by_offset, "Window R (days)": by_window})


def penalties(study: cosim.Study, settings: SimpleNamespace) -> pd.DataFrame:
    """Return the penalties of wind and solar power in Denmark, and of ramps in Norway."""
    start = f"{settings.year}-{settings.first_day}"
    read = partial(study.series, start=start, duration=f"{settings.days}d", zone=settings.zone)
    if study.real:
        megawatts = partial(read, unit="MW", example="")
        wind = megawatts("wind_dk1") + megawatts("wind_dk2")
        solar = megawatts("solar_dk1") + megawatts("solar_dk2")
        load = megawatts("load_dk1") + megawatts("load_dk2")
        return pd.DataFrame(grid_penalties(wind, solar, load, megawatts("load_norway")), load.index)
    turbine = read("wind_speed", unit="m/s", example="wind_speed").clip(upper=8) ** 3
    solar = read("sun", unit="W/m^2", example="irradiance")
    load = 1 + read("load", unit="kW", example="household_load")
    wind = 0.45 * turbine * load.mean() / turbine.mean()
    return pd.DataFrame(grid_penalties(wind, solar, load), load.index)


def causal(cost: np.ndarray, days: float) -> list[np.ndarray]:
    return [tailor_causally(cost, function, 24 * days) for function in BUILDINGS.values()]


def shifted(cost: np.ndarray, offset: float) -> list[np.ndarray]:
    return [tailor(cost, function, phase_offset=offset) for function in BUILDINGS.values()]


def savings(cost: np.ndarray, sent: list[np.ndarray], first_hour: int) -> dict[str, float]:
    """Return equations 1 to 3 in percent, for the penalty `sent` to each building.

    Consumers pay the penalty that they were sent, and the grid bears its cost.
    """
    pairs = zip(BUILDINGS.values(), sent, strict=True)
    demands = [function.demand(penalty, baseline=1) for function, penalty in pairs]
    demand = np.array(demands)[:, first_hour:].ravel()
    paid = np.array(sent)[:, first_hour:].ravel()
    borne = np.tile(cost[first_hour:], len(sent))
    flat = np.ones(len(demand))
    return {
        "consumer": 100 * flexibility_index(paid, demand, flat),
        "grid": 100 * flexibility_index(borne, demand, flat),
        "negative_demand": 100 * np.mean(demand < 0),
    }


def report(study: cosim.Study, table: pd.DataFrame) -> None:
    grid = table.loc["grid"]
    consumer = table.loc["consumer"]
    study.verdict(
        "Does it pay to tailor the penalty to each building?",
        f"Against {grid['original']:.1f} % with one penalty for all, the grid saves"
        f" {grid['designed']:.1f} % and consumers {consumer['designed']:.1f} % if the whole year is"
        f" known, and {grid['causal']:.1f} % and {consumer['causal']:.1f} % from the past alone.",
    )
    for party, who in {"consumer": "Consumers save", "grid": "The grid saves"}.items():
        for name, words in DESIGNS.items():
            value = table.loc[party, name]
            label = f"{who}, against no response: {words}"
            key = name != "natural"
            study.result(f"{party}_{name}", value, "%", "stand-in inputs", label, key=key)
    for name, value in table.loc["negative_demand"].items():
        label = f"Predicted demand below zero: {DESIGNS[name]}"
        study.result(f"negative_demand_{name}", value, "% of hours", "beyond the paper", label)


def plot_penalties(study: cosim.Study, signals: pd.DataFrame, designed: list[np.ndarray]) -> None:
    shown = signals.index[: 55 * 24][-6 * 24 :]
    parts = signals.loc[shown]
    sent = pd.DataFrame(dict(zip(BUILDINGS, designed, strict=True)), signals.index).loc[shown]
    caption = (
        "As in Figures 3 and 5: the slow building 1 gets more of the cost's slow changes, and the"
        " fast building 3 of its quick ones."
    )
    with study.page.figure(caption, 2, height=5.5, sharex=True) as (top, bottom):
        for kind, part in parts.items():
            top.plot(part, label=kind.capitalize())
        for name, penalty in sent.items():
            bottom.plot(penalty, label=f"Building {name}")
        bottom.plot(parts.sum(axis=1), "k--", label="Cost")
        top.set(ylabel="Parts of the cost")
        bottom.set(ylabel="Penalty", xlabel="Local time")
        for axes in (top, bottom):
            axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1))


def plot_settings(study: cosim.Study, table: pd.DataFrame, sweeps: dict[str, pd.DataFrame]) -> None:
    study.page.heading("The two settings")
    caption = (
        "Figures 4 and 6: the savings by phase offset, and by the causal form's window. Dashed:"
        " tailored with the whole year known and the phase ignored. Dotted: the original cost."
    )
    with study.page.figure(caption, 1, 2, height=3.6, sharey=True) as panels:
        for axes, (label, sweep) in zip(panels, sweeps.items(), strict=True):
            for party, colour in {"consumer": "C0", "grid": "C1"}.items():
                axes.plot(sweep.loc[party], ".-", color=colour, label=party.capitalize())
                axes.axhline(table.loc[party, "designed"], color=colour, linestyle="--")
            axes.axhline(table.loc["grid", "original"], color="k", linestyle=":")
            axes.set(xlabel=label)
        panels[0].set(ylabel="Savings (%)")
        panels[0].legend()
