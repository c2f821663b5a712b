"""Förderer and Schmeck 2019: learn three configurations, generate profiles, and check them."""

import time
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.profiles import (
    Aggregate,
    BatteryModel,
    ChpModel,
    DeviceModel,
    Log,
    Profiles,
    generate,
    search,
    train,
    verify,
)

STEPS = 96
HOURS = np.arange(STEPS + 1) / 4
SEASONS = ["winter_th", "interm_th", "summer_th"]
MIN_SOC = np.array([0.25, 0.2, 0.15])  # by season
MAX_SOC = np.array([0.85, 0.8, 0.75])
CONFIGURATIONS = {
    "bess": Aggregate(battery=BatteryModel()),
    "chp": Aggregate(chp=ChpModel()),
    "combined": Aggregate(battery=BatteryModel(), chp=ChpModel()),
}
NAMES = {"bess": "Battery", "chp": "CHP and tank", "combined": "Battery, CHP and tank"}
FIGURES = {
    "feasible": "feasible profiles",
    "relaxed": "profiles feasible without the tank's artificial bounds",
    "false_negative": "feasible actions rated infeasible",
    "false_positive": "infeasible actions rated feasible",
}
LEARNED = "learned"
PAPERS = "learned, paper's procedure"
EXACT = "exact, no backtracking"


@dataclass
class Coverage:
    """Profiles from one start on one winter day, and the one that is nearest to a target.

    Attributes:
        feasible, best_feasible: whether the exact model can follow each.
        seconds: the CPU time in which `profiles` were generated.
    """

    profiles: Profiles
    feasible: np.ndarray
    seconds: float
    target: np.ndarray
    best: Profiles
    best_feasible: np.ndarray


def main(study: cosim.Study) -> None:
    settings = study.settings(
        count=100 if study.quick else 1000,  # profiles in each test
        log_steps=20_000 if study.quick else 250_000,
        training_steps=1500 if study.quick else 30_000,
        buffer=0.05,
        other_buffers=[0.0, 0.1],
        width=5 if study.quick else 50,  # of the beam search
        seed=2019,
    )
    heat = heat_demand(study)
    rng = np.random.default_rng(settings.seed)
    names = ["combined"] if study.quick else list(CONFIGURATIONS)
    learned = {name: learn(study, settings, name) for name in names}
    rows = []
    for name, model in learned.items():
        rows += check(settings, name, model, heat, rng)
    table = pd.DataFrame(rows)
    coverage = cover(settings, learned["combined"], heat, rng)

    report_checks(study, settings, table)
    report_coverage(study, coverage)
    size = max((study.out / "models" / f"{name}.npz").stat().st_size for name in names)
    study.result("largest_model", size / 1024, "KiB", "beyond the paper", "The largest model file")
    plot_coverage(study, coverage)
    plot_search(study, coverage)


# Inputs


def heat_demand(study: cosim.Study) -> np.ndarray:
    """Return a day of each season by the minute, in kW, scaled to the 1 kW plant: (3, 1440)."""
    if not study.real:
        days = study.series("heat", "2017-01-01", "3d", step="1min", unit="kW", example=three_days)
        return days.to_numpy().reshape(3, -1) / 6
    path = study.file("heat")
    days = np.array([cosim.read(path, column=season) for season in SEASONS])
    if days.shape != (3, 1440) or not (days >= 0).all():
        raise cosim.InputError(
            f"{path} needs 1440 rows of kW in the columns {', '.join(SEASONS)}. Get it again."
        )
    return days / 6


def three_days(index: pd.DatetimeIndex) -> np.ndarray:
    """Return a synthetic heat demand in kW, with a day for each season."""
    hour = np.asarray(index.hour + index.minute / 60)
    morning = 1.8 * np.exp(-(((hour - 7.5) / 1.5) ** 2))
    evening = 1.3 * np.exp(-(((hour - 19) / 3) ** 2))
    shape = 0.35 + morning + evening
    return np.repeat([2.5, 2.0, 0.8], 1440) * shape / shape.mean()


