"""The planning problem as sparse matrices.

Equation numbers are those of Salgado-Bravo, Negrete-Pincetic and Kiprakis (2023). A *window* is
the step at which an offer starts, and its *blocks* are the steps for which it must last.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from cosim.flexibility.offers.stores import Array, Stores

Index = NDArray[np.int32]
"""Numbers of rows or columns, with -1 where there is none."""

UP, DOWN = 0, 1
HEATING, COOLING = 0, 1
SIGNS = np.array([1.0, -1.0])
"""Of the two directions, upward and downward, and of the two modes, heating and cooling."""


@dataclass(frozen=True)
class Market:
    """What a kW held for one step costs, shape (steps,), and earns as an offer, shape
    (2, windows).
    """

    energy: Array
    flexibility: Array
    blocks: int


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper.

    All x are bounded.
    """

    matrix: Any
    cost: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    state: Index
    power: Index
    """Columns by (mode, step, appliance)."""
    deviation: Index
    """Columns by (direction, mode, block, window, appliance)."""
    heats: Index
    """Columns of the binaries by (step, appliance)."""
    offer: Index
    dynamics: Index
    """Rows of the state equation by (step, appliance)."""
    coupling: Index
    """Rows (1c) and (1d) by (direction, block, window)."""


@dataclass(frozen=True)
class Proposal:
    """A solver's answer, which may miss limits slightly and leave modes fractional."""

    power: Array
    """By (mode, step, appliance)."""
    heats: Array
    deviation: Array
    """By (direction, block, window, appliance)."""


def windows(values: NDArray[Any], blocks: int) -> NDArray[Any]:
    """View (..., step, appliance) as (..., block, window, appliance): block n of window t is step t
    + n.
    """
    view = np.lib.stride_tricks.sliding_window_view(values, blocks, axis=-2)
    return np.moveaxis(view, -1, -3)


def read(values: Array, index: Index) -> Array:
    """Return the values of the columns `index`, with 0 where there is no column."""
    return np.append(values, 0.0)[index]


