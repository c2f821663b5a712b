"""Where a car's sessions come from: a file, or a random process.

The process follows the home charging of 267 users in Norway: Sørensen et al. (2024),
doi:10.5281/zenodo.13896176. Its figures below are rounded statistics of those 35,339 sessions.
"""

from collections.abc import Iterator

import numpy as np
import simpy
from pydantic import AliasChoices, Field

import cosim
from cosim import Clock, InputFile, PerMember, parameter
from cosim.errors import warn
from cosim.series.sessions import Sessions, read_sessions

# fmt: off
_ARRIVALS = np.array([
    [0.40, 0.22, 0.15, 0.19, 0.22, 0.08, 0.10, 0.21, 0.37, 0.39, 0.47, 0.61,
     0.74, 0.89, 1.47, 2.39, 3.07, 2.20, 1.90, 2.09, 2.21, 1.91, 1.56, 0.89],
    [0.70, 0.37, 0.24, 0.26, 0.27, 0.11, 0.09, 0.15, 0.26, 0.29, 0.54, 0.82,
     1.12, 1.30, 1.51, 1.85, 1.84, 1.85, 1.92, 1.84, 1.55, 1.29, 1.26, 0.72],
])
# fmt: on
"""The rate of arrivals in each hour of a workday and of a weekend day, over its mean."""

_OVERNIGHT = (0.95, 0.45, 0.07, 0.15, 0.38, 0.58, 0.78, 0.92)
"""The share of arrivals that stay until the next morning, for each three hours of the day."""
_SHARES = (0, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 1)
_MORNING_DEPARTURE = (5, 6.3, 6.7, 7.5, 9.6, 13.5, 20.3, 37.8, 79.4, 120)
"""The hours after midnight by which each of `_SHARES` of the overnight stays has ended."""
_SHORT_STAY = (0.1, 0.4, 0.6, 1.3, 2.4, 4.1, 6.2, 8.0, 11, 14)
"""The hours that each of `_SHARES` of the other stays lasts at most."""
_OVERNIGHT_ENERGY = 1.19, 1.55
_SHORT_ENERGY = 0.8, 1.9
"""A gamma distribution's mean, over that of all sessions, and its shape. A short stay's is cut."""
_USUAL_CHARGER = 0.9 * 7
"""The kW that reach the battery at a usual charger. No session needs more than that delivers."""
_LEAD_IN = 7
"""The days that are drawn before the run, so that it starts with cars at home."""


class SessionKeys(cosim.Parameters):
    """Sessions from a file. Without one they are synthetic, and follow Norway's home charging."""

    file: InputFile | None = Field(
        None,
        description="A table with a row for each session. From Python, `data` takes a DataFrame.",
        validation_alias=AliasChoices("file", "data"),
    )
    member: str = Field("member", description="Its column of members, counted from 0.")
    arrival: str = Field("arrival", description="Its column of the times of arrival.")
    departure: str = Field("departure", description="Its column of the times of departure.")
    energy: str = Field("energy", description="Its column of the kWh that the battery must gain.")
    zone: str | None = Field(None, description="The file's time zone. Default: the scenario's.")
    skip_bad_rows: bool = Field(
        False, description="Leave out, with a warning, rows that make no sense."
    )
    frequency: PerMember = parameter(
        "0.467 / d", "1/d", "Synthetic sessions, on average.", ge=0, le=1.2
    )
    mean_energy: PerMember = parameter(
        "11.4 kWh", "kWh", "What the battery gains in one, on average.", gt=0
    )

    def read(self, zone: str) -> Sessions:
        assert self.file is not None
        columns = {name: getattr(self, name) for name in Sessions._fields}
        count = len(self.frequency)
        return read_sessions(
            self.file, columns, count, self.zone or zone, skip_bad_rows=self.skip_bad_rows
        )


