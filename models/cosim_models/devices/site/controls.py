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
    """Plans all devices together for the least bill, and again in every step."""

    type: Literal["empc"]
    resolution: float = parameter(
        "1h",
        "h",
        "The longest stage of a plan. It starts with single steps. Longer is faster.",
        gt=0,
        le=24,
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

    def __init__(self, keys: EmpcKeys, meter: Meter, clock: Clock) -> None:
        self.meter = meter
        self.stages = clock.steps_in(keys.horizon)
        longest = max(1, int(keys.resolution / clock.hours + 1e-9))
        self._lengths = [growing_lengths(phase, self.stages, longest) for phase in range(longest)]
        self._phases = clock.wall() % 86400 // clock.step % longest

    def step(
        self, index: int, inputs: Inputs, followers: Sequence[Follower], net_load: PerMember
    ) -> PerMember:
        """Plan, step the devices, and return their power."""
        if not followers:
            return np.zeros(len(net_load))
        stores = [follower.device.planning_models(self.stages) for follower in followers]
        all_stores = [model for models in stores for model in models]
        lengths = self._lengths[self._phases[index]]
        plan = plan_jointly(all_stores, self._connection(index, inputs), lengths)

        first_charges = (charges[0] for charges in plan.charges)
        total = np.zeros(len(net_load))
        batteries = []
        for follower, models in zip(followers, stores, strict=True):
            if is_battery(models[0]):
                (model,) = models
                batteries.append((follower, model, model.power_at(next(first_charges))))
            else:
                setpoints = [model.setpoint(next(first_charges)) for model in models]
                total += follower.step(follower.device.joint_setpoint(setpoints))

        # The batteries go last, and make up for the others where a limit would be broken.
        lowest, highest = self._range(plan)
        expected = net_load + plan.curtailed[0] + total + sum(power for _, _, power in batteries)
        for follower, model, planned in batteries:
            correction = np.minimum(np.maximum(expected, lowest), highest) - expected
            power = follower.step(model.setpoint(model.charge_for(planned + correction)))
            expected += power - planned
            total += power
        return total

    def most_worth_selling(self, inputs: Inputs) -> PerMember:
        """Return the export beyond which curtailing is better. It is negative if buying pays."""
        meter = self.meter
        free_import = meter.import_limit
        if meter.capacity_charge:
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
            capacity_charge=meter.capacity_charge,
            peak=meter.peak,
            next_period=month_ends if month_ends < stages else None,
        )

    def _range(self, plan: JointPlan) -> tuple[PerMember, PerMember]:
        """Return the exchange that costs no more than was planned, in limits or in a new peak."""
        meter = self.meter
        highest = meter.import_limit
        if meter.capacity_charge:
            highest = np.minimum(highest, meter.peak)
        return np.minimum(-meter.export_limit, plan.power[0]), np.maximum(highest, plan.power[0])
