"""The set-points and controllers that `building` and `fmu_building` share."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

import cosim
from cosim import Band, DeviceView, Input, PerMember, Schedule, Setpoint, parameter

GAIN, INTEGRAL_TIME = 0.4, 2.0
"""The thermostat's tuning, per K and in hours, for a controller that gives none."""

FLOOR_INTEGRAL_TIME = 24.0
"""Hours. With the usual two, a thermostat would make a floor swing."""


def setpoints(p: Any) -> Mapping[str, Input]:
    """Return the kinds of set-point of a house, whose limits are the pump's range or the comfort
    band.
    """
    band = (p.min_temperature.values.min(axis=0), p.max_temperature.values.max(axis=0))
    return {
        "modulation": Input("1", "Share of max_power to draw.", limits=(0, 1)),
        "power": Input("kW", "Electric power to draw.", limits=(0, p.max_power)),
        "temperature": Input(
            "degC", "Zone temperature for the PI controller to hold.", limits=band
        ),
    }


def modulation(setpoint: Setpoint, max_power: PerMember) -> tuple[PerMember, PerMember | float]:
    """Return the share of full power for a set-point of power or modulation, and the kW that are
    refused.
    """
    wanted = setpoint.values / max_power if setpoint.signal == "power" else setpoint.values
    possible = np.minimum(np.maximum(wanted, 0.0), 1.0)
    return possible, abs(wanted - possible) * max_power if setpoint.firm else 0.0


def tuning(setpoint: Setpoint, count: int) -> tuple[PerMember, PerMember]:
    """Return the gain and the integral time with which the thermostat holds a temperature."""
    if "tuning" in setpoint.options:
        return setpoint.options["tuning"]  # type: ignore[no-any-return]
    return np.full(count, GAIN), np.full(count, INTEGRAL_TIME)


class Tuning(cosim.Parameters):
    gain: PerMember = parameter(
        f"{GAIN} / K", "1/delta_degC", "Share of max_power per kelvin of error.", gt=0
    )
    integral_time: PerMember = parameter(
        f"{INTEGRAL_TIME:g}h", "h", "Integral time of the PI controller.", gt=0
    )


class Rule(cosim.Controller):
    """A PI thermostat, which acts every five minutes."""

    class Parameters(Tuning):
        setpoint: Schedule | None = parameter(
            None, "degC", "Default: 1 K above the minimum, or mid-band if lower."
        )

    relative_price = True

    def setup(self) -> None:
        house, p = self.device.parameters, self.parameters
        self.band = Band(
            p.setpoint or house.min_temperature, p.setpoint or house.max_temperature, self.clock
        )
        self.options = {"tuning": (p.gain, p.integral_time)}

    def act(self, index: int, device: DeviceView) -> Setpoint:
        low, high = self.band.at(index)
        return Setpoint(np.minimum(low + 1, (low + high) / 2), "temperature", options=self.options)


class External(cosim.External):
    """Another component or a series drives the `setpoint` input."""

    class Parameters(Tuning):
        signal: Literal["modulation", "power", "temperature"] = Field(
            "modulation", description="What it sets."
        )

    def act(self, index: int, device: DeviceView) -> Setpoint:
        p = self.parameters
        return Setpoint(
            device["setpoint"], p.signal, firm=True, options={"tuning": (p.gain, p.integral_time)}
        )


class Planning(cosim.Empc.Parameters):
    margin: float = parameter(
        "0.2 K", "delta_degC", "Distance that the plan keeps from the comfort limits.", ge=0
    )
