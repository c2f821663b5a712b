"""The report of a sweep: response curves, heat maps and the spread over seeds."""

import itertools
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.reporting import summary
from cosim.reporting.page import COLOURS, Page
from cosim.results.reader import load
from cosim.sweeps.table import load_sweep

_MOST_KEYS = 8
_MOST_MAPS = 6
_MOST_ROWS = 200
_MOST_STRIPS = 24


def report(folder: Path) -> Path:
    """Write a sweep's report.html, and return its path."""
    table = load_sweep(folder)
    done = table[table["status"] == "complete"]
    page = Page(f"Sweep of {table.attrs['name']}", f"Varied: {', '.join(table.attrs['varied'])}")
    page.cards(
        {"Runs": f"{len(table):,}"}
        | {s.capitalize(): f"{n:,}" for s, n in table["status"].value_counts().items()}
    )
    if len(done) < len(table):
        page.note(
            f"{len(table) - len(done)} runs are not complete, and are left out of the plots and"
            " their means."
        )
    origins = summary.series_origins(load(done["run"].iloc[0])) if len(done) else {}
    if synthetic := [name for name, origin in origins.items() if origin["kind"] == "synthetic"]:
        page.note(f"Synthetic example data in the first run: {', '.join(synthetic)}.")
    figures = _figures(done)
    if figures.shape[1]:
        _add_plots(page, done, figures)
    elif len(done):
        page.note(
            "There is nothing to plot. Add a `flexibility` key to the scenario for costs and the"
            " index."
        )
    page.heading("Runs")
    rows = (
        table[[*table.attrs["varied"], "status"]]
        .rename(columns=lambda key: _label(table, key))
        .join(figures)
    )
    if (table["error"] != "").any():
        rows["error"] = table["error"]
    shown = f"The first {_MOST_ROWS} runs. " if len(table) > _MOST_ROWS else ""
    page.table(rows.head(_MOST_ROWS), f"{shown}summary.csv has every run and every metric.")
    if origins:
        page.heading("Where the first run's data came from")
        page.table(summary.data_sources(origins))
    page.write(folder / "report.html")
    return folder / "report.html"


def _figures(done: pd.DataFrame) -> pd.DataFrame:
    """Return the headline metrics that have values, under their labels."""
    currency = " or ".join(done["cost_unit"].dropna().unique()) if "cost_unit" in done else ""
    wanted = {
        "flexibility_index": ("Flexibility index (%)", 100),
        "cost": (f"Cost ({currency})", 1),
        "peak_kw": ("Peak (kW)", 1),
        "discomfort_kh": ("Discomfort (K·h)", 1),
    }
    present = [key for key in wanted if key in done and done[key].notna().any()]
    return pd.DataFrame(
        {wanted[key][0]: done[key] * wanted[key][1] for key in present}, index=done.index
    )


def _label(table: pd.DataFrame, key: str) -> str:
    return f"{key} ({table.attrs['units'][key]})" if key in table.attrs["units"] else key


def _tick(value: Any) -> str:
    return (
        textwrap.fill(value or "not set", 18, max_lines=3)
        if isinstance(value, str)
        else f"{value:g}"
    )


def _levels(column: pd.Series) -> list[Any]:
    return (
        sorted(column.unique()) if pd.api.types.is_numeric_dtype(column) else list(column.unique())
    )


def _add_plots(page: Page, done: pd.DataFrame, figures: pd.DataFrame) -> None:
    keys = [key for key in done.attrs["varied"] if key != "seed" and done[key].nunique() > 1]
    if keys:
        page.heading("Response curves")
    for key in keys[:_MOST_KEYS]:
        _add_curves(page, done, figures, key)
    numeric = [key for key in keys if pd.api.types.is_numeric_dtype(done[key])]
    pairs = [
        p
        for p in itertools.combinations(keys, 2)
        if set(p) <= set(numeric) or not set(p) & set(done.attrs["sampled"])
    ]
    # Two keys that only ever change together, as those of `cases` may, make no map.
    pairs = [p for p in pairs if set(p) <= set(done.attrs["sampled"]) or _crossed(done, *p)]
    if pairs:
        page.heading("Heat maps")
    for pair in pairs[:_MOST_MAPS]:
        _add_map(page, done, figures.iloc[:, 0], *pair)
    if "seed" in done and done["seed"].nunique() > 1:
        _add_spread(page, done, figures.iloc[:, 0], keys)


