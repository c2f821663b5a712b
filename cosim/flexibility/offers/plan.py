"""A plan that keeps every limit exactly, made from a solver's proposal."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cosim.flexibility.offers.program import DOWN, SIGNS, UP, Market, Proposal, windows
from cosim.flexibility.offers.stores import Array, Stores, follow, narrowed


@dataclass(frozen=True)
class Headroom:
    """How appliances may deviate in one direction. Arrays have the blocks on their first axis.

    A deviation of 0 to `most` kW adds `effect` per kW to the state's distance from the schedule,
    which must stay between `lower` and `upper`.
    """

    retention: Array
    effect: Array
    most: Array
    lower: Array
    upper: Array

    def take(self, chosen: Any) -> Self:
        """Return a part of it, chosen along the arrays' second axis."""
        return replace(self, **{name: values[:, chosen] for name, values in vars(self).items()})

    def nearest(self, wanted: Array) -> Array:
        """Return the feasible deviations that are nearest to `wanted`, in kW, block by block."""
        full_effect = self.effect * self.most
        least = np.minimum(full_effect, 0)
        most = np.maximum(full_effect, 0)
        nothing = np.zeros(wanted.shape)
        added, _ = follow(
            wanted=self.effect * wanted,
            start=nothing[0],
            retention=self.retention,
            drift=nothing,
            reach=(least, most),
            limits=narrowed(self.retention, least, most, self.lower, self.upper),
        )
        return abs(added / self.effect)


@dataclass(frozen=True)
class Schedule:
    """The power and the resulting state, by (step, appliance), of stores whose modes are all
    decided.
    """

    stores: Stores
    power: Array
    state: Array

    @classmethod
    def nearest(cls, stores: Stores, power: Array) -> Self:
        """Return the feasible schedule nearest to `power`, which is by (mode, step, appliance)."""
        heating, cooling = power
        safe = stores.viable()
        added, state = follow(
            wanted=stores.rise * heating - stores.fall * cooling,
            start=safe.initial,
            retention=safe.retention,
            drift=safe.drift,
            reach=safe.reach,
            limits=(safe.lower, safe.upper),
        )
        used = np.maximum(added / stores.rise, -added / stores.fall)
        return cls(stores, used + 0.0, state)  # adding zero turns -0.0 into 0.0

    def headroom(self, direction: int, blocks: int) -> Headroom:
        """Return the room to deviate UP or DOWN, by (block, window, appliance)."""
        stores = self.stores
        effect = np.where(stores.most_cooling > 0, -stores.fall, stores.rise)
        unused = np.maximum(stores.most_heating + stores.most_cooling - self.power, 0)
        return Headroom(
            retention=windows(stores.retention, blocks),
            effect=windows(SIGNS[direction] * effect, blocks),
            most=windows(unused if direction == UP else self.power, blocks),
            lower=windows(np.minimum(stores.lower - self.state, 0), blocks),
            upper=windows(np.maximum(stores.upper - self.state, 0), blocks),
        )


@dataclass(frozen=True)
class Plan:
    """A schedule, and deviations from it by (direction, block, window, appliance)."""

    schedule: Schedule
    deviation: Array
    market: Market

    @classmethod
    def repaired(cls, stores: Stores, market: Market, proposal: Proposal) -> Self:
        """Return the plan that is nearest to a solver's proposal and keeps every limit."""
        schedule = Schedule.nearest(stores, proposal.power)
        deviations = []
        for direction in (UP, DOWN):
            room = schedule.headroom(direction, market.blocks)
            deviations.append(room.nearest(proposal.deviation[direction]))
        return cls(schedule, np.array(deviations), market)

    @property
    def offers(self) -> Array:
        """What the fleet sustains through all blocks, by (direction, window).

        Nothing is offered unpaid.
        """
        return self.deviation.sum(axis=-1).min(axis=1) * (self.market.flexibility > 0)

    @property
    def cost(self) -> float:
        return float(self.market.energy @ self.schedule.power.sum(axis=1))

    @property
    def revenue(self) -> float:
        return float((self.market.flexibility * self.offers).sum())

    @property
    def objective(self) -> float:
        return self.cost - self.revenue

    def levelled(self) -> Array:
        """Return the deviations, scaled down in each block until they add up to the offer and no
        more.

        An appliance that changes mode within the window is scaled alike in all blocks, since its
        heating in one may rely on its cooling in another. That alone can leave a surplus.
        """
        stores = self.schedule.stores
        offers = self.offers[:, None, :, None]
        heats = windows(stores.most_heating > 0, self.market.blocks).any(axis=0)
        cools = windows(stores.most_cooling > 0, self.market.blocks).any(axis=0)
        changes_mode = heats & cools

        changing = self.deviation * changes_mode
        changing_sum = _fleet_sum(changing)
        needed_share = offers.clip(max=changing_sum) / changing_sum
        changing *= needed_share.max(axis=1, keepdims=True)

        steady = self.deviation * ~changes_mode
        steady_sum = _fleet_sum(steady)
        missing = offers - changing.sum(axis=-1, keepdims=True)
        return changing + steady * (missing.clip(0, steady_sum) / steady_sum)


def _fleet_sum(deviation: Array) -> Array:
    """Return the sum over the appliances, kept above zero so that it can be divided by."""
    return np.asarray(deviation.sum(axis=-1, keepdims=True).clip(1e-300))


def relative_gap(objective: float, bound: float, stores: Stores, market: Market) -> float:
    """Return objective less bound, as a share of the objective.

    Costs and earnings may cancel, so the divisor is at least a thousandth of the two together at
    full power.
    """
    money_per_kw = abs(market.energy).sum() + market.flexibility.clip(0).sum()
    turnover = stores.full_power.sum() * money_per_kw
    if not turnover:
        return 0.0
    return max(0.0, objective - bound) / max(abs(objective), 1e-3 * turnover)
