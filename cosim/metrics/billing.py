"""What a run and its baseline draw and pay, step by step, read from the stored results."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.clock import Clock
from cosim.results.reader import Results
from cosim.scenario.evaluation import currency_in

Array = NDArray[np.float64]
BillItem = str | Mapping[str, str]

_LATER_KEYS: dict[str, Any] = {"bill": [], "baseline": None, "events": [], "generation": []}


def flexibility_of(results: Results) -> dict[str, Any] | None:
    """Return a run's key `flexibility`, with every entry that it can have."""
    spec = json.loads(results.attributes["flexibility"])
    return spec and _LATER_KEYS | spec


def owner_of(item: BillItem) -> str:
    """Return the component, or the series, that a port or a priced flow belongs to."""
    return (item if isinstance(item, str) else item["flow"]).partition(".")[0]


@dataclass(frozen=True)
class Account:
    """One run's side of the comparison. Every array has a row for each of the finest steps.

    Attributes:
        spec: its key `flexibility`.
        penalty: the penalty per kWh at which it is billed.
        demand: each billed component's power, in kW.
        bills: each component's money per hour, if `flexibility.bill` names any.
    """

    results: Results
    spec: Mapping[str, Any]
    penalty: Array
    demand: dict[str, Array]
    bills: dict[str, Array]

    def power(self, owner: str | None = None) -> Array:
        """Return one component's demand, or all of it."""
        parts = [power for name, power in self.demand.items() if owner in (None, name)]
        return np.sum(parts, axis=0) if parts else np.zeros_like(self.penalty)


