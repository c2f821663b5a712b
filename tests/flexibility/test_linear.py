"""The linear function against closed forms, and its estimate against the function that made the data."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cosim import InputError
from cosim.flexibility.linear import Characteristics, LinearFunction, fit_linear, grid_penalties, reference_penalty

HOUSE = LinearFunction.from_characteristics(Characteristics(1, 2, 2, 8, 8, 5))


def test_a_step_in_price_gives_the_step_response():
    function = LinearFunction([0.5, -2, -1, 0.25], lead=1, reference_price=3)
    assert function.demand([3, 3, 3, 5, 5, 5, 5], 10).tolist() == [10, 10, 11, 6, 8, 10.5, 10.5]


@pytest.mark.parametrize("reduced", [0.1, 0.2, 0.3])
def test_characteristics_come_back_from_their_curve(reduced):
    given = Characteristics(0.5, 0.2, 0.6, 2, reduced, 0.15)  # the paper's Figure 4
    found = LinearFunction.from_characteristics(given, 0.001).characteristics()
    assert found[:3] == pytest.approx(given[:3], abs=0.035)  # the first 5 % of the fall is not seen
    assert found[4:] == pytest.approx(given[4:], rel=1e-3)
    fill = (reduced - 0.06) / 0.28  # nor is the last 5 % of the recovery, which is 1 - s ** (fill / (1 - fill))
    assert found.duration == pytest.approx(0.57 + 1.4 * 0.95 ** (1 / fill - 1), abs=0.003)


def test_impossible_characteristics_say_what_is_possible():
    with pytest.raises(InputError, match="above 1 and at most 7"):
        LinearFunction.from_characteristics(Characteristics(0, 1, 2, 8, 9, 0))


def test_reference_indices_match_the_closed_form():
    # All demand stops for two hours after a rise, and doubles for two after a fall.
    indices = LinearFunction([-1, -1, 0]).reference_indices(baseline=1)
    assert indices == pytest.approx({"wind": 2 / 36, "solar": 2 / 16, "ramp": 1})


def test_reference_indices_are_the_limit_of_a_long_simulation():
    function = replace(HOUSE, lead=2).with_step(0.5)
    for name, index in function.reference_indices(4).items():
        assert function.index(np.tile(reference_penalty(name, 0.5), 300), 4) == pytest.approx(index, abs=1e-3)


def test_a_sum_of_functions_gives_the_sum_of_demands():
    parts = [HOUSE, LinearFunction([1, -3, -1], lead=1, reference_price=2), np.float64(2) * LinearFunction([-1.0])]
    price = np.random.default_rng(0).random(60)
    assert sum(parts).demand(price) == pytest.approx(sum(part.demand(price) for part in parts))
    with pytest.raises(InputError, match="with_step"):
        HOUSE + HOUSE.with_step(0.5)


def test_another_step_gives_the_same_energy():
    function, price = replace(HOUSE, lead=2), np.random.default_rng(0).random(40)
    fine = function.with_step(0.25).demand(np.repeat(price, 4))
    assert fine.reshape(-1, 4).mean(axis=1) == pytest.approx(function.demand(price))
    coarse = function.with_step(3).demand(price)
    assert coarse == pytest.approx(function.demand(np.repeat(price, 3)).reshape(-1, 3).mean(axis=1))


def test_grid_penalties():
    penalties = grid_penalties(wind=[0, 1, 5], solar=[1, 1, 0], load=[2, 4, 3])
    assert {name: values.tolist() for name, values in penalties.items()} == {
        "wind": [1, 0.75, 0],
        "solar": [0, 0.25, 1],
        "ramp": [0, 1, 0],
    }


def test_the_file_keeps_everything_and_damage_is_named(tmp_path):
    function = LinearFunction([1, -2], 0.5, lead=1, reference_price=30, standard_error=[1, 2], price_unit="EUR/MWh")
    function.save(path := tmp_path / "f.json")
    assert repr(LinearFunction.load(path)) == repr(function)
    for change, words in (
        ({"format_version": 3}, "Upgrade"),
        ({"step_response": "x"}, "damaged"),
        ({"lead": 5}, "lead"),
    ):
        (tmp_path / "g.json").write_text(json.dumps(json.loads(path.read_text()) | change))
        with pytest.raises(InputError, match=words):
            LinearFunction.load(tmp_path / "g.json")


def measurements(seed, function=HOUSE, noise=0.3, rows=1200):
    """The price shares a daily pattern with the demand, and follows the weather too."""
    rng, hour = np.random.default_rng(seed), np.arange(rows)
    weather = lfilter([1], [1, -0.95], rng.normal(size=rows))
    price = 3 + lfilter([0.3], [1, -0.8], rng.normal(size=rows)) + 0.5 * np.sin(hour * np.pi / 12) - 0.1 * weather
    demand = function.demand(price, 10 + np.sin(hour * np.pi / 12 + 1) - 0.3 * weather)
    return price, demand + noise * lfilter([1], [1, -0.8], rng.normal(size=rows)), {"temperature": weather}


def truth(function, steps):
    return np.pad(function.step_response, (0, steps), "edge")[:steps]


def test_without_noise_the_estimate_is_exact():
    function = replace(HOUSE, lead=3)
    price, demand, outside = measurements(0, function, noise=0)
    fit = fit_linear(price, demand, regressors=outside, anticipation=3)
    assert fit.function.step_response == pytest.approx(truth(function, 51), abs=1e-6)
    assert fit.coefficients["temperature"][0] == pytest.approx(-0.3)
    assert fit.function.demand(price, fit.baseline)[50:-3] == pytest.approx(demand[50:-3])
    assert not fit.warnings


def test_bands_cover_the_truth_with_correlated_noise_and_gaps():
    covered, coefficient, widths = [], [], []
    for seed in range(20):
        price, demand, outside = measurements(seed)
        demand[np.random.default_rng(seed).random(len(demand)) < 0.2] = np.nan
        fit = fit_linear(price, demand, regressors=outside, memory=24)
        low, high = fit.function.band(0.9)
        covered.append((low <= truth(HOUSE, 24)) & (truth(HOUSE, 24) <= high))
        widths.append((high - low).max())
        value, error = fit.coefficients["temperature"]
        coefficient.append((value + 0.3) / error)
    assert 0.85 < np.mean(covered) < 0.99 and max(widths) < 1
    assert 0.6 < np.sqrt(np.mean(np.square(coefficient))) < 1.4


def test_a_response_that_cannot_last_ends_at_zero_and_is_better_known():
    price, demand, outside = measurements(0)
    free, held = (fit_linear(price, demand, regressors=outside, lasting=flag).function for flag in (True, False))
    assert held.step_response[-1] == pytest.approx(0, abs=1e-12)
    assert held.step_response == pytest.approx(truth(HOUSE, 48), abs=0.25)
    assert held.standard_error.mean() < free.standard_error.mean()


def test_regularisation_beats_least_squares_on_a_short_record():
    ours = plain = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        price = rng.random(300)
        change = HOUSE.demand(price) + rng.normal(0, 0.5, 300)
        lagged = np.lib.stride_tricks.sliding_window_view(price, 48)[:, ::-1]
        impulse = np.linalg.lstsq(np.column_stack([lagged, np.ones(253)]), change[47:])[0][:48]
        plain += np.sum((impulse.cumsum() - truth(HOUSE, 48)) ** 2)
        ours += np.sum((fit_linear(price, change, baseline=0).function.step_response - truth(HOUSE, 48)) ** 2)
    assert ours < 0.8 * plain


@pytest.mark.parametrize(
    ("price", "baseline"),
    [(np.full(960, 30.0), None), (np.tile(reference_penalty("ramp"), 40), None), (np.sin(np.arange(960) / 5), 0)],
    ids=["constant", "the same every day", "one frequency"],
)
def test_a_price_that_cannot_identify_the_function_is_refused(price, baseline):
    with pytest.raises(InputError, match="did not vary enough"):
        fit_linear(price, np.random.default_rng(0).normal(size=960), baseline=baseline)


def test_doubts_are_noted():
    price, demand, outside = measurements(0)
    weak = 3 + price / 500
    noise = np.random.default_rng(1).normal(size=len(price))
    assert "did not vary enough" in fit_linear(weak, HOUSE.demand(weak) + noise).warnings[0]
    assert "longer memory" in fit_linear(price, demand, regressors=outside, memory=7).warnings[0]
    assert "rises with the price" in fit_linear(-price, demand, regressors=outside).warnings[0]
    price[::20] = np.nan
    assert "interpolated" in fit_linear(price, demand, regressors=outside).warnings[0]


def test_too_little_data_and_useless_regressors_are_refused():
    price, demand, _ = measurements(0)
    with pytest.raises(InputError, match="Record a longer period"):
        fit_linear(price[:30], demand[:30])
    with pytest.raises(InputError, match="'flat' is constant"):
        fit_linear(price, demand, regressors={"flat": np.ones(len(price))})


def test_series_indexed_by_time_give_their_step_and_must_share_it():
    times = pd.date_range("2017-03-20", periods=1000, freq="15min", tz="Europe/Copenhagen")
    price = pd.Series(np.random.default_rng(0).random(1000), times)
    demand = 5 + (times.hour == 18) - price.shift(4)
    assert fit_linear(price, demand, memory=2).function.characteristics()[:2] == pytest.approx((1, 1), abs=1e-6)
    with pytest.raises(InputError, match="regressor 'sun' is at other times than the demand"):
        fit_linear(price, demand, regressors={"sun": price.shift(freq="1h")})
    with pytest.raises(InputError, match="not evenly spaced"):
        fit_linear(price.drop(times[5]), demand.drop(times[5]))
