"""A lower and an upper limit that may follow schedules, on a component's clock."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.clock import Clock
from cosim.component.schedule import Schedule
from cosim.control.excursions import mean_shortfall
from cosim.errors import InputError

Array = NDArray[np.float64]
Rows = NDArray[np.int64]

_RESOLUTION = 300  # seconds


class Band:
    """Two limits, such as a comfort band, looked up by step.

    Args:
        low, high: the limits.
        clock: the component's.
        scale: a factor on both, such as the capacity that turns a state of charge into kWh.

    Attributes:
        lows, highs: the values that the limits take, with a column for each member.
        is_constant: whether neither limit ever changes.
        parts: in how many parts to look at a step, to see a limit change within it.
    """

    def __init__(self, low: Schedule, high: Schedule, clock: Clock, scale: ArrayLike = 1.0) -> None:
        self._schedules = low, high
        self._clock = clock
        self.lows = low.values * np.asarray(scale)
        self.highs = high.values * np.asarray(scale)
        self.is_constant = len(self.lows) == len(self.highs) == 1
        self.parts = 1 if self.is_constant else math.ceil(clock.step / _RESOLUTION)
        self._rows = np.zeros((2, 0), np.int64)
        self._rows_within: dict[int, list[Rows]] = {}

    @staticmethod
    def require_order(low: Schedule, high: Schedule, message: str, gap: float = 0.0) -> None:
        """Raise `message` unless `low` is at least `gap` below `high`, for all members at all
        times.
        """
        times = np.union1d(low.starts, high.starts)
        crossed = low.values[low.rows_at(times)] + gap > high.values[high.rows_at(times)]
        members = np.flatnonzero(crossed.any(axis=0))
        if members.size:
            raise InputError(
                message if crossed.shape[1] == 1 else f"for member {members[0]}, {message}"
            )

    def at(self, index: int) -> tuple[Array, Array]:
        """Return each member's limits at the start of a step."""
        if self.is_constant:
            return self._first
        low_row, high_row = self.rows(index, 1)[:, 0].tolist()
        return self.lows[low_row], self.highs[high_row]

    def ahead(self, index: int, steps: int) -> tuple[Array, Array]:
        """Return the limits at the start of each of `steps` steps, shape (steps, members)."""
        low_rows, high_rows = self.rows(index, steps)
        return self.lows[low_rows], self.highs[high_rows]

    def between(self, index: int, stages: int) -> tuple[Array, Array]:
        """Return the limits at the end of each stage, which suit both it and the next.

        These are a planning model's `lower` and `upper`. Constant limits come as one row.
        """
        if self.is_constant:
            return self.lows, self.highs
        low, high = self.ahead(index, stages + 1)
        return np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])

    def within(self, index: int, parts: int) -> tuple[Array, Array]:
        """Return the limits in each of a step's equal parts, shape (parts, members)."""
        if self.is_constant and parts == 1:
            return self.lows, self.highs
        low_rows, high_rows = self.rows_within(index, parts)
        return self.lows[low_rows], self.highs[high_rows]

    def mean_outside(self, index: int, path: Array) -> Array:
        """Return the mean distance outside the limits over a step, for a violation port.

        `path` has the value at the step's start and after each of its equal parts, shape
        (parts + 1, members). It is taken to be straight in between.
        """
        low, high = self.within(index, len(path) - 1)
        below = mean_shortfall(path[:-1], path[1:], low)
        above = mean_shortfall(-path[:-1], -path[1:], -high)
        return np.asarray((below + above).mean(axis=0))

    def rows(self, index: int, steps: int) -> Rows:
        """Return the rows of `lows` and of `highs` in force at each step's start, shape
        (2, steps).
        """
        if index + steps > self._rows.shape[1]:
            extra = max(steps, index + steps - self._clock.steps)
            self._rows = np.array([limit.rows(self._clock, extra) for limit in self._schedules])
        return self._rows[:, index : index + steps]

    def rows_within(self, index: int, parts: int) -> tuple[Rows, Rows]:
        """Return the rows of `lows` and of `highs` in force in each of a step's equal parts."""
        if parts not in self._rows_within:
            self._rows_within[parts] = [
                limit.rows_within(self._clock, parts) for limit in self._schedules
            ]
        low_rows, high_rows = self._rows_within[parts]
        return low_rows[index].copy(), high_rows[index].copy()

    @cached_property
    def _first(self) -> tuple[Array, Array]:
        return self.lows[0], self.highs[0]
