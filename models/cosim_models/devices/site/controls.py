"""The site's two controllers, which step its devices. Powers are in kW."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import cosim
from cosim import Clock, Inputs, PerMember, PlanningModel, parameter
from cosim.component.leader import Follower
from cosim.control import Connection, JointPlan, growing_lengths, plan_jointly


class EmpcKeys(cosim.Empc.Parameters):
    """Plans all devices together for the least bill."""

    type: Literal["empc"]
    resolution: float = parameter(
        "1h",
        "h",
        "The longest stage of a plan. It starts with single steps. Longer is faster.",
        gt=0,
        le=24,
    )
    replan: float | None = parameter(
        None,
        "h",
        "How often it plans. Default: every step. In between it follows its plan.",
        gt=0,
        le=24,
    )
    peak_weight: float = parameter(
        1, "1", "The share of the capacity charge that the plan counts. With 0 it ignores it.", ge=0
    )


class RuleKeys(cosim.Parameters):
    """Self-consumption: batteries cancel the exchange. Other devices keep their own control."""

    type: Literal["rule"]


@dataclass
class Meter:
    """A connection's limits, and the capacity charge so far.

    Attributes:
        months: the number of each step's calendar month, until a month after the run.
        peak: the highest import of the present month so far.
    """

    import_limit: PerMember
    export_limit: PerMember
    capacity_charge: float
    months: NDArray[np.int64]
    peak: PerMember

    def charge_for(self, index: int, bought: PerMember) -> PerMember:
        """Take note of a step's import, and return what it adds to the month's charge."""
        rise = np.maximum(bought - self.peak, 0)
        self.peak += rise
        if self.months[index + 1] != self.months[index]:
            self.peak[:] = 0
        return rise * self.capacity_charge

    def steps_left_in_month(self, index: int) -> int:
        return int(np.searchsorted(self.months, self.months[index], side="right")) - index


def is_battery(model: PlanningModel) -> bool:
    """Say whether a device can rest, and so has no need of its own that a correction would harm."""
    return model.idle_charge is not None


class SelfConsumption:
    """Batteries take up what the other devices, the load and the generation leave."""

    def __init__(self, followers: Sequence[Follower]) -> None:
        self._batteries = [each for each in followers if _can_rest(each)]
        self._others = [each for each in followers if each not in self._batteries]

    def step(self, net_load: PerMember) -> PerMember:
        """Step the devices, and return their power."""
        total = np.zeros(len(net_load))
        for follower in self._others:
            total += follower.step()
        for follower in self._batteries:
            model = follower.device.planning_model(1)
            total += follower.step(model.setpoint(model.charge_for(-net_load - total)))
        return total


def _can_rest(follower: Follower) -> bool:
    try:
        return is_battery(follower.device.planning_model(1))
    except cosim.InputError:  # it has no planning model, and needs none to keep its own control
        return False


class Empc:
    """Economic MPC of all devices behind each connection."""

    plan: JointPlan

    def __init__(self, keys: EmpcKeys, meter: Meter, clock: Clock) -> None:
        self.meter = meter
        self._peak_cost = keys.peak_weight * meter.capacity_charge
        self.stages = clock.steps_in(keys.horizon)
        self._longest = max(1, int(keys.resolution / clock.hours + 1e-9))
        self._interval = min(clock.steps_in(keys.replan or 0), self.stages)
        self._steps_today = clock.wall() % 86400 // clock.step
        self._planned_drains: list[PerMember] = []

    def step(
        self, index: int, inputs: Inputs, followers: Sequence[Follower], net_load: PerMember
    ) -> PerMember:
        """Plan if that is due, step the devices, and return their power."""
        total = np.zeros(len(net_load))
        if not followers:
            return total
        row = index % self._interval
        stages = 1 if row else self.stages
        stores = [follower.device.planning_models(stages) for follower in followers]
        all_stores = [model for models in stores for model in models]
        if not row:
            self._make_plan(index, inputs, all_stores)

        charges = iter(self._charges(row, all_stores))
        batteries = []
        for follower, models in zip(followers, stores, strict=True):
            if is_battery(models[0]):
                (model,) = models
                batteries.append((follower, model, model.power_at(next(charges))))
            else:
                setpoints = [model.setpoint(next(charges)) for model in models]
                total += follower.step(follower.device.joint_setpoint(setpoints))

        # The batteries go last, and make up for the others where a limit would be broken.
        lowest, highest = self._range(self.plan.power[row])
        of_batteries = sum(power for _, _, power in batteries)
        expected = net_load + self.plan.curtailed[row] + total + of_batteries
        for follower, model, planned in batteries:
            correction = np.minimum(np.maximum(expected, lowest), highest) - expected
            power = follower.step(model.setpoint(model.charge_for(planned + correction)))
            expected += power - planned
            total += power
        return total

    def _make_plan(self, index: int, inputs: Inputs, models: list[PlanningModel]) -> None:
        phase = int(self._steps_today[index] % self._longest)
        lengths = growing_lengths(phase, self.stages, self._longest, single=self._interval)
        self.plan = plan_jointly(models, self._connection(index, inputs), lengths)
        self._planned_drains = [np.atleast_2d(model.drain) for model in models]

    def _charges(self, row: int, models: list[PlanningModel]) -> list[PerMember]:
        """Return each store's charge for a row of the plan, plus any drain that it did
        not foresee.
        """
        charges = [planned[row] for planned in self.plan.charges]
        if not row:
            return charges
        for number, model in enumerate(models):
            foreseen = self._planned_drains[number]
            surprise = np.atleast_2d(model.drain)[0] - foreseen[min(row, len(foreseen) - 1)]
            charges[number] = np.maximum(charges[number] + surprise, 0)
        return charges

    def most_worth_selling(self, inputs: Inputs) -> PerMember:
        """Return the export beyond which curtailing is better. It is negative if buying pays."""
        meter = self.meter
        free_import = meter.import_limit
        if self._peak_cost:
            free_import = np.minimum(free_import, meter.peak)
        while_buying_costs = np.where(inputs["sell_price"] < 0, 0, meter.export_limit)
        return np.where(inputs["price"] < 0, -free_import, while_buying_costs)

    def _connection(self, index: int, inputs: Inputs) -> Connection:
        meter, stages = self.meter, self.stages
        month_ends = meter.steps_left_in_month(index)
        return Connection(
            price=inputs.forecast("price", stages),
            sell_price=inputs.forecast("sell_price", stages),
            load=inputs.forecast("load", stages),
            generation=inputs.forecast("generation", stages),
            import_limit=meter.import_limit,
            export_limit=meter.export_limit,
            capacity_charge=self._peak_cost,
            peak=meter.peak,
            next_period=month_ends if month_ends < stages else None,
        )

    def _range(self, planned: PerMember) -> tuple[PerMember, PerMember]:
        """Return the exchange that costs no more than was planned, in limits or in a new peak."""
        meter = self.meter
        highest = meter.import_limit
        if self._peak_cost:
            highest = np.minimum(highest, meter.peak)
        return np.minimum(-meter.export_limit, planned), np.maximum(highest, planned)
