"""What a reader must know of a run before quoting it, and the checks that it passed."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from cosim import units
from cosim.metrics import CONSTANT_PRICE
from cosim.reporting.numbers import number, percent, times_hours
from cosim.reporting.origins import series_origins
from cosim.results.reader import Results

Metrics = Mapping[str, Any]

_NEGLIGIBLE = 1e-6
_SMALL_SHARE = 0.005
"""Missed energy below this share of a component's own is listed among the checks only."""
_LIKELY_COP = (1.8, 5.5)
_LIKELY_ROOM = (15, 28)


def same_as_baseline(metrics: Metrics) -> bool:
    """Say whether the billed demand was the same in every step of the run and of its baseline."""
    if "shifted_energy_kwh" not in metrics:
        return False
    moved = metrics["shifted_energy_kwh"] + metrics["rebound_energy_kwh"]
    return bool(moved <= 1e-9 * max(abs(metrics["energy_kwh"]), 1))


def caveats(results: Results, metrics: Metrics) -> list[str]:
    """Return what a reader must know before quoting the figures."""
    notes = []
    if metrics["status"] != "complete":
        cause = f" {results.attributes['error']}" if "error" in results.attributes else ""
        notes.append(
            f"This run is not complete (status: {metrics['status']}). The figures cover only part"
            f" of it.{cause}"
        )
    notes += _on_data(results)
    if "flexibility_index_reason" in metrics:
        reason = metrics["flexibility_index_reason"]
        notes.append(f"Flexibility index: there is none, since {reason}.")
    notes += json.loads(results.attributes.get("warnings", "[]"))
    notes += _on_comparison(results, metrics)
    for name, figures in metrics["components"].items():
        notes += _on_building(results, name, figures)
        notes += [text for text, matters in _violations(results, metrics, name) if matters]
        if figures.get("balance_error", 0) > _NEGLIGIBLE:
            error = figures["balance_error"]
            notes.append(f"The balance of {name} does not close: the error is {error:.1e}.")
    return notes


def checks(results: Results, metrics: Metrics) -> list[str]:
    """Return what was checked and gave no cause for a caveat."""
    components = metrics["components"]
    lines = []
    closed = [n for n, own in components.items() if own.get("balance_error", 1) <= _NEGLIGIBLE]
    if closed:
        lines.append(f"The balance closes to within a millionth in {', '.join(closed)}.")
    kept = []
    for name, figures in components.items():
        lines += [text for text, matters in _violations(results, metrics, name) if not matters]
        usual = figures.get("baseline_violations", {})
        for port, total in figures.get("violations", {}).items():
            if max(total, usual.get(port, 0)) <= _NEGLIGIBLE:
                kept.append(f"{name}.{port}")
    if kept:
        lines.append(f"These stayed at zero: {', '.join(kept)}.")
    return lines


def _on_data(results: Results) -> Iterator[str]:
    origins = series_origins(results)
    if synthetic := [name for name, origin in origins.items() if origin["kind"] == "synthetic"]:
        yield f"Synthetic example data: {', '.join(synthetic)}."
    yield from (f"{name}: {origin['note']}" for name, origin in origins.items() if "note" in origin)
    filled = [f"{own['filled']} in {name}" for name, own in origins.items() if own["filled"]]
    if filled:
        yield f"Missing values were filled: {', '.join(filled)}."


def _on_comparison(results: Results, metrics: Metrics) -> Iterator[str]:
    if same_as_baseline(metrics) and metrics.get("baseline", CONSTANT_PRICE) == CONSTANT_PRICE:
        yield (
            "The run and its baseline are the same, since the baseline only flattens the price and"
            " nothing here answers to the price. To measure a set-point or an event, name a variant"
            " without it in `flexibility.baseline`, like {set: {homes.inputs.setpoint: 21 degC}}."
        )
    elif same_as_baseline(metrics):
        yield "The run and its baseline are the same: what differs does not move the billed demand."
    for name, meter in metrics.get("meters", {}).items():
        index = metrics["flexibility_index"]
        saved = meter["share_saved"]
        if index is not None and saved is not None and abs(index - saved) > 0.001:
            yield (
                f"The saving on the bill at {name} is {percent(saved)}, where the flexibility index"
                f" is {percent(index)}. The index values power at the penalty alone, in both"
                f" directions. To count the bill, add `bill: [{name}.bill]` to `flexibility`."
            )


def _on_building(results: Results, name: str, figures: Metrics) -> Iterator[str]:
    cop = figures.get("cop", 1)
    is_electric_heater = abs(cop - 1) < 1e-6
    if not (is_electric_heater or _LIKELY_COP[0] <= cop <= _LIKELY_COP[1]):
        yield (
            f"The heat pumps of {name} give {cop:.1f} times their electricity as heat, where real"
            " ones give about 3 to 4.5. Set `design_temperature` and `heater: certified`."
        )
    if not has_rooms(results, name):
        return
    lowest = figures.get("lowest_temperature", _LIKELY_ROOM[0])
    highest = figures.get("highest_temperature", _LIKELY_ROOM[1])
    for key, is_far in (
        ("lowest", lowest < _LIKELY_ROOM[0]),
        ("highest", highest > _LIKELY_ROOM[1]),
    ):
        if is_far and figures.get("discomfort_kh", 0) > _NEGLIGIBLE:
            usual = figures.get(f"baseline_{key}_temperature")
            against = "" if usual is None else f", and {usual:.1f} °C in the baseline"
            yield f"Rooms of {name} reach {figures[f'{key}_temperature']:.1f} °C{against}."


def has_rooms(results: Results, name: str) -> bool:
    """Say whether a component's temperature is that of rooms rather than of water or food."""
    kind = str(results.groups.get(name, {}).get("type", ""))
    return "building" in kind or kind == "air_conditioner"


def _violations(results: Results, metrics: Metrics, name: str) -> Iterator[tuple[str, bool]]:
    """Yield a sentence on each limit that a component broke, and whether by much."""
    figures = metrics["components"][name]
    for port, total in figures.get("violations", {}).items():
        usual = figures.get("baseline_violations", {}).get(port)
        worst = max(total, usual or 0)
        if worst <= _NEGLIGIBLE:
            continue
        unit = results.units[f"{name}.{port}"]
        against = "" if usual is None else f", against {number(usual)} in the baseline"
        text = f"{name}.{port} adds up to {number(total)} {times_hours(unit)}{against}."
        is_small = False
        # A connection's limit protects a cable, so any excess over it matters.
        if units.compatible(unit, "kW") and port != "excess":
            missed = worst * units.conversion(unit, "kW")[0]
            is_small = missed < _SMALL_SHARE * _throughput(results, name)
        yield text, not is_small


def _throughput(results: Results, name: str) -> float:
    """Return the kWh that a component drew or gave, or 0 if its power was not logged."""
    port = f"{name}.power"
    if port not in results.stored or not units.compatible(results.units[port], "kW"):
        return 0.0
    factor = units.conversion(results.units[port], "kW")[0]
    hours = results.stored[port].clock.hours
    return float(results.total(port).abs().sum()) * factor * hours
