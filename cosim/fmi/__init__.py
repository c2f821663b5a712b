"""Functional Mock-up Units, on FMPy: reading, stepping, and building one from Python."""

from cosim.fmi.archive import MAX_BYTES
from cosim.fmi.fleet import Fleet
from cosim.fmi.instance import Fmu
from cosim.fmi.linking import find_libraries
from cosim.fmi.model import Model, read_model
from cosim.fmi.python_fmus import build, shipped_sources
from cosim.fmi.stand_in import add_stand_in
from cosim.fmi.variables import Variable

__all__ = [
    "MAX_BYTES",
    "Fleet",
    "Fmu",
    "Model",
    "Variable",
    "add_stand_in",
    "build",
    "find_libraries",
    "read_model",
    "shipped_sources",
]
