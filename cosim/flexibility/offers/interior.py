"""A primal-dual interior-point method in which the appliances meet only through prices.

The prices are those of the constraints (1c) and (1d) of Salgado-Bravo et al. (2023): in each block,
the deviations add up to the offer. In each iteration every group of appliances reports how its
deviations answer to the prices. One dense system, whose size does not depend on the fleet, gives
the change in the prices. Each appliance then takes as long a step as it can.

The steps are those of Mehrotra (1992), "On the implementation of a primal-dual interior point
method". docs/offers.md derives them for this problem.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from cosim.flexibility.offers.group import Group
from cosim.flexibility.offers.program import Market, Proposal
from cosim.flexibility.offers.stores import Array, Stores

GROUP_SIZE = 20
_TO_BOUNDARY = 0.9
"""The share of the way to zero that a slack or a price may go in one step."""
_LEAST_CENTRING = 0.3
"""A step aims at no less than this share of the present complementarity."""
_LEAD = 2.0
"""How many times further than the slowest appliance any other may step."""


class _Direction(NamedTuple):
    """A Newton step of the coupling's variables, and how much of its own step each part takes."""

    surplus: Array
    prices: Array
    primal_length: Array
    dual_length: Array
    group_lengths: list[Array]


class InteriorPoint:
    """The problem with fractional modes.

    `_prices` are the coupling's multipliers, and `_surplus` its slacks: the kW by which a block's
    deviations exceed the offer. Both have a value for each block of each paid offer.
    """

    def __init__(self, stores: Stores, market: Market) -> None:
        typical_price = abs(market.energy).mean() + market.flexibility.clip(0).mean()
        price_level = 0.1 * typical_price or 1.0
        members = _grouped(stores)
        self._order = np.argsort(np.concatenate(members))
        self.groups = [Group(stores.take(part), market, price_level) for part in members]

        # To begin with, an offer's price is shared equally among its blocks.
        self._blocks = market.blocks
        by_window = market.flexibility.T[:, :, None]
        shares = np.repeat(by_window, market.blocks, axis=2) / market.blocks
        self._paid = shares > 0
        self._prices = shares[self._paid]
        self._weight = 0.3 * sum(group.size.sum() for group in self.groups)
        self._surplus = price_level * self._weight / self._prices
        own_weights = sum(group.weight.sum() for group in self.groups)
        self._total_weight = own_weights + self._weight * len(self._prices)

    @property
    def prices(self) -> Array:
        """By (window, direction, block). An offer's add up to its price, so the offer drops out."""
        return self._laid_out(self._prices)

    @property
    def complementarity(self) -> float:
        """The sum of slack times multiplier: an estimate of how far the objective is from its
        least.
        """
        in_groups = sum(group.slack @ group.dual for group in self.groups)
        return float(in_groups + self._surplus @ self._prices)

    def bounds(self) -> Array:
        """Return each appliance's part of the Lagrangian bound at the present prices."""
        prices = self.prices
        return self._in_fleet_order([group.bounds(prices) for group in self.groups])

    def proposal(self) -> Proposal:
        """Return the present iterate, which may miss limits slightly."""
        parts = [group.proposal() for group in self.groups]
        return Proposal(
            power=self._in_fleet_order([part.power for part in parts]),
            heats=self._in_fleet_order([part.heats for part in parts]),
            deviation=self._in_fleet_order([part.deviation for part in parts]),
        )

    def step(self) -> None:
        """Take one step of the predictor-corrector method."""
        factor = self._factorise()
        supplied = sum(group.sums(group.y)[self._paid] for group in self.groups)
        excess = self._surplus - supplied
        products = self._surplus * self._prices
        before = self.complementarity

        # The predictor aims at no complementarity. How near it gets sets the corrector's aim.
        predictor = self._direction(factor, excess, -products, target=None)
        progress = self._complementarity_after(predictor) / before
        centring = float(np.clip(progress**3, _LEAST_CENTRING, 1))
        target = centring * before / self._total_weight
        aimed = target * self._weight - products - predictor.surplus * predictor.prices
        corrector = self._direction(factor, excess, aimed, target)

        for group, lengths in zip(self.groups, corrector.group_lengths, strict=True):
            group.move(lengths)
        self._surplus, self._prices = self._moved(corrector)

    def _factorise(self) -> Any:
        """Return the Cholesky factor of the prices' system, or None if no price is free to move."""
        paid = self._paid.ravel()
        response = np.zeros((paid.size, paid.size))
        for group in self.groups:
            group.factorise(response)
        if self._blocks == 1 or not paid.any():
            return None
        response = np.tril(response)[np.ix_(paid, paid)]
        diagonal = self._surplus / self._prices + 1e-12 * response.diagonal()
        response += np.tril(response, -1).T + np.diag(diagonal)
        # An offer's prices keep their sum: the last block's takes up the changes in the others.
        reduced = self._differences(self._differences(response).T)
        return cho_factor(reduced, lower=True)

    def _direction(
        self, factor: Any, excess: Array, aimed: Array, target: float | None
    ) -> _Direction:
        """Return the Newton step that changes surplus times price by `aimed`.

        `target` is the complementarity per unit of weight to aim at, or None for the predictor.
        """
        prices = self.prices
        at_same_prices = sum(group.aim(prices, target)[self._paid] for group in self.groups)
        wanted = aimed / self._prices + excess - at_same_prices
        price_step = np.zeros(len(self._prices))
        if factor is not None:
            free = cho_solve(factor, self._differences(wanted)).reshape(-1, self._blocks - 1)
            last = -free.sum(axis=1, keepdims=True)
            price_step = np.hstack([free, last]).ravel()
        surplus_step = (aimed - self._surplus * price_step) / self._prices

        changes = np.array([surplus_step / self._surplus, price_step / self._prices])
        own_shrinkage = -changes.min(axis=1, keepdims=True, initial=0)
        laid_out = self._laid_out(price_step)
        shrinkages = [own_shrinkage, *(group.complete(laid_out) for group in self.groups)]
        share = 1 if target is None else _TO_BOUNDARY
        (primal, dual), *group_lengths = _step_lengths(shrinkages, share)
        return _Direction(surplus_step, price_step, primal, dual, group_lengths)

    def _moved(self, direction: _Direction) -> tuple[Array, Array]:
        """Return the surplus and the prices after a step."""
        surplus = self._surplus + direction.primal_length * direction.surplus
        prices = self._prices + direction.dual_length * direction.prices
        return surplus, prices

    def _complementarity_after(self, direction: _Direction) -> float:
        surplus, prices = self._moved(direction)
        steps = zip(self.groups, direction.group_lengths, strict=True)
        in_groups = sum(np.dot(*group.moved(lengths)) for group, lengths in steps)
        return float(surplus @ prices + in_groups)

    def _laid_out(self, values: Array) -> Array:
        """Return the paid blocks' values by (window, direction, block), with 0 for the unpaid."""
        full = np.zeros(self._paid.shape)
        full[self._paid] = values
        return full

    def _in_fleet_order(self, by_group: list[Array]) -> Array:
        return np.concatenate(by_group, axis=-1)[..., self._order]

    def _differences(self, values: Array) -> Array:
        """Return each block's row less that of its offer's last block."""
        row_shape = values.shape[1:]
        by_offer = values.reshape(-1, self._blocks, *row_shape)
        return (by_offer[:, :-1] - by_offer[:, -1:]).reshape(-1, *row_shape)


def _grouped(stores: Stores) -> list[Any]:
    """Return the members of each group.

    Those with open modes, which need more variables, go apart.
    """
    has_open_modes = stores.undecided.any(axis=0)
    groups = []
    for kind in (np.flatnonzero(has_open_modes), np.flatnonzero(~has_open_modes)):
        groups += [kind[first : first + GROUP_SIZE] for first in range(0, len(kind), GROUP_SIZE)]
    return groups


def _step_lengths(shrinkages: list[Array], share: float) -> list[Array]:
    """Return how much of its step each part may take, so that nothing shrinks by more than `share`.

    Each array is by (primal or dual, appliance), and says by what share the full step shrinks a
    value at most. The first is the coupling's, and no appliance steps further than that does.
    """
    lengths = [share / shrinkage.clip(share) for shrinkage in shrinkages]
    slowest = np.hstack(lengths).min(axis=1, keepdims=True)
    longest = np.minimum(lengths[0], _LEAD * slowest)
    return [np.minimum(length, longest) for length in lengths]