class Billing:
    """The accounts of a run and of its baseline, over the span that both reached.

    Both are billed at the prices of the run, unless the baseline names a penalty of its own.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.spec = flexibility_of(results) or {}
        twin = results.baseline
        clocks = [entry.clock for run in (results, twin) if run for entry in run.stored.values()]
        self.step = math.gcd(results.clock.step, *(clock.step for clock in clocks))
        reached = min(clock.end for clock in clocks) - results.clock.start
        self.per_step = results.clock.step // self.step
        self.rows = reached // results.clock.step * self.per_step
        self.hours = self.step / 3600

        self.numerator = units.penalty_numerator(results.units[self.spec["penalty"][0]])
        self.penalty = self._penalty(results, self.spec)
        emissions = self.spec["emissions"]
        self.intensity = self.fine(results, emissions, "kg/kWh") if emissions else None
        bills = self.spec["bill"]
        self.currency = str(currency_in(self._unit(results, bills[0]))) if bills else None
        self.run = self._account(results, self.spec)
        self.baseline = None
        if twin:
            is_variant = bool(self.spec["baseline"])
            own_spec = flexibility_of(twin) if is_variant else None
            self.baseline = self._account(twin, own_spec or self.spec)

    @property
    def clock(self) -> Clock:
        """The scenario's steps that both runs reached."""
        return replace(self.results.clock, steps=self.rows // self.per_step)

    @property
    def cost_unit(self) -> str:
        return self.currency or {"1": "penalty x kWh"}.get(self.numerator, self.numerator)

    def cost(self, account: Account, owner: str | None = None) -> float | None:
        """Return what one component or all pay. It is None for one that has no part in a `bill`."""
        if not self.currency:
            return float(account.penalty @ account.power(owner)) * self.hours
        if owner is not None and owner not in self.run.bills | account.bills:
            return None
        rates = [rate for name, rate in account.bills.items() if owner in (None, name)]
        return float(np.sum(rates)) * self.hours

    def cost_rate(self, account: Account) -> Array:
        """Return what is paid per hour in each step."""
        if not self.currency:
            return account.penalty * account.power()
        return sum(account.bills.values(), np.zeros(self.rows))

    def fine(self, run: Results, name: str, unit: str) -> Array:
        """Return a port's total over members in `unit`, at the finest step."""
        values = run.total(name).to_numpy() * units.conversion(run.units[name], unit)[0]
        return np.repeat(values, run.stored[name].clock.step // self.step)[: self.rows]

    def on_scenario_step(self, values: Array) -> Array:
        return values.reshape(-1, self.per_step).mean(axis=1)

    def member_costs(self, account: Account, owner: str) -> Array | None:
        """Return what each member of a component pays, or None if only their sum was logged."""
        run = account.results
        costs = []
        for name, rate in self._rates(account, owner):
            if rate is None:
                is_known = "final" in run.stored[name].attributes
                paid = run.final(name).to_numpy() if is_known else np.empty(0)
                costs.append(paid * units.conversion(run.units[name], str(self.currency))[0])
            else:
                costs.append(self.member_sums(run, name, rate))
        count = int(run.groups[owner]["count"]) if owner in run.groups else 0
        if not costs or any(len(cost) != count for cost in costs):
            return None
        return np.asarray(np.sum(costs, axis=0))

    def member_sums(self, run: Results, name: str, rate: Array) -> Array:
        """Return each member's integral over hours of a flow times `rate`."""
        entry = run.stored[name]
        rate_per_row = np.bincount(
            np.arange(self.rows) // (entry.clock.step // self.step), rate, entry.clock.steps
        )
        sums = np.zeros(entry.width)
        done = 0
        for block in run.blocks(name):
            sums += rate_per_row[done : done + len(block)] @ block
            done += len(block)
        return sums * self.hours

    def _rates(self, account: Account, owner: str) -> Iterator[tuple[str, Array | None]]:
        """Yield a component's billed ports, each with what one unit of it costs per hour.

        That is None for a running total.
        """
        run = account.results
        for item in account.spec["bill"] or account.spec["demand"]:
            if owner_of(item) != owner:
                continue
            if not self.currency:
                yield item, account.penalty * units.conversion(run.units[item], "kW")[0]
            elif isinstance(item, str) and run.stored[item].attributes["kind"] == "state":
                yield item, None
            else:
                name = item if isinstance(item, str) else item["flow"]
                yield name, self._money_per_unit(run, item)

    def _penalty(self, run: Results, spec: Mapping[str, Any]) -> Array:
        unit = units.penalty_unit(self.results.units[self.spec["penalty"][0]])
        parts = [self.fine(run, name, unit) for name in spec["penalty"]]
        return np.asarray(np.sum(parts, axis=0))

    def _account(self, run: Results, spec: Mapping[str, Any]) -> Account:
        same_penalty = spec["penalty"] == self.spec["penalty"]
        penalty = self.penalty if same_penalty else self._penalty(run, spec)
        demand: dict[str, Array] = {}
        for name in spec["demand"]:
            owner = owner_of(name)
            demand[owner] = demand.get(owner, 0) + self.fine(run, name, "kW")
        bills: dict[str, Array] = {}
        for item in spec["bill"]:
            bills[owner_of(item)] = bills.get(owner_of(item), 0) + self._paid(run, item)
        return Account(run, spec, penalty, demand, bills)

    def _paid(self, run: Results, item: BillItem) -> Array:
        """Return the money per hour of one item of the bill."""
        name = item if isinstance(item, str) else item["flow"]
        entry = run.stored[name]
        if entry.attributes["kind"] != "state":
            return self.fine(run, name, run.units[name]) * self._money_per_unit(run, item)
        so_far = run.total(name).to_numpy()
        last = so_far[-1:]  # an unfinished run does not tell what its last step cost
        if "final" in entry.attributes:
            last = run.final(name).to_numpy() @ run.weights(name).to_numpy()
        factor = units.conversion(run.units[name], str(self.currency))[0]
        rate = np.diff(so_far, append=last) * factor / entry.clock.hours
        return np.repeat(rate, entry.clock.step // self.step)[: self.rows]

    def _money_per_unit(self, run: Results, item: BillItem) -> Array:
        factor = units.conversion(self._unit(run, item), f"{self.currency}/h")[0]
        if isinstance(item, str):
            return np.full(self.rows, factor)
        source = self._source_of(item["price"], run)
        if source is None:
            return np.full(self.rows, factor * units.split(item["price"])[0])
        return factor * self.fine(source, item["price"], source.units[item["price"]])

    def _unit(self, run: Results, item: BillItem) -> str:
        if isinstance(item, str):
            return run.units[item]
        source = self._source_of(item["price"], run)
        price_unit = source.units[item["price"]] if source else units.split(item["price"])[1]
        return f"({run.units[item['flow']]})*({price_unit})"

    def _source_of(self, price: str, run: Results) -> Results | None:
        """Return the results that hold a price, the main run's first. None means a constant."""
        return next((each for each in (self.results, run) if price in each.stored), None)
