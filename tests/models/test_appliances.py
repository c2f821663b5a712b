import numpy as np
import pytest
from scipy.optimize import linprog

import cosim
from cosim.component.registry import find

WATER = 4.186 / 3600


def run(appliance, series, duration, step="1h", start="2017-01-09", zone="UTC"):
    time = {"start": start, "duration": duration, "step": step, "zone": zone}
    return cosim.run({"time": time, "series": series, "components": {"a": appliance}}, out="out", report=False)


def port(results, name):
    return results[f"a.{name}"][0].to_numpy()


@pytest.mark.parametrize("outdoor, power, temperature", [(5, 0.15 * 16 / 3.2, 21), (35, 0.15 * 12 / 2.8, 23)])
def test_the_thermostat_settles_at_the_steady_state_load(outdoor, power, temperature):
    results = run({"type": "air_conditioner", "inputs": {"outdoor_temperature": f"{outdoor} degC"}}, {}, "1d")
    assert port(results, "power")[-1] == pytest.approx(power)
    assert port(results, "temperature")[-1] == pytest.approx(temperature)
    assert results.metrics["components"]["a"]["balance_error"] < 1e-9


@pytest.mark.parametrize("rule, power", [("outdoor", 0), ("free", 0.5)])
def test_only_the_free_rule_cools_when_it_is_cold_outside(rule, power):
    inputs = {"outdoor_temperature": "18 degC", "setpoint": "0.5 kW", "mode": -1}
    unit = {"type": "air_conditioner", "mode_rule": rule, "control": {"type": "external"}, "inputs": inputs}
    results = run(unit, {}, "1h")
    assert (port(results, "power")[0], port(results, "rejected_power")[0]) == pytest.approx((power, 0.5 - power))


@pytest.mark.parametrize("step", ["5min", "1h"])
def test_a_tank_follows_the_closed_form_at_any_step(step):
    tank = {"type": "water_heater", "control": {"type": "external"}, "inputs": {"setpoint": "1 kW", "draw": "20 L/h"}}
    conductance = 0.0015 + 20 * WATER
    settled = (1 + 0.0015 * 20 + 20 * WATER * 15) / conductance
    expected = settled + (60 - settled) * np.exp(-3 * conductance / (120 * WATER))
    assert run(tank, {}, "3h", step).final("a.temperature").iloc[0] == pytest.approx(expected)


def test_emergency_heating_overrides_schedule_and_request(series_file):
    inputs = {"setpoint": "0 kW", "request": "-1 kW", "draw": "draw"}
    tank = {"type": "water_heater", "control": {"type": "external"}, "inputs": inputs}
    results = run(tank, {"draw": series_file("draw", [400] + [0] * 7, "L/h", step="15min")}, "2h", "15min")
    cold = np.append(port(results, "temperature")[1:], results.final("a.temperature")) < 45 - 1e-9
    assert cold[0] and not cold[-1]
    assert (port(results, "temperature_violation")[cold] > 0).all()
    assert port(results, "emergency_power") == pytest.approx(2.2 * cold)
    assert results.metrics["components"]["a"]["balance_error"] < 1e-9


def test_the_tanks_empc_finds_the_optimum_of_a_linear_programme(series_file):
    rng = np.random.default_rng(0)
    price, draw = rng.uniform(10, 90, 24), rng.uniform(0, 30, 24)
    price, draw = np.append(price, np.zeros(24) + 1e-6), np.append(draw, np.zeros(24))
    series = {"price": series_file("price", price, "EUR/MWh"), "draw": series_file("draw", draw, "L/h")}
    tank = {"type": "water_heater", "control": {"type": "empc"}, "inputs": {"price": "price", "draw": "draw"}}
    conductance = 0.0015 + draw[:24] * WATER
    keep = np.exp(-conductance / (120 * WATER))
    drift = (1 - keep) * (0.03 + draw[:24] * WATER * 15) / conductance + np.eye(24)[0] * keep[0] * 60
    dynamics = np.hstack([-np.diag((1 - keep) / conductance), np.eye(24) - np.diag(keep[1:], -1)])
    best = linprog([*price[:24], *[0] * 24], A_eq=dynamics, b_eq=drift, bounds=[(0, 2.2)] * 24 + [(45, 70)] * 24)
    assert port(run(tank, series, "1d"), "power") @ price[:24] == pytest.approx(best.fun)


