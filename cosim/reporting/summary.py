"""A run's metrics as tables of text, for the terminal and the report."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from cosim import units
from cosim.results.reader import Results

_NEGLIGIBLE = 1e-6
_LIKELY_COP = (1.8, 5.5)


def number(value: Any) -> str:
    """Return a number with about four significant digits, or a dash for none."""
    if value is None or pd.isna(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def percent(value: float | None) -> str:
    return "–" if value is None else f"{100 * value:.2f} %"


def times_hours(unit: str) -> str:
    """Return the unit of a flow's integral over hours."""
    named = {"1": "h", "kW": "kWh", "MW": "MWh"}
    return named.get(unit) or (
        unit.removesuffix("/h") if unit.endswith("/h") else f"{units.label(unit)}·h"
    )


def index_label(metrics: Mapping[str, Any]) -> str:
    return "Flexibility index, without tariffs" if "meters" in metrics else "Flexibility index"


def same_as_baseline(metrics: Mapping[str, Any]) -> bool:
    """Say whether the billed demand was the same in every step of the run and of its baseline."""
    if "shifted_energy_kwh" not in metrics:
        return False
    moved = metrics["shifted_energy_kwh"] + metrics["rebound_energy_kwh"]
    return bool(moved <= 1e-9 * max(abs(metrics["energy_kwh"]), 1))


