"""The instances behind a fleet: their start values, their units and their time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cosim import InputError, PerMember, RunError
from cosim.errors import warn
from cosim.fmi import Fleet, shipped_sources
from cosim_models.shared.fmu_settings import FmuSettings

_FEW = 20
"""Our own FMUs cannot crash, and fewer members than this step faster without workers."""

_MOST_PREFERRED_STEPS = 1000


class Members:
    """Instances of an FMU, whose values go in and come out in the units of the ports.

    Args:
        starts: each member's start values, as the FMU's numbers.
        span: the FMU's time at the start and at the end, in seconds.
        inputs, states, flows: the variables to set, to read and to average.
    """

    def __init__(
        self,
        settings: FmuSettings,
        starts: Sequence[Mapping[str, float | str]],
        span: tuple[float, float],
        inputs: Sequence[str],
        states: Sequence[str],
        flows: Sequence[str] = (),
    ) -> None:
        workers = settings.workers
        if workers is None and len(starts) < _FEW and settings.path in shipped_sources().values():
            workers = 0
        self._input_scales = _scales(settings, inputs)
        self._output_scales = _scales(settings, [*states, *flows])
        try:
            self.fleet = Fleet(
                settings.fmu,
                starts,
                inputs=inputs,
                states=states,
                flows=flows,
                workers=workers,
                timeout=settings.timeout,
                resources=settings.resources,
                interface=settings.interface,
                start_time=span[0],
                stop_time=span[1],
                tolerance=settings.tolerance,
                max_size=int(settings.max_size),
                sampling=settings.sampling,
            )
        except RunError as error:
            raise RunError(f"at its start: {error}") from None

    def read(self) -> PerMember:
        """Return a row for each member: the present values of its states, then of its flows."""
        return self._in_port_units(self.fleet.read())

    def step(self, inputs: PerMember, ends: Sequence[float]) -> PerMember:
        """Take a row of inputs for each member. Return its new states, then its flows' means."""
        if self._input_scales is not None:
            factor, offset = self._input_scales
            inputs = (inputs - offset) / factor
        return self._in_port_units(self.fleet.step(inputs, ends))

    def _in_port_units(self, table: PerMember) -> PerMember:
        if self._output_scales is None:
            return table
        factor, offset = self._output_scales
        return np.asarray(table * factor + offset)


def _scales(settings: FmuSettings, names: Sequence[str]) -> PerMember | None:
    """Return a row of factors and one of offsets, or None if they would change nothing."""
    scales = [settings.scale(name) for name in names]
    return np.array(scales).T if set(scales) - {(1, 0)} else None


class Substeps:
    """Splits each `step` seconds from the FMU's time `start` evenly into `count` steps.

    They are at most `longest` seconds, and suit an FMU whose step is fixed.
    """

    def __init__(
        self, settings: FmuSettings, start: float, step: float, longest: float | None
    ) -> None:
        self._start = start
        self._step = step
        self.count = max(1, math.ceil(step / (longest or step) - 1e-9))
        if settings.is_co_simulation:
            self._suit_a_fixed_step(settings)
        self.hours = step / 3600 / self.count

    def _suit_a_fixed_step(self, settings: FmuSettings) -> None:
        model = settings.fmu
        internal = float(model.capabilities["co_simulation"].get("fixedInternalStepSize") or 0)
        varies = model.says("co_simulation", "canHandleVariableCommunicationStepSize")
        own = internal or (0 if varies else model.experiment("stepSize"))
        if not own:
            return
        length = self._step / self.count
        states = f"{model.name} has a fixed step of {own:g} s"
        if not _is_multiple(self._step, own) or (
            settings.substep and not _is_multiple(length, own)
        ):
            problem = (
                f"{states}, and {length:g} s is no multiple of it. Change `step` or `substep`."
            )
            if not varies:
                raise InputError(problem)
            warn(f"{problem} As it is, its outputs lag.")
        elif not varies and not settings.substep and self._step <= own * _MOST_PREFERRED_STEPS:
            self.count = round(self._step / own)
        elif not varies and not math.isclose(length, own):
            warn(
                f"{states}, and gets steps of {length:g} s. If it does not divide them by itself,"
                f" set `substep: {own:g} s`."
            )

    def ends(self, index: int) -> list[float]:
        """Return the FMU's time at the end of each sub-step of step `index`."""
        begun = self._start + index * self._step
        return [begun + self._step * (k + 1) / self.count for k in range(self.count)]


def _is_multiple(length: float, unit: float) -> bool:
    return math.isclose(length, round(length / unit) * unit, rel_tol=1e-6)
