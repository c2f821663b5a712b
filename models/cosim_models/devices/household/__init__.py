"""A household with PV, a battery and a heat pump."""

from cosim_models.devices.household.device import Household

__all__ = ["Household"]
