"""A house's measurements, checked and with the gaps in its inputs filled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.errors import InputError
from cosim.identification.house.network import Array

EXCITE = "Record some days in which the heating is turned up and down for hours at a time."

_LEAST_READINGS = 36
_LEAST_HOURS = 24
_LONG_GAP = 2.0  # hours
_MOST_GAPS = 12
_POSSIBLE_INDOORS = (-30, 70)
_POSSIBLE_OUTDOORS = (-70, 60)


@dataclass(frozen=True, eq=False)
class Log:
    """Evenly spaced rows in degC, kW and W/m^2. Only the temperature has gaps.

    Attributes:
        outages: the long stretches without a measured heat. Their heat is estimated.
        gains: the internal gains, if they are known.
    """

    temperature: Array
    heat: Array
    outdoor: Array
    irradiance: Array
    step_hours: float
    outages: list[slice]
    gains: float | None = None


def prepared(
    temperature: ArrayLike,
    heat: ArrayLike,
    outdoor: ArrayLike,
    irradiance: ArrayLike | None,
    step_hours: float,
    notes: list[str],
) -> Log:
    """Return the log, and add to `notes` what was done to it."""
    indoors = _column("temperature", temperature, np.size(temperature))
    rows = len(indoors)
    indoors = _possible("indoor temperature", indoors, _POSSIBLE_INDOORS, notes)
    outdoors = _column("outdoor temperature", outdoor, rows)
    outdoors = _possible("outdoor temperature", outdoors, _POSSIBLE_OUTDOORS, notes)
    sun = _column("irradiance", 0.0 if irradiance is None else irradiance, rows)
    given_heat = _column("heat", heat, rows)
    if np.nanmin(given_heat) < -0.05 * np.nanmax(np.abs(given_heat)):
        raise InputError(
            f"the heat falls to {np.nanmin(given_heat):.3g} kW. Cooling is not fitted: choose a"
            " period without it, or mark faulty values as missing."
        )

    outages = _long_gaps(given_heat, step_hours)
    for outage in outages:
        indoors[outage] = np.nan
    if outages:
        notes.append(
            f"The heat is missing for over {_LONG_GAP:g} hours {len(outages)} times. Its mean in"
            " each such gap is estimated from the temperature after it."
        )
    _require_enough(indoors, given_heat, step_hours)
    return Log(
        temperature=indoors,
        heat=np.maximum(_filled("heat", given_heat, step_hours, notes), 0),
        outdoor=_filled("outdoor temperature", outdoors, step_hours, notes),
        irradiance=np.maximum(_filled("irradiance", sun, step_hours, notes), 0),
        step_hours=step_hours,
        outages=outages[:_MOST_GAPS],
    )


def _column(name: str, values: ArrayLike, rows: int) -> Array:
    column = np.asarray(values, float)
    if column.shape not in ((), (rows,)):
        raise InputError(f"the {name} must be one series of {rows} values, not {column.shape}.")
    if not np.isfinite(column).any():
        raise InputError(f"the {name} has no values. Check the column.")
    return np.where(np.isfinite(column), column, np.full(rows, np.nan))


def _possible(name: str, values: Array, limits: tuple[float, float], notes: list[str]) -> Array:
    """Blank a sensor's fault codes, such as 85 and -127. Refuse a column that is full of them."""
    low, high = limits
    wrong = (values < low) | (values > high)
    if wrong.sum() > 0.1 * np.isfinite(values).sum():
        raise InputError(
            f"the {name} reaches {values[wrong][0]:g} degC. Check the column and its unit."
        )
    if wrong.any():
        notes.append(
            f"{wrong.sum()} values of the {name} outside {low} to {high} degC are left out."
        )
    return np.where(wrong, np.nan, values)


def _long_gaps(values: Array, step_hours: float) -> list[slice]:
    """Return the long runs of missing values, the longest first."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    gaps = [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
    gaps.sort(key=lambda gap: gap.start - gap.stop)
    return [gap for gap in gaps if (gap.stop - gap.start) * step_hours > _LONG_GAP]


def _require_enough(temperature: Array, heat: Array, step_hours: float) -> None:
    seen = np.flatnonzero(np.isfinite(temperature))
    hours = (np.ptp(seen) + 1) * step_hours if seen.size else 0
    if seen.size < _LEAST_READINGS or hours < _LEAST_HOURS:
        raise InputError(
            f"there are {seen.size} temperatures over {hours:.3g} hours to fit. It takes"
            f" {_LEAST_READINGS} over {_LEAST_HOURS} hours, and likes a week."
        )
    acting = heat[: seen[-1]]
    if np.nanstd(acting) <= 0.01 * abs(np.nanmean(acting)):
        raise InputError(
            f"the heating did not vary enough: it stays at {np.nanmean(acting):.3g} kW. {EXCITE}"
        )


def _filled(name: str, values: Array, step_hours: float, notes: list[str]) -> Array:
    """Fill short gaps with a straight line, and long ones with the mean day on top of one."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    notes.append(f"{missing.sum()} missing values of the {name} were filled in.")
    series = pd.Series(values)
    filled = series.interpolate(limit_direction="both").to_numpy(copy=True)
    hour = (np.arange(len(values)) * step_hours + 1e-9).astype(int) % 24
    usual = series.groupby(hour).transform("mean").fillna(series.mean())
    with_day = usual + (series - usual).interpolate(limit_direction="both")
    for gap in _long_gaps(values, step_hours):
        filled[gap] = with_day.to_numpy()[gap]
    return filled
