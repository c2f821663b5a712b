import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import cosim
from cosim.plants import BuildingPlant
from cosim_models.devices.building import Building
from cosim_models.devices.building.detailed import windows

SIZED = {"heat_loss": "200 W/K", "design_temperature": "-10 degC", "internal_gains": "0 W"}
ENVELOPE = {"heat_capacity": "2 MJ/K", "envelope_capacity": "30 MJ/K"}
SUNNY = {"outdoor_temperature": "out", "irradiance": "sun", "price": "spot"}
EVERYTHING = SIZED | ENVELOPE | {"heater": "certified", "pump_share": 0.7, "max_cooling": "5 kW"}
EVERYTHING |= {"tank_volume": "200 L", "ventilation": "100 m^3/h", "airing": "300 m^3/h", "solar_aperture": "8 m^2"}


def run(keys, inputs=None, duration="4d", step="1h", start="2017-01-09", series=None):
    """Return a table of the first member's ports, and the component's metrics."""
    examples = {"spot": {"example": "price"}, "out": {"example": "temperature"}, "sun": {"example": "irradiance"}}
    inputs = {"outdoor_temperature": "0 degC"} | (inputs or {})
    scenario = {
        "time": {"start": start, "duration": duration, "step": step},
        "series": {name: spec for name, spec in examples.items() if name in inputs.values()} | (series or {}),
        "components": {"h": {"type": "building", **keys, "inputs": inputs}},
    }
    results = cosim.run(scenario, out="out", report=False, fuse=True)
    ports = pd.DataFrame({name[2:]: results[name].iloc[:, 0] for name in results.stored if name.startswith("h.")})
    return ports, results.metrics["components"]["h"]


def external(signal):
    return {"control": {"type": "external", "signal": signal}}


def test_an_option_that_does_nothing_gives_the_plain_house():
    plain, _ = run({"source": "air"}, SUNNY)
    detailed, _ = run({"source": "air", "backup_power": "0 kW"}, SUNNY)
    pd.testing.assert_frame_equal(detailed[plain.columns], plain, rtol=1e-9)


def test_two_masses_follow_their_differential_equations():
    keys = ENVELOPE | {"heat_loss": "200 W/K", "envelope_coupling": "600 W/K", "envelope_loss_share": 0.75}
    keys |= {
        "heater": "electric",
        "emitter": "air",
        "internal_gains": "100 W",
        "initial_envelope_temperature": "15 degC",
    }
    ports, _ = run(keys | external("heat"), {"setpoint": "3 kW", "irradiance": "200 W/m^2"}, "2d")
    # 150 W/K through the envelope is 600 in series with 200, and 80 % of 500 W of sun falls on it.
    flows = np.array([[-650, 600, 3000 + 100 + 100], [600, -800, 400], [0, 0, 0]]) / [[2e6], [30e6], [1]]
    exact = np.array([expm(flows * 3600 * hour) @ [20, 15, 1] for hour in range(48)])
    assert ports[["temperature", "envelope_temperature"]].to_numpy() == pytest.approx(exact[:, :2], abs=2e-3)
    assert ports.power.to_numpy() == pytest.approx(3)


@pytest.mark.parametrize(
    "keys",
    [
        {"heat_capacity": "110 kJ/K", "envelope_coupling": "20 kW/K"},
        {"radiator_capacity": "10 kJ/K", "radiator_exponent": 1},
    ],
)
def test_a_very_light_mass_does_not_ring(keys):
    keys = ENVELOPE | keys | {"initial_radiator_temperature": "20 degC", "heat_loss": "6 W/K", "heater": "electric"}
    ports, _ = run(keys | external("heat"), {"setpoint": "3 kW"}, "2h", "5min")
    assert (ports[["temperature", "radiator_temperature"]].diff()[1:] > 0).all(axis=None)


@pytest.mark.parametrize(
    ("outdoor", "supply", "cop"),
    [(-7, 34, 2.98), (2, 30, 4.50), (7, 27, 6.16), (12, 24, 8.00), (-7, 52, 2.15), (2, 42, 3.33), (12, 30, 6.12)],
)
def test_a_certified_pump_meets_its_rating_points(outdoor, supply, cop):
    keys = {"heater": "certified", "initial_radiator_temperature": f"{supply - 3} degC", **external("modulation")}
    ports, _ = run(keys, {"setpoint": 1, "outdoor_temperature": f"{outdoor} degC"}, "5min", "5min")
    assert (ports.power.iloc[0], ports.heat.iloc[0]) == pytest.approx((5, 5 * cop))


@pytest.mark.parametrize(("outdoor", "kept"), [(2, 0.8 / 0.9), (10, 1)])
def test_more_defrosting_than_in_the_test_costs_heat_only_in_frost(outdoor, kept):
    inputs = {"setpoint": 1, "outdoor_temperature": f"{outdoor} degC"}
    usual, humid = (
        run({"heater": "certified", **keys, **external("modulation")}, inputs, "5min", "5min")[0].iloc[0]
        for keys in ({}, {"defrost_loss": 0.2})
    )
    assert humid.heat == pytest.approx(kept * usual.heat)
    assert humid.heat + humid.defrost == pytest.approx(usual.heat + usual.defrost)


