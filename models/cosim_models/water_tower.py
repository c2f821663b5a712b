"""An elevated reservoir and the pump that fills it."""

from typing import Any, Literal, Self

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import Field, model_validator

import cosim
from cosim import Balance, Flow, Input, Inputs, PerMember, Ports, Price, State, parameter
from cosim.control.excursions import mean_shortfall
from cosim.control.store import solve_store, workspace
from cosim.control.threads import for_blocks
from cosim_models._controls import Empc, External, require_ordered

_KWH_PER_M3_AND_METRE = 1000 * 9.81 / 3.6e6
_SEGMENTS = 16
_TOWER = np.dtype([(name, float) for name in ("volume", "max_flow", "lift", "friction", "low", "high", "turnover")])
_FLOWS = ("power", "flow", "supply", "spill", "unmet_demand", "level_violation", "turnover_shortfall", "rejected_flow")


class Rule(cosim.Parameters):
    """A level switch: full flow from `min_level` until `max_level`, then off."""

    type: Literal["rule"]


class WaterTower(cosim.Component):
    """An elevated reservoir and the pump that fills it.

    Pump power is rho g q (static_head + friction_head (q / max_flow)^2) / efficiency. The reservoir
    floats on the main: its water turns over only while demand exceeds the pump's flow. The E-MPC holds
    the pump back in the dearest steps of each day until `min_turnover` is met; level limits come first.
    The defaults follow the scale of Junker et al. 2020: 64 kW, and 3.5 hours to fill.
    """

    class Parameters(cosim.Parameters):
        volume: PerMember = parameter("1750 m^3", "m^3", "Volume of the reservoir.", gt=0)
        max_flow: PerMember = parameter("500 m^3/h", "m^3/h", "The pump's greatest flow.", gt=0)
        static_head: PerMember = parameter("25 m", "m", "Height to the mean water level.", gt=0)
        friction_head: PerMember = parameter("10 m", "m", "Friction loss at the greatest flow.", ge=0)
        efficiency: PerMember = parameter(0.75, "1", "Hydraulic over electric power.", gt=0, le=1)
        min_level: PerMember = parameter(0.2, "1", "Lowest level to keep, as a share of the volume.", ge=0, le=1)
        max_level: PerMember = parameter(0.95, "1", "Highest level to keep.", ge=0, le=1)
        initial_level: PerMember = parameter(0.5, "1", "Level at the start.", ge=0, le=1)
        min_turnover: PerMember = parameter("0.2 / d", "1/d", "Share of the volume to renew each day.", ge=0)
        control: Rule | Empc | External = Field(Rule(type="rule"), discriminator="type")

        @model_validator(mode="after")
        def _limits_in_order(self) -> Self:
            require_ordered(self.min_level + 0.001, self.max_level, "`min_level` must be below `max_level`.")
            return self

    parameters: Parameters
    outputs = {
        "power": Flow("kW", "Electric power of the pump."),
        "flow": Flow("m^3/h", "Water pumped."),
        "supply": Flow("m^3/h", "Water delivered."),
        "spill": Flow("m^3/h", "Overflow from a full reservoir.", violation=True),
        "unmet_demand": Flow("m^3/h", "Demand that an empty reservoir left unserved.", violation=True),
        "level_violation": Flow("1", "Mean distance outside the level limits.", violation=True),
        "turnover_shortfall": Flow("m^3/h", "A whole day's missing turnover, booked on its last step.", violation=True),
        "rejected_flow": Flow("m^3/h", "How far the flow was from an external set-point.", violation=True),
        "level": State("1", "Share of the volume that is filled.", limits=("min_level", "max_level")),
        "water": State("m^3", "Water in the reservoir."),
        "stored_energy": State("kWh", "Electricity that lifting the stored water takes, without friction."),
    }
    balance = Balance("water", inflows=("flow",), outflows=("supply", "spill"))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        inputs = {
            "demand": Input("m^3/h", "Water drawn by the town.", forecast=True),
            "price": Price(default=None if parameters.control.type == "empc" else 0, relative=True),
        }
        if parameters.control.type == "external":
            inputs["setpoint"] = Input("m^3/h", "Flow to pump.", limits=(0, parameters.max_flow))
        return Ports(inputs, cls.outputs)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.water = p.initial_level * p.volume
        self.lift = _KWH_PER_M3_AND_METRE * p.static_head / p.efficiency
        friction = _KWH_PER_M3_AND_METRE * p.friction_head / p.efficiency / p.max_flow**2
        band, turnover = (
            (p.min_level * p.volume, p.max_level * p.volume),
            p.min_turnover * p.volume * max(1, clock.hours / 24),
        )
        self.towers = np.column_stack([p.volume, p.max_flow, self.lift, friction, *band, turnover]).view(_TOWER)[:, 0]
        self.pumping = np.zeros(self.count, bool)
        self.stages = clock.steps_in(p.control.horizon) if isinstance(p.control, Empc) else 1
        wall = clock.wall(self.stages + 2 * clock.steps_per_day)
        self.steps_left = np.searchsorted(wall // 86400, wall // 86400, side="right") - np.arange(len(wall))
        self.turnover_due = turnover * (wall[0] % 86400 < clock.step)  # a part of a day is not judged

    @property
    def level(self) -> PerMember:
        return self.water / self.parameters.volume

    @property
    def stored_energy(self) -> PerMember:
        return self.water * self.lift

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        control, hours, demand = self.parameters.control.type, self.clock.hours, inputs["demand"]
        if np.count_nonzero(demand < 0):
            raise cosim.RunError(f"the water demand is negative ({demand.min():g} m^3/h). Correct the data.")
        if control == "rule":
            command, switched_outside = _level_switch(self.towers, self.water, self.pumping, demand, hours)
        else:
            command = inputs["setpoint"] if control == "external" else self._planned(index, inputs)
        state, day_ends = (self.towers, self.water, self.turnover_due), bool(self.steps_left[index] == 1)
        flows = _advance(*state, command, control == "rule", control == "external", demand, day_ends, hours)
        named = dict(zip(_FLOWS, flows, strict=True))
        return named | {"level_violation": switched_outside} if control == "rule" else named

    def _planned(self, index: int, inputs: Inputs) -> PerMember:
        price, demand = inputs.forecast("price", self.stages), inputs.forecast("demand", self.stages)
        known = (
            self.towers,
            self.water,
            self.turnover_due,
            price,
            demand,
            self.steps_left[index : index + self.stages],
        )
        flow = np.empty(self.count)
        for_blocks(self.count, lambda start, stop: _plan(start, stop, *known, self.clock.hours, flow))
        return flow


@njit(cache=True, nogil=True, error_model="numpy")
def _advance(
    towers: Any,
    water: PerMember,
    due: PerMember,
    command: PerMember,
    switched: bool,
    external: bool,
    demand: PerMember,
    day_ends: bool,
    hours: float,
) -> PerMember:
    """Advance `water` and the turnover that is `due` over a step, and return the `_FLOWS`.

    `command` is a flow, or for a `switched` pump the share of the step that it runs at its greatest flow.
    """
    flows = np.zeros((len(_FLOWS), len(water)))
    for m in range(len(water)):
        tower = towers[m]
        if switched:
            flow, running = command[m] * tower.max_flow, tower.max_flow
            renewed = (1 - command[m]) * demand[m] + command[m] * max(demand[m] - tower.max_flow, 0.0)
        else:
            flow = running = min(max(command[m], 0.0), tower.max_flow)
            renewed = max(demand[m] - flow, 0.0)
        unbounded = water[m] + (flow - demand[m]) * hours
        unmet, spill = max(0.0, -unbounded) / hours, max(0.0, unbounded - tower.volume) / hours
        outside = _mean_outside(tower, water[m], unbounded)
        water[m] = min(max(unbounded, 0.0), tower.volume)
        due[m], shortfall = max(due[m] - (renewed - unmet) * hours, 0.0), 0.0
        if day_ends:
            shortfall, due[m] = due[m] / hours, tower.turnover
        power = flow * (tower.lift + tower.friction * running**2)
        rejected = abs(command[m] - flow) if external else 0.0
        for row, value in enumerate((power, flow, demand[m] - unmet, spill, unmet, outside, shortfall, rejected)):
            flows[row, m] = value
    return flows


@njit(cache=True, nogil=True, error_model="numpy")
def _level_switch(
    towers: Any, water: PerMember, pumping: NDArray[np.bool_], demand: PerMember, hours: float
) -> tuple[PerMember, PerMember]:
    """Return the share of the step for which each pump runs, and the level's violation. Updates `pumping`."""
    duty, outside = np.zeros(len(water)), np.zeros(len(water))
    for m in range(len(water)):
        tower, level, left = towers[m], water[m], hours
        while left > 0:
            pumping[m] = level <= tower.low or (pumping[m] and level < tower.high)
            rate, target = (tower.max_flow - demand[m], tower.high) if pumping[m] else (-demand[m], tower.low)
            span = min(left, (target - level) / rate) if (target - level) * rate > 0 else left
            duty[m] += pumping[m] * span / hours
            outside[m] += _mean_outside(tower, level, level + rate * span) * span / hours
            level, left = target, left - span
    return duty, outside


@njit(cache=True, nogil=True, error_model="numpy")
def _mean_outside(tower: Any, start: Any, end: Any) -> float:
    """Return the mean distance outside the limits on a straight path, which stops at empty and at full."""
    below = mean_shortfall(start, end, tower.low) - mean_shortfall(start, end, 0.0)
    above = mean_shortfall(-start, -end, -tower.high) - mean_shortfall(-start, -end, -tower.volume)
    return (below + above) / tower.volume


@njit(cache=True, nogil=True, error_model="numpy")
def _plan(
    start: int,
    stop: int,
    towers: Any,
    water: PerMember,
    due: PerMember,
    price: PerMember,
    demand: PerMember,
    steps_left: NDArray[np.int64],
    hours: float,
    flow: PerMember,
) -> None:
    """Write into `flow` the first step of the cheapest plan, for the members from `start` to `stop`."""
    stages = len(price)
    lower, upper, most, charge = np.empty(stages), np.empty(stages), np.empty(stages), np.empty(1)
    widths, slopes, work = np.empty((stages, _SEGMENTS)), np.empty((stages, _SEGMENTS)), workspace(stages, _SEGMENTS)
    for m in range(start, stop):
        tower, prices, drain = towers[m], price[:, m % price.shape[1]], demand[:, m % demand.shape[1]] * hours
        lower[:], upper[:], most[:] = tower.low, tower.high, tower.max_flow * hours
        _hold_back(most, prices, drain, water[m], tower.low, tower.high, due[m], tower.turnover, steps_left)
        q = tower.max_flow / _SEGMENTS
        for t in range(stages):
            for k in range(_SEGMENTS):
                widths[t, k] = min(q * hours, max(0.0, most[t] - k * q * hours))
                slopes[t, k] = prices[t] * (tower.lift + tower.friction * q * q * (3 * k * k + 3 * k + 1))
        solve_store(water[m], 1.0, drain, lower, upper, widths, slopes, 0.0, charge, work)
        flow[m] = charge[0] / hours


@njit(cache=True, nogil=True, error_model="numpy")
def _hold_back(
    most: PerMember,
    prices: PerMember,
    drain: PerMember,
    water: float,
    low: float,
    high: float,
    due: float,
    due_daily: float,
    steps_left: NDArray[np.int64],
) -> None:
    """Lower `most`, the pump's limit, in each day's dearest steps until the day's turnover is certain.

    A step is held back only as far as a pump that otherwise runs flat out can keep the level above `low`.
    """
    stages, first = len(most), 0
    while first < stages:
        stop = min(stages, first + steps_left[first])
        due *= (stop - first) / steps_left[first]
        by_demand = first + np.argsort(-drain[first:stop], kind="mergesort")
        for t in by_demand[np.argsort(-prices[by_demand], kind="mergesort")]:
            if due <= 0:
                break
            fullest, needed = water, low
            for k in range(t):
                fullest = min(high, fullest + most[k] - drain[k])
            for k in range(stages - 1, t, -1):
                needed = max(low, needed + drain[k] - most[k])
            renewed = min(due, drain[t], fullest - needed)
            if renewed > 0:
                most[t] = min(most[t], drain[t] - renewed)
                due -= drain[t] - most[t]
        first, due = stop, due_daily
