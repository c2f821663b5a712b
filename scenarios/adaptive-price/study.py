"""Tohidi et al.: prices that make demand follow a reference, with a known model and with none.

Demand is a share of its range, and the price lies in [0, 1].
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.nonlinear import NonlinearFunction
from cosim.pricing import AdaptiveLaw, LinearisedFunction, linearised_price

PAPER = LinearisedFunction()
CHANGED = LinearisedFunction(capacity=4, gain=2.5, soc_slope=-0.4, price_slope=-0.7, offset=0.45)
# The water towers of Junker et al. 2020, Table 3. The knots of g are unpublished.
TOWERS = NonlinearFunction(
    alpha=(-0.07, 0.88, -0.88, 1),
    beta=(0.55, 0.08, 0.25, 0.12, 0.01),
    knots=(1 / 3, 2 / 3),
)
HOURS = 0.25
# Each case in words, by the end of its row's id.
CASES = {
    "": "the adaptive law",
    "_printed": "the adaptive law as printed",
    "_jump": "the adaptive law, on a plant that changes",
    "_nonlinear": "the adaptive law, on a nonlinear plant",
    "_hourly": "the adaptive law, with one price an hour",
    "_noisy": "the adaptive law, with a noisy meter",
    "_large": "the adaptive law, with a large request",
    "_unbounded": "the unbounded law, which knows the model",
    "_clipped": "the clipped law, which knows the model",
    "_optimal": "the optimal law, which knows the model",
    "_unbounded_large": "the unbounded law, with a large request",
    "_clipped_large": "the clipped law, with a large request",
    "_optimal_large": "the optimal law, with a large request",
    "_jump_fixed_model": "the optimal law with its old model, on a plant that changes",
}
KEY_CASES = ("", "_printed", "_jump", "_nonlinear", "_optimal", "_jump_fixed_model")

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
    settings = study.settings(
        year=2017,
        first_day="01-09",
        days=8 if study.quick else 28,
        zone="Europe/Copenhagen",
        large=2.5,  # the large request over the usual one
        noise=0.01,  # of the noisy meter, as a share of full demand
    )
    runs = run_cases(settings, signals(study, settings))
    report(study, runs)
    plot_runs(study, runs, settings.days)


def signals(study: cosim.Study, settings: SimpleNamespace) -> pd.DataFrame:
    """Return a baseline in the shape of a grid's load, and a request for each day's cheap hours."""
    start = f"{settings.year}-{settings.first_day}"
    read = partial(study.series, start=start, duration=f"{settings.days}d", zone=settings.zone)
    load = read("load", unit="MW", example="household_load")
    spot = read("spot", unit="EUR/MWh", example="price").to_numpy().reshape(-1, 24)
    cheapness = spot.mean(axis=1, keepdims=True) - spot
    # Each day asks for up to 0.1 of the demand's range, and moves the state of charge by up to 0.2.
    by_power = np.abs(cheapness).max(axis=1) / 0.1
    by_charge = np.abs(cheapness.cumsum(axis=1)).max(axis=1) / PAPER.capacity / 0.2
    request = cheapness / np.maximum(by_power, by_charge)[:, None]
    baseline = 0.3 + 0.4 * (load - load.min()) / (load.max() - load.min())
    return pd.DataFrame({"baseline": baseline, "request": request.ravel()})


def run_cases(settings: SimpleNamespace, usual: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return a run for each of `CASES`."""
    large = usual.assign(request=settings.large * usual["request"])
    adaptive = partial(AdaptiveLaw, PAPER.capacity)
    as_printed = partial(adaptive, HOURS, form="printed", rates=(1, 1, 1))
    printed = [track(linear, usual, as_printed(decay=decay)) for decay in (0.01, 0.1, 1)]
    runs = {
        "": track(linear, usual, adaptive(HOURS)),
        "_printed": min(printed, key=error_ratio),
        "_jump": track(jumping, usual, adaptive(HOURS)),
        "_nonlinear": track(nonlinear, usual, adaptive(HOURS)),
        "_hourly": track(linear, usual, adaptive(1.0), hours=1.0),
        "_noisy": track(linear, usual, adaptive(HOURS), noise=settings.noise),
        "_large": track(linear, large, adaptive(HOURS)),
        "_jump_fixed_model": track(jumping, usual, "optimal"),
    }
    for law in ("unbounded", "clipped", "optimal"):
        runs[f"_{law}"] = track(linear, usual, law)
        runs[f"_{law}_large"] = track(linear, large, law)
    return runs


