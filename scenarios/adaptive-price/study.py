"""Tohidi et al.: prices that make demand follow a reference, with a known model and with none."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.nonlinear import NonlinearFunction
from cosim.pricing import AdaptiveLaw, LinearisedFunction, linearised_price

PAPER = LinearisedFunction()
CHANGED = LinearisedFunction(capacity=4, gain=2.5, soc_slope=-0.4, price_slope=-0.7, offset=0.45)
# The water towers of Junker et al. 2020, Table 3. The knots of g are unpublished.
TOWERS = NonlinearFunction(
    alpha=(-0.07, 0.88, -0.88, 1), beta=(0.55, 0.08, 0.25, 0.12, 0.01), knots=(1 / 3, 2 / 3)
)
HOURS = 0.25

Plant = Callable[[float, float, float, float, float], tuple]
"""(share of the run that has passed, soc, price, baseline, hours) -> (demand, next soc)"""


def linear(_: float, *step: float) -> tuple:
    return PAPER.advance(*step)


def jumping(passed: float, *step: float) -> tuple:
    return (PAPER if passed < 0.5 else CHANGED).advance(*step)


def nonlinear(_: float, soc: float, price: float, baseline: float, hours: float) -> tuple:
    step = TOWERS.predict([price], baseline, hours, soc=soc)
    return step.demand[0], step.soc[-1]


def main(study: cosim.Study) -> None:
    usual = signals(study)
    large = usual.assign(request=2.5 * usual["request"])
    adaptive = partial(AdaptiveLaw, PAPER.capacity)
    known = {law: track(linear, usual, law) for law in ("unbounded", "clipped", "optimal")}
    strained = {law: track(linear, large, law) for law in known}
    printed = [
        track(linear, usual, adaptive(HOURS, form="printed", decay=d, rates=(1, 1, 1)))
        for d in (0.01, 0.1, 1)
    ]
    learned = {
        "": track(linear, usual, adaptive(HOURS)),
        "_printed": min(printed, key=error_ratio),
        "_jump": track(jumping, usual, adaptive(HOURS)),
        "_nonlinear": track(nonlinear, usual, adaptive(HOURS)),
        "_hourly": track(linear, usual, adaptive(1.0), 1.0),
        "_noisy": track(linear, usual, adaptive(HOURS), noise=0.01),
        "_large": track(linear, large, adaptive(HOURS)),
    }
    bounded = (
        learned
        | {f"_{law}": run for law, run in known.items()}
        | {f"_{law}_large": r for law, r in strained.items()}
    )
    for suffix, run in bounded.items():
        study.result(f"tracking_error_ratio{suffix}", error_ratio(run), "1", "beyond the paper")
    study.result(
        "tracking_error_ratio_jump_settled",
        error_ratio(learned["_jump"], 0.75),
        "1",
        "beyond the paper",
    )
    stale = track(jumping, usual, "optimal")
    study.result(
        "tracking_error_ratio_jump_fixed_model", error_ratio(stale), "1", "beyond the paper"
    )
    prices = pd.concat(
        [run["price"] for suffix, run in bounded.items() if "unbounded" not in suffix]
    )
    for suffix, sent in (("", prices), ("_unbounded", strained["unbounded"]["price"])):
        study.result(f"price_min{suffix}", sent.min(), "1", "beyond the paper")
        study.result(f"price_max{suffix}", sent.max(), "1", "beyond the paper")

    days, middle = len(usual) // 24, len(usual) // 48
    study.page.heading("With a known model, and a request too large to meet")
    plot(
        study,
        strained["unbounded"],
        0,
        "Figure 3: the unbounded law follows, with prices outside [0, 1].",
    )
    plot(
        study,
        strained["clipped"],
        0,
        "Figure 4: the clipped law falls short where the price is at a limit.",
    )
    plot(
        study,
        strained["optimal"],
        0,
        "Figure 5: the optimal law does the same, and centres each step on its reference.",
    )
    study.page.heading("With the adaptive law")
    plot(
        study,
        learned[""],
        0,
        "Figure 6: the first days on the linear plant. The error shrinks as the gains settle.",
    )
    plot(
        study,
        learned["_printed"],
        days - 4,
        "The law as printed, in the last days: demand does not follow.",
    )
    plot(
        study,
        learned["_jump"],
        middle - 1,
        "The plant's parameters jump after the first day shown, and the gains follow.",
    )
    plot(study, learned["_nonlinear"], days - 4, "The nonlinear plant, in the last days.")


def signals(study: cosim.Study) -> pd.DataFrame:
    """A baseline in the shape of a grid's load, and a request to move energy to each day's cheap
    hours.
    """
    read = partial(
        study.series,
        start="2017-01-09",
        duration="8d" if study.quick else "28d",
        zone="Europe/Copenhagen",
    )
    load, spot = (
        read("load", unit="MW", example="household_load"),
        read("spot", unit="EUR/MWh", example="price"),
    )
    days = spot.to_numpy().reshape(-1, 24)
    request = days.mean(axis=1, keepdims=True) - days
    # Each day asks for up to 0.1 of the demand's range, and moves the state of charge by up to 0.2.
    size = np.maximum(
        np.abs(request).max(axis=1) / 0.1,
        np.abs(request.cumsum(axis=1)).max(axis=1) / PAPER.capacity / 0.2,
    )
    baseline = 0.3 + 0.4 * (load - load.min()) / (load.max() - load.min())
    return pd.DataFrame({"baseline": baseline, "request": (request / size[:, None]).ravel()})


def track(
    plant: Plant,
    hourly: pd.DataFrame,
    law: str | AdaptiveLaw,
    hours: float = HOURS,
    noise: float = 0,
) -> pd.DataFrame:
    """Close the loop. A law that is named knows the paper's model and the true state of charge."""
    steps, soc, rows, rng = (
        hourly.to_numpy().repeat(round(1 / hours), axis=0),
        0.5,
        [],
        np.random.default_rng(1),
    )
    for index, (baseline, request) in enumerate(steps):
        row = {"baseline": baseline, "reference": baseline + request, "soc": float(soc)}
        if isinstance(law, str):
            price = float(linearised_price(PAPER, soc, baseline, row["reference"], hours, law))
        else:
            price = float(law.price(baseline, row["reference"]))
            row |= dict(zip("αβζ", law.gains, strict=True))
        demand, soc = plant(index / len(steps), soc, price, baseline, hours)
        if not isinstance(law, str):
            law.observe(demand + noise * rng.standard_normal())
        rows.append(row | {"price": price, "demand": float(demand)})
    return pd.DataFrame(
        rows, pd.date_range(hourly.index[0], periods=len(rows), freq=pd.Timedelta(hours=hours))
    )


