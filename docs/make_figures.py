"""Draw the manual's pictures into docs/figures: make figures

python docs/make_figures.py                   the diagrams, and plots from short runs
python docs/make_figures.py results/studies   also reproductions.md, from `cosim reproduce all`
"""

import re
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from diagrams import BLUE, CIRCUITS, GREY, LOOP, ORANGE, draw
from matplotlib.figure import Figure

import cosim
from cosim.flexibility import envelopes
from cosim.flexibility.linear import fit_linear
from cosim.plants import BuildingPlant

FIGURES = Path(__file__).parent / "figures"
LARGEST_SVG = 250_000  # bytes
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cosim",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "date.converter": "concise",
}


def save(figure: Figure, name: str) -> None:
    path = FIGURES / f"{name}.svg"
    figure.savefig(path, metadata={"Date": None})
    path.write_text(compact(path.read_text("utf-8")), "utf-8")


def compact(svg: str) -> str:
    """Round the points of each line to a tenth, and drop the indentation."""

    def rounded(path: re.Match[str]) -> str:
        return re.sub(r"(\.\d)\d+", r"\1", " ".join(path[0].split()))

    return re.sub(r"\n\s+", "\n", re.sub(r'd="M[^"]*"', rounded, svg))


def timing(out: Path) -> Figure:
    """A battery's flow and state over a few steps."""
    hours = pd.date_range("2017-01-09", periods=5, freq="h", tz="UTC")
    store = {"type": "battery", "control": {"type": "external"}, "inputs": {"setpoint": "plan"}}
    scenario = {
        "time": {"start": "2017-01-09", "duration": "4h"},
        "series": {"plan": {"data": pd.Series([1.0, 3, -2, 0, 0], hours), "unit": "kW"}},
        "components": {"store": store},
    }
    results = cosim.run(scenario, out=out, report=False)
    power = results["store.power"][0]
    energy = results["store.stored_energy"][0]
    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    flow, state = figure.subplots(2, sharex=True)
    flow.stairs(power, range(5), baseline=None, color=BLUE, linewidth=2)
    state.plot(range(4), energy, "o:", color=ORANGE)
    for row in range(4):
        flow.text(row + 0.5, power.iloc[row] + 0.3, f"row {row}", ha="center")
        state.text(row, energy.iloc[row] + 0.4, f"row {row}", ha="center")
    flow.set(ylabel="power (kW)", ylim=(-2.7, 4.4))
    flow.set_title("A flow is the mean over its step", loc="left")
    state.set(ylabel="stored_energy (kWh)", ylim=(4.5, 10))
    state.set_title("A state is the value at its step's start", loc="left")
    state.set_xticks(range(5), [f"{hour:02}:00" for hour in range(5)])
    return figure


