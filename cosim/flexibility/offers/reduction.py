"""A few appliances' problem without equations, which is the form the interior-point method needs.

The state equation gives one power in each step from the other variables. What is left, y, is laid
out as `kernels` expects, with unused places where a variable does not exist.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cosim.flexibility.offers.program import COOLING, HEATING, Market, Program, build, read
from cosim.flexibility.offers.stores import Array, Stores


@dataclass(frozen=True)
class Layout:
    """Where each variable stands in y: first each appliance's chain, then each one's deviations.

    Attributes:
        modes: 2 if some mode is open, and else 1.
        per_step: the chain's variables in a step: the state, and with open modes the cooling
            power and the mode. A chain begins with one unused step.
    """

    members: int
    steps: int
    windows: int
    blocks: int
    modes: int
    per_step: int

    @classmethod
    def of(cls, stores: Stores, market: Market) -> Self:
        steps, members = stores.lower.shape
        has_open_modes = stores.undecided.any()
        return cls(
            members=members,
            steps=steps,
            windows=market.flexibility.shape[1],
            blocks=market.blocks,
            modes=2 if has_open_modes else 1,
            per_step=3 if has_open_modes else 1,
        )

    @property
    def chain(self) -> int:
        """The length of all chains together."""
        return self.members * (self.steps + 1) * self.per_step

    @property
    def deviation_shape(self) -> tuple[int, ...]:
        """The rest of y is by (appliance, window, direction, mode, block)."""
        return self.members, self.windows, 2, self.modes, self.blocks

    def deviations(self, y: NDArray[Any]) -> NDArray[Any]:
        """Return a view of the deviations in y."""
        return y[self.chain :].reshape(self.deviation_shape)

    def owners(self) -> NDArray[np.intp]:
        """Return the appliance that each place of y belongs to."""
        members = np.arange(self.members)
        in_chain = members.repeat(self.chain // self.members)
        in_deviations = members.repeat(np.prod(self.deviation_shape[1:]))
        return np.concatenate([in_chain, in_deviations])

    def first_places(self) -> NDArray[np.int32]:
        """Return for each appliance's each offer where its stretch of the chain begins."""
        first_steps = np.arange(self.members)[:, None] * (self.steps + 1)
        offer_steps = first_steps + np.arange(self.windows).repeat(2)
        return (self.per_step * offer_steps).ravel().astype(np.int32)


class Reduced:
    """Minimise cost @ y + constant, with matrix @ y <= limit. Then also 0 <= y <= upper.

    Attributes:
        constant: the part of each appliance's cost that does not depend on y.
        row_counts: how many rows each appliance has. They are sorted by appliance.
    """

    def __init__(self, stores: Stores, market: Market) -> None:
        self.layout = Layout.of(stores, market)
        program = build(stores, market)
        kept = _kept_columns(program, self.layout, stores)
        expansion, origin = _eliminate_powers(program, kept)
        rows, limit = _inequalities(program, expansion, origin)
        self.matrix, self.limit, self.row_counts = _by_appliance(rows, limit, self.layout)
        self.cost = expansion.T @ program.cost
        self.constant = read(program.cost * origin, program.power).sum(axis=(0, 1))
        self.upper = kept.T @ program.upper

        outputs = np.array([*program.power, program.heats])
        exists = sparse.diags_array(1.0 * (outputs.ravel() >= 0))
        self._output_expansion = exists @ expansion[outputs.ravel()]
        self._output_origin = read(origin, outputs)

    def power_and_modes(self, y: Array) -> tuple[Array, Array]:
        """Return the power by (mode, step, appliance), and the share of each step that heats."""
        change = (self._output_expansion @ y).reshape(self._output_origin.shape)
        outputs = change + self._output_origin
        return outputs[:2], outputs[2]


def _kept_columns(program: Program, layout: Layout, stores: Stores) -> Any:
    """Return the matrix that copies each place of y to its column of the program."""
    places = np.arange(len(layout.owners()))
    chains = places[: layout.chain].reshape(layout.members, -1, layout.per_step)
    in_chain = chains.T[:, 1:]  # by (variable, step, appliance)
    in_deviations = layout.deviations(places).transpose(2, 3, 4, 1, 0)
    pairs = [(program.state, in_chain[0]), (program.deviation, in_deviations)]
    if layout.modes > 1:
        open_cooling = np.where(stores.undecided, program.power[COOLING], -1)
        pairs += [(open_cooling, in_chain[1]), (program.heats, in_chain[2])]

    kept_columns = []
    kept_places = []
    for columns, their_places in pairs:
        exists = columns >= 0
        kept_columns.append(columns[exists])
        kept_places.append(np.broadcast_to(their_places, columns.shape)[exists])
    cells = np.concatenate(kept_columns), np.concatenate(kept_places)
    shape = len(program.cost), len(places)
    return sparse.csr_array((np.ones(len(cells[0])), cells), shape=shape)


def _eliminate_powers(program: Program, kept: Any) -> tuple[Any, Array]:
    """Return `expansion` and `origin`, with which the program's x is expansion @ y + origin."""
    heating, cooling = program.power[HEATING], program.power[COOLING]
    eliminated = np.where(heating >= 0, heating, cooling).ravel()
    equations = program.dynamics.ravel()
    inverse_gains = 1 / program.matrix[equations, eliminated]
    shape = program.matrix.shape[::-1]
    solved = sparse.csr_array((inverse_gains, (eliminated, equations)), shape=shape)
    return kept - solved @ program.matrix @ kept, solved @ program.row_upper


def _inequalities(program: Program, expansion: Any, origin: Array) -> tuple[Any, Array]:
    """Return the appliances' own rows, and the columns' limits, as rows @ y <= limit."""
    is_own = np.ones(len(program.row_upper), bool)
    is_own[program.dynamics.ravel()] = False
    is_own[program.coupling[program.coupling >= 0]] = False
    column_upper = program.upper.copy()
    column_upper[program.deviation[program.deviation >= 0]] = np.inf  # the rows cap these already

    rows = sparse.vstack([program.matrix[is_own] @ expansion, expansion], format="csr")
    offset = np.concatenate([(program.matrix @ origin)[is_own], origin])
    high = np.concatenate([program.row_upper[is_own], column_upper]) - offset
    low = np.concatenate([program.row_lower[is_own], program.lower]) - offset
    return sparse.vstack([rows, -rows], format="csr"), np.concatenate([high, -low])


def _by_appliance(rows: Any, limit: Array, layout: Layout) -> tuple[Any, Array, NDArray[np.intp]]:
    """Drop the rows that limit nothing, and sort the rest by appliance. Also count each one's."""
    rows.sort_indices()
    has_entries = np.diff(rows.indptr) > 0
    useful = np.flatnonzero(np.isfinite(limit) & has_entries)
    last_place = rows.indices[rows.indptr[useful + 1] - 1]
    owner = layout.owners()[last_place]
    chosen = useful[np.lexsort((last_place, owner))]
    matrix = rows[chosen]
    matrix.indices = matrix.indices.astype(np.int32)
    matrix.indptr = matrix.indptr.astype(np.int32)
    return matrix, limit[chosen], np.bincount(owner)
