"""Functional Mock-up Units, on FMPy: reading their variables, stepping them, and building one from
Python.
"""

from cosim.fmi.instance import Fmu
from cosim.fmi.python_fmus import build

__all__ = ["Fmu", "build"]
