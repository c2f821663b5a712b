"""The controllers of an EnergyPlus building. All of them act through its own thermostats."""

from typing import Literal

import numpy as np
from pydantic import Field

import cosim
from cosim import DeviceView, Schedule, Setpoint, parameter


class Rule(cosim.Controller):
    """No control: the IDF's own thermostats and schedules."""

    relative_price = True

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(np.zeros(self.count), "shift")


class Hold(cosim.Controller):
    """The IDF's thermostats hold every zone at one temperature, while its HVAC is on."""

    class Parameters(cosim.Parameters):
        setpoint: Schedule = parameter("22 degC", "degC", "The temperature to hold.", gt=0, lt=50)

    relative_price = True

    def setup(self) -> None:
        self.rows = self.parameters.setpoint.rows(self.clock)

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(self.parameters.setpoint.values[self.rows[index]], "temperature")


class External(cosim.External):
    """Another component or a series drives the `setpoint` input."""

    class Parameters(cosim.Parameters):
        signal: Literal["shift", "relax", "temperature"] = Field(
            "shift", description="What it sets."
        )

    def act(self, index: int, device: DeviceView) -> Setpoint:
        return Setpoint(device["setpoint"], self.parameters.signal, firm=True)
