"""A house and a battery under one E-MPC: 1,000 `site`s against the type `household`.

`household` keeps one HiGHS model for each member. Each time is that of a whole `cosim.run`.
"""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _timing import measure, ratio

import cosim

DAYS = 7
PRICES = {"price": ["spot", "0.1 EUR/kWh"], "sell_price": "spot", "load": "load"}
EXAMPLES = {
    "spot": "price",
    "outdoor": "temperature",
    "sun": "irradiance",
    "load": "household_load",
}
HEAT_LOSS = {"uniform": ["120 W/K", "220 W/K"]}


def households(count: int) -> dict[str, Any]:
    inputs = PRICES | {"outdoor_temperature": "outdoor", "irradiance": "sun"}
    home = {"type": "household", "count": count, "heat_loss": HEAT_LOSS, "inputs": inputs}
    return {"homes": home | {"control": {"type": "empc"}}}


def sites(count: int) -> dict[str, Any]:
    house = {"type": "building", "heat_loss": HEAT_LOSS, "design_temperature": "-12 degC"}
    site = {"type": "site", "devices": ["houses", "batteries"], "control": {"type": "empc"}}
    return {
        "houses": house | {"count": count, "inputs": {"outdoor_temperature": "outdoor"}},
        "batteries": {"type": "battery", "count": count},
        "sites": site | {"count": count, "inputs": PRICES | {"generation": "pv"}},
    }


def run(out: Path, components: dict[str, Any], days: int = DAYS) -> None:
    series = {name: {"example": example} for name, example in EXAMPLES.items()}
    times = pd.date_range("2017-03-05", periods=24 * (days + 3), freq="h", tz="UTC")
    panels = pd.Series(4 * np.maximum(-np.cos(np.pi * times.hour / 12), 0), times)  # synthetic
    scenario = {
        "time": {"start": "2017-03-06", "duration": f"{days}d"},
        "series": series | {"pv": {"data": panels, "unit": "kW"}},
        "components": components,
    }
    cosim.run(scenario, out=out, report=False)


def main(folder: Path) -> None:
    for components in (households(1), sites(2)):
        run(folder, components, days=1)
    steps = 24 * DAYS
    usual = measure(partial(run, folder, households(40))).per(40 * steps)
    ours = measure(partial(run, folder, sites(1000)), repeats=2).per(1000 * steps)
    print(f"household, per home and step: {usual}")
    print(f"site, per home and step:      {ours}")
    print(f"The sites are faster by {ratio(usual, ours)} (target: 10)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
