"""The day to plan: its prices, weather and hot-water draws, checked and averaged over each step."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim import units
from cosim.axis import require_aligned, shared_step
from cosim.errors import InputError, suggest
from cosim.flexibility.offers.fleet import Fleet

PRICES = ["energy_price", "up_price", "down_price"]


@dataclass(frozen=True)
class Day:
    """`series` and `hot_water` have a row for each step, which is `hours` long."""

    series: pd.DataFrame
    hot_water: pd.DataFrame
    hours: float


def checked_day(
    fleet: Fleet, day: pd.DataFrame, hot_water: ArrayLike | None, step: str | None
) -> Day:
    """Return the inputs of `estimate_offer` on the planning step, or say what is wrong
    with them.
    """
    seconds = _row_length(day)
    needed = PRICES + ["outdoor_temperature"] * ("air_conditioner" in fleet.types)
    for name in needed:
        if name not in day:
            raise InputError(f"`day` has no column '{name}'. It needs {', '.join(needed)}.")
    series = _finite(day[needed], "day")
    if "outdoor_temperature" in needed and series["outdoor_temperature"].abs().max() > 100:
        raise InputError("`day` has an outdoor_temperature beyond 100 degC. Give it in degC.")
    if "water_heater" in fleet.types and hot_water is not None:
        require_aligned({"`day`": day.index, "`hot_water`": hot_water})
    draws = _draws(fleet, hot_water, day.index)
    wanted = seconds if step is None else units.seconds(step)
    steps, left_over = divmod(len(day) * seconds, wanted)
    neither_divides = wanted % seconds and seconds % wanted
    if left_over or neither_divides:
        raise InputError(
            f"a step of {step} does not fit this day's rows of {seconds / 60:g} min. Try 15min"
            " or 1h."
        )
    index = pd.date_range(day.index[0], periods=steps, freq=f"{wanted}s", name="time")
    return Day(_means(series, index), _means(draws, index), wanted / 3600)


def actual_day(
    fleet: Fleet, planned: Day, outdoor_temperature: ArrayLike | None, hot_water: ArrayLike | None
) -> Day:
    """Return the planned day with other weather, other draws or both. See `Offer.delivered`."""
    index = planned.series.index
    series = planned.series
    draws = planned.hot_water
    if outdoor_temperature is not None:
        if np.ndim(outdoor_temperature) > 1:
            raise InputError("`outdoor_temperature` is a table. Give one of its columns.")
        rows = _rows_of(outdoor_temperature, planned, "outdoor_temperature")
        given = pd.DataFrame({"outdoor_temperature": np.asarray(outdoor_temperature)}, rows)
        outdoor = _finite(given, "outdoor_temperature")
        if outdoor.abs().max(axis=None) > 100:
            raise InputError("`outdoor_temperature` goes beyond 100 degC. Give it in degC.")
        series = series.assign(**_means(outdoor, index))
    if hot_water is not None:
        rows = _rows_of(hot_water, planned, "hot_water")
        draws = _means(_draws(fleet, hot_water, rows), index)
    return Day(series, draws, planned.hours)


def _rows_of(values: ArrayLike, planned: Day, name: str) -> pd.DatetimeIndex:
    """Return the times on the planned day for which the rows of `values` stand."""
    steps = len(planned.series)
    rows = np.shape(values)[0] if np.ndim(values) else steps
    if not rows or (rows % steps and steps % rows):
        raise InputError(
            f"`{name}` has {rows} rows, which do not fit the offer's {steps} steps. Give one day,"
            " from local midnight to midnight."
        )
    row = pd.Timedelta(seconds=round(3600 * planned.hours * steps / rows))
    times = pd.date_range(planned.series.index[0], periods=rows, freq=row)
    own = getattr(values, "index", None)
    if isinstance(own, pd.DatetimeIndex) and not np.array_equal(own.time, times.time):
        raise InputError(
            f"`{name}` runs from {own[0]} to {own[-1]}. Give one day in even rows, from local"
            " midnight to midnight."
        )
    return times


def _means(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Return the mean over each step of `index`, of a frame that covers the same day."""
    steps = len(index)
    values = frame.to_numpy().repeat(max(1, steps // len(frame)), axis=0)
    by_step = values.reshape(steps, len(values) // steps, frame.shape[1])
    return pd.DataFrame(by_step.mean(axis=1), index, frame.columns)


def _row_length(day: pd.DataFrame) -> int:
    """Return the seconds in a row of `day`, which must be one whole local day."""
    if (
        not isinstance(day, pd.DataFrame)
        or not isinstance(day.index, pd.DatetimeIndex)
        or len(day) < 2
    ):
        raise InputError(
            "`day` must be a DataFrame whose index is the local time at which each row starts."
        )
    index = day.index
    hours = shared_step({"`day`": day})
    row = index[1] - index[0]
    start = index[0].tz_localize(None)
    end = (index[-1] + row).tz_localize(None)
    if start != start.normalize() or end != start + pd.Timedelta(days=1):
        raise InputError(
            f"`day` runs from {start} to {end}. Give one day, from local midnight to midnight."
        )
    return max(1, round(3600 * hours))


def _draws(fleet: Fleet, hot_water: ArrayLike | None, index: pd.DatetimeIndex) -> pd.DataFrame:
    """Return the draws in L/h, with a column for each water heater."""
    names = fleet.names[fleet.types == "water_heater"]
    if names.empty:
        return pd.DataFrame(index=index, columns=names, dtype=float)
    if hot_water is None:
        raise InputError(
            "the fleet has water heaters. Give their draws in L/h as `hot_water`, or 0 for none."
        )
    if isinstance(hot_water, pd.DataFrame):
        absent = names.difference(hot_water.columns)
        if absent.size:
            name = absent[0]
            hint = suggest(name, map(str, hot_water.columns))
            raise InputError(
                f"`hot_water` has no column '{name}'. Name one after each heater, or give an array."
                f" {hint}"
            )
        hot_water = hot_water[names]
    values = np.asarray(hot_water)
    shape = len(index), len(names)
    if values.shape not in ((), shape[:1], shape):
        raise InputError(
            f"`hot_water` has the shape {values.shape}. Give {shape[:1]} for all heaters, or"
            f" {shape}."
        )
    by_heater = np.broadcast_to(values.T, shape[::-1]).T
    draws = _finite(pd.DataFrame(by_heater, index, names), "hot_water")
    if (draws < 0).any(axis=None):
        raise InputError(
            f"`hot_water` is negative for '{draws.min().idxmin()}'. Give the draws in L/h."
        )
    return draws


def _finite(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the frame as numbers, or name the first cell that holds none."""
    try:
        values = frame.to_numpy(float)
    except (TypeError, ValueError):
        values = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    bad_cells = np.argwhere(~np.isfinite(values))
    if bad_cells.size:
        row, column = bad_cells[0]
        raise InputError(
            f"`{name}` has no number for '{frame.columns[column]}' at {frame.index[row]}. Fill"
            " it in."
        )
    return pd.DataFrame(values, frame.index, frame.columns)
