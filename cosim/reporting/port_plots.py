"""Plots of one port or series: over time, as a carpet, and as a duration curve."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim import units
from cosim.clock import DAY, Clock
from cosim.reporting.colours import COLOURS, GREY
from cosim.reporting.numbers import on_an_axis
from cosim.reporting.style import StyledFigure, drawing
from cosim.reporting.time_axis import MOST_POINTS, time_edges
from cosim.results.reader import Results

Array = NDArray[np.float64]

_MOST_SPANS = 400


def whole_fleet(results: Results, name: str) -> tuple[Array, str]:
    """Return a port's sum over members if it adds up, else their mean, and a label for it."""
    unit = results.units[name]
    is_one = results.stored[name].width == 1 and "reduced" not in results.stored[name].attributes
    is_amount = units.adds_up(unit) or name.endswith(".bill")
    values = results.total(name) if is_amount else results.mean(name)
    how = "" if is_one else ", sum" if is_amount else ", mean"
    return values.to_numpy(), _with_unit(name + how, unit)


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({on_an_axis(unit)})" if on_an_axis(unit) else label


def carpet(values: Array, clock: Clock, label: str) -> StyledFigure:
    """Draw a colour for each step, with the days across and the local time of day upwards."""
    from matplotlib import colors, dates

    wall = clock.wall()
    slot = (
        clock.step
        if DAY % clock.step == 0 and clock.step >= 900
        else min(max(clock.step, 900), DAY)
    )
    cells = pd.Series(values).groupby([wall % DAY // slot, wall // DAY])
    table = cells.mean().unstack()
    days = np.arange(wall[0] // DAY, wall[-1] // DAY + 2)
    slots = np.arange(-(-DAY // slot) + 1)
    table = table.reindex(index=slots[:-1], columns=days[:-1])
    shading: dict[str, Any] = {"cmap": "viridis"}
    if values.min() < -0.2 * values.max() < 0:
        shading = {"cmap": "RdBu_r", "norm": colors.CenteredNorm()}
    with drawing(f"{label}, for each day and time of day.", height=3.2) as (figure, axes):
        across = dates.date2num(days.astype("datetime64[D]"))
        hours = np.minimum(slots * slot / 3600, 24)
        image = axes.pcolormesh(across, hours, table, rasterized=True, **shading)
        locator = dates.AutoDateLocator()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes.set(ylabel=f"Hour ({clock.zone})", yticks=range(0, 25, 6))
        axes.grid(False)
        figure.colorbar(image, label=label, pad=0.01)
    return figure


def duration(curves: Mapping[str, tuple[Array, float]], label: str) -> StyledFigure:
    """Draw each curve's values from the highest down. A curve is its values and a step's hours."""
    caption = f"{label}, sorted: for how many hours each level is reached."
    with drawing(caption, height=2.9) as (figure, axes):
        for name, (values, hours) in curves.items():
            points = min(len(values), MOST_POINTS)
            ranks = np.linspace(0, len(values) - 1, points).round().astype(int)
            colour = {"color": GREY} if name == "Baseline" else {}
            levels = np.sort(values)[::-1][ranks]
            edges = np.append(ranks, len(values)) * hours
            axes.plot(
                edges, np.append(levels, levels[-1]), drawstyle="steps-post", label=name, **colour
            )
        axes.set(xlabel="Hours", ylabel=label)
        if len(curves) > 1:
            axes.legend(axes.lines, list(curves))
    return figure


def over_time(results: Results, name: str) -> StyledFigure:
    """Draw a port's first member, the span of its fleet, and its limits."""
    entry = results.stored[name]
    clock = entry.clock
    blocks = [(b[:, 0], b.min(axis=1), b.max(axis=1)) for b in results.blocks(name)]
    first, low, high = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    limits = _limits(results, name)
    week = min(7 * clock.steps_per_day, MOST_POINTS)
    views = {"the whole run": clock.steps}
    if clock.steps > 2 * week:
        views = {"the start": week} | views
    is_flow = entry.attributes["kind"] == "flow"
    owner, _, port = name.partition(".")

    caption = _caption(results, name, bool(limits))
    with drawing(caption, 1, len(views), squeeze=False, height=2.7) as (figure, grid):
        for axes, (title, steps) in zip(grid[0], views.items(), strict=True):
            stride = 1 if steps <= 2 * week else _stride(steps, clock.steps_per_day)
            starts = np.arange(0, steps, stride)
            x = time_edges(axes, clock, starts)
            lowest = np.minimum.reduceat(low[:steps], starts)
            highest = np.maximum.reduceat(high[:steps], starts)
            band = {"color": COLOURS[0], "alpha": 0.18, "linewidth": 0}
            axes.fill_between(x, lowest, highest, step="post" if is_flow else None, **band)
            means = np.add.reduceat(first[:steps], starts) / np.diff(starts, append=steps)
            axes.plot(x, means, drawstyle="steps-post" if is_flow else "default")
            for limit, extreme in zip(limits, (np.minimum, np.maximum), strict=False):
                levels = extreme.reduceat(limit[:steps], starts)
                axes.plot(x, levels, "--", color=COLOURS[1], drawstyle="steps-post", linewidth=1)
            grouping = "" if stride == 1 else f", mean and range per {stride * clock.hours:g} h"
            axes.set(title=f"{owner}: {title}{grouping}", xlabel=f"Time ({clock.zone})")
        grid[0][0].set_ylabel(_with_unit(port or owner, results.units[name]))
    return figure


def _stride(steps: int, steps_per_day: int) -> int:
    """Return how many steps one point stands for: whole days, unless that leaves too few."""
    whole_days = steps_per_day * -(-steps // (_MOST_SPANS * steps_per_day))
    return whole_days if steps >= 40 * whole_days else -(-steps // MOST_POINTS)


def _limits(results: Results, name: str) -> list[Array]:
    entry = results.stored[name]
    if "reduced" in entry.attributes:
        return []
    limits = []
    for changes in json.loads(entry.attributes.get("limits", "[]")):
        rows, levels = np.array(changes).T
        limits.append(levels[np.searchsorted(rows, np.arange(entry.clock.steps), "right") - 1])
    return limits


def _caption(results: Results, name: str, has_limits: bool) -> str:
    entry = results.stored[name]
    member = f"member {results.columns(name)[0]}"
    sentences = [f"{name}: {entry.attributes.get('long_name', '')}".rstrip(": ")]
    if "reduced" in entry.attributes:
        sentences.append("The sum over members.")
    if entry.width > 1:
        sentences.append(f"The line is {member} and the band spans the fleet.")
    if has_limits:
        whose = f"the limits of {member}" if entry.width > 1 else "its limits"
        sentences.append(f"Dashed lines are {whose}.")
    return " ".join(sentences)
