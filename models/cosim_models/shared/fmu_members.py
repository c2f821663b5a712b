"""The instances behind a fleet, and their time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from cosim import Clock, InputError, RunError
from cosim.fmi import Fmu
from cosim_models.shared.fmu_settings import FmuSettings


def start_member(
    settings: FmuSettings,
    member: int,
    start: float,
    duration: float,
    defaults: Mapping[str, float] | None = None,
) -> Fmu:
    """Return a new instance. `defaults` are start values that the settings may override."""
    own = {name: values[member] for name, values in settings.parameters.items()}
    return Fmu(
        settings.path,
        {**(defaults or {}), **own},
        resources=settings.resources,
        interface=settings.interface,
        start_time=start,
        stop_time=start + duration,
        tolerance=settings.tolerance,
        max_size=settings.max_size,
    )


class Substeps:
    """Splits each step of a clock evenly into `count` steps of at most `longest` seconds of FMU
    time.
    """

    def __init__(self, clock: Clock, start: float, longest: float | None) -> None:
        self.count = max(1, math.ceil(clock.step / (longest or clock.step) - 1e-9))
        self.hours = clock.hours / self.count
        self._start, self._step = start, clock.step

    def ends(self, index: int) -> list[float]:
        begun = self._start + index * self._step
        return [begun + self._step * (k + 1) / self.count for k in range(self.count)]


class Members(list[Fmu]):
    """One instance for each member."""

    @contextmanager
    def blaming(self, ends: list[float]) -> Iterator[None]:
        """Name the member in an error: the first that has not finished the step."""
        try:
            yield
        except (RunError, InputError) as error:
            behind = [member for member, fmu in enumerate(self) if fmu.time < ends[-1]]
            if len(self) == 1 or not behind:
                raise
            raise RunError(f"member {behind[0]}: {error}") from None

    def close(self) -> None:
        while self:
            self.pop().close()
