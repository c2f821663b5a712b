"""A building component outside a run, to be stepped from Python and taken back in time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.axis import shared_step
from cosim.clock import iso
from cosim.component.base import Setting
from cosim.errors import InputError
from cosim.scenario.loading import check
from cosim.scenario.plausibility import check_range

__all__ = ["BuildingPlant"]

_WEATHER = {"outdoor_temperature": "degC", "irradiance": "W/m^2"}


@dataclass(frozen=True)
class _Saved:
    index: int
    attributes: dict[str, Any]
    arrays: list[tuple[NDArray[Any], NDArray[Any]]]
    own: object


class BuildingPlant:
    """One `building` or `fmu_building` whose modulation the caller sets. Use it in a `with` block.

    It is a `cosim.flexibility.envelopes.Plant`.

    Args:
        component: its keys as in a scenario, such as {"type": "building"}, without `control` and
            `inputs`.
        weather: a row for each step, evenly indexed by time with a zone. Its columns are
            `outdoor_temperature` in degC and, optionally, `irradiance` in W/m^2.

    Attributes:
        steps: how many steps the weather lasts.
        step_hours: the length of one.

    Example:
        with BuildingPlant({"type": "building"}, weather) as plant:
            before = plant.save()
            heated = plant.step(1.0)
            plant.restore(before)
            unheated = plant.step(0.0)
    """

    def __init__(self, component: Mapping[str, Any], weather: pd.DataFrame) -> None:
        refused = component.keys() & {"control", "inputs", "count", "step"}
        if refused:
            raise InputError(
                f"a plant is one building that its caller steps. Remove `{min(refused)}`."
            )
        time = _time(weather)
        inputs = {"setpoint": 0} | {name: f"0 {_WEATHER[name]}" for name in weather.columns}
        entry = {
            **component,
            "control": {"type": "external", "signal": "modulation"},
            "inputs": inputs,
        }
        scenario = {"version": 1, "name": "plant", "time": time, "components": {"plant": entry}}
        self._part = check(scenario).parts["plant"]
        self.steps = self._part.clock.steps
        self.step_hours = self._part.clock.hours
        self._inputs = _Inputs({})
        for name, port in self._part.ports.inputs.items():
            self._inputs.tables[name] = np.full((self.steps, 1), port.default or 0.0)
        for name in weather.columns:
            values = weather[name].to_numpy(float)
            self._inputs.tables[name][:, 0] = values / 1000 if name == "irradiance" else values
            try:
                check_range(name, values, _WEATHER[name])
            except InputError as error:
                raise InputError(f"the weather's {name}: {error}") from None
        self._component: Any = None

    def reset(self) -> float:
        """Go back to the start, and return the zone temperature in degC.

        Saved states are void after it.
        """
        self.close()
        part = self._part
        units = {name: wire.unit for name, wire in part.wires.items()}
        setting = Setting(name=part.name, count=1, clock=part.clock, seed=0, input_units=units)
        self._component = part.component(part.parameters, setting)
        self._inputs.index = 0
        self._component.setup()
        return float(self._component.state("temperature")[0])

    def step(self, modulation: float) -> float:
        """Run for a step at a share of full power, from 0 to 1, and return the zone's degC then."""
        component, inputs = self._started(), self._inputs
        if inputs.index == self.steps:
            raise InputError(
                f"the weather ends after {self.steps} steps. Give more of it, or call reset()."
            )
        if not 0 <= modulation <= 1:
            raise InputError(f"the modulation must be from 0 to 1, not {modulation:g}.")
        inputs.tables["setpoint"][inputs.index] = modulation
        component.step(inputs.index, inputs)
        inputs.index += 1
        return float(component.state("temperature")[0])

    def save(self) -> object | None:
        """Return the present state, or None if the building is an FMU that cannot save its own."""
        component = self._started()
        own = component.save() if hasattr(component, "save") else ()
        if own is None:
            return None
        attributes = dict(vars(component))
        arrays = [value for value in attributes.values() if isinstance(value, np.ndarray)]
        copies = [(array, array.copy()) for array in arrays if array.flags.writeable]
        return _Saved(self._inputs.index, attributes, copies, own)

    def restore(self, state: object) -> None:
        """Go back to a state that was saved since the last reset."""
        component = self._started()
        if not isinstance(state, _Saved) or state.attributes["rng"] is not component.rng:
            raise InputError("this state was not saved by this plant since its last reset.")
        vars(component).update(state.attributes)
        for array, copy in state.arrays:  # in place, because some are views of others
            array[...] = copy
        if hasattr(component, "restore"):
            component.restore(state.own)
        self._inputs.index = state.index

    def close(self) -> None:
        """Release the building, such as an FMU's instance. A later step starts it anew."""
        component, self._component = self._component, None
        if component is not None:
            component.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _started(self) -> Any:
        if self._component is None:
            self.reset()
        return self._component


@dataclass
class _Inputs:
    tables: dict[str, NDArray[np.float64]]
    index: int = 0

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self.tables[name][self.index]


def _time(weather: pd.DataFrame) -> dict[str, str]:
    """Check the weather, and return its time axis as a scenario writes it."""
    index = weather.index
    if "outdoor_temperature" not in weather.columns or not set(weather.columns) <= _WEATHER.keys():
        raise InputError(
            "the weather's columns must be outdoor_temperature and irradiance, not"
            f" {list(weather)}."
        )
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or len(index) < 2:
        raise InputError(
            "the weather needs an index of two or more times with a zone. Use tz_localize."
        )
    step = round(3600 * shared_step({"weather": weather}), 6)
    if not np.isfinite(weather.to_numpy(float)).all():
        raise InputError("the weather has gaps. Fill them.")
    return {
        "start": iso(index[0].timestamp()),
        "step": f"{step} s",
        "duration": f"{step * len(index)} s",
        "zone": str(index.tz),
    }
