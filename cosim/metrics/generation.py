"""Self-consumption and self-sufficiency of billed demand that has generation of its own."""

import numpy as np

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
    own = [f"{owner}.{port}" for port in ("pv", "generation", "curtailed")]
    ports = [name for name in own if name in run.stored]
    if set(ports) & set(own[:2]):
        return sum(float(billing.fine(run, name, "kW").sum()) for name in ports) * billing.hours
    is_a_generator = power.max() <= 0 and f"{owner}.stored_energy" not in run.stored
    return -float(power.sum()) * billing.hours if is_a_generator else 0.0
