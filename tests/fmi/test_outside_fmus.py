"""Other people's FMUs, found anywhere under the folder that COSIM_TEST_FMUS names."""

import os
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.flexibility import envelopes
from cosim.fmi import Fmu, add_stand_in, read_model
from cosim.plants import BuildingPlant

FOLDER = Path(os.environ["COSIM_TEST_FMUS"]).resolve() if os.environ.get("COSIM_TEST_FMUS") else None
pytestmark = pytest.mark.skipif(FOLDER is None, reason="needs outside FMUs: set COSIM_TEST_FMUS")

every_kind = pytest.mark.parametrize(
    ("version", "interface"), [(v, i) for v in (2, 3) for i in ("co_simulation", "model_exchange")]
)
ENERGYM = {"P_nominal": 5000, "COP_nominal": 5, "therm_cond_G": 500, "heat_capa_C": 1e7, "QRooInt_flow": 700}


def find(name, version=2):
    for path in sorted(FOLDER.rglob(f"{name}.fmu")):
        if read_model(path).raw.fmiVersion.startswith(str(version)):
            return add_stand_in(path, path.name).resolve() if name.startswith("HP_") else path
    pytest.skip(f"{FOLDER} has no {name}.fmu of FMI {version}")


def by_fmpy(path, interface, stop, interval, **keys):
    kind = {"co_simulation": "CoSimulation", "model_exchange": "ModelExchange"}[interface]
    keys |= {"stop_time": stop, "output_interval": interval, "record_events": False, "validate": False}
    return fmpy.simulate_fmu(str(path), fmi_type=kind, **keys)


def whole(results, port):
    return np.append(results[f"f.{port}"].to_numpy()[:, 0], results.final(f"f.{port}").iloc[0])


@every_kind
@pytest.mark.parametrize(
    ("name", "starts"),
    [("BouncingBall", {"e": 0.9}), ("Dahlquist", {"k": 0.5}), ("VanDerPol", {}), ("Stair", {}), ("Resource", {})],
)
def test_reference_fmus_equal_fmpys_simulation(run, name, starts, version, interface):
    path = find(name, version)
    theirs = by_fmpy(path, interface, 6, 1, start_values=starts)
    ours = run(path, 6, 1, interface=interface, parameters=starts)
    tolerance = 1e-9 if interface == "co_simulation" else 1e-3  # the solvers take other steps
    assert len(theirs.dtype.names) > 1
    for port in theirs.dtype.names[1:]:
        assert whole(ours, port) == pytest.approx(theirs[port], abs=tolerance)


@every_kind
def test_inputs_of_each_type_pass_through(run, series_file, version, interface):
    kinds = {"Float64_continuous": [0.5, -2, 3], "Float64_discrete": [1, 1, 2.5], "Int32": [3, -4, 5]}
    kinds |= {"Boolean": [1, 0, 1], "Enumeration": [2, 1, 2]}
    series = {kind: series_file(kind, values, "1", step="1s") for kind, values in kinds.items()}
    keys = {"inputs": {f"{kind}_input": kind for kind in kinds}, "flows": [f"{kind}_output" for kind in kinds]}
    results = run(find("Feedthrough", version), 3, 1, series=series, interface=interface, **keys)
    for kind, values in kinds.items():
        assert results[f"f.{kind}_output"].to_numpy().ravel().tolist() == values


@every_kind
def test_a_saved_state_is_restored_across_events(version, interface):
    with Fmu(find("BouncingBall", version), interface=interface, stop_time=3, tolerance=1e-8) as ball:
        ball.advance(0.3)
        saved = ball.save()
        ball.advance(1.3)
        first = ball.get("h", "v")
        ball.restore(saved)
        ball.advance(1.3)
        assert ball.get("h", "v") == pytest.approx(first, abs=1e-5)


@every_kind
def test_the_means_of_a_stair(run, version, interface):
    results = run(find("Stair", version), 3, 1, interface=interface, flows=["counter"])
    assert results["f.counter"].iloc[:, 0].tolist() == [1, 2, 3]


@every_kind
def test_an_fmu_that_ends_the_simulation_says_when(run, version, interface):
    with pytest.raises(cosim.RunError, match="ended the simulation at its time 9 s"):
        run(find("Stair", version), 6, 2, interface=interface)


@pytest.mark.parametrize("version", [2, 3])
def test_a_resource_file_is_replaced(run, tmp_path, version):
    (tmp_path / "other.txt").write_text("z")
    results = run(find("Resource", version), 1, 1, resources={"y.txt": str(tmp_path / "other.txt")})
    assert results.final("f.y").item() == ord("z")


def test_arrays_are_ports_element_by_element(run):
    path = find("StateSpace", 3)
    starts = {"A": [1, 0.5, 0, 0, 1, 0, 0, 0, 1], "u": [1, 7, 3]}
    theirs = by_fmpy(path, "co_simulation", 3, 1, start_values=starts)["y"]
    ours = run(path, 3, 1, parameters={"A[1,2]": 0.5}, inputs={"u[2]": 7})
    assert np.transpose([whole(ours, f"y[{i}]") for i in (1, 2, 3)])[1:] == pytest.approx(theirs[1:])


