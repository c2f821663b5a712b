"""One running FMU, in a folder of its own."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cosim.errors import InputError, RunError
from cosim.fmi import library, python_fmus
from cosim.fmi.access import WARNING, Access, fail
from cosim.fmi.archive import MAX_BYTES
from cosim.fmi.exchange import Integrator
from cosim.fmi.model import Interface, read_model

_DISCARD, _FATAL = 2, 4


@dataclass(frozen=True)
class _Saved:
    handle: Any
    time: float
    next_event: float


class Fmu:
    """An initialised FMU of FMI 2 or 3. Values are in the FMU's own units. Use it in a `with`
    block.

    An FMU is code, which runs with your rights. Load only one that you trust.

    Args:
        path: an .fmu file, or a Python file with a pythonfmu model.
        parameters: start values by variable name.
        resources: files to put in place of the FMU's resource files, by the name of those.
        interface: "co_simulation" or "model_exchange". The default is the former, where it is
            offered.
        start_time: the FMU's time at the start, in seconds. The default is its own, or 0.
        stop_time: the time past which it will not be stepped, if that is known.
        tolerance: the solver's relative tolerance. The default is the FMU's own; in model exchange,
            else 1e-5.
        max_size: the most bytes that the archive may unpack to.

    Attributes:
        time: the FMU's present time.
        can_save: whether `save` works.
    """

    def __init__(
        self,
        path: str | Path,
        parameters: Mapping[str, float | str] | None = None,
        *,
        resources: Mapping[str, str | Path] | None = None,
        interface: Interface | None = None,
        start_time: float | None = None,
        stop_time: float | None = None,
        tolerance: float | None = None,
        max_size: float = MAX_BYTES,
    ) -> None:
        model = self._model = read_model(path)
        interface = model.interface(interface)
        model.binary(interface)
        starts = {model.parameter(name).name: value for name, value in (parameters or {}).items()}
        self.time = float(
            (model.experiment("startTime") or 0) if start_time is None else start_time
        )
        self.can_save = bool(model.interfaces[interface].canGetAndSetFMUstate)
        self._log = library.Log()
        self._native: Any = None
        self._integrator: Integrator | None = None
        self._accesses: dict[tuple[str, ...], Access] = {}
        self._held: dict[str, float] = {}
        self._saved: list[_Saved] = []
        self._status, self._ended, self._started = 0, False, False
        folder = Path(tempfile.mkdtemp(prefix="cosim-fmu-"))
        self._remove_folder = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        try:
            model.archive.unpack(folder, resources or {}, max_size)
            self._start(
                folder, interface, starts, stop_time, tolerance or model.experiment("tolerance")
            )
        except BaseException:
            self.close()
            raise

    def _start(
        self,
        folder: Path,
        interface: Interface,
        starts: Mapping[str, Any],
        stop: float | None,
        tolerance: float | None,
    ) -> None:
        model, exchange = self._model, interface == "model_exchange"
        try:
            with python_fmus.LOADING, python_fmus.isolated(folder / "resources"):
                native = self._native = library.load(model, interface, folder, self._log)
                library.instantiate(native, model, self._log)
                experiment = {
                    "tolerance": None if exchange else tolerance,
                    "startTime": self.time,
                    "stopTime": stop,
                }
                if model.version == 2:
                    native.setupExperiment(**experiment)
                numbers = {
                    name: float(value)
                    for name, value in starts.items()
                    if model.variables[name].numeric
                }
                self._access(tuple(numbers)).set(list(numbers.values()))
                for name in starts.keys() - numbers.keys():
                    native.setString([model.variables[name].reference], [str(starts[name])])
                native.enterInitializationMode(**(experiment if model.version == 3 else {}))
                native.exitInitializationMode()
            self._started = True
            if exchange:
                longest = math.inf if stop is None else (stop - self.time) / 50
                self._integrator = Integrator(native, model, self.time, longest, tolerance or 1e-5)
        except InputError as error:
            raise InputError(f"{model.archive.path}: {error}") from None
        except Exception as error:
            raise self._failure(error, "could not start") from None

    def set(self, values: Mapping[str, float]) -> None:
        """Set inputs or tunable parameters, which then hold until they are set again."""
        for name in values:
            variable = self._model.number(name)
            if variable.causality != "input" and not variable.tunable:
                raise InputError(
                    f"'{name}' is not an input of {self._model.name}. Give start values as"
                    " `parameters`."
                )
        self.write(tuple(values), list(values.values()))

    def get(self, *names: str) -> list[float]:
        """Return the present values of numeric variables, local ones too."""
        try:
            return self._access(names).get()
        except InputError:
            raise
        except Exception as error:
            raise self._failure(error, "could not give its outputs") from None

    def write(self, names: tuple[str, ...], values: Sequence[float]) -> None:
        """Do as `set`, without its checks: for a loop that sets the same inputs each step."""
        try:
            access = self._access(names)
            if self._integrator is None:
                access.set(values)
            elif (
                not (changed := dict(zip(names, values, strict=True))).items() <= self._held.items()
            ):
                self._integrator.event(self.time, lambda: access.set(values))
                self._held |= changed
        except InputError:
            raise
        except Exception as error:
            raise self._failure(error, "refused its inputs") from None

    def advance(self, time: float) -> None:
        """Take one step, which ends at the FMU's time `time`."""
        if not time > self.time:
            raise InputError(
                f"a step must end after the FMU's present time, {self.time:g} s, not at {time:g} s."
            )
        self._require_open()
        self._log.messages.clear()
        try:
            reached = self.time if self._ended else self._step(time)
        except Exception as error:
            raise self._failure(
                error, f"failed in the step from its time {self.time:.10g} s"
            ) from None
        if reached < time and not math.isclose(reached, time, rel_tol=1e-12):
            raise RunError(
                f"{self._model.name} ended the simulation at its time {reached:.10g} s. {self._log}"
            )
        self.time = time

    def _step(self, time: float) -> float:
        """Return the time reached."""
        native = self._native
        if self._integrator is not None:
            return self._integrator.advance(self.time, time)
        if self._model.version == 3:
            _, self._ended, _, reached = native.doStep(self.time, time - self.time, not self._saved)
            return float(reached) if self._ended else time
        if (
            status := native.dll.fmi2DoStep(
                native.component, self.time, time - self.time, not self._saved
            )
        ) <= WARNING:
            return time
        from fmpy.fmi2 import fmi2LastSuccessfulTime, fmi2Terminated

        if status != _DISCARD or not native.getBooleanStatus(fmi2Terminated):
            fail(native.dll.fmi2DoStep, status)
        self._ended = True
        return float(native.getRealStatus(fmi2LastSuccessfulTime))

    def save(self) -> object:
        """Return the FMU's state, which `restore` can go back to any number of times."""
        self._require_open()
        if not self.can_save:
            raise InputError(
                f"{self._model.name} cannot save its state. Start it again and replay its inputs."
            )
        try:
            handle = self._native.getFMUState()
        except Exception as error:
            raise self._failure(error, "could not save its state") from None
        self._saved.append(
            _Saved(handle, self.time, self._integrator.next_event if self._integrator else math.inf)
        )
        return self._saved[-1]

    def restore(self, state: object) -> None:
        """Go back to a state that this instance saved."""
        self._require_open()
        if not isinstance(state, _Saved) or not any(
            state is saved for saved in reversed(self._saved)
        ):
            raise InputError("this state was not saved by this instance of the FMU.")
        self.time, self._ended, self._held = state.time, False, {}
        try:
            self._native.setFMUState(state.handle)
            if self._integrator is not None:
                self._integrator.next_event, self._integrator.ended = state.next_event, False
                self._integrator.restart(state.time)
        except Exception as error:
            raise self._failure(error, "could not restore its state") from None

    def close(self) -> None:
        """Free the instance and delete its folder."""
        native, self._native, self._integrator = self._native, None, None
        self._accesses.clear()
        # After a fatal error, FMI allows no call at all.
        if native is not None and self._status != _FATAL:
            with suppress(Exception):
                for saved in self._saved:
                    native.freeFMUState(saved.handle)
                if self._started and self._status <= _DISCARD:
                    native.terminate()
            with suppress(Exception):
                native.freeInstance() if native.component else native.freeLibrary()
        self._remove_folder()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def _access(self, names: tuple[str, ...]) -> Access:
        if (access := self._accesses.get(names)) is None:
            self._require_open()
            variables = [self._model.number(name) for name in names]
            access = self._accesses[names] = Access(self._native, self._model.version, variables)
        return access

    def _require_open(self) -> None:
        if self._native is None or self._status == _FATAL:
            raise InputError(
                f"this instance of {self._model.name} is closed or has failed. Start a new one."
            )

    def _failure(self, error: Exception, what: str) -> RunError:
        self._status = max(self._status, getattr(error, "status", 0))
        self._accesses.clear()
        return RunError(f"{self._model.name} {what}: {str(error).rstrip('.')}. {self._log}")
