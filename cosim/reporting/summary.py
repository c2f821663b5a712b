"""A run's metrics in sentences and tables of text, for the terminal, the report and Jupyter."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cosim import units
from cosim.clock import time_zone
from cosim.metrics import CONSTANT_PRICE
from cosim.metrics.billing import flexibility_of
from cosim.reporting.notes import caveats, has_rooms
from cosim.reporting.numbers import as_lines, change, figure, percent, wrapped
from cosim.results.reader import Results

Metrics = Mapping[str, Any]

LABELS = {
    "energy_kwh": "Energy (kWh)",
    "emissions_kg": "Emissions (kg)",
    "peak_kw": "Peak (kW)",
    "max_ramp_kw_per_h": "Steepest ramp (kW/h)",
    "discomfort_kh": "Discomfort per building (K·h)",
    "load_factor": "Load factor",
    "flexibility_factor": "Flexibility factor",
    "self_consumption": "Self-consumption",
    "self_sufficiency": "Self-sufficiency",
}
_RATIOS = ("load_factor", "flexibility_factor", "self_consumption", "self_sufficiency")


def index_label(metrics: Metrics) -> str:
    return "Flexibility index, at the penalty" if "meters" in metrics else "Flexibility index"


def headline(results: Results, metrics: Metrics) -> list[str]:
    """Return what happened, good and bad: cost, then energy and peak, then comfort."""
    sentences = []
    if metrics["cost"] is not None:
        sentences.append(_on_cost(results, metrics))
    if "baseline_energy_kwh" in metrics:
        energy = _moves(metrics, "energy_kwh", "kWh")
        sentences.append(f"Energy {energy}. The peak {_moves(metrics, 'peak_kw', 'kW')}.")
    if "discomfort_kh" in metrics:
        sentences.append(_on_comfort(results, metrics))
    return sentences


def _on_cost(results: Results, metrics: Metrics) -> str:
    unit = metrics["cost_unit"]
    basis = f"It counts {metrics.get('cost_basis', 'the demand')}{_mean_price(results)}."
    if metrics["baseline_cost"] is None:
        return f"The cost is {figure(metrics['cost'])} {unit}. {basis}"
    bills = [
        f"The bill at {name} {_moves(meter, 'bill', meter['unit'])}. "
        for name, meter in metrics.get("meters", {}).items()
    ]
    baseline = metrics.get("baseline", CONSTANT_PRICE)
    cost = f"The cost {_moves(metrics, 'cost', unit)}. {basis}"
    return f"The baseline is {baseline}. {''.join(bills)}{cost}"


def _mean_price(results: Results) -> str:
    spec = flexibility_of(results)
    if not spec or spec["bill"]:
        return ""
    numerator = units.penalty_numerator(results.units[spec["penalty"][0]])
    unit = "1" if numerator == "1" else f"{numerator}/MWh"
    mean = 0.0
    for name in spec["penalty"]:
        mean += results.total(name).mean() * units.conversion(results.units[name], unit)[0]
    return f", which averages {figure(mean)} {units.label(unit)}".rstrip()


def _moves(metrics: Metrics, key: str, unit: str) -> str:
    """Return words such as 'rises from 268 to 591 kW (+120.5 %)'."""
    own = metrics[key]
    usual = metrics[f"baseline_{key}"]
    if figure(own) == figure(usual):
        return f"stays at {figure(own)} {unit}"
    share = change(own, usual)
    verb = "rises" if own > usual else "falls"
    return f"{verb} from {figure(usual)} to {figure(own)} {unit}" + (f" ({share})" if share else "")


def _on_comfort(results: Results, metrics: Metrics) -> str:
    text = f"Discomfort is {figure(metrics['discomfort_kh'])} K·h per building."
    if "baseline_discomfort_kh" in metrics:
        text = f"Discomfort per building {_moves(metrics, 'discomfort_kh', 'K·h')}."
    components = metrics["components"].items()
    rooms = [own for name, own in components if has_rooms(results, name)]
    rooms = [own for own in rooms if "lowest_temperature" in own]
    if not rooms:
        return text
    lowest = min(own["lowest_temperature"] for own in rooms)
    highest = max(own["highest_temperature"] for own in rooms)
    text += f" Rooms range from {lowest:.1f} to {highest:.1f} °C."
    if len(rooms) == 1 and "baseline_mean_temperature" in rooms[0]:
        mean, usual = rooms[0]["mean_temperature"], rooms[0]["baseline_mean_temperature"]
        text += f" They average {mean:.1f} °C, against {usual:.1f} °C in the baseline."
    return text


def overall(metrics: Metrics) -> pd.DataFrame:
    """Return the figures of all billed demand, beside the baseline's."""
    rows = []
    for name, meter in metrics.get("meters", {}).items():
        if meter["share_saved"] is not None:
            rows.append([f"Saving on the bill at {name}", percent(meter["share_saved"]), "", ""])
        rows.append(_compared(f"Bill at {name} ({meter['unit']})", meter, "bill"))
    if metrics["flexibility_index"] is not None:
        rows.append([index_label(metrics), percent(metrics["flexibility_index"]), "", ""])
    if metrics.get("flexibility_index_corrected") is not None:
        corrected = percent(metrics["flexibility_index_corrected"])
        rows.append(["Index corrected for stored energy", corrected, "", ""])
    labels = {"cost": f"Cost ({metrics.get('cost_unit')})"} | LABELS
    labels |= {"shifted_energy_kwh": "Shifted energy (kWh)", "rebound_energy_kwh": "Rebound (kWh)"}
    rows += [
        _compared(text, metrics, key)
        for key, text in labels.items()
        if metrics.get(key) is not None
    ]
    return _without_empty(pd.DataFrame(rows, columns=["Metric", "Run", "Baseline", "Change"]))


