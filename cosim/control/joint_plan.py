"""The cheapest plan for several devices behind one connection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.control.blocks import Blocks, Store
from cosim.control.planning_model import PlanningModel
from cosim.control.staged_program import StagedProgram

Array = NDArray[np.float64]

_EXCESS = 100.0
"""What a kWh beyond a limit costs the plan, in units of the highest price."""
_LATER = 2e-3
"""A cost on exchange that falls over the horizon. Of equal plans, the one that waits wins."""
_GAP = 3e-5
"""How far above the least cost a plan may be for each stage, in units of a typical stage's cost."""


@dataclass(kw_only=True)
class Connection:
    """A grid connection for each member, over the coming stages. Powers are in kW.

    Every array broadcasts to (stages, members), as in a `PlanningModel`.

    Attributes:
        price, sell_price: per kWh. Selling is planned at no more than the price of buying.
        load: what no plan can change.
        generation: what can be curtailed, such as PV.
        capacity_charge: what a kW more of the billing period's highest import costs.
        peak: that import so far, for each member.
        next_period: the stage at which a new billing period begins, if within the horizon.
    """

    price: ArrayLike
    sell_price: ArrayLike = 0.0
    load: ArrayLike = 0.0
    generation: ArrayLike = 0.0
    import_limit: ArrayLike = np.inf
    export_limit: ArrayLike = np.inf
    capacity_charge: ArrayLike = 0.0
    peak: ArrayLike = 0.0
    next_period: int | None = None


class JointPlan(NamedTuple):
    """A plan, by (stage, member).

    Attributes:
        charges: one array for each device, for its model's `setpoint`.
        power: the kW from the grid, negative when selling.
        curtailed: the kW of generation that is given up.
    """

    charges: list[Array]
    power: Array
    curtailed: Array


def plan_jointly(
    models: Sequence[PlanningModel], connection: Connection, lengths: Sequence[int] | None = None
) -> JointPlan:
    """Return the plan of least cost for devices that share a connection, for each member.

    It is a linear programme. The devices' own limits come first, and the connection's are kept
    wherever that is possible. What is left in a store at the end is valued midway between the mean
    prices of buying and of selling.

    Args:
        models: one for each device, all with the same stages and members.
        lengths: merges the stages into blocks of these lengths, which is faster. The plan then has
            a row for each block.

    Example:
        plan = plan_jointly([house, battery], Connection(price=price, load=load, import_limit=11))
        setpoint = battery.setpoint(plan.charges[1][0])
    """
    first = models[0]
    members = len(first.level)
    blocks = Blocks(lengths or [1] * first.stages, first.hours)
    stores = [blocks.store(model) for model in models]
    problem = _Problem(stores, connection, blocks, members)
    values = problem.program.solve(_GAP * len(blocks))
    bought = values[problem.bought].sum(axis=0)
    sold = values[problem.sold].sum(axis=0)
    return JointPlan(
        charges=[values[segments].sum(axis=0) for segments in problem.segments],
        power=(bought - sold) / blocks.hours,
        curtailed=values[problem.curtailed].sum(axis=0) / blocks.hours,
    )


