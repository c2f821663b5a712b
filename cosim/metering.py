"""What stands behind a billed port, and which meter it stands behind.

Both are read off a run's stored wiring.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim import units
from cosim.results.reader import Results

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
    return sum(float(_stored(run, owner, (), owner in passing).sum()) for owner in owners)


def _stored(
    run: Results, component: str, visited: tuple[str, ...], look_behind: bool = True
) -> np.ndarray:
    """Return the kWh in store for each member: its own, and those of the devices whose power it
    passes on.
    """
    count = int(run.groups[component]["count"])
    energy = np.zeros(count)
    if (port := f"{component}.stored_energy") in run.stored:
        final = run.final(port).to_numpy() * units.conversion(run.units[port], "kWh")[0]
        energy += final if len(final) == count else final.sum() / count
    if not look_behind or component in visited:
        return energy
    for link in _power_links(run, component):
        behind = _stored(run, link["source"], (*visited, component)) * link.get("scale", 1.0)
        if link.get("member") is not None:
            behind = (
                behind[[link["member"]]]
                if link["member"] < len(behind)
                else behind.mean(keepdims=True)
            )
        elif link.get("reduce") == "mean":
            behind = behind.mean(keepdims=True)
        elif link.get("reduce") or len(behind) not in (1, count):
            behind = behind.sum(keepdims=True)
        if link.get("into") is None:
            energy += behind
        else:
            energy[min(link["into"], count - 1)] += behind.sum()
    return energy


def _power_links(run: Results, component: str) -> Iterator[dict[str, Any]]:
    """Yield the links that bring other components' electric power into this one."""
    for link in json.loads(run.groups[component]["links"]):
        if link["input"] not in _PASSING_INPUTS or link["port"] in (
            None,
            "heat",
            "demand",
            *_NOT_THE_DEMAND,
        ):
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
        if name != "bill" or "final" not in entry.attributes:
            continue
        members = [
            link.get("into")
            for link in _power_links(run, meter)
            if f"{link['source']}.{link['port']}" in billed
        ]
        if any(name.startswith(f"{meter}.") for name in billed):
            members = [None]
        if members:
            final = run.final(port)
            counted = final if None in members or entry.width == 1 else final[members]
            bills[meter] = float(counted.sum()), run.units[port]
    return bills
