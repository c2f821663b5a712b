"""What the market, the aggregator and the price designer share: the calendar, and bids as a port's
numbers.
"""

import numpy as np

from cosim import Clock, InputError, PerMember
from cosim.market import Bids

GATE_CLOSURE = 12 * 3600
PUBLICATION = 13 * 3600
"""When the next day's prices become known, as for a series with `forecast: day_ahead`."""

# Where the parts of the bids begin. There is room for 25 hours, 5 flexi orders and 8 limits,
# which is the most that the functions of `cosim.market` make.
_FLEXI = 2 + 25
_LIMITED = _FLEXI + 2 * 5
BIDS_WIDTH = _LIMITED + 2 * 8

ANY_DAY = -1_000_000
"""The day of a standing bid, whose one hourly quantity holds for every hour."""


class Calendar:
    """The local days and hours of a clock, continued for three days past its end.

    Attributes:
        day: the number of each step's day since 1970. A day has 23, 24 or 25 hours.
        time: each step's time of day in seconds.
    """

    def __init__(self, clock: Clock, count: int) -> None:
        if count != 1:
            raise InputError("this component is a single party. Remove `count`.")
        self.extra = 3 * clock.steps_per_day
        self.day, self.time = np.divmod(clock.wall(self.extra), 86400)
        if 3600 % clock.step or self.time[0] % clock.step:
            raise InputError(
                "the market trades whole hours, so the step must divide an hour, and the run must"
                " start on a multiple of it. Give this component a `step` such as 1h or 15min, and"
                " check `time.start`."
            )
        self._hour = np.cumsum(self.time % 3600 == 0)
        last_known_day = self.day + (self.time >= PUBLICATION)
        self._published = np.searchsorted(self.day, last_known_day + 1)

    def rows(self, day: int) -> slice:
        """Return the steps of a day."""
        first, stop = np.searchsorted(self.day, [day, day + 1]).tolist()
        return slice(first, stop)

    def published(self, index: int) -> int:
        """Return the first step whose day-ahead price is not yet known at this one."""
        return int(self._published[index])

    def hour_of(self, rows: slice) -> np.ndarray:
        """Return the hour that each of the steps belongs to, counted from the first."""
        return self._hour[rows] - self._hour[rows.start]

    def hourly(self, rows: slice, values: PerMember) -> PerMember:
        """Return the hourly means of `values`, which has a row for each of the steps."""
        hour = self.hour_of(rows)

        def means(column: PerMember) -> PerMember:
            return np.bincount(hour, column) / np.bincount(hour)

        return np.apply_along_axis(means, 0, values)


def pack(day: int, bids: Bids) -> PerMember:
    """Return bids as a port's values: the day, its length, then the hourly, flexi and limited
    parts.
    """
    values = np.zeros(BIDS_WIDTH)
    for start, part in (
        (0, (day, len(bids.hourly), *bids.hourly)),
        (_FLEXI, bids.flexi),
        (_LIMITED, bids.limited),
    ):
        values[start : start + np.size(part)] = np.ravel(part)
    return values


def unpack(values: PerMember, day: int, hours: int) -> Bids | None:
    """Return what `pack` was given, or None if it is not for `day`, which has so many hours."""
    if values[0] == ANY_DAY:
        return Bids((float(values[2]),) * hours)
    if values[0] != day:
        return None
    flexi = values[_FLEXI:_LIMITED].reshape(-1, 2).tolist()
    limited = values[_LIMITED:].reshape(-1, 2).tolist()
    return Bids(
        tuple(values[2 : 2 + int(values[1])].tolist()),
        tuple((int(duration), quantity) for duration, quantity in flexi),
        tuple((limit, quantity) for limit, quantity in limited),
    )