class _Problem:
    """The programme, in kWh for each block. The lists hold the numbers of its variables."""

    def __init__(
        self, stores: list[Store], connection: Connection, blocks: Blocks, members: int
    ) -> None:
        self.program = StagedProgram(len(blocks), members)
        self.connection = connection
        self.blocks = blocks
        self.generation = blocks.mean(connection.generation) * blocks.hours
        fixed = blocks.mean(connection.load) * blocks.hours - self.generation
        fixed = fixed + sum(store.base_energy for store in stores)
        self.most = (
            fixed + np.maximum(self.generation, 0) + sum(store.most_energy for store in stores)
        )
        self.least = fixed + sum(store.least_energy for store in stores)

        # Money is counted in a unit that makes a typical block cost about 1.
        price = blocks.mean(connection.price)
        sell_price = np.minimum(blocks.mean(connection.sell_price), price)
        highest = np.maximum(abs(price), abs(sell_price)).max(axis=0)
        highest = np.maximum(highest, 1e-3 * np.asarray(connection.capacity_charge))
        highest[highest == 0] = 1.0
        self.per_kwh = 4 / np.maximum((self.most - self.least).mean(axis=0), 1e-9)
        self.per_money = self.per_kwh / highest
        worth = blocks.overall_mean(price + sell_price) / 2

        equations = [self.program.equation(-store.drain) for store in stores]
        self.balance = self.program.equation(-fixed)
        pairs = zip(stores, equations, strict=True)
        self.segments = [self._add_store(store, equation, worth) for store, equation in pairs]
        self.bought = self._add_exchange(+1, self.most, connection.import_limit, price)
        self.sold = self._add_exchange(-1, -self.least, connection.export_limit, sell_price)
        self.curtailed = self._add_curtailment()
        if np.any(connection.capacity_charge):
            self._add_capacity_charge()

    def _add_store(self, store: Store, dynamics: int, worth: Array) -> list[int]:
        """Add level - retention * level before - charge = -drain. Return the charge's segments."""
        program = self.program
        left_over = np.zeros(store.lower.shape)
        left_over[-1] = worth * store.terminal_energy * self.per_money
        level = program.variable(store.lower, store.upper, cost=-left_over)
        program.add(dynamics, level)
        program.add(dynamics, level, -store.retention, lag=1)
        if store.level_energy.any():
            program.add(self.balance, level, store.level_energy / 2)
            program.add(self.balance, level, store.level_energy / 2, lag=1)
        segments = []
        for width, energy, cost in zip(store.widths, store.energies, store.costs, strict=True):
            segment = program.variable(0.0, width, cost * self.per_money)
            program.add(dynamics, segment, -1.0)
            program.add(self.balance, segment, energy)
            segments.append(segment)
        return segments

    def _add_exchange(self, sign: int, most: Array, limit: ArrayLike, price: Array) -> list[int]:
        """Add buying (+1) or selling (-1), within the limit and, at a high cost, beyond it."""
        program = self.program
        reach = 1.01 * np.maximum(most, 0)
        allowed = np.minimum(reach, self.blocks.mean(limit) * self.blocks.hours)
        cost = sign * price * self.per_money + self._impatience()
        variables = [program.variable(0.0, allowed, cost)]
        if (allowed < reach).any():
            penalty = _EXCESS * self.per_kwh
            variables.append(program.variable(0.0, reach - allowed, cost + penalty))
        for variable in variables:
            program.add(self.balance, variable, -sign)
        return variables

    def _add_curtailment(self) -> list[int]:
        if not (self.generation > 0).any():
            return []
        most = np.maximum(self.generation, 0)
        curtailed = self.program.variable(0.0, most, 1.5 * self._impatience())
        self.program.add(self.balance, curtailed)
        return [curtailed]

    def _add_capacity_charge(self) -> None:
        """Add the peak, as what is bought plus the room below the peak.

        Raising it costs the charge.
        """
        program, connection = self.program, self.connection
        hours = self.blocks.hours
        continues = np.ones((len(self.blocks), 1))
        if connection.next_period is not None:
            continues[self.blocks.of(connection.next_period)] = 0
        so_far = np.zeros(self.most.shape)
        so_far[0] = connection.peak
        highest = 1.02 * np.maximum((self.most / hours).max(axis=0), so_far[0])

        peak = program.equation(so_far)
        room = program.variable(0.0, highest)
        rise = program.variable(0.0, highest, connection.capacity_charge * self.per_money)
        program.add(peak, rise, -1.0)
        program.add(peak, room)
        program.add(peak, room, -continues, lag=1)
        for bought in self.bought:
            program.add(peak, bought, 1 / hours)
            program.add(peak, bought, -continues / np.roll(hours, 1), lag=1)

    def _impatience(self) -> Array:
        falling = np.linspace(0.3, 0.1, len(self.blocks))[:, None]
        # The coming hour is what is carried out, so its ties matter most. Within it none is
        # preferred, or a whole fleet would crowd into the last step of a cheap hour.
        hours = self.blocks.hours
        falling[hours.cumsum(axis=0) - hours < 1 - 1e-9] = 1
        return np.asarray(_LATER * falling * self.per_kwh)
