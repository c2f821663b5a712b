"""The columns that a baseline is a weighted sum of, in named groups.

The columns of a group are scaled so that their weights are alike in size. The regression then
needs only one number for each group: how large its weights are.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

LEVEL = "level"
PROFILE_GROUPS = (
    LEVEL,
    "daily curve",
    "time of day",
    "daily curve of days off",
    "time of day on days off",
)
WEEK = 168.0
YEAR = 365.2425 * 24
_DAILY_WAVES = 6
_MOST_SEASON_KNOTS = 26
_MOST_PROFILE_KNOTS = 12


@dataclass(frozen=True)
class Scale:
    """The mean and deviation of a regressor, and where its effect may bend, in deviations."""

    mean: float
    deviation: float
    bends: tuple[float, ...]

    @classmethod
    def of(cls, values: Array) -> "Scale":
        """Put the bends at the quartiles. A flag, which has two values, gets none."""
        mean = float(values.mean())
        deviation = float(values.std())
        standard = (values - mean) / deviation
        quartiles = np.unique(np.quantile(standard, [0.25, 0.5, 0.75]))
        inside = (standard.min() < quartiles) & (quartiles < standard.max())
        return cls(mean, deviation, tuple(quartiles[inside]))


@dataclass(frozen=True)
class Terms:
    """What turns times and regressors into columns. It is fixed by the rows that are fitted.

    Attributes:
        first, last: the span of those rows, in hours since 1970.
        slots: the quarters of an hour of the day in which they start.
        scales: of each regressor, by name.
        days_off: whether they hold both workdays and days off.
        season, lags, bends, by_hour, holidays: as in `BaselineModel`.
    """

    first: float
    last: float
    slots: tuple[int, ...]
    scales: Mapping[str, Scale]
    days_off: bool
    season: bool
    lags: tuple[float, ...]
    bends: bool
    by_hour: bool
    holidays: tuple[date, ...]

    def columns(self, times: pd.DatetimeIndex, regressors: Mapping[str, Array]) -> dict[str, Array]:
        """Return each group's columns, with a row for each time."""
        waves = _daily_waves(times, len(self.slots))
        groups = self._calendar(times, waves)
        if self.season:
            groups |= self._season(elapsed_hours(times), waves)
        for name, values in regressors.items():
            groups |= self._regressor(name, values, times, waves)
        return {name: columns for name, columns in groups.items() if columns.shape[1]}

    def _calendar(self, times: pd.DatetimeIndex, waves: Array) -> dict[str, Array]:
        """A smooth daily curve, a level for each time of day, and the same again for days off."""
        ones = np.ones((len(times), 1))
        slots = 1.0 * (quarter_of_day(times)[:, None] == np.array(self.slots))
        groups = {LEVEL: ones, "daily curve": waves, "time of day": slots}
        if self.days_off:
            day_off = is_day_off(times, self.holidays)[:, None]
            groups["daily curve of days off"] = day_off * np.hstack([ones, waves])
            groups["time of day on days off"] = day_off * slots
        if self.last - self.first > 2 * WEEK:
            groups["day of the week"] = np.eye(7)[times.day_of_week]
        return groups

    def _season(self, hours: Array, waves: Array) -> dict[str, Array]:
        """A level and a daily curve that drift. After a year, also ones that come back."""
        level = self._ramps(hours, WEEK, _MOST_SEASON_KNOTS)
        profile = self._ramps(hours, 4 * WEEK, _MOST_PROFILE_KNOTS)
        groups = {"season": level, "daily curve by season": _products(profile, waves)}
        if self.last - self.first > 0.9 * YEAR:
            angle = 2 * np.pi * hours[:, None] / YEAR * np.array([1, 2])
            yearly = np.hstack([np.cos(angle), np.sin(angle)])
            yearly[:, 1::2] /= 2  # the half-yearly wave is the smaller
            groups["time of year"] = yearly
            groups["daily curve by time of year"] = _products(yearly, waves)
        return groups

    def _ramps(self, hours: Array, spacing: float, most: int) -> Array:
        """Columns that each rise by 1 in turn. Their weighted sum is flat outside the span."""
        span = self.last - self.first
        count = min(int(span / spacing), most)
        position = (hours - self.first) / max(span, 1.0) * count
        return np.clip(position[:, None] - np.arange(count), 0, 1) - 0.5

    def _regressor(
        self, name: str, values: Array, times: pd.DatetimeIndex, waves: Array
    ) -> dict[str, Array]:
        scale = self.scales[name]
        now = ((values - scale.mean) / scale.deviation)[:, None]
        groups = {f"effect of {name}": now}
        if self.by_hour:
            groups[f"{name} by time of day"] = now * waves
        if not scale.bends:
            return groups
        lagged = [_running_mean(now, times, hours) for hours in self.lags]
        if lagged:
            groups[f"lag of {name}"] = np.hstack(lagged) - now
        if self.bends:
            forms = np.hstack([now, *lagged])
            kinks = [np.abs(forms - bend) for bend in scale.bends]
            groups[f"bend of {name}"] = np.hstack(kinks)
        return groups


def elapsed_hours(times: pd.DatetimeIndex) -> Array:
    """Return the hours since 1970."""
    return np.asarray(times.as_unit("s").astype("int64")) / 3600


def quarter_of_day(times: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Number each time's quarter of an hour on the local clock, from 0 to 95."""
    return np.asarray(times.hour * 4 + times.minute // 15)


def is_day_off(times: pd.DatetimeIndex, holidays: Collection[date]) -> NDArray[np.bool_]:
    """Say of each time whether it falls on a Saturday, a Sunday or a holiday."""
    weekend = np.asarray(times.day_of_week >= 5)
    return weekend | pd.Index(times.date).isin(holidays) if holidays else weekend


def _daily_waves(times: pd.DatetimeIndex, slots: int) -> Array:
    """Return sines and cosines of the local time of day, the faster ones smaller."""
    order = np.arange(1, min(_DAILY_WAVES, (slots - 1) // 2) + 1)
    angle = 2 * np.pi * quarter_of_day(times)[:, None] / 96 * order
    root = np.sqrt(order)
    return np.hstack([np.cos(angle) / root, np.sin(angle) / root])


def _products(left: Array, right: Array) -> Array:
    """Return each column of `left` times each column of `right`."""
    return np.einsum("ri,rj->rij", left, right).reshape(len(left), -1)


def _running_mean(column: Array, times: pd.DatetimeIndex, hours: float) -> Array:
    """Return the mean of the past, whose weights fade with this time constant."""
    halflife = pd.Timedelta(hours=hours * np.log(2)).round("s")
    return pd.DataFrame(column).ewm(halflife=halflife, times=times).mean().to_numpy()
