"""A year of prices and load, and the variants of the paper's plants."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.planning import (
    Plant,
)

# The paper's own plan for Cap_Ext, in MW, and in MWh for the store.
TABLE_5 = {
    "north combined cycle": 156.15,
    "north boiler": 170.5,
    "north electric boiler": 47.7,
    "north heat pump": 53.7,
    "south boiler": 146.3,
    "south electric boiler": 76.1,
    "south heat pump": 93.6,
    "south store": 4023,
}


def read_year(
    study: cosim.Study, settings: SimpleNamespace, year: int, load_name: str, seed: int
) -> pd.DataFrame:
    """Return a year's hourly `price` of electricity and the city's heat `load`."""
    read = partial(study.series, start=f"{year}-01-01", duration="365d", zone=settings.zone)
    price = read("price", unit="EUR/MWh", example="price")
    load = read(load_name, unit="MW", example=partial(synthetic_load, seed=seed))
    if not study.real:
        price *= settings.price_mean / price.mean()
    load *= settings.yearly_heat / load.sum()
    return pd.DataFrame({"price": price, "load": load})


def synthetic_load(index: pd.DatetimeIndex, seed: int) -> np.ndarray:
    """Return a heat load with a season, cold spells and a lower night, in no unit."""
    season = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 20) / 365)
    noise = np.random.default_rng(seed).normal(size=len(index))
    spells = np.convolve(noise, np.hanning(96), "same") / 6
    heating = np.maximum(0.55 + 0.75 * season + 0.15 * spells, 0)
    is_day = index.hour.isin(range(6, 22))
    return (0.25 + heating) * (0.85 + 0.25 * is_day)


def with_papers_spread(year: pd.DataFrame, settings: SimpleNamespace) -> pd.DataFrame:
    """Return the year with its prices stretched to the paper's mean and standard deviation."""
    price = year["price"]
    standardised = (price - price.mean()) / price.std()
    return year.assign(price=settings.price_mean + settings.price_deviation * standardised)


def grid_shares(plants: list[Plant]) -> pd.Series:
    """Return each grid's share of the installed heat capacity."""
    making = pd.DataFrame(plants).query("type != 'store'")
    installed = making.groupby("grid")["capacity"].sum()
    return installed / installed.sum()


def lean(plants: list[Plant]) -> list[Plant]:
    """Count costs as the paper's tables seem to: no fixed costs, and CO2 per MWh of heat."""
    changed = []
    for plant in plants:
        per_fuel = plant.co2_intensity / plant.fuel_use if plant.burns else 0
        changed.append(replace(plant, fixed_cost=0, co2_intensity=per_fuel))
    return changed


def with_store_power(plants: list[Plant], power: float) -> list[Plant]:
    return [replace(p, max_power=power) if p.type == "store" else p for p in plants]


def with_table_5(plants: list[Plant], store_power: float) -> list[Plant]:
    sized = [replace(p, capacity=TABLE_5.get(p.name, p.capacity)) for p in plants]
    return with_store_power(sized, store_power)
