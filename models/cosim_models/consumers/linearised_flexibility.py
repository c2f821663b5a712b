"""Consumers that behave as the linearised flexibility function says."""

import cosim
from cosim import Balance, Flow, Input, Inputs, PerMember, Price, State, parameter
from cosim_models.shared.linearised_function import Linearised
from cosim_models.shared.prices import price_factor


class LinearisedFlexibility(cosim.Component):
    """Consumers that behave as the linearised flexibility function says (Tohidi et al., equations
    11 to 13).

    It is the nonlinear function with straight lines for f, g and l, so nothing saturates: a price
    outside its range can take the state of charge outside [0, 1].
    """

    class Parameters(Linearised):
        initial_soc: PerMember = parameter(0.5, "1", "State of charge at the start.", ge=0, le=1)

    parameters: Parameters
    inputs = {
        "price": Price(description="The price that the demand answers to.", forecast=False),
        "baseline": Input("kW", "Demand at a constant price."),
    }
    outputs = {
        "power": Flow("kW", "The demand D."),
        "baseline_power": Flow("kW", "The baseline B."),
        "soc": State("1", "The state of charge X.", limits=(0, 1)),
        "stored_energy": State("kWh", "The flexible energy in store."),
    }
    balance = Balance("stored_energy", inflows=("power",), outflows=("baseline_power",))

    def setup(self) -> None:
        p = self.parameters
        self.to_price = price_factor(self.input_units["price"], p.price_unit)
        self.lowest, self.highest = p.price(0.0), p.price(1.0)
        self.function, self.soc, self.width = p.build(), p.initial_soc, p.max_power - p.min_power

    @property
    def stored_energy(self) -> PerMember:
        return self.soc * self.function.capacity * self.width

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        p, baseline = self.parameters, inputs["baseline"]
        price = (inputs["price"] * self.to_price - self.lowest) / (self.highest - self.lowest)
        demand, self.soc = self.function.advance(
            self.soc, price, p.share(baseline), self.clock.hours
        )
        return {"power": p.min_power + self.width * demand, "baseline_power": baseline}
