"""Whatever an FMU does, the run ends in order. The faults are those of probe.c."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cosim
from cosim import InputError, InputWarning, RunError
from cosim.fmi import Fleet, Fmu, add_stand_in

ONCE = {"canBeInstantiatedOnlyOncePerProcess": "true"}


@pytest.fixture
def leaves_nothing(scratch):
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("build", [{"flags": ONCE}, {"kind": "helper"}], ids=["says so", "carries a library"])
def test_members_that_could_share_state_get_a_process_each(probe, run, build, leaves_nothing):
    keys = {"count": 5, "outputs": ["energy", "pid"], "inputs": {"u": {"each": [1, 2, 3, 4, 5]}}}
    results = run(probe(**build), 3, 3600, **keys)
    assert results.final("f.energy").tolist() == [10800 * u for u in (1, 2, 3, 4, 5)]
    assert len(set(results.final("f.pid")) - {os.getpid()}) == 5
    with pytest.raises(InputError, match="could share their state"):
        run(probe(**build), workers=0, **keys)


def test_a_second_instance_in_one_process_is_warned_of(probe):
    path = probe(flags=ONCE)
    with Fmu(path), pytest.warns(InputWarning, match="one instance in a process"):
        Fmu(path).close()


def test_other_members_share_the_workers(probe, run):
    pids = run(probe(), count=5, workers=2, outputs=["pid"]).final("f.pid").tolist()
    assert [pids.count(pid) for pid in pids] == [2, 2, 3, 3, 3]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("segfault", r"crashed \(SIGSEGV\)"),
        ("abort", r"crashed \(SIGABRT\)"),
        ("exit", "ended its process with exit code 0"),
        ("hang", "did not answer within 2 s"),
    ],
)
def test_a_fault_names_component_member_and_time_and_keeps_the_rows(probe, fault, run, name, words, leaves_nothing):
    parameters = {"fault": [0, 0, 0, fault(name), 0], "from": 86400}
    timeout = "2 s" if name == "hang" else "1min"
    with pytest.raises(RunError, match=f"'f' failed in the step at 2017-01-10T00:00:00Z: member 3: probe.fmu {words}"):
        run(probe(), 48, 3600, count=5, workers=2, timeout=timeout, parameters=parameters, inputs={"u": 1})
    assert cosim.load("results/test")["f.energy"].iloc[:, 3].tolist() == [3600 * hour for hour in range(24)]


@pytest.mark.parametrize(("sent", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_hang_ends_with_ctrl_c_or_with_cosims_death(probe, fault, scratch, sent, code):
    fleet = {"type": "fmu", "path": str(probe()), "parameters": {"fault": fault("hang"), "from": 7200}}
    scenario = {"version": 1, "time": {"start": "2017-01-01", "duration": "1d"}, "components": {"f": fleet}}
    Path("hang.yaml").write_text(json.dumps(scenario))
    command = [sys.executable, "-m", "cosim", "run", "hang.yaml", "--out", "out"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}) as process:
        try:
            while not Path("hanging").exists() and process.poll() is None:
                time.sleep(0.05)
            started = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(getattr(signal, sent))
            assert process.wait(60) == code
        finally:
            process.kill()
    running = psutil.wait_procs(started, timeout=5)[1]
    assert len(started) == 2 and all(each.status() == psutil.STATUS_ZOMBIE for each in running)
    assert not list(scratch.iterdir())
    if sent == "SIGINT":
        assert len(cosim.load("out")["f.energy"]) == 2


def test_more_instances_than_a_process_has_thread_keys(probe, leaves_nothing):
    with Fleet(probe(), [{}] * 1100, inputs=["u"], states=["energy"], workers=1) as fleet:
        assert fleet.step([[u] for u in range(1100)], [2])[:, 0].tolist() == list(range(0, 2200, 2))


def test_check_notices_a_missing_library_and_a_stand_in_runs_or_fails_loudly(probe, fault, run, capfd):
    path = probe(kind="fortran")
    time = {"start": "2017-01-01", "duration": "1d"}
    try:
        cosim.check({"version": 1, "time": time, "components": {"f": {"type": "fmu", "path": str(path)}}})
    except InputError as error:
        assert "needs the shared library libgfortran.so.4" in str(error) and "cosim build" in str(error)
    else:
        pytest.skip("this system has libgfortran.so.4")
    copy = add_stand_in(path, "copy.fmu")
    assert run(copy, inputs={"u": 1}).final("f.energy").item() == 40
    with pytest.raises(RunError, match="crashed"):
        run(copy, parameters={"fault": fault("fortran")})
    assert "called _gfortran_st_write, for which it has only a stand-in" in capfd.readouterr().err
    with pytest.raises(InputError, match="needs no stand-in"):
        add_stand_in(copy, "again.fmu")
