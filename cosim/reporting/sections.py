"""The plots and tables that a scenario's `report` key asks for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.reporting.numbers import figure, on_an_axis, times_hours
from cosim.reporting.page import Page
from cosim.reporting.time_axis import time_edges
from cosim.results.reader import Results

Lines = Mapping[str, str | list[str]]


def add_sections(page: Page, results: Results) -> None:
    for section in results.scenario.get("report") or []:
        page.heading(str(section["title"]))
        caption = str(section.get("caption", ""))
        if section.get("plot"):
            _add_plot(page, results, section["plot"], caption)
        if section.get("totals"):
            table = _totals(results, section["totals"], section.get("against") or {})
            page.table(table, "" if section.get("plot") else caption)


def ports_in_sections(results: Results) -> set[str]:
    sections = results.scenario.get("report") or []
    lines = (
        line
        for section in sections
        for key in ("plot", "totals")
        for line in (section.get(key) or {}).values()
    )
    return {name for line in lines for name in _names(line)}


def _names(line: str | list[str]) -> list[str]:
    return [line] if isinstance(line, str) else line


def _first_unit(results: Results, lines: Lines) -> str:
    return results.units[_names(next(iter(lines.values())))[0]]


def _values(run: Results, name: str, unit: str, mean: bool = False) -> pd.Series:
    factor, offset = units.conversion(run.units[name], unit)
    return (run.mean(name) if mean else run.total(name)) * factor + offset


def _totals(results: Results, totals: Lines, against: Lines) -> pd.DataFrame:
    unit = _first_unit(results, totals)
    columns: dict[str, list[Any]] = {}
    for title, run in (("Run", results), ("Baseline", results.baseline)):
        if run is None:
            continue
        rows = [(label, _integral(run, line, unit)) for label, line in totals.items()]
        others = [(label, _integral(run, line, unit)) for label, line in against.items()]
        if others:
            one = sum(value for _, value in rows)
            other = sum(value for _, value in others)
            largest = max(abs(value) for _, value in rows + others)
            difference = 0.0 if abs(one - other) <= 1e-9 * largest else one - other
            rows = [*_summed(rows, one), *_summed(others, other), ("Difference", difference)]
        columns[""] = [label for label, _ in rows]
        columns[f"{title} ({times_hours(unit)})"] = [figure(value) for _, value in rows]
    return pd.DataFrame(columns)


def _summed(rows: list[tuple[str, float]], total: float) -> list[tuple[str, float]]:
    return [*rows, (f"Sum of the {len(rows)} rows above", total)] if len(rows) > 1 else rows


def _integral(run: Results, line: str | list[str], unit: str) -> float:
    """Return the sum of flows over time. A baseline may lack a component, which then counts 0."""
    names = [name for name in _names(line) if name in run.stored]
    total = 0.0
    for name in names:
        total += float(_values(run, name, unit).sum()) * run.stored[name].clock.hours
    return total


def _add_plot(page: Page, results: Results, lines: Lines, caption: str) -> None:
    unit = _first_unit(results, lines)
    clocks = [results.stored[name].clock for line in lines.values() for name in _names(line)]
    step = int(np.gcd.reduce([clock.step for clock in clocks]))
    reached = min(clock.end - clock.start for clock in clocks)
    clock = replace(results.clock, step=step, steps=reached // step)
    if not clock.steps:
        return

    def fine(name: str) -> Any:
        values = _values(results, name, unit, mean=not units.adds_up(unit)).to_numpy()
        return np.repeat(values, results.stored[name].clock.step // step)[: clock.steps]

    curves = {label: sum(map(fine, _names(line))) for label, line in lines.items()}
    week = min(clock.steps, 7 * clock.steps_per_day, 1500)
    views = [("The whole run", 0, -(-clock.steps // 1000))]
    if clock.steps > 2 * week:
        views.append(("The end of the run", clock.steps - week, 1))
    height = 0.6 + 2.2 * len(views)
    with page.figure(caption, len(views), squeeze=False, height=height) as grid:
        for axes, (title, first, stride) in zip(grid[:, 0], views, strict=True):
            stride = (
                stride if stride == 1 else clock.steps_per_day * -(-stride // clock.steps_per_day)
            )
            edges = np.append(np.arange(first, clock.steps, stride), clock.steps)
            x = time_edges(axes, clock, edges)
            drawn = []
            for values in curves.values():
                means = np.add.reduceat(values, edges[:-1]) / np.diff(edges)
                levels = np.append(means, means[-1])
                drawn += axes.plot(x, levels, drawstyle="steps-post", linewidth=1.2)
            axes.set(
                title=title if stride == 1 else f"{title}, as means of {stride * clock.hours:g} h",
                ylabel=on_an_axis(unit) or "per unit",
            )
        grid[-1, 0].set_xlabel(f"Time ({clock.zone})")
        grid[0, 0].figure.legend(
            drawn, list(curves), ncols=min(4, len(curves)), loc="outside upper right"
        )
