"""The time axis of a run: UTC inside, with the scenario's zone for schedules and days."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from re import fullmatch
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.errors import InputError, suggest

DAY = 86400


def time_zone(name: str) -> tzinfo:
    """Return the zone for an IANA name or a fixed offset such as UTC+01:00."""
    if offset := fullmatch(r"(?:UTC)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    try:
        return UTC if name == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        hint = (
            hint if hint.startswith("Did") else "Write it like Europe/Copenhagen, UTC or UTC+01:00."
        )
        raise InputError(f"'{name}' is not a time zone. {hint}") from None


def instant(text: str, zone: str) -> int:
    """Return an ISO 8601 date or time, local to `zone` unless it has an offset, in seconds since
    1970.
    """
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"'{text}' is not a date. Write it like 2017-01-09 or 2017-01-09 06:00."
        ) from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=time_zone(zone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(
                f"the clocks in {zone} skip or repeat {text}. Add its offset, such as +01:00."
            )
    return int(moment.timestamp())


def utc_index(seconds: NDArray[np.int64]) -> pd.DatetimeIndex:
    """Return seconds since 1970 as a UTC index."""
    return pd.DatetimeIndex(
        np.asarray(seconds, "int64").astype("datetime64[s]"), tz="UTC", name="time"
    )


def wall_clock(seconds: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    """Return what a clock in `zone` shows at these moments. Both count seconds since 1970."""
    local = utc_index(seconds).tz_convert(time_zone(zone)).tz_localize(None)
    return np.asarray(local.to_numpy("datetime64[s]").astype(np.int64))


def iso(seconds: float) -> str:
    """Return seconds since 1970 as ISO 8601 in UTC."""
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@dataclass(frozen=True)
class Clock:
    """`steps` rows of `step` seconds from `start` (seconds since 1970 UTC).

    Row k covers [t_k, t_k + step).
    """

    start: int
    step: int
    steps: int
    zone: str = "UTC"

    @property
    def end(self) -> int:
        """The run's end, in seconds since 1970."""
        return self.start + self.step * self.steps

    @property
    def hours(self) -> float:
        """The length of one step in hours."""
        return self.step / 3600

    @property
    def steps_per_day(self) -> int:
        """The steps in 24 hours, at least one."""
        return max(1, round(DAY / self.step))

    def steps_in(self, hours: float) -> int:
        """Return the number of steps that cover a span, at least one."""
        return max(1, int(np.ceil(hours / self.hours - 1e-9)))

    def with_step(self, step: int) -> "Clock":
        """Return the same span at another step."""
        return replace(self, step=step, steps=(self.end - self.start) // step)

    def seconds(self, extra: int = 0) -> NDArray[np.int64]:
        """Return the start of each row, and of `extra` rows past the end."""
        return self.start + self.step * np.arange(self.steps + extra, dtype=np.int64)

    def local(self, extra: int = 0) -> pd.DatetimeIndex:
        """Return the start of each row in the scenario's zone."""
        return utc_index(self.seconds(extra)).tz_convert(time_zone(self.zone))

    def wall(self, extra: int = 0) -> NDArray[np.int64]:
        """Return what a local clock shows at the start of each row, in seconds since 1970.

        `wall // 86400` numbers the local days and `wall % 86400` is the time of day.
        """
        return wall_clock(self.seconds(extra), self.zone)

    def steps_left_in_day(self, extra: int = 0) -> NDArray[np.int64]:
        """Return for each row how many rows its local day still has, itself included."""
        day = self.wall(extra + 2 * self.steps_per_day) // DAY
        rows = np.arange(self.steps + extra)
        return np.searchsorted(day, day[rows], side="right") - rows
