import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.engine.inputs import WiredInputs
from cosim_models.devices.building.lanes import raise_to


def run(building, inputs, series=None, duration="7d", step="1h", **keys):
    time = {"start": "2017-01-09", "duration": duration, "step": step, "zone": "UTC"}
    house = {"type": "building", "inputs": {"outdoor_temperature": "0 degC"} | inputs, **building}
    scenario = {"time": time, "series": series or {}, "components": {"h": house}, **keys}
    return cosim.run(scenario, out="out", report=False)


def test_open_loop_replay_of_energyms_house(data, series_file):
    reference = pd.read_csv(data / "reference/simplehouserad_basel_jan14d.csv")
    means = reference.rolling(2).mean()[1:]
    series = {
        "u": series_file("u", reference.u[1:], "1", step="5min"),
        "out": series_file("out", means.T_out_K, "K", step="5min"),
        "sun": series_file("sun", means.irr_tilted_W_m2, "W/m^2", step="5min"),
    }
    inputs = {"setpoint": "u", "outdoor_temperature": "out", "irradiance": "sun"}
    results = run({"control": {"type": "external"}}, inputs, series, "14d", "5min")
    error = results["h.temperature"][0].to_numpy() + 273.15 - reference.T_zone_K.to_numpy()[:-1]
    assert np.sqrt(np.mean(error**2)) <= 0.2
    assert results.total("h.power").sum() / 12 == pytest.approx(668, abs=0.5)


@pytest.mark.parametrize(("source", "source_temperature"), [("ground", 10), ("air", 0)])
def test_pi_settles_on_the_closed_form_steady_state(source, source_temperature):
    results = run({"source": source, "internal_gains": "500 W"}, {})
    zone, water, heat, power = (
        results[f"h.{p}"].iloc[-1, 0] for p in ("temperature", "radiator_temperature", "heat", "power")
    )
    assert (zone, heat) == pytest.approx((21, 0.5 * 21 - 0.5))
    assert water - zone == pytest.approx(27 * (10 / 20) ** (1 / 1.24))
    condenser, evaporator = water + 3 + 2 * heat / 25, source_temperature - 7.02 * (heat - power) / 20
    assert heat / power == pytest.approx(0.47518 * (condenser + 273.15) / (condenser - evaporator))


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("house", [{}, {"heat_loss": "200 W/K", "heat_capacity": "25 MJ/K", "source": "air"}])
def test_empc_saves_and_keeps_a_comfort_schedule(house, step):
    schedule = {"daily": {"06:00": "20 degC", "22:00": "18 degC"}, "weekend": {"00:00": "19 degC"}}
    series = {"spot": {"example": "price"}, "out": {"example": "temperature"}}
    results = run(
        house | {"min_temperature": schedule, "control": {"type": "empc"}},
        {"price": "spot", "outdoor_temperature": "out"},
        series,
        "14d",
        step,
        flexibility={"penalty": "spot", "demand": "h.power"},
    )
    metrics = results.metrics
    assert metrics["flexibility_index"] > 0
    assert max(metrics["discomfort_kh"], metrics["baseline_discomfort_kh"]) < 0.05
    assert metrics["components"]["h"]["balance_error"] < 1e-9
    assert results.baseline["h.temperature"][0]["2017-01-14 12:00"] == pytest.approx(19.2, abs=0.1)


@pytest.mark.parametrize(("start", "power"), [("10 degC", 5), ("35 degC", 0)])
def test_empc_heads_for_the_band_from_outside(start, power):
    results = run({"initial_temperature": start, "control": {"type": "empc"}}, {"price": "50 EUR/MWh"}, duration="1d")
    assert results["h.power"].iloc[0, 0] == pytest.approx(power)
    assert results["h.discomfort"].iloc[0, 0] > 1 and results["h.discomfort"].iloc[-1, 0] == 0


def test_an_undersized_heat_pump_runs_flat_out_and_reports_kelvin_hours():
    results = run({"max_power": "1 kW", "control": {"type": "empc"}}, {"price": "50 EUR/MWh"}, step="15min")
    assert results["h.power"][0].to_numpy()[8:] == pytest.approx(1)
    below = np.maximum(20 - results["h.temperature"][0], 0).sum() / 4
    assert results.metrics["discomfort_kh"] == pytest.approx(below, rel=0.01)


def test_a_negative_price_does_not_overheat():
    results = run({"control": {"type": "empc"}}, {"price": "-50 EUR/MWh"})
    assert 23 < results["h.temperature"].iloc[-1, 0] <= 24 and results.metrics["discomfort_kh"] == 0


def test_external_temperature_set_point():
    results = run({"control": {"type": "external", "signal": "temperature"}}, {"setpoint": "22 degC"})
    assert results["h.temperature"].iloc[-1, 0] == pytest.approx(22, abs=0.05)


@pytest.mark.parametrize("step", ["3h", "1d"])
def test_scheduled_gains_are_the_same_energy_at_any_step(step):
    gains = {"daily": {"07:30": "600 W", "17:00": "0 W"}, "weekend": {"00:00": "100 W", "23:00": "0 W"}}
    results = run({"internal_gains": gains}, {}, step=step)
    assert results.total("h.gains").mean() * 168 == pytest.approx(5 * 9.5 * 0.6 + 2 * 23 * 0.1)


@pytest.mark.parametrize(
    "outdoor",
    [
        ["kelvin", "2 K"],
        ["3.6 degF", "celsius"],
        ["celsius", "warming"],
        ["warming", "278.15 K"],
        ["41 degF", "2 K"],
        [{"from": "kelvin", "scale": 0.5}, {"from": "celsius", "scale": 0.5}, "2 degC"],
    ],
)
def test_what_is_added_to_a_temperature_is_a_difference(series_file, outdoor):
    given = {"kelvin": (278.15, "K"), "celsius": (5, "degC"), "warming": (2, "delta_degC")}
    series = {name: series_file(name, [value] * 2, unit) for name, (value, unit) in given.items()}
    time = {"start": "2017-01-09", "duration": "1h"}
    house = {"type": "building", "inputs": {"outdoor_temperature": outdoor}}
    scenario = cosim.check({"time": time, "series": series, "components": {"h": house}})
    assert WiredInputs(scenario, scenario.parts["h"], {})["outdoor_temperature"] == pytest.approx(7)


def test_two_temperatures_on_different_scales_are_not_added(series_file):
    series = {"air": series_file("air", [5, 5], "degC"), "warming": series_file("warming", [2, 2], "K")}
    with pytest.raises(cosim.InputError, match="delta_degC"):
        run({}, {"outdoor_temperature": ["air", "warming"]}, series, "1h")


def test_the_vectorised_power_is_numpys():
    rng = np.random.default_rng(0)
    values, exponents = 10 ** rng.uniform(-5, 5, 1000), rng.uniform(0, 1, 1000)
    expected = values**exponents
    raise_to(values, exponents, len(values))
    assert values == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(("asked", "rejected"), [(6, False), (60, True)])
def test_a_heat_set_point_is_met_or_what_is_missing_is_reported(asked, rejected):
    results = run({"control": {"type": "external", "signal": "heat"}}, {"setpoint": f"{asked} kW"}, duration="3h")
    heat, missing = results["h.heat"][0].to_numpy(), results["h.rejected_power"][0].to_numpy()
    assert heat + missing == pytest.approx(asked) and missing.all() == missing.any() == rejected
