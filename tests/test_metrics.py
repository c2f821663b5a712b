"""The figures of metrics.json and what the report says of them, against hand calculations."""

import math
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.reporting import summary

SOURCE = """
import cosim

class Scripted(cosim.Component):
    "Draws a fixed profile, and another in the baseline. Its store leaks what it does not report."

    class Parameters(cosim.Parameters):
        leak: float = 0

    outputs = {"power": cosim.Flow("kW"), "energy": cosim.State("kWh")}
    balance = cosim.Balance("energy", inflows=("power",), outflows=())
    energy = 0.0

    def step(self, index, inputs):
        power = 4.0 if self.in_baseline else [1.0, 2.0, 5.0, 4.5][index]
        self.energy += (power - self.parameters.leak) * self.clock.hours
        return {"power": power}
"""


def run(components, demand, duration="3d", step="1h", report=False, **series):
    scenario = {
        "time": {"start": "2017-01-09", "duration": duration, "step": step},
        "series": {"spot": {"example": "price"}, **series},
        "components": components,
        "flexibility": {"penalty": "spot", "demand": demand},
    }
    return cosim.run(scenario, out="out", report=report, fuse=True)


def notes(results):
    return " ".join(summary.caveats(results, results.metrics))


def scripted(leak):
    Path("scripted.py").write_text(SOURCE)
    return run({"load": {"type": "scripted.py", "leak": leak}}, ["load.power"], "2h", "30min")


def test_peak_shift_and_rebound_by_hand():
    metrics = scripted(0).metrics
    assert metrics["peak_reduction"] == pytest.approx(1 - 5 / 4)
    assert metrics["shifted_energy_kwh"] == pytest.approx((3 + 2) / 2)
    assert metrics["rebound_energy_kwh"] == pytest.approx((1 + 0.5) / 2)
    assert metrics["rebound_ratio"] == pytest.approx(0.3)


def test_a_planted_leak_shows_in_the_balance():
    assert scripted(0).metrics["components"]["load"]["balance_error"] < 1e-12
    leaking = scripted(0.25)
    assert leaking.metrics["components"]["load"]["balance_error"] == pytest.approx(4 * 0.25 / 12.5)
    assert "balance of load does not close" in notes(leaking)


def violation(device, port, step):
    figures = run({"it": device | {"control": {"type": "external"}}}, ["it.power"], "1d", step).metrics
    return figures["discomfort_kh"] if port == "discomfort" else figures["components"]["it"]["violations"][port]


def cooling_down(start, limit, settled, tau):
    """Return the kelvin-hours below `limit` in a day of exponential decay."""
    crossing = tau * math.log((start - settled) / (limit - settled))
    left = 24 - crossing
    return (limit - settled) * (left - tau * (1 - math.exp(-left / tau)))


@pytest.mark.parametrize("step", ["5min", "1h", "3h"])
def test_violations_equal_their_closed_forms_at_any_step(step):
    room = {
        "type": "air_conditioner",
        "max_power": "0.2 kW",
        "inputs": {"setpoint": "0.2 kW", "outdoor_temperature": "0 degC"},
    }
    assert violation(room, "discomfort", step) == pytest.approx(cooling_down(22, 20, 0.2 * 3.2 / 0.15, 20))

    heater = {"type": "water_heater", "max_power": "0.1 kW", "inputs": {"setpoint": "0.1 kW", "draw": "20 L/h"}}
    flushing = 20 * 4.186 / 3600
    settled = (0.1 + 0.0015 * 20 + flushing * 15) / (0.0015 + flushing)
    tau = 120 * 4.186 / 3600 / (0.0015 + flushing)
    assert violation(heater, "temperature_violation", step) == pytest.approx(cooling_down(60, 45, settled, tau))

    # A cold tank is heated at full power, and is back at its limit within the first step of three hours.
    cold = {"type": "water_heater", "initial_temperature": "30 degC", "inputs": {"setpoint": 0, "draw": 0}}
    seconds = 120 * 4.186 * 15 / (2.2 - 0.0015 * 15)
    assert violation(cold, "temperature_violation", step) == pytest.approx(15 / 2 * seconds / 3600, rel=2e-3)

    # The level falls by 0.05 an hour from 0.5: below 0.2 after 6 h, and empty after 10 h.
    tower = {"type": "water_tower", "inputs": {"setpoint": 0, "demand": "87.5 m^3/h"}}
    assert violation(tower, "level_violation", step) == pytest.approx(0.2 * 4 / 2 + 0.2 * 14)


@pytest.mark.parametrize(
    ("kind", "port", "limits"),
    [
        ("building", "discomfort", ("12 degC", "21 degC")),
        ("swimming_pool", "temperature_violation", ("20 degC", "27 degC")),
    ],
)
def test_a_limit_that_changes_within_a_step_counts_from_then(kind, port, limits):
    device = {
        "type": kind,
        "min_temperature": {"daily": {"00:00": limits[0], "07:30": limits[1]}},
        "inputs": {"setpoint": 0, "outdoor_temperature": "5 degC"},
        **({"internal_gains": 0} if kind == "building" else {"occupied_loss": 0}),
    }
    fine = violation(device, port, "5min")
    assert fine > 1 and violation(device, port, "3h") == pytest.approx(fine, rel=2e-3)


