"""Identifying a member's model, from an experiment on a copy of its FMU."""

from contextlib import closing
from itertools import count
from typing import Any

import numpy as np

from cosim import RunError
from cosim_models.devices.fmu_building import identification, physics
from cosim_models.devices.fmu_building.controls import EXPERIMENT_HOURS
from cosim_models.devices.fmu_building.identification import HouseModel
from cosim_models.shared.fmu_members import Substeps

_MODELS: dict[str, HouseModel] = {}
_MOST_MODELS = 10_000


def identified(p: Any, member: int, hours: float, rng: np.random.Generator) -> HouseModel:
    """Return a member's model, from an experiment of `hours`. `p` are the device's parameters."""
    try:
        return identification.identify(_record(p, member, hours, rng))
    except RunError as error:
        cause = str(error).replace("member 0: ", "", 1)  # the copy is alone in its fleet
        raise RunError(f"in the experiment on a copy of member {member}: {cause}") from None


def _record(p: Any, member: int, hours: float, rng: np.random.Generator) -> np.ndarray:
    length = 3600 * identification.EXPERIMENT_STEP
    substeps = Substeps(p.model_copy(update={"substep": None}), 0.0, length, None)
    indices = count()
    house = physics.Houses(p, [member], (0, 3600 * (hours + 1)))

    def step(modulation: float, outdoor: float, sun: float) -> tuple[float, float, float]:
        ends = substeps.ends(next(indices))
        house.set_weather(outdoor, sun)
        readings = house.advance(ends, modulation)[0].tolist()
        weather = readings[physics.OUTDOOR], readings[physics.IRRADIANCE]
        return readings[physics.TEMPERATURE], *weather

    with closing(house.fleet):
        temperature = house.readings.item(0, physics.TEMPERATURE)
        return identification.experiment(step, temperature, hours, rng)


def identified_once(p: Any, member: int) -> HouseModel:
    """Return the model of a fixed experiment, which like members and later runs share."""
    files = [(str(path), path.stat().st_mtime_ns) for path in (p.path, *p.resources.values())]
    solver = p.interface, p.tolerance, p.sampling
    key = repr((files, p.starts(member), p.max_power[member], p.variables, p.units, solver))
    if key not in _MODELS:
        if len(_MODELS) >= _MOST_MODELS:
            _MODELS.clear()
        _MODELS[key] = identified(p, member, EXPERIMENT_HOURS, np.random.default_rng(0))
    return _MODELS[key]