def quarter_hours(heat: np.ndarray, seasons: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a day for each given season. One random minute stands for each quarter of an hour."""
    minutes = 15 * np.arange(STEPS) + rng.integers(15, size=(len(seasons), STEPS))
    return heat[seasons[:, None], minutes]


def random_days(
    model: DeviceModel, heat: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[dict, dict]:
    """Draw starts and forecasts from the paper's grids. The season narrows the tank's bounds."""
    season = rng.integers(3, size=count)
    on = rng.integers(2, size=count)
    min_off, min_on = rng.integers(4, size=(2, count)) / 4
    battery_soc = rng.integers(101, size=count) / 100
    since_switch = rng.integers(STEPS + 1, size=count) / 4
    values = {
        "battery_soc": battery_soc,
        "chp_on": on,
        "chp_locked": np.maximum(np.where(on, min_on, min_off) - since_switch, 0),
        "chp_min_off_time": min_off,
        "chp_min_on_time": min_on,
        "chp_soc": rng.integers(1, 100, count) / 100,
        "chp_min_soc": np.maximum(rng.integers(0, 9, count) / 20, MIN_SOC[season]),
        "chp_max_soc": np.minimum(rng.integers(12, 21, count) / 20, MAX_SOC[season]),
        "chp_heat_demand": quarter_hours(heat, season, rng),
    }
    start = {variable.name: values[variable.name] for variable in model.signature.variables}
    forecast = {variable.name: values[variable.name] for variable in model.signature.externals}
    return start, forecast


# Computing


def learn(study: cosim.Study, settings: SimpleNamespace, name: str) -> DeviceModel:
    log = Log.simulate(CONFIGURATIONS[name], settings.log_steps)
    cache = study.out / "cache"
    model = train(log, steps=settings.training_steps, cache=cache, progress=study.progress)
    model.save(study.out / "models" / f"{name}.npz")
    return model


def check(
    settings: SimpleNamespace,
    name: str,
    model: DeviceModel,
    heat: np.ndarray,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """Return a row of percentages for each buffer and generator, all on the same random days."""
    exact = CONFIGURATIONS[name]
    days = random_days(exact, heat, settings.count, rng)
    generators: dict[str, tuple[DeviceModel, dict[str, Any]]] = {
        LEARNED: (model, {}),
        PAPERS: (model, {"levels": 1001, "retries": 0}),
        EXACT: (exact, {"retries": 0}),
    }
    buffers = [0.0] if name == "bess" else [settings.buffer, *settings.other_buffers]
    rows = []
    for buffer in dict.fromkeys(buffers):
        for generator, (source, options) in generators.items():
            profiles = generate(source, *days, steps=STEPS, buffer=buffer, **options)
            verdict = verify(exact, profiles)
            row = {
                "configuration": name,
                "buffer": buffer,
                "generator": generator,
                "feasible": 100 * verdict.feasible.mean(),
                "relaxed": 100 * verdict.relaxed.mean(),
                "false_negative": 100 * verdict.false_negatives,
                "false_positive": 100 * verdict.false_positives,
            }
            rows.append(row)
    return rows


def cover(
    settings: SimpleNamespace, model: DeviceModel, heat: np.ndarray, rng: np.random.Generator
) -> Coverage:
    """Generate the profiles of Figure 5, and search for a load near a target."""
    exact = CONFIGURATIONS["combined"]
    start = {
        "battery_soc": 0.5,
        "chp_on": 1,
        "chp_locked": 0,
        "chp_min_off_time": 0.5,
        "chp_min_on_time": 0.5,
        "chp_soc": 0.5,
        "chp_min_soc": 0.25,
        "chp_max_soc": 0.85,
    }
    winter = np.zeros(1, int)
    forecast = {"chp_heat_demand": quarter_hours(heat, winter, rng)}
    buffer = settings.buffer
    began = time.process_time()
    profiles = generate(model, start, forecast, count=settings.count, buffer=buffer)
    seconds = time.process_time() - began
    target = -0.42 + 0.35 * np.sin(np.arange(STEPS) * 2 * np.pi / 32)
    best = search(model, start, forecast, target=target, buffer=buffer, width=settings.width)
    return Coverage(
        profiles=profiles,
        feasible=verify(exact, profiles).feasible,
        seconds=seconds,
        target=target,
        best=best,
        best_feasible=verify(exact, best).feasible,
    )


# Reporting


def report_checks(study: cosim.Study, settings: SimpleNamespace, table: pd.DataFrame) -> None:
    by_case = table.set_index(["configuration", "buffer", "generator"])
    combined = by_case["feasible"].to_dict()
    study.verdict(
        "Can two small networks, in place of a model, say which load profiles devices can follow?",
        "For a battery with a CHP plant and its tank,"
        f" {combined['combined', settings.buffer, LEARNED]:.1f} % of the profiles that they"
        f" generate are feasible, and {combined['combined', settings.buffer, PAPERS]:.1f} % by the"
        " paper's procedure.",
    )
    for (name, buffer, generator), shares in by_case.iterrows():
        is_usual = name == "bess" or buffer == settings.buffer
        case = NAMES[name] if name == "bess" else f"{NAMES[name]}, buffer {buffer:g}"
        if generator == LEARNED:
            suffix = "" if is_usual else f"_buffer_{buffer:g}"
            for figure, share in shares.drop(["relaxed"] if name == "bess" else []).items():
                key = is_usual and figure == "feasible"
                label = f"{case}: {FIGURES[figure]}"
                study.result(f"{figure}_{name}{suffix}", share, "%", "same inputs", label, key=key)
        if generator == PAPERS and is_usual:
            id = f"feasible_{name}_paper_procedure"
            label = f"{case}: feasible profiles, by the paper's procedure"
            study.result(id, shares["feasible"], "%", "same inputs", label, key=True)

    study.page.heading("What backtracking and snapping do")
    shown = table.rename(columns=lambda column: column.replace("_", " ").capitalize())
    study.page.table(
        shown,
        f"In percent, on the same {settings.count} days. The paper's procedure snaps to 1001 values"
        " and never backtracks. What the exact model loses without backtracking are dead ends,"
        " which no better network would avoid.",
    )


def report_coverage(study: cosim.Study, coverage: Coverage) -> None:
    feasible = 100 * coverage.feasible.mean()
    label = "Feasible profiles from one start on a winter day"
    study.result("feasible_coverage", feasible, "%", "same inputs", label)
    seconds = coverage.seconds * 1000 / len(coverage.feasible)
    label = "Time to generate them"
    study.result("generation_time", seconds, "CPU s per 1000", "beyond the paper", label)
    error = np.sqrt(np.mean((coverage.best.power - coverage.target) ** 2))
    label = "Search for a target: RMS distance of the profile found"
    study.result("target_rmse", error, "kW", "beyond the paper", label)
    feasible = 100 * coverage.best_feasible.mean()
    label = "Search for a target: whether that profile is feasible"
    study.result("target_feasible", feasible, "%", "beyond the paper", label)


def plot_coverage(study: cosim.Study, coverage: Coverage) -> None:
    powers = np.linspace(-2.005, 1.005, 302)
    feasible = coverage.profiles.power[coverage.feasible]
    counts = np.column_stack([np.histogram(step, powers)[0] for step in feasible.T])
    caption = (
        f"How many of the {len(feasible)} feasible profiles from one start take each power; black"
        " is none. Below -1 kW the CHP plant must run, and above 0 kW it must be off."
    )
    with study.page.figure(caption, height=4.5) as axes:
        image = axes.pcolormesh(HOURS, powers, counts, cmap="inferno", rasterized=True)
        axes.set(xlabel="Time of day (h)", ylabel="Power (kW)", xticks=range(0, 25, 3))
        axes.grid(False)
        axes.figure.colorbar(image, label="Profiles")


def plot_search(study: cosim.Study, coverage: Coverage) -> None:
    study.page.heading("Searching for a target")
    parts = coverage.best.setpoints
    steps = {"edges": HOURS, "baseline": None}
    caption = "Beam search in the learned model. The battery evens out the plant's switching."
    with study.page.figure(caption, 2, sharex=True) as (top, bottom):
        top.stairs(coverage.target, label="Target", linewidth=3, **steps)
        top.stairs(coverage.best.power[0], label="Profile found", **steps)
        bottom.stairs(parts["battery_setpoint"][0], label="Battery", color="C2", **steps)
        bottom.stairs(parts["chp_setpoint"][0], label="CHP plant", color="C6", **steps)
        bottom.set(xlabel="Time of day (h)", xticks=range(0, 25, 3), xlim=(0, 24))
        for axes in (top, bottom):
            axes.set_ylabel("Power (kW)")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
