"""The ports through which an appliance answers a request.

The control always acts on an undisturbed twin of the appliance, whose power is the baseline. During
a request the appliance draws the baseline plus the request. Afterwards it rejoins the twin as fast
as it can: the rebound.
"""

import numpy as np
from numpy.typing import NDArray

from cosim import Flow, Input, Inputs

FLOWS = {
    "power": Flow("kW", "Electric power."),
    "baseline_power": Flow("kW", "The power had there never been a request."),
    "rejected_power": Flow(
        "kW", "How far the power was from a set-point or a request.", violation=True
    ),
}


INPUTS = {
    "request": Input(
        "kW", "Power for each member to add to its baseline; negative to shed.", default=0
    ),
    "hold": Input(
        "1", "Above zero, a member whose request is zero puts off its rebound.", default=0
    ),
}


def under_request(inputs: Inputs) -> NDArray[np.bool_]:
    return (inputs["request"] != 0) | (inputs["hold"] > 0)
