"""The figures of metrics.json, computed from the stored results alone. docs/metrics.md has the
formulas.
"""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.flexibility import kpis
from cosim.metering import energy_left, metered_bills
from cosim.results.reader import Results

Array = NDArray[np.float64]

FORMAT_VERSION = 1


class Billing:
    """The penalty and the demands of a run and its twin, at the finest step and over the span both
    reached.
    """

    def __init__(self, results: Results) -> None:
        self.spec = json.loads(results.attributes["flexibility"])
        twin = results.baseline
        runs = [results, twin] if twin else [results]
        self.step = int(
            np.gcd.reduce([results.clock.step, *(e.clock.step for e in results.stored.values())])
        )
        reached = (
            min(entry.clock.end for run in runs for entry in run.stored.values())
            - results.clock.start
        )
        self.per_step = results.clock.step // self.step
        self.rows = reached // results.clock.step * self.per_step
        self.hours = self.step / 3600
        self.numerator = units.penalty_numerator(results.units[self.spec["penalty"][0]])
        unit = units.penalty_unit(results.units[self.spec["penalty"][0]])
        self.penalty: Array = np.sum(
            [self._fine(results, name, unit) for name in self.spec["penalty"]], axis=0
        )
        self.intensity = (
            self._fine(results, self.spec["emissions"], "kg/kWh")
            if self.spec["emissions"]
            else None
        )
        self.demand = self._demands(results)
        self.baseline = self._demands(twin) if twin else None

    def _fine(self, run: Results, name: str, unit: str) -> Array:
        values = run.total(name).to_numpy() * units.conversion(run.units[name], unit)[0]
        return np.repeat(values, run.stored[name].clock.step // self.step)[: self.rows]

    def _demands(self, run: Results) -> dict[str, Array]:
        demands: dict[str, Array] = {}
        for name in self.spec["demand"]:
            owner = name.partition(".")[0]
            demands[owner] = demands.get(owner, 0) + self._fine(run, name, "kW")
        return demands

    def on_scenario_step(self, values: Array) -> Array:
        return values.reshape(-1, self.per_step).mean(axis=1)


def compute(results: Results) -> dict[str, Any]:
    """Return a run's metrics: plain numbers, and None with a reason for what is undefined."""
    twin = results.baseline
    metrics: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": results.name,
        "status": results.status,
    }
    if twin and results.status == "complete":
        metrics["status"] = twin.status
    metrics |= {"flexibility_index": None, "cost": None, "baseline_cost": None}
    components = {
        name: _physics(results, twin, name)
        for name, group in results.groups.items()
        if group["kind"] == "component"
    }
    if not json.loads(results.attributes["flexibility"]):
        metrics["flexibility_index_reason"] = "the scenario has no `flexibility` key"
    elif not (billing := Billing(results)).rows:
        metrics["flexibility_index_reason"] = "the run stopped before its first step"
    else:
        whole = metrics["status"] == "complete"
        metrics["cost_unit"] = {"1": "penalty x kWh"}.get(billing.numerator, billing.numerator)
        metrics["hours"] = billing.rows * billing.hours
        metrics |= _economics(billing, list(billing.demand), results, whole)
        if whole and twin and (meters := _meters(results, twin, billing.spec["demand"])):
            metrics["meters"] = meters
        for name in billing.demand:
            components[name] = _economics(billing, [name], results, whole) | components.get(
                name, {}
            )
    for key in ("discomfort_kh", "baseline_discomfort_kh"):
        if counts := {
            name: int(results.groups[name]["count"])
            for name in components
            if key in components[name]
        }:
            metrics[key] = sum(components[name][key] * n for name, n in counts.items()) / sum(
                counts.values()
            )
    metrics["components"] = components
    return metrics


