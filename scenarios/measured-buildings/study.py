"""Two measured houses, fitted on the start of their logs and run freely over the rest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import cosim
from cosim.identification.house import House


@dataclass(frozen=True)
class Log:
    """A log's name in the report, its file's columns and units, and how many last rows to drop."""

    title: str
    columns: dict[str, str]
    heat_unit: str
    irradiance_unit: str
    step: str
    faulty_rows: int = 0


LOGS = {
    "flexhouse": Log(
        title="FlexHouse",
        columns={"yTi": "temperature", "Ph": "heat", "Ta": "outdoor", "Ps": "irradiance"},
        heat_unit="kW",
        irradiance_unit="kW/m^2",
        step="5min",
    ),
    "armadillo": Log(
        title="ARMADILLO",
        columns={
            "T_int": "temperature",
            "P_hea": "heat",
            "T_ext": "outdoor",
            "I_sol": "irradiance",
        },
        heat_unit="W",
        irradiance_unit="W/m^2",
        step="30min",
        faulty_rows=1,
    ),
}
STAND_INS = {"flexhouse": 0.2, "armadillo": 0.05}
"""The heat loss in kW/K of the synthetic house that stands in for each, without real data."""


def main(study: cosim.Study) -> None:
    settings = study.settings(hold_out="30%")
    fits = {}
    replay_errors = {}
    as_stamped = {}
    for name in LOGS:
        file, log = real_log(study, name) if study.real else synthetic_log(study, name)
        fits[name] = fit(study, file, log, settings.hold_out, heat_at_end=False)
        if fits[name].fit.heat_is_late:  # the fitted part says so, and the command suggests this
            as_stamped[name] = fits[name].summary["held_out"]["rmse"]
            fits[name] = fit(study, file, log, settings.hold_out, heat_at_end=True)
        replay_errors[name] = replay_error(study, fits[name])

    titles = {
        name: LOGS[name].title if study.real else f"Synthetic house {i}"
        for i, name in enumerate(LOGS, 1)
    }
    for name, fitted in fits.items():
        report_house(study, name, titles[name], fitted.summary, replay_errors[name])
    for name, error in as_stamped.items():
        label = f"{titles[name]}: the held-out error if the heat is not moved one row earlier"
        study.result(f"{name}_as_stamped_rmse", error, "K", "beyond the paper", label)
    plot(study, fits, titles)
    tabulate(study, fits, titles)
    found = [
        f"{fitted.summary['held_out']['rmse']:.2f} K in {titles[name]} (one mass:"
        f" {fitted.summary['held_out']['baseline_rmse']:.2f} K)"
        for name, fitted in fits.items()
    ]
    study.verdict(
        "Can the building model, fitted to a few days of a log, predict the days after them?",
        f"Running freely through the held-out part, it is off by {' and '.join(found)}.",
    )


def fit(
    study: cosim.Study, file: Path, log: Log, hold_out: str, heat_at_end: bool
) -> cosim.FittedFile:
    return cosim.fit(
        "building",
        file,
        **{role: role for role in log.columns.values()},
        heat_at_end=heat_at_end,
        heat_unit=log.heat_unit,
        irradiance_unit=log.irradiance_unit,
        hold_out=hold_out,
        read={"step": log.step},
        out=study.out / file.stem,
        report=not study.quick,
    )


def real_log(study: cosim.Study, name: str) -> tuple[Path, Log]:
    """Write the columns that are used under the names of their roles."""
    log = LOGS[name]
    table = pd.read_csv(study.file(name), usecols=list(log.columns))
    table = table.rename(columns=log.columns)
    return saved(study, name, table.iloc[: len(table) - log.faulty_rows]), log


def synthetic_log(study: cosim.Study, name: str) -> tuple[Path, Log]:
    """Write six days of a known house whose heater is switched at random, with sensor noise."""
    span = {"start": "2017-02-06", "duration": "6d", "step": "30min"}
    outdoor = study.series("outdoor", **span, unit="degC", example=cold_days)
    sun = study.series("sun", **span, unit="W/m^2", example=sunny_days)
    rng = np.random.default_rng(list(LOGS).index(name))
    loss = STAND_INS[name]
    house = House(
        heat_loss=loss,
        heat_capacity=7 * loss,
        envelope_capacity=40 * loss,
        envelope_coupling=6 * loss,
        solar_aperture=15 * loss,
    )
    heat = 32 * loss * np.repeat(rng.integers(2, size=len(outdoor) // 8), 8)
    temperature = house.simulate(heat, outdoor, sun) + rng.normal(0, 0.1, len(heat))
    columns = {"temperature": temperature, "heat": heat, "outdoor": outdoor, "irradiance": sun}
    log = Log(name, {role: role for role in columns}, "kW", "W/m^2", span["step"])
    return saved(study, name, pd.DataFrame(columns)), log


def cold_days(times: pd.DatetimeIndex) -> np.ndarray:
    daily = 3 * np.cos(2 * np.pi * (times.hour - 3) / 24)
    return 2 - daily + 3 * np.sin(times.day_of_year)


def sunny_days(times: pd.DatetimeIndex) -> np.ndarray:
    clearness = 0.6 + 0.4 * np.cos(2 * times.day_of_year)
    height = -np.cos(2 * np.pi * times.hour / 24) - 0.3
    return 400 * clearness * np.maximum(height, 0)


def saved(study: cosim.Study, name: str, table: pd.DataFrame) -> Path:
    file = study.out / f"{name}.csv"
    table.to_csv(file, index=False)
    return file


def replay_error(study: cosim.Study, fitted: cosim.FittedFile) -> float:
    """Return how far the component, given the written parameters, departs from the fit's curve."""
    folder = fitted.folder
    results = cosim.run(folder / "replay.yaml", out=folder / "replay", report=False, fuse=True)
    simulated = results["house.temperature"].to_numpy()[: len(fitted.data), 0]
    return float(np.abs(simulated - fitted.data["fitted"]).max())