@pytest.mark.parametrize("name", ["HP_u_Rad_1RC_Sun", "HP_u_RSla_1RC_Sun"])
def test_energyms_fmus_equal_fmpys_simulation(run, name):
    path = find(name)
    theirs = by_fmpy(path, "co_simulation", 7200, 300, start_values=ENERGYM | {"u": 0.3}, output=["temRoo.T"])
    keys = {"parameters": ENERGYM | {"u": 0.3}, "inputs": {"u": 0.3}, "outputs": ["temRoo.T"], "count": 2}
    assert whole(run(path, 24, 300, **keys), "temRoo.T") == pytest.approx(theirs["temRoo.T"], abs=1e-9)


def test_energyms_house_runs_in_model_exchange_too(run):
    keys = {"parameters": ENERGYM | {"u": 0.3}, "outputs": ["temRoo.T"], "tolerance": 1e-6}
    path = find("HP_u_Rad_1RC_Sun")
    own_solver = whole(run(path, 6, 3600, **keys), "temRoo.T")
    ours = whole(run(path, 6, 3600, interface="model_exchange", **keys), "temRoo.T")
    assert ours == pytest.approx(own_solver, abs=0.01)


def preset(days, weather=None, **keys):
    house = {"type": "fmu_building", "preset": "energym", "path": str(find("HP_u_Rad_1RC_Sun")), **keys}
    time = {"start": "2017-01-01", "duration": f"{days}d", "step": "1h", "zone": "UTC+01:00"}
    series = {"spot": {"example": "price"}}
    if weather:
        series |= {"outdoor": {"file": str(weather)}, "sun": {"file": str(weather), "column": "ghi"}}
    return {"version": 1, "name": "energym", "time": time, "series": series, "components": {"house": house}}


def test_the_preset_gives_energyms_own_trajectory(data, series_file):
    record = pd.read_csv(data / "reference" / "simplehouserad_basel_jan14d.csv")[:289]
    scenario = preset(1, control={"type": "external"}, inputs={"setpoint": "u"}, step="5min")
    scenario["series"] = {"u": series_file("u", record["u"][1:].to_numpy(), "1", "2016-12-31 23:00", "5min")}
    zone = cosim.run(scenario, report=False)["house.temperature"].to_numpy().ravel()
    assert zone + 273.15 == pytest.approx(record["T_zone_K"][:-1].to_numpy(), abs=1e-3)


def test_empc_keeps_energyms_house_comfortable_and_notices_other_weather(data):
    weather = data / "weather" / "Lausanne_Fixed.mos"
    inputs = {"price": "spot", "outdoor_temperature": "outdoor", "irradiance": "sun"}
    scenario = preset(3, weather, control={"type": "empc", "experiment": "4d"}, inputs=inputs)
    scenario["components"]["house"]["weather"] = str(weather)
    assert cosim.run(scenario, report=False).metrics["discomfort_kh"] < 0.5
    with pytest.raises(cosim.RunError, match="reads weather of its own"):
        cosim.run(preset(3, inputs={"outdoor_temperature": "15 degC"}), report=False)


@pytest.mark.filterwarnings("ignore:.*circulation pump")
@pytest.mark.parametrize(
    ("name", "kilowatts"),
    [(f"HP_u_{emitter}_1RC_Sun", 5) for emitter in ("Rad", "RSla", "Slab")]
    + [(f"HP_u_RSla_1RC_Sun_{source}", 1) for source in ("A2W", "W2W")]
    + [(f"HP_u_Tank_u_{tanks}_1RC_Sun", 1) for tanks in ("RSla", "DHW_u_RSla")],
)
def test_each_of_energyms_houses_works_under_empc(data, name, kilowatts):
    inputs = {"price": "spot", "outdoor_temperature": "outdoor", "irradiance": "sun"}
    keys = {"path": str(find(name)), "control": {"type": "empc"}, "inputs": inputs}
    scenario = preset(7, data / "weather" / "Basel_Fixed.mos", **keys)
    scenario["time"]["start"] = "2017-01-09"
    scenario["flexibility"] = {"penalty": "spot", "demand": ["house.power"]}
    results = cosim.run(scenario, report=False, fuse=True)
    assert results.metrics["flexibility_index_corrected"] > 0.005
    assert results["house.discomfort"].iloc[48:].sum().item() < 0.1  # after the FMU's cold start
    assert results["house.power"].max().item() <= kilowatts + 1e-9


def test_energyms_true_envelope_by_replay_matches_our_houses(data):
    record = pd.read_csv(data / "reference" / "simplehouserad_basel_jan14d.csv")[:100]
    times = pd.date_range("2017-01-01", periods=100, freq="5min", tz="Etc/GMT-1")
    weather = pd.DataFrame({"outdoor_temperature": record["T_out_K"].to_numpy() - 273.15}, times)
    found = []
    for keys, saves in (({}, True), ({"preset": "energym", "path": str(find("HP_u_Rad_1RC_Sun"))}, False)):
        with BuildingPlant({"type": "fmu_building", **keys}, weather) as plant:
            assert (plant.save() is not None) == saves
            found.append(envelopes.true_envelope(plant, np.full(100, 0.45), [-0.3, 0.4], [20, 40], (19, 24), 60))
    assert found[0].min() > 5 and abs(found[0] - found[1]).max() <= 1
