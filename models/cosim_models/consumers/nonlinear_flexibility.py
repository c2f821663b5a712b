"""Consumers that behave as a nonlinear flexibility function says."""

import numpy as np
from pydantic import Field

import cosim
from cosim import Balance, Flow, Input, Inputs, PerMember, Ports, Price, State, parameter
from cosim_models.shared.nonlinear_function import Function, Simulation
from cosim_models.shared.prices import price_factor


class NonlinearFlexibility(cosim.Component):
    """Consumers that behave as a nonlinear flexibility function says (Junker et al. 2020).

    A low price raises the demand above its baseline and fills a store; a high price empties it. The
    members share the function, and each has its own baseline, charge and noise. `baseline` need not
    be connected if the function's file holds one.
    """

    class Parameters(cosim.Parameters):
        function: Function = Field(description="The path of a saved function, or its parameters.")
        initial_soc: PerMember | None = parameter(
            None, "1", "By default, at rest at a middling price.", ge=0, le=1
        )

    parameters: Parameters
    outputs = {
        "power": Flow("kW", "The demand D."),
        "measured_power": Flow("kW", "The demand with measurement noise, Y."),
        "baseline_power": Flow("kW", "The baseline B."),
        "disturbance": Flow("kW", "What the process noise added to the store."),
        "soc": State("1", "The state of charge X.", limits=(0, 1)),
        "stored_energy": State("kWh", "The flexible energy in store."),
    }
    balance = Balance(
        "stored_energy", inflows=("power", "disturbance"), outflows=("baseline_power",)
    )

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        saved = parameters.function.build().baseline
        baseline = Input("kW", "Demand at a constant price.", default=0 if saved else None)
        return Ports(
            {
                "price": Price(description="The price that the demand answers to."),
                "baseline": baseline,
            },
            cls.outputs,
        )

    def setup(self) -> None:
        function = self.function = self.parameters.function.build()
        self.to_price = price_factor(self.input_units["price"], function.price_unit)
        self.width = float(np.ptp(function.demand_range))
        self.simulation = Simulation(
            function, self.clock.hours, self.parameters.initial_soc, self.count
        )
        self.saved = None
        if function.baseline and "baseline" not in self.input_units:
            self.saved = function.baseline(self.clock.local()).to_numpy()

    @property
    def soc(self) -> PerMember:
        return self.simulation.states[:, 0]

    @property
    def stored_energy(self) -> PerMember:
        return self.soc * self.function.capacity * self.width

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember]:
        function, hours, before = self.function, self.clock.hours, self.stored_energy
        baseline = (
            inputs["baseline"] if self.saved is None else np.full(self.count, self.saved[index])
        )
        prices = inputs.forecast("price", self.simulation.steps_seen) * self.to_price
        power = self.simulation.advance(prices, baseline, self.rng)
        return {
            "power": power,
            "measured_power": power
            + self.width * function.measurement_noise * self.rng.standard_normal(self.count),
            "baseline_power": baseline,
            "disturbance": (self.stored_energy - before) / hours - (power - baseline),
        }
