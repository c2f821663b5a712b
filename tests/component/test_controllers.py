"""A user's controller on the shipped devices, and the words that work on all of them."""

from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.component import code

WEATHER = {"outdoor_temperature": "outdoor"}
TANK = {"tank_soc": 0.5, "tank_capacity": "18 kWh", "heat_demand": "2 kW"}
# Each device's inputs, and a set-point in the unit that it takes.
DEVICES = {
    "air_conditioner": (WEATHER, 0.8, "kW"),
    "battery": ({}, -0.3, "kW"),
    "building": (WEATHER, 0.4, ""),
    "chp": (TANK, -6.0, "kW"),
    "fmu_building": (WEATHER, 0.4, ""),
    "hot_water_tank": ({"heat_demand": "0.4 kW"}, 0.5, "kW"),
    "household": (WEATHER | {"load": "0.5 kW", "sell_price": "spot"}, 0.4, "kW"),
    "pool_pump": ({}, 0.2, "kW"),
    "swimming_pool": (WEATHER, 1.0, "kW"),
    "water_heater": ({}, 0.2, "kW"),
    "water_tower": ({"demand": "230 m^3/h"}, 250.0, "m^3/h"),
}

STEADY = """
import cosim

class Steady(cosim.Controller):
    class Parameters(cosim.Parameters):
        power: cosim.PerMember = cosim.parameter("1 kW", "kW", "What to draw.", ge=0)

    def act(self, index, device):
        return self.parameters.power
"""


def scenario(kind, control, duration="1d", inputs=(), spot=(), **keys):
    if kind == "fmu_building":
        pytest.importorskip("fmpy")
    wired = DEVICES[kind][0] | {"price": "spot"} | dict(inputs)
    return {
        "time": {"start": "2017-03-06", "duration": duration, "zone": "UTC"},
        "series": {"spot": dict(spot) or {"example": "price"}, "outdoor": {"example": "temperature"}},
        "components": {"it": {"type": kind, "control": control, "inputs": wired, **keys}},
    }


def run(*arguments, **keys):
    source = scenario(*arguments, **keys)
    results = cosim.run(source, report=False, fuse=True)
    return {port: results[f"it.{port}"].to_numpy() for port in cosim.check(source).parts["it"].ports.outputs}


@pytest.mark.parametrize("kind", DEVICES)
def test_a_function_drives_each_device_as_the_external_input_does(kind):
    _, value, unit = DEVICES[kind]
    own = run(kind, lambda index, device: value)
    external = run(kind, {"type": "external"}, inputs={"setpoint": f"{value} {unit}"})
    other = run(kind, lambda index, device: 0)
    assert (own["power"] == external["power"]).all()
    assert (own["power"] != other["power"]).any()
    assert np.ptp(own["stored_energy"]) > 0 or kind == "chp"  # its tank is held at half here


@pytest.mark.parametrize("kind", DEVICES)
def test_a_users_empc_on_the_planning_model_buys_cheaper_than_pi(kind):
    def empc(index, device):
        model = device.planning_model(24)
        return model.setpoint(model.first_charge(device.forecast("price", 24)))

    def cost(control):
        source = scenario(kind, control, "3d") | {"flexibility": {"penalty": "spot", "demand": ["it.power"]}}
        results = cosim.run(source, report=False, fuse=True)
        price = results["spot"][0].to_numpy()
        return (price - price.mean()) @ results["it.power"][0].to_numpy()

    assert cost(empc) < cost({"type": "pi"})


def test_the_buildings_own_planner_is_the_public_empc():
    class Public(cosim.Empc):
        pass

    fleet = {"count": 5, "heat_loss": {"uniform": ["120 W/K", "220 W/K"]}}
    public = run("building", {"type": Public}, "4d", **fleet)
    shipped = run("building", {"type": "empc"}, "4d", **fleet)
    assert public["power"] == pytest.approx(shipped["power"], abs=1e-6)


def test_a_file_has_checked_parameters_and_is_swept():
    Path("steady.py").write_text(STEADY)
    assert run("battery", {"type": "steady.py", "power": "100 W"})["power"] == pytest.approx(0.1)
    with pytest.raises(cosim.InputError, match="power"):
        run("battery", {"type": "steady.py", "power": "-1 kW"})
    with pytest.raises(cosim.InputError, match="Did you mean 'power'"):
        run("battery", {"type": "steady.py", "pwer": "1 kW"})

    source = scenario("battery", {"type": "steady.py"}, "2h")
    source["flexibility"] = {"penalty": "spot", "demand": ["it.power"]}
    table = cosim.sweep(source, vary={"it.control.power": ["1 kW", "2 kW"]}, out="sweep", workers=1)
    assert table["cost"].iloc[1] == pytest.approx(2 * table["cost"].iloc[0])


def test_a_python_class_travels_to_a_sweeps_workers():
    class Trickle(cosim.Controller):
        def act(self, index, device):
            return 0.1 * device.parameters.max_power

    source = scenario("battery", {"type": Trickle}, "2h")
    source["flexibility"] = {"penalty": "spot", "demand": ["it.power"]}
    table = cosim.sweep(source, vary={"it.max_power": ["1 kW", "3 kW"]}, out="sweep", workers=2)
    assert table["cost"].iloc[1] == pytest.approx(3 * table["cost"].iloc[0])


