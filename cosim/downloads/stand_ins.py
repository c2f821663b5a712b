"""Making a file that has no public twin, as nearly as public sources allow."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.errors import InputError, missing_extra
from cosim.remote.energy_charts import EnergyCharts
from cosim.scenario.shipped import shipped_folder
from cosim.series.source import read

_BASEL = "weather/Basel_Fixed.mos"
_STEP = 300  # seconds
_DAYS = 14


@dataclass(frozen=True)
class StandIn:
    """How to make a file.

    Attributes:
        make: returns the table, given the data folder.
        needs: the files that it reads there.
        online: whether it asks a service.
    """

    make: Callable[[Path], pd.DataFrame]
    publisher: str
    note: str
    needs: tuple[str, ...] = ()
    online: bool = False


def _house_replay(data: Path) -> pd.DataFrame:
    """Step fmus/heat_pump_house.py through two January weeks in Basel under random heating.

    It is stepped as a Python class, since the FMU's binary does not exist for every machine. A row
    holds the state at its time, and the input and the heat of the step that ends there.
    """
    if find_spec("pythonfmu") is None:
        raise missing_extra("fmu", "computing it")
    source = runpy.run_path(str(shipped_folder("fmus") / "heat_pump_house.py"))
    house = source["HeatPumpHouse"](instance_name="replay")
    variables = {variable.name: variable for variable in house.vars.values()}
    times = np.arange(0, _DAYS * 86400 + 1, _STEP)

    def weather(column: str) -> np.ndarray:
        hourly = read(data / _BASEL, column=column).to_numpy()
        return np.interp(times, 3600 * (np.arange(len(hourly)) + 0.5), hourly)

    table = pd.DataFrame({"time_s": times, "u": _random_heating(len(times))})
    table["T_out_K"] = weather("temperature") + 273.15
    table["ghi_W_m2"] = table["irr_tilted_W_m2"] = weather("ghi")
    hour = (times - _STEP / 2) % 86400 / 3600
    table["Q_int_W"] = variables["QRooInt_flow"].getter() * ((hour > 8) & (hour < 18))

    outputs = {"T_zone_K": "temRoo.T", "P_hp_W": "heaPum.P", "Q_con_W": "heaPum.QCon_flow"}
    house.exit_initialization_mode()
    rows = [[variables[name].getter() for name in outputs.values()]]
    over_step = table.rolling(2).mean()
    for row in range(1, len(table)):
        variables["u"].setter(table["u"][row])
        variables["TOut.T"].setter(over_step["T_out_K"][row])
        variables["sunRad.y"].setter(over_step["irr_tilted_W_m2"][row])
        house.do_step(times[row - 1], _STEP)
        rows.append([variables[name].getter() for name in outputs.values()])
    table[list(outputs)] = rows
    return table


def _random_heating(rows: int) -> np.ndarray:
    """Return shares of full power, each held for 15 minutes to 3 hours. The first row has none."""
    rng = np.random.default_rng(0)
    levels = rng.uniform(-0.1, 0.9, rows).clip(min=0).round(3)
    held = np.repeat(levels, rng.integers(3, 37, rows))
    return np.append(0.0, held[: rows - 1])


def _day_ahead_prices(start: str, end: str, step: str, data: Path) -> pd.DataFrame:
    """Return the prices of three zones in EUR/MWh, from `start` to before `end` in UTC."""
    times = pd.date_range(start, end, freq=step, inclusive="left", tz="UTC", name="time_utc")
    table = pd.DataFrame(index=times)
    for column, zone in {"DK1": "DK1", "DK2": "DK2", "DE": "DE-LU"}.items():
        service = EnergyCharts(name="energy-charts", zone=zone)
        replies = service.replies(times[0].date(), times[-1].date(), timedelta(0))
        if not replies:
            raise InputError(f"Energy-Charts has no prices of {zone} from {start} on.")
        table[column] = service.values(replies, "price").resample(step).mean()
    return table.reset_index()


def _prices(start: str, end: str, step: str) -> StandIn:
    return StandIn(
        make=partial(_day_ahead_prices, start, end, step),
        publisher="Energy-Charts (Fraunhofer ISE), from Bundesnetzagentur | SMARD.de, CC BY 4.0",
        note="the same auctions' prices from another publisher.",
        online=True,
    )


STAND_INS = {
    "reference/simplehouserad_basel_jan14d.csv": StandIn(
        make=_house_replay,
        publisher="cosim's heat_pump_house, in Basel's weather from Energym",
        note="a simulation of cosim's own model of the house, under other random heating.",
        needs=(_BASEL,),
    ),
    "prices/dayahead_hourly_2022-2024.csv": _prices("2022-01-01", "2025-01-01", "1h"),
    "prices/dayahead_15min_2025-10_2026-08.csv": _prices(
        "2025-09-30 22:00", "2026-08-23 22:00", "15min"
    ),
}
