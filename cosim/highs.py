"""The one place where HiGHS is set up and run.

HiGHS answers a wrong option or a refused change with a status, and then goes on with the old
problem. Here every status is checked. A solve uses one thread, so that results repeat and the
workers of a sweep do not compete. It has a time limit, and Ctrl-C stops it.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError, RunError

Array = NDArray[np.float64]
Limits = tuple[ArrayLike, ArrayLike]

TIME_LIMIT_VARIABLE = "COSIM_SOLVER_SECONDS"
_DEFAULT_SECONDS = 3600.0

_QUICK_SECONDS = 0.01
"""Listening for Ctrl-C takes as long as solving a small linear program again. So one that was last
solved within this time is not interrupted, and Ctrl-C acts when it is done."""


class Ending(Enum):
    """How a solve ended. The value is HiGHS's wording."""

    OPTIMAL = "Optimal"
    INFEASIBLE = "Infeasible"
    UNBOUNDED = "Unbounded"
    INFEASIBLE_OR_UNBOUNDED = "Primal infeasible or unbounded"
    TIME_LIMIT = "Time limit reached"
    NODE_LIMIT = "Solution limit reached"
    OTHER = "another status"


_ENDINGS = {ending.value: ending for ending in Ending}


class Refused(RunError, ValueError):
    """HiGHS would not take an option, a model or a change to it."""


