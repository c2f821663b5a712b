"""A hot-water tank with standing losses, an electric heater and random draws."""

from cosim_models.devices.hot_water_tank.device import HotWaterTank

__all__ = ["HotWaterTank"]
