import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.engine.feeds import SeriesFeed
from cosim.scenario.model import Link

BATTERY = {"store": {"type": "battery", "inputs": {"price": "0 EUR/MWh"}}}
PEAK = {"00:00": "20 EUR/MWh", "17:00": "0.12 EUR/kWh", "21:00": "20 EUR/MWh"}


def checked(series, start="2017-01-09", duration="2d", zone="UTC", step="1h", seed=0):
    time = {"start": start, "duration": duration, "zone": zone, "step": step}
    return cosim.check({"time": time, "seed": seed, "series": series, "components": BATTERY})


def values(spec, **keys):
    valid = checked({"it": spec}, **keys)
    return pd.Series(valid.series["it"].on(valid.clock), valid.clock.local())


def feed(series, name="it", delay=0, **keys):
    valid = checked(series, **keys)
    return SeriesFeed(Link(name, delay=delay), valid.series[name], valid.clock)


def test_a_schedule_follows_the_local_clock_through_a_year():
    summer = {"daily": "5 EUR/MWh"}
    spec = {"daily": PEAK, "weekend": "10 EUR/MWh", "months": {"Apr-9": summer}}
    found = values(spec, start="2017-01-01", duration="365d", zone="Europe/Copenhagen")
    at = found.index
    expected = np.where((at.hour >= 17) & (at.hour < 21), 120, 20)
    expected = np.where(at.dayofweek >= 5, 10, expected)
    expected = np.where((at.month >= 4) & (at.month <= 9), 5, expected)
    assert found.to_numpy() == pytest.approx(expected)


def test_a_change_within_a_step_is_averaged():
    found = values({"daily": {"00:00": "0 kW", "06:20": "3 kW"}})
    assert found.iloc[5:8].tolist() == pytest.approx([0, 2, 3])


def test_a_sum_converts_units_and_may_stand_before_its_parts(series_file):
    series = {
        "retail": {"sum": ["spot", "grid", "9 cEUR/kWh", {"from": "carbon", "scale": 2}], "scale": 1.25},
        "carbon": {"product": ["co2", "80 EUR/t"]},
        "spot": series_file("spot", np.arange(48.0), "EUR/MWh"),
        "grid": {"daily": PEAK},
        "co2": {"constant": "250 g/kWh"},
    }
    valid = checked(series)
    assert valid.series["carbon"].unit == valid.series["retail"].unit == "EUR/MWh"
    assert valid.series["retail"].on(valid.clock)[[3, 18]] == pytest.approx([1.25 * 153, 1.25 * 268])


def test_a_product_is_taken_before_it_is_averaged(series_file):
    halves = series_file("a", [0, 2] * 48, "kW", step="30min")
    valid = checked({"a": halves, "b": halves | {"unit": "1"}, "it": {"product": ["a", "b"]}})
    assert valid.series["it"].on(valid.clock)[0] == 2


def test_a_sum_s_forecast_knows_the_tariff_but_not_tomorrow_s_spot_price(series_file):
    series = {
        "spot": series_file("spot", np.arange(1.0, 201), "EUR/MWh", start="2017-01-13", forecast="day_ahead"),
        "grid": {"daily": "100 EUR/MWh", "weekend": "0 EUR/MWh"},
        "it": {"sum": ["spot", "grid"]},
    }
    friday = feed(series, start="2017-01-13")
    assert friday.forecast(12, 24)[[0, 11, 12, 23], 0].tolist() == [113, 124, 1, 12]
    assert friday.forecast(13, 24)[[11, 23], 0].tolist() == [25, 37]
    assert feed(series, delay=2, start="2017-01-13").forecast(12, 24)[[0, 14], 0].tolist() == [111, 1]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"sum": ["it", "1 kW"]}, "a part of itself: it -> it"),
        ({"sum": ["1 EUR/MWh", "1 DKK/MWh"]}, "cannot be added"),
        ({"sum": ["spott"]}, "there is no series 'spott'"),
        ({"daily": {"00:00": "1 EUR/MWh", "07:00": 5}}, "needs a unit"),
        ({"months": {"Jan-Nov": "1 kW"}}, "no value for December"),
        ({"daily": "1 kW", "months": {"1-3": "2 kW", "Mar": "3 kW"}}, "March twice"),
        ({"constant": "1 kW", "fill": "zero"}, "how to read a file"),
        ({"constant": "1 kW", "daily": "1 kW"}, "give either"),
        ({"constant": "1 kW", "forecast": {"eror": "1 kW"}}, "Did you mean 'error'"),
        ({"constant": "1 kW", "forecast": {"error": "1 K"}}, "wrong unit"),
    ],
)
def test_mistakes_are_named(spec, message):
    with pytest.raises(cosim.InputError, match=message):
        checked({"it": spec})


def errors_by_lead(it, issues):
    return np.array([it.forecast(k, 37)[:, 0] - [it.value(k + h)[0] for h in range(37)] for k in issues])