def sessions_of(keys: SessionKeys, clock: Clock, rng: np.random.Generator) -> Sessions:
    """Return the sessions that overlap the run, with times in hours since its start.

    One that began earlier needs the share of its energy that its remaining time is of its stay.
    """
    given = keys.read(clock.zone) if keys.file else _Drivers(keys, clock).drive(rng)
    overlaps = (given.departure > clock.start) & (given.arrival < clock.end)
    if keys.file and not overlaps.any():
        warn(f"{keys.file}: no session falls within the run. Check its dates and `time.start`.")
    arrival = (given.arrival[overlaps] - clock.start) / 3600
    departure = (given.departure[overlaps] - clock.start) / 3600
    share_left = np.minimum(departure / (departure - arrival), 1)
    return Sessions(given.member[overlaps], arrival, departure, given.energy[overlaps] * share_left)


class _Drivers:
    """One SimPy process for each car.

    Its time is in hours since a local midnight before the run.
    """

    def __init__(self, keys: SessionKeys, clock: Clock) -> None:
        self._keys = keys
        first_day = clock.local()[0].tz_localize(None).normalize() - np.timedelta64(_LEAD_IN, "D")
        self._first_day = first_day
        self._clock = clock
        self._days = _LEAD_IN + (clock.end - clock.start) // 86400 + 2
        is_weekend = (first_day.dayofweek + np.arange(self._days)) % 7 >= 5
        self._weights = _ARRIVALS[is_weekend.astype(int)]
        self._sessions: list[tuple[int, float, float, float]] = []

    def drive(self, rng: np.random.Generator) -> Sessions:
        environment = simpy.Environment()
        for member, stream in enumerate(rng.spawn(len(self._keys.frequency))):
            environment.process(self._driver(environment, member, stream))
        environment.run()
        member, arrival, departure, energy = np.array(sorted(self._sessions)).reshape(-1, 4).T
        # A stay keeps its length across a change of the clocks, which must not make two overlap.
        start = self._seconds(arrival)
        end = start + 3600 * (departure - arrival)
        has_next = member[:-1] == member[1:]
        end[:-1] = np.where(has_next, np.minimum(end[:-1], start[1:]), end[:-1])
        is_kept = end > start
        return Sessions(
            member[is_kept].astype(np.int64), start[is_kept], end[is_kept], energy[is_kept]
        )

    def _driver(
        self, environment: simpy.Environment, member: int, rng: np.random.Generator
    ) -> simpy.events.ProcessGenerator:
        """A session that falls due while the car is still plugged in waits for the next day."""
        for hour in self._due(member, rng):
            while hour < environment.now:
                hour += 24
            yield environment.timeout(hour - environment.now)
            stay, energy = self._stay(member, hour % 24, rng)
            self._sessions.append((member, hour, hour + stay, energy))
            yield environment.timeout(stay)

    def _due(self, member: int, rng: np.random.Generator) -> Iterator[float]:
        """Yield the times of a Poisson process with the rate of each hour."""
        expected = np.append(0, self._weights.ravel().cumsum()) * self._keys.frequency[member] / 24
        hours = np.arange(len(expected))
        total = rng.exponential()
        while total < expected[-1]:
            yield float(np.interp(total, expected, hours))
            total += rng.exponential()

    def _stay(self, member: int, hour: float, rng: np.random.Generator) -> tuple[float, float]:
        """Return the hours that a car which arrives at this time of day stays, and its kWh."""
        if rng.random() < _OVERNIGHT[int(hour // 3)]:
            morning = np.interp(rng.random(), _SHARES, _MORNING_DEPARTURE)
            stay = morning - hour + (24 if hour >= 5 else 0)
            mean, shape = _OVERNIGHT_ENERGY
        else:
            stay = np.interp(rng.random(), _SHARES, _SHORT_STAY)
            mean, shape = _SHORT_ENERGY
        energy = self._keys.mean_energy[member] * rng.gamma(shape, mean / shape)
        return float(stay), float(min(energy, _USUAL_CHARGER * stay))

    def _seconds(self, hours: PerMember) -> PerMember:
        """Return the process's times, which are those of a local clock, in seconds since 1970."""
        wall = self._first_day.timestamp() + 3600 * hours
        clock_wall = self._clock.wall()
        row = np.clip(
            np.searchsorted(np.maximum.accumulate(clock_wall), wall, "right") - 1, 0, None
        )
        ahead_of_utc = clock_wall - self._clock.seconds()
        return np.asarray(wall - ahead_of_utc[row])
