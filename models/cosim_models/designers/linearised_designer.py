"""The price under which a linearised flexibility function follows a reference."""

from dataclasses import asdict
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import cosim
from cosim import Flow, Forecast, Input, Inputs, PerMember, Ports, parameter
from cosim.pricing import LinearisedFunction, linearised_price, plan_linearised
from cosim_models.shared.linearised_function import Linearised
from cosim_models.shared.nonlinear_function import Function


class LinearisedDesigner(cosim.Component):
    """The price under which a linearised flexibility function follows a reference (Tohidi et al.,
    section IV).

    `unbounded` meets the reference at the start of each step, `clipped` keeps that price within its
    range, and `optimal` has the least squared error over the step, or over `horizon`. Give the
    slopes and ranges, or a nonlinear `function` to take them from.
    """

    class Parameters(Linearised):
        law: Literal["unbounded", "clipped", "optimal"] = Field(
            "optimal", description="How the price is found."
        )
        horizon: float | None = parameter(
            None, "h", "How far `optimal` plans. Default: one step.", gt=0, le=744
        )
        function: Function | None = Field(
            None, description="A nonlinear function to linearise: a path, or its keys."
        )

        @model_validator(mode="after")
        def _one_source(self) -> Self:
            if self.horizon and self.law != "optimal":
                raise cosim.InputError(
                    "only the law `optimal` has a `horizon`. Remove one of the two."
                )
            if self.function and (
                both := sorted(self.model_fields_set & set(Linearised.model_fields))
            ):
                raise cosim.InputError(f"`function` sets `{both[0]}` too. Remove one of the two.")
            self.linearised()
            return self

        def linearised(self) -> Linearised:
            if self.function is None:
                return self
            source = self.function.build()
            (low, high), (cheap, dear) = (
                source.demand_range,
                (f"{end} {source.price_unit}" for end in source.price_range),
            )
            slopes = asdict(LinearisedFunction.from_nonlinear(source))
            return Linearised.model_construct(
                min_power=low, max_power=high, min_price=cheap, max_price=dear, **slopes
            )

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        plans = parameters.horizon is not None
        inputs = {
            "reference": Input("kW", "The demand to follow.", forecast=plans),
            "baseline": Input("kW", "Demand at a constant price.", forecast=plans),
            "soc": Input("1", "The consumers' state of charge."),
        }
        return Ports(
            inputs, {"price": Flow(parameters.linearised().price_unit, "The designed price.")}
        )

    def setup(self) -> None:
        self.keys = self.parameters.linearised()
        self.function = self.keys.build()

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember | float | Forecast]:
        p, keys, hours, soc = self.parameters, self.keys, self.clock.hours, inputs["soc"]
        if p.horizon is None:
            baseline, reference = keys.share(inputs["baseline"]), keys.share(inputs["reference"])
            return {
                "price": keys.price(
                    linearised_price(self.function, soc, baseline, reference, hours, p.law)
                )
            }
        steps = self.clock.steps_in(p.horizon)
        usual, wanted = (
            np.broadcast_to(keys.share(inputs.forecast(name, steps)).T, (self.count, steps))
            for name in ("baseline", "reference")
        )
        plans = [
            plan_linearised(self.function, soc[m], usual[m], wanted[m], hours)
            for m in range(self.count)
        ]
        return {"price": Forecast(keys.price(np.array(plans).T))}
