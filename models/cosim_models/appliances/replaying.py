"""The proof of an offer: calling each part of it on the devices, whose physics the planner does not
share.
"""

import copy
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim import Clock, Device, PerMember, Schedule, Setting
from cosim_models.devices.air_conditioner import AirConditioner
from cosim_models.devices.pool_pump import PoolPump
from cosim_models.devices.water_heater import WaterHeater

if TYPE_CHECKING:
    from cosim.flexibility.offers import Offer

TOLERANCE = 1e-6
"""For rounding: in kelvin, in kWh, and as a share of the fleet's power."""

_MEMBERS_AT_ONCE = 10_000
_DEVICES: dict[str, type[Device]] = {
    "air_conditioner": AirConditioner,
    "pool_pump": PoolPump,
    "water_heater": WaterHeater,
}


def replay(
    offer: "Offer",
    *,
    outdoor_temperature: ArrayLike | None = None,
    hot_water: ArrayLike | None = None,
) -> pd.DataFrame:
    """Call every offer of the day, each on its own, on the appliance devices, and run them until
    midnight.

    By default the day is the planned one. That checks the planner's physics, but says nothing of a
    day whose weather or draws are not known. For that, give another day's.

    Args:
        offer: what `cosim.flexibility.offers.estimate_offer` or `Offer.firm` returned.
        outdoor_temperature: in degC, as `Offer.delivered` takes it.
        hot_water: the draws in L/h, as `Offer.delivered` takes them.

    Returns:
        A row for each time and direction at which something is offered, with the columns:

        - `offered`: kW.
        - `delivered`: the fleet's least deviation from its schedule in any block, in kW.
        - `schedule_error`: its largest deviation before the call, in kW.
        - `temperature_excess`: the furthest that any room or tank is outside its limits all day,
          in K. Where a draw takes even a tank kept at its upper limit below the lower one, that
          tank's temperature is the limit.
        - `unfinished_energy`: what the pumps lack at midnight, in kWh.
        - `rebound_energy`: the energy that the fleet makes up after the call, in kWh.
        - `kept`: whether the power was delivered, with no error, excess or lack.
    """
    offer = _on_day(offer, outdoor_temperature, hot_water)
    times = offer.power.index
    offered = offer.power[["up", "down"]].to_numpy()
    starts, sides = np.nonzero(offered > 0)
    directions = np.array(["up", "down"])[sides]
    requests = np.zeros((len(starts), offer.blocks, len(offer.fleet)))
    for call, (start, direction) in enumerate(zip(starts, directions, strict=True)):
        requests[call] = offer.dispatch(times[start], direction)
    power, excess, unfinished = _answers(offer, starts, requests)

    # By step and call: the power moved in the direction called, and the block of the call.
    schedule = offer.power["schedule"].to_numpy()[:, None]
    moved = (power - schedule) * np.where(directions == "up", 1, -1)
    block = np.arange(len(times))[:, None] - starts
    during = (block >= 0) & (block < offer.blocks)
    table = pd.DataFrame(
        {
            "offered": offered[starts, sides],
            "delivered": np.where(during, moved, np.inf).min(axis=0),
            "schedule_error": abs(moved * (block < 0)).max(axis=0),
            "temperature_excess": excess,
            "unfinished_energy": unfinished,
            "rebound_energy": -(moved * (block >= offer.blocks)).sum(axis=0) * offer.hours,
        },
        pd.MultiIndex.from_arrays([times[starts], directions], names=["time", "direction"]),
    )
    missed = np.maximum(table["offered"] - table["delivered"], table["schedule_error"])
    missed /= max(1.0, offer.power.max(axis=None))
    return table.assign(kept=np.maximum(missed, np.maximum(excess, unfinished)) <= TOLERANCE)


def _on_day(offer: "Offer", outdoor: ArrayLike | None, hot_water: ArrayLike | None) -> "Offer":
    """Return a copy of the offer that holds the weather and the draws of the day to replay."""
    from cosim.flexibility.offers.day import Day, actual_day

    planned = Day(offer.day, offer.hot_water, offer.hours)
    actual = actual_day(offer.fleet, planned, outdoor, hot_water)
    offer = copy.copy(offer)
    offer.day = actual.series
    offer.hot_water = actual.hot_water
    return offer