def test_an_entry_point_names_a_controller(monkeypatch):
    Path("installed_rules.py").write_text(STEADY)
    monkeypatch.syspath_prepend(".")
    point = EntryPoint("steady", "installed_rules:Steady", "cosim.controllers")
    installed = code.installed
    monkeypatch.setattr(
        code, "installed", lambda group: {"steady": point} if group == point.group else installed(group)
    )
    assert run("battery", {"type": "steady"}, "2h")["power"] == pytest.approx(1)


@pytest.mark.parametrize("fuse", [False, True])
def test_the_baseline_gets_a_new_controller_and_a_flat_price(fuse):
    seen = {False: [], True: []}

    class Counting(cosim.Controller):
        def setup(self):
            self.calls = 0

        def act(self, index, device):
            seen[self.in_baseline].append(device["price"][0])
            self.calls += 1
            return 0.01 * self.calls

    source = scenario("battery", {"type": Counting}) | {"flexibility": {"penalty": "spot", "demand": ["it.power"]}}
    results = cosim.run(source, report=False, fuse=fuse)
    assert results.baseline["it.power"][0].tolist() == pytest.approx(0.01 * np.arange(1, 25))
    assert np.ptp(seen[False]) > 0
    assert seen[True] == pytest.approx([np.mean(seen[False])] * 24)


def test_it_sees_the_forecast_and_not_the_future(series_file):
    prices = np.where(np.arange(96) == 60, 900, 30)

    def highest_seen(forecast):
        seen = []

        def look(index, device):
            seen.append(device.forecast("price", 24).max())
            return 0

        spot = series_file("spot", prices, "EUR/MWh", start="2017-03-04", forecast=forecast)
        run("battery", look, "12h", spot=spot)
        return max(seen)

    assert highest_seen("perfect") == pytest.approx(0.9)
    assert highest_seen("persistence") == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda index, device: np.nan, "nan"),
        (lambda index, device: None, "controller"),
        (lambda index, device: [1, 2, 3], "controller"),
        (lambda index, device: device["sco"], "Did you mean 'soc'"),
    ],
)
def test_a_slip_in_a_controller_is_named(act, message):
    with pytest.raises(cosim.RunError, match=message):
        run("battery", act)


def test_a_wrong_model_changes_what_is_believed_and_not_the_plant():
    believed = []

    def look(index, device):
        believed.append((device.parameters.capacity, device.parameters.max_power))
        return 5

    model = {"capacity": {"factor": {"uniform": [0.5, 0.9]}}, "max_power": "1 kW"}
    ports = run("battery", {"type": look, "model": model}, count=20)
    capacity, max_power = believed[0]
    assert capacity.min() >= 5 and capacity.max() <= 9 and np.ptp(capacity) > 2
    assert (max_power == 1).all()
    assert ports["power"][0] == pytest.approx(5) and ports["stored_energy"][-1] == pytest.approx(10)


def test_an_empc_that_underrates_the_heat_loss_lets_the_house_cool():
    def discomfort(factor):
        control = {"type": "empc", "model": {"heat_loss": {"factor": factor}}}
        return run("building", control, "3d")["discomfort"].sum()

    assert discomfort(0.5) > discomfort(1) + 1


@pytest.mark.parametrize(
    ("kind", "limit", "usual", "raised", "state"),
    [
        ("battery", "min_soc", 0.1, 0.9, "soc"),
        ("hot_water_tank", "min_soc", 0.25, 0.7, "soc"),
        ("water_heater", "min_temperature", 45, 65, "temperature"),
        ("air_conditioner", "min_temperature", 20, 23, "temperature"),
        ("building", "min_temperature", 20, 22, "temperature"),
    ],
)
def test_the_empc_meets_a_scheduled_limit_in_time(kind, limit, usual, raised, state):
    unit = " degC" if state == "temperature" else ""

    def at_eight(high):
        schedule = {"00:00": f"{usual}{unit}", "19:00": f"{high}{unit}", "21:00": f"{usual}{unit}"}
        return run(kind, {"type": "empc"}, **{limit: {"daily": schedule}})[state][20, 0]

    assert at_eight(usual) < raised - 0.01 <= at_eight(raised)


@pytest.mark.parametrize(
    ("kind", "state", "setpoint", "value"),
    [
        ("battery", "soc", 0.8, 0.8),
        ("hot_water_tank", "soc", 0.6, 0.6),
        ("air_conditioner", "temperature", "23 degC", 23),
    ],
)
def test_pi_holds_its_setpoint(kind, state, setpoint, value):
    ports = run(kind, {"type": "pi", "setpoint": setpoint}, "2d")
    assert ports[state][-1, 0] == pytest.approx(value, rel=0.01)


def test_a_scheduled_limit_is_read_by_its_name():
    seen = []

    def look(index, device):
        seen.append(device["min_soc"][0])
        return 0

    run("battery", look, "3h", min_soc={"daily": {"00:00": 0.1, "02:00": 0.4}})
    assert seen == [0.1, 0.1, 0.4]
    with pytest.raises(cosim.RunError, match="gives its value now"):
        run("battery", lambda index, device: device.parameters.min_soc + 0.1)
