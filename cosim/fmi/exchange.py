"""Model exchange: FMPy's CVode solver, with time, state, step and input events."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from cosim.errors import RunError
from cosim.fmi.model import Model

_MAX_EVENTS = 100_000
_MAX_SOLVER_STEPS = 1_000_000


class Integrator:
    """Advances an initialised model. `ended` says that the model has asked to stop."""

    def __init__(
        self, native: Any, model: Model, time: float, max_step: float, tolerance: float
    ) -> None:
        from fmpy.sundials import CVodeSolver

        self._native, self._fmi3 = native, model.version == 3
        self._reports_steps = model.raw.modelExchange.needsCompletedIntegratorStep
        self._failure: Exception | None = None
        self.ended, self.next_event = False, math.inf
        self._settle()
        guarded = {name: self._guarded(getattr(CVodeSolver, name)) for name in ("f", "g")}
        self._solver = type("Solver", (CVodeSolver,), guarded)(
            nx=model.raw.numberOfContinuousStates,
            nz=model.raw.numberOfEventIndicators,
            get_x=native.getContinuousStates,
            set_x=native.setContinuousStates,
            get_dx=native.getContinuousStateDerivatives if self._fmi3 else native.getDerivatives,
            get_z=native.getEventIndicators,
            get_nominals=native.getNominalsOfContinuousStates,
            set_time=native.setTime,
            input=SimpleNamespace(apply=lambda time: None),
            startTime=time,
            maxStep=max_step,
            relativeTolerance=tolerance,
            maxNumSteps=_MAX_SOLVER_STEPS,
        )

    def _guarded(self, callback: Callable[..., int]) -> Callable[..., int]:
        """An exception cannot pass through the solver's C code, which would carry on with stale
        numbers.
        """

        def call(*arguments: Any) -> int:
            try:
                return callback(*arguments)
            except Exception as error:
                self._failure = error
                # After a discard, try a shorter step.
                return 1 if getattr(error, "status", None) == 2 else -1

        return call

    def advance(self, time: float, end: float) -> float:
        """Integrate from `time`, and return the time reached: `end`, unless the model
        stops before.
        """
        for _ in range(_MAX_EVENTS):
            if self.ended or _same(time, end):
                return end if _same(time, end) else time
            goal = (
                self.next_event
                if self.next_event < end and not _same(self.next_event, end)
                else end
            )
            self._failure, crossed = None, False
            if goal > time and not _same(goal, time):
                try:
                    crossed, _, time = self._solver.step(time, goal)
                except (RuntimeError, TypeError) as error:
                    raise self._failure or RunError(f"the solver gave up: {error}") from None
            self._native.setTime(time)
            stepped = False
            if self._reports_steps:
                stepped, self.ended = self._native.completedIntegratorStep()
            if not self.ended and (
                crossed or stepped or time >= self.next_event or _same(time, self.next_event)
            ):
                self.event(time)
        raise RunError(f"it had over {_MAX_EVENTS:,} events in one step, so it may be chattering")

    def event(self, time: float, change: Callable[[], None] = lambda: None) -> None:
        """Handle an event, in which `change` may set inputs."""
        self._native.enterEventMode()
        change()
        self._settle()
        if not self.ended:
            self.restart(time)

    def restart(self, time: float) -> None:
        self._solver.reset(time)

    def _settle(self) -> None:
        update = self._native.updateDiscreteStates if self._fmi3 else self._native.newDiscreteStates
        for _ in range(_MAX_EVENTS):
            again, self.ended, _, _, scheduled, moment = update()
            self.next_event = moment if scheduled else math.inf
            if self.ended:
                return
            if not again:
                self._native.enterContinuousTimeMode()
                return
        raise RunError("its discrete states do not settle at an event")


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-13)
