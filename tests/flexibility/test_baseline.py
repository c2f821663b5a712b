"""The baseline model, on demand that is made from a known rule."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cosim import InputError
from cosim.flexibility import BaselineModel


def town(days, seed=0):
    """Heating that stops at 15 °C and feels the weather six hours late, with habits on the local clock."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2023-02-01", periods=24 * days, freq="h", tz="Europe/Copenhagen")
    outdoor = pd.Series(13 + lfilter([1], [1, -0.98], rng.normal(size=len(times))), times)
    felt = outdoor.ewm(alpha=1 - np.exp(-1 / 6)).mean()
    habits = 2 * (times.hour == 18) + 1.0 * (times.day_of_week >= 5)
    usual = 5 + habits + 0.5 * np.maximum(15 - felt, 0)
    return usual, usual + rng.normal(0, 0.2, len(times)), {"outdoor": outdoor}


def rmse(error):
    return float(np.sqrt(np.mean(error**2)))


def test_lag_and_bend_predict_unseen_weeks_across_a_clock_change():
    usual, demand, weather = town(70)
    known = demand.where(demand.index < "2023-03-22")
    unseen = known.isna()
    full = BaselineModel().fit(known, weather).values
    assert rmse((full - usual)[unseen]) < 0.2
    for lacking in ({"lags": ()}, {"bends": False}):
        assert rmse((BaselineModel(**lacking).fit(known, weather).values - usual)[unseen]) > 0.3


def test_a_season_is_followed_through_blank_weeks():
    usual, demand, weather = town(140)
    season = 2 * np.sin(np.arange(len(demand)) / 900)
    blank = np.arange(len(demand)) // 168 % 2 == 0
    errors = [
        rmse((BaselineModel(season=flag).fit((demand + season).mask(blank), weather).values - usual - season)[168:])
        for flag in (True, False)
    ]
    assert errors[0] < 0.25 and errors[1] > 0.8


def test_a_prediction_goes_on_from_the_fitted_rows():
    _, demand, weather = town(20)
    outdoor = weather["outdoor"]
    whole = BaselineModel().fit(demand.where(np.arange(480) < 400), weather)
    early = BaselineModel().fit(demand[:400], {"outdoor": outdoor[:400]})
    later = outdoor[400:].tz_convert("UTC")
    assert early.predict(later.index, {"outdoor": later}).to_numpy() == pytest.approx(whole.values[400:].to_numpy())
    with pytest.raises(InputError, match="Give the same ones"):
        early.predict(later.index)


def test_a_response_that_comes_with_the_cold_is_kept_out_of_the_baseline():
    usual, demand, weather = town(40)
    event = 1.0 * ((weather["outdoor"] < 10) & demand.index.hour.isin([7, 8]))
    together = BaselineModel().fit(demand - 3 * event, weather, alongside=event)
    assert together.alongside == pytest.approx([-3], abs=0.2)
    assert abs((together.values - usual)[event > 0].mean()) < 0.2
    assert (BaselineModel().fit(demand - 3 * event, weather).values - usual)[event > 0].mean() < -1


def test_a_holiday_is_a_day_off():
    usual, demand, weather = town(28)
    holiday = demand.index.strftime("%F") == "2023-02-22"
    found = BaselineModel(holidays=["2023-02-22"]).fit(demand.mask(holiday), weather).values
    assert (found - usual)[holiday].mean() == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("rows", [6, 24, 72])
def test_a_few_rows_and_a_constant_give_a_sane_baseline(rows):
    _, demand, weather = town(5)
    known = demand.where(np.arange(120) < rows)
    assert BaselineModel().fit(known, weather).values.between(0, 15).all()
    assert BaselineModel().fit(0 * known + 3, weather).values.to_numpy() == pytest.approx(3)


def test_only_a_long_gap_in_a_regressor_leaves_a_gap():
    _, demand, weather = town(10)
    weather["outdoor"].iloc[np.r_[20:23, 100:130]] = np.nan
    assert np.flatnonzero(BaselineModel().fit(demand, weather).values.isna()).tolist() == list(range(100, 130))
    with pytest.raises(InputError, match="indexed by local time"):
        BaselineModel().fit(demand.to_numpy())