def error_ratio(run: pd.DataFrame, after: float = 0.25) -> float:
    """RMS error over RMS request, after a share of the run has passed."""
    settled = run.iloc[round(after * len(run)) :]
    return float(
        np.linalg.norm(settled.demand - settled.reference)
        / np.linalg.norm(settled.reference - settled.baseline)
    )


def plot(study: cosim.Study, run: pd.DataFrame, first_day: int, caption: str) -> None:
    shown, rows = (
        run.iloc[first_day * round(24 / HOURS) :].head(4 * round(24 / HOURS)),
        2 + ("α" in run),
    )
    with study.page.figure(
        caption, rows, height=1.9 + 1.1 * rows, sharex=True, height_ratios=[2, 1, 1][:rows]
    ) as axes:
        for name, style in (("demand", "-"), ("reference", "k--"), ("baseline", ":")):
            axes[0].plot(shown[name], style, drawstyle="steps-post", label=name.capitalize())
        axes[1].plot(shown["price"], drawstyle="steps-post", label="Price")
        axes[1].plot(shown["soc"], label="State of charge")
        for name in "αβζ" * (rows == 3):
            axes[2].plot(shown[name], label=name)
        for ax, label in zip(
            axes, ("Share of full demand", "Share of range", "Gain"), strict=False
        ):
            ax.set(ylabel=label)
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes[-1].set(xlabel="Danish time")
