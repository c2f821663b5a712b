"""An elevated reservoir and the pump that fills it."""

from cosim_models.devices.water_tower.device import WaterTower

__all__ = ["WaterTower"]
