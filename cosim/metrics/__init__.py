"""The figures of metrics.json, computed from the stored results alone.

docs/metrics.md has the formulas.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.flexibility import kpis
from cosim.metering import energy_left, metered_bills
from cosim.metrics.billing import Account, Billing, flexibility_of, owner_of
from cosim.metrics.events import event_figures
from cosim.metrics.generation import own_use
from cosim.metrics.members import saving_spread
from cosim.metrics.physics import physics
from cosim.results.reader import Results

FORMAT_VERSION = 1

CONSTANT_PRICE = "the same controllers at a constant price"


def compute(results: Results) -> dict[str, Any]:
    """Return a run's metrics: plain numbers, and None with a reason for what is undefined."""
    with results.kept_open():
        return _compute(results)


def _compute(results: Results) -> dict[str, Any]:
    twin = results.baseline
    status = twin.status if twin and results.status == "complete" else results.status
    metrics: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": results.name}
    metrics |= {"status": status, "flexibility_index": None, "cost": None, "baseline_cost": None}
    names = [name for name, group in results.groups.items() if group["kind"] == "component"]
    components = {name: physics(results, name) for name in names}
    billing = Billing(results) if flexibility_of(results) else None
    if billing is None:
        metrics["flexibility_index_reason"] = "the scenario has no `flexibility` key"
    elif not billing.rows:
        metrics["flexibility_index_reason"] = "the run stopped before its first step"
    else:
        whole = status == "complete"
        metrics |= _overall(billing, whole)
        for name in _billed_components(billing):
            own = _economics(billing, name, whole)
            if name in names:
                own |= saving_spread(billing, name)
            components[name] = own | components.get(name, {})
    for key, run in (("discomfort_kh", results), ("baseline_discomfort_kh", twin)):
        homes = [name for name in components if key in components[name]]
        if run and homes:
            buildings = [float(run.weights(name).sum()) for name in homes]
            hours = [components[name][key] * n for name, n in zip(homes, buildings, strict=True)]
            metrics[key] = sum(hours) / sum(buildings)
    metrics["components"] = components
    return metrics


def baseline_in_words(spec: Mapping[str, Any]) -> str:
    """Return what a run is compared with, given its key `flexibility`."""
    variant = spec.get("baseline")
    if not variant:
        return CONSTANT_PRICE
    changes = [f"{key} = {as_written(value)}" for key, value in variant["set"].items()]
    return str(variant.get("name") or f"the variant with {'; '.join(changes)}")


def as_written(value: Any) -> str:
    """Return a value much as a scenario file has it."""
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def _billed_components(billing: Billing) -> list[str]:
    """Return those that draw or pay, also if only the baseline has them."""
    accounts = [account for account in (billing.run, billing.baseline) if account]
    return list(dict.fromkeys(name for each in accounts for name in (*each.demand, *each.bills)))


def _overall(billing: Billing, whole: bool) -> dict[str, Any]:
    spec = billing.spec
    items = [i if isinstance(i, str) else f"{i['flow']} at {i['price']}" for i in spec["bill"]]
    figures: dict[str, Any] = {
        "cost_unit": billing.cost_unit,
        "cost_basis": " + ".join(items) or f"the demand at {' + '.join(spec['penalty'])}",
        "hours": billing.rows * billing.hours,
    }
    figures |= _economics(billing, None, whole) | own_use(billing, billing.run)
    if billing.baseline is None:
        return figures
    figures["baseline"] = baseline_in_words(spec)
    usual = own_use(billing, billing.baseline)
    figures |= {f"baseline_{key}": value for key, value in usual.items()}
    if spec["events"]:
        figures["events"] = event_figures(billing)
    if whole and not spec["bill"] and (meters := _meters(billing.run, billing.baseline)):
        figures["meters"] = meters
    return figures


