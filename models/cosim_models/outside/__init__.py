"""FMUs, EnergyPlus and other mosaik simulators."""