@pytest.mark.parametrize("emitter", ["radiators", "floor", "air"])
def test_a_sized_house_just_holds_20_degrees_at_the_design_temperature(emitter):
    keys = SIZED | {"heater": "certified", "emitter": emitter, "ventilation": "200 m^3/h", "heat_recovery": 0.5}
    ports, _ = run(keys | external("modulation"), {"setpoint": 1, "outdoor_temperature": "-10 degC"}, "20d", "1d")
    assert ports.temperature.iloc[-1] == pytest.approx(20, abs=0.01)
    assert ports.heat.iloc[-1] == pytest.approx((200 + 100 * 1.2 * 1005 / 3600) * 30 / 1000, rel=1e-3)


def test_a_floor_settles_under_the_thermostat_and_has_the_better_cop():
    floor, radiators = (
        run(SIZED | {"heater": "certified", "emitter": e}, duration="8d") for e in ("floor", "radiators")
    )
    assert floor[0].temperature.to_numpy()[-48:] == pytest.approx(21, abs=0.02)
    assert 2.8 < radiators[1]["cop"] < 3.5 < floor[1]["cop"] < 4.5


@pytest.mark.parametrize("control", [{"type": "rule"}, {"type": "empc"}, {"type": "empc", "fast": True}])
@pytest.mark.parametrize(("outdoor", "needed"), [("-9 degC", True), ("12 degC", False)])
def test_the_backup_runs_only_when_the_pump_is_not_enough(control, outdoor, needed):
    keys = SIZED | {"heater": "certified", "pump_share": 0.5, "control": control}
    ports, _ = run(keys, {"outdoor_temperature": outdoor, "price": "50 EUR/MWh"}, "2d")
    day = ports[24:]
    assert (day.backup_heat > 1).all() if needed else (day.backup_heat == 0).all()
    assert day.discomfort.max() == 0


@pytest.mark.parametrize("emitter", ["radiators", "floor", "air"])
@pytest.mark.parametrize("control", [{"type": "rule"}, {"type": "empc"}, {"type": "empc", "fast": True}])
@pytest.mark.parametrize("start", ["2017-01-09", "2017-07-09"])
def test_with_every_option_comfort_is_kept_and_energy_conserved(start, control, emitter):
    keys = EVERYTHING | {"emitter": emitter, "control": control, "initial_temperature": "21 degC"}
    ports, metrics = run(keys, SUNNY, "3d", start=start)
    # A thermostat cannot foresee that the tank will take the small pump in a cold hour.
    assert metrics["discomfort_kh"] < (2 if control["type"] == "rule" else 0.1)
    assert metrics["balance_error"] < 1e-9
    assert ports.tank_temperature.between(44.9, 55.01).all() and ports.hot_water.sum() == pytest.approx(3 * 5.9)
    assert (ports.cooling.sum() > 1) == (start == "2017-07-09")


@pytest.mark.parametrize(
    ("control", "setpoint", "temperature"),
    [
        ({"type": "rule"}, None, 23),
        ({"type": "pi", "cooling_setpoint": "25 degC"}, None, 25),
        ({"type": "empc"}, None, 23.8),
        ({"type": cosim.Empc}, None, 23.8),
        ({"type": "external", "signal": "temperature"}, "22 degC", 22.5),
        ({"type": "external", "signal": "heat"}, "-2 kW", 25),
        ({"type": "external", "signal": "power"}, "-0.5 kW", 25),
        ({"type": "external", "signal": "modulation"}, -0.4, 25),
    ],
)
def test_every_controller_cools(control, setpoint, temperature):
    keys = SIZED | {"heat_capacity": "3 MJ/K", "max_cooling": "5 kW", "cooling_cop": 4, "control": control}
    inputs = {"outdoor_temperature": "35 degC", "price": "50 EUR/MWh"} | ({"setpoint": setpoint} if setpoint else {})
    last = run(keys, inputs, "2d")[0].iloc[-1]
    assert last.temperature == pytest.approx(temperature, abs=0.05)
    assert last.power == pytest.approx(0.2 * (35 - temperature) / 4, rel=0.02)


def test_open_windows_cool_for_free_while_it_is_cooler_outside():
    keys = SIZED | {"internal_gains": "3 kW", "max_cooling": "5 kW", "airing": "3000 m^3/h", "heat_capacity": "3 MJ/K"}
    mild, hot = (run(keys, {"outdoor_temperature": t}, "2d")[0].iloc[-1] for t in ("18 degC", "28 degC"))
    assert (mild.temperature, mild.power) == pytest.approx((23, 0), abs=1e-6)
    assert hot.cooling == pytest.approx(4, rel=1e-3)


def test_a_negative_price_does_not_heat_and_cool_at_once():
    ports, metrics = run(EVERYTHING | {"control": {"type": "empc"}}, {"price": "-50 EUR/MWh"}, "3d")
    assert ports.temperature.iloc[-1] > 23.5 and metrics["discomfort_kh"] < 0.1
    assert ports.cooling.sum() < 0.01 * ports.heat.sum()


