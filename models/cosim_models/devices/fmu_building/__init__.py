"""A house whose physics is an FMU."""

from cosim_models.devices.fmu_building.device import FmuBuilding

__all__ = ["FmuBuilding"]