class _Builder:
    """Collects columns, rows and entries, each by whole arrays."""

    def __init__(self) -> None:
        self.column_data: list[Array] = []
        self.row_data: list[Array] = []
        self.entries: list[tuple[Index, Index, Array]] = []

    def columns(
        self, where: NDArray[np.bool_], lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0
    ) -> Index:
        """Add a column wherever `where` is true, and return their numbers in its shape."""
        return self._number(self.column_data, where, cost, lower, upper)

    def rows(
        self, where: NDArray[np.bool_], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Index:
        """Add a row wherever `where` is true, and return their numbers in its shape."""
        return self._number(self.row_data, where, lower, upper)

    def add(self, rows: Index, columns: Index, values: ArrayLike = 1.0) -> None:
        """Add the terms values * columns to the rows, wherever both exist."""
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        present = (rows >= 0) & (columns >= 0)
        self.entries.append((rows[present], columns[present], values[present]))

    def finish(self, **indices: Index) -> Program:
        cost, lower, upper = np.hstack(self.column_data)
        row_lower, row_upper = np.hstack(self.row_data)
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        self.entries.clear()
        shape = len(row_lower), len(cost)
        return Program(
            matrix=sparse.csr_array((values, (rows, columns)), shape=shape),
            cost=cost,
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
            **indices,
        )

    @staticmethod
    def _number(table: list[Array], where: NDArray[np.bool_], *data: ArrayLike) -> Index:
        so_far = sum(part.shape[1] for part in table)
        index = np.full(where.shape, -1, np.int32)
        index[where] = so_far + np.arange(where.sum())
        chosen = [np.broadcast_to(values, where.shape)[where] for values in data]
        table.append(np.array(chosen, float))
        return index


def build(stores: Stores, market: Market) -> Program:
    """Return the problem for stores with viable limits."""
    problem = _Problem(stores, market)
    dynamics = problem.add_state_equation()
    problem.limit_power()
    problem.limit_states_during_delivery()
    problem.add_mode_cuts()
    offer, coupling = problem.add_offers()
    return problem.model.finish(
        state=problem.state,
        power=problem.power,
        deviation=problem.deviation,
        heats=problem.heats,
        offer=offer,
        dynamics=dynamics,
        coupling=coupling,
    )


class _Problem:
    """The variables, and a method for each group of constraints.

    A state is counted from its lower limit, in units of what one kW adds in a step, so that all
    entries are near 1. `gain` and `most` are by (mode, step, appliance).
    """

    def __init__(self, stores: Stores, market: Market) -> None:
        self.stores = stores
        self.market = market
        unit = stores.rise.max(axis=0)
        self.gain = np.array([stores.rise, -stores.fall]) / unit
        self.most = np.array([stores.most_heating, stores.most_cooling])
        self.band = (stores.upper - stores.lower) / unit
        lower_before = np.vstack([stores.initial, stores.lower[:-1]])
        self.drift = (stores.retention * lower_before + stores.drift - stores.lower) / unit
        self.everywhere = np.ones(stores.lower.shape, bool)
        self.paid = market.flexibility > 0

        self.model = model = _Builder()
        cools = stores.most_cooling > 0
        heats_or_rests = (stores.most_heating > 0) | ~cools
        has_mode = np.array([heats_or_rests, cools])
        self.state = model.columns(self.everywhere, 0, self.band)
        self.power = model.columns(has_mode, 0, self.most, cost=market.energy[:, None])
        self.heats = model.columns(stores.undecided, 0, 1)
        room = self.in_blocks(self.most)
        is_paid = self.paid[:, None, None, :, None]
        self.deviation = model.columns(is_paid & (room > 0), 0, room)

    def in_blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        return windows(values, self.market.blocks)

    def add_state_equation(self) -> Index:
        """Equations (2), (4) and (11). Return the rows."""
        model = self.model
        rows = model.rows(self.everywhere, self.drift, self.drift)
        model.add(rows, self.state)
        model.add(rows[1:], self.state[:-1], -self.stores.retention[1:])
        model.add(rows, self.power, -self.gain)
        return rows

    def limit_power(self) -> None:
        """Keep the power, with and without a deviation, between zero and its mode's most."""
        model = self.model
        undecided = self.stores.undecided
        up, down = self.deviation

        # (7), (8): heating may use the share `heats` of the power, and cooling the rest.
        per_heats = SIGNS[:, None, None] * self.most
        without_heats = self.most * np.array([~undecided, self.everywhere])
        exclusive = model.rows(np.array([undecided, undecided]), upper=without_heats)
        model.add(exclusive, self.power)
        model.add(exclusive, self.heats, -per_heats)

        # (3b), (6c), (10), (13c): the same holds with an upward deviation.
        headroom = model.rows(up >= 0, upper=self.in_blocks(without_heats))
        model.add(headroom, up)
        model.add(headroom, self.in_blocks(self.power))
        model.add(headroom, self.in_blocks(self.heats), -self.in_blocks(per_heats))

        # (3c), (6a), (6b), (13a): no more can be shed than is scheduled.
        shed = model.rows(down >= 0, upper=0)
        model.add(shed, down)
        model.add(shed, self.in_blocks(self.power), -1)

    def limit_states_during_delivery(self) -> None:
        """Equations (3d), (3e), (5) and (12), on the sides that a deviation can push towards."""
        for direction in (UP, DOWN):
            has_moved = np.logical_or.accumulate(self.deviation[direction] >= 0, axis=1)
            raised, lowered = has_moved if direction == UP else has_moved[::-1]
            lower = np.where(lowered, 0, -np.inf)
            upper = np.where(raised, self.in_blocks(self.band), np.inf)
            rows = self.model.rows(raised | lowered, lower, upper)
            self._add_delivery_state(rows, direction)

    def add_mode_cuts(self) -> None:
        """Add rows that tighten the problem with fractional modes, and that whole modes all meet.

        Heating may not count on cooling in the same step to stay within the band, nor cooling on
        heating. Without its power, the state rests between `drift` and `highest`.
        """
        model = self.model
        band_before = np.vstack([np.zeros_like(self.band[0]), self.band[:-1]])
        highest = self.drift + self.stores.retention * band_before
        heats = self.in_blocks(self.heats)
        is_open = (heats >= 0) & self.paid[UP, :, None]
        heated = model.rows(is_open, upper=self.in_blocks(highest))
        cooled = model.rows(is_open, lower=0)
        cuts = (heated, COOLING, highest - self.band), (cooled, HEATING, -self.drift)
        for rows, other_mode, per_heats in cuts:
            other_gain = self.in_blocks(self.gain)[other_mode]
            self._add_delivery_state(rows, UP)
            model.add(rows, self.in_blocks(self.power)[other_mode], -other_gain)
            model.add(rows, self.deviation[UP, other_mode], -other_gain)
            model.add(rows, heats, self.in_blocks(per_heats))

    def add_offers(self) -> tuple[Index, Index]:
        """Equations (1c) and (1d): in each block, the deviations add up to at least the offer.

        Return the offers' columns and these rows.
        """
        model = self.model
        fleet_power = self.in_blocks(self.most).max(axis=0).sum(axis=-1)
        offer = model.columns(self.paid, 0, fleet_power.min(axis=0), cost=-self.market.flexibility)
        paid_blocks = np.repeat(self.paid[:, None], self.market.blocks, axis=1)
        coupling = model.rows(paid_blocks, upper=0)
        model.add(coupling, offer[:, None])
        model.add(coupling[:, None, :, :, None], self.deviation, -1)
        return offer, coupling

    def _add_delivery_state(self, rows: Index, direction: int) -> None:
        """Add to the rows the state at the end of each block while an offer is delivered."""
        blocks = self.market.blocks
        gain = self.in_blocks(self.gain)
        retention = self.in_blocks(self.stores.retention)
        self.model.add(rows, self.in_blocks(self.state))
        for block in range(blocks):
            effect = SIGNS[direction] * gain[:, block]
            for later in range(block, blocks):
                if later > block:
                    effect = effect * retention[later]
                self.model.add(rows[later], self.deviation[direction, :, block], effect)
