"""Responses that start early, differ for falls, or vary with baseline and hour; and held-out periods."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import cosim
from cosim import InputError
from cosim.flexibility import BaselineModel
from cosim.flexibility.linear import LinearFunction, fit_linear
from cosim.flexibility.nonlinear import NonlinearFunction, excitation_signal, fit_nonlinear

TIMES = pd.date_range("2024-02-05", periods=1344, freq="h", tz="Europe/London", name="time")
FREE = dict.fromkeys(["anticipation", "asymmetric", "proportional", "by_hour"], "fit")


def trial(early=0.0, fall=1.0, proportional=False, by_hour=False):
    """A tariff of 10 with spells at 11 and 9. Demand answers at once by -1 a unit, and an hour later by 0.4."""
    rng = np.random.default_rng(0)
    outdoor = pd.Series(8 + lfilter([1], [1, -0.98], rng.normal(size=1344)), TIMES)
    usual = 3 + 1.0 * (TIMES.hour == 18) + 0.4 * np.maximum(12 - outdoor.ewm(span=12).mean(), 0)
    change = pd.Series(rng.choice([0, 1, -1], 448, p=[0.8, 0.1, 0.1]).repeat(3), TIMES)
    felt = change.where(change > 0, fall * change)
    response = early * felt.shift(-2, fill_value=0) - felt + 0.4 * felt.shift(1, fill_value=0)
    response *= usual / usual.mean() if proportional else 1
    response *= 1 - 0.8 * np.cos(TIMES.hour * np.pi / 12) if by_hour else 1
    demand = usual + response + rng.normal(0, 0.1, 1344)
    return pd.DataFrame({"price": 10 + change, "demand": demand, "outdoor": outdoor, "usual": usual})


def fitted_to(data, **options):
    return fit_linear(
        data["price"], data["demand"], BaselineModel(), regressors=data[["outdoor"]], memory=8, **FREE | options
    )


@pytest.mark.parametrize(
    "form", [{}, {"early": 0.3}, {"fall": 0.3}, {"proportional": True}, {"by_hour": True}], ids=str
)
def test_each_form_is_found_only_where_it_is_true(form):
    data = trial(**form)
    fit = fitted_to(data)
    function = fit.function
    found = {
        "early": function.lead,
        "fall": function.fall,
        "proportional": function.reference_baseline,
        "by_hour": function.hourly_gain is not None,
    }
    assert {name for name, value in found.items() if value} == set(form)
    assert function.lead == 2 * ("early" in form) and function.reference_price == 10
    assert function.impulse_response[function.lead : function.lead + 2] == pytest.approx(
        [-1, 0.4], abs=0.25 if "by_hour" in form else 0.06
    )
    assert fit.rmse < 0.15 and np.std(fit.baseline - data["usual"]) < 0.1 * data["usual"].std()
    assert function.demand(data["price"], fit.baseline)[8:-2] == pytest.approx(fit.fitted[8:-2])
    if function.fall:
        assert function.fall.step_response[0] == pytest.approx(-0.3, abs=0.05)


def test_the_effect_of_a_regressor_is_its_mean_slope():
    data = trial()
    heating = (data["outdoor"].ewm(span=12).mean() < 12).mean()
    assert fitted_to(data).coefficients["outdoor"][0] == pytest.approx(-0.4 * heating, abs=0.02)


def test_a_flag_has_no_falls():
    data = trial().assign(price=lambda data: 1.0 * (data["price"] > 10))
    with pytest.raises(InputError, match="rises and falls cannot be told apart"):
        fitted_to(data, asymmetric=True)


def test_a_saved_function_with_every_form_is_the_same_in_a_run():
    frame = {"reference_price": 10, "price_unit": "EUR/MWh", "demand_unit": "W", "lead": 1, "reference_baseline": 2000}
    fall = LinearFunction([0, -100, -50], **frame)
    function = LinearFunction([200, -1000, 0], fall=fall, hourly_gain=np.arange(24) / 12, **frame)
    function.save("function.json")
    price = pd.Series([10, 10, 12, 10, 7, 10, 10, 10.0], TIMES[1330:1338])  # from 11:00, in summer time
    # At twice the reference baseline: 2 units up at 13:00, and 3 down at 15:00.
    rise = np.array([0, 400, -2400, 2000, 0, 0, 0, 0]) * np.arange(11, 19) / 12
    expected = 4000 + 2 * (rise + np.array([0, 0, 0, 0, 300, -150, 0, 0]))
    assert LinearFunction.load("function.json").demand(price, 4000) == pytest.approx(expected)
    assert (3 * function).demand(price, 12000) == pytest.approx(3 * expected)
    homes = {"type": "linear_flexibility", "function": "function.json", "inputs": {"price": "spot", "baseline": "4 kW"}}
    scenario = {
        "time": {"start": price.index[0].isoformat(), "duration": "7h", "step": "1h", "zone": "Europe/London"},
        "series": {"spot": {"data": price, "unit": "EUR/MWh"}},
        "components": {"homes": homes},
    }
    power = cosim.run(scenario, out="run", report=False, fuse=True)["homes.power"][0]
    assert 1000 * power.to_numpy() == pytest.approx(expected[:7])
    with pytest.raises(InputError, match="do not add up"):
        function + replace(function, fall=None)


def test_the_command_scores_held_out_weeks_and_writes_every_row(cli):
    data = trial(early=0.3, proportional=True)
    data.loc[TIMES[-30:], "demand"] = np.nan
    data.to_csv("meter.csv")
    options = ["--regressor", "outdoor", "--zone", "Europe/London", "--memory", "8h", "--hold-out", "alternate 7d"]
    done = cli(
        "fit", "linear", "meter.csv", "--price", "price", "--demand", "demand", *options, "--out", "fit", "--json"
    )
    scores = json.loads(done.stdout)["held_out"]
    curve = pd.read_csv("fit/fitted.csv")
    assert list(curve) == ["time", "measured", "fitted", "baseline", "held_out"]
    assert len(curve[["fitted", "baseline"]].dropna()) == 1344 and curve["measured"].isna().sum() == 30
    held = curve[np.arange(1344) // 168 % 2 == 1].dropna()
    assert scores["observations"] == len(held) and held["held_out"].all()
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean((held["measured"] - held["fitted"]) ** 2)))
    assert scores["near_events"]["rmse"] < 0.4 * scores["near_events"]["baseline_rmse"]
    assert "held out, within 3 h of an event" in Path("fit/report.html").read_text("utf-8")


def test_held_out_demand_never_reaches_the_fit_and_plain_is_the_daily_profile():
    data = trial()
    data.to_csv("meter.csv")
    data.assign(demand=data["demand"].where(TIMES < "2024-03-18", 99)).to_csv("spoilt.csv")
    options = {"price": "price", "demand": "demand", "regressors": ["outdoor"], "memory": 8, "report": False}
    true, spoilt = (cosim.fit("linear", file, hold_out="2024-03-18", **options) for file in ("meter.csv", "spoilt.csv"))
    assert true.data["fitted"].equals(spoilt.data["fitted"])
    plain = cosim.fit("linear", "meter.csv", plain=True, **options)
    utc = data.tz_convert("UTC")
    expected = fit_linear(utc["price"], utc["demand"], regressors=utc[["outdoor"]], memory=8)
    assert plain.summary["rmse"] == pytest.approx(expected.rmse) and expected.rmse > 3 * true.summary["rmse"]


def test_the_nonlinear_function_is_found_beside_a_baseline_that_follows_the_weather():
    data = trial()[:672]
    price = pd.Series(excitation_signal(672, seed=2), data.index)
    truth = NonlinearFunction(capacity=3, flexible_share=0.6, demand_range=(0, 14), measurement_noise=0.005)
    demand = pd.Series(truth.sample(price, data["usual"]), data.index)
    fit = fit_nonlinear(price, demand, regressors=data[["outdoor"]], demand_range=(0, 14), starts=1)
    assert fit.function.capacity == pytest.approx(3, rel=0.3)
    assert np.std(fit.baseline - data["usual"]) < 0.15 * data["usual"].std()
    assert fit.rmse < 0.25 * fit.baseline_rmse