def test_synthetic_errors_have_the_size_growth_and_memory_of_dmi_s():
    series = {"it": {"constant": "5 degC", "forecast": {"error": "1.33 K"}}}
    it = feed(series, duration="2000d")
    errors = errors_by_lead(it, range(0, 47_000, 12))
    rmse = np.sqrt((errors**2).mean(axis=0))
    assert rmse[[0, 2, 24, 36]] == pytest.approx([0, 1.14, 1.33, 1.42], abs=0.05)
    assert np.corrcoef(errors[:, 12], errors[:, 18])[0, 1] == pytest.approx(0.54, abs=0.05)
    assert np.corrcoef(errors[:-1, 30], errors[1:, 18])[0, 1] == pytest.approx(0.88, abs=0.07)
    assert it.value(100) == 5
    assert (feed(series).forecast(3, 24) == feed(series).forecast(3, 24)).all()
    assert (feed(series).forecast(3, 24) != feed(series, seed=1).forecast(3, 24))[1:].all()


def test_the_sun_is_never_forecast_at_night():
    it = feed({"it": {"example": "irradiance", "forecast": {"error": "50 W/m^2"}}})
    truth = np.array([it.value(k) for k in range(24)])
    forecast = it.forecast(0, 24)
    assert (forecast[truth == 0] == 0).all() and (forecast >= 0).all() and (forecast != truth).any()


@pytest.mark.parametrize("layout", ["wide", "lead", "valid"])
def test_real_forecasts_are_used_from_their_time_of_issue(layout):
    issues = pd.date_range("2017-01-09", periods=8, freq="6h", tz="UTC")
    rows = [(at, lead, 100 * (i + 1) + lead) for i, at in enumerate(issues) for lead in range(1, 31)]
    table = pd.DataFrame(rows, columns=["issued", "lead", "load"])
    if layout == "wide":
        table = table.pivot(index="issued", columns="lead", values="load").add_prefix("k").reset_index()
    if layout == "valid":
        table["lead"] = table["issued"] + pd.to_timedelta(table["lead"], unit="h")
        table = table.rename(columns={"lead": "time"})
    table.to_csv("forecasts.csv", index=False)
    it = feed({"it": {"constant": "7 kW", "forecast": {"file": "forecasts.csv"}}})
    assert it.forecast(5, 3)[:, 0].tolist() == [7, 106, 107]
    assert it.forecast(6, 3)[:, 0].tolist() == [7, 201, 202]
    assert it.forecast(6, 33)[[30, 31], 0].tolist() == [230, 207]
    with pytest.raises(cosim.InputError, match="none serves the run"):
        checked({"it": {"constant": "7 kW", "forecast": {"file": "forecasts.csv"}}}, start="2018-01-01")


def test_dmi_s_forecasts_have_their_published_error(data):
    file = str(data / "weather/dmi_forecasts_2010-2011.csv")
    spec = {"file": file, "column": "Taobs", "unit": "degC", "stamps": "end", "fill": "linear"}
    spec["forecast"] = {"file": file, "columns": "Ta_k*"}
    it = feed({"it": spec}, start="2010-12-16", duration="73d")
    errors = errors_by_lead(it, range(1700))
    assert np.sqrt((errors[:, 23] ** 2).mean()) == pytest.approx(1.33, abs=0.03)


def test_the_average_day_uses_the_past_alone(series_file):
    days = np.add.outer(100.0 * np.arange(6), np.arange(24)).ravel()
    spec = series_file("load", days, "kW", start="2017-01-07", forecast={"average": "3d"})
    it = feed({"it": spec})
    # At 05:00 on the third day, 06:00 has passed twice, and 05:00 three times.
    assert it.forecast(5, 26)[[0, 1, 24, 25], 0].tolist() == [205, 56, 105, 56]
    assert it.forecast(47, 2)[1, 0] == 200


def test_what_cosim_reads_or_returns_is_a_series(series_file, load):
    spec = series_file("load", [1.5, 2.25, 1e-7], "kW")
    time = {"start": "2017-01-09", "duration": "3h", "zone": "UTC"}
    home = {"home": {"type": load, "inputs": {"load": "it"}}}
    read = cosim.read(spec["file"], unit="kW")
    first = cosim.run({"time": time, "series": {"it": {"data": read}}, "components": home}, report=False)
    assert first.total("home.power").tolist() == [1.5, 2.25, 1e-7]
    for given in (first.total("home.power"), first["home.power"], {"data": read.tz_localize(None), "unit": "kW"}):
        valid = cosim.check({"time": time, "series": {"it": given}, "components": home})
        assert valid.series["it"].on(valid.clock).tolist() == [1.5, 2.25, 1e-7]
    with pytest.raises(cosim.InputError, match="the data covers"):
        cosim.check({"time": time, "series": {"it": read[:2]}, "components": home})
