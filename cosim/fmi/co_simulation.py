"""Co-simulation: the FMU's own steps, and shorter ones where it discards a step."""

import math
from collections.abc import Callable
from ctypes import byref, c_bool, c_double, c_int, c_void_p
from typing import Any

from cosim.errors import RunError
from cosim.fmi.access import DISCARD, WARNING, fail
from cosim.fmi.library import Log
from cosim.fmi.model import Model

_LAST_SHARE = 1e-3
"""The share of a step that is left when a flow is read "before the end"."""

_MOST_HALVINGS = 12
_LAST_SUCCESSFUL_TIME, _TERMINATED = 2, 3  # fmi2StatusKind


class Stepper:
    """Advances an initialised FMU.

    Attributes:
        ended: whether the FMU has asked to stop.
        may_go_back: whether an earlier state may be restored, which the FMU is told.
    """

    def __init__(self, native: Any, model: Model, log: Log, sampling: str | None) -> None:
        self.ended = False
        self.may_go_back = False
        self._native = native
        self._log = log
        self._varies = model.says("co_simulation", "canHandleVariableCommunicationStepSize")
        self._length: float | None = None
        has_solver = self._varies and not model.is_python
        self._samples_early = sampling == "before_end" if sampling else has_solver
        # FMI 3 stays where it was after a discard. FMI 2 must be put back, if it can be.
        can_save = model.raw.coSimulation.canGetAndSetFMUstate
        self._attempt = self._attempt_fmi3
        if model.version == 2:
            rolls_back = has_solver and can_save
            self._attempt = self._attempt_saving if rolls_back else self._attempt_fmi2
        self._component = c_void_p(native.component)
        self._before = c_void_p()  # the state before the present step, if it has been saved
        self._do_step = native.dll[f"fmi{model.version}DoStep"]  # bare, as in access.py
        self._from, self._span = c_double(), c_double()
        self._event, self._terminate, self._early = c_bool(), c_bool(), c_bool()
        self._reached = c_double()
        self._results = [byref(x) for x in (self._event, self._terminate, self._early)]

    def step(self, time: float, end: float) -> float:
        """Step from `time`, and return the time reached: `end`, unless the FMU stops before."""
        if self.ended:
            return time
        if not self._varies:
            self._check_length(end - time)
        reached = self._attempt(time, end)
        if reached < end and not self.ended:
            return self._in_shorter_steps(reached, end, refused=end - time)
        return reached

    def average(
        self, time: float, end: float, get: Callable[[], list[float]]
    ) -> tuple[float, list[float]]:
        """Do as `step`, and also return one sample of what `get` reads."""
        if not self._samples_early:
            return self.step(time, end), get()
        time = self.step(time, end - _LAST_SHARE * (end - time))
        sample = get()
        return self.step(time, end), sample

    def _check_length(self, length: float) -> None:
        if self._length and not math.isclose(length, self._length, rel_tol=1e-6):
            self._log.warnings.append(
                f"It takes only steps of one length, and got {length:g} s after {self._length:g} s."
            )
        self._length = length

    def _in_shorter_steps(self, time: float, end: float, refused: float) -> float:
        """Go on after a discard, and halve the steps at each further one."""
        remedy = "Try a shorter `substep`"
        if not self._varies:
            raise RunError(f"it discarded a step of {refused:g} s, and takes no other. {remedy}")
        length = refused / 2
        while time < end and not self.ended:
            if length < refused / 2**_MOST_HALVINGS:
                raise RunError(f"it discarded every step, down to one of {2 * length:g} s")
            goal = end if time + length * (1 + 1e-6) >= end else time + length
            try:
                time = self._attempt(time, goal)
            except Exception as error:
                error.args = (f"it discarded a step of {refused:g} s, and then: {error} {remedy}",)
                raise
            if time < goal:
                length /= 2
        self._log.warnings.append(
            f"It discarded a step of {refused:g} s, which was then taken in steps of {length:g} s."
            " A shorter `substep` avoids that."
        )
        return time

    def _attempt_fmi2(self, time: float, end: float) -> float:
        """Try one step, and return the time at which the FMU then stands."""
        self._from.value = time
        self._span.value = end - time
        status = self._do_step(self._component, self._from, self._span, not self.may_go_back)
        if status == DISCARD:
            return self._after_discard(time)
        if status:
            self._note(status)
        return end

    def _attempt_saving(self, time: float, end: float) -> float:
        dll = self._native.dll
        if dll.fmi2GetFMUstate(self._component, byref(self._before)) > WARNING:
            self._before.value = None
            self._attempt = self._attempt_fmi2
        reached = self._attempt_fmi2(time, end)
        if self._before:
            dll.fmi2FreeFMUstate(self._component, byref(self._before))
            self._before.value = None
        return reached

    def _after_discard(self, time: float) -> float:
        """Return the time from which an FMU of FMI 2 goes on (FMI 2.0, section 4.2.2)."""
        dll, component = self._native.dll, self._native.component
        terminated = c_int()
        status = dll.fmi2GetBooleanStatus(component, _TERMINATED, byref(terminated))
        self.ended = status <= WARNING and bool(terminated.value)
        if self._before and not self.ended:
            self._native.setFMUState(self._before)
            return time
        status = dll.fmi2GetRealStatus(component, _LAST_SUCCESSFUL_TIME, byref(self._reached))
        return max(time, self._reached.value) if status <= WARNING else time

    def _attempt_fmi3(self, time: float, end: float) -> float:
        self._terminate.value = False
        self._from.value = time
        self._span.value = end - time
        status = self._do_step(
            self._component,
            self._from,
            self._span,
            not self.may_go_back,
            *self._results,
            byref(self._reached),
        )
        if status and status != DISCARD:
            self._note(status)
        self.ended = self._terminate.value
        if status == DISCARD and not self.ended:
            return time
        return self._reached.value if self.ended else end

    def _note(self, status: int) -> None:
        if status > WARNING:
            fail(self._do_step, status)
        self._log.note_status(status)
