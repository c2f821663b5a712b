"""The battery's rule. Its `empc`, `pi` and `external` are those of every device."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numba import njit
from pydantic import Field

import cosim
from cosim import DeviceView, Input, PerMember, Ports, Setpoint, parameter


class Rule(cosim.Controller):
    """Charge in the cheapest and discharge in the dearest part of the coming day, or cancel a net
    load.
    """

    class Parameters(cosim.Parameters):
        strategy: Literal["price", "self_consumption"] = Field(
            "price", description="What the rule follows."
        )
        share: float = parameter(
            0.25, "1", "The part of the day that counts as cheap, and as dear.", gt=0, le=0.5
        )

    relative_price = True

    @classmethod
    def ports(cls, parameters: Any, ports: Ports, setpoints: Mapping[str, Input]) -> Ports:
        if parameters.strategy == "price":
            needed = {"price": replace(ports.inputs["price"], default=None)}
        else:
            needed = {
                "net_load": Input(
                    "kW", "Load less generation behind the meter, without the battery."
                )
            }
        return Ports({**ports.inputs, **needed}, ports.outputs)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        if self.parameters.strategy == "self_consumption":
            return Setpoint(-device["net_load"])
        battery = device.parameters
        price = device.forecast("price", self.clock.steps_per_day)
        direction = _buy_or_sell(
            price[0],
            np.sort(price, axis=0),
            self.parameters.share,
            battery.charge_efficiency,
            battery.discharge_efficiency,
        )
        return Setpoint(battery.max_power * direction)


@njit(cache=True, nogil=True, error_model="numpy")
def _buy_or_sell(
    now: PerMember, ordered: PerMember, share: float, charging: PerMember, discharging: PerMember
) -> PerMember:
    """Return 1 where the price is among the day's cheapest, -1 where among its dearest, and else 0.

    `ordered` holds the day's prices from the cheapest up. `charging` and `discharging` are
    efficiencies.
    """
    direction = np.zeros(len(charging))
    place = int(share * (len(ordered) - 1))
    for m in range(len(charging)):
        column = min(m, len(now) - 1)
        price = now[column]
        lowest = ordered[0, column]
        highest = ordered[-1, column]
        cost_of_storing = max(lowest / charging[m], lowest * discharging[m])
        if highest * discharging[m] > cost_of_storing:
            buys = price <= ordered[place, column] and price < highest
            sells = price >= ordered[-1 - place, column] and price > lowest
            direction[m] = int(buys) - int(sells)
    return direction
