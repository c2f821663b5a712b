"""cosim: discrete-time co-simulation of demand-side energy flexibility.

The names in `__all__`, here and in the method packages, are the public API. They are imported on
first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim import caches

if TYPE_CHECKING:
    from cosim.clock import Clock
    from cosim.comparing import ComparedRuns, compare
    from cosim.component.band import Band
    from cosim.component.base import Component, Inputs, Setting
    from cosim.component.controller import Controller, DeviceView
    from cosim.component.controllers import Empc, External
    from cosim.component.device import Device
    from cosim.component.parameters import InputFile, Parameters, PerMember, parameter
    from cosim.component.ports import Balance, Flow, Forecast, Input, Ports, Price, State
    from cosim.component.schedule import Schedule
    from cosim.control import PlanningModel, Setpoint
    from cosim.discovery.editor_schema import schema
    from cosim.discovery.listing import catalogue, new
    from cosim.discovery.reference import describe
    from cosim.downloads import download
    from cosim.errors import InputError, InputWarning, RunError
    from cosim.evaluating import evaluate
    from cosim.fitting.from_file import FittedFile, fit
    from cosim.order_file import ClearedFile, clear
    from cosim.results.export import export
    from cosim.results.reader import Results, load
    from cosim.runs import report, run
    from cosim.scenario.loading import check
    from cosim.scenario.model import Scenario
    from cosim.series.plant_table import read_plants
    from cosim.series.source import read
    from cosim.studies.reproduction import reproduce
    from cosim.studies.study import Study
    from cosim.sweeps.running import sweep
    from cosim.sweeps.table import load_sweep

caches.find_numba_a_cache()

_HOMES = {
    "cosim.clock": ("Clock",),
    "cosim.comparing": ("ComparedRuns", "compare"),
    "cosim.component.band": ("Band",),
    "cosim.component.base": ("Component", "Inputs", "Setting"),
    "cosim.component.controller": ("Controller", "DeviceView"),
    "cosim.component.controllers": ("Empc", "External"),
    "cosim.component.device": ("Device",),
    "cosim.component.parameters": ("InputFile", "Parameters", "PerMember", "parameter"),
    "cosim.component.ports": ("Balance", "Flow", "Forecast", "Input", "Ports", "Price", "State"),
    "cosim.component.schedule": ("Schedule",),
    "cosim.control": ("PlanningModel", "Setpoint"),
    "cosim.discovery.listing": ("catalogue", "new"),
    "cosim.discovery.reference": ("describe",),
    "cosim.discovery.editor_schema": ("schema",),
    "cosim.downloads": ("download",),
    "cosim.errors": ("InputError", "InputWarning", "RunError"),
    "cosim.evaluating": ("evaluate",),
    "cosim.fitting.from_file": ("FittedFile", "fit"),
    "cosim.order_file": ("ClearedFile", "clear"),
    "cosim.results.export": ("export",),
    "cosim.results.reader": ("Results", "load"),
    "cosim.runs": ("report", "run"),
    "cosim.scenario.loading": ("check",),
    "cosim.scenario.model": ("Scenario",),
    "cosim.series.plant_table": ("read_plants",),
    "cosim.series.source": ("read",),
    "cosim.studies.reproduction": ("reproduce",),
    "cosim.studies.study": ("Study",),
    "cosim.sweeps.running": ("sweep",),
    "cosim.sweeps.table": ("load_sweep",),
}

__all__ = [
    "Balance",
    "Band",
    "ClearedFile",
    "Clock",
    "ComparedRuns",
    "Component",
    "Controller",
    "Device",
    "DeviceView",
    "Empc",
    "External",
    "FittedFile",
    "Flow",
    "Forecast",
    "Input",
    "InputError",
    "InputFile",
    "InputWarning",
    "Inputs",
    "Parameters",
    "PerMember",
    "PlanningModel",
    "Ports",
    "Price",
    "Results",
    "RunError",
    "Scenario",
    "Schedule",
    "Setpoint",
    "Setting",
    "State",
    "Study",
    "catalogue",
    "check",
    "clear",
    "compare",
    "describe",
    "evaluate",
    "download",
    "export",
    "fit",
    "load",
    "load_sweep",
    "new",
    "parameter",
    "read",
    "read_plants",
    "report",
    "reproduce",
    "run",
    "schema",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("flexcosim")
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'cosim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
