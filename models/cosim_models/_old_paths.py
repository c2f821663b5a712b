"""Keeps an import such as `cosim_models.battery` working, now that each type lies in a group."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from cosim.deprecation import warn_renamed

_GROUPS = {
    "devices": "air_conditioner battery building chp fmu_building hot_water_tank household "
    "pool_pump swimming_pool water_heater water_tower",
    "consumers": "linear_flexibility linearised_flexibility nonlinear_flexibility",
    "designers": "adaptive_designer inverse_designer linearised_designer tailoring_designer",
    "parties": "aggregator demand_side_manager market meter",
    "grid": "district_heating feeder grid_price heat_plants",
    "outside": "fmu mosaik",
}
_MOVED = {
    f"cosim_models.{name}": f"cosim_models.{group}.{name}"
    for group, names in _GROUPS.items()
    for name in names.split()
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        warn_renamed(f"The module {old}", _MOVED[old])
        sys.modules[old] = import_module(_MOVED[old])


def install() -> Callable[[str], ModuleType]:
    """Make the old paths importable, and return the package's `__getattr__`."""
    sys.meta_path.append(_OldPaths())

    def old_module(name: str) -> ModuleType:
        if f"cosim_models.{name}" not in _MOVED:
            raise AttributeError(f"module 'cosim_models' has no attribute '{name}'")
        return import_module(f"cosim_models.{name}")

    return old_module
