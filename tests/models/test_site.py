"""Devices behind one connection: the bill by hand, the limits, and the solar home bench."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.scenario.shipped import shipped

EMPC = {"type": "empc"}


def home(control, duration="3d", devices=("homes", "batteries", "cars"), inputs=(), count=3, **keys):
    parts = {
        "homes": {"type": "building", "design_temperature": "-12 degC", "inputs": {"outdoor_temperature": "outdoor"}},
        "batteries": {"type": "battery"},
        "cars": {"type": "ev", "sessions": {"file": "sessions.csv"}},
    }
    wired = {"load": "load", "generation": "pv", "price": ["spot", "0.1 EUR/kWh"], "sell_price": "spot"} | dict(inputs)
    site = {"type": "site", "devices": list(devices), "inputs": wired, **keys} | (
        {"control": control} if control else {}
    )
    components = {name: parts[name] for name in devices} | {"sites": site}
    hours = pd.date_range("2017-01-28", periods=240, freq="h", tz="UTC")
    sun = 8 * np.maximum(-np.cos(hours.hour / 12 * np.pi), 0)
    pd.DataFrame({"time": hours, "pv": sun}).to_csv("pv.csv", index=False)
    evenings = [f"{car},2017-01-{day} 17:00,2017-01-{day} 23:00,15" for car in range(count) for day in (30, 31)]
    Path("sessions.csv").write_text("\n".join(["member,arrival,departure,energy", *evenings]))
    examples = {"spot": "price", "outdoor": "temperature", "load": "household_load"}
    return {
        "time": {"start": "2017-01-30", "duration": duration, "zone": "UTC"},
        "series": {name: {"example": kind} for name, kind in examples.items()}
        | {"pv": {"file": "pv.csv", "unit": "kW"}},
        "components": {name: part | {"count": count} for name, part in components.items()},
    }


def run(scenario, fuse=True):
    results = cosim.run(scenario, report=False, fuse=fuse)
    return {name: results[name].to_numpy() for name in results.stored}


def test_the_bill_is_the_energy_and_each_months_peak():
    ports = run(home(EMPC, capacity_charge="5 EUR/kW"))
    devices = sum(ports[f"{name}.power"] for name in ("homes", "batteries", "cars"))
    power = devices + ports["load"] - ports["pv"] + ports["sites.curtailed"]
    assert ports["sites.power"] == pytest.approx(power)
    bought, sold, spot = np.maximum(power, 0), np.maximum(-power, 0), ports["spot"] / 1000
    peaks = bought[:48].max(axis=0) + bought[48:].max(axis=0)  # January and February
    by_hand = (bought * (spot + 0.1) - sold * spot).sum(axis=0) + 5 * peaks
    assert ports["sites.bill"].sum(axis=0) == pytest.approx(by_hand)


def test_planning_together_beats_the_rule_and_a_capacity_charge_lowers_the_peak():
    rule, plan = run(home({"type": "rule"})), run(home(EMPC))
    charged = run(home(EMPC, capacity_charge="5 EUR/kW"))
    assert plan["sites.bill"].sum() < rule["sites.bill"].sum()
    assert charged["sites.bought"].max() < 0.6 * plan["sites.bought"].max()
    assert plan["cars.unmet_energy"].sum() == 0
    assert plan["homes.discomfort"].mean() < 0.01


def test_limits_are_kept_where_they_can_be_and_reported_where_not():
    free, limited = run(home(EMPC)), run(home(EMPC, import_limit="6 kW", export_limit="1 kW"))
    assert free["sites.bought"].max() > 8 and free["sites.sold"].max() > 2
    assert limited["sites.bought"].max() < 6.001 and limited["sites.sold"].max() < 1.001
    assert limited["sites.excess"].sum() == 0 and limited["sites.curtailed"].sum() > 0

    hopeless = run(home(EMPC, import_limit="0.2 kW", inputs={"generation": "0 kW"}))
    assert hopeless["sites.excess"] == pytest.approx(np.maximum(hopeless["sites.bought"] - 0.2, 0), abs=1e-3)
    assert hopeless["sites.excess"].mean() > 0.5 and hopeless["cars.unmet_energy"].sum() == 0


def test_at_a_negative_price_it_curtails_and_fills_the_battery(series_file):
    scenario = home(EMPC, "1d", ["batteries"])
    day = [50.0] * 11 + [-200.0] * 3 + [50.0] * 10
    scenario["series"]["spot"] = series_file("spot", day * 3, "EUR/MWh", start="2017-01-30")
    ports = run(scenario)
    assert ports["sites.curtailed"][:, 0] == pytest.approx((ports["pv"] * (ports["spot"] < 0))[:, 0])
    assert ports["batteries.soc"][[11, 14], 0] == pytest.approx([0, 1], abs=0.001)
    assert (ports["sites.bill"][11:14] < 0).all()


def test_without_control_each_device_keeps_its_own():
    scenario = home(None, "1d")
    behind = run(scenario)
    site = scenario["components"].pop("sites")
    scenario["components"]["batteries"]["inputs"] = {"price": site["inputs"]["price"]}
    alone = run(scenario)
    assert all((behind[name] == alone[name]).all() for name in alone)
    assert behind["batteries.power"].any()


def test_fusing_changes_nothing_and_others_can_read_its_devices():
    scenario = home(EMPC, "12h")
    scenario["components"]["meter"] = {
        "type": "meter",
        "inputs": {"power": "batteries.power", "price": "spot", "sell_price": "spot"},
    }
    fused, apart = run(scenario), run(scenario, fuse=False)
    assert all((fused[name] == apart[name]).all() for name in fused)
    assert (apart["meter.bought"] - apart["meter.sold"])[:, 0] == pytest.approx(apart["batteries.power"].sum(axis=1))


def test_longer_stages_and_fewer_plans_cost_little():
    def bill(**keys):
        scenario = home(EMPC | keys, "2d")
        scenario["time"]["step"] = "15min"
        ports = run(scenario)
        assert ports["homes.discomfort"].mean() < 0.01 and ports["cars.unmet_energy"].sum() == 0
        return ports["sites.bill"].sum()

    assert bill(resolution="2h", replan="1h") < 1.02 * bill(resolution="15min")


def test_a_users_device_is_planned_with_the_rest():
    tutorial = (Path(__file__).parents[2] / "docs/tutorials/own-component.md").read_text("utf-8")
    Path("freezer.py").write_text(tutorial.split("```python\n")[1].split("```")[0])
    scenario = home(EMPC, "2d", ["batteries"])
    scenario["components"]["freezers"] = {"type": "freezer.py", "count": 3}
    scenario["components"]["sites"]["devices"].append("freezers")
    temperature = run(scenario)["freezers.temperature"]
    assert -24.001 < temperature.min() < -20 and temperature.max() < -17.999


def test_the_flat_baseline_is_billed_at_the_real_prices():
    scenario = home(EMPC, "1d", ["batteries"], {"generation": "0 kW"})
    scenario["flexibility"] = {"penalty": "spot", "demand": ["sites.power"]}
    baseline = cosim.run(scenario, report=False, fuse=True).baseline
    real = baseline["sites.bought"].to_numpy() * (baseline["spot"].to_numpy() / 1000 + 0.1)
    sales = baseline["sites.sold"].to_numpy() * baseline["spot"].to_numpy() / 1000
    assert baseline["sites.bill"].to_numpy() == pytest.approx(real - sales)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sites.devices": ["hoems"]}, "Did you mean 'homes'"),
        ({"sites.devices": ["homes", "homes"]}, "List it once"),
        ({"homes.count": 2}, "same `count`"),
        ({"sites.capacity_charge": "5 DKK/kW"}, "set `currency`"),
    ],
)
def test_slips_are_named(change, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.check(home(EMPC), set=change)


def test_wear_stops_the_cycles_that_do_not_pay_for_it(series_file):
    def sold(wear, kind):
        battery = {"type": "battery", "charge_efficiency": 1, "discharge_efficiency": 1, "wear_cost": wear}
        driven = {"control": EMPC, "inputs": {"price": "spot"}}
        components = {"store": battery | driven}
        if kind == "site":
            driven["inputs"]["sell_price"] = "spot"
            components = {"store": battery, "site": {"type": "site", "devices": ["store"], **driven}}
        series = {"spot": series_file("spot", [100.0, 100, 150, 150] * 24, "EUR/MWh")}
        ports = run({"time": {"start": "2017-01-09", "duration": "1d"}, "series": series, "components": components})
        assert ports["store.wear"].sum() == pytest.approx(float(wear.split()[0]) * abs(ports["store.power"]).sum() / 2)
        return np.maximum(-ports["store.power"], 0).sum()

    for kind in ("alone", "site"):
        assert sold("0.045 EUR/kWh", kind) > 50
        assert sold("0.055 EUR/kWh", kind) < 0.1


def test_the_solar_home_bench_in_short():
    ours = cosim.reproduce("solar-home", quick=True).set_index("id")["ours"]
    assert ours["cost_foresight"] == pytest.approx(ours["cost_optimum_alike"], abs=0.002)


def test_the_solar_home_bench_on_its_real_month(data):
    bench = runpy.run_path(str(shipped()["solar-home"] / "study.py"))["Bench"]
    study = cosim.Study(shipped()["solar-home"], Path("out"), data, quick=False, progress=False)
    month = bench(study, ["2011-11-29"], 30)
    assert month.run("rule", {"type": "rule"}).cost == pytest.approx(0.563307, abs=1e-6)
    assert month.optimum(left=4) == pytest.approx(0.353734, abs=1e-6)


def test_the_street_of_homes_has_a_lower_peak_for_the_charge():
    pytest.importorskip("pvlib")
    few = {f"{name}.count": 8 for name in ("houses", "cars", "batteries", "roofs", "sites")}
    metrics = cosim.run("homes", set=few | {"time.duration": "2d"}, report=False, fuse=True).metrics
    assert metrics["peak_reduction"] > 0.1 and metrics["saving"] > 0