STORE = {"type": "battery", "capacity": "30 kWh", "initial_soc": 1, "inputs": {"price": "spot"}}


def meter(power, count=1):
    return {"type": "meter", "count": count, "inputs": {"power": power, "price": "spot", "sell_price": "spot"}}


@pytest.mark.parametrize(
    ("meters", "stores"),
    [
        ({"outer": meter(["store.power", "20 kW"])}, 1),
        ({"outer": meter(["store.power", "20 kW"])}, 3),
        ({"outer": meter(["store.power", "20 kW"], 3)}, 1),
        ({"outer": meter([{"from": "store.power", "member": 1, "scale": 2}, "20 kW"])}, 3),
        ({"inner": meter(["store.power", "20 kW"]), "outer": meter("inner.bought")}, 1),
    ],
)
def test_a_store_that_is_drained_behind_a_meter_does_not_count(meters, stores):
    results = run({"store": STORE | {"count": stores}, **meters}, ["outer.bought"])
    metrics, twin = results.metrics, results.baseline
    drained = (twin.final("store.stored_energy") - results.final("store.stored_energy")).mean()
    stores_behind = (results.total("outer.bought") - twin.total("outer.bought")).abs().max() / 5
    worth = stores_behind * drained * results.total("spot").mean() / 1000
    assert drained > 10
    assert metrics["flexibility_index_corrected"] == pytest.approx(
        metrics["flexibility_index"] - worth / metrics["baseline_cost"]
    )


@pytest.mark.parametrize(("outdoor", "cop"), [(0, 3.2), (35, -2.8)])
def test_a_room_that_ends_warmer_or_cooler_is_corrected_for(outdoor, cop, series_file):
    room = {
        "type": "air_conditioner",
        "control": {"type": "empc"},
        "inputs": {"price": "spot", "outdoor_temperature": f"{outdoor} degC"},
    }
    results = run({"room": room}, ["room.power"], "6h", spot=series_file("spot", [10] * 6 + [200] * 24, "EUR/MWh"))
    warmer = (results.final("room.temperature") - results.baseline.final("room.temperature"))[0]
    metrics = results.metrics
    assert warmer / cop > 0.2
    expected = metrics["flexibility_index"] + 3 * warmer / cop * 0.01 / metrics["baseline_cost"]
    assert metrics["flexibility_index_corrected"] == pytest.approx(expected)


def test_a_metered_bill_leads_the_summary():
    results = cosim.run("household", out="out", set={"time.duration": "4d"})
    bill, usual = (each.final("meters.bill")[0] for each in (results, results.baseline))
    saved = summary.percent(1 - bill / usual)
    assert summary.overall(results.metrics).iloc[0].tolist()[:2] == ["Saving on the bill at meters", saved]
    page = Path("out/report.html").read_text("utf-8")
    assert page.index(saved) < page.index(summary.percent(results.metrics["flexibility_index"]))


HOME = {
    "type": "building",
    "heat_loss": "170 W/K",
    "heat_capacity": "30 MJ/K",
    "inputs": {"price": "spot", "outdoor_temperature": "1 degC"},
}


@pytest.mark.parametrize("control", ["rule", "empc"])
def test_a_report_claims_a_shift_only_if_there_is_one(control):
    results = run({"home": HOME | {"control": {"type": control}}}, ["home.power"], report=True)
    page = Path("out/report.html").read_text("utf-8")
    assert ("Demand moves from the dearer" in page) == ("demand was moved" in page) == (control == "empc")
    assert ("run and its baseline are the same" in notes(results)) == (control == "rule")


def test_the_cop_is_shown_and_doubted_until_the_heating_is_sized_to_the_house():
    oversized = run({"home": HOME}, ["home.power"])
    cop = oversized.total("home.heat").sum() / oversized.total("home.power").sum()
    assert oversized.metrics["components"]["home"]["cop"] == pytest.approx(cop) and cop > 6
    assert "design_temperature" in notes(oversized)
    sized = run({"home": HOME | {"design_temperature": "-12 degC"}}, ["home.power"])
    assert 3 < sized.metrics["components"]["home"]["cop"] < 4.5 and "design_temperature" not in notes(sized)


@pytest.mark.parametrize("source", ["air", "ground"])
def test_a_sized_heating_just_holds_the_room_at_the_design_temperature(source):
    home = HOME | {
        "design_temperature": "-12 degC",
        "source": source,
        "internal_gains": 0,
        "control": {"type": "external"},
    }
    home["inputs"] = {"setpoint": 1, "outdoor_temperature": "-12 degC"}
    assert np.isclose(run({"home": home}, ["home.power"], "10d").final("home.temperature")[0], 20, atol=0.6)
