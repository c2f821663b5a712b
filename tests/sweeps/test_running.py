import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

import cosim
from cosim.sweeps import cluster, dispatch, to_xarray
from cosim.sweeps.store import Store

LAMP = """
import os, signal, time
from pathlib import Path
import cosim

class Lamp(cosim.Component):
    class Parameters(cosim.Parameters):
        size: cosim.PerMember = cosim.parameter("1 kW", "kW", "Power at a low price.")
        mood: str = "calm"
        mark: str = ""

    inputs = {"price": cosim.Price()}
    outputs = {"power": cosim.Flow("kW")}

    def step(self, index, inputs):
        p = self.parameters
        if index == 2 and p.mood == "=angry":
            raise ValueError("no")
        if p.mood == "crash" or p.mood == "once" and not Path(p.mark).exists() and not Path(p.mark).touch():
            os.kill(os.getpid(), signal.SIGKILL)
        while p.mood == "stuck" and not Path(p.mark).exists():
            time.sleep(0.1)
        return {"power": p.size * (inputs["price"] < 0.025) + self.rng.uniform(0, 0.01)}
"""
SCENARIO = """
time: {start: 2017-01-09, duration: 4h, step: 1h}
series: {spot: {file: spot.csv, unit: EUR/MWh}}
components: {lamp: {type: "lamp.py:Lamp", inputs: {price: spot}}}
flexibility: {penalty: spot, demand: lamp.power}
"""


@pytest.fixture
def scenario(series_file):
    series_file("spot", [10, 30, 10, 30], "EUR/MWh")
    Path("lamp.py").write_text(LAMP)
    Path("lamp.yaml").write_text(SCENARIO)
    return "lamp.yaml"


def until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_sweep_equals_single_runs_shares_twins_and_resumes(scenario, browser):
    vary = {"lamp.size": ["1 kW", "2000 W"], "spot.forecast": ["perfect", "persistence"]}
    table = cosim.sweep(scenario, vary, seeds=2, workers=2, out="out")
    assert table.attrs["simulated"] == {"runs": 8, "baselines": 4}
    single = cosim.run(scenario, set={"lamp.size": "2 kW", "spot.forecast": "persistence", "seed": 2}, report=False)
    last = cosim.load(table["run"].iloc[-1])
    assert last.metrics == single.metrics
    assert last.baseline["lamp.power"].equals(single.baseline["lamp.power"])
    assert last.attributes["input_hashes"] == single.attributes["input_hashes"]

    cube = to_xarray(cosim.load_sweep("out"))
    assert dict(cube.sizes) == {"lamp.size": 2, "spot.forecast": 2, "seed": 2}
    assert cube["cost"].sel({"lamp.size": 2, "spot.forecast": "persistence", "seed": 2}) == single.metrics["cost"]
    assert cube["lamp.size"].attrs["units"] == "kW"

    # A power cut has emptied a file. The run's baseline has a twin, so nothing is simulated again.
    Path(table["run"][0], "metrics.json").write_text("")
    assert cosim.load_sweep("out")["status"][0] == "pending"
    again = cosim.sweep(scenario, vary, seeds=2, out="out", report=False)
    assert again.attrs["simulated"] == {"runs": 0, "baselines": 0}
    assert again.equals(table)

    subprocess.run([sys.executable, "-m", "cosim", "report", "out"], check=True)
    seen = browser("out/report.html")
    assert len(seen["images"]) == 2 and all(seen["images"]) and not seen["overflow"]
    assert "Spread over seeds" in seen["text"]


def test_errors_crashes_and_killed_workers_cost_only_their_own_run(scenario, cli, tmp_path):
    options = ["--set", f"lamp.mark={tmp_path / 'mark'}", "--workers", 2, "--out", "out", "--no-report"]
    done = cli("sweep", scenario, "--vary", "lamp.mood=calm,=angry,crash,once", *options)
    assert done.returncode == 1 and "2 of 4 runs failed" in done.stderr and "Traceback" not in done.stderr
    rows = pd.read_csv("out/summary.csv")
    assert rows["status"].tolist() == ["complete", "failed", "failed", "complete"]
    assert rows["lamp.mood"][1] == "'=angry"
    assert "ValueError: no" in rows["error"][1] and "died" in rows["error"][2]
    assert len(cosim.load(Path("out", rows["run"][1]))["lamp.power"]) == 2
    assert rows["cost"][0] == rows["cost"][3]


