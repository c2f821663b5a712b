"""Large fleets: vector lanes, blocks and threads change no member's result."""

import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cosim
from cosim.control import plan_store
from cosim.control.threads import BLOCK, for_blocks
from cosim_models.devices.building.first_move import SEARCH, SEGMENTS, apply_bounds, first_charge, take_stage

COUNT = 2 * BLOCK + 37
LOSSES = np.random.default_rng(0).uniform(100, 300, COUNT).round()


def powers(members=slice(None), out="out"):
    losses = LOSSES[members]
    empc = {"count": len(losses), "control": {"type": "empc"}}
    weather = {"price": "spot", "outdoor_temperature": "outdoor"}
    components = {
        "homes": empc | {"type": "building", "heat_loss": [f"{x} W/K" for x in losses], "inputs": weather},
        "stores": empc
        | {"type": "battery", "capacity": [f"{x / 10} kWh" for x in losses], "inputs": {"price": "spot"}},
    }
    series = {"spot": {"example": "price"}, "outdoor": {"example": "temperature"}}
    scenario = {"time": {"start": "2017-01-09", "duration": "8h"}, "series": series, "components": components}
    results = cosim.run(scenario, out=out, report=False)
    return np.array([results["homes.power"], results["stores.power"]])


def test_a_member_is_the_same_alone_on_one_thread_and_on_several(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    serial = powers()
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    with ThreadPoolExecutor(1) as notebook:
        assert np.array_equal(notebook.submit(powers).result(), serial)
    for member in (BLOCK + 5, COUNT - 1):
        assert np.array_equal(powers([member]), serial[:, :, [member]])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_again_after_a_fork(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    before = powers()
    child = multiprocessing.get_context("fork").Process(target=powers, kwargs={"out": "child"}, daemon=True)
    child.start()
    child.join(300)
    assert child.exitcode == 0 and np.array_equal(cosim.load("child")["homes.power"], before[0])


@pytest.mark.parametrize(("count", "threads", "shared"), [(BLOCK, 4, False), (COUNT, 1, False), (COUNT, 2, True)])
def test_only_large_fleets_get_threads(monkeypatch, count, threads, shared):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
    visits, used = np.zeros(count), set()

    def work(start, stop):
        visits[start:stop] += 1
        used.add(threading.current_thread())
        time.sleep(0.05)  # or one thread could take every block before another has started

    for_blocks(count, work)
    assert (visits == 1).all() and (used != {threading.current_thread()}) == shared


@given(st.integers(0, 10**9))
def test_the_first_move_in_lanes_is_that_of_the_full_plan(seed):
    rng = np.random.default_rng(seed)
    stages, count = rng.integers(1, 25), 11
    slopes = rng.normal(1, 1.5, (stages, SEGMENTS, count))
    slopes = np.sort(slopes, axis=1) if seed % 2 else slopes
    widths = rng.uniform(0, 0.7, slopes.shape) * (rng.random(slopes.shape) > 0.1)
    drain, lower = rng.uniform(-0.5, 2, (stages, count)), rng.uniform(0, 3, (stages, count))
    upper = lower + rng.uniform(0, 8, lower.shape)
    level, retention = rng.uniform(-3, 12, count), rng.uniform(0.6, 1, count)

    search = np.zeros(1, SEARCH)[0]
    search["level"][:count], search["retention"][:count] = level, retention
    for t in range(stages):
        for name, values in {
            "slopes": slopes,
            "widths": widths,
            "drain": drain,
            "lower": lower,
            "upper": upper,
        }.items():
            search[name][..., :count] = values[t]
        take_stage(search, count, t == 0)
        apply_bounds(search, count)
    for n in range(count):
        store = {"lower": lower[:, n], "upper": upper[:, n], "drain": drain[:, n], "retention": retention[n]}
        plan = plan_store(level[n], slopes[..., n], widths[..., n], **store)
        assert first_charge(search, n) == pytest.approx(plan[0], abs=1e-9)


@pytest.mark.parametrize("failing", [0, BLOCK])
def test_an_error_in_any_thread_reaches_the_caller(monkeypatch, failing):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)

    def work(start, stop):
        time.sleep(0.05)
        if start == failing:
            raise ValueError("in a block")

    with pytest.raises(ValueError, match="in a block"):
        for_blocks(2 * BLOCK, work)