def _answers(
    offer: "Offer", starts: Any, requests: PerMember
) -> tuple[PerMember, PerMember, PerMember]:
    """Return the fleet's power by step and call, and each call's temperature excess and unfinished
    energy.
    """
    power = np.zeros((len(offer.power), len(starts)))
    excess = np.zeros(len(starts))
    unfinished = np.zeros(len(starts))
    for kind in dict.fromkeys(offer.fleet.types):
        bench = _Bench(offer, kind)
        floor = bench.lowest_allowed()
        at_once = max(1, _MEMBERS_AT_ONCE // bench.count)
        for first in range(0, len(starts), at_once):
            calls = slice(first, first + at_once)
            steps = bench.run(starts[calls], requests[calls][..., bench.members])
            for step, (flows, temperature) in enumerate(steps):
                power[step, calls] += flows["power"].sum(axis=1)
                if temperature is None:
                    unfinished[calls] += flows["shortfall"].sum(axis=1) * offer.hours
                else:
                    too_warm = temperature - bench.values["max_temperature"]
                    outside = np.maximum(floor[step] - temperature, too_warm)
                    excess[calls] = np.maximum(excess[calls], outside.max(axis=1))
    return power, excess, unfinished


class _Inputs(dict[str, PerMember]):
    def forecast(self, name: str, steps: int) -> PerMember:
        return self[name][None]


class _Bench:
    """The appliances of one type, in as many copies as there are calls to try side by side."""

    def __init__(self, offer: "Offer", kind: str) -> None:
        self.offer, self.kind = offer, kind
        self.device = _DEVICES[kind]
        self.members = offer.fleet.types == kind
        self.count = int(self.members.sum())
        self.values = offer.fleet.parameters(kind)
        written: dict[str, Any] = {"control": {"type": "external"}}
        for name, values in self.values.items():
            unit = self.device.Parameters.unit_of(name)
            written[name] = [f"{value!r} {unit}" for value in values.tolist()]
        self.series = {"setpoint": offer.schedule.to_numpy()[:, self.members]}
        if kind == "air_conditioner":
            written["mode_rule"] = offer.mode_rule
            outdoor = offer.day[["outdoor_temperature"]].to_numpy()
            self.series["outdoor_temperature"] = outdoor.repeat(self.count, axis=1)
            self.series["mode"] = offer.modes.to_numpy(float)[:, self.members]
        if kind == "water_heater":
            self.series["draw"] = offer.hot_water.to_numpy()
        self.parameters = self.device.Parameters.for_fleet(written, self.count)

    def lowest_allowed(self) -> PerMember:
        """Return the lower limit by step.

        A tank's gives way to what a tank that always heats can hold.
        """
        steps = len(self.offer.power)
        limit = np.tile(self.values.get("min_temperature", 0.0), (steps, 1))
        if self.kind != "water_heater":
            return limit
        all_day = np.tile(self.parameters.max_power, (1, steps, 1))
        always_heating = [temperature for _, temperature in self.run(np.zeros(1, int), all_day)]
        return np.minimum(limit, np.concatenate(always_heating))

    def run(
        self, starts: Any, requests: PerMember
    ) -> Iterator[tuple[Mapping[str, PerMember], Any]]:
        """Yield each step's flows and final temperatures by (call, member).

        `requests` is by (call, block, member).
        """
        calls, blocks, _ = requests.shape
        device = self._copies(calls)
        for step in range(len(self.offer.power)):
            block = step - starts
            during = (block >= 0) & (block < blocks)
            asked = requests[np.arange(calls), block.clip(0, blocks - 1)] * during[:, None]
            inputs = _Inputs(
                {name: np.tile(values[step], calls) for name, values in self.series.items()}
            )
            inputs["request"] = asked.ravel()
            inputs["hold"] = during.repeat(self.count).astype(float)
            flows: Any = device.step(step, inputs)
            by_call = {
                name: np.reshape(flow, (calls, -1)) for name, flow in flows.items() if np.ndim(flow)
            }
            has_temperature = "temperature" in device.outputs
            yield (
                by_call,
                np.reshape(device.state("temperature"), (calls, -1)) if has_temperature else None,
            )

    def _copies(self, calls: int) -> Device:
        times = self.offer.power.index
        named_zone = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
        zone = named_zone or times[0].strftime("%z") or "UTC"
        clock = Clock(int(times[0].timestamp()), round(self.offer.hours * 3600), len(times), zone)
        repeated = {}
        for name in self.values:
            value = getattr(self.parameters, name)
            is_schedule = isinstance(value, Schedule)
            repeated[name] = (
                Schedule(value.starts, np.tile(value.values, calls))
                if is_schedule
                else np.tile(value, calls)
            )
        parameters = self.parameters.model_copy(update=repeated)
        ports = self.device.ports(parameters)
        units = {name: ports.inputs[name].unit for name in self.series}
        setting = Setting(
            self.kind, count=calls * self.count, clock=clock, seed=0, input_units=units
        )
        device = self.device(parameters, setting)
        device.setup()
        return device