def overall(metrics: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for name, meter in metrics.get("meters", {}).items():
        rows.append((f"Saving on the bill at {name}", percent(meter["share_saved"]), ""))
        rows.append(
            (
                f"Bill at {name} ({meter['unit']})",
                number(meter["bill"]),
                number(meter["baseline_bill"]),
            )
        )
    if metrics["cost"] is not None:
        rows.append((index_label(metrics), percent(metrics["flexibility_index"]), ""))
    shares = {
        "flexibility_index_corrected": "Index corrected for stored energy",
        "peak_reduction": "Peak reduction",
    }
    rows += [(label, percent(metrics[key]), "") for key, label in shares.items() if key in metrics]
    labels = {
        "cost": f"Cost ({metrics.get('cost_unit')})",
        "energy_kwh": "Energy (kWh)",
        "emissions_kg": "Emissions (kg)",
        "peak_kw": "Peak (kW)",
        "load_factor": "Load factor",
        "flexibility_factor": "Flexibility factor",
        "discomfort_kh": "Discomfort per building (K·h)",
        "shifted_energy_kwh": "Shifted energy (kWh)",
        "rebound_energy_kwh": "Rebound (kWh)",
    }
    for key, label in labels.items():
        if metrics.get(key) is not None:
            baseline = f"baseline_{key}"
            rows.append(
                (
                    label,
                    number(metrics[key]),
                    number(metrics[baseline]) if baseline in metrics else "",
                )
            )
    return pd.DataFrame(rows, columns=["Metric", "Run", "Baseline"])


def by_component(metrics: Mapping[str, Any]) -> pd.DataFrame:
    columns = {
        "Cost": "cost",
        "Baseline cost": "baseline_cost",
        "Energy (kWh)": "energy_kwh",
        "Peak (kW)": "peak_kw",
        "Discomfort (K·h)": "discomfort_kh",
        "COP": "cop",
    }
    rows = [
        {"Component": name, "Index": percent(figures.get("flexibility_index"))}
        | {label: number(figures.get(key)) for label, key in columns.items()}
        | {
            "Balance error": (
                f"{figures['balance_error']:.0e}" if "balance_error" in figures else "–"
            )
        }
        for name, figures in metrics["components"].items()
    ]
    table = pd.DataFrame(rows)
    known = table != "–"
    return table.loc[known.sum(axis=1) > 1, known.any()]


def tables(metrics: Mapping[str, Any]) -> list[pd.DataFrame]:
    """Return the overall table and the one by component, where they have rows."""
    return [table for table in (overall(metrics), by_component(metrics)) if len(table)]


def series_origins(results: Results) -> dict[str, dict[str, Any]]:
    return {
        name: json.loads(group["origin"])
        for name, group in results.groups.items()
        if group["kind"] == "series"
    }


def data_sources(origins: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Return a row for each series: where it came from and what was done to it."""
    rows = []
    for name, origin in origins.items():
        if origin["kind"] == "file":
            source = (
                f"{Path(origin['file']).name}, {origin['column']} (SHA-256 {origin['sha256'][:12]})"
            )
        else:
            source = (
                f"{'Synthetic example' if origin['kind'] == 'synthetic' else 'Example'}:"
                f" {origin['example']}"
            )
        remarks = "; ".join(filter(None, [origin.get("note", "").rstrip("."), *origin["notes"]]))
        filled = f"{origin['filled']} ({origin['fill']})" if origin["filled"] else "0"
        rows.append(
            (name, source, origin.get("publisher", ""), origin["forecast"], filled, remarks)
        )
    return pd.DataFrame(
        rows, columns=["Series", "Source", "Publisher", "Forecast", "Filled", "Remarks"]
    )


def caveats(results: Results, metrics: Mapping[str, Any]) -> list[str]:
    """Return what a reader must know before quoting the figures."""
    notes = []
    if metrics["status"] != "complete":
        cause = f" {results.attributes['error']}" if "error" in results.attributes else ""
        notes.append(
            f"This run is not complete (status: {metrics['status']}). The figures cover only part"
            f" of it.{cause}"
        )
    origins = series_origins(results)
    if synthetic := [name for name, origin in origins.items() if origin["kind"] == "synthetic"]:
        notes.append(f"Synthetic example data: {', '.join(synthetic)}.")
    notes += [f"{name}: {origin['note']}" for name, origin in origins.items() if "note" in origin]
    if filled := [
        f"{origin['filled']} in {name}" for name, origin in origins.items() if origin["filled"]
    ]:
        notes.append(f"Missing values were filled: {', '.join(filled)}.")
    if "flexibility_index_reason" in metrics:
        notes.append(f"There is no flexibility index: {metrics['flexibility_index_reason']}.")
    notes += json.loads(results.attributes.get("warnings", "[]"))
    if same_as_baseline(metrics):
        notes.append(
            "The run and its baseline are the same, since the baseline only flattens the price and"
            " nothing here answers to the price. To measure a set-point or an event, choose a run"
            " without it as the baseline: run both, and give their demands to"
            " cosim.flexibility.flexibility_index."
        )
    for name, meter in metrics.get("meters", {}).items():
        index, saved = metrics["flexibility_index"], meter["share_saved"]
        if index is not None and saved is not None and abs(index - saved) > 0.001:
            notes.append(
                f"The bill at {name} falls by {percent(saved)}, where the flexibility index is"
                f" {percent(index)}. The index values power at the penalty alone, in both"
                " directions. The meter has its own prices."
            )
    for name, figures in metrics["components"].items():
        if not _LIKELY_COP[0] <= figures.get("cop", _LIKELY_COP[0]) <= _LIKELY_COP[1]:
            notes.append(
                f"The heat pumps of {name} give {figures['cop']:.1f} times their electricity as"
                " heat, where real ones give about 3 to 4.5. Size radiators and pump to the house,"
                " with `design_temperature`."
            )
        for port, total in figures.get("violations", {}).items():
            twin = figures.get("baseline_violations", {}).get(port)
            if max(total, twin or 0) > _NEGLIGIBLE:
                amount = f"{number(total)} {times_hours(results.units[f'{name}.{port}'])}"
                against = "" if twin is None else f", against {number(twin)} in the baseline"
                notes.append(f"{name}.{port} adds up to {amount}{against}.")
        if figures.get("balance_error", 0) > _NEGLIGIBLE:
            notes.append(
                f"The balance of {name} does not close: the error is"
                f" {figures['balance_error']:.1e}."
            )
    return notes
