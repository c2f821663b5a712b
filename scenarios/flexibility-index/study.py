"""Junker et al. 2018: which building is the most flexible depends on what the grid needs."""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import flexibility_index
from cosim.flexibility.linear import (
    Characteristics,
    LinearFunction,
    fit_linear,
    grid_penalties,
    reference_penalty,
)

# Slow, middling and fast, with demand relative to the baseline. They were fitted to Table 2 of
# Junker et al. 2018: see README.md.
SHAPES = {
    "1": Characteristics(0.091, 0.542, 1.5, 51.27, 24.86, 1.74),
    "2": Characteristics(0.235, 0.746, 0.915, 16.73, 6.55, 2.85),
    "3": Characteristics(0.104, 0.804, 0.269, 4.07, 2.758, 0.993),
}
BUILDINGS = {name: LinearFunction.from_characteristics(shape) for name, shape in SHAPES.items()}
HOMES = ("heavy", "middling", "light")


@dataclass
class Home:
    """A house's fitted function, and how it fares on the last third of the run.

    Attributes:
        rmse_ratio: its error over that of assuming no response.
        predicted, simulated: the flexibility index, from the function and from the run.
        extra_energy: what the house uses beyond its twin at a constant price, as a share.
    """

    function: LinearFunction
    warnings: list[str]
    rmse_ratio: float
    predicted: float
    simulated: float
    extra_energy: float


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2017,
        first_day="01-02",
        days=364,
        zone="Europe/Copenhagen",
        homes_first_day="01-02",
        memory=36,  # hours of the houses' fitted functions, after the change of price
        anticipation=24,  # and before it
    )
    signals = penalties(study, settings)
    functions = BUILDINGS | {"combination": sum(BUILDINGS.values()) / 3}
    savings = {}
    reference = {}
    for name, function in functions.items():
        savings[name] = {kind: function.index(signals[kind], baseline=1) for kind in signals}
        reference[name] = function.reference_indices(baseline=1)
    demands = [f.demand(signals[kind], 1) for f in BUILDINGS.values() for kind in signals]

    changes = {"time.start": f"{settings.year}-{settings.homes_first_day}"}
    if study.quick:
        changes["time.duration"] = "42d"
    run = study.run("scenario.yaml", "homes", set=changes)
    homes = {name: estimate_home(settings, run, member) for member, name in enumerate(HOMES)}
    for name, home in homes.items():
        home.function.save(study.out / f"{name}.json")

    report_paper(study, pd.DataFrame(savings).T, pd.DataFrame(reference).T)
    negative = 100 * np.mean(np.array(demands) < 0)
    label = "Hours in which a linear function predicts a demand below zero"
    study.result("negative_demand", negative, "% of hours", "beyond the paper", label)
    plot_responses(study, functions)
    plot_penalties(study, signals)
    report_homes(study, homes)
    plot_homes(study, homes)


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


def estimate_home(settings: SimpleNamespace, run: cosim.Results, member: int) -> Home:
    """Fit to the first two thirds of a run, as from a meter, and check against the twin run."""
    price = run.total("spot").to_numpy()
    power = run["homes.power"][member].to_numpy()
    twin = run.baseline["homes.power"][member].to_numpy()
    later = np.arange(len(price)) >= len(price) * 2 // 3
    fit = fit_linear(
        price[~later],
        power[~later],
        regressors={name: run.total(name)[~later] for name in ("outdoor", "sun")},
        memory=settings.memory,
        anticipation=settings.anticipation,
        lasting=False,
        price_unit=run.units["spot"],
        demand_unit="kW",
    )
    constant = np.full(len(price), price.mean())
    expected = twin + fit.function.demand(price) - fit.function.demand(constant)
    error = np.linalg.norm((expected - power)[later])
    response = np.linalg.norm((twin - power)[later])
    return Home(
        function=fit.function,
        warnings=list(fit.warnings),
        rmse_ratio=error / response,
        predicted=flexibility_index(price[later], expected[later], twin[later]),
        simulated=flexibility_index(price[later], power[later], twin[later]),
        extra_energy=power[later].sum() / twin[later].sum() - 1,
    )


def in_words(building: str) -> str:
    return f"Building {building}" if building in BUILDINGS else "The buildings' mean"


