"""A sweep's rows are what single runs give, whatever files they read and whichever baselines they share."""

import shutil
from pathlib import Path

import pytest
from distributed import Client

import cosim

PROGRAM = """
import mosaik_api_v3

class Load(mosaik_api_v3.Simulator):
    def __init__(self):
        models = {"Load": {"public": True, "params": [], "attrs": ["power"]}}
        super().__init__({"api_version": "3.0", "type": "time-based", "models": models})

    def create(self, num, model):
        return [{"eid": "load", "type": model}]

    def step(self, time, inputs, max_advance):
        return time + 3600

    def get_data(self, outputs):
        with open("tables/power.txt") as file:
            return {"load": {"power": float(file.read())}}

mosaik_api_v3.start_simulation(Load())
"""
DEVICE = """
from pathlib import Path
import cosim

class Device(cosim.Component):
    class Parameters(cosim.Parameters):
        table: cosim.InputFile
        fails_in_baseline: bool = False

    inputs = {"price": cosim.Price(), "tariff": cosim.Price(settles=True, default=0)}
    outputs = {"power": cosim.Flow("kW")}

    def step(self, index, inputs):
        assert not (self.in_baseline and self.parameters.fails_in_baseline)
        size = float(Path(__file__).with_name(self.parameters.table.name).read_text())
        return {"power": size / inputs["price"] + inputs["tariff"]}
"""
BASE = """
time: {start: 2017-01-09, duration: 4h}
series: {spot: {example: price}, other: {example: price, scale: 3}}
components: {device: {type: device.py, table: size.txt, inputs: {price: spot}}}
flexibility: {penalty: spot, demand: device.power}
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    size = {"processes": False, "n_workers": 1, "threads_per_worker": 2}
    with Client(**place, **size, local_directory=str(tmp_path_factory.mktemp("dask")), set_as_default=False) as client:
        yield client


@pytest.fixture
def project(series_file):
    files = {"base/base.yaml": BASE, "base/device.py": DEVICE, "base/size.txt": "2"}
    files |= {"base/data.yaml": "spot: {file: spot.csv, unit: EUR/MWh}", "own/own.yaml": "extends: ../base/base.yaml"}
    files |= {"own/load.py": PROGRAM, "own/tables/power.txt": "7", "tables/power.txt": "1000"}
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    Path(series_file("2016", [20, 10, 30, 60], "EUR/MWh")["file"]).rename("own/2016.csv")
    series_file("2016", [1, 1, 1, 1], "EUR/MWh")
    series_file("spot", [10, 30, 20, 20], "EUR/MWh")
    return "own/own.yaml"


def assert_as_single_runs(table, project, cases, **options):
    for case, folder in zip(cases, table["run"], strict=True):
        single = cosim.run(project, set=case, report=False, fuse=True, **options)
        assert cosim.load(folder).metrics == single.metrics
        assert all(cosim.load(folder).baseline[name].equals(single.baseline[name]) for name in single)


def test_files_are_found_where_a_single_run_finds_them(project, client, monkeypatch):
    load = {"type": "mosaik", "cmd": "%(python)s load.py %(addr)s", "files": ["load.py", "tables/power.txt"]}
    load |= {"model": "Load", "output_ports": {"power": "kW"}}
    cases = [{"components.load": load}, {"spot.file": "2016.csv"}]
    monkeypatch.setenv("COSIM_DATA", "not-on-the-workers")
    table = cosim.sweep(project, cases=cases, data=".", scheduler=client, report=False)
    assert table["error"].tolist() == ["", ""]
    assert cosim.load(table["run"][0])["load.power"][0].tolist() == [7] * 4
    assert_as_single_runs(table[1:], project, cases[1:], data=".")

    table = cosim.sweep(project, "spot.file=2016.csv", data=".", scheduler=client, report=False)
    assert table["spot.file"].tolist() == ["2016.csv"] and table.attrs["simulated"]["runs"] == 0


def test_a_baseline_is_shared_only_if_it_sees_the_same(project, client):
    billed = {"device.inputs.tariff": "spot"}
    sharing = [{}, {"spot.forecast": "persistence"}, {"other.scale": 4}, {"flexibility.penalty": "other"}]
    cases = [*sharing, {"spot.scale": 2}, billed, billed | {"spot.scale": -1}]
    table = cosim.sweep(project, cases=cases, data=".", scheduler=client, report=False)
    assert table.attrs["simulated"] == {"runs": 7, "baselines": 4}
    assert_as_single_runs(table, project, cases, data=".")


def test_a_runs_own_report_or_a_lost_file_changes_no_status(project, client):
    def sweep():
        return cosim.sweep(project, "device.fails_in_baseline=false,true", scheduler=client, out="out", report=False)

    table = sweep()
    assert table["status"].tolist() == ["complete", "failed"] and "in the baseline" in table["error"][1]
    shutil.copy(Path(table["run"][0], "metrics.json"), table["run"][1])  # `cosim report` leaves one too
    assert cosim.load_sweep("out").equals(table)
    Path(table["run"][0], "run.h5").unlink()
    assert sweep().equals(table)


def test_an_edit_of_a_module_that_a_component_imports_is_noticed_in_the_same_process(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (tmp_path / "lamp_physics").mkdir()
    (tmp_path / "lamp.py").write_text(
        "import cosim\nimport lamp_physics\n"
        "class Lamp(cosim.Component):\n"
        "    outputs = {'power': cosim.Flow('kW')}\n"
        "    def step(self, index, inputs):\n"
        "        return {'power': lamp_physics.POWER}\n"
    )
    scenario = {
        "time": {"start": "2017-01-09", "duration": "2h"},
        "series": {"spot": {"example": "price"}},
        "components": {"lamp": {"type": "lamp.py"}},
        "flexibility": {"penalty": "spot", "demand": ["lamp.power"]},
    }
    for power in (1, 25):
        (tmp_path / "lamp_physics" / "__init__.py").write_text(f"POWER = {power}")
        table = cosim.sweep(scenario, seeds=1, out="out", workers=1, report=False)
        assert table["energy_kwh"].tolist() == [2 * power]


def test_a_baseline_that_is_a_variant_takes_its_files_along(project, client, series_file):
    Path("base/large.txt").write_text("5")
    series_file("tariff", [1, 2, 3, 4], "EUR/MWh")
    variant = {"set": {"device.table": "large.txt", "series.other": {"file": "../tariff.csv", "unit": "EUR/MWh"}}}
    keys = {"flexibility.baseline": variant, "device.inputs.tariff": "other"}
    table = cosim.sweep("base/base.yaml", {"spot.scale": [1, 2]}, set=keys, scheduler=client, report=False)
    single = cosim.run("base/base.yaml", set=keys | {"spot.scale": 2}, report=False)
    assert cosim.load(table["run"][1]).metrics == single.metrics
    assert single.metrics["baseline_cost"] > 2 * single.metrics["cost"]


def test_a_baseline_is_not_shared_if_a_part_of_a_sum_that_it_sees_differs(project, client):
    keys = {"series.total": {"sum": ["other", "1 EUR/MWh"]}, "device.inputs.tariff": "total"}
    table = cosim.sweep("base/base.yaml", {"other.scale": [1, 1000]}, set=keys, scheduler=client, report=False)
    assert table.attrs["simulated"]["baselines"] == 2