class Solver:
    """Minimises cost @ x, with x within `columns` and matrix @ x within `rows`.

    The model is kept. After a change, `solve` starts from the last solution.

    Args:
        matrix: a SciPy sparse array.
        columns, rows: the lower and the upper limits.
        integers: the numbers of the columns that must be whole.
        squares: adds the sum of squares * x^2 / 2 to the cost.
        options: HiGHS's own, such as `mip_rel_gap`.
    """

    def __init__(
        self,
        matrix: Any,
        cost: ArrayLike,
        columns: Limits,
        rows: Limits,
        *,
        integers: ArrayLike = (),
        squares: ArrayLike | None = None,
        **options: Any,
    ) -> None:
        import highspy

        self._highs = highs = highspy.Highs()
        self._error = highspy.HighsStatus.kError
        self.set_options(output_flag=False, threads=1, **options)

        by_row = matrix.tocsr()
        height, width = by_row.shape
        every_column = np.arange(width, dtype=np.int32)
        self._require(highs.addVars(width, *_filled(columns, width)), "the variables' limits")
        self.set_costs(every_column, cost)
        entries = by_row.nnz, by_row.indptr[:-1], by_row.indices, by_row.data
        self._require(highs.addRows(height, *_filled(rows, height), *entries), "the constraints")

        whole = np.asarray(integers, np.int32)
        self._has_integers = bool(whole.size)
        self._is_quick = False
        if whole.size:
            marks = np.ones(whole.size, np.uint8)
            self._require(highs.changeColsIntegrality(whole.size, whole, marks), "the integers")
        if squares is not None:
            diagonal = highspy.HessianFormat.kTriangular, every_column, every_column, squares
            self._require(highs.passHessian(width, width, *diagonal), "the squares")

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == self._error:
                raise _refused(f"the option {name}={value!r}")

    def has_option(self, name: str) -> bool:
        """Say whether this version of HiGHS knows an option."""
        status, _ = self._highs.getOptionType(name)
        return bool(status != self._error)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        numbers = np.asarray(columns, np.int32)
        values = np.asarray(costs, float)
        if np.count_nonzero(np.isnan(values)):
            raise Refused("HiGHS was given a cost that is not a number. Check the prices.")
        self._require(self._highs.changeColsCost(numbers.size, numbers, values), "the costs")

    def set_column_limits(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        numbers = np.asarray(columns, np.int32)
        limits = _filled((lower, upper), numbers.size)
        status = self._highs.changeColsBounds(numbers.size, numbers, *limits)
        self._require(status, "the variables' limits")

    def fix_rows(self, rows: ArrayLike, values: ArrayLike) -> None:
        """Make each of these rows equal its value."""
        numbers = np.asarray(rows, np.int32)
        limits = np.ascontiguousarray(values, float)
        if limits.size != numbers.size:
            raise Refused(f"HiGHS was given {limits.size} values for {numbers.size} constraints.")
        status = self._highs.changeRowsBounds(numbers.size, numbers, limits, limits)
        self._require(status, "the constraints' values")

    def start_from(self, columns: ArrayLike, values: ArrayLike) -> None:
        """Give branch and bound the values of some columns to begin with."""
        numbers = np.asarray(columns, np.int32)
        status = self._highs.setSolution(numbers.size, numbers, np.asarray(values, float))
        self._require(status, "the starting point")

    def forget(self) -> None:
        """Drop the last solution, so that the next solve starts afresh."""
        self._is_quick = False
        self._require(self._highs.clearSolver(), "to start afresh")

    def solve(self, *accepted: Ending, failure: str, seconds: float | None = None) -> Ending:
        """Solve, and return how it ended.

        Args:
            accepted: the endings, beside OPTIMAL, that the caller deals with.
            failure: the error's text for any other, with {} where HiGHS's wording goes.
            seconds: the time limit. By default an hour, or the environment's COSIM_SOLVER_SECONDS.
        """
        highs = self._highs
        limit = default_seconds() if seconds is None else seconds
        started = highs.getRunTime()  # its clock runs on between solves
        self.set_options(time_limit=started + limit)
        with nullcontext() if self._is_quick else self._stopped_by_ctrl_c():
            self._run()
        self._is_quick = not self._has_integers and highs.getRunTime() - started < _QUICK_SECONDS
        wording = highs.modelStatusToString(highs.getModelStatus())
        ending = _ENDINGS.get(wording, Ending.OTHER)
        if ending is Ending.OPTIMAL or ending in accepted:
            return ending
        message = failure.replace("{}", wording, 1)
        if ending is Ending.TIME_LIMIT and seconds is None:
            message += f" To allow more than {limit:g} s, set {TIME_LIMIT_VARIABLE}."
        raise RunError(message)

    @property
    def has_solution(self) -> bool:
        """Whether a feasible point was found, which a search that ended early may lack."""
        found = self._highs.getSolution().value_valid
        return bool(found and np.isfinite(self.objective))

    @property
    def values(self) -> Array:
        return np.array(self._highs.getSolution().col_value, float)

    @property
    def row_prices(self) -> Array:
        """What one more unit of each row's value would cost."""
        return np.array(self._highs.getSolution().row_dual, float)

    @property
    def objective(self) -> float:
        return float(self._highs.getInfo().objective_function_value)

    @property
    def bound(self) -> float:
        """After branch and bound, a cost that no solution is below."""
        return float(self._highs.getInfo().mip_dual_bound)

    def _run(self) -> None:
        """Run on one thread, and leave HiGHS's shared pool of threads as other code had it."""
        highs = self._highs
        failed = highs.run() == self._error
        if failed and highs.getModelStatus().name == "kNotset":
            # Other code has started a pool of another size, which only the option 0 accepts.
            self.set_options(threads=0)
            highs.run()
            self.set_options(threads=1)
        else:
            highs.resetGlobalScheduler(False)

    @contextmanager
    def _stopped_by_ctrl_c(self) -> Iterator[None]:
        """Hold Ctrl-C back until HiGHS, which asks at each iteration, has stopped cleanly."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return
        presses: list[Any] = []

        def stop_if_pressed(event: Any) -> None:
            event.interrupt(bool(presses))

        highs = self._highs
        hooks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
        signal.signal(signal.SIGINT, lambda *press: presses.append(press))
        try:
            for hook in hooks:
                hook.subscribe(stop_if_pressed)
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
            for hook in hooks:
                hook.unsubscribe(stop_if_pressed)
        if presses:
            usual(*presses[0])

    def _require(self, status: Any, what: str) -> None:
        if status == self._error:
            raise _refused(what)


def _refused(what: str) -> Refused:
    return Refused(f"HiGHS refused {what}. Check for numbers that are missing or huge.")


def default_seconds() -> float:
    """Return the time limit of a solve that names none."""
    text = os.environ.get(TIME_LIMIT_VARIABLE)
    try:
        seconds = float(text) if text else _DEFAULT_SECONDS
    except ValueError:
        seconds = 0.0
    if not seconds > 0:
        raise InputError(f"{TIME_LIMIT_VARIABLE} is '{text}'. Give a positive number of seconds.")
    return seconds


def _filled(limits: Limits, size: int) -> list[Array]:
    return [np.full(size, limit, dtype=float) for limit in limits]
