"""The pool's parameters, ports and guests."""

import math
from collections.abc import Generator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import model_validator

import cosim
from cosim import (
    Balance,
    Band,
    Clock,
    Flow,
    Input,
    Inputs,
    PerMember,
    PlanningModel,
    Schedule,
    Setpoint,
    State,
    parameter,
)
from cosim_models.devices.swimming_pool.controls import REFERENCE, Empc, Rule
from cosim_models.devices.swimming_pool.physics import WATER, held_back, water_store
from cosim_models.shared.checks import BAND_OUT_OF_ORDER


class SwimmingPool(cosim.Device):
    """A heated indoor pool in a summer house that is let now and then (Junker's thesis, 5.3.1).

    The heat reaches the water with a lag. Guests come at random and raise the losses. A controller
    sees only a noisy thermometer and the weather: it knows neither the guests nor the pool's size.
    Connect a CO2 intensity to `price` to minimise emissions. The defaults are plausible, not
    measured.
    """

    class Parameters(cosim.Parameters):
        volume: PerMember = parameter("40 m^3", "m^3", "Volume of the water.", gt=0)
        heat_loss: PerMember = parameter(
            "130 W/K", "kW/K", "Conductance to the outdoors, through the hall.", gt=0
        )
        occupied_loss: PerMember = parameter(
            "50 W/K", "kW/K", "More conductance while guests are there.", ge=0
        )
        mean_stay: PerMember = parameter("5d", "h", "Mean length of a stay.", ge=1)
        mean_vacancy: PerMember = parameter("9d", "h", "Mean time between stays.", ge=1)
        max_power: PerMember = parameter(
            "4 kW", "kW", "Electric power of the heating at full load.", gt=0
        )
        cop: PerMember = parameter(
            3.5, "1", "Heat over electricity: 1 for a resistance heater.", gt=0
        )
        heating_lag: PerMember = parameter(
            "15min", "h", "Time constant of the heat exchanger.", gt=0
        )
        sensor_noise: PerMember = parameter(
            "0.02 K", "delta_degC", "Standard deviation of the thermometer.", ge=0
        )
        min_temperature: Schedule = parameter(
            "27 degC", "degC", "Lower limit of the water.", gt=0, lt=100
        )
        max_temperature: Schedule = parameter(
            "30 degC", "degC", "Upper limit of the water.", gt=0, lt=100
        )
        initial_temperature: PerMember = parameter(
            "27.5 degC", "degC", "The water at the start.", gt=0, lt=100
        )

        @model_validator(mode="after")
        def _band_in_order(self) -> Self:
            Band.require_order(self.min_temperature, self.max_temperature, BAND_OUT_OF_ORDER)
            return self

    parameters: Parameters
    controllers = {"rule": Rule, "empc": Empc}
    inputs = {"outdoor_temperature": Input("degC", "Outdoor air.")}
    outputs = {
        "power": Flow("kW", "Electric power of the heating."),
        "heat": Flow("kW", "Heat from the heating."),
        "loss": Flow("kW", "Heat that the water loses."),
        "occupied": Flow("1", "1 while guests are there."),
        "temperature_violation": Flow("delta_degC", "Distance outside the limits.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from a set-point.", violation=True),
        "temperature": State(
            "degC", "Temperature of the water.", limits=("min_temperature", "max_temperature")
        ),
        "stored_heat": State("kWh", "Heat in water and heat exchanger, above 28 degC."),
        "stored_energy": State("kWh", "That heat as electricity."),
    }
    balance = Balance("stored_heat", inflows=("heat",), outflows=("loss",))

    @classmethod
    def setpoints(cls, parameters: Parameters) -> Mapping[str, Input]:
        return {
            "power": Input("kW", "Electric power to draw.", limits=(0, parameters.max_power)),
            "modulation": Input("1", "Share of max_power to draw.", limits=(0, 1)),
        }

    def setup(self) -> None:
        import simpy

        p = self.parameters
        self.capacity = WATER * p.volume
        self.band = self.prepared(_band, p)
        self.temperature = p.initial_temperature.copy()
        self.in_exchanger = np.zeros(self.count)
        self.occupied = np.zeros(self.count)
        # Each has a stream of its own, so the guests are the same under any control.
        self.noise, self.controller_rng, *guests = self.rng.spawn(2 + self.count)
        self.world = simpy.Environment()
        for member, rng in enumerate(guests):
            self.world.process(self._guests(member, rng))
        self.measured = self.temperature + self.noise.normal(0, p.sensor_noise)

    def _guests(self, member: int, rng: np.random.Generator) -> Generator[Any, Any, None]:
        vacancy = self.parameters.mean_vacancy[member]
        stay = self.parameters.mean_stay[member]
        present = bool(rng.random() < stay / (vacancy + stay))
        while True:
            self.occupied[member] = present
            yield self.world.timeout(rng.exponential(stay if present else vacancy))
            present = not present

    @property
    def stored_heat(self) -> PerMember:
        return self.capacity * (self.temperature - REFERENCE) + self.in_exchanger

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat / self.parameters.cop

    def measure(self, name: str) -> Any:
        return self.measured if name == "temperature" else self.state(name)

    def advance(self, index: int, inputs: Inputs, setpoint: Setpoint) -> dict[str, Any]:
        p, hours = self.parameters, self.clock.hours
        wanted = setpoint.values / p.max_power if setpoint.signal == "power" else setpoint.values
        modulation = np.minimum(np.maximum(wanted, 0), 1)
        heat = modulation * p.max_power * p.cop
        self.world.run(until=(index + 0.5) * hours)

        # The exchanger at the start, and after each five minutes or less.
        times = np.linspace(0, hours, math.ceil(self.clock.step / 300) + 1)[:, None]
        delayed = held_back(p, heat, self.in_exchanger, times)
        arrived = heat * hours - delayed[-1]
        water = water_store(p, self.occupied, inputs["outdoor_temperature"], hours)
        after = water.after(self.temperature, arrived / self.capacity)
        loss = (arrived - self.capacity * (after - self.temperature)) / hours
        path = self.temperature + ((heat - loss) * times - delayed) / self.capacity

        self.temperature = after
        self.in_exchanger = self.in_exchanger + delayed[-1]
        self.measured = after + self.noise.normal(0, p.sensor_noise)
        return {
            "power": modulation * p.max_power,
            "heat": heat,
            "loss": loss,
            "occupied": self.occupied,
            "temperature_violation": self.band.mean_outside(index, path),
            "rejected_power": abs(wanted - modulation) * p.max_power if setpoint.firm else 0.0,
        }

    def planning_model(
        self, parameters: Parameters, index: int, inputs: Inputs, stages: int
    ) -> PlanningModel:
        """Return the water as a store of degC, from the thermometer, with guests as on average."""
        p, hours = parameters, self.clock.hours
        usually_occupied = p.mean_stay / (p.mean_stay + p.mean_vacancy)
        water = water_store(
            p, usually_occupied, inputs.forecast("outdoor_temperature", stages), hours
        )
        kelvin_per_kwh = water.gain * p.cop / (WATER * p.volume)
        low, high = self.prepared(_band, p).between(index, stages)
        return PlanningModel(
            stages=stages,
            hours=hours,
            level=self.measured,
            retention=water.retention,
            drain=water.gain * water.base_loss,
            lower=low,
            upper=high,
            widths=[p.max_power * hours * kelvin_per_kwh],
            energies=[1 / kelvin_per_kwh],
        )


def _band(p: SwimmingPool.Parameters, clock: Clock) -> Band:
    return Band(p.min_temperature, p.max_temperature, clock)
