"""Junker et al. 2018: which building is the most flexible depends on what the grid needs."""

from functools import partial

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

# Demand is relative to the baseline. These were fitted to the paper's Table 2: see README.md.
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
HOMES = ("heavy", "middling", "light")


def main(study: cosim.Study) -> None:
    signals = penalties(study)
    functions = BUILDINGS | {"combination": sum(BUILDINGS.values()) / 3}
    savings = {
        name: {kind: f.index(signals[kind], baseline=1) for kind in signals}
        for name, f in functions.items()
    }
    reference = {
        name: function.reference_indices(baseline=1) for name, function in functions.items()
    }
    tables = (
        (
            "efsi",
            savings,
            "calibrated",
            "Table 1: the expected savings under the grid's penalties, in percent.",
        ),
        (
            "fi",
            reference,
            "calibrated",
            "Table 2: the index under the reference penalties, in percent.",
        ),
    )
    study.page.heading("The paper's three buildings")
    for prefix, indices, basis, caption in tables:
        percent = 100 * pd.DataFrame(indices).T.rename_axis("building")
        for (name, kind), value in percent.stack().items():
            study.result(f"{prefix}_{name}_{kind}", value, "%", basis)
        study.page.table(percent.round(1).reset_index().rename(columns=str.capitalize), caption)
    negative = [
        function.demand(signals[kind], 1) < 0 for function in BUILDINGS.values() for kind in signals
    ]
    study.result("negative_demand", 100 * np.mean(negative), "% of hours", "beyond the paper")
    plot_paper(study, functions, signals)
    estimate_our_buildings(study)


def penalties(study: cosim.Study) -> pd.DataFrame:
    """Wind and solar power in Denmark, and ramps in Norway."""
    read = partial(study.series, start="2017-01-02", duration="364d", zone="Europe/Copenhagen")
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


def estimate_our_buildings(study: cosim.Study) -> None:
    """Fit to the first two thirds of a run, as from meters, and check on the rest against the twin
    run.
    """
    run = study.run("scenario.yaml", "homes", set={"time.duration": "42d"} if study.quick else {})
    price, weather = (
        run.total("spot").to_numpy(),
        {name: run.total(name) for name in ("outdoor", "sun")},
    )
    later = np.arange(len(price)) >= len(price) * 2 // 3
    known = {
        "memory": 36,
        "anticipation": 24,
        "lasting": False,
        "price_unit": run.units["spot"],
        "demand_unit": "kW",
    }
    study.page.heading("Our own buildings under E-MPC")
    study.page.text(
        "A linear function moves energy in time. It cannot show the extra energy that storing heat"
        " costs, nor that a house has less to move in milder weather, so its index should be read"
        " beside the simulated one."
    )
    rows, caption = (
        [],
        (
            "Estimates with 95 % bands. The homes know of a rise a day ahead, and heat before it"
            " comes."
        ),
    )
    with study.page.figure(caption, 1, 3, height=3.3, sharey=True) as axes:
        for member, (name, ax) in enumerate(zip(HOMES, axes, strict=True)):
            power, twin = (
                results["homes.power"][member].to_numpy() for results in (run, run.baseline)
            )
            earlier = {key: values[~later] for key, values in weather.items()}
            fit = fit_linear(price[~later], power[~later], regressors=earlier, **known)
            function = fit.function
            function.save(study.out / f"{name}.json")
            expected = (
                twin + function.demand(price) - function.demand(np.full(len(price), price.mean()))
            )
            ratio = np.linalg.norm((expected - power)[later]) / np.linalg.norm(
                (twin - power)[later]
            )
            study.result(f"empc_{name}_rmse_ratio", ratio, "1", "beyond the paper")
            for label, demand in (("predicted", expected), ("simulated", power)):
                index = flexibility_index(price[later], demand[later], twin[later])
                study.result(f"empc_{name}_index_{label}", 100 * index, "%", "beyond the paper")
            study.result(
                f"empc_{name}_extra_energy",
                100 * (power[later].sum() / twin[later].sum() - 1),
                "%",
                "beyond the paper",
            )
            for warning in fit.warnings:
                study.page.note(f"The {name} home: {warning}")
            shown = 10 * function
            rows.append((name, *shown.characteristics()))
            ax.fill_between(shown.times, *shown.band(), step="post", alpha=0.25)
            ax.step(shown.times, shown.step_response, where="post")
            ax.set(title=f"The {name} home", xlabel="Hours after a rise of 10 EUR/MWh")
        axes[0].set(ylabel="Change in demand (kW)")
    columns = ["Home", "τ (h)", "Δ (kW)", "α (h)", "β (h)", "A (kWh)", "B (kWh)"]
    study.page.table(
        pd.DataFrame(rows, columns=columns), "The six characteristics, for a rise of 10 EUR/MWh."
    )


def plot_paper(
    study: cosim.Study, functions: dict[str, LinearFunction], signals: pd.DataFrame
) -> None:
    with study.page.figure(
        "Figure 5: building 1 moves the most energy, and building 3 answers fastest."
    ) as ax:
        for name, function in functions.items():
            label = f"Building {name}" if name.isdecimal() else "Their mean"
            ax.plot(
                np.arange(-2, 108),
                function.demand(np.arange(-2, 108) >= 0),
                drawstyle="steps-post",
                label=label,
            )
        ax.set(
            xlabel="Hours after the penalty rises from 0 to 1", ylabel="Change in demand / baseline"
        )
        ax.legend()
    shown, caption = (
        signals["2017-02-20":"2017-03-01"],
        "Figures 6 and 7: wind varies over days, sun daily, and ramps within hours.",
    )
    with study.page.figure(
        caption, 3, 2, height=5, sharex="col", sharey=True, width_ratios=[2, 1]
    ) as axes:
        for kind, (real, reference) in zip(signals, axes, strict=True):
            real.step(shown.index, shown[kind], where="post")
            real.set(ylabel=f"{kind.capitalize()} penalty")
            reference.stairs(np.resize(reference_penalty(kind), 72), baseline=None, linewidth=1.3)
        axes[0, 0].set(title="From the grid")
        axes[0, 1].set(title="Reference")
        axes[2, 0].set(xlabel="Danish time")
        axes[2, 1].set(xlabel="Hours")
