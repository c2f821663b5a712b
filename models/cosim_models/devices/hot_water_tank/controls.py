"""The tank's rule. Its `empc`, `pi` and `external` are those of every device."""

import numpy as np

import cosim
from cosim import Band, DeviceView, Setpoint


class Rule(cosim.Controller):
    """Heat-led: a thermostat runs the heater from `min_soc` until `max_soc`."""

    relative_price = True

    def setup(self) -> None:
        p = self.device.parameters
        self.band = Band(p.min_soc, p.max_soc, self.clock, scale=p.capacity)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(np.zeros(self.count), "thermostat", options={"band": self.band})
