"""Choosing which blocks to accept: the mixed-integer program of greatest welfare."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.errors import RunError
from cosim.market._curves import Curves
from cosim.market._program import REMEDY, Program, Terms
from cosim.market.orders import Order

Shares = Mapping[str, NDArray[np.float64]]
"""The accepted share of each block in each of its hours."""

_ATTEMPTS = 20
_FIRST_NODES = 1000
"""The least limit on the searches that ignore prices. Ordinary books need a few dozen nodes."""
_CLOSE = 1e-6


class Choice(NamedTuple):
    integers: dict[int, float]
    shares: Shares
    welfare: float


class Step(NamedTuple):
    """A step of an hourly curve whose fate depends on the blocks."""

    hour: int
    sign: float
    price: float
    quantity: float
    column: int


class Selection:
    """The program. Prices are moved and scaled to about [0, 100], and quantities are in units of a
    typical block.

    Whatever the blocks do, each hour's price stays in a range. Hourly orders outside it have a
    known fate, so only their net demand enters.
    """

    def __init__(
        self, curves: Mapping[int, Curves], blocks: Sequence[Order], limits: tuple[float, float]
    ) -> None:
        self.blocks, self.program = blocks, Program()
        self.unit = float(np.median([block.profile.max() for block in blocks]))
        self.ranges = _price_ranges(curves, blocks, limits)
        self.origin = min(low for low, _ in self.ranges.values())
        self.span = (
            max(high for _, high in self.ranges.values()) - self.origin
            or limits[1] - limits[0]
            or 1
        )
        self.balances: dict[int, Terms] = defaultdict(dict)
        self.accept = {block.id: self.program.variable(0, 1, integer=True) for block in blocks}
        self.steps: list[Step] = []
        self.certain = dict.fromkeys(self.ranges, 0.0)
        for hour in sorted(self.ranges.keys() & curves.keys()):
            curve, (low, high) = curves[hour], self.ranges[hour]
            for sign, price, quantity in zip(
                curve.signs, curve.prices, curve.quantities / self.unit, strict=True
            ):
                if low <= price <= high:
                    column = self.program.variable(0, quantity, sign * self._scaled(price))
                    self.balances[hour][column] = sign
                    self.steps.append(Step(hour, sign, price, quantity, column))
                elif sign * (price - low) > 0:
                    self.certain[hour] += sign * quantity
        self.shares = {block.id: self._add(block) for block in blocks}
        for hour, terms in self.balances.items():
            self.program.require(terms, -self.certain[hour], -self.certain[hour])
        self._link()

    def choose(self, loser: Callable[[Shares], str | None], nodes: int) -> tuple[Shares, float]:
        """Return the best shares that prices support, and the most welfare that more search could
        add.

        The best choice that ignores prices often has them. If not, rejecting the worst `loser`
        until none is left gives a start, and the program with prices in it improves on that.
        """
        first_nodes = max(nodes, _FIRST_NODES)
        best, bound = self._ignoring_prices({}, first_nodes)
        rejected: dict[int, float] = {}
        while (name := loser(best.shares)) is not None:
            rejected[self.accept[name]] = 0
            best, _ = self._ignoring_prices(rejected, first_nodes)
        if nodes and bound > best.welfare + _CLOSE:
            best, priced_bound = self._improve(best, loser, nodes)
            bound = min(bound, priced_bound)
        gap = bound - best.welfare
        if gap <= 100 * _CLOSE:
            return best.shares, 0.0
        return best.shares, gap * self.unit * self.span / 100

    def _ignoring_prices(self, rejected: Mapping[int, float], nodes: int) -> tuple[Choice, float]:
        """Return the choice of greatest welfare, losses allowed, and a bound on that welfare."""
        solution, bound = self.program.search(nodes, fixed=rejected)
        if solution is None:  # the search ended early; without blocks there is always a balance
            solution = np.zeros(len(self.program.columns))
        choice = self._exact(solution)
        if choice is None:
            raise RunError(f"no balance was found for the blocks. {REMEDY}")
        return choice, bound if bound > choice.welfare + _CLOSE else choice.welfare

    def _improve(
        self, start: Choice, loser: Callable[[Shares], str | None], nodes: int
    ) -> tuple[Choice, float]:
        """Search among the choices in which no block loses. Return the best, and a bound."""
        priced = deepcopy(self.program)
        self._forbid_losses(priced)
        bound = np.inf
        for _ in range(_ATTEMPTS):  # more than one only where a small loss is within the tolerance
            solution, limit = priced.search(nodes, start=start.integers)
            bound = min(bound, limit)
            found = self._exact(solution)
            if found is None or found.welfare <= start.welfare + _CLOSE:
                break
            if loser(found.shares) is None:
                return found, bound
            changes = {column: 1 - 2 * on for column, on in found.integers.items()}
            priced.require(changes, low=1 - sum(found.integers.values()))  # any other choice
        return start, bound

    def _exact(self, solution: NDArray[np.float64] | None) -> Choice | None:
        """Round the integers, and solve again for the rest, so that no tolerance of the search
        remains.
        """
        if solution is None:
            return None
        columns = self.program.columns
        whole = [number for number, column in enumerate(columns) if column.integer]
        integers = {number: float(round(solution[number])) for number in whole}
        exact = self.program.solve(integers)
        if exact is None:
            return None
        shares = {name: exact[places] for name, places in self.shares.items()}
        return Choice(integers, shares, float(exact @ [column.gain for column in columns]))

    def _scaled(self, price: float) -> float:
        return 100 * (price - self.origin) / self.span

    def _add(self, block: Order) -> list[int]:
        """Add a block, and return the variable that is its share in each hour."""
        program, accept = self.program, self.accept[block.id]
        profile, value = block.profile / self.unit, block.sign * self._scaled(block.price)
        if block.duration is not None:
            shares = [
                program.variable(0, 1, value * quantity, integer=True) for quantity in profile
            ]
            program.require({**dict.fromkeys(shares, 1.0), accept: -block.duration}, 0, 0)
        else:
            share = program.variable(0, 1, value * profile.sum())
            program.require({share: 1, accept: -1}, high=0)
            program.require(
                {share: 1, accept: -(1 if block.min_ratio is None else block.min_ratio)}, low=0
            )
            shares = [share] * len(profile)
        for hour, (column, quantity) in enumerate(zip(shares, profile, strict=True), block.hour):
            self.balances[hour][column] = block.sign * quantity
        return shares

    def _link(self) -> None:
        """A child needs its parent.

        Of two identical blocks, the earlier in the book comes first.
        """
        parents = {block.parent for block in self.blocks}
        latest: dict[Order, str] = {}
        for block in self.blocks:
            twin = replace(block, id="")
            for before in (block.parent, None if block.id in parents else latest.get(twin)):
                if before is not None:
                    self.program.require(
                        {self.accept[block.id]: 1, self.accept[before]: -1}, high=0
                    )
            if block.id not in parents:
                latest[twin] = block.id

    def _forbid_losses(self, program: Program) -> None:
        """Add prices that support the trades, by the duality argument of Madani and Van Vyve (EJOR
        242, 2015).

        Each order gets a surplus that is neither negative nor less than it could gain at the prices
        (a block: if it is accepted). In a balanced market the true gains add up to the welfare, so
        requiring that the surpluses add up to no more makes each of them the true gain.
        """
        gap = {number: column.gain for number, column in enumerate(program.columns) if column.gain}
        prices = {
            hour: program.variable(*map(self._scaled, ends)) for hour, ends in self.ranges.items()
        }
        gap |= {prices[hour]: demand for hour, demand in self.certain.items()}

        def surplus(size: float) -> int:
            column = program.variable(0, np.inf)
            gap[column] = -size
            return column

        for hour, sign, price, quantity, _ in self.steps:
            program.require({surplus(quantity): 1, prices[hour]: sign}, sign * self._scaled(price))
        for hour, price in prices.items():
            self._follow_curve(program, hour, price)
        for block in self.blocks:
            value, hours = (
                block.sign * self._scaled(block.price),
                range(block.hour, block.hours.stop),
            )
            ends = np.array(
                [
                    [value - block.sign * self._scaled(end) for end in self.ranges[hour]]
                    for hour in hours
                ]
            )
            least = ends.min(axis=1)
            most = ends.max(axis=1)
            profile = block.profile / self.unit
            if block.duration is None:
                weights = profile / profile.sum()
                terms = {
                    prices[hour]: block.sign * weight
                    for hour, weight in zip(hours, weights, strict=True)
                }
                top = weights @ most
                program.require(
                    {surplus(profile.sum()): 1, **terms, self.accept[block.id]: -top}, value - top
                )
                bottom = weights @ least
                program.require({**terms, self.accept[block.id]: -bottom}, high=value - bottom)
                continue
            total = {surplus(profile[0]): 1.0}
            for hour, chosen, bottom, top in zip(
                hours, self.shares[block.id], least, most, strict=True
            ):
                total[gain := program.variable(min(bottom, 0), max(top, 0))] = -1
                program.require({gain: 1, prices[hour]: block.sign, chosen: -top}, value - top)
                program.require({gain: 1, chosen: -bottom}, 0)
            program.require(total, 0)
        program.require(gap, -1e-6)

    def _follow_curve(self, program: Program, hour: int, price: int) -> None:
        """Keep the price and the hourly orders' net supply within the convex hull of their
        staircase.

        This is implied, but it tells the solver early that a block which depresses the price cannot
        have it high.
        """
        steps = sorted(
            (step for step in self.steps if step.hour == hour), key=lambda step: step.price
        )
        supply = np.cumsum(
            [
                -sum(step.quantity for step in steps if step.sign > 0),
                *(step.quantity for step in steps),
            ]
        )
        levels = [
            self._scaled(level)
            for level in (
                self.ranges[hour][0],
                *(step.price for step in steps),
                self.ranges[hour][1],
            )
        ]
        for side, corners in ((1, levels[:-1]), (-1, levels[1:])):
            hull: list[tuple[float, float]] = []
            for x, y in zip(supply, side * np.array(corners), strict=True):
                while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], (x, y)):
                    hull.pop()
                hull.append((x, y))
            for left, right in pairwise(hull):
                slope = _slope(left, right)
                terms = {step.column: slope * step.sign for step in steps}
                program.require({price: side, **terms}, left[1] - slope * left[0] - 1e-7)


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _price_ranges(
    curves: Mapping[int, Curves], blocks: Sequence[Order], limits: tuple[float, float]
) -> dict[int, tuple[float, float]]:
    """Return, for each hour of a block, the prices with every selling block accepted, and with
    every buying one.
    """
    extremes: dict[int, dict[str, float]] = defaultdict(lambda: {"sell": 0.0, "buy": 0.0})
    for block in blocks:
        for hour, quantity in enumerate(block.profile, block.hour):
            extremes[hour][block.side] += block.sign * quantity
    ranges = dict.fromkeys(extremes, limits)
    for hour in extremes.keys() & curves.keys():
        (low, _), (_, high) = (
            curves[hour].price_range(curves[hour].ratios(net)) for net in extremes[hour].values()
        )
        ranges[hour] = max(low, limits[0]), min(high, limits[1])
    return ranges