def _crossed(done: pd.DataFrame, x: str, y: str) -> bool:
    return len(done[[x, y]].drop_duplicates()) > max(done[x].nunique(), done[y].nunique())


def _add_curves(page: Page, done: pd.DataFrame, figures: pd.DataFrame, key: str) -> None:
    sampled, levels = key in done.attrs["sampled"], _levels(done[key])
    numeric = pd.api.types.is_numeric_dtype(done[key])
    place = dict(zip(levels, levels if numeric else range(len(levels)), strict=True))
    caption = f"How the results depend on {key}. A dot is a run"
    caption += "." if sampled else "; the line joins the means over whatever else was varied."
    with page.figure(caption, 1, figures.shape[1], height=3, squeeze=False) as axes:
        for panel, (name, values) in zip(axes[0], figures.items(), strict=True):
            x = done[key].map(place)
            panel.plot(
                x, values, "o", markersize=3, alpha=0.5, color=COLOURS[0], rasterized=len(x) > 1000
            )
            if not sampled:
                panel.plot(values.groupby(x).mean(), color=COLOURS[1])
            if not numeric:
                panel.set_xticks(range(len(levels)), map(_tick, levels), rotation=30, ha="right")
            panel.set(xlabel=_label(done, key), title=name)


def _add_map(page: Page, done: pd.DataFrame, values: pd.Series, x: str, y: str) -> None:
    with page.figure(
        f"{values.name} by {x} and {y}, as the mean of the runs there. Lighter is higher.",
        height=3.8,
    ) as axes:
        means = values.groupby([done[y], done[x]], sort=False).mean()
        if {x, y} & set(done.attrs["sampled"]):
            image = axes.scatter(
                means.index.get_level_values(1), means.index.get_level_values(0), c=means, s=60
            )
        else:
            grid = means.unstack().reindex(index=_levels(done[y]), columns=_levels(done[x]))
            image = axes.imshow(grid, origin="lower", aspect="auto", interpolation="nearest")
            for axis, levels in ((axes.xaxis, grid.columns), (axes.yaxis, grid.index)):
                stride = -(-len(levels) // 12)
                axis.set_ticks(range(0, len(levels), stride), map(_tick, levels[::stride]))
            for (row, column), value in (
                np.ndenumerate(grid.to_numpy()) if max(grid.shape) <= 12 else ()
            ):
                colour = "black" if np.isnan(value) or image.norm(value) > 0.6 else "white"
                axes.text(
                    column, row, summary.number(value), ha="center", va="center", color=colour
                )
            axes.grid(False)
        axes.set(xlabel=_label(done, x), ylabel=_label(done, y))
        axes.figure.colorbar(image, label=values.name)


def _add_spread(page: Page, done: pd.DataFrame, values: pd.Series, keys: list[str]) -> None:
    page.heading("Spread over seeds")
    groups = (
        list(values.groupby([done[key] for key in keys], sort=False))
        if keys
        else [(("all runs",), values)]
    )
    caption = (
        "A dot is a seed and the bar their mean. A difference smaller than this spread may be"
        " chance."
    )
    if len(groups) > _MOST_STRIPS:
        caption += f" The first {_MOST_STRIPS} of {len(groups)} variants are shown."
    groups = groups[:_MOST_STRIPS]
    with page.figure(caption, height=1.3 + 0.28 * len(groups)) as axes:
        for row, (_, seeds) in enumerate(groups):
            axes.plot(
                seeds, np.full(len(seeds), row), "o", markersize=4, alpha=0.6, color=COLOURS[0]
            )
            axes.plot(seeds.mean(), row, "|", markersize=14, markeredgewidth=2, color=COLOURS[1])
        names = [
            ", ".join(_tick(value).replace("\n", " ") for value in variant) for variant, _ in groups
        ]
        axes.set_yticks(range(len(groups)), names)
        axes.set(
            xlabel=values.name,
            title=", ".join(_label(done, key) for key in keys),
            ylim=(len(groups) - 0.5, -0.5),
        )
