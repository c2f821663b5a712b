"""A battery with conversion and standing losses."""

from cosim_models.devices.battery.device import Battery

__all__ = ["Battery"]
