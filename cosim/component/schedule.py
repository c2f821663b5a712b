"""Values that follow the local time of day and week."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY, Clock, wall_clock
from cosim.errors import InputError, suggest

Values = NDArray[np.float64]
Rows = NDArray[np.int64]

_WEEK = 7 * DAY
_MONDAY = 4 * DAY  # 1970 began on a Thursday


@dataclass(frozen=True)
class Schedule:
    """A weekly pattern: from `starts[i]` seconds after Monday 00:00 the members' values are
    `values[i]`.

    Example:
        rows = self.parameters.min_temperature.rows(self.clock)  # once, in setup
        limit = self.parameters.min_temperature.values[rows[index]]  # one for each member
    """

    starts: NDArray[np.int64]
    values: NDArray[np.float64]

    def __add__(self, other: object) -> NoReturn:
        raise TypeError(
            "this parameter may follow a schedule, so it is no plain number. "
            "In a controller, device['its_name'] gives its value now."
        )

    __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __lt__ = __gt__ = __add__

    def rows(self, clock: Clock, extra: int = 0) -> NDArray[np.int64]:
        """Return, for each step of the clock, the row of `values` in force at its start."""
        return self.rows_on_wall(clock.wall(extra))

    def rows_on_wall(self, wall: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the row in force at what a local clock shows, in seconds since 1970."""
        return self.rows_at((wall - _MONDAY) % _WEEK)

    def rows_within(self, clock: Clock, parts: int) -> NDArray[np.int64]:
        """Return the row in force in the middle of each of a step's equal parts, shape (steps,
        parts).
        """
        if len(self.starts) == 1:
            return np.broadcast_to(np.zeros(parts, np.int64), (clock.steps, parts))
        middles = (np.arange(parts) + 0.5) * clock.step // parts
        moments = clock.seconds()[:, None] + middles.astype(np.int64)
        wall = wall_clock(moments.ravel(), clock.zone)
        return self.rows_on_wall(wall).reshape(moments.shape)

    def means(self, clock: Clock, extra: int = 0) -> tuple[Values, Rows]:
        """Return a table and each step's row in it, which holds the mean over that step.

        Use this for a flow. `extra` adds steps past the clock's end.
        """
        in_week = (clock.wall(extra) - _MONDAY) % _WEEK
        begins, which = np.unique(in_week, return_inverse=True)
        weeks = _WEEK * np.arange(clock.step // _WEEK + 2)
        changes = (self.starts + weeks[:, None]).ravel()
        first = np.searchsorted(changes, begins, "right")
        last = np.searchsorted(changes, begins + clock.step)
        table = list(self.values)
        rows = self.rows_at(begins)
        # A step with a change inside it gets a row of its own.
        for i in np.flatnonzero(first < last) if len(self.starts) > 1 else ():
            inside = changes[first[i] : last[i]]
            edges = np.array([begins[i], *inside, begins[i] + clock.step])
            in_force = self.values[self.rows_at(edges[:-1] % _WEEK)]
            rows[i] = len(table)
            table.append(np.diff(edges) @ in_force / clock.step)
        return np.array(table), rows[which]

    def rows_at(self, week_seconds: NDArray[np.int64]) -> Rows:
        """Return the row in force at these seconds after Monday 00:00."""
        return (np.searchsorted(self.starts, week_seconds, side="right") - 1) % len(self.starts)

    def exceeds(self, other: "Schedule") -> bool:
        """Say whether this schedule is above the other for any member at any time."""
        times = np.union1d(self.starts, other.starts)
        own = self.values[self.rows_at(times)]
        theirs = other.values[other.rows_at(times)]
        return bool((own > theirs).any())


def parse_schedule(spec: object, members: Callable[[object], NDArray[np.float64]]) -> Schedule:
    """Build a schedule from one value or from `{daily: {"06:00": value, ...}, weekend: {...}}`.

    `members` turns one written value into a number for each member.
    """
    if not isinstance(spec, Mapping) or not {"daily", "weekend"} & set(spec):
        return Schedule(np.zeros(1, np.int64), members(spec)[None, :])
    if unknown := spec.keys() - {"daily", "weekend"}:
        key = min(unknown, key=str)
        raise InputError(f"a schedule has no key '{key}'. {suggest(key, ['daily', 'weekend'])}")
    days = {}
    for key in ("daily", *spec):
        times = spec.get(key)
        if not isinstance(times, Mapping) or not times:
            raise InputError(
                f"'{key}' must list times and values, like {{06:00: 21 degC, 22:00: 17 degC}}."
            )
        days[key] = {_time_of_day(time): members(value) for time, value in times.items()}
        if len(days[key]) < len(times):
            raise InputError(f"'{key}' has one time twice, such as 6:00 and 06:00. Keep one.")
    week = {
        day * DAY + time: value
        for day in range(7)
        for time, value in days.get("weekend" if day >= 5 else "daily", days["daily"]).items()
    }
    starts = sorted(week)
    values = np.array([week[start] for start in starts])
    return Schedule(np.array(starts, np.int64), values)


def _time_of_day(text: object) -> int:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(text))):
        raise InputError(
            f"'{text}' is not a time of day. Write it like 06:00, from 00:00 to 23:59."
        )
    return 3600 * int(match[1]) + 60 * int(match[2])