def test_a_hung_run_is_stopped_and_neither_it_nor_excel_ends_the_sweep(scenario, monkeypatch):
    from distributed import LocalCluster

    def open_in_excel(source, target):
        if Path(target).name == "summary.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    replace = os.replace
    monkeypatch.setattr(os, "replace", open_in_excel)
    monkeypatch.setattr("cosim.files._PATIENCE", ())
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **local) as outside:
        with pytest.warns(cosim.InputWarning, match="summary.csv is out of date"):
            keys = {"set": {"lamp.mark": "never"}, "timeout": "1s", "report": False}
            table = cosim.sweep(scenario, "lamp.mood=stuck", out="out", scheduler=outside, **keys)
        assert len(outside.scheduler.workers) == 1
    assert "time limit of 1 s" in table["error"][0]
    assert not Path("out/.incoming").exists()


def test_a_sweep_ends_when_its_local_workers_are_gone_for_good(scenario, monkeypatch):
    def start_and_end(*arguments):
        process = start(*arguments)
        monkeypatch.setattr(Store, "keep_run", lambda *_: process.kill())
        return process

    start = cluster._start_workers
    monkeypatch.setattr(cluster, "_start_workers", start_and_end)
    with pytest.raises(cosim.RunError, match="workers were lost"):
        cosim.sweep(scenario, seeds=1, out="out")
    assert pd.read_csv("out/summary.csv")["status"].tolist() == ["pending"]


def test_a_killed_client_keeps_its_runs_and_a_cluster_does_the_rest(scenario, tmp_path, monkeypatch):
    mark = tmp_path / "mark"
    arguments = ["--vary", "lamp.mood=calm,stuck", "--set", f"lamp.mark={mark}", "--out", "out", "--workers", "2"]
    with started("cosim", "sweep", scenario, *arguments) as client:
        until(lambda: list(Path("out/runs").glob("*/run.h5")))
        family = [parent := psutil.Process(client.pid), *parent.children(recursive=True)]
        listening = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        until(lambda: list(Path("out/runs").glob("*/twin.json")))
    assert cosim.load_sweep("out")["status"][1] == "pending"
    mark.touch()
    until(lambda: not any(p.is_running() and p.status() != "zombie" for p in family))

    # The worker is made unable to open the client's files, so its result comes in many pieces.
    monkeypatch.setattr(dispatch, "PIECE_BYTES", 4096)
    Path("elsewhere").mkdir()
    quiet = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with started("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", "at.json", *quiet):
        until(lambda: Path("at.json").exists() and Path("at.json").read_text().endswith("}"))
        address = json.loads(Path("at.json").read_text())["address"]
        hidden = [str(tmp_path / name) for name in ("lamp", "spot", "out")]
        Path("elsewhere/sitecustomize.py").write_text(BLIND.format(hidden=hidden))
        worker = ["distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny"]
        with started(*worker, *quiet, cwd="elsewhere", env=os.environ | {"PYTHONPATH": str(tmp_path / "elsewhere")}):
            table = cosim.sweep(
                scenario, "lamp.mood=calm,stuck", set={"lamp.mark": str(mark)}, out="out", scheduler=address
            )
    assert table["status"].tolist() == ["complete", "complete"]
    assert table.attrs["simulated"]["runs"] == 1
    assert table["cost"][0] == table["cost"][1]


BLIND = """
import sys

def refuse(event, arguments):
    if event == "open" and str(arguments[0]).startswith(tuple({hidden})):
        raise PermissionError("that is on the client's disk")

sys.addaudithook(refuse)
"""