def test_a_wired_draw_replaces_the_schedule_and_what_a_cold_tank_cannot_give_is_reported():
    ports, metrics = run(SIZED | {"tank_volume": "100 L"}, {"hot_water_demand": "20 kW"}, "6h")
    assert (ports.hot_water + ports.unmet_hot_water).to_numpy() == pytest.approx(20)
    assert ports.unmet_hot_water.iloc[-1] > 5 and ports.tank_temperature.min() > 10
    assert ports.power.max() <= Building.Parameters.for_fleet(SIZED | {"tank_volume": "100 L"}).max_power[0] + 1e-9
    assert metrics["balance_error"] < 1e-9


@pytest.mark.parametrize(("start", "outdoor"), [("2017-01-09", "0 degC"), ("2017-07-09", "33 degC")])
def test_the_planning_model_foresees_the_electricity(start, outdoor):
    foreseen = []

    def follow(index, device):
        model = device.planning_model(24).expanded()
        charge = model.first_charge(np.ones((24, 1)))
        taken = np.clip(charge - (model.widths.cumsum(axis=0) - model.widths)[:, 0], 0, model.widths[:, 0])
        foreseen.append(
            (taken * model.energies[:, 0]).sum() + model.base_energy[0] + model.level_energy[0] * model.level
        )
        return model.setpoint(charge)

    ports, _ = run(EVERYTHING | {"control": {"type": follow}}, {"outdoor_temperature": outdoor}, start=start)
    assert np.sum(foreseen[24:96]) == pytest.approx(ports.power[24:].sum(), rel=0.05)


def test_windows_get_their_sun_at_their_time_of_day():
    pytest.importorskip("pvlib")

    def brightest_hour(**glass):
        keys = {"internal_gains": "0 W", "windows": {"latitude": 53.6, "longitude": 10, **glass}}
        gains = run(keys, SUNNY, "10d", start="2017-06-01")[0].gains
        return gains.groupby(gains.index.hour).mean().idxmax()

    east, south, west = (brightest_hour(**{side: "5 m^2"}) for side in ("east", "south", "west"))
    assert east < 10 <= south <= 12 < west == brightest_hour(south="5 m^2", rotation=90)


def test_glass_follows_the_table_of_ashrae_140():
    angles = np.radians([0, 40, 50, 60, 70, 80])
    theirs = np.array([0.769, 0.748, 0.718, 0.651, 0.509, 0.267]) / 0.769
    assert np.interp(np.cos(angles), windows._COSINES, windows._BEAM_SHARES) == pytest.approx(theirs, abs=0.02)


def test_a_house_with_options_can_be_taken_back_in_time():
    weather = pd.DataFrame({"outdoor_temperature": 0.0}, pd.date_range("2017", periods=24, freq="h", tz="UTC"))
    with BuildingPlant({"type": "building", **EVERYTHING}, weather) as plant:
        saved = plant.save()
        first = [plant.step(0.5) for _ in range(12)]
        plant.restore(saved)
        assert [plant.step(0.5) for _ in range(12)] == first


@pytest.mark.parametrize("case", ["radiators", "floor and tank"])
def test_the_empc_gets_nearly_all_of_the_attainable_saving(case):
    bench = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/building_optimum.py"))
    found = bench["shares"](bench["HOUSE"] | bench["CASES"][case][1], "2017-01-09", days=2, rounds=25)
    assert found["attainable"] > 0.02 and 0.95 < found["empc"] < 1.01


def test_bestest_is_within_the_accepted_ranges(data):
    pytest.importorskip("pvlib")
    ours = cosim.reproduce("bestest", data=data).set_index("id").ours
    accepted = {"heating_600": (3.75, 4.98), "heating_640": (1.58, 3.76), "heating_900": (1.04, 2.28)}
    accepted |= {"heating_940": (0.22, 1.91), "cooling_600": (5.0, 6.83), "cooling_640": (4.44, 6.86)}
    accepted |= {"cooling_900": (2.35, 2.6), "cooling_940": (2.24, 3.14)}
    assert [row for row, (low, high) in accepted.items() if not low <= ours[row] <= high] == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"heat_recovery": 0.8}, "does nothing without `ventilation`"),
        ({"heater": "certified", "source": "ground"}, "air-source"),
        ({"defrost_loss": 0.1}, "source: air"),
        (ENVELOPE | {"envelope_coupling": "100 W/K"}, "must be above"),
        ({"tank_volume": "200 L", "min_tank_temperature": "60 degC"}, "at least 1 K above"),
        ({"heater": "certified", "certified_cop": {"low": [2, 3, 4, 5]}}, "Swap"),
        ({"windows": {"latitude": 50, "longitude": 5}}, "irradiance"),
        ({"control": {"type": "rule", "cooling_setpoint": "25 degC"}}, "max_cooling"),
        ({"control": {"type": "rule", "model": {"max_cooling": "1 kW"}}}, "adds or removes"),
    ],
)
def test_options_that_do_not_fit_together_are_refused(keys, message):
    with pytest.raises(cosim.InputError, match=message):
        run(keys)
