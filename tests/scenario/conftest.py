from typing import ClassVar

import pytest

import cosim


class Load(cosim.Component):
    """Draws `size` times its input, and notes what it was told of the future."""

    class Parameters(cosim.Parameters):
        size: cosim.PerMember = cosim.parameter(1, "1", "A factor.", ge=0)
        base: cosim.PerMember = cosim.parameter("0 kW", "kW", "Drawn besides.", ge=0)
        ahead: float = cosim.parameter(1, "1", "Steps to look ahead.")

    inputs: ClassVar = {"load": cosim.Input("kW", default=0, forecast=True)}
    outputs: ClassVar = {"power": cosim.Flow("kW"), "expected": cosim.Flow("kW")}

    def step(self, index, inputs):
        future = inputs.forecast("load", int(self.parameters.ahead) + 1)
        return {"power": self.parameters.size * inputs["load"] + self.parameters.base, "expected": future[-1]}


@pytest.fixture
def load():
    return Load
