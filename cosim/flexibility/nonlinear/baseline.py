"""Demand at a constant price, by local hour of the day (Junker et al. 2020, 3.3.2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.axis import row_dates
from cosim.errors import InputError

__all__ = ["hour_slots"]


@dataclass(frozen=True)
class Baseline:
    """The demand in each hour of a workday, and of a Saturday or Sunday: 24 values each."""

    workday: tuple[float, ...]
    weekend: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("workday", "weekend"):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.shape != (24,) or not np.isfinite(values).all():
                raise InputError(
                    f"a baseline's `{name}` takes 24 numbers, one for each hour of the day."
                )
            object.__setattr__(self, name, tuple(values.tolist()))

    def __call__(self, times: pd.DatetimeIndex) -> pd.Series:
        """Return the baseline at `times`, which must be in the zone that it was estimated in."""
        return pd.Series(
            np.array(self.workday + self.weekend)[hour_slots(times)], times, name="baseline"
        )


def hour_slots(times: pd.DatetimeIndex) -> np.ndarray:
    """Number the hours of a workday from 0 and those of a weekend day from 24."""
    return np.asarray(times.hour + 24 * (times.day_of_week >= 5))


def estimate_baseline(demand: pd.Series) -> Baseline:
    """Return the mean demand by hour, for workdays and weekends, in the demand's own unit.

    The series is indexed by local time (Junker et al. 2020, 3.3.2). For seasons and weather, use
    `cosim.flexibility.BaselineModel`.

    Measure it at a constant price, or at one that is unrelated to the time of day, such as the
    excitation signal. Gaps are skipped. An hour that only one kind of day has seen serves for both.
    """
    times = row_dates(demand)
    if times is None:
        raise InputError(
            "a baseline is estimated from a pandas Series that is indexed by local time."
        )
    by_slot = demand.groupby(hour_slots(times)).mean()
    means = by_slot.reindex(range(48)).to_numpy(float).reshape(2, 24)
    means = np.where(np.isnan(means), means[::-1], means)
    unseen = np.flatnonzero(np.isnan(means[0]))
    if unseen.size:
        raise InputError(
            f"there is no demand for {unseen[0]:02}:00 on any day. Give a whole day, hourly or"
            " finer."
        )
    return Baseline(tuple(means[0]), tuple(means[1]))
