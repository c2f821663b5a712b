"""A price that learns from the measured demand how to make it follow a reference."""

from typing import Any, Literal

from pydantic import Field

import cosim
from cosim import Flow, Input, Inputs, PerMember, Ports, parameter
from cosim.pricing import AdaptiveLaw
from cosim_models.shared.linearised_function import Ranges

Pair = tuple[float, float]


class AdaptiveDesigner(cosim.Component):
    """A price that learns from the measured demand how to make it follow a reference (Tohidi et
    al., section V).

    The price is linear in the state of charge and the request, and projection keeps the three gains
    within their bounds. Connect the demand of the step before: `demand: {from: homes.power, delay:
    1, initial: 0 kW}`. The form `printed` is the paper's as it stands, which does not track.
    """

    class Parameters(Ranges):
        form: Literal["tracking", "printed"] = Field(
            "tracking", description="The reference model and bounds."
        )
        initial_soc: PerMember = parameter(
            0.5, "1", "The consumers' state of charge at the start.", ge=0, le=1
        )
        rates: tuple[float, float, float] | None = Field(
            None,
            description=(
                "gamma for each gain, per hour. Default: (80, 30, 1) * capacity / step^2, in hours."
            ),
        )
        decay: float | None = parameter(
            None, "1/h", "-lambda of the reference model. Default: 3 / step.", gt=0
        )
        bounds: tuple[Pair, Pair, Pair] | None = Field(
            None, description="[low, high] for alpha, beta and zeta."
        )
        initial_gains: tuple[float, float, float] | None = Field(
            None, description="alpha, beta and zeta at first."
        )

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        inputs = {
            "reference": Input("kW", "The demand to follow."),
            "baseline": Input("kW", "Demand at a constant price."),
            "demand": Input("kW", "The demand measured over the step before."),
        }
        outputs = {
            name: Flow("1", f"The gain {name} in this step.") for name in ("alpha", "beta", "zeta")
        }
        return Ports(
            inputs, {"price": Flow(parameters.price_unit, "The designed price."), **outputs}
        )

    def setup(self) -> None:
        p = self.parameters
        settings: dict[str, Any] = {
            "rates": p.rates,
            "decay": p.decay,
            "bounds": p.bounds,
            "gains": p.initial_gains,
        }
        self.law = AdaptiveLaw(
            p.capacity, self.clock.hours, form=p.form, soc=p.initial_soc, **settings
        )

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember | float]:
        p = self.parameters
        if index:
            self.law.observe(p.share(inputs["demand"]))
        baseline = p.share(inputs["baseline"])
        reference = p.share(inputs["reference"])
        price = p.price(self.law.price(baseline, reference))
        return {
            "price": price,
            **dict(zip(("alpha", "beta", "zeta"), self.law.gains.T, strict=True)),
        }
