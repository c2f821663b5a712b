"""The fleet, the tariffs, and the prices, weather and draws of a day."""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim

# Table 1, in USD/MWh: energy, upward and downward flexibility, each off peak and at the peak.
PEAK_HOURS = range(16, 21)


def read_day(
    study: cosim.Study, settings: SimpleNamespace, date: str, percentile: float
) -> pd.DataFrame:
    """Return a day's prices, and a percentile of its month's temperatures in each hour.

    Consuming more is regulation down, and consuming less is regulation up.
    """
    start = f"{settings.year}-{date}"
    stand_in = f"{settings.stand_in_year}-{date}"
    read = partial(study.series, duration="1d", step="15min", zone=settings.zone, unit="USD/MWh")
    if date == settings.day:
        energy = read("energy", start, example=daily_wave(60, 25))
    else:
        # This file has 24 hours in every day, so each market hour stands in standard time.
        zone = settings.standard_time
        energy = read("energy_2019", stand_in, zone=zone, example=daily_wave(45, 15))
    up = read("regulation_down", stand_in, example=daily_wave(10, -6))
    down = read("regulation_up", stand_in, example=daily_wave(11, 7))

    first = f"{settings.year}-{date[:2]}-01"
    month = read("outdoor", first, duration="28d", step="1h", unit="degC", example=weather)
    outdoor = month.groupby(month.index.hour).quantile(percentile / 100)
    columns = {
        "energy_price": energy.to_numpy(),
        "up_price": up.to_numpy(),
        "down_price": down.to_numpy(),
        "outdoor_temperature": outdoor.to_numpy().repeat(4),
    }
    return pd.DataFrame(columns, pd.date_range(start, periods=96, freq="15min", tz=settings.zone))


def read_year(study: cosim.Study, settings: SimpleNamespace, name: str, **keys: Any) -> np.ndarray:
    """Return a series with a row for each of a year's 365 days, in standard time."""
    start = f"{settings.year}-01-01"
    series = study.series(name, start, "365d", zone=settings.standard_time, **keys)
    return series.to_numpy().reshape(365, -1)


def daily_draws(study: cosim.Study, settings: SimpleNamespace) -> np.ndarray:
    """Return a year's hot-water draws in L/h, with a column for each day, shuffled."""
    days = read_year(study, settings, "hot_water", step="15min", unit="L/h", example=showers)
    return np.random.default_rng(settings.seed).permutation(days).T


def weather_errors(study: cosim.Study, settings: SimpleNamespace) -> np.ndarray:
    """Return by how many K each hour differs from its four-week median, by (day, hour).

    The plan takes that median as its forecast, so these are the errors of such a forecast.
    """
    days = read_year(study, settings, "outdoor", unit="degC", example=weather)
    normal = pd.DataFrame(days).rolling(28, center=True, min_periods=1).median()
    return days - normal.to_numpy()


def under_tariff(day: pd.DataFrame, tariff: tuple[tuple[float, float], ...]) -> pd.DataFrame:
    is_peak = day.index.hour.isin(PEAK_HOURS)
    energy, up, down = (np.where(is_peak, high, low) for low, high in tariff)
    return day.assign(energy_price=energy, up_price=up, down_price=down)


def daily_wave(mean: float, swing: float, peak: float = 21) -> Callable[[pd.DatetimeIndex], Any]:
    def values(index: pd.DatetimeIndex) -> np.ndarray:
        hours_after_peak = index.hour.to_numpy() - peak
        return mean + swing * np.cos(hours_after_peak * np.pi / 12)

    return values


def weather(index: pd.DatetimeIndex) -> np.ndarray:
    """Return synthetic temperatures of a mild coast, in degC."""
    days_after_coldest = index.day_of_year.to_numpy() - 25
    season = -3.5 * np.cos(days_after_coldest * 2 * np.pi / 365)
    noise = np.random.default_rng(1).normal(0, 1, len(index))
    return daily_wave(14, 3, peak=15)(index) + season + noise


def showers(index: pd.DatetimeIndex) -> np.ndarray:
    """Return synthetic draws in L/h, most of them in the morning and the evening."""
    rng = np.random.default_rng(1)
    chance = np.where(index.hour > 7, 0.1, 0.01)
    chance[index.hour.isin([6, 7, 19, 20])] = 0.3
    is_drawn = rng.random(len(index)) < chance
    return is_drawn * rng.exponential(75, len(index))
