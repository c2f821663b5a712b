"""How long it takes to check 10,000 members from a table, with a year's load for 1,000 of them.

    python benchmarks/stock.py

The data is synthetic. The yardstick is pandas reading the same file of loads.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import cosim

MEMBERS = 10_000
METERED = 1_000
HOURS = 8_760


def write_files(folder: Path) -> None:
    rng = np.random.default_rng(0)
    names = [f"home{number}" for number in range(MEMBERS)]
    stock = {
        "name": names,
        "dwellings": rng.integers(1, 500, MEMBERS),
        "heat_loss (W/K)": rng.uniform(100, 300, MEMBERS).round(1),
        "heat_capacity (MJ/K)": rng.uniform(20, 45, MEMBERS).round(1),
    }
    pd.DataFrame(stock).to_csv(folder / "stock.csv", index=False)
    times = pd.date_range("2023-01-01", periods=HOURS, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    loads = {name: rng.gamma(2, 0.3, HOURS).round(3) for name in names[:: MEMBERS // METERED]}
    pyarrow.csv.write_csv(pa.table({"time": times, **loads}), folder / "loads.csv")


def scenario(folder: Path) -> dict:
    homes = {
        "type": "building",
        "members": {"file": folder / "stock.csv", "id": "name", "weight": "dwellings"},
        "inputs": {"outdoor_temperature": "5 degC"},
    }
    inputs = {"load": {"from": "loads", "otherwise": "0.4 kW"}, "price": "0.3 EUR/kWh"}
    return {
        "time": {"start": "2023-01-01", "duration": "365d"},
        "series": {"loads": {"file": folder / "loads.csv", "columns": "all", "unit": "kW"}},
        "components": {
            "homes": homes,
            "sites": {"type": "site", "count": MEMBERS, "devices": ["homes"], "inputs": inputs},
        },
    }


def main() -> None:
    cosim.check("starter")  # for the imports
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_files(folder)
        start = time.process_time()
        pd.read_csv(folder / "loads.csv")
        yardstick = time.process_time() - start
        start = time.process_time()
        cosim.check(scenario(folder))
        seconds = time.process_time() - start
    print(f"cosim.check: {seconds:.1f} CPU-s, {seconds / yardstick:.1f} times pandas.read_csv")


if __name__ == "__main__":
    main()
