"""Photovoltaic panels on a tilted plane."""

from typing import Any

import numpy as np

import cosim
from cosim import Flow, Forecast, Input, Inputs, PerMember, parameter
from cosim_models.shared.sun import Planes, Sun

_HEATING = 1000 / (25 + 6.84)
"""The K that a panel is above the air for each kW/m^2: Faiman's (2008) model at 1 m/s of wind."""


class Pv(cosim.Component):
    """Photovoltaic panels with an inverter, by the model of PVWatts (Dobos 2014).

    The output is peak_power * irradiance on the panels * (1 + temperature_coefficient * (their
    temperature - 25 degC)) * (1 - losses), and at most `inverter_power`. It announces its forecast,
    which follows that of its inputs. List it among a site's `devices`. It needs the extra `solar`.
    """

    class Parameters(cosim.Parameters):
        latitude: float = parameter(..., "1", "Degrees north.", ge=-90, le=90)
        longitude: float = parameter(..., "1", "Degrees east.", ge=-180, le=180)
        peak_power: PerMember = parameter("6 kW", "kW", "Output at 1 kW/m^2 and 25 degC.", ge=0)
        tilt: PerMember = parameter(35, "1", "Degrees from the horizontal.", ge=0, le=90)
        azimuth: PerMember = parameter(
            180, "1", "Degrees clockwise from north: 180 faces south.", ge=0, le=360
        )
        albedo: PerMember = parameter(
            0.2, "1", "The share of sunshine that the ground reflects.", ge=0, le=1
        )
        temperature_coefficient: PerMember = parameter(
            -0.004, "1", "Relative change of the output for each K.", ge=-0.02, le=0
        )
        losses: PerMember = parameter(
            0.14, "1", "Of dirt, reflection, wiring and inverter together.", ge=0, lt=1
        )
        inverter_power: PerMember | None = parameter(
            None, "kW", "The most that it delivers. Default: no limit.", ge=0
        )
        horizon: float = parameter(
            "36h", "h", "How far ahead it announces. Later, the last day repeats.", gt=0, le=744
        )

    parameters: Parameters
    inputs = {
        "irradiance": Input("kW/m^2", "Global horizontal irradiance.", forecast=True),
        "outdoor_temperature": Input("degC", "Outdoor air.", default=15, forecast=True),
    }
    outputs = {
        "generation": Flow("kW", "What the panels can deliver, before any curtailment."),
        "power": Flow("kW", "The same as power from the grid, and so negative."),
    }

    def setup(self) -> None:
        p = self.parameters
        self.sun = Sun(p.latitude, p.longitude, self.clock)
        self.planes = Planes(p.tilt, p.azimuth, p.albedo)
        self.stages = self.clock.steps_in(p.horizon)
        self.weather = np.zeros((0, 2))
        self.ahead = np.zeros((0, self.count))

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        horizontal = inputs.forecast("irradiance", self.stages)
        air = inputs.forecast("outdoor_temperature", self.stages)
        known = self._unchanged(np.hstack([horizontal, air]))
        new = self._output(index + known, horizontal[known:], air[known:])
        self.ahead = np.concatenate([self.ahead[1 : known + 1], new])
        return {"generation": Forecast(self.ahead), "power": 0.0 - self.ahead[0]}

    def _unchanged(self, weather: PerMember) -> int:
        """Return for how many stages the last step's result still holds, and keep this weather."""
        is_same = np.array_equal(self.weather[1:], weather[:-1])
        self.weather = weather
        return self.stages - 1 if is_same else 0

    def _output(self, first_step: int, horizontal: PerMember, air: PerMember) -> PerMember:
        p = self.parameters
        sunshine = self.sun.on(self.planes, first_step, horizontal).total
        panel_temperature = air + _HEATING * sunshine
        derating = 1 + p.temperature_coefficient * (panel_temperature - 25)
        output = p.peak_power * (1 - p.losses) * sunshine * derating
        return np.asarray(np.clip(output, 0, p.inverter_power))
