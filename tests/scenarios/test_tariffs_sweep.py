import numpy as np
import pytest

import cosim
from cosim.scenario.shipped import shipped


def test_the_sweep_s_costs_are_those_of_its_logs_at_each_tariff():
    folder = shipped()["tariffs"]
    assert sum(len((folder / name).read_text().splitlines()) for name in ("scenario.yaml", "sweep.yaml")) <= 40
    table = cosim.sweep("tariffs", set={"time.duration": "3d"}, workers=1, report=False)
    assert (table["status"] == "complete").all() and len(table) == 4
    dwellings = np.loadtxt(folder / "stock.csv", delimiter=",", skiprows=1, usecols=1)
    for row in table.itertuples():
        results = cosim.load(row.run)
        spot = results["spot"][0]
        local = spot.index.tz_convert("Europe/Berlin")
        is_day = (local.hour >= 6) & (local.hour < 22)
        network = np.select([local.hour < 6, (local.hour >= 17) & (local.hour < 21)], [30, 150], 90)
        price = {
            "flat": np.full(len(spot), 95),
            "time of use": np.where(local.dayofweek >= 5, 80, np.where(is_day, 110, 70)),
            "spot": spot,
        }.get(row.case, 1.19 * (spot + network + 50))
        for run, cost in ((results, row.cost), (results.baseline, row.baseline_cost)):
            assert cost == pytest.approx(np.asarray(price) @ run["homes.power"].to_numpy() @ dwellings / 1000)
    assert table["baseline_energy_kwh"].nunique() == 1 and table["energy_kwh"].nunique() == 4
