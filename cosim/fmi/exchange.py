"""Model exchange, with time, state, step and input events (FMI 2.0, section 3.2)."""

import math
from collections.abc import Callable
from typing import Any

from cosim.errors import RunError
from cosim.fmi.model import Model

_LONGEST_STEP = 60.0
_FEWEST_STEPS = 10
"""A state event is missed if its indicator changes sign twice in one step of the solver. So those
steps are at most a minute, and at most a tenth of the span that is asked for."""

_MAX_EVENTS = 100_000
_MAX_SOLVER_STEPS = 1_000_000
_GAUSS_POINTS = (0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6)


class Integrator:
    """Advances an initialised model, whose time never passes the end that is asked for.

    Attributes:
        ended: whether the model has asked to stop.
        may_go_back: whether an earlier state may be restored, which the model is told.
        next_event: the time of its next time event.
    """

    def __init__(self, native: Any, model: Model, time: float, tolerance: float) -> None:
        from cosim.fmi.cvode import Solver

        self.ended = False
        self.may_go_back = False
        self.next_event = math.inf
        self._native = native
        self._fmi3 = model.version == 3
        if self._fmi3:
            self._reports_steps = model.says("model_exchange", "needsCompletedIntegratorStep")
        else:
            not_needed = model.says("model_exchange", "completedIntegratorStepNotNeeded")
            self._reports_steps = not not_needed
        self._settle()
        self._solver = Solver(native, model.raw, self._fmi3, time, tolerance)

    def average(
        self, time: float, end: float, get: Callable[[], list[float]]
    ) -> tuple[float, list[float]]:
        """Do as `step`, and also return the means of what `get` reads."""
        first: list[float] = []
        means: list[float] = []

        def sample(share: float) -> None:
            """Add up the distances from the first sample, so that a constant stays exact."""
            if not first:
                first[:] = means[:] = get()
            for place, value in enumerate(get()):
                means[place] += share * (value - first[place])

        return self.step(time, end, sample), means or get()

    def step(self, time: float, end: float, sample: Callable[[float], None] | None = None) -> float:
        """Integrate from `time`, and return the time reached: `end`, unless the model stops before.

        `sample(share)` is called at two Gauss points in each step of the solver, with the share of
        the whole span that the point stands for.
        """
        span = end - time
        events = 0
        self._solver.limit_steps(min(_LONGEST_STEP, span / _FEWEST_STEPS))
        for _ in range(_MAX_SOLVER_STEPS + int(span / _LONGEST_STEP)):
            if _same(time, end):
                return end
            if self.ended:
                return time
            goal = end if _is_due(self.next_event, end) else self.next_event
            has_event = False
            if not _is_due(time, goal):
                time, has_event = self._step(time, goal, sample, span)
            if not self.ended and (has_event or _is_due(time, self.next_event)):
                self.event(time)
                events += 1
            if events > _MAX_EVENTS:
                raise RunError(f"it had over {_MAX_EVENTS:,} events in one step, so it may chatter")
        raise RunError(f"the solver gave up after {_MAX_SOLVER_STEPS:,} steps")

    def _step(
        self, start: float, goal: float, sample: Callable[[float], None] | None, span: float
    ) -> tuple[float, bool]:
        """Take one step of the solver. Return its end, and whether an event follows it."""
        time, has_event = self._solver.step_towards(goal)
        if sample:
            for point in _GAUSS_POINTS:
                self._solver.show(start + point * (time - start))
                sample((time - start) / span / 2)
        self._solver.show(time)
        if self._reports_steps:
            asks_for_event, self.ended = self._native.completedIntegratorStep(not self.may_go_back)
            has_event = has_event or asks_for_event
        return time, has_event

    def event(self, time: float, change: Callable[[], None] = lambda: None) -> None:
        """Handle an event, in which `change` may set inputs."""
        self._native.enterEventMode()
        change()
        self._settle()
        if not self.ended:
            self.restart(time)

    def restart(self, time: float) -> None:
        """Have the solver start again from the model's states."""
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


def _is_due(time: float, moment: float) -> bool:
    """Say whether `time` has reached `moment`, to within rounding."""
    return time >= moment or _same(time, moment)
