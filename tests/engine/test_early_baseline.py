"""A baseline that starts beside its run must be the one that would have followed it."""

import json
import os
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numba
import psutil
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import cosim
from cosim.engine import early_baseline
from cosim.engine.early_baseline import may_run_beside, simulate_in_stages
from cosim.engine.simulation import simulate
from cosim.results.folder import BASELINE_DRAFT

PROBES = Path(__file__).with_name("probes.py")
networks = runpy.run_path(str(PROBES.with_name("networks.py")))["networks"]
RELEASED_DISTRICT = Path(__file__).parents[1] / "scenarios/released-smart-district/scenario.yaml"
HEAT_BILL = {"penalty": "spot", "demand": ["plants.power"]}
needs_a_helper = pytest.mark.skipif(
    sys.platform != "linux" or numba.config.NUMBA_NUM_THREADS < 2, reason="needs Linux and two cores"
)

# A process of its own has one thread, which that of the tests has not. It prints how the baseline came about.
PROGRAM = """
import json, sys
import cosim
from cosim.engine import early_baseline as early

def simulate(scenario, path, *rest, usual=early.simulate, **keys):
    if path.name == "baseline.h5":
        print("afterwards")
    return usual(scenario, path, *rest, **keys)

def rename(*paths, usual=early.rename):
    print("beside")
    usual(*paths)

early.simulate, early.rename = simulate, rename
{change}
cosim.run(sys.argv[1], out=sys.argv[2], **json.loads(sys.argv[3]))
"""


def start(scenario, out, change="", threads=2, **keys):
    arguments = [str(scenario), out, json.dumps({"report": False} | keys)]
    command = [sys.executable, "-c", PROGRAM.format(change=change), *arguments]
    Path("scratch").mkdir(exist_ok=True)
    environment = os.environ | {"NUMBA_NUM_THREADS": str(threads), "TMPDIR": os.path.abspath("scratch")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, start_new_session=True, **pipes)


def baseline_came(process):
    printed, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    return printed.strip()


def content(path):
    """Return every dataset's bytes and every attribute."""
    found = {}

    def note(name, item):
        found[name] = item[()].tobytes() if isinstance(item, h5py.Dataset) else None
        own = (key for key in item.attrs if not key.endswith("_LIST"))
        found.update({(name, key): repr(item.attrs[key]) for key in own})

    with h5py.File(path) as file:
        note("/", file)
        file.visititems(note)
    return found


def assert_stages_change_nothing(scenario, fuse=False):
    """Return the share of the baseline that was done before it asked for the means."""
    means = simulate(scenario, Path("run.h5"))
    simulate(scenario, Path("whole.h5"), means)
    shares = []
    ahead = []
    simulate_in_stages(scenario, Path("staged.h5"), lambda: ahead.append(shares[-1]) or means, shares.append, fuse)
    assert content("staged.h5") == content("whole.h5")
    return ahead[0]


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(networks(), st.data())
def test_two_stages_change_no_bit_of_any_network(scenario, data):
    components = scenario["components"]
    priced = components[data.draw(st.sampled_from(list(components)))]
    priced["type"] = f"{PROBES}:PricedMixer"
    priced["inputs"]["price"] = "spot"
    try:
        valid = cosim.check(scenario | {"series": {"spot": {"example": "price"}}})
    except cosim.InputError as error:
        assert "its own future" in str(error)
        assume(False)
    assert assert_stages_change_nothing(valid, fuse=data.draw(st.booleans())) < 1


def test_only_the_plants_and_the_traders_of_the_released_district_wait_for_the_run():
    pytest.importorskip("pythonfmu")
    district = cosim.check(RELEASED_DISTRICT, set={"time.duration": "2d"})
    assert assert_stages_change_nothing(district) == pytest.approx(11 / 15)
    assert may_run_beside(district, district)


