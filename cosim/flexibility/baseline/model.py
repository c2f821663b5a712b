"""The baseline model, and what a fit of it knows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned, row_dates, shared_step
from cosim.errors import InputError
from cosim.flexibility._shrinkage import shrink_series
from cosim.flexibility.baseline.terms import (
    LEVEL,
    PROFILE_GROUPS,
    Array,
    Scale,
    Terms,
    elapsed_hours,
    is_day_off,
    quarter_of_day,
)

Regressors = Mapping[str, ArrayLike]

MAX_CELLS = 50_000_000
_LEAST_ROWS = 4
_LONGEST_GAP = 6.0
"""The hours for which a missing regressor is interpolated."""
_ALONGSIDE = "alongside"
_A_MONDAY = "2001-01-01"


@dataclass(frozen=True)
class BaselineModel:
    """Demand without a response to price, by time of day, kind of day, season and regressors.

    It is a linear regression with autoregressive noise. The data decides how much each group of
    terms counts, so the same model serves for three days and for three years: regressors
    count from two days of data on, and their bends from five. A season is held at its last
    value past the end of the data. From a year of data on, it also comes back each year.

    Attributes:
        season: let the level and the daily curve drift from week to week.
        lags: time constants in hours. Each regressor also acts through its running means, as the
            weather does through a wall.
        bends: let the effect of each regressor bend at its quartiles, as heating does where it
            stops.
        by_hour: let that effect differ with the time of day.
        holidays: local dates that count as a weekend.

    Example:
        baseline = BaselineModel().fit(demand, {"outdoor": outdoor})
        tomorrow = baseline.predict(forecast.index, {"outdoor": forecast})
    """

    season: bool = True
    lags: Sequence[float] = (3.0, 12.0, 48.0)
    bends: bool = True
    by_hour: bool = True
    holidays: Sequence[date | str] = ()

    def __post_init__(self) -> None:
        if not all(0 < hours < np.inf for hours in self.lags):
            raise InputError(f"`lags` takes hours above 0, such as (3, 24), not {self.lags}.")
        object.__setattr__(self, "holidays", _dates(self.holidays))
        object.__setattr__(self, "lags", tuple(self.lags))

    def fit(
        self,
        demand: ArrayLike,
        regressors: Regressors | None = None,
        *,
        step_hours: float | None = None,
        alongside: ArrayLike | None = None,
    ) -> "FittedBaseline":
        """Fit the baseline to a demand.

        Args:
            demand: in any unit, evenly spaced and indexed by local time. NaN marks a row that
                must not count, such as a gap, an event or the future. It still gets a baseline.
            regressors: by name, other causes of demand, with a value for each row. Gaps of up to
                six hours are interpolated.
            step_hours: the length of a row, for a demand without dates. Its rows are then counted
                from a Monday at 00:00.
            alongside: one or more columns that explain demand but are no part of the baseline,
                such as an expected response. They are fitted together with it, and the baseline
                is the demand at which they are zero.

        Raises:
            InputError: the demand has neither dates nor `step_hours`, or too few values.
        """
        design = self.design(demand, regressors, step_hours)
        groups = dict(design.groups)
        if alongside is not None:
            shared_step({"demand": demand, "`alongside`": alongside})
            groups[_ALONGSIDE] = _as_table(alongside, len(design.causes))
        free = design.free | {_ALONGSIDE}
        found = shrink_series(groups, np.asarray(demand, float), design.step_hours, free)[0]
        return design.fitted(found.weights[: design.width], found.weights[design.width :])

    def design(
        self,
        demand: ArrayLike,
        regressors: Regressors | None = None,
        step_hours: float | None = None,
    ) -> "Design":
        """Return the regression's columns, for a method that fits them with columns of its own.

        The arguments are those of `fit`.
        """
        times = row_dates(demand)
        if times is None and step_hours is None:
            raise InputError("a baseline needs a demand indexed by local time, or `step_hours`.")
        step_hours = shared_step({"demand": demand}, step_hours)
        if times is None:
            step = pd.Timedelta(seconds=round(3600 * step_hours))
            times = pd.date_range(_A_MONDAY, periods=np.size(demand), freq=step)
        causes = _causes(times, regressors, demand)
        has_causes = causes.notna().all(axis=1).to_numpy()
        seen = np.isfinite(np.asarray(demand, float)) & has_causes
        if seen.sum() < _LEAST_ROWS:
            raise InputError(
                f"only {seen.sum()} rows have a demand and every regressor. A baseline needs"
                f" {_LEAST_ROWS}, and likes weeks."
            )
        # Over a day or two, the weather cannot be told from the time of day.
        days = seen.sum() * step_hours / 24
        varying = [name for name in causes if days >= 2 and np.ptp(causes[name][seen]) > 0]
        holidays = _dates(self.holidays)
        day_off = is_day_off(times[seen], holidays)
        hours = elapsed_hours(times[seen])
        terms = Terms(
            first=hours[0],
            last=hours[-1],
            slots=tuple(np.unique(quarter_of_day(times[seen]))),
            scales={name: Scale.of(causes[name].to_numpy()[seen]) for name in varying},
            days_off=bool(0 < day_off.mean() < 1),
            season=self.season,
            lags=tuple(self.lags),
            bends=self.bends and days >= 5,
            by_hour=self.by_hour and days >= 5,
            holidays=holidays,
        )
        first_row = _columns(terms, causes.iloc[:1])
        width = sum(part.size for part in first_row.values())
        if len(times) * width > MAX_CELLS:
            raise InputError(f"{len(times):,} rows are too many for a baseline. Use a longer step.")
        return Design(terms, causes, _columns(terms, causes), seen, step_hours)


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a baseline for the rows of one record.

    Attributes:
        terms: what makes the columns from times and regressors.
        causes: the regressors by time, with short gaps filled.
        groups: the columns, by the name of their group.
        seen: the rows that have a demand and every regressor.
        step_hours: the length of a row.
    """

    terms: Terms
    causes: pd.DataFrame
    groups: dict[str, Array]
    seen: NDArray[np.bool_]
    step_hours: float

    @property
    def width(self) -> int:
        """The number of columns."""
        return sum(columns.shape[1] for columns in self.groups.values())

    @property
    def free(self) -> set[str]:
        """The groups that are never shrunk."""
        return {LEVEL}

    @property
    def plain_groups(self) -> set[str]:
        """The groups that make up a daily profile, and a straight line for each regressor."""
        return {*PROFILE_GROUPS, *(f"effect of {name}" for name in self.terms.scales)}

    def slopes(self) -> dict[str, Array]:
        """Return the mean change in each column per unit of a lasting rise in each regressor."""

        def means(groups: Mapping[str, Array]) -> Array:
            return np.concatenate([part[self.seen].mean(axis=0) for part in groups.values()])

        slopes = {}
        for name, scale in self.terms.scales.items():
            rise = 1e-3 * scale.deviation
            raised = self.causes.copy()
            raised[name] += rise
            slopes[name] = (means(_columns(self.terms, raised)) - means(self.groups)) / rise
        return slopes

    def fitted(self, weights: Array, alongside: ArrayLike = ()) -> "FittedBaseline":
        """Return the baseline that has these weights."""
        values = np.hstack(list(self.groups.values())) @ weights
        return FittedBaseline(
            values=pd.Series(values, self.causes.index, name="baseline"),
            alongside=np.asarray(alongside, float),
            _terms=self.terms,
            _weights=weights,
            _causes=self.causes,
        )


