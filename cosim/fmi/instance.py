"""One running FMU, in a folder of its own."""

import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from cosim.errors import InputError, RunError, warn
from cosim.fmi import library, python_fmus
from cosim.fmi.access import DISCARD, FATAL, Access
from cosim.fmi.archive import MAX_BYTES
from cosim.fmi.co_simulation import Stepper
from cosim.fmi.exchange import Integrator
from cosim.fmi.model import Interface, Model, read_model

Sampling = Literal["before_end", "end"]
Names = tuple[str, ...]
Loop = Callable[[Sequence[float], Sequence[float]], list[float]]

_single: weakref.WeakValueDictionary[str, "Fmu"] = weakref.WeakValueDictionary()
"""The open instance of each FMU that allows only one in a process, by its GUID."""


@dataclass(frozen=True)
class _Saved:
    handle: Any
    time: float
    next_event: float


class Fmu:
    """An initialised FMU of FMI 2 or 3, in this process. Use it in a `with` block.

    Values are the FMU's own numbers, and its warnings are issued as `cosim.InputWarning`. An FMU is
    code, which runs with your rights: load only one that you trust. In a `Fleet` it cannot crash
    your program.

    Args:
        path: an .fmu file, a Python file with a pythonfmu model, or what `read_model` returned.
        parameters: start values by variable name. An enumeration also takes an item's name.
        resources: files to put in place of the FMU's resource files, by the name of those.
        interface: "co_simulation" or "model_exchange". The default is the former, where it is
            offered.
        start_time: the FMU's time at the start, in seconds. The default is its own, or 0.
        stop_time: the time past which it will not be stepped, if that is known.
        tolerance: the solver's relative tolerance. The default is the FMU's own; in model exchange,
            else 1e-5.
        max_size: the most bytes that the archive may unpack to.
        sampling: where `loop` reads a flow in co-simulation: "before_end", just before the events
            at the step's end, or at the "end". The default is the former, unless the FMU takes only
            steps of one length or is from pythonfmu, whose outputs describe the step just taken.

    Attributes:
        time: the FMU's present time.
        can_save: whether `save` works.

    Example:
        with Fmu("heat_pump_house.fmu", {"therm_cond_G": 300}) as house:
            house.set({"u": 0.4})
            house.advance(3600)
            (kelvin,) = house.get("temRoo.T")
    """

    def __init__(
        self,
        path: str | Path | Model,
        parameters: Mapping[str, float | str] | None = None,
        *,
        resources: Mapping[str, str | Path] | None = None,
        interface: Interface | None = None,
        start_time: float | None = None,
        stop_time: float | None = None,
        tolerance: float | None = None,
        max_size: float = MAX_BYTES,
        sampling: Sampling | None = None,
    ) -> None:
        model = self._model = path if isinstance(path, Model) else read_model(path)
        interface = model.interface(interface)
        model.binary(interface)
        starts = {model.parameter(name).name: value for name, value in (parameters or {}).items()}
        if start_time is None:
            start_time = model.experiment("startTime") or 0
        self.time = float(start_time)
        self.can_save = bool(model.interfaces[interface].canGetAndSetFMUstate)
        self._log = library.Log()
        self._native: Any = None
        self._solver: Any = None  # a Stepper or an Integrator
        self._is_exchange = interface == "model_exchange"
        self._accesses: dict[tuple[str, ...], Access] = {}
        self._held: dict[str, float] = {}
        self._saved: list[_Saved] = []
        self._status = 0
        self._started = False
        self._warn_of_a_twin(interface)
        folder = Path(tempfile.mkdtemp(prefix="cosim-fmu-"))
        self._remove_folder = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        tolerance = tolerance or model.experiment("tolerance")
        try:
            model.archive.unpack(folder, resources or {}, max_size)
            with self._explaining_the_start():
                self._initialise(folder, interface, starts, stop_time, tolerance)
                if self._is_exchange:
                    self._solver = Integrator(self._native, model, self.time, tolerance or 1e-5)
                else:
                    self._solver = Stepper(self._native, model, self._log, sampling)
            self._log.pass_on()
        except BaseException:
            self.close()
            raise

    def _warn_of_a_twin(self, interface: Interface) -> None:
        model = self._model
        if model.says(interface, "canBeInstantiatedOnlyOncePerProcess"):
            twin = _single.get(model.raw.guid)
            if twin is not None and twin._native is not None:
                warn(
                    f"{model.name} allows one instance in a process, and this is a second. They may"
                    " share their state. Use cosim.fmi.Fleet, or leave out `workers: 0`."
                )
            _single[model.raw.guid] = self

    @contextmanager
    def _explaining_the_start(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._model.archive.path}: {error}") from None
        except Exception as error:
            raise self._failure(error, "could not start") from None

    def _initialise(
        self,
        folder: Path,
        interface: Interface,
        starts: Mapping[str, Any],
        stop: float | None,
        tolerance: float | None,
    ) -> None:
        model = self._model
        experiment = {
            "tolerance": None if self._is_exchange else tolerance,
            "startTime": self.time,
            "stopTime": stop,
        }
        with python_fmus.LOADING, python_fmus.isolated(folder / "resources"):
            native = self._native = library.load(model, interface, folder, self._log)
            library.instantiate(native, model, self._log)
            if model.version == 2:
                native.setupExperiment(**experiment)
            numbers = {}
            for name, value in starts.items():
                variable = model.variables[name]
                if variable.numeric:
                    numbers[name] = float(variable.items.get(value, value))
                else:
                    native.setString([variable.reference], [str(value)])
            self._access(tuple(numbers)).set(list(numbers.values()))
            native.enterInitializationMode(**(experiment if model.version == 3 else {}))
            native.exitInitializationMode()
        self._started = True

    def set(self, values: Mapping[str, float]) -> None:
        """Set inputs or tunable parameters, which then hold until they are set again."""
        for name, value in values.items():
            variable = self._model.number(name)
            if variable.causality != "input" and not variable.tunable:
                raise InputError(
                    f"'{name}' is not an input of {self._model.name}. Give start values as"
                    " `parameters`."
                )
            low, high = variable.limits
            if not low <= value <= high:
                warn(f"'{name}' is {value:g}, and the FMU is made for {low:g} to {high:g}.")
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
            if not self._is_exchange:
                access.set(values)
                return
            given = dict(zip(names, values, strict=True))
            if not given.items() <= self._held.items():
                self._solver.event(self.time, lambda: access.set(values))
                self._held |= given
        except InputError:
            raise
        except Exception as error:
            raise self._failure(error, "refused its inputs") from None

    def advance(self, time: float) -> None:
        """Take one step, which ends at the FMU's time `time` in seconds."""
        self._require_later(time)
        self._require_open()
        self._log.messages.clear()
        try:
            reached = self._solver.step(self.time, time)
        except Exception as error:
            raise self._failed_step(error) from None
        self._arrive(reached, time)
        self._log.pass_on()

    def loop(self, inputs: Names = (), states: Names = (), flows: Names = ()) -> Loop:
        """Return a fast function that sets inputs, takes steps and reads outputs.

        It takes the inputs' values, and the FMU's times at the ends of evenly spaced steps. It
        returns the states at the last end, and then the means of the flows. Model exchange
        integrates a flow. Co-simulation shows nothing of a step's inside, so there it is one sample
        in each step, taken where `sampling` says.

        Example:
            step = house.loop(inputs=("u",), states=("temRoo.T",), flows=("heaPum.P",))
            kelvin, watts = step([0.4], [1800, 3600])
        """
        # Everything is looked up here, since that costs more than a small FMU's step.
        set_inputs = partial(self.write, inputs) if self._is_exchange else self._access(inputs).set
        get_states, get_flows = self._access(states).get, self._access(flows).get
        plain_step, averaging_step = self._solver.step, self._solver.average
        log = self._log

        def step(values: Sequence[float], ends: Sequence[float]) -> list[float]:
            if self._native is None or self._status == FATAL or not ends[0] > self.time:
                self._require_open()
                self._require_later(ends[0])
            if log.messages:
                log.messages.clear()
            means: list[list[float]] = []
            try:
                set_inputs(values)
                for end in ends:
                    if flows:
                        reached, mean = averaging_step(self.time, end, get_flows)
                        means.append(mean)
                    else:
                        reached = plain_step(self.time, end)
                    if reached < end and not math.isclose(reached, end, rel_tol=1e-12):
                        break
                    self.time = end
                else:
                    outputs = get_states()
            except InputError:
                raise
            except Exception as error:
                raise self._failed_step(error) from None
            if self.time != end:
                self._arrive(reached, end)
            if log.warnings:
                log.pass_on()
            if len(means) > 1:
                return outputs + [sum(flow) / len(means) for flow in zip(*means, strict=True)]
            return outputs + means[0] if means else outputs

        return step

    def _require_later(self, time: float) -> None:
        if not time > self.time:
            raise InputError(
                f"a step must end after the FMU's present time, {self.time:g} s, not at {time:g} s."
            )

    def _arrive(self, reached: float, end: float) -> None:
        if reached < end and not math.isclose(reached, end, rel_tol=1e-12):
            name = self._model.name
            raise RunError(f"{name} ended the simulation at its time {reached:.10g} s. {self._log}")
        self.time = end

    def _failed_step(self, error: Exception) -> RunError:
        return self._failure(error, f"failed in the step from its time {self.time:.10g} s")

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
        self._solver.may_go_back = True
        next_event = self._solver.next_event if self._is_exchange else math.inf
        self._saved.append(_Saved(handle, self.time, next_event))
        return self._saved[-1]

    def restore(self, state: object) -> None:
        """Go back to a state that this instance saved."""
        self._require_open()
        if not isinstance(state, _Saved) or not any(
            state is saved for saved in reversed(self._saved)
        ):
            raise InputError("this state was not saved by this instance of the FMU.")
        self.time = state.time
        self._held = {}
        self._solver.ended = False
        try:
            self._native.setFMUState(state.handle)
            if self._is_exchange:
                self._solver.next_event = state.next_event
                self._solver.restart(state.time)
        except Exception as error:
            raise self._failure(error, "could not restore its state") from None

    def close(self) -> None:
        """Free the instance and delete its folder."""
        native = self._native
        self._native = self._solver = None
        self._accesses.clear()
        # After a fatal error, FMI allows no call at all.
        if native is not None and self._status != FATAL:
            with suppress(Exception):
                for saved in self._saved:
                    native.freeFMUState(saved.handle)
                if self._started and self._status <= DISCARD:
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
        if self._native is None or self._status == FATAL:
            raise InputError(
                f"this instance of {self._model.name} is closed or has failed. Start a new one."
            )

    def _failure(self, error: Exception, what: str) -> RunError:
        self._status = max(self._status, getattr(error, "status", 0))
        self._accesses.clear()
        return RunError(f"{self._model.name} {what}: {str(error).rstrip('.')}. {self._log}")