@pytest.mark.parametrize(("site_price", "ahead"), [("spot", 1 / 3), ("0.3 EUR/kWh", 1)])
def test_a_site_and_its_devices_are_in_one_stage(site_price, ahead):
    site = {"type": "site", "devices": ["store"], "control": {"type": "empc"}}
    components = {
        "store": {"type": "battery", "inputs": {"price": "0.1 EUR/kWh"}},
        "home": site | {"inputs": {"price": site_price, "load": "other.power"}},
        "other": {"type": "pool_pump"},
    }
    time = {"start": "2017-01-09", "duration": "1d"}
    scenario = cosim.check({"time": time, "series": {"spot": {"example": "price"}}, "components": components})
    assert assert_stages_change_nothing(scenario) == pytest.approx(ahead)


def test_too_many_messages_to_keep_end_the_attempt(monkeypatch):
    monkeypatch.setattr(early_baseline, "_MOST_KEPT_BYTES", 10_000)
    scenario = cosim.check("heat-grid", set={"time.duration": "3d"})
    with pytest.raises(MemoryError):
        simulate_in_stages(scenario, Path("staged.h5"), dict, lambda share: None, False)


class Own(cosim.Controller):
    def act(self, index, device):
        return 0.0


def test_a_users_code_and_a_large_fleet_are_not_run_twice_at_once(monkeypatch):
    def allowed(**component):
        scenario = cosim.check({"time": {"start": "2017-01-09", "duration": "1d"}, "components": {"a": component}})
        ours = cosim.check("starter")
        assert may_run_beside(scenario, ours) == may_run_beside(ours, scenario)
        return may_run_beside(scenario, ours)

    assert allowed(type="pool_pump", count=2000)
    assert not allowed(type="pool_pump", count=3000)
    assert not allowed(type="pool_pump", control={"type": Own})
    assert not allowed(type=f"{PROBES}:Counter")
    assert not allowed(
        type=type("Mine", (cosim.check("starter").parts["store"].component,), {}),
        control={"type": "external"},
        inputs={"setpoint": 0},
    )
    monkeypatch.setenv("COSIM_MEMORY", "0.3GB")
    assert not allowed(type="pool_pump")


@needs_a_helper
@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        ("heat-grid", {"set": {"time.duration": "2d", "flexibility": HEAT_BILL}, "report": True}),
        ("starter", {"set": {"time.duration": "2d", "flexibility.baseline": {"set": {"homes.count": 3}}}}),
    ],
)
def test_a_spare_core_changes_no_file(scenario, keys):
    assert baseline_came(start(scenario, "two", **keys)) == "beside"
    assert baseline_came(start(scenario, "one", threads=1, **keys)) == "afterwards"
    assert sorted(os.listdir("two")) == sorted(os.listdir("one"))
    for file in Path("one").iterdir():
        read = content if file.suffix == ".h5" else Path.read_bytes
        assert read(Path("two", file.name)) == read(file), file.name


@needs_a_helper
def test_the_run_makes_the_baseline_itself_if_the_helper_dies():
    crash = "early.step_to_the_end = lambda *given: __import__('os')._exit(1)"
    assert baseline_came(start("starter", "out", crash, set={"time.duration": "2d"})) == "afterwards"
    assert cosim.load("out").baseline.status == "complete"
    assert sorted(os.listdir("out")) == [".lock", "baseline.h5", "metrics.json", "run.h5"]


@needs_a_helper
@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_helper_ends_with_its_run(how):
    process = start("starter", "out", set={"time.duration": "3000d"})
    try:
        while not (Path("out", BASELINE_DRAFT).exists() and Path("out/run.h5").exists()):
            assert process.poll() is None
            time.sleep(0.05)
        (helper,) = psutil.Process(process.pid).children()
        if how == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
            _, errors = process.communicate(timeout=60)
            assert "cosim-helper" not in errors
            assert cosim.load("out").status == "interrupted"
            assert sorted(os.listdir("out")) == [".lock", "run.h5"]
            assert not os.listdir("scratch")
    finally:
        process.kill()
        process.communicate(timeout=60)  # the helper holds these pipes open for as long as it lives
    assert not helper.is_running() or helper.status() == psutil.STATUS_ZOMBIE
    assert cosim.load("out").baseline is None
    cosim.run("starter", out="out", set={"time.duration": "1d"}, report=False)
    assert sorted(os.listdir("out")) == [".lock", "baseline.h5", "metrics.json", "run.h5"]