def track(
    plant: Plant,
    hourly: pd.DataFrame,
    law: str | AdaptiveLaw,
    hours: float = HOURS,
    noise: float = 0,
) -> pd.DataFrame:
    """Close the loop. A law that is named knows the paper's model and the true state of charge."""
    steps = hourly.to_numpy().repeat(round(1 / hours), axis=0)
    rng = np.random.default_rng(1)
    soc = 0.5
    rows = []
    for index, (baseline, request) in enumerate(steps):
        reference = baseline + request
        row = {"baseline": baseline, "reference": reference, "soc": float(soc)}
        if isinstance(law, str):
            price = float(linearised_price(PAPER, soc, baseline, reference, hours, law))
        else:
            price = float(law.price(baseline, reference))
            row |= dict(zip("αβζ", law.gains, strict=True))
        demand, soc = plant(index / len(steps), soc, price, baseline, hours)
        if not isinstance(law, str):
            law.observe(demand + noise * rng.standard_normal())
        rows.append(row | {"price": price, "demand": float(demand)})
    step = pd.Timedelta(hours=hours)
    return pd.DataFrame(rows, pd.date_range(hourly.index[0], periods=len(rows), freq=step))


def error_ratio(run: pd.DataFrame, after: float = 0.25) -> float:
    """Return the RMS error over the RMS request, after a share of the run has passed."""
    settled = run.iloc[round(after * len(run)) :]
    error = np.linalg.norm(settled.demand - settled.reference)
    request = np.linalg.norm(settled.reference - settled.baseline)
    return float(error / request)


def report(study: cosim.Study, runs: dict[str, pd.DataFrame]) -> None:
    ratios = {case: error_ratio(run) for case, run in runs.items()}
    study.verdict(
        "Can a price make demand follow a reference, with no model of that demand?",
        f"The adaptive law leaves an error of {100 * ratios['']:.1f} % of the request on the"
        f" paper's plant and {100 * ratios['_nonlinear']:.0f} % on a nonlinear one; as printed in"
        f" the paper it leaves {100 * ratios['_printed']:.0f} %, where doing nothing leaves 100 %.",
    )
    add = partial(study.result, unit="1", basis="beyond the paper")
    for case, words in CASES.items():
        label = f"Error over request: {words}"
        add(f"tracking_error_ratio{case}", ratios[case], label=label, key=case in KEY_CASES)
    label = f"Error over request: {CASES['_jump']}, in the run's last quarter"
    add("tracking_error_ratio_jump_settled", error_ratio(runs["_jump"], 0.75), label=label)

    bounded = pd.concat(run["price"] for case, run in runs.items() if "unbounded" not in case)
    unbounded = runs["_unbounded_large"]["price"]
    for suffix, prices, words in (
        ("", bounded, "all laws but the unbounded one"),
        ("_unbounded", unbounded, CASES["_unbounded_large"]),
    ):
        add(f"price_min{suffix}", prices.min(), label=f"Lowest price: {words}")
        add(f"price_max{suffix}", prices.max(), label=f"Highest price: {words}")


def plot_runs(study: cosim.Study, runs: dict[str, pd.DataFrame], days: int) -> None:
    study.page.heading("With the adaptive law")
    plot(study, runs[""], "The adaptive law's first days on the linear plant, as in Figure 6.")
    plot(study, runs["_printed"], "The law as printed, in the last days.", days - 4)
    caption = "The plant's parameters jump after the first day shown, and the gains follow."
    plot(study, runs["_jump"], caption, days // 2 - 1)
    plot(study, runs["_nonlinear"], "The nonlinear plant, in the last days.", days - 4)

    study.page.heading("With a known model, and a request too large to meet")
    captions = {
        "unbounded": "Figure 3: the unbounded law follows, with prices outside [0, 1].",
        "clipped": "Figure 4: the clipped law falls short where the price is at a limit.",
        "optimal": "Figure 5: so does the optimal law, which centres each step on its reference.",
    }
    for law, caption in captions.items():
        plot(study, runs[f"_{law}_large"], caption)


def plot(study: cosim.Study, run: pd.DataFrame, caption: str, first_day: int = 0) -> None:
    """Plot four days of a run."""
    day = round(24 / HOURS)
    shown = run.iloc[max(first_day, 0) * day :].head(4 * day)
    has_gains = "α" in run
    ratios = [2, 1, 1] if has_gains else [2, 1]
    layout = {"height": 1.9 + 1.1 * len(ratios), "sharex": True, "height_ratios": ratios}
    with study.page.figure(caption, len(ratios), **layout) as axes:
        for name, style in {"demand": "-", "reference": "k--", "baseline": ":"}.items():
            axes[0].plot(shown[name], style, drawstyle="steps-post", label=name.capitalize())
        axes[0].set(ylabel="Share of full demand")
        axes[1].plot(shown["price"], drawstyle="steps-post", label="Price")
        axes[1].plot(shown["soc"], label="State of charge")
        axes[1].set(ylabel="Share of range")
        if has_gains:
            for name in "αβζ":
                axes[2].plot(shown[name], label=name)
            axes[2].set(ylabel="Gain")
        for panel in axes:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes[-1].set(xlabel="Local time")