def _economics(
    billing: Billing, owners: list[str], results: Results, whole: bool
) -> dict[str, Any]:
    def summary(demands: dict[str, Array]) -> tuple[Array, dict[str, Any]]:
        power = np.sum([demands[owner] for owner in owners], axis=0)
        return power, {
            "cost": float(billing.penalty @ power) * billing.hours,
            "energy_kwh": float(power.sum()) * billing.hours,
            "emissions_kg": None
            if billing.intensity is None
            else float(billing.intensity @ power) * billing.hours,
            "peak_kw": float(billing.on_scenario_step(power).max()),
            "load_factor": kpis.load_factor(billing.on_scenario_step(power)),
            "flexibility_factor": kpis.flexibility_factor(billing.penalty, power),
        }

    power, figures = summary(billing.demand)
    if billing.baseline is None or results.baseline is None:
        return {
            "flexibility_index": None,
            "flexibility_index_reason": "there is no baseline run",
            **figures,
        }
    reference, baseline = summary(billing.baseline)
    index = kpis.flexibility_index(billing.penalty, power, reference)
    figures = {"flexibility_index": index, "flexibility_index_corrected": None, **figures}
    figures |= {f"baseline_{key}": value for key, value in baseline.items()}
    if index is None:
        figures["flexibility_index_reason"] = (
            "the baseline's cost is not positive, so a share of it has no meaning"
        )
    elif whole:
        billed = [name for name in billing.spec["demand"] if name.partition(".")[0] in owners]
        surplus = energy_left(results, billed) - energy_left(results.baseline, billed)
        figures["flexibility_index_corrected"] = (
            index + surplus * float(billing.penalty.mean()) / baseline["cost"]
        )
    shifted, rebound = kpis.shifted_energy(power, reference, billing.hours)
    return figures | {
        "saving": baseline["cost"] - figures["cost"],
        "peak_reduction": 1 - figures["peak_kw"] / baseline["peak_kw"]
        if baseline["peak_kw"] > 0
        else None,
        "shifted_energy_kwh": shifted,
        "rebound_energy_kwh": rebound,
        "rebound_ratio": rebound / shifted if shifted > 0 else None,
    }


def _meters(results: Results, twin: Results, billed: list[str]) -> dict[str, Any]:
    """Return what the billed demand paid at each of its meters, where tariffs and selling prices
    count.
    """
    usual = metered_bills(twin, billed)
    meters = {}
    for name, (bill, currency) in metered_bills(results, billed).items():
        baseline = usual[name][0]
        share = 1 - bill / baseline if baseline > 0 else None
        meters[name] = {
            "bill": bill,
            "baseline_bill": baseline,
            "share_saved": share,
            "unit": currency,
        }
    return meters


def _mean_cop(run: Results, component: str) -> float | None:
    """Return heat over electricity for a house with a heat pump."""
    heat, power = f"{component}.heat", f"{component}.power"
    if (
        run.groups[component]["type"] != "building"
        or heat not in run.stored
        or power not in run.stored
    ):
        return None
    electricity = float(run.total(power).sum())
    return float(run.total(heat).sum()) / electricity if electricity > 0 else None


def _physics(results: Results, twin: Results | None, component: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for prefix, run in (("", results), ("baseline_", twin)):
        for name, entry in run.stored.items() if run else ():
            owner, _, port = name.partition(".")
            if run and owner == component and "violation" in entry.attributes:
                total = float(run.total(name).sum()) * entry.clock.hours
                if port == "discomfort":
                    figures[f"{prefix}discomfort_kh"] = total / int(run.groups[component]["count"])
                else:
                    figures.setdefault(f"{prefix}violations", {})[port] = total
        if run and (cop := _mean_cop(run, component)) is not None:
            figures[f"{prefix}cop"] = cop
    errors = [
        error
        for run in (results, twin)
        if run and (error := _balance_error(run, component)) is not None
    ]
    return figures | ({"balance_error": max(errors)} if errors else {})


def _balance_error(run: Results, component: str) -> float | None:
    """Return the worst member's summed absolute residual, as a share of its throughput."""
    balance = json.loads(run.groups[component]["balance"])
    if not balance:
        return None
    store, *flows = (
        f"{component}.{port}"
        for port in (balance["store"], *balance["inflows"], *balance["outflows"])
    )
    if (
        any(name not in run.stored for name in (store, *flows))
        or "final" not in run.stored[store].attributes
    ):
        return None
    widths = {run.stored[name].width for name in (store, *flows)}
    signs = np.array([1.0] * len(balance["inflows"]) + [-1.0] * len(balance["outflows"]))[
        :, None, None
    ]

    def comparable(block: Array) -> Array:
        return block if len(widths) == 1 else block.sum(axis=1, keepdims=True)

    residual, throughput = np.zeros(min(widths)), np.zeros(min(widths))
    expected = None
    for blocks in zip(
        *(run.blocks(name, run.block_rows(max(widths))) for name in (store, *flows)), strict=True
    ):
        level, *rates = map(comparable, blocks)
        amounts = signs * np.array(rates) * run.stored[store].clock.hours
        after = level + amounts.sum(axis=0)
        residual += np.abs(after[:-1] - level[1:]).sum(axis=0) + (
            0 if expected is None else abs(expected - level[0])
        )
        throughput += np.abs(amounts).sum(axis=(0, 1))
        expected = after[-1]
    if expected is None:
        return None
    residual += np.abs(expected - comparable(run.final(store).to_numpy()[None])[0])
    return float((residual / np.maximum(throughput, 1.0)).max())
