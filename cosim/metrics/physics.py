"""A component's own figures: comfort, broken limits, its COP and its balance."""

import json
from typing import Any

import numpy as np

from cosim import units
from cosim.metrics.billing import Array
from cosim.results.reader import Results


def physics(results: Results, component: str) -> dict[str, Any]:
    """Return the figures of a component, and under baseline_... those of the baseline run."""
    figures: dict[str, Any] = {}
    errors = []
    for prefix, run in (("", results), ("baseline_", results.baseline)):
        if run is None or component not in run.groups:
            continue
        own = _violations(run, component) | _temperatures(run, component) | _cop(run, component)
        figures |= {prefix + key: value for key, value in own.items()}
        error = _balance_error(run, component)
        if error is not None:
            errors.append(error)
    return figures | ({"balance_error": max(errors)} if errors else {})


def _violations(run: Results, component: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, entry in run.stored.items():
        owner, _, port = name.partition(".")
        if owner != component or "violation" not in entry.attributes:
            continue
        total = float(run.total(name).sum()) * entry.clock.hours
        if port == "discomfort":
            figures["discomfort_kh"] = total / float(run.weights(component).sum())
        else:
            figures.setdefault("violations", {})[port] = total
    return figures


def _temperatures(run: Results, component: str) -> dict[str, float]:
    """Return the coldest and the warmest that any member with a comfort band was, in degC."""
    name = f"{component}.temperature"
    entry = run.stored.get(name)
    if entry is None or f"{component}.discomfort" not in run.stored:
        return {}
    if "reduced" in entry.attributes or not entry.clock.steps:
        return {}
    if not units.compatible(run.units[name], "degC"):
        return {}
    factor, offset = units.conversion(run.units[name], "degC")
    weights = np.asarray(run.weights(component))
    parts = [
        (block.min(), block.max(), np.average(block, 1, weights).sum(), len(block))
        for block in run.blocks(name)
    ]
    lows, highs, sums, sizes = np.array(parts).T
    return {
        "lowest_temperature": float(lows.min() * factor + offset),
        "highest_temperature": float(highs.max() * factor + offset),
        "mean_temperature": float(sums.sum() / sizes.sum() * factor + offset),
    }


def _cop(run: Results, component: str) -> dict[str, float]:
    """Return a house's heat over the electricity that made it, and the same for its cooling."""
    ports = ("heat", "power", "cooling", "cooling_power")
    names = {port: f"{component}.{port}" for port in ports}
    if run.groups[component]["type"] != "building":
        return {}
    logged = [port for port in ports if names[port] in run.stored]
    sums = {port: float(run.total(names[port]).sum()) for port in logged}
    figures = {}
    if "heat" in sums and "power" in sums:
        electricity = sums["power"] - sums.get("cooling_power", 0)
        if electricity > 1e-9 * sums["power"]:
            figures["cop"] = sums["heat"] / electricity
    if "cooling" in sums and sums.get("cooling_power", 0) > 0:
        figures["cooling_cop"] = sums["cooling"] / sums["cooling_power"]
    return figures


def _balance_error(run: Results, component: str) -> float | None:
    """Return the worst member's summed absolute residual, as a share of its throughput."""
    balance = json.loads(run.groups[component]["balance"])
    if not balance:
        return None
    store = f"{component}.{balance['store']}"
    flows = [f"{component}.{port}" for port in (*balance["inflows"], *balance["outflows"])]
    names = [store, *flows]
    if not set(names) <= run.stored.keys() or "final" not in run.stored[store].attributes:
        return None
    widths = {run.stored[name].width for name in names}
    weights = {name: run.weights(name).to_numpy() for name in names}
    signs = np.ones(len(flows))
    signs[len(balance["inflows"]) :] = -1
    hours = run.stored[store].clock.hours

    def comparable(name: str, block: Array) -> Array:
        """If any port was logged as a sum, the balance is that of the sums."""
        return block if len(widths) == 1 else (block * weights[name]).sum(axis=1, keepdims=True)

    residual = np.zeros(min(widths))
    throughput = np.zeros(min(widths))
    expected = None
    rows = run.block_rows(max(widths))
    for blocks in zip(*(run.blocks(name, rows) for name in names), strict=True):
        level, *rates = map(comparable, names, blocks)
        amounts = np.array(rates)
        amounts *= signs[:, None, None] * hours
        after = level + amounts.sum(axis=0)
        at_seam = 0 if expected is None else abs(expected - level[0])
        residual += np.abs(after[:-1] - level[1:]).sum(axis=0) + at_seam
        throughput += np.abs(amounts).sum(axis=(0, 1))
        expected = after[-1]
    if expected is None:
        return None
    final = run.final(store).to_numpy()
    residual += np.abs(expected - comparable(store, final[None])[0])
    return float((residual / np.maximum(throughput, 1.0)).max())
