"""Self-consumption and self-sufficiency of billed demand that has generation of its own."""

import json
from collections.abc import Iterator

import numpy as np

from cosim import units
from cosim.metrics.billing import Account, Array, Billing
from cosim.results.reader import Results


def own_use(billing: Billing, account: Account) -> dict[str, float | None]:
    """Return the energy generated, the share of it used on site, and the share of use it covers.

    A component with the ports `bought` and `sold` trades for each member by itself. All other
    demand is behind one connection.
    """
    run = account.results
    generated = curtailed = bought = sold = 0.0
    shared = np.zeros(billing.rows)

    def energy(name: str) -> float:
        is_logged = name in run.stored
        return float(billing.fine(run, name, "kW").sum()) * billing.hours if is_logged else 0.0

    for owner, power in account.demand.items():
        curtailed += energy(f"{owner}.curtailed")
        generated += _generated(billing, run, owner, power)
        if f"{owner}.bought" in run.stored and f"{owner}.sold" in run.stored:
            bought += energy(f"{owner}.bought")
            sold += energy(f"{owner}.sold")
        else:
            shared = shared + power
    if account.spec["generation"]:
        generated = sum(abs(energy(name)) for name in account.spec["generation"])
    if generated <= 0:
        return {}
    bought += float(np.maximum(shared, 0).sum()) * billing.hours
    sold += float(np.maximum(-shared, 0).sum()) * billing.hours
    used_on_site = max(generated - curtailed - sold, 0.0)
    use = used_on_site + bought
    return {
        "generation_kwh": generated,
        "self_consumption": used_on_site / generated,
        "self_sufficiency": used_on_site / use if use > 0 else None,
    }


def _generated(billing: Billing, run: Results, owner: str, power: Array) -> float:
    """Return the kWh that a billed component generates, or could have without curtailment."""
    ports = [name for name in (f"{owner}.pv", f"{owner}.curtailed") if name in run.stored]
    if f"{owner}.pv" in ports:
        return sum(float(billing.fine(run, name, "kW").sum()) for name in ports) * billing.hours
    wired = list(_wired_generation(billing, run, owner))
    if wired:
        return sum(wired)
    is_a_generator = power.max() <= 0 and f"{owner}.stored_energy" not in run.stored
    return -float(power.sum()) * billing.hours if is_a_generator else 0.0


def _wired_generation(billing: Billing, run: Results, owner: str) -> Iterator[float]:
    """Yield the kWh that reach a component's input `generation`, and those of its generators."""
    group = run.groups[owner]
    if f"{owner}.generation" in run.stored:
        yield float(billing.fine(run, f"{owner}.generation", "kW").sum()) * billing.hours
        return
    weights = run.weights(owner) if group["kind"] == "component" else None
    for link in json.loads(group.get("links", "[]")):
        name = ".".join(filter(None, (link["source"], link["port"])))
        if link["input"] != "generation" or name not in run.stored or weights is None:
            continue
        factor = units.conversion(run.units[name], "kW")[0] * link.get("scale", 1.0)
        energies = billing.member_sums(run, name, np.full(billing.rows, factor))
        members = run.columns(name)
        if "reduced" in run.stored[name].attributes:
            yield float(energies.sum())
        elif link.get("member") is not None:
            yield float(energies[link["member"]] * weights.sum())
        elif members.dtype != int and weights.index.isin(members).any():
            rows = members.get_indexer(weights.index)
            yield float(np.where(rows < 0, 0, energies[rows]) @ weights.to_numpy())
        elif len(members) == len(weights) and not link.get("reduce"):
            yield float(energies @ weights.to_numpy())
        else:
            own = run.weights(name).to_numpy()
            total = energies @ own / (own.sum() if link.get("reduce") == "mean" else 1)
            yield float(total * weights.sum())