def test_the_typical_draw_uses_the_same_water_at_any_step():
    heat = [port(run({"type": "water_heater"}, {}, "2d", step), "loss").mean() for step in ("15min", "1d")]
    assert heat == pytest.approx([154 / 24 * WATER * 42.5 + 0.0015 * 37.5] * 2, rel=0.02)


@pytest.mark.parametrize("outdoor", ["5 degC", "35 degC"])
def test_the_air_conditioners_empc_avoids_dear_hours_in_comfort(series_file, outdoor):
    price = np.tile(np.repeat([20, 200], [22, 2]), 2)
    inputs = {"outdoor_temperature": outdoor, "price": "price"}
    unit = {"type": "air_conditioner", "control": {"type": "empc"}, "inputs": inputs}
    results = run(unit, {"price": series_file("price", price, "EUR/MWh")}, "2d")
    assert port(results, "power")[price > 20] == pytest.approx(0, abs=1e-9)
    assert not port(results, "discomfort").any()


@pytest.mark.parametrize("control", ["rule", "empc"])
@pytest.mark.parametrize("window", [("6h", "20h"), ("20h", "6.5h")])
def test_a_pump_finishes_each_local_day_inside_its_window(control, window):
    pump = {"type": "pool_pump", "available_from": window[0], "available_until": window[1]}
    pump |= {"control": {"type": control}, "inputs": {"price": "price"}}
    power = run(pump, {"price": {"example": "price"}}, "71h", start="2017-03-25", zone="Europe/Copenhagen")["a.power"]
    power = power[0].tz_convert("Europe/Copenhagen")
    assert power.groupby(power.index.day).sum().tolist() == pytest.approx([8.8] * 3)
    assert not power[power.index.hour == (3 if window[0] == "6h" else 12)].any()


def test_the_pumps_empc_takes_the_cheapest_hours(series_file):
    price = np.random.default_rng(1).permutation(24)
    pump = {"type": "pool_pump", "control": {"type": "empc"}, "inputs": {"price": "price"}}
    results = run(pump, {"price": series_file("price", price, "EUR/MWh")}, "1d")
    assert port(results, "power") == pytest.approx(1.1 * (price < 8))


def test_a_pump_makes_up_for_a_request_once_the_hold_ends(series_file):
    series = {
        "request": series_file("request", -1.1 * (np.arange(24) == 15), "kW"),
        "hold": series_file("hold", 1.0 * (np.arange(24) == 16), "1"),
    }
    results = run({"type": "pool_pump", "inputs": {"request": "request", "hold": "hold"}}, series, "1d")
    change = port(results, "power") - port(results, "baseline_power")
    assert change == pytest.approx(1.1 * (np.eye(24)[17] - np.eye(24)[15]))


def test_a_request_stops_at_the_comfort_limit_and_the_room_rebounds(series_file):
    series = {"request": series_file("request", [0] * 4 + [-0.75] * 3 + [0] * 5, "kW")}
    unit = {"type": "air_conditioner", "inputs": {"outdoor_temperature": "5 degC", "request": "request"}}
    results = run(unit, series, "12h")
    assert port(results, "power")[4] == pytest.approx(0, abs=1e-9) and port(results, "rejected_power")[6] > 0.5
    assert port(results, "temperature")[[4, 7, 8]] == pytest.approx([21, 20, 21])


@pytest.mark.parametrize(
    "appliance, message",
    [
        ({"type": "pool_pump", "count": 2, "run_time": ["2h", "9h"], "available_until": "8h"}, "member 1, `run_time`"),
        ({"type": "water_heater", "min_temperature": "80 degC"}, "Widen the (comfort )?band"),
    ],
)
def test_limits_that_cannot_be_met_are_refused(appliance, message):
    with pytest.raises(cosim.InputError, match=message):
        run(appliance, {}, "1h")


@pytest.mark.parametrize("kind", ["pool_pump", "air_conditioner", "water_heater"])
def test_a_set_point_ranges_from_zero_to_full_power(kind):
    component = find(kind)
    parameters = component.Parameters.model_validate({"max_power": "1700 W", "control": {"type": "external"}})
    assert np.hstack(component.ports(parameters).inputs["setpoint"].limits) == pytest.approx([0, 1.7])
