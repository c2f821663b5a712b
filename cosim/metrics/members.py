"""What each member of a fleet draws, pays and saves."""

from typing import Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.metrics.billing import Account, Array, Billing, owner_of

_QUANTILES = {"lowest": 0.0, "p10": 0.1, "median": 0.5, "p90": 0.9, "highest": 1.0}


def member_table(billing: Billing, component: str) -> pd.DataFrame:
    """Return a row for each member. The figures are those of one, before its weight.

    A column is left out if its port was logged only as a sum.
    """
    weights = billing.results.weights(component)
    table = weights.to_frame()
    for prefix, account in (("", billing.run), ("baseline_", billing.baseline)):
        if account is None or not _has_same_members(account, component, weights):
            continue
        columns = {
            "cost": billing.member_costs(account, component),
            "energy_kwh": _integral(billing, account, account.spec["demand"], component, "kW"),
            "discomfort_kh": _integral(
                billing, account, [f"{component}.discomfort"], component, "K"
            ),
        }
        for name, values in columns.items():
            if values is not None and len(values) == len(table):
                table[prefix + name] = values
    if "cost" in table and "baseline_cost" in table:
        table["saving"] = table["baseline_cost"] - table["cost"]
        table["share_saved"] = table["saving"] / table["baseline_cost"].where(lambda c: c > 0)
    return table


def saving_spread(billing: Billing, component: str) -> dict[str, Any]:
    """Return quantiles of the members' savings, and the share of them that pay more."""
    weights = billing.results.weights(component)
    twin = billing.baseline
    if twin is None or len(weights) < 2 or not _has_same_members(twin, component, weights):
        return {}
    cost = billing.member_costs(billing.run, component)
    usual = billing.member_costs(twin, component)
    if cost is None or usual is None:
        return {}
    counted = weights.to_numpy() > 0
    savings = (usual - cost)[counted]
    shares = weights.to_numpy()[counted] / weights.sum()
    order = np.argsort(savings)
    wanted = np.array(list(_QUANTILES.values()))
    ranks = np.searchsorted(np.cumsum(shares[order]), wanted - 1e-12)
    levels = savings[order[np.minimum(ranks, len(order) - 1)]]
    spread = dict(zip(_QUANTILES, levels.tolist(), strict=True))
    pays_more = savings < -1e-9 * np.abs(usual).max()
    return {"saving_per_member": spread, "share_paying_more": float(shares[pays_more].sum())}


def _has_same_members(account: Account, component: str, weights: pd.Series) -> bool:
    run = account.results
    return component in run.groups and run.weights(component).index.equals(weights.index)


def _integral(
    billing: Billing, account: Account, ports: list[str], component: str, unit: str
) -> Array | None:
    run = account.results
    sums = []
    for name in ports:
        if owner_of(name) == component and name in run.stored:
            factor = units.conversion(run.units[name], unit)[0]
            sums.append(billing.member_sums(run, name, np.full(billing.rows, factor)))
    return np.sum(sums, axis=0) if len({len(each) for each in sums}) == 1 else None
