"""cosim: discrete-time co-simulation of demand-side energy flexibility.

The names in `__all__`, here and in the method packages, are the public API. They are imported on first
use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.commands.clearing import clear
    from cosim.commands.fitting import fit
    from cosim.component.base import Component, Inputs
    from cosim.component.parameters import InputFile, Parameters, PerMember, parameter
    from cosim.component.ports import Balance, Flow, Forecast, Input, Ports, Price, State
    from cosim.component.schedule import Schedule
    from cosim.contents import catalogue, describe, new, schema
    from cosim.errors import InputError, InputWarning, RunError
    from cosim.results.export import export
    from cosim.results.reader import Results, load
    from cosim.runs import report, run
    from cosim.scenario.loading import check
    from cosim.series.plants import read_plants
    from cosim.series.source import read
    from cosim.studies.reproduction import reproduce
    from cosim.studies.study import Study
    from cosim.sweeps.running import sweep
    from cosim.sweeps.table import load_sweep

_HOMES = {
    "cosim.runs": ("run", "report"),
    "cosim.scenario.loading": ("check",),
    "cosim.results.reader": ("load", "Results"),
    "cosim.series.source": ("read",),
    "cosim.series.plants": ("read_plants",),
    "cosim.studies.reproduction": ("reproduce",),
    "cosim.studies.study": ("Study",),
    "cosim.sweeps.running": ("sweep",),
    "cosim.sweeps.table": ("load_sweep",),
    "cosim.commands.clearing": ("clear",),
    "cosim.commands.fitting": ("fit",),
    "cosim.results.export": ("export",),
    "cosim.contents": ("catalogue", "describe", "new", "schema"),
    "cosim.errors": ("InputError", "InputWarning", "RunError"),
    "cosim.component.base": ("Component", "Inputs"),
    "cosim.component.parameters": ("InputFile", "Parameters", "PerMember", "parameter"),
    "cosim.component.ports": ("Balance", "Flow", "Forecast", "Input", "Ports", "Price", "State"),
    "cosim.component.schedule": ("Schedule",),
}

__all__ = [
    "Balance",
    "Component",
    "Flow",
    "Forecast",
    "Input",
    "InputError",
    "InputFile",
    "InputWarning",
    "Inputs",
    "Parameters",
    "PerMember",
    "Ports",
    "Price",
    "Results",
    "RunError",
    "Schedule",
    "State",
    "Study",
    "catalogue",
    "check",
    "clear",
    "describe",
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
