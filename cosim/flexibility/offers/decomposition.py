"""A feasible plan for the fleet, and a Lagrangian bound that certifies it."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from cosim.flexibility.offers import modes
from cosim.flexibility.offers.interior import InteriorPoint
from cosim.flexibility.offers.plan import Plan, relative_gap
from cosim.flexibility.offers.program import Market, Proposal
from cosim.flexibility.offers.stores import Array, Stores

Report = Callable[[float], None]

MOST_ITERATIONS = 100
_EXHAUSTED = 1e-7
"""At this relative complementarity, rounding errors outweigh what another iteration could gain."""


def solve_decomposed(
    stores: Stores,
    market: Market,
    gap: float,
    time_limit: float | None,
    bar: Callable[[str], Report],
) -> tuple[Plan, float]:
    """Return a plan and a lower bound on every plan's objective.

    With open modes, the bound comes from fractional modes and the plan from rounding them. If that
    leaves too wide a gap, branch and bound on each appliance alone improves both.
    """
    if not stores.undecided.any():
        return _solve_decided(stores, market, gap, bar("offer"))
    relaxed, prices, bounds = _relax(stores, market, gap / 4, bar("bound"))
    heats = modes.rounded(stores, relaxed)
    plan, _ = _solve_decided(stores.in_modes(heats), market, gap / 4, bar("offer"))
    if relative_gap(plan.objective, bounds.sum(), stores, market) > gap:
        tolerance = gap / 4 * abs(plan.objective)
        deadline = time.monotonic() + (time_limit or np.inf)
        if modes.search(stores, market, prices, heats, bounds, tolerance, deadline, bar("modes")):
            other, _ = _solve_decided(stores.in_modes(heats), market, gap / 4, bar("offer"))
            plan = other if other.objective < plan.objective else plan
    return plan, bounds.sum()


def _iterate(
    method: InteriorPoint, stores: Stores, market: Market, gap: float, report: Report
) -> Iterator[tuple[Array, Array]]:
    """Step for as long as it can help.

    Yield the prices and bounds of the best bound so far, once it is near.
    """
    best_prices, best_bounds = method.prices, method.bounds()
    at_first = method.complementarity
    for _ in range(MOST_ITERATIONS):
        try:
            method.step()
        # The precision is used up; the last plan and bound remain valid.
        except np.linalg.LinAlgError:
            break
        bounds = method.bounds()
        if bounds.sum() > best_bounds.sum():
            best_prices, best_bounds = method.prices, bounds
        bound = best_bounds.sum()
        left = method.complementarity
        estimate = relative_gap(bound + left, bound, stores, market)
        if estimate < _EXHAUSTED:
            break
        done = np.log(max(at_first / left, 1.001))
        to_do = np.log(max(estimate / gap, 1.1))
        report(done / (done + to_do))
        if estimate < 2 * gap:
            yield best_prices, best_bounds
    yield best_prices, best_bounds


def _solve_decided(
    stores: Stores, market: Market, gap: float, report: Report
) -> tuple[Plan, float]:
    """Solve stores whose modes are all decided. Return the best plan and the bound."""
    method = InteriorPoint(stores, market)
    best = None
    for _, bounds in _iterate(method, stores, market, gap, report):
        plan = Plan.repaired(stores, market, method.proposal())
        if best is None or plan.objective < best.objective:
            best = plan
        if relative_gap(best.objective, bounds.sum(), stores, market) <= gap:
            break
    assert best is not None
    report(1)
    return best, bounds.sum()


def _relax(
    stores: Stores, market: Market, gap: float, report: Report
) -> tuple[Proposal, Array, Array]:
    """Solve with fractional modes.

    Return the answer, the prices and each appliance's part of the bound.
    """
    method = InteriorPoint(stores, market)
    for best in _iterate(method, stores, market, gap, report):
        relaxed = method.proposal()
        offers = relaxed.deviation.sum(axis=-1).min(axis=1)
        cost = market.energy @ relaxed.power.sum(axis=(0, 2))
        revenue = (market.flexibility * offers).sum()
        _, bounds = best
        if relative_gap(cost - revenue, bounds.sum(), stores, market) <= gap:
            break
    report(1)
    return relaxed, *best