def report_paper(study: cosim.Study, savings: pd.DataFrame, reference: pd.DataFrame) -> None:
    """Report Tables 1 and 2. Each has a row for each building and a column for each penalty."""
    winners = savings.loc[list(BUILDINGS)].idxmax()
    best = [
        f"building {name} under the {kind} penalty ({100 * savings.loc[name, kind]:.0f} %)"
        for kind, name in winners.items()
    ]
    study.verdict(
        "Which of a slow, a middling and a fast building is the most flexible?",
        f"The one that saves most against no response is {best[0]}, {best[1]} and {best[2]}.",
    )
    study.page.heading("The paper's three buildings")
    tables = {"efsi": (savings, "the grid's"), "fi": (reference, "the reference")}
    for number, (prefix, (indices, source)) in enumerate(tables.items(), 1):
        percent = 100 * indices.rename_axis("building")
        for (name, kind), value in percent.stack().items():
            label = f"{in_words(name)}: saving under {source} {kind} penalty, against no response"
            key = prefix == "efsi" and winners[kind] == name
            study.result(f"{prefix}_{name}_{kind}", value, "%", "calibrated", label, key=key)
        table = percent.round(1).reset_index().rename(columns=str.capitalize)
        study.page.table(table, f"Table {number}: savings under {source} penalties, in percent.")


def report_homes(study: cosim.Study, homes: dict[str, Home]) -> None:
    study.page.heading("Our own buildings under E-MPC")
    study.page.text(
        "A linear function moves energy in time. It cannot show the extra energy that storing heat"
        " costs, nor that a house has less to move in milder weather, so its index should be read"
        " beside the simulated one."
    )
    for name, home in homes.items():
        figures = {
            "rmse_ratio": (home.rmse_ratio, "1", "the fit's error over that of no response"),
            "index_predicted": (100 * home.predicted, "%", "index by its fitted function"),
            "index_simulated": (100 * home.simulated, "%", "index as simulated"),
            "extra_energy": (100 * home.extra_energy, "%", "energy beyond that at a flat price"),
        }
        for id, (value, unit, words) in figures.items():
            label = f"Our {name} home: {words}"
            key = name == "heavy" and id.startswith("index")
            study.result(f"empc_{name}_{id}", value, unit, "beyond the paper", label, key=key)
        for warning in home.warnings:
            study.page.note(f"The {name} home: {warning}")
    rows = [(name, *(10 * home.function).characteristics()) for name, home in homes.items()]
    columns = ["Home", "τ (h)", "Δ (kW)", "α (h)", "β (h)", "A (kWh)", "B (kWh)"]
    caption = "The six characteristics, for a rise of 10 EUR/MWh."
    study.page.table(pd.DataFrame(rows, columns=columns), caption)


def plot_responses(study: cosim.Study, functions: dict[str, LinearFunction]) -> None:
    hours = np.arange(-2, 108)
    caption = "As in Figure 5: building 1 moves the most energy, and building 3 answers fastest."
    with study.page.figure(caption) as axes:
        for name, function in functions.items():
            axes.step(hours, function.demand(hours >= 0), where="post", label=in_words(name))
        axes.set(xlabel="Hours after the penalty rises from 0 to 1")
        axes.set(ylabel="Change in demand / baseline")
        axes.legend()


def plot_penalties(study: cosim.Study, signals: pd.DataFrame) -> None:
    shown = signals.head(59 * 24).tail(10 * 24)
    caption = "Figures 6 and 7: wind varies over days, sun daily, and ramps within hours."
    layout = {"height": 5, "sharex": "col", "sharey": True, "width_ratios": [2, 1]}
    with study.page.figure(caption, 3, 2, **layout) as axes:
        for kind, (real, reference) in zip(signals, axes, strict=True):
            real.step(shown.index, shown[kind], where="post")
            real.set(ylabel=f"{kind.capitalize()} penalty")
            reference.stairs(np.resize(reference_penalty(kind), 72), baseline=None, linewidth=1.3)
        axes[0, 0].set(title="From the grid")
        axes[0, 1].set(title="Reference")
        axes[2, 0].set(xlabel="Local time")
        axes[2, 1].set(xlabel="Hours")


def plot_homes(study: cosim.Study, homes: dict[str, Home]) -> None:
    caption = "Estimates with 95 % bands. The homes know of a rise a day ahead, and heat before it."
    with study.page.figure(caption, 1, 3, height=3.3, sharey=True) as panels:
        for axes, (name, home) in zip(panels, homes.items(), strict=True):
            shown = 10 * home.function
            axes.fill_between(shown.times, *shown.band(), step="post", alpha=0.25)
            axes.step(shown.times, shown.step_response, where="post")
            axes.set(title=f"The {name} home", xlabel="Hours after a rise of 10 EUR/MWh")
        panels[0].set(ylabel="Change in demand (kW)")
