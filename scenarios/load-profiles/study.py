"""Förderer and Schmeck 2019: learn three configurations, generate profiles, and check them with the
exact models.
"""

import time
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
    generate,
    search,
    train,
    verify,
)

STEPS, BUFFER = 96, 0.05
SEASONS = ["winter_th", "interm_th", "summer_th"]
MIN_SOC, MAX_SOC = np.array([0.25, 0.2, 0.15]), np.array([0.85, 0.8, 0.75])
PAPER_PROCEDURE: dict[str, Any] = {"levels": 1001, "retries": 0}
CONFIGURATIONS = {
    "bess": Aggregate(battery=BatteryModel()),
    "chp": Aggregate(chp=ChpModel()),
    "combined": Aggregate(battery=BatteryModel(), chp=ChpModel()),
}


def main(study: cosim.Study) -> None:
    heat, rng, count = heat_demand(study), np.random.default_rng(2019), 100 if study.quick else 1000
    table, learned = [], {}
    for name, exact in CONFIGURATIONS.items():
        if study.quick and name != "combined":
            continue
        log = Log.simulate(exact, 20_000 if study.quick else 250_000)
        steps = 1500 if study.quick else 30_000
        model = learned[name] = train(
            log, steps=steps, cache=study.out / "cache", progress=study.progress
        )
        model.save(study.out / "models" / f"{name}.npz")
        start, forecast = random_days(exact, heat, count, rng)

        for buffer in (0.0,) if name == "bess" else (BUFFER, 0.0, 0.1):
            suffix = "" if name == "bess" or buffer == BUFFER else f"_buffer_{buffer:g}"
            procedures = {
                "learned": (model, {}),
                "learned, paper's procedure": (model, PAPER_PROCEDURE),
                "exact, no backtracking": (exact, {"retries": 0}),
            }
            shares = {}
            for label, (source, options) in procedures.items():
                verdict = verify(
                    exact, generate(source, start, forecast, steps=STEPS, buffer=buffer, **options)
                )
                shares[label] = {
                    "feasible": 100 * verdict.feasible.mean(),
                    "relaxed": 100 * verdict.relaxed.mean(),
                    "false_negative": 100 * verdict.false_negatives,
                    "false_positive": 100 * verdict.false_positives,
                }
                table.append(
                    {
                        "configuration": name,
                        "buffer": f"{buffer:g}",
                        "generator": label,
                        **shares[label],
                    }
                )
            for figure, share in shares["learned"].items():
                if (figure, name) != ("relaxed", "bess"):
                    study.result(f"{figure}_{name}{suffix}", share, "%", "same inputs")
            if not suffix:
                share = shares["learned, paper's procedure"]["feasible"]
                study.result(f"feasible_{name}_paper_procedure", share, "%", "same inputs")

    coverage(study, learned["combined"], heat, count, rng)
    study.page.heading("What backtracking and snapping do")
    study.page.table(
        pd.DataFrame(table).rename(columns=lambda column: column.replace("_", " ").capitalize()),
        f"In percent, on the same {count} days. The paper's procedure snaps to 1001 values and"
        " never backtracks. What the exact model loses without backtracking are dead ends, which"
        " no better network would avoid.",
    )
    size = max(path.stat().st_size for path in (study.out / "models").glob("*.npz"))
    study.result("largest_model", size / 1024, "KiB", "beyond the paper")


def heat_demand(study: cosim.Study) -> np.ndarray:
    """Return a day of each season by the minute, scaled to the 1 kW plant: shape (3, 1440),
    in kW.
    """
    if study.real:
        path = study.file("heat")
        days = np.array([cosim.read(path, column=season) for season in SEASONS])
        if days.shape != (3, 1440) or not (days >= 0).all():
            raise cosim.InputError(
                f"{path} needs 1440 rows of kW in the columns {', '.join(SEASONS)}. Get it again."
            )
        return days / 6

    def example(index: pd.DatetimeIndex) -> np.ndarray:
        hour = np.asarray(index.hour + index.minute / 60)
        shape = (
            0.35
            + 1.8 * np.exp(-(((hour - 7.5) / 1.5) ** 2))
            + 1.3 * np.exp(-(((hour - 19) / 3) ** 2))
        )
        return np.repeat([2.5, 2.0, 0.8], 1440) * shape / shape.mean()

    return (
        study.series("heat", "2017-01-01", "3d", step="1min", unit="kW", example=example)
        .to_numpy()
        .reshape(3, -1)
        / 6
    )


