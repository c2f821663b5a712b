"""A combined heat and power plant that is either on or off."""

from cosim_models.devices.chp.device import Chp

__all__ = ["Chp"]