def report_house(study: cosim.Study, name: str, title: str, summary: dict, replay: float) -> None:
    held_out = summary["held_out"]
    ours = "beyond the paper"
    label = f"{title}: error of a free run over the held-out part"
    study.result(f"{name}_rmse", held_out["rmse"], "K", ours, label, key=True)
    label = f"{title}: the same for a house of one mass"
    study.result(f"{name}_one_mass_rmse", held_out["baseline_rmse"], "K", ours, label, key=True)
    label = f"{title}: heat loss, from the fitted part"
    study.result(f"{name}_heat_loss", summary["heat_loss"], "W/K", "same inputs", label, key=True)
    label = f"{title}: error over the fitted part"
    study.result(f"{name}_fitted_rmse", summary["rmse"], "K", ours, label)
    label = f"{title}: largest difference between the component `building` and the fit's curve"
    study.result(f"{name}_replay_error", replay, "K", ours, label)


def plot(study: cosim.Study, fits: dict[str, cosim.FittedFile], titles: dict[str, str]) -> None:
    caption = (
        "Measured and predicted indoor temperature. Each model runs freely from the first row, on"
        " the heat and the weather alone. The shaded part was held out of the fit."
    )
    with study.page.figure(caption, len(fits), height=6) as panels:
        for axes, (name, fitted) in zip(panels, fits.items(), strict=True):
            data = fitted.data
            axes.plot(data["one_mass"], color="C3", label="One mass")
            axes.plot(data["temperature"], color="black", label="Measured")
            axes.plot(data["fitted"], color="C0", label="Fitted house")
            shade = {"color": "grey", "alpha": 0.15, "transform": axes.get_xaxis_transform()}
            axes.fill_between(data.index, 0, 1, where=data["held_out"], linewidth=0, **shade)
            axes.set(title=titles[name], ylabel="Indoors (°C)", xlabel="Hours from the start")
        panels[0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def tabulate(study: cosim.Study, fits: dict[str, cosim.FittedFile], titles: dict[str, str]) -> None:
    for name, fitted in fits.items():
        summary = fitted.summary
        study.page.heading(titles[name])
        table = pd.DataFrame(summary["estimates"]).T.reset_index()
        table.columns = ["Parameter", "Estimate", "95 % from", "95 % to", "Unit"]
        parts = ", ".join(summary["parts"]) or "nothing"
        study.page.table(table, f"To one mass, the fitted part chose to add: {parts}.")
        for warning in summary["warnings"]:
            study.page.note(warning)