def _summary(billing: Billing, account: Account, owner: str | None) -> dict[str, Any]:
    """Return what one run's component, or all its demand, draws and pays."""
    figures: dict[str, Any] = {"cost": billing.cost(account, owner)}
    if owner is not None and owner not in billing.run.demand | account.demand:
        return figures
    power = account.power(owner)
    per_step = billing.on_scenario_step(power)
    ramps = np.abs(np.diff(per_step))
    figures["energy_kwh"] = float(power.sum()) * billing.hours
    figures["emissions_kg"] = None
    if billing.intensity is not None:
        figures["emissions_kg"] = float(billing.intensity @ power) * billing.hours
    figures["peak_kw"] = float(per_step.max())
    figures["load_factor"] = kpis.load_factor(per_step)
    figures["flexibility_factor"] = kpis.flexibility_factor(account.penalty, power)
    figures["ramping_kw"] = kpis.ramping(per_step)
    figures["max_ramp_kw_per_h"] = float(ramps.max(initial=0)) / billing.clock.hours
    if billing.currency:
        figures["penalty_cost"] = float(account.penalty @ power) * billing.hours
    return figures


def _economics(billing: Billing, owner: str | None, whole: bool) -> dict[str, Any]:
    figures = {"flexibility_index": None, **_summary(billing, billing.run, owner)}
    twin = billing.baseline
    if twin is None:
        return figures | {"flexibility_index_reason": "there is no baseline run"}
    usual = _summary(billing, twin, owner)
    figures["flexibility_index_corrected"] = None
    figures |= {f"baseline_{key}": value for key, value in usual.items()}
    if usual["cost"] is None or figures["cost"] is None:
        figures["flexibility_index_reason"] = "it has no part in `flexibility.bill`"
    else:
        figures["saving"] = usual["cost"] - figures["cost"]
        figures |= _index(billing, twin, owner, figures["cost"], usual["cost"], whole)
    if "peak_kw" not in figures or "peak_kw" not in usual:
        return figures

    has_peak = usual["peak_kw"] > 0
    shifted, rebound = kpis.shifted_energy(
        billing.run.power(owner), twin.power(owner), billing.hours
    )
    figures["peak_reduction"] = 1 - figures["peak_kw"] / usual["peak_kw"] if has_peak else None
    figures["shifted_energy_kwh"] = shifted
    figures["rebound_energy_kwh"] = rebound
    figures["rebound_ratio"] = rebound / shifted if shifted > 0 else None
    return figures


def _index(
    billing: Billing, twin: Account, owner: str | None, cost: float, usual: float, whole: bool
) -> dict[str, Any]:
    """Return the flexibility index, also corrected for the energy left in store."""
    if usual <= 0:
        reason = "the baseline's cost is not positive, so a share of it has no meaning"
        return {"flexibility_index_reason": reason}
    index = 1 - cost / usual
    is_measured = "measured" in billing.results.scenario  # what is in store is then unknown
    if not whole or is_measured or billing.currency not in (None, billing.numerator):
        return {"flexibility_index": index}

    def left(account: Account) -> float:
        billed = [name for name in account.spec["demand"] if owner in (None, owner_of(name))]
        return energy_left(account.results, billed)

    surplus = left(billing.run) - left(twin)
    corrected = index + surplus * float(billing.penalty.mean()) / usual
    return {"flexibility_index": index, "flexibility_index_corrected": corrected}


def _meters(run: Account, twin: Account) -> dict[str, Any]:
    """Return what the billed demand paid at each of its meters, with tariffs and selling prices."""
    usual = metered_bills(twin.results, twin.spec["demand"])
    meters: dict[str, dict[str, Any]] = {}
    for name, (bill, currency) in metered_bills(run.results, run.spec["demand"]).items():
        if name in usual:
            baseline = usual[name][0]
            share = 1 - bill / baseline if baseline > 0 else None
            meters[name] = {"bill": bill, "baseline_bill": baseline}
            meters[name] |= {"share_saved": share, "unit": currency}
    return meters