def _compared(label: str, figures: Metrics, key: str) -> list[str]:
    own = figures[key]
    usual = figures.get(f"baseline_{key}")
    return [label, figure(own), figure(usual), "" if key in _RATIOS else change(own, usual)]


def by_component(metrics: Metrics) -> pd.DataFrame:
    """Return what each billed component draws and pays, if there are several."""
    columns = {
        "Cost": "cost",
        "Baseline": "baseline_cost",
        "Saving": "saving",
        "Energy (kWh)": "energy_kwh",
        "Peak (kW)": "peak_kw",
    }
    rows = []
    for name, own in metrics["components"].items():
        if "cost" in own:
            index = own.get("flexibility_index")
            row = {"Component": name} | {text: figure(own.get(k)) for text, k in columns.items()}
            rows.append(row | {"Index": "" if index is None else percent(index)})
    return _without_empty(pd.DataFrame(rows if len(rows) > 1 else []))


def comfort(metrics: Metrics) -> pd.DataFrame:
    """Return the comfort and the seasonal COP of each component that has any."""
    columns = {
        "Discomfort (K·h)": "discomfort_kh",
        "Baseline": "baseline_discomfort_kh",
        "Min (°C)": "lowest_temperature",
        "Max (°C)": "highest_temperature",
        "Seasonal COP": "cop",
        "Cooling COP": "cooling_cop",
    }
    rows = [
        {"Component": name} | {text: figure(own.get(key)) for text, key in columns.items()}
        for name, own in metrics["components"].items()
        if "discomfort_kh" in own
    ]
    return _without_empty(pd.DataFrame(rows))


def events(metrics: Metrics, zone: str = "UTC", whole: bool = False) -> pd.DataFrame:
    """Return a row for each event. With `whole` it has every figure, else those of energy."""
    columns = {
        "Reduced (kWh)": "reduced_kwh",
        "Preload (kWh)": "preload_kwh",
        "Rebound (kWh)": "rebound_kwh",
        "Recovery (h)": "recovery_h",
    }
    if whole:
        columns = {"Hours": "duration_h", "Mean reduced (kW)": "mean_reduced_kw"} | columns
        columns["Storage efficiency"] = "storage_efficiency"
        columns[f"Saving ({metrics.get('cost_unit')})"] = "saving"
        columns["Temperature change (K)"] = "temperature_change_k"
        columns["Discomfort (K·h)"] = "discomfort_kh"
    rows = []
    for own in metrics.get("events", ()):
        start = pd.Timestamp(own["start"]).tz_convert(time_zone(zone))
        row = {"Event": own.get("name", f"{start:%Y-%m-%d %H:%M}")}
        row |= {text: figure(own.get(key)) for text, key in columns.items()}
        if own["recovery_h"] is None and own["storage_efficiency"] is not None:
            row["Recovery (h)"] = f"> {own['after_h']:g}"
        rows.append(row)
    return _without_empty(pd.DataFrame(rows))


def _without_empty(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]


def tables(metrics: Metrics) -> list[pd.DataFrame]:
    """Return the overall table and those by component, where they have rows."""
    return [t for t in (overall(metrics), by_component(metrics), comfort(metrics)) if len(t)]


def for_terminal(results: Results) -> str:
    """Return the summary of a run in lines of at most 80 characters."""
    metrics = results.metrics
    lines = [wrapped(text) for text in (results.name, *headline(results, metrics))]
    for table in (*tables(metrics), events(metrics, results.clock.zone)):
        lines += as_lines(table) if len(table) else []
    notes = [wrapped(f"Note: {note}", "  ") for note in caveats(results, metrics)]
    return "\n".join([*lines, "", *notes])
