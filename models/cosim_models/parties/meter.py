"""A meter that bills buying and selling at different prices."""

import numpy as np
from pydantic import Field

import cosim
from cosim import Flow, Input, Inputs, PerMember, Ports, State
from cosim_models.shared.checks import Currency


class Meter(cosim.Component):
    """Bills power that is bought at one price and sold at another, netted within each step.

    The baseline run is billed at the same, real prices.
    """

    class Parameters(cosim.Parameters):
        currency: Currency = Field("EUR", description="The currency of both prices.")

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        price = f"{parameters.currency}/kWh"
        inputs = {
            "power": Input("kW", "Power from the grid; negative when selling."),
            "price": Input(price, "The price of buying.", settles=True),
            "sell_price": Input(price, "The price of selling.", settles=True),
        }
        outputs = {
            "bought": Flow("kW", "Power bought."),
            "sold": Flow("kW", "Power sold."),
            "bill": State(
                parameters.currency, "What has been paid so far, less what has been earned."
            ),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        self.bill = np.zeros(self.count)

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        bought, sold = np.maximum(inputs["power"], 0), np.maximum(-inputs["power"], 0)
        self.bill = (
            self.bill + (bought * inputs["price"] - sold * inputs["sell_price"]) * self.clock.hours
        )
        return {"bought": bought, "sold": sold}
