"""What stands behind a billed port, and which meter it stands behind.

Both are read off a run's stored wiring.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim import units
from cosim.results.reader import Results
from cosim.scenario.evaluation import currency_in

_PASSING_INPUTS = ("power", "demand", "load")
"""Inputs whose power a component passes on to the grid, as a meter, a feeder, an aggregator and a
household do.
"""

_NOT_THE_DEMAND = ("sold", "loss", "imbalance", "pv", "curtailed", "battery", "heat_pump")
"""Ports of such components that do not carry what is behind them."""


def energy_left(run: Results, billed: list[str]) -> float:
    """Return the kWh in store at the run's end, in the components that own the billed ports or
    stand behind them.
    """
    owners = dict.fromkeys(name.partition(".")[0] for name in billed)
    passing = {
        name.partition(".")[0] for name in billed if name.partition(".")[2] not in _NOT_THE_DEMAND
    }
    energies = (_stored(run, owner, (), owner in passing) for owner in owners)
    return sum(_total(run, owner, energy) for owner, energy in zip(owners, energies, strict=True))


def _total(run: Results, component: str, per_member: np.ndarray) -> float:
    return float((per_member * run.weights(component).to_numpy()).sum())


def _stored(
    run: Results, component: str, visited: tuple[str, ...], look_behind: bool = True
) -> np.ndarray:
    """Return the kWh in store for each member: its own, and those of the devices whose power it
    passes on.
    """
    weights = run.weights(component).to_numpy()
    count = len(weights)
    energy = np.zeros(count)
    if (port := f"{component}.stored_energy") in run.stored:
        final = run.final(port).to_numpy() * units.conversion(run.units[port], "kWh")[0]
        energy += final if len(final) == count else final.sum() / weights.sum()
    if not look_behind or component in visited:
        return energy
    visited = (*visited, component)
    links = list(_power_links(run, component))
    for device in json.loads(run.groups[component].get("devices", "[]")):
        is_counted = port in run.stored or any(link["source"] == device for link in links)
        if device in run.groups and not is_counted:
            links.append({"source": device})
    for link in links:
        source = link["source"]
        behind = _stored(run, source, visited) * link.get("scale", 1.0)
        total = _total(run, source, behind)
        if link.get("member") is not None:
            behind = behind[[link["member"]]]
        elif link.get("reduce") == "mean":
            behind = np.array([total / run.weights(source).sum()])
        elif link.get("reduce") or link.get("into") is not None or len(behind) not in (1, count):
            behind = np.array([total])
        if link.get("into") is None:
            energy += behind
        else:
            energy[min(link["into"], count - 1)] += behind.sum()
    return energy


def _power_links(run: Results, component: str) -> Iterator[dict[str, Any]]:
    """Yield the links that bring other components' electric power into this one."""
    for link in json.loads(run.groups[component].get("links", "[]")):
        is_other_flow = link["port"] in (None, "heat", "demand", *_NOT_THE_DEMAND)
        if link["input"] not in _PASSING_INPUTS or is_other_flow:
            continue
        unit = run.units.get(f"{link['source']}.{link['port']}", "kW")
        if units.compatible(unit, "kW"):
            yield link


def metered_bills(run: Results, billed: list[str]) -> dict[str, tuple[float, str]]:
    """Return the bill and its currency for each meter that a billed port feeds or belongs to.

    A meter with a source for each member counts only the members that a billed port feeds.
    """
    bills = {}
    for port, entry in run.stored.items():
        meter, _, name = port.partition(".")
        currency = currency_in(run.units[port]) if name == "bill" else None
        is_flow = entry.attributes["kind"] == "flow"
        if currency is None or not (is_flow or "final" in entry.attributes):
            continue
        members = [
            link.get("into")
            for link in _power_links(run, meter)
            if f"{link['source']}.{link['port']}" in billed
        ]
        if any(name.startswith(f"{meter}.") for name in billed):
            members = [None]
        if not members:
            continue
        if is_flow:
            per_hour = units.conversion(run.units[port], f"{currency}/h")[0]
            paid = (
                sum(block.sum(axis=0) for block in run.blocks(port)) * per_hour * entry.clock.hours
            )
        else:
            paid = run.final(port).to_numpy()
            currency = run.units[port]
        paid = paid * run.weights(port).to_numpy()
        counted = paid if None in members or entry.width == 1 else paid[np.array(members)]
        bills[meter] = float(counted.sum()), currency
    return bills
