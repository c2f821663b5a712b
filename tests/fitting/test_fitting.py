"""`cosim fit` on simulated measurements whose function is known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.fitting.from_file import fit
from cosim.flexibility.linear import LinearFunction
from cosim.flexibility.nonlinear import NonlinearFunction, excitation_signal

HOUSE = LinearFunction([-0.05, -0.08, -0.04, 0.02, 0.03, 0.01, 0])
COLUMNS = {"price": "price", "demand": "demand", "report": False}


@pytest.fixture
def meter():
    """Six weeks across a clock change, with habits that follow the local clock."""
    rng, times = np.random.default_rng(0), pd.date_range("2017-03-06", periods=1008, freq="h", tz="Europe/Copenhagen")
    price, outdoor = rng.uniform(10, 60, 1008) + 20 * (times.hour == 18), rng.normal(5, 3, 1008)
    usual = 8 + 3 * (times.hour == 18) + (times.day_of_week >= 5) - 0.2 * outdoor
    demand = HOUSE.demand(price, usual) + rng.normal(0, 0.02, 1008)
    columns = {"price": price, "demand": demand, "<b>outdoor": outdoor, "usual": usual}
    return pd.DataFrame(columns, times.rename("time")).round(4)


def test_the_command_recovers_a_linear_function(meter, cli):
    export = meter.rename(columns={"price": "price (EUR/MWh)"}).drop(meter.index[500:510]).tz_localize(None)
    export.to_csv("meter.csv", sep=";", decimal=",")
    options = ["--regressor", "<b>outdoor", "--zone", "Europe/Copenhagen", "--memory", "12h", "--json"]
    done = cli("fit", "linear", "meter.csv", "--price", "price (EUR/MWh)", "--demand", "demand", *options)
    printed = json.loads(done.stdout)
    assert printed["step_response"] == pytest.approx([*HOUSE.step_response, 0, 0, 0, 0, 0], abs=5e-4)
    assert printed["coefficients"]["<b>outdoor"]["value"] == pytest.approx(-0.2, abs=0.001)
    assert printed["rmse"] < 0.021 and not printed["warnings"]
    saved = LinearFunction.load("results/meter-linear/function.json")
    assert (saved.step_response.tolist(), saved.price_unit) == (printed["step_response"], "EUR/MWh")
    page = Path("results/meter-linear/report.html").read_text("utf-8")
    assert page.count("<img") == 3 and "&lt;b&gt;outdoor" in page and "<b>outdoor" not in page


def test_rows_without_times_are_averaged_and_a_baseline_is_converted(meter):
    quarters = meter.iloc[np.arange(1008).repeat(4)].assign(**{"usual (W)": lambda frame: 1000 * frame.pop("usual")})
    quarters.to_csv("meter.csv", index=False)
    fitted = fit("linear", "meter.csv", baseline="usual (W)", read={"step": "15min"}, resample="1h", **COLUMNS)
    assert fitted.summary["step_response"][:7] == pytest.approx(HOUSE.step_response, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "move", "read"), [("hour", 0.25, {}), ("Time", 0.25, {}), ("t", 900, {"step": "15min"})]
)
def test_a_column_that_counts_time_gives_the_step_and_shows_absent_rows(meter, name, move, read):
    counted = meter.set_axis(pd.Index(move * np.arange(1008), name=name))
    counted.drop(counted.index[[100, 300, 301, 700]]).to_csv("meter.csv")
    found = fit("linear", "meter.csv", baseline="usual", memory=2, read=read, **COLUMNS).summary
    assert found["step_hours"] == 0.25 and found["rmse"] < 0.021


@pytest.mark.parametrize("move", [15, 1 / 24])
def test_a_count_of_time_in_an_unknown_unit_is_refused(meter, move):
    meter.set_axis(pd.Index(move * np.arange(1008), name="time")).to_csv("meter.csv")
    with pytest.raises(InputError, match="in no known unit. Give `step`"):
        fit("linear", "meter.csv", **COLUMNS)


def test_a_nonlinear_function_is_recovered_in_hours():
    truth, times = NonlinearFunction(capacity=3, flexible_share=0.8, measurement_noise=0.01), np.arange(1344) / 2
    price, usual = excitation_signal(1344, 0.5, seed=1), 0.45 + 0.15 * np.sin(times * np.pi / 12)
    frame = pd.DataFrame({"price": price, "demand": truth.sample(price, usual, 0.5), "usual": usual})
    frame.set_axis(pd.date_range("2017-01-02", periods=1344, freq="30min", name="time")).to_csv("meter.csv")
    fitted = fit("nonlinear", "meter.csv", price="price", demand="demand", baseline="usual", starts=2)
    found = json.loads((fitted.folder / "fit.json").read_text())["parameters"]
    assert (found["C"], found["delta"], found["k"]) == pytest.approx((3, 0.8, 2.1), rel=0.2)
    assert NonlinearFunction.load(fitted.folder / "function.json").capacity == found["C"]
    assert (fitted.folder / "report.html").read_text("utf-8").count("<img") == 3


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
def test_a_flat_price_is_refused_and_nothing_is_written(meter, kind):
    meter.assign(price=30).to_csv("meter.csv")
    with pytest.raises(InputError, match="meter.csv: the price did not vary enough"):
        fit(kind, "meter.csv", **COLUMNS)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("liner", {}, "Did you mean 'linear'"),
        ("linear", {"lag": 1}, "not an option of the linear fit"),
        ("nonlinear", {"memory": 3}, "not an option of the nonlinear fit"),
        ("linear", {"baseline": "usal"}, "Did you mean 'usual'"),
        ("linear", {"baseline": "demand"}, "named twice"),
        ("linear", {"resample": "15min"}, "at least the longest step"),
    ],
)
def test_mistakes_are_named(meter, kind, options, words):
    meter.to_csv("meter.csv")
    with pytest.raises(InputError, match=words):
        fit(kind, "meter.csv", **COLUMNS, **options)
