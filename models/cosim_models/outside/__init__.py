"""FMUs and other mosaik simulators."""
