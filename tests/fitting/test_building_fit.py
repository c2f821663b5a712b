"""Fitting a house, on logs that an ODE solver or the component `building` has made."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import cont2discrete, dlsim, lfilter

import cosim
from cosim import InputError
from cosim.identification.house import House, fit_house

COLUMNS = {"temperature": "inside", "heat": "heat", "outdoor": "outside", "irradiance": "sun", "report": False}
TIMES = pd.date_range("2024-03-26 07:30", periods=480, freq="30min", tz="Europe/Copenhagen", name="time")


def log_of(seed=0, noise=0.05, gains=0.0):
    """Air of 2 kWh/K and an envelope of 10 kWh/K, joined by 1 kW/K, which loses 0.25 kW/K: 200 W/K in all."""
    rng, hour = np.random.default_rng(seed), np.arange(480) / 2
    outside = 3 + 3 * np.sin(hour * np.pi / 12) + 4 * np.sin(hour / 30)
    sun = 400 * np.maximum(np.sin(hour * np.pi / 12), 0) * rng.random(10).repeat(48)
    heat = 6.0 * rng.integers(2, size=60).repeat(8)
    rates = np.array([[-1 / 2, 1 / 2], [1 / 10, -1.25 / 10]])
    drives = np.array([[1 / 2, 0, 0.003 / 2], [0, 0.25 / 10, 0]])
    system = cont2discrete((rates, drives, np.array([[1, 0]]), np.zeros((1, 3))), 0.5)
    inside = dlsim(system, np.column_stack([heat + gains, outside, sun]), x0=[20, 17])[1][:, 0]
    inside += noise * lfilter([1], [1, -0.7], rng.normal(size=480))
    return pd.DataFrame({"inside": inside, "heat": heat, "outside": outside, "sun": sun}, TIMES)


def fitted_to(log):
    return fit_house(log["inside"], log["heat"], log["outside"], log["sun"])


def test_two_masses_are_found_and_the_intervals_hold_the_truth():
    truth = {"heat_loss": 0.2, "heat_capacity": 2, "envelope_capacity": 10, "envelope_coupling": 1, "solar_aperture": 3}
    covered = []
    for seed in range(5):
        fit = fitted_to(log_of(seed))
        assert fit.parts[0] == "envelope" and not fit.warnings and not fit.heat_is_late
        assert fit.house.heat_loss == pytest.approx(0.2, rel=0.03)
        assert fit.rmse < 0.1 and fit.one_mass_rmse > 0.5
        assert fit.intervals["heat_loss"][1] < 1.15 * fit.intervals["heat_loss"][0]
        covered += [fit.intervals[name][0] < value < fit.intervals[name][1] for name, value in truth.items()]
    assert np.mean(covered) >= 0.85


def test_one_mass_stays_one_and_gains_are_found():
    log = log_of(gains=0.6)
    assert fitted_to(log).house.internal_gains == pytest.approx(0.6, abs=0.1)
    plain = House(heat_loss=0.2, heat_capacity=8).simulate(log["heat"], log["outside"])
    noisy = plain + np.random.default_rng(0).normal(0, 0.1, 480)
    assert fit_house(noisy, log["heat"], log["outside"]).parts == ()


def test_the_component_gives_the_curve_of_every_part():
    house = House(
        heat_loss=0.15,
        heat_capacity=1.5,
        solar_aperture=4,
        internal_gains=0.3,
        envelope_capacity=9,
        envelope_coupling=0.8,
        envelope_loss_share=0.6,
        envelope_solar_share=0.4,
        radiator_capacity=0.5,
        radiator_conductance=0.3,
        initial_envelope_temperature=16,
        initial_radiator_temperature=35,
    )
    log = log_of()[:96]
    inputs = {"setpoint": "electricity", "outdoor_temperature": "outside", "irradiance": "sun"}
    series = {"electricity": (log["heat"] / 3, "kW"), "outside": (log["outside"], "degC"), "sun": (log["sun"], "W/m^2")}
    driven = {"type": "building", "control": {"type": "external", "signal": "power"}, "inputs": inputs}
    scenario = {
        "time": {"start": TIMES[0].isoformat(), "duration": "2d", "step": "30min"},
        "series": {name: {"data": values, "unit": unit} for name, (values, unit) in series.items()},
        "components": {"house": driven | house.keys(max_heat=6, cop=3)},
    }
    simulated = cosim.run(scenario, out="run", report=False, fuse=True)["house.temperature"][0].to_numpy()
    assert simulated == pytest.approx(house.simulate(log["heat"], log["outside"], log["sun"]), abs=1e-3)


def test_the_command_writes_a_house_that_replays_its_curve_through_gaps(cli):
    log = log_of().assign(heat=lambda log: 1000 * log["heat"])
    log.loc[TIMES[400:], "inside"] = np.nan
    log.loc[TIMES[50], "inside"] = -127
    log.drop(TIMES[150:174]).to_csv("log.csv")
    columns = ["--temperature", "inside", "--heat", "heat", "--outdoor", "outside", "--irradiance", "sun"]
    done = cli("fit", "building", "log.csv", *columns, "--zone", "Europe/Copenhagen", "--out", "house", "--json")
    assert json.loads(done.stdout)["heat_loss"] == pytest.approx(200, rel=0.03)
    assert "taken to be in W" in done.stderr
    curve = pd.read_csv("house/fitted.csv")
    assert list(curve) == ["time", "measured", "fitted"] and curve["measured"].isna().sum() == 104
    assert pd.to_datetime(curve["time"], utc=True).tolist() == TIMES.tolist()
    assert curve["fitted"][400:].to_numpy() == pytest.approx(log_of(noise=0)["inside"][400:].to_numpy(), abs=0.2)
    replay = cosim.run("house/replay.yaml", report=False, fuse=True)
    assert replay["house.temperature"][0].to_numpy() == pytest.approx(curve["fitted"].to_numpy(), abs=1e-3)
    assert "One mass" not in done.stdout and Path("house/report.html").read_text("utf-8").count("<img") == 1


def test_held_out_temperatures_are_scored_and_never_fitted():
    log = log_of()
    log.to_csv("log.csv")
    log.assign(inside=log["inside"] + 2 * (np.arange(480) >= 336)).to_csv("spoilt.csv")
    true, spoilt = (
        cosim.fit("building", file, hold_out="30%", **COLUMNS).summary for file in ("log.csv", "spoilt.csv")
    )
    assert true["parameters"] == spoilt["parameters"] and true["held_out"]["observations"] == 144
    assert true["held_out"]["rmse"] < 0.12 < true["held_out"]["baseline_rmse"]
    assert spoilt["held_out"]["rmse"] == pytest.approx(2, abs=0.1)


def test_a_heat_pump_in_fahrenheit_with_a_cop_by_temperature():
    log = log_of()
    log["power"] = log["heat"] / np.interp(log["outside"], [-7, 7], [2, 4])
    log[["inside", "outside"]] = 32 + 1.8 * log[["inside", "outside"]]
    log.to_csv("log.csv")
    columns = COLUMNS | {"heat": None, "power": "power"}
    found = cosim.fit("building", "log.csv", cop="-7=2,7=4", **columns).summary
    assert found["heat_loss"] == pytest.approx(200, rel=0.03) and not found["warnings"]
    assert "Give `cop`" in cosim.fit("building", "log.csv", **columns).summary["warnings"][-1]


def test_heat_that_is_stamped_at_the_end_is_noticed_and_moved():
    log_of().assign(heat=lambda log: log["heat"].shift(1)).to_csv("log.csv")
    assert any("heat_at_end" in note for note in cosim.fit("building", "log.csv", **COLUMNS).summary["notes"])
    moved = cosim.fit("building", "log.csv", heat_at_end=True, **COLUMNS)
    assert moved.fit.house.heat_capacity == pytest.approx(2, rel=0.05)


def test_a_thermostat_or_a_constant_heat_does_not_vary_enough():
    log = log_of()
    steady = 21 + np.random.default_rng(0).normal(0, 0.05, 480)
    held = fit_house(steady, 0.2 * (21 - log["outside"]), log["outside"])
    assert "did not vary enough to tell the heat capacity" in held.warnings[0]
    with pytest.raises(InputError, match="did not vary enough"):
        fitted_to(log.assign(heat=3))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outdoor": None}, "needs the columns"),
        ({"price": "heat"}, "not an option of the building fit"),
        ({"cop": 3}, "With `heat`, remove it"),
        ({"heat_unit": "degC"}, "no unit like kW"),
        ({"hold_out": "95%"}, "likes a week"),
        ({"hold_out": "2030-01-01"}, "has no rows"),
        ({"hold_out": "soon"}, "takes periods like"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(options, words):
    log_of().to_csv("log.csv")
    with pytest.raises(InputError, match=words):
        cosim.fit("building", "log.csv", **COLUMNS | options)
    assert not Path("results").exists()