def quarter_hours(heat: np.ndarray, seasons: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a day for each given season, with one random minute standing for each quarter of an
    hour.
    """
    return heat[
        seasons[:, None], 15 * np.arange(STEPS) + rng.integers(15, size=(len(seasons), STEPS))
    ]


def random_days(
    model: DeviceModel, heat: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[dict, dict]:
    """Draw starts and forecasts from the paper's grids, with the tank's bounds narrowed
    by season.
    """
    season, on = rng.integers(3, size=count), rng.integers(2, size=count)
    min_off, min_on = rng.integers(4, size=(2, count)) / 4
    values = {
        "battery_soc": rng.integers(101, size=count) / 100,
        "chp_on": on,
        "chp_locked": np.maximum(
            np.where(on, min_on, min_off) - rng.integers(STEPS + 1, size=count) / 4, 0
        ),
        "chp_min_off_time": min_off,
        "chp_min_on_time": min_on,
        "chp_soc": rng.integers(1, 100, count) / 100,
        "chp_min_soc": np.maximum(rng.integers(0, 9, count) / 20, MIN_SOC[season]),
        "chp_max_soc": np.minimum(rng.integers(12, 21, count) / 20, MAX_SOC[season]),
        "chp_heat_demand": quarter_hours(heat, season, rng),
    }
    signature = model.signature
    return {v.name: values[v.name] for v in signature.variables}, {
        v.name: values[v.name] for v in signature.externals
    }


def coverage(
    study: cosim.Study, model: DeviceModel, heat: np.ndarray, count: int, rng: np.random.Generator
) -> None:
    """Figure 5: profiles from one start on one winter day.

    Then a search for a load that the exact model can follow.
    """
    exact = CONFIGURATIONS["combined"]
    start = {
        "battery_soc": 0.5,
        "chp_on": 1,
        "chp_locked": 0,
        "chp_min_off_time": 0.5,
        "chp_min_on_time": 0.5,
    }
    start |= {"chp_soc": 0.5, "chp_min_soc": 0.25, "chp_max_soc": 0.85}
    forecast = {"chp_heat_demand": quarter_hours(heat, np.zeros(1, int), rng)}
    began = time.process_time()
    profiles = generate(model, start, forecast, count=count, buffer=BUFFER)
    seconds = time.process_time() - began
    feasible = verify(exact, profiles).feasible
    study.result("feasible_coverage", 100 * feasible.mean(), "%", "same inputs")
    study.result("generation_time", seconds * 1000 / count, "CPU s per 1000", "beyond the paper")

    hours, powers = np.arange(STEPS + 1) / 4, np.linspace(-2.005, 1.005, 302)
    counts = np.column_stack([np.histogram(step, powers)[0] for step in profiles.power[feasible].T])
    study.page.heading("Coverage")
    caption = (
        f"How many of the {feasible.sum()} feasible profiles from one start take each power; black"
        " is none. Below -1 kW the CHP plant must run, and above 0 kW it must be off."
    )
    with study.page.figure(caption, height=4.5) as axes:
        image = axes.pcolormesh(hours, powers, counts, cmap="inferno", rasterized=True)
        axes.set(xlabel="Time of day (h)", ylabel="Power (kW)", xticks=range(0, 25, 3))
        axes.grid(False)
        axes.figure.colorbar(image, label="Profiles")

    target = -0.42 + 0.35 * np.sin(np.arange(STEPS) * 2 * np.pi / 32)
    best = search(
        model, start, forecast, target=target, buffer=BUFFER, width=5 if study.quick else 50
    )
    study.result(
        "target_rmse", np.sqrt(np.mean((best.power - target) ** 2)), "kW", "beyond the paper"
    )
    study.result(
        "target_feasible", 100 * verify(exact, best).feasible.mean(), "%", "beyond the paper"
    )
    study.page.heading("Searching for a target")
    with study.page.figure(
        "Beam search in the learned model. The battery evens out the plant's switching.",
        2,
        sharex=True,
    ) as (top, bottom):
        top.stairs(target, hours, baseline=None, label="Target", linewidth=3)
        top.stairs(best.power[0], hours, baseline=None, label="Profile found")
        bottom.stairs(
            best.setpoints["battery_setpoint"][0], hours, baseline=None, label="Battery", color="C2"
        )
        bottom.stairs(
            best.setpoints["chp_setpoint"][0], hours, baseline=None, label="CHP plant", color="C6"
        )
        bottom.set(xlabel="Time of day (h)", xticks=range(0, 25, 3), xlim=(0, 24))
        for axes in (top, bottom):
            axes.set_ylabel("Power (kW)")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
