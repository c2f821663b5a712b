"""A penalty for each consumer, tailored to the frequencies that it can answer."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

import cosim
from cosim import Flow, Forecast, Input, Inputs, PerMember, Ports, parameter, units
from cosim.pricing.tailoring import WINDOW, reshape, scaling, window_lengths
from cosim_models.shared.linear_function import Linear

_ANNOUNCED_HOURS = 72


class TailoringDesigner(cosim.Component):
    """A penalty for each consumer, tailored to the frequencies that it can answer (Junker, Relan
    and Madsen).

    The penalty has the mean and variance of the grid's cost, with its spectrum weighted by the gain
    of the consumer's linear flexibility function. `causal` uses the past alone. `offline` uses the
    whole run, so the cost needs a perfect forecast, and it announces the next three days.
    """

    class Parameters(cosim.Parameters):
        function: Linear = Field(
            {}, description="The path of a saved function, or its six characteristics."
        )  # type: ignore[assignment]
        mode: Literal["causal", "offline"] = Field(
            "causal", description="Whether the future is used."
        )
        window: float = parameter(
            f"{WINDOW:g}h", "h", "The past that `causal` uses (R); best whole weeks.", gt=0
        )
        phase_offset: float | None = parameter(
            None, "1", "The paper's c. By default the phase is ignored."
        )
        unit: str = Field(
            "EUR/MWh", coerce_numbers_to_str=True, description="Of cost and price; 1 for none."
        )

        @field_validator("unit")
        @classmethod
        def _is_a_penalty(cls, unit: str) -> str:
            units.penalty_numerator(unit)
            return unit

    parameters: Parameters

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        cost = Input(
            parameters.unit,
            "What consumption costs the grid.",
            forecast=parameters.mode == "offline",
        )
        return Ports({"cost": cost}, {"price": Flow(parameters.unit, "The tailored penalty.")})

    def setup(self) -> None:
        p, clock = self.parameters, self.clock
        self.functions = p.function.build(clock.hours)
        self.lengths = window_lengths(np.arange(1, clock.steps + 1), p.window, clock.hours)
        self.costs = np.empty((self.count, 0))
        self._weigh(clock.steps if p.mode == "offline" else int(self.lengths[-1]))

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember | Forecast]:
        if self.parameters.mode == "offline":
            return {"price": self._offline(index, inputs)}
        if (length := int(self.lengths[index])) != self.length:
            self._weigh(length)
        kept = self.costs[:, -int(self.lengths[-1]) :]
        self.costs = np.column_stack([kept, inputs["cost"]])
        return {"price": reshape(self.costs[:, -length:], self.weights)[:, -1]}

    def _weigh(self, length: int) -> None:
        self.length = length
        self.weights = np.array(
            [scaling(f, length, self.parameters.phase_offset) for f in self.functions]
        )

    def _offline(self, index: int, inputs: Inputs) -> Forecast:
        if index == 0:
            self.costs = inputs.forecast("cost", self.clock.steps).T
            self.prices = reshape(self.costs, self.weights).T
        if not np.allclose(self.costs[:, index], inputs["cost"], rtol=1e-9, atol=0):
            raise cosim.InputError(
                "`offline` needs the cost of the whole run at its start, and this one was not"
                " foreseen. Connect a series with `forecast: perfect`, or use `mode: causal`."
            )
        return Forecast(self.prices[index : index + self.clock.steps_in(_ANNOUNCED_HOURS)])
