"""The plant's controllers. Each hands it an outlook, from which it decides within the step."""

import numpy as np

import cosim
from cosim import Band, DeviceView, PerMember, Setpoint, parameter
from cosim_models.devices.chp.commitment import Outlook

TANK_INPUTS: tuple[str, ...] = ("tank_soc", "tank_capacity", "heat_demand")


class Rule(cosim.Controller):
    """Heat-led: run from the tank's `min_soc` until its `max_soc`."""

    needs = TANK_INPUTS
    relative_price = True

    def setup(self) -> None:
        p = self.device.parameters
        self.band = Band(p.min_soc, p.max_soc, self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        nothing = np.zeros((1, 1))
        return self.follow(index, price=nothing, demand=nothing, start_penalty=0.0)

    def follow(
        self, index: int, price: PerMember, demand: PerMember, start_penalty: float
    ) -> Setpoint:
        p = self.device.parameters
        low, high = self.band.ahead(index, len(price) + 1)
        outlook = Outlook(
            price=price,
            demand=demand,
            low=low,
            high=high,
            heat_power=p.heat_power,
            min_off_time=p.min_off_time,
            min_on_time=p.min_on_time,
            start_penalty=start_penalty,
        )
        return Setpoint(np.zeros(self.count), "outlook", options={"outlook": outlook})


class Empc(Rule):
    """Price-led: make the heat that is needed when electricity is dearest, in slots of at most 15
    minutes.
    """

    class Parameters(cosim.Empc.Parameters):
        start_penalty: float = parameter(
            "3 min", "h", "A start costs the revenue of running for this long.", ge=0
        )

    needs = (*TANK_INPUTS, "price")

    def act(self, index: int, device: DeviceView) -> Setpoint:
        stages = self.clock.steps_in(self.parameters.horizon)
        price = device.forecast("price", stages)
        demand = device.forecast("heat_demand", stages)
        return self.follow(index, price, demand, self.parameters.start_penalty)
