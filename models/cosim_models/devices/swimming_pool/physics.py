"""A pool's water, and the heat exchanger that delays its heat. Units: kW, kWh, hours and degC."""

from typing import Any

import numpy as np

from cosim import PerMember
from cosim.control import LossyStore

WATER = 1.161
"""kWh for each m^3 and kelvin."""


def water_store(p: Any, occupied: PerMember, outdoor: PerMember, hours: float) -> LossyStore:
    """Return the water over a step, with guests there for the share `occupied` of it."""
    conductance = p.heat_loss + occupied * p.occupied_loss
    return LossyStore.thermal(WATER * p.volume, conductance, outdoor, hours, exact=False)


def held_back(
    p: Any, heat: PerMember, in_exchanger: PerMember, hours: PerMember | float
) -> PerMember:
    """Return how much more heat the exchanger holds after `hours` of this heating."""
    when_settled = heat * p.heating_lag
    return np.asarray((when_settled - in_exchanger) * (1 - np.exp(-hours / p.heating_lag)))
