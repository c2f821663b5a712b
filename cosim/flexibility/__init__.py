"""Measures of flexibility as functions of arrays, for simulated and measured data alike."""

from cosim.flexibility.baseline import BaselineModel, FittedBaseline
from cosim.flexibility.events import EventResponse, event_response
from cosim.flexibility.kpis import (
    flexibility_factor,
    flexibility_index,
    load_factor,
    ramping,
    self_consumption,
    self_sufficiency,
    shifted_energy,
)

__all__ = [
    "BaselineModel",
    "EventResponse",
    "FittedBaseline",
    "event_response",
    "flexibility_factor",
    "flexibility_index",
    "load_factor",
    "ramping",
    "self_consumption",
    "self_sufficiency",
    "shifted_energy",
]