@dataclass(frozen=True, eq=False)
class FittedBaseline:
    """A baseline that was fitted to a demand.

    Attributes:
        values: the baseline in each row of the fit, in the demand's unit. It is NaN only where a
            regressor is lacking.
        alongside: the weight of each column that was fitted alongside.
    """

    values: pd.Series
    alongside: Array
    _terms: Terms
    _weights: Array
    _causes: pd.DataFrame

    def predict(self, times: pd.DatetimeIndex, regressors: Regressors | None = None) -> pd.Series:
        """Return the baseline at other times, in the demand's unit.

        Args:
            times: the start of each row. Give a zone if the fitted demand had one.
            regressors: those of the fit, with a value for each time. Their running means go on
                from the fitted rows that come before `times`.
        """
        fitted_zone = pd.DatetimeIndex(self._causes.index).tz
        if (times.tz is None) != (fitted_zone is None):
            raise InputError("only one of `times` and the fitted demand has a time zone.")
        if not times.is_monotonic_increasing or times.empty:
            raise InputError("`times` must be one or more times in rising order.")
        causes = _causes(times, regressors, times)
        if set(causes) != set(self._causes):
            raise InputError(
                f"the baseline was fitted with the regressors {list(self._causes)}, but is given"
                f" {list(causes)}. Give the same ones."
            )
        if fitted_zone is not None:
            causes = causes.tz_convert(fitted_zone)
        remembered = pd.Timedelta(hours=20 * max(self._terms.lags, default=0))
        before = self._causes.index
        earlier = self._causes[(before < times[0]) & (before >= times[0] - remembered)]
        groups = _columns(self._terms, pd.concat([earlier, causes]))
        values = np.hstack(list(groups.values()))[len(earlier) :] @ self._weights
        return pd.Series(values, times, name="baseline")


def _dates(holidays: Sequence[date | str]) -> tuple[date, ...]:
    try:
        return tuple(date.fromisoformat(str(day)[:10]) for day in holidays)
    except ValueError as error:
        raise InputError(f"write each of `holidays` like 2024-12-25: {error}.") from None


def _causes(times: pd.DatetimeIndex, regressors: Regressors | None, demand: object) -> pd.DataFrame:
    """Return the regressors as one table, with short gaps filled."""
    causes = pd.DataFrame(index=times)
    for name, values in dict(regressors if regressors is not None else {}).items():
        require_aligned({"demand": demand, f"regressor '{name}'": values})
        column: NDArray[np.float64] = np.asarray(values, float)
        if column.shape != (len(times),) or np.isinf(column).any():
            raise InputError(
                f"the regressor '{name}' needs one number or NaN for each of the {len(times)} rows."
            )
        causes[name] = _filled(
            pd.Series(column, times), _LONGEST_GAP / shared_step({"demand": times})
        )
    return causes


def _filled(values: pd.Series, longest: float) -> pd.Series:
    """Interpolate the gaps of at most `longest` rows."""
    missing = values.isna()
    if not missing.any():
        return values
    length = missing.groupby((~missing).cumsum()).transform("sum")
    filled = values.interpolate(limit_direction="both")
    return filled.mask(missing & (length > longest))


def _columns(terms: Terms, causes: pd.DataFrame) -> dict[str, Array]:
    regressors = {name: causes[name].to_numpy(float) for name in terms.scales}
    return terms.columns(pd.DatetimeIndex(causes.index), regressors)


def _as_table(values: ArrayLike, rows: int) -> Array:
    table = np.asarray(values, float)
    if table.ndim not in (1, 2) or len(table) != rows:
        raise InputError(f"`alongside` needs {rows} rows, as the demand has, not {table.shape}.")
    return table.reshape(rows, -1)
