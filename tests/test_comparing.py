import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim

TRIAL = """time,spot (EUR/MWh),flexible (kWh),control (W)
2017-01-09 00:00,100,1.5,2000
2017-01-09 00:30,300,0.25,2000
2017-01-09 01:00,100,1.25,2000
2017-01-09 01:30,100,1,2000
"""
COLUMNS = {"price": "spot", "demand": "flexible", "baseline": "control"}


def measured(out, text=TRIAL, **keys):
    Path("trial.csv").write_text(text)
    return cosim.evaluate("trial.csv", out=out, report=False, **COLUMNS | keys)


def test_measured_data_gives_the_figures_worked_out_on_paper():
    metrics = measured("out", events=[{"start": "2017-01-09 00:30", "duration": "30min"}]).metrics
    expected = {"cost": 0.45, "baseline_cost": 0.6, "flexibility_index": 0.25, "energy_kwh": 4, "peak_kw": 3}
    assert {key: metrics[key] for key in expected} == pytest.approx(expected)
    assert [metrics["events"][0][key] for key in ("preload_kwh", "reduced_kwh", "rebound_kwh")] == [0.5, 0.75, 0.25]
    assert (metrics["cost_unit"], metrics["baseline"]) == ("EUR", "the column 'control'")


def test_a_run_s_logs_evaluate_to_its_own_metrics():
    run = cosim.run("starter", set={"time.duration": "2d"}, report=False, fuse=True)
    frame = pd.DataFrame({"p": run.total("spot")})
    for name, each in (("d", run), ("b", run.baseline)):
        frame[name] = each.total("homes.power") + each.total("store.power")
    found = cosim.evaluate(
        frame, price="p", demand="d", baseline="b", price_unit="EUR/MWh", demand_unit="kW", report=False
    )
    unknowable = {"flexibility_index_corrected", "discomfort_kh", "baseline_discomfort_kh"}
    numbers = {key: value for key, value in run.metrics.items() if isinstance(value, float) and key not in unknowable}
    assert {key: found.metrics[key] for key in numbers} == pytest.approx(numbers) and len(numbers) > 15


def test_a_gap_is_refused_and_a_missing_unit_is_said():
    with pytest.raises(cosim.InputError, match="column 'flexible': 1 value is missing"):
        measured("out", TRIAL.replace("0.25", ""))
    assert measured("out", TRIAL.replace("0.25", ""), fill="zero").metrics["energy_kwh"] == 3.75
    with pytest.warns(cosim.InputWarning, match="'spot' states no unit"):
        assert measured("out", TRIAL.replace(" (EUR/MWh)", "")).metrics["cost"] == 450


@pytest.mark.filterwarnings("ignore:The baseline is estimated")
def test_an_estimated_baseline_finds_a_planted_response():
    rng = np.random.default_rng(1)
    times = pd.date_range("2017-01-02", periods=28 * 24, freq="h", tz="UTC")
    habit = 10 + 3 * np.sin(2 * np.pi * times.hour.to_numpy() / 24) + rng.normal(0, 0.1, len(times))
    frame = pd.DataFrame({"p": rng.uniform(20, 80, len(times)), "event": habit}, times)
    frame["priced"] = habit - 0.1 * (frame["p"] - frame["p"].mean())
    frame.loc["2017-01-12 17:00":"2017-01-12 18:00", "event"] -= 4
    keys = {"price": "p", "price_unit": "EUR/MWh", "demand_unit": "kW", "report": False}
    index = cosim.evaluate(frame, demand="priced", **keys).metrics["flexibility_index"]
    assert index == pytest.approx(1 - frame["p"] @ frame["priced"] / (frame["p"] @ habit), abs=0.002) and index > 0.04
    events = [{"start": "2017-01-12 17:00", "duration": "2h"}]
    (event,) = cosim.evaluate(frame, demand="event", events=events, **keys).metrics["events"]
    assert event["reduced_kwh"] == pytest.approx(8, abs=0.5)
    with pytest.raises(cosim.InputError, match="the same every day"):
        cosim.evaluate(frame.assign(p=50 + times.hour), demand="event", **keys)


def test_runs_are_compared_with_the_first():
    usual = measured("a/usual", demand="control")
    measured("b/moved")
    measured("dearer", TRIAL.replace("300", "500"))
    measured("shorter", TRIAL.rpartition("2017")[0])
    compared = cosim.compare(usual, "b/moved", "dearer", "shorter", out="page")
    runs = json.loads(Path("page/compare.json").read_text())["runs"]
    assert [run["name"] for run in runs] == ["usual", "moved", "dearer", "shorter"]
    assert [run["saving"] for run in runs] == pytest.approx([0, 0.15, 0.1, None])
    assert ["dearer pays other prices" in compared.notes[0], "another span" in compared.notes[1]] == [True, True]
    assert compared.differences.loc["measured.demand"].tolist()[:2] == ["control", "flexible"]
    with pytest.raises(cosim.InputError, match="at least two"):
        cosim.compare([usual])


def test_the_commands_print_json(cli):
    Path("trial.csv").write_text(TRIAL)
    flags = [word for key, column in COLUMNS.items() for word in (f"--{key}", column)]
    done = cli("evaluate", "trial.csv", *flags, "--json", "--no-report", "--event", "2017-01-09 00:30/30min")
    assert json.loads(done.stdout)["events"][0]["reduced_kwh"] == 0.75
    measured("usual", demand="control")
    done = cli("compare", "usual", "results/trial", "--json")
    assert json.loads(done.stdout)["runs"][1]["saving"] == pytest.approx(0.15)
