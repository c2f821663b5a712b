"""A few appliances' part of an interior-point step. docs/offers.md derives the equations."""

import numpy as np

from cosim.flexibility.offers import kernels
from cosim.flexibility.offers.program import Market, Proposal
from cosim.flexibility.offers.reduction import Reduced
from cosim.flexibility.offers.stores import Array, Stores

_SOFTNESS = 1e-5
"""A proximal term on the duals.

Without it, a row that can have no slack swamps the Newton system.
"""


class Group:
    """Minimises cost @ y - prices @ sums(y), with matrix @ y + slack = limit.

    `slack` and its multiplier `dual` stay positive. The prices come from outside. An iteration
    calls `factorise`, then `aim` and `complete` for the predictor and the corrector, then `move`.

    Attributes:
        size: each appliance's power in kW.
        weight: the same for each row. A row's slack times dual is kept in proportion to it.
    """

    slack_step: Array
    dual_step: Array

    def __init__(self, stores: Stores, market: Market, price_level: float) -> None:
        self.problem = problem = Reduced(stores, market)
        self.layout = problem.layout
        self._first_places = self.layout.first_places()
        self._first_rows = problem.row_counts.cumsum() - problem.row_counts
        self.size = stores.full_power.clip(1e-6)
        self.weight = self.size.repeat(problem.row_counts)
        self._softness = _SOFTNESS * self.weight / price_level

        # Start in the middle of the band, with small deviations.
        self.y = problem.upper / 2
        self.y[self.layout.chain :] /= 2
        room = problem.limit - problem.matrix @ self.y
        self.slack = np.maximum(room, 0.5 * self.weight)
        self.dual = price_level * self.weight / self.slack

    def sums(self, y: Array) -> Array:
        """Return the group's deviations in kW by (window, direction, block)."""
        return np.asarray(self.layout.deviations(y).sum(axis=0).sum(axis=2))

    def proposal(self) -> Proposal:
        power, heats = self.problem.power_and_modes(self.y)
        in_both_modes = self.layout.deviations(self.y).sum(axis=3)
        return Proposal(power, heats, deviation=in_both_modes.transpose(2, 3, 1, 0))

    def bounds(self, prices: Array) -> Array:
        """Return the least that each appliance's cost less earnings can be at these prices.

        This is weak duality over the box 0 <= y <= upper, so it holds for any `dual` >= 0.
        """
        problem = self.problem
        reduced_cost = problem.cost - self._earnings(prices) + problem.matrix.T @ self.dual
        least_in_box = np.minimum(reduced_cost, 0) * problem.upper
        from_box = np.bincount(self.layout.owners(), least_in_box)
        from_rows = np.add.reduceat(problem.limit * self.dual, self._first_rows)
        return np.asarray(problem.constant + from_box - from_rows)

    def factorise(self, response: Array) -> None:
        """Prepare the Newton steps, and add to `response` how the sums answer to their prices."""
        layout = self.layout
        first = self._first_places
        width = layout.modes * layout.blocks
        stretch = (layout.blocks + 1) * layout.per_step
        inverse = np.zeros((len(first), width, width))
        pull = np.zeros((len(first), width, stretch))
        band = np.zeros((layout.chain, stretch))
        self._factors = first, inverse, pull, band

        matrix = self.problem.matrix
        self._softened = self.slack + self._softness * self.dual
        row_weights = self.dual / self._softened
        kernels.assemble(matrix.indptr, matrix.indices, matrix.data, row_weights, *self._factors)
        kernels.factorise(*self._factors)
        if layout.modes > 1:  # both modes of a block have the same price
            inverse = inverse.reshape(-1, 2, layout.blocks, 2, layout.blocks).sum(axis=(1, 3))
            pull = pull.reshape(len(pull), 2, layout.blocks, -1).sum(axis=1)
        kernels.add_response(first, inverse, pull, band, layout.members, response)
        self._excess = matrix @ self.y + self.slack - self.problem.limit

    def aim(self, prices: Array, target: float | None) -> Array:
        """Begin a Newton step, and return its change in the sums at unchanged prices.

        Without a target this is the predictor. With one it is the corrector to the last step found.
        """
        problem = self.problem
        aimed = self.dual * (self._excess + self._softness * self.dual)
        if target is not None:
            aimed += target * self.weight - self.slack_step * self.dual_step
        self.dual_step = aimed / self._softened
        self._right = self._earnings(prices) - problem.cost - problem.matrix.T @ self.dual_step
        return self.sums(kernels.solve(*self._factors, self._right))

    def complete(self, price_step: Array) -> Array:
        """Finish the step. Return the largest share by which it shrinks a slack, and a dual.

        The result is by (slack or dual, appliance).
        """
        self.y_step = kernels.solve(*self._factors, self._right + self._earnings(price_step))
        row_step = self.problem.matrix @ self.y_step
        self.dual_step += self.dual * (row_step / self._softened - 1)
        self.slack_step = self._softness * self.dual_step - self._excess - row_step
        changes = self.slack_step / self.slack, self.dual_step / self.dual
        return -np.array([np.minimum.reduceat(change, self._first_rows) for change in changes])

    def moved(self, lengths: Array) -> tuple[Array, Array]:
        """Return slack and dual after steps of these lengths, by (primal or dual, appliance)."""
        primal, dual = lengths.repeat(self.problem.row_counts, axis=1)
        return self.slack + primal * self.slack_step, self.dual + dual * self.dual_step

    def move(self, lengths: Array) -> None:
        """Take the step, and free the memory that it needed."""
        self.y += lengths[0][self.layout.owners()] * self.y_step
        self.slack, self.dual = self.moved(lengths)
        del self._factors, self._right, self._excess, self._softened
        del self.y_step, self.slack_step, self.dual_step

    def _earnings(self, prices: Array) -> Array:
        """Return what each place of y earns at these prices."""
        earnings = np.zeros(len(self.y))
        self.layout.deviations(earnings)[:] = prices[:, :, None]
        return earnings
