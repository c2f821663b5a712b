"""Measures of flexibility as functions of arrays, for simulated and measured data alike."""

from cosim.flexibility.baseline import BaselineModel, FittedBaseline
from cosim.flexibility.kpis import (
    flexibility_factor,
    flexibility_index,
    load_factor,
    shifted_energy,
)

__all__ = [
    "BaselineModel",
    "FittedBaseline",
    "flexibility_factor",
    "flexibility_index",
    "load_factor",
    "shifted_energy",
]
