"""A grid operator's price for each location."""

from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

import cosim
from cosim import Flow, Forecast, Input, Inputs, Ports, Price, parameter, units
from cosim.pricing.local import PROBLEMS, Pressure, combine, in_turns, priority_weights, turn_height


class GridPrice(cosim.Component):
    """Adds a grid operator's signal to a price, for each location. Each member is a location.

    The signal, from -1 to 1, is the weighted sum of five: against blackout risk, frequency
    deviation, CO2, congestion and voltage deviation (Junker's thesis, 5.7 to 5.13). The last two
    are learnt by time of day from a feeder's `loading` and `voltage`, connected with `delay: 1`,
    and are announced ahead. Locations take turns at them, and a turn's signal is `min_signal` plus
    what brings that hour's price to the mean.
    """

    class Parameters(cosim.Parameters):
        combine: Literal["add", "multiply"] = Field(
            "add", description="How the signal meets the price."
        )
        currency: str = Field(
            "EUR",
            coerce_numbers_to_str=True,
            description="The currency of the price; kg for CO2, or 1 for no unit.",
        )
        amplitude: float = parameter(
            0.03,
            "1",
            "A full signal. To add: a price, per kWh if it has no unit. To multiply: a share.",
            ge=0,
        )
        min_signal: float = parameter(
            0.1,
            "1",
            "A local signal's least size. More relieves the feeder sooner, but cycles stores.",
            ge=0,
            le=1,
        )
        precaution: float = parameter(
            0,
            "1",
            "The least share of locations that have a turn against congestion, before any is seen.",
            ge=0,
            le=1,
        )
        horizon: float = parameter(
            "24h", "h", "How far ahead the price is announced.", gt=0, le=744
        )
        max_loading: float = parameter(
            0.85, "1", "The loading from which congestion is priced.", gt=0
        )
        voltage_band: float = parameter(
            0.04, "1", "The distance from nominal from which voltage is priced.", ge=0
        )
        learning_rate: float = parameter(
            "1 / h", "1/h", "Rise of a signal per excess, as a share of its limit.", ge=0
        )
        reach: float = parameter(
            "2h", "h", "How far around its time of day an excess is priced.", gt=0
        )
        memory: float = parameter(
            "21d", "h", "Time constant with which what was learnt fades.", gt=0
        )
        nominal_frequency: float = parameter("50 Hz", "Hz", "The reference frequency.", gt=0)
        blackout_gain: float = parameter(
            "32 s/Hz", "s/Hz", "k1, on the rate of change of frequency.", ge=0
        )
        frequency_gain: float = parameter(
            "200 / Hz", "1/Hz", "k2, on the deviation of frequency.", ge=0
        )
        co2_gain: float = parameter("5 kWh/kg", "kWh/kg", "k3, on the CO2 intensity.", ge=0)
        congestion_gain: float = parameter(40, "1", "k4, on the largest congestion signal.", ge=0)
        voltage_gain: float = parameter(20, "1", "k5, on the largest voltage signal.", ge=0)

        @field_validator("amplitude", mode="before")
        @classmethod
        def _per_kwh(cls, value: Any, info: ValidationInfo) -> Any:
            if units.split(value)[1] == "1" or "currency" not in info.data:
                return value
            if info.data.get("combine") == "add":
                return units.magnitude(value, _price_unit(info.data["currency"]))
            if not units.compatible(units.split(value)[1], "1"):
                raise cosim.InputError(
                    "with `combine: multiply` it is a share of the price, such as 0.5."
                )
            return value

    parameters: Parameters
    inputs = {
        "price": Price(description="The aggregator's price, or the market's."),
        "loading": Input(
            "1", "Of the way to each location, in the step before; negative for feed-in.", default=0
        ),
        "voltage": Input("1", "At each location in the step before, per unit.", default=1),
        "frequency": Input("Hz", "The grid's frequency. Unconnected, it is nominal.", default=0),
        "rocof": Input("Hz/s", "The rate of change of frequency.", default=0),
        "co2": Input("kg/kWh", "CO2 intensity.", default=0, forecast=True),
    }

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        outputs = {
            "price": Flow(_price_unit(parameters.currency), "The combined price."),
            "signal": Flow("1", "The operator's signal."),
            "weights": Flow("1", f"The weights of {', '.join(PROBLEMS)}.", width=len(PROBLEMS)),
        }
        return Ports(cls.inputs, outputs)

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        if self.input_units["price"] != _price_unit(p.currency):
            raise cosim.InputError(
                f"the price is in {self.input_units['price']}, not {p.currency}. Set `currency`."
            )
        self.stages = clock.steps_in(p.horizon)
        self.slots = clock.wall(self.stages) % 86400 * clock.steps_per_day // 86400
        self.turns = np.arange(clock.steps + self.stages) // clock.steps_in(1)
        shape = (
            clock.steps_per_day,
            self.count,
            p.reach / clock.hours,
            np.exp(-clock.hours / p.memory),
        )
        self.congestion, self.voltage = Pressure(*shape), Pressure(*shape)

    def step(self, index: int, inputs: Inputs) -> dict[str, Any]:
        p, ahead = self.parameters, slice(index, index + self.stages)
        if index:
            rate, slot = p.learning_rate * self.clock.hours, self.slots[index - 1]
            self.congestion.learn(slot, rate * _excess(inputs["loading"], p.max_loading))
            self.voltage.learn(slot, rate * _excess(1 - inputs["voltage"], p.voltage_band))
        congestion, voltage = (
            self.congestion.level[self.slots[ahead]],
            self.voltage.level[self.slots[ahead]],
        )
        congestion = np.where(congestion < 0, congestion, np.maximum(congestion, p.precaution))

        now = np.arange(self.stages) == 0  # frequency cannot be foreseen
        fall = now * -inputs["rocof"].mean()
        sag = (
            now
            * (p.nominal_frequency - inputs["frequency"].mean())
            * ("frequency" in self.input_units)
        )
        co2 = inputs.forecast("co2", self.stages).mean(axis=1)
        weights = priority_weights(
            p.blackout_gain * abs(fall),
            p.frequency_gain * abs(sag),
            p.co2_gain * co2,
            p.congestion_gain * abs(congestion).max(axis=1),
            p.voltage_gain * abs(voltage).max(axis=1),
        )
        dirtier = co2 / co2.mean() - 1 if co2.mean() > 0 else 0 * co2
        grid_wide = np.clip([np.sign(fall), sag / 0.2, dirtier], -1, 1)  # blackout, frequency, CO2
        shared = (weights[:3] * grid_wide).sum(axis=0)
        base = inputs.forecast("price", self.stages)
        full = combine(base, p.amplitude, p.combine) - base
        cheapness = (base.mean(axis=0) - base) / np.maximum(full, 1e-12)
        local = (
            weight[:, None]
            * in_turns(level, self.turns[ahead])
            * turn_height(level, cheapness, p.min_signal)
            for weight, level in zip(weights[3:], (congestion, voltage), strict=True)
        )
        signal = sum(local, shared[:, None])
        price = combine(base, p.amplitude * signal, p.combine)
        return {"price": Forecast(price), "signal": signal[0], "weights": weights[:, 0]}


def _price_unit(currency: str) -> str:
    return "1" if currency == "1" else f"{currency}/kWh"


def _excess(value: cosim.PerMember, limit: float) -> cosim.PerMember:
    """Return by what share of `limit` a signed value is beyond it."""
    return (value - np.clip(value, -limit, limit)) / max(limit, 1e-3)
