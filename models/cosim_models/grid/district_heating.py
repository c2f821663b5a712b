"""A district-heating grid that stores heat in the water of its pipes."""

import numpy as np

import cosim
from cosim import (
    Balance,
    Flow,
    Forecast,
    Input,
    Inputs,
    PerMember,
    Ports,
    Price,
    Schedule,
    State,
    parameter,
)
from cosim.planning.link import FAR_HOURS, GAIN, signal_from
from cosim.planning.pipes import advance_fleet
from cosim.units import DIFFERENCE

_WATER = 1.163
"""kWh per cubic metre and kelvin."""


class DistrictHeating(cosim.Component):
    """A district-heating grid that stores heat in the water of its pipes.

    It draws more heat than its consumers take when heat is cheaper than in the coming hours, and
    less when it is dearer, by the flexibility function of Dominković et al. (2020); see
    `cosim.planning.Pipes`. The consumers take `demand` plus `base_load` plus `heat_loss` times the
    degrees below `heating_limit`. For a closed loop, feed `heat` to a `heat_plants`, and take its
    `next_heat_price` as the price with `delay: 1`.
    """

    class Parameters(cosim.Parameters):
        water_volume: PerMember = parameter(
            "46 m^3", "m^3", "Water in the pipes; Zagreb has 46 per MW.", gt=0
        )
        max_heat: PerMember = parameter(
            "1 MW", "kW", "The price never raises the heat above this.", gt=0
        )
        max_deviation: PerMember = parameter(
            "3.5 K", DIFFERENCE, "Half the range of the temperature.", gt=0
        )
        flexible_share: PerMember = parameter(
            1, "1", "Δ: the share of heat, or spare heat, that moves.", ge=0, le=1
        )
        restoring: PerMember = parameter(4, "1", "Φ: the pull back to the usual temperature.", gt=0)
        price_response: PerMember = parameter(5, "1", "k: the weight of the price.", ge=0)
        saturation: PerMember = parameter(
            50, "1", "λ: how close to its limits the water follows the price.", gt=0
        )
        gain: PerMember = parameter(
            GAIN, "1", "Scales the price to the signal; see `price_signal`.", ge=0
        )
        base_load: Schedule = parameter(
            "0 kW", "kW", "Demand that does not depend on the weather.", ge=0
        )
        heat_loss: PerMember | None = parameter(
            None, "kW/K", "Demand per degree below `heating_limit`.", ge=0
        )
        heating_limit: PerMember = parameter(
            "16 degC", "degC", "The outdoor temperature at which heating starts."
        )
        horizon: float = parameter(
            "48h", "h", "How far ahead it announces its consumers' demand.", gt=0, le=744
        )

    parameters: Parameters
    outputs = {
        "heat": Flow(
            "kW", "Heat drawn from the plants (Y). It announces `demand` for the steps to come."
        ),
        "demand": Flow("kW", "Heat that the consumers take (B), announced over the horizon."),
        "signal": Flow("1", "The price scaled to [-1, 1] (u)."),
        "temperature_deviation": State(DIFFERENCE, "The water's temperature less the usual one."),
        "soc": State("1", "The water's temperature within its range (X).", limits=(0, 1)),
        "stored_heat": State("kWh", "Heat in the water above its lowest temperature."),
    }
    balance = Balance("stored_heat", inflows=("heat",), outflows=("demand",))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        own_demand = parameters.heat_loss is not None or parameters.base_load.values.any()
        inputs = {
            "price": Price("MWh", "The price of heat. Only its shape matters.", relative=True),
            "demand": Input(
                "kW", "Heat that consumers take.", default=0 if own_demand else None, forecast=True
            ),
        }
        if parameters.heat_loss is not None:
            inputs["outdoor_temperature"] = Input("degC", "Outdoor temperature.", forecast=True)
        return Ports(inputs, cls.outputs)

    def setup(self) -> None:
        p = self.parameters
        self.storage = 2 * p.max_deviation * _WATER * p.water_volume
        self.neutral = np.full(self.count, 0.5)
        self.soc = self.neutral
        self.announced = self.clock.steps_in(p.horizon)
        self.base_loads, self.base_rows = p.base_load.means(self.clock, self.announced)

    @property
    def stored_heat(self) -> PerMember:
        return self.soc * self.storage

    @property
    def temperature_deviation(self) -> PerMember:
        return 2 * self.parameters.max_deviation * (self.soc - self.neutral)

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember | Forecast]:
        p, hours, before = self.parameters, self.clock.hours, self.soc
        ahead = self._demand(index, inputs)
        demand, heat = ahead[0], ahead.copy()
        prices = inputs.forecast("price", max(1, round(FAR_HOURS / self.clock.hours)) + 1)
        signal = signal_from(prices.T, hours, p.gain)
        pace = p.flexible_share * hours / self.storage
        down, up = pace * demand, pace * np.maximum(p.max_heat - demand, 0)
        self.soc = advance_fleet(
            before, down, up, signal, p.restoring, p.price_response, p.saturation, self.neutral
        )
        heat[0] = np.maximum(demand + (self.soc - before) * self.storage / hours, 0)
        return {"heat": Forecast(heat), "demand": Forecast(ahead), "signal": signal}

    def _demand(self, index: int, inputs: Inputs) -> PerMember:
        p, steps = self.parameters, self.announced
        demand = (
            inputs.forecast("demand", steps)
            + self.base_loads[self.base_rows[index : index + steps]]
        )
        if p.heat_loss is not None:
            demand += p.heat_loss * np.maximum(
                p.heating_limit - inputs.forecast("outdoor_temperature", steps), 0
            )
        if demand[0].min() < 0:
            raise cosim.InputError(
                f"the demand is {demand[0].min():g} kW. Consumers cannot feed heat in."
            )
        return np.maximum(demand, 0)
