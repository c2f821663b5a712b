"""Consumers that behave as a linear flexibility function says."""

import numpy as np
from pydantic import Field

import cosim
from cosim import Flow, Input, Inputs, PerMember, Price
from cosim_models.shared.linear_function import Linear
from cosim_models.shared.prices import price_factor


class LinearFlexibility(cosim.Component):
    """Consumers that behave as a linear flexibility function says (Junker et al. 2018).

    The demand is the baseline plus the answers to all past changes in price, and to the coming ones
    if the function anticipates. The first price is taken to have held for ever. Nothing keeps the
    demand above zero: `negative_demand` reports where it is not. A fitted function may also answer
    differently to prices below its reference, grow with the baseline, and vary with the local hour.
    """

    class Parameters(cosim.Parameters):
        function: Linear = Field(
            {}, description="The path of a saved function, or its six characteristics."
        )  # type: ignore[assignment]

    parameters: Parameters
    inputs = {
        "price": Price(description="The price that the demand answers to."),
        "baseline": Input("kW", "Demand at the function's reference price."),
    }
    outputs = {
        "power": Flow("kW", "The demand."),
        "negative_demand": Flow("kW", "How far the demand is below zero.", violation=True),
    }

    def setup(self) -> None:
        functions = self.parameters.function.build(self.clock.hours)
        first = functions[0]
        remedy = (
            "If it has none, say which rise in price it answers, such as `function: {price_step: 50"
            " EUR/MWh}`."
        )
        self.to_price = price_factor(self.input_units["price"], str(first.price_unit), remedy)
        self.lead = first.lead
        self.reference = first.reference_price
        self.sides = first.sides
        self.hours = np.asarray(self.clock.local().hour)
        length = max(len(side.step_response) for f in functions for side, _, _ in f.sides)
        # For each side, a row per step of the response and a column per function.
        self.impulses = np.zeros((len(self.sides), length, len(functions)))
        for member, function in enumerate(functions):
            for i, (side, _, _) in enumerate(function.sides):
                self.impulses[i, : len(side.step_response), member] = side.impulse_response
        # The prices that act on this step, latest first.
        self.prices = np.empty((length, self.count))

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        ahead = inputs.forecast("price", self.lead + 1) * self.to_price - self.reference
        self.prices[1:] = self.prices[:-1] if index else ahead[0]
        self.prices[: self.lead + 1] = ahead[::-1]
        power = baseline = inputs["baseline"]
        for (side, least, most), impulses in zip(self.sides, self.impulses, strict=True):
            prices = self.prices.clip(least, most) if len(self.sides) > 1 else self.prices
            response = (impulses * prices).sum(axis=0)
            power = power + side.gain(baseline, self.hours[index]) * response
        return {"power": power, "negative_demand": np.maximum(-power, 0)}
