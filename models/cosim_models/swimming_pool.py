"""A heated indoor swimming pool."""

from collections.abc import Generator
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Balance, Flow, Input, Inputs, PerMember, Ports, Price, Schedule, State, parameter
from cosim.control import Armax
from cosim.control.excursions import mean_shortfall
from cosim_models import _controls
from cosim_models._controls import External
from cosim_models._store_plans import first_charges

_WATER = 1.161  # kWh/(m^3 K)
_REFERENCE = 28.0  # degC, from which stored heat and the learned model count
_SWITCHING_BAND = 0.5
_LONGEST_DELAY = 1.0  # hours of past heating that the learned model looks at


class Rule(cosim.Parameters):
    """A thermostat: on within 0.25 K of the minimum, and off 0.5 K higher."""

    type: Literal["rule"]


class Empc(_controls.Empc):
    """Economic model predictive control, on an ARMAX model that it learns by recursive least squares."""

    learning: float = parameter("2d", "h", "How long it heats at random before it starts to plan.", ge=0)
    memory: float = parameter("7d", "h", "The age at which an observation's weight has fallen to 1/e.", ge=24)
    margin: float = parameter("0.25 K", "delta_degC", "Distance that the plan keeps from the limits.", ge=0)


class SwimmingPool(cosim.Component):
    """A heated indoor pool in a summer house that is let now and then (Junker's thesis, 5.3.1).

    The heat reaches the water with a lag. Guests come at random and raise the losses. A controller sees
    only a noisy thermometer and the weather: it knows neither the guests nor the pool's size. Connect a CO2
    intensity to `price` to minimise emissions. The defaults are plausible, not measured.
    """

    class Parameters(cosim.Parameters):
        volume: PerMember = parameter("40 m^3", "m^3", "Volume of the water.", gt=0)
        heat_loss: PerMember = parameter("130 W/K", "kW/K", "Conductance to the outdoors, through the hall.", gt=0)
        occupied_loss: PerMember = parameter("50 W/K", "kW/K", "More conductance while guests are there.", ge=0)
        mean_stay: PerMember = parameter("5d", "h", "Mean length of a stay.", ge=1)
        mean_vacancy: PerMember = parameter("9d", "h", "Mean time between stays.", ge=1)
        max_power: PerMember = parameter("4 kW", "kW", "Electric power of the heating at full load.", gt=0)
        cop: PerMember = parameter(3.5, "1", "Heat over electricity: 1 for a resistance heater.", gt=0)
        heating_lag: PerMember = parameter("15min", "h", "Time constant of the heat exchanger.", gt=0)
        sensor_noise: PerMember = parameter("0.02 K", "delta_degC", "Standard deviation of the thermometer.", ge=0)
        min_temperature: Schedule = parameter("27 degC", "degC", "Lower limit of the water.", gt=0, lt=100)
        max_temperature: Schedule = parameter("30 degC", "degC", "Upper limit of the water.", gt=0, lt=100)
        initial_temperature: PerMember = parameter("27.5 degC", "degC", "The water at the start.", gt=0, lt=100)
        control: Rule | Empc | External = Field(Rule(type="rule"), discriminator="type")

        @model_validator(mode="after")
        def _band_in_order(self) -> Self:
            if self.min_temperature.exceeds(self.max_temperature):
                raise cosim.InputError("`min_temperature` is above `max_temperature`. Widen the band.")
            return self

    parameters: Parameters
    outputs = {
        "power": Flow("kW", "Electric power of the heating."),
        "heat": Flow("kW", "Heat from the heating."),
        "loss": Flow("kW", "Heat that the water loses."),
        "occupied": Flow("1", "1 while guests are there."),
        "temperature_violation": Flow("delta_degC", "Distance outside the limits.", violation=True),
        "rejected_power": Flow("kW", "How far the power was from an external set-point.", violation=True),
        "temperature": State("degC", "Temperature of the water.", limits=("min_temperature", "max_temperature")),
        "stored_heat": State("kWh", "Heat in water and heat exchanger, above 28 degC."),
        "stored_energy": State("kWh", "That heat as electricity."),
    }
    balance = Balance("stored_heat", inflows=("heat",), outflows=("loss",))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        control, outputs = parameters.control, dict(cls.outputs)
        inputs = {
            "outdoor_temperature": Input("degC", "Outdoor air.", forecast=True),
            "price": Price(default=None if isinstance(control, Empc) else 0, relative=True),
        }
        if isinstance(control, External):
            inputs["setpoint"] = Input("kW", "Electric power to draw.", limits=(0, parameters.max_power))
        if isinstance(control, Empc):
            outputs["learned_heating_rate"] = State("K/h", "Warming at full power, by the learned model.")
        return Ports(inputs, outputs)

    def setup(self) -> None:
        import simpy

        p, control, hours = self.parameters, self.parameters.control, self.clock.hours
        self.capacity = _WATER * p.volume
        self.temperature, self.in_exchanger = p.initial_temperature.copy(), np.zeros(self.count)
        self.heating, self.occupied = np.zeros(self.count), np.zeros(self.count)
        self.noise, self.excitation, *guests = self.rng.spawn(2 + self.count)  # the same guests under any control
        self.world = simpy.Environment()
        for member, rng in enumerate(guests):
            self.world.process(self._guests(member, rng))
        self.measured = self.temperature + self.noise.normal(0, p.sensor_noise)
        self.stages = self.clock.steps_in(control.horizon) if isinstance(control, Empc) else 0
        self.rows = [limit.rows(self.clock, self.stages) for limit in (p.min_temperature, p.max_temperature)]
        pieces = -(-self.clock.step // 300)
        self.limit_rows = [limit.rows_within(self.clock, pieces) for limit in (p.min_temperature, p.max_temperature)]
        if isinstance(control, Empc):
            # A guess for any pool: it warms by 0.2 K/h and loses 0.3 % of its excess in an hour, give or take as much.
            delays, leak = 1 + self.clock.steps_in(_LONGEST_DELAY), 0.003 * hours
            inputs = [[0.2 * hours / delays] * delays, [leak], [0.0]]
            spread = np.array([leak, *[0.3 * hours] * delays, leak, 0.1 * hours, 0.5]) / 0.02
            forgetting = np.exp(-hours / control.memory)
            self.model = Armax(
                self.measured - _REFERENCE, [1 - leak], inputs, [-0.5], spread=spread, forgetting=forgetting
            )

    def _guests(self, member: int, rng: np.random.Generator) -> Generator[Any, Any, None]:
        means = (self.parameters.mean_vacancy[member], self.parameters.mean_stay[member])
        present = int(rng.random() < means[1] / sum(means))
        while True:
            self.occupied[member] = present
            yield self.world.timeout(rng.exponential(means[present]))
            present = 1 - present

    @property
    def stored_heat(self) -> PerMember:
        return self.capacity * (self.temperature - _REFERENCE) + self.in_exchanger

    @property
    def stored_energy(self) -> PerMember:
        return self.stored_heat / self.parameters.cop

    @property
    def learned_heating_rate(self) -> PerMember:
        return self.model.coefficients[1][0].sum(axis=1) / self.clock.hours

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        p, hours, outdoor = self.parameters, self.clock.hours, inputs["outdoor_temperature"]
        ahead = slice(index, index + self.stages + 1)
        low, high = p.min_temperature.values[self.rows[0][ahead]], p.max_temperature.values[self.rows[1][ahead]]
        wanted = self._modulation(index, inputs, low, high)
        self.heating = np.minimum(np.maximum(wanted, 0), 1)
        self.world.run(until=(index + 0.5) * hours)

        heat = self.heating * p.max_power * p.cop
        held_back = (heat * p.heating_lag - self.in_exchanger) * (1 - np.exp(-hours / p.heating_lag))
        conductance, inertia = p.heat_loss + self.occupied * p.occupied_loss, 2 * self.capacity / hours
        mean = (inertia * self.temperature + heat - held_back / hours + conductance * outdoor) / (inertia + conductance)
        outside = self._outside(index, heat, conductance * (mean - outdoor))
        self.temperature, self.in_exchanger = 2 * mean - self.temperature, self.in_exchanger + held_back
        self.measured = self.temperature + self.noise.normal(0, p.sensor_noise)
        if isinstance(p.control, Empc):
            self.model.update((self.heating, outdoor - _REFERENCE, 1.0), self.measured - _REFERENCE)
        return {
            "power": self.heating * p.max_power,
            "heat": heat,
            "loss": conductance * (mean - outdoor),
            "occupied": self.occupied,
            "temperature_violation": outside,
            "rejected_power": abs(wanted - self.heating) * p.max_power * isinstance(p.control, External),
        }

    def _outside(self, index: int, heat: PerMember, loss: PerMember) -> PerMember:
        """Return the mean distance outside the limits over the coming step, in pieces of at most five minutes."""
        p, (low_rows, high_rows) = self.parameters, self.limit_rows
        times = np.linspace(0, self.clock.hours, low_rows.shape[1] + 1)[:, None]
        held_back = (heat * p.heating_lag - self.in_exchanger) * (1 - np.exp(-times / p.heating_lag))
        path = self.temperature + ((heat - loss) * times - held_back) / self.capacity
        below = mean_shortfall(path[:-1], path[1:], p.min_temperature.values[low_rows[index]])
        above = mean_shortfall(-path[:-1], -path[1:], -p.max_temperature.values[high_rows[index]])
        return (below + above).mean(axis=0)

    def _modulation(self, index: int, inputs: Inputs, low: PerMember, high: PerMember) -> PerMember:
        control, hours = self.parameters.control, self.clock.hours
        if isinstance(control, External):
            return inputs["setpoint"] / self.parameters.max_power
        if isinstance(control, Rule):
            off_at = np.minimum(low[0] + 1.5 * _SWITCHING_BAND, high[0])
            return self._switched(self.heating, low[0] + _SWITCHING_BAND / 2, off_at)
        if index * hours < control.learning:
            redrawn = self.excitation.random(self.count) < hours / 2
            trial = np.where(redrawn, self.excitation.random(self.count) < 0.4, self.heating)
            return self._switched(trial, low[0] + control.margin, np.minimum(low[0] + 1.5, high[0] - control.margin))
        outdoor, price = (inputs.forecast(name, self.stages) for name in ("outdoor_temperature", "price"))
        unheated = _REFERENCE + self.model.forecast((0.0, outdoor - _REFERENCE, 1.0), self.stages)
        # The store holds what the heating adds to that forecast.
        lower = np.maximum(low[:-1], low[1:]) + control.margin - unheated
        upper = np.maximum(lower, np.minimum(high[:-1], high[1:]) - control.margin - unheated)
        retention = np.clip(self.model.coefficients[0][:, 0], 0.5, 1)
        rise = np.maximum(self.learned_heating_rate, 0.01)[:, None] * hours
        charge = first_charges(np.zeros(self.count), retention, 0 * lower, lower, upper, rise, 1 / rise, price)
        return self._switched(charge / rise[:, 0], low[0], high[0])

    def _switched(self, otherwise: PerMember, on_below: PerMember, off_above: PerMember) -> PerMember:
        return np.where(self.measured > off_above, 0.0, np.where(self.measured < on_below, 1.0, otherwise))
