"""Example data that needs no download: real reference weather, and synthetic prices and demand."""

from collections.abc import Callable
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY, Clock, wall_clock
from cosim.errors import InputError, suggest
from cosim.series.reading import Reading, typical_year

Array = NDArray[np.float64]

WEATHER_PUBLISHER = (
    "Deutscher Wetterdienst, test reference year 2010 for Hamburg, through demandlib"
)
_WEATHER = {
    "temperature": ((8,), "degC"),
    "irradiance": ((13, 14), "W/m^2"),
    "wind_speed": ((7,), "m/s"),
}


@cache
def _reference_year() -> Array:
    path = distribution("demandlib").locate_file(
        "demandlib/vdi/resources_weather/TRY2010_03_Jahr.dat"
    )
    text = Path(str(path)).read_text("latin-1")
    below_header = text.split("***")[1]
    return np.loadtxt(below_header.splitlines())


def _bump(hour: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)


def _noise(rng: np.random.Generator, length: int, memory: float) -> Array:
    """Return noise of unit variance that forgets with a time constant of `memory` steps."""
    kernel = np.exp(-np.arange(8 * memory) / memory)
    return np.convolve(
        rng.standard_normal(length + len(kernel) - 1), kernel / np.linalg.norm(kernel), "valid"
    )


def _price(hour: Array, weekend: Array, rng: np.random.Generator) -> Array:
    peaks = (
        13 * _bump(hour, 8, 2)
        + 15 * _bump(hour, 18, 2.2)
        + 6 * _bump(hour, 13, 3)
        - 4 * _bump(hour, 3, 2)
    )
    return (
        26
        + peaks * (1 - 0.55 * weekend)
        + 7 * _noise(rng, len(hour), 30)
        + 2.5 * _noise(rng, len(hour), 2)
    )


def _co2(hour: Array, weekend: Array, rng: np.random.Generator) -> Array:
    return (190 + 50 * _bump(hour, 18, 4) - 20 * weekend) * np.exp(
        0.35 * _noise(rng, len(hour), 20)
    )


def _water(hour: Array, weekend: Array, rng: np.random.Generator) -> Array:
    day = (
        140 * _bump(hour - 1.5 * weekend, 8, 1.8)
        + 100 * _bump(hour, 13, 2.8)
        + 120 * _bump(hour, 19.5, 2.2)
    )
    return (190 + day) * np.exp(0.04 * _noise(rng, len(hour), 3))


def _household(hour: Array, weekend: Array, rng: np.random.Generator) -> Array:
    day = (
        0.3 * _bump(hour, 7.5, 1.2)
        + (0.15 + 0.25 * weekend) * _bump(hour, 12.5, 2.5)
        + 0.7 * _bump(hour, 19, 2)
    )
    return (0.22 + day) * np.exp(0.25 * _noise(rng, len(hour), 2))


_SYNTHETIC: dict[str, tuple[Callable[[Array, Array, np.random.Generator], Array], str]] = {
    "price": (_price, "EUR/MWh"),
    "co2": (_co2, "g/kWh"),
    "water_demand": (_water, "m^3/h"),
    "household_load": (_household, "kW"),
}
_THURSDAY = 3  # 1 January 1970, where Monday is 0
NAMES = (*_SYNTHETIC, *_WEATHER)


def is_synthetic(name: str) -> bool:
    return name in _SYNTHETIC


def example(name: str, clock: Clock) -> Reading:
    """Return an example series that covers the clock.

    A given hour has the same value in every run.
    """
    if name in _WEATHER:
        columns, unit = _WEATHER[name]
        return typical_year(_reference_year()[:, columns].sum(axis=1), 1, name, unit)
    if name not in _SYNTHETIC:
        raise InputError(f"there is no example '{name}'. {suggest(name, NAMES)}")
    shape, unit = _SYNTHETIC[name]
    first, last = (pd.Timestamp(t, unit="s").year for t in (clock.start, clock.end))
    starts, values = [], []
    for year in range(first - 1, last + 2):
        seconds, hour, weekend = _hours_of(year, clock.zone)
        rng = np.random.default_rng([year, *name.encode()])
        values.append(shape(hour, weekend, rng).round(3))
        starts.append(seconds)
    start = np.concatenate(starts)
    return Reading(start, start + 3600, np.concatenate(values), name, unit)


@lru_cache(maxsize=16)
def _hours_of(year: int, zone: str) -> tuple[NDArray[np.int64], Array, Array]:
    """Return a UTC year's hours: their starts, their local hour of the day, and 1 at weekends."""
    first, end = np.array([f"{year:04}", f"{year + 1:04}"], "datetime64[s]").astype(np.int64)
    seconds = np.arange(first, end, 3600)
    days, time = np.divmod(wall_clock(seconds, zone), DAY)
    is_weekend = (days + _THURSDAY) % 7 >= 5
    return seconds, (time // 3600).astype(float), is_weekend.astype(float)
