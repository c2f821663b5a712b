"""FMPy's CVode solver, one step at a time and never past a given time."""

from collections.abc import Callable
from ctypes import byref, c_double, c_int, c_void_p
from types import SimpleNamespace
from typing import Any

from fmpy.sundials import CVodeSolver
from fmpy.sundials.cvode import CV_ROOT_RETURN, CVode, CVodeSetMaxStep
from fmpy.sundials.libraries import sundials_cvode
from fmpy.sundials.sundials_nvector import N_Vector

from cosim.errors import RunError
from cosim.fmi.access import DISCARD

_ONE_STEP = 2
_set_stop_time = sundials_cvode["CVodeSetStopTime"]
_set_stop_time.argtypes = [c_void_p, c_double]
_interpolate = sundials_cvode["CVodeGetDky"]
_interpolate.argtypes = [c_void_p, c_double, c_int, N_Vector]


class Solver(CVodeSolver):
    """Integrates the states of FMPy's object `native`, whose description is `raw`."""

    def __init__(self, native: Any, raw: Any, fmi3: bool, time: float, tolerance: float) -> None:
        self._failure: Exception | None = None
        self._reached = c_double()
        super().__init__(
            nx=raw.numberOfContinuousStates,
            nz=raw.numberOfEventIndicators,
            get_x=native.getContinuousStates,
            set_x=native.setContinuousStates,
            get_dx=native.getContinuousStateDerivatives if fmi3 else native.getDerivatives,
            get_z=native.getEventIndicators,
            get_nominals=native.getNominalsOfContinuousStates,
            set_time=native.setTime,
            input=SimpleNamespace(apply=lambda time: None),
            startTime=time,
            relativeTolerance=tolerance,
        )

    def limit_steps(self, longest: float) -> None:
        CVodeSetMaxStep(self.cvode_mem, longest)

    def step_towards(self, goal: float) -> tuple[float, bool]:
        """Take one step. Return the time reached, and whether an event indicator changed sign."""
        self._failure = None
        _set_stop_time(self.cvode_mem, goal)
        flag = CVode(self.cvode_mem, goal, self.x, byref(self._reached), _ONE_STEP)
        if flag < 0:
            cause = self.error_info[-1] if self.error_info else f"code {flag}"
            raise self._failure or RunError(f"the solver gave up: {cause}")
        return self._reached.value, flag == CV_ROOT_RETURN

    def show(self, time: float) -> None:
        """Put the model at a time within the last step."""
        self.set_time(time)
        if not self.discrete:
            _interpolate(self.cvode_mem, time, 0, self.x)
            self.set_x(self.px, self.nx)

    def f(self, *arguments: Any) -> int:
        return self._guarded(super().f, arguments)

    def g(self, *arguments: Any) -> int:
        return self._guarded(super().g, arguments)

    def _guarded(self, callback: Callable[..., int], arguments: tuple[Any, ...]) -> int:
        """An exception cannot pass through CVode, which would carry on with stale numbers."""
        try:
            return callback(*arguments)
        except Exception as error:
            self._failure = error
            is_worth_a_shorter_step = getattr(error, "status", None) == DISCARD
            return 1 if is_worth_a_shorter_step else -1
