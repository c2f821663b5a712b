"""A building in EnergyPlus."""

from cosim_models.outside.energyplus.device import EnergyPlus

__all__ = ["EnergyPlus"]
