"""The report of a sweep: variants side by side, response curves, heat maps and seeds."""

import itertools
from pathlib import Path

import pandas as pd

from cosim.reporting.numbers import figure
from cosim.reporting.origins import data_sources, series_origins
from cosim.reporting.page import Page
from cosim.results.reader import load
from cosim.sweeps.sweep_plots import Runs, add_bars, add_curves, add_map, tick
from cosim.sweeps.table import CASE, half_width, load_sweep

_MOST_KEYS = 8
_MOST_MAPS = 6
_MOST_ROWS = 200
_SAVING = "Saving (%)"


def report(folder: Path) -> Path:
    """Write a sweep's report.html, and return its path."""
    table = load_sweep(folder)
    done = table[table["status"] == "complete"]
    page = Page(f"Sweep of {table.attrs['name']}", f"Varied: {', '.join(table.attrs['varied'])}")
    if len(done) < len(table):
        counts = table["status"].value_counts().items()
        page.cards({str(status).capitalize(): f"{count:,}" for status, count in counts})
        missing = len(table) - len(done)
        page.note(
            f"{missing} runs are not complete, and are left out of the plots and their means."
        )
    if "baseline" in done and done["baseline"].nunique() == 1:
        baseline = done["baseline"].dropna().iloc[0]
        page.text(f"Each of the {len(done):,} runs is compared with its own baseline: {baseline}.")
    first = load(done["run"].iloc[0]) if len(done) else None
    origins = series_origins(first) if first else {}
    if first and "description" in first.scenario:
        page.subtitle = f"{first.scenario['description']} {page.subtitle}"
    for name, origin in origins.items():
        if "note" in origin:
            page.note(f"{name}: {origin['note']}")
    if synthetic := [name for name, origin in origins.items() if origin["kind"] == "synthetic"]:
        page.note(f"Synthetic example data in the first run: {', '.join(synthetic)}.")

    runs = _runs(done)
    if runs.figures.shape[1]:
        _add_plots(page, runs)
    elif len(done):
        page.note("There is nothing to plot. Add a `flexibility` key to the scenario for costs.")
    _add_table(page, table, runs)
    if origins:
        page.heading("Where the first run's data came from")
        page.table(data_sources(origins))
    page.write(folder / "report.html")
    return folder / "report.html"


def _keys(table: pd.DataFrame) -> pd.DataFrame:
    """Return what was varied, under labels with units. The keys of a case count as one."""
    keys = table[table.attrs["varied"]]
    together = [key for key in table.attrs["case_keys"] if key in keys and key != "seed"]
    if len(together) > 1 and CASE not in keys:
        rows = keys[together].to_dict("records")
        names = [_case_in_words(table, row) for row in rows]
        if "name" in keys and keys["name"].nunique() == len(set(names)):
            names = keys["name"].tolist()
        keys = keys.drop(columns=together)
        keys.insert(0, CASE, names)
    return keys.rename(columns=lambda key: _label(table, key))


def _case_in_words(table: pd.DataFrame, case: dict[str, object]) -> str:
    units = table.attrs["units"]
    parts = [f"{k} = {tick(v)} {units.get(k, '')}".strip() for k, v in case.items() if v != ""]
    return "; ".join(parts) or "unchanged"


def _label(table: pd.DataFrame, key: str) -> str:
    return f"{key} ({table.attrs['units'][key]})" if key in table.attrs["units"] else key


def _runs(done: pd.DataFrame) -> Runs:
    currencies = done["cost_unit"].dropna().unique() if "cost_unit" in done else []
    labels = {
        "flexibility_index": _SAVING,
        "cost": f"Cost ({' or '.join(currencies)})",
        "energy_kwh": "Energy (kWh)",
        "peak_kw": "Peak (kW)",
        "discomfort_kh": "Discomfort (K·h)",
    }
    labels = {key: text for key, text in labels.items() if key in done and done[key].notna().any()}
    if "discomfort_kh" in labels and not done["discomfort_kh"].any():
        del labels["discomfort_kh"]
    figures = done[list(labels)].rename(columns=labels).astype(float)
    if _SAVING in figures:
        figures[_SAVING] *= 100
    baselines = {text: done.get(f"baseline_{key}") for key, text in labels.items()}
    keys = _keys(done)
    return Runs(
        keys=keys[[key for key in keys if key != "seed" and keys[key].nunique() > 1]],
        figures=figures,
        baselines={text: own.astype(float) for text, own in baselines.items() if own is not None},
        sampled=[_label(done, key) for key in done.attrs["sampled"]],
        has_seeds="seed" in keys and keys["seed"].nunique() > 1,
    )


def _add_plots(page: Page, runs: Runs) -> None:
    numeric = [key for key in runs.keys if runs.is_numeric(key)]
    has_categories = len(numeric) < runs.keys.shape[1]
    if (has_categories or runs.has_seeds) and not runs.sampled:
        page.heading("Side by side")
        add_bars(page, runs)
    if numeric:
        page.heading("Response curves")
    for key in numeric[:_MOST_KEYS]:
        add_curves(page, runs, key)
    on_grid = [] if runs.sampled else numeric
    pairs = list(itertools.combinations([k for k in numeric if k in runs.sampled] or on_grid, 2))
    if pairs:
        page.heading("Heat maps")
    for x, y in pairs[:_MOST_MAPS]:
        add_map(page, runs, x, y)
    if runs.has_seeds:
        _add_seeds(page, runs)


def _add_seeds(page: Page, runs: Runs) -> None:
    page.heading("Spread over seeds")
    rows = []
    for name, figures in runs.figures.groupby(runs.names(list(runs.keys)), sort=False):
        row = {", ".join(runs.keys) or "Variant": name or "all runs", "Seeds": str(len(figures))}
        for label, values in figures.items():
            spread = figure(half_width(values))
            row[str(label)] = figure(values.mean()) + (f" ± {spread}" if spread else "")
        rows.append(row)
    caption = "The mean over seeds, and its 95 % confidence interval by Student's t."
    page.table(pd.DataFrame(rows[:_MOST_ROWS]), caption)


def _add_table(page: Page, table: pd.DataFrame, runs: Runs) -> None:
    page.heading("Runs")
    rows = _keys(table).copy()
    for label in runs.figures:
        rows[label] = runs.figures[label].reindex(table.index).map(figure)
        if label in runs.baselines and label.startswith(("Cost", "Peak")):
            usual = runs.baselines[label].reindex(table.index)
            rows[f"Baseline {label[0].lower()}{label[1:]}"] = usual.map(figure)
    if (table["status"] != "complete").any():
        rows["status"] = table["status"]
        rows["error"] = table["error"]
    shown = f"The first {_MOST_ROWS} runs. " if len(table) > _MOST_ROWS else ""
    saving = "The saving is the flexibility index. " if _SAVING in rows else ""
    page.table(rows.head(_MOST_ROWS), f"{shown}{saving}summary.csv has every run and every metric.")
