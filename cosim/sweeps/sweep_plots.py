"""The plots of a sweep. Only seeds are ever averaged."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cosim.reporting.colours import COLOURS, GREY
from cosim.reporting.numbers import number, short_tick
from cosim.reporting.page import Page
from cosim.sweeps.table import half_width

_MOST_BARS = 40
_MARKERS = "os^"


@dataclass(frozen=True)
class Runs:
    """A sweep's complete runs.

    Attributes:
        keys: a column for each thing that was varied, apart from the seed, under its label.
        figures: a column for each metric to draw, under its label.
        baselines: the baseline's values of those metrics, where it has any.
        sampled: the labels of the keys that lie on no grid.
    """

    keys: pd.DataFrame
    figures: pd.DataFrame
    baselines: Mapping[str, pd.Series]
    sampled: list[str]
    has_seeds: bool

    def is_numeric(self, key: str) -> bool:
        return pd.api.types.is_numeric_dtype(self.keys[key])

    def names(self, keys: list[str]) -> pd.Series:
        """Return each run's values of some keys as one label."""
        rows = self.keys[keys].itertuples(index=False) if keys else [()] * len(self.keys)
        return pd.Series([", ".join(map(tick, row)) for row in rows], self.keys.index)


def tick(value: Any) -> str:
    """Return a value in full, since runs with the same label are taken for seeds of one variant."""
    return value or "not set" if isinstance(value, str) else f"{value:.12g}"


def _seeds_in_words(runs: Runs) -> str:
    return " Each is the mean over seeds, with its 95 % confidence interval." * runs.has_seeds


def add_bars(page: Page, runs: Runs) -> None:
    """Add a bar for each variant, beside that of its baseline."""
    names = runs.names(list(runs.keys))
    shown = list(names.unique()[:_MOST_BARS])
    rows = np.arange(len(shown))
    caption = f"The results by {', '.join(runs.keys) or 'run'}.{_seeds_in_words(runs)}"
    if names.nunique() > len(shown):
        caption += f" The first {len(shown)} of {names.nunique()} are shown."
    options: dict[str, Any] = {"height": 1.3 + 0.42 * len(shown), "sharey": True, "squeeze": False}
    with page.figure(caption, 1, runs.figures.shape[1], **options) as grid:
        legend = {}
        for axes, label in zip(grid[0], runs.figures, strict=True):
            sides = {"Run": (runs.figures[label], COLOURS[0])}
            if label in runs.baselines:
                sides["Baseline"] = runs.baselines[label], GREY
            for i, (side, (values, colour)) in enumerate(sides.items()):
                grouped = values.groupby(names)
                spread = grouped.agg(half_width).reindex(shown) if runs.has_seeds else None
                middles = rows + 0.38 * (i - (len(sides) - 1) / 2)
                means = grouped.mean().reindex(shown)
                legend[side] = axes.barh(middles, means, 0.36, xerr=spread, color=colour)
            axes.set_title(label)
            axes.locator_params(axis="x", nbins=3)
            axes.xaxis.set_major_formatter(short_tick)
            axes.grid(False, axis="y")
        grid[0][0].set_yticks(rows, [textwrap.fill(name, 36, max_lines=3) for name in shown])
        grid[0][0].invert_yaxis()
        grid[0][0].figure.legend(legend.values(), list(legend), ncols=2, loc="outside upper right")


def add_curves(page: Page, runs: Runs, key: str) -> None:
    """Add the metrics against a number, with a curve for each combination of the other keys."""
    others = [other for other in runs.keys if other != key and other not in runs.sampled]
    names = runs.names(others)
    is_told_apart = 1 < names.nunique() <= len(COLOURS) * len(_MARKERS)
    caption = f"How the results depend on {key}."
    if runs.sampled:
        caption += " A dot is a run."
    elif others:
        caption += f" There is a curve for each value of {', '.join(others)}."
    caption += "" if runs.sampled else _seeds_in_words(runs).replace("Each", "A point")
    legend_rows = math.ceil(names.nunique() / 4) if is_told_apart else 0
    height = 3 + 0.25 * legend_rows
    with page.figure(caption, 1, runs.figures.shape[1], squeeze=False, height=height) as grid:
        lines = {}
        for axes, label in zip(grid[0], runs.figures, strict=True):
            for i, (name, values) in enumerate(runs.figures[label].groupby(names, sort=False)):
                style = _style(i if is_told_apart else 0)
                x = runs.keys[key][values.index]
                if runs.sampled:
                    drawn = axes.plot(x, values, linestyle="", rasterized=len(x) > 1000, **style)
                    lines[name] = drawn[0]
                else:
                    means = values.groupby(x).mean()
                    spread = values.groupby(x).agg(half_width) if runs.has_seeds else None
                    lines[name] = axes.errorbar(means.index, means, spread, capsize=2, **style)[0]
            axes.set(xlabel=key, title=label)
        if is_told_apart:
            labels = [textwrap.fill(name, 36) for name in lines]
            place = {"ncols": 4, "loc": "outside upper right", "title": ", ".join(others)}
            grid[0][0].figure.legend(lines.values(), labels, **place)


def _style(curve: int) -> dict[str, Any]:
    marker = _MARKERS[curve // len(COLOURS)]
    return {"color": COLOURS[curve % len(COLOURS)], "marker": marker, "markersize": 3}


def add_map(page: Page, runs: Runs, x: str, y: str) -> None:
    """Add the first metric over two keys. Any other key of the grid stays at its first value."""
    others = [key for key in runs.keys if key not in (x, y, *runs.sampled)]
    names = runs.names(others)
    chosen = names == names.iloc[0]
    values = runs.figures.iloc[:, 0][chosen]
    keys = runs.keys[chosen]
    caption = f"{values.name} by {x} and {y}"
    caption += f", with {', '.join(others)} at {names.iloc[0]}" if others else ""
    caption += ", as the mean over seeds" if runs.has_seeds else ""
    with page.figure(f"{caption}. Lighter is higher.", height=3.8) as axes:
        means = values.groupby([keys[y], keys[x]], sort=False).mean()
        if x in runs.sampled:
            places = [means.index.get_level_values(level) for level in (1, 0)]
            image = axes.scatter(*places, c=means, s=60)
        else:
            table = means.unstack().reindex(index=_levels(keys[y]), columns=_levels(keys[x]))
            image = _draw_cells(axes, table)
        axes.set(xlabel=x, ylabel=y)
        axes.figure.colorbar(image, label=values.name)


def _levels(column: pd.Series) -> list[Any]:
    is_numeric = pd.api.types.is_numeric_dtype(column)
    return sorted(column.unique()) if is_numeric else list(column.unique())


def _draw_cells(axes: Any, table: pd.DataFrame) -> Any:
    image = axes.imshow(table, origin="lower", aspect="auto", interpolation="nearest")
    for axis, levels in ((axes.xaxis, table.columns), (axes.yaxis, table.index)):
        stride = -(-len(levels) // 12)
        labels = [textwrap.fill(tick(level), 18) for level in levels[::stride]]
        axis.set_ticks(range(0, len(levels), stride), labels)
    if max(table.shape) <= 12:
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            colour = "black" if np.isnan(value) or image.norm(value) > 0.6 else "white"
            axes.text(column, row, number(value), ha="center", va="center", color=colour)
    axes.grid(False)
    return image