def step_response(out: Path) -> Figure:
    """The six characteristics of a function that is fitted to a run of 20 houses.

    Their thermostats slowly go down while the price is above its mean of the last eight hours.
    """
    rng = np.random.default_rng(0)
    hours = pd.date_range("2017-01-01", periods=24 * 63, freq="h", tz="UTC")
    price = pd.Series(rng.uniform(0.5, 1.5, len(hours) // 12).repeat(12), hours)
    setpoint = 22 - 2 * (price - price.rolling(8, min_periods=1).mean())
    houses = {
        "type": "building",
        "count": 20,
        "heat_capacity": {"uniform": ["10 MJ/K", "30 MJ/K"]},
        "control": {"type": "external", "signal": "temperature", "gain": "0.1 / K"},
        "inputs": {"setpoint": "setpoint", "outdoor_temperature": "0 degC"},
    }
    scenario = {
        "time": {"start": "2017-01-01", "duration": "60d"},
        "series": {
            "setpoint": {"data": setpoint.rolling(4).mean().shift(1).bfill(), "unit": "degC"}
        },
        "components": {"houses": houses},
    }
    demand = cosim.run(scenario, out=out, report=False).total("houses.power").to_numpy()
    fit = fit_linear(price.to_numpy()[48 : len(demand)], demand[48:], step_hours=1, memory=36)
    response = np.append(np.zeros(3), fit.function.step_response)
    found = fit.function.characteristics()
    time = np.arange(len(response)) - 3

    figure = Figure(figsize=(7.5, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.stairs(response, np.append(time, time[-1] + 1), color=BLUE, fill=True, alpha=0.2)
    axes.stairs(response, np.append(time, time[-1] + 1), color=BLUE, linewidth=2)
    axes.axhline(0, color=GREY, linewidth=0.8)
    depth = found.max_change
    spans = {
        "delay τ": (0, found.delay, 0.55),
        "ramp time α": (found.delay, found.delay + found.ramp_time, 0.7),
        "duration β": (found.delay, found.delay + found.duration, 0.85),
    }
    for label, (start, end, height) in spans.items():
        axes.plot([start, end], [height * depth] * 2, "|-", color="black", linewidth=1)
        axes.text(end + 0.3, height * depth, label, va="center")
    axes.plot([-1.5, -1.5], [0, -depth], "_-", color="black", linewidth=1)
    axes.text(-2, -depth / 2, "largest change Δ", rotation=90, ha="right", va="center")
    lowest = time[response.argmin()]
    pointer = {"arrowstyle": "-", "color": GREY}
    reduced = f"reduced energy A: {found.reduced_energy:.0f} kWh"
    axes.annotate(reduced, (lowest + 0.5, -depth / 2), (11, -0.8 * depth), arrowprops=pointer)
    rebound = f"rebound B: {found.rebound_energy:.0f} kWh"
    highest = time[response.argmax()] + 0.5, response.max() / 2
    axes.annotate(rebound, highest, (22, 0.3 * depth), arrowprops=pointer)
    axes.set(xlabel="Hours since the price rose by one unit", ylabel="Change in demand (kW)")
    axes.set_xlim(-4, 34)
    return figure


def envelope() -> Figure:
    """How long a house can hold each request, over a synthetic day."""
    times = pd.date_range("2017-01-01", periods=4 * 288, freq="5min", tz="UTC")
    outdoor = -2 - 5 * np.cos(2 * np.pi * (np.arange(len(times)) / 288 - 0.1))
    weather = pd.DataFrame({"outdoor_temperature": outdoor}, times)
    controller = envelopes.RequestController(min_temperature=19, max_temperature=24)
    levels = np.round(np.arange(-0.3, 0.31, 0.02), 2)
    starts = 2 * 288 + 12 * np.arange(24)
    with BuildingPlant({"type": "building"}, weather) as plant:
        usual = controller.run(plant).modulation
        steps = envelopes.true_envelope(plant, usual, levels, starts, limits=(19, 24))
    hours = np.asarray(steps, float) / 12
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    axes = figure.subplots()
    by_level = hours if hours.shape[0] == len(levels) else hours.T
    image = axes.imshow(by_level, origin="lower", aspect="auto", extent=(0, 24, -31, 31))
    figure.colorbar(image, label="Hours that it can be held")
    axes.set(xlabel="Hour at which the request starts", ylabel="Request (% of full power)")
    axes.set_xticks(range(0, 25, 3))
    return figure


def copy_reproductions(folder: Path) -> None:
    """Take the overview of `cosim reproduce all`, and each study's main figure, into the manual."""
    text = (folder / "reproductions.md").read_text("utf-8")
    for name in re.findall(r"\]\(([\w-]+)/figure.svg\)", text):
        svg = compact((folder / name / "figure.svg").read_text("utf-8"))
        if len(svg) > LARGEST_SVG:
            print(f"The figure of {name} has {len(svg):,} bytes. Plot fewer points.")
        (FIGURES / f"study-{name}.svg").write_text(svg, "utf-8")
        text = text.replace(f"({name}/figure.svg)", f"(figures/study-{name}.svg)")
    (FIGURES.parent / "reproductions.md").write_text(text, "utf-8")


def main() -> None:
    FIGURES.mkdir(exist_ok=True)
    with matplotlib.rc_context(STYLE), tempfile.TemporaryDirectory() as scratch:
        for name, diagram in (CIRCUITS | {"closed-loop": LOOP}).items():
            save(draw(diagram), name)
        save(timing(Path(scratch)), "timing")
        save(step_response(Path(scratch)), "step-response")
        save(envelope(), "envelope")
    if sys.argv[1:]:
        copy_reproductions(Path(sys.argv[1]))


if __name__ == "__main__":
    main()
