"""A house with a heat pump and radiators."""

from cosim_models.devices.building.device import Building

__all__ = ["Building"]
