"""Slips that a scenario's author makes, which must not pass in silence."""

import warnings
from pathlib import Path

import pytest

import cosim
from cosim import InputError, InputWarning
from cosim.scenario.shipped import shipped

pytestmark = pytest.mark.filterwarnings("error::cosim.InputWarning")

SCENARIO = """
time: {start: 2017-01-09, duration: 2d}
series:
  spot: {example: price}
components:
  home:
    type: building
    heat_loss: 170 W/K
    control: {type: empc, horizon: 6h}
    inputs: {price: spot, outdoor_temperature: 2 degC}
"""


def check(old="", new="", **overrides):
    Path("s.yaml").write_text(SCENARIO.replace(old, new))
    return cosim.check("s.yaml", set={f"home.{key}": value for key, value in overrides.items()})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2d}", "2d, step:30min}", "s.yaml:2: .*space is missing.*`step: 30min`"),
        ("horizon: 6h", "horizon:6h", "s.yaml:9: .*`horizon: 6h`"),
        ("heat_loss: 170", "heat_loss:170", "space after the colon in heat_loss:170"),
        ("heat_loss: 170 W/K", "heat_loss:", "s.yaml:8: .*has no value"),
        ("heat_loss: 170 W/K", "heat_los:", "s.yaml:8: .*has no value"),
        ("heat_loss: 170 W/K", "heat_los: null", "s.yaml:8: .*Did you mean 'heat_loss'"),
        ("horizon: 6h", "horizn: null", "Did you mean 'horizon'"),
        ("example: price", "example: price, scale: 1,25", "decimal point"),
        ("heat_loss: 170 W/K", "min_temperature: {daily: {06:00: 20 degC, 22:00:17 degC}}", "`22:00: 17 degC`"),
    ],
)
def test_nothing_that_was_written_is_dropped(old, new, message):
    with pytest.raises(InputError, match=message):
        check(old, new)


@pytest.mark.parametrize("option", ["home.heat_loss=", "home.control={type: empc, horizon:2h}", "home.heat_los=null"])
def test_nor_is_an_override(option):
    check()
    with pytest.raises(InputError, match="--set home"):
        cosim.check("s.yaml", set=[option])


def test_a_written_null_removes_a_key():
    assert check(heat_loss=None).parts["home"].parameters.heat_loss == 0.5
    assert check("170 W/K", "null").parts["home"].parameters.heat_loss == 0.5
    assert check("heat_loss: 170 W/K", "count: null").parts["home"].count == 1


def test_a_null_that_differs_from_the_default_is_kept():
    pytest.importorskip("fmpy")
    house = check("building\n    heat_loss: 170 W/K", "fmu_building\n    variables: {max_power: null}")
    assert house.parts["home"].parameters.variables.max_power is None


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("inputs.outdoor_temperature", "272 degC", "no outdoor temperature"),
        ("inputs.outdoor_temperature", "5 K", "no outdoor temperature"),
        ("inputs.irradiance", "400 kW/m^2", "no irradiance"),
        ("heat_capacity", "30 mJ/K", "small m is a thousandth"),
        ("heat_capacity", "30 J/K", "takes days to cool"),
        ("max_power", "20 MBtu/h", "kBtu .* MMBtu"),
        ("heat_loss", 120, "120 W/K"),
        ("heat_loss", 0.2, "0.2 kW/K"),
        ("heat_capacity", 30, "30 MJ/K"),
        ("inputs.irradiance", 400, "400 W/m"),
    ],
)
def test_the_impossible_is_refused_with_a_hint_of_the_usual_size(key, value, message):
    with pytest.raises(InputError, match=message):
        check(**{key: value})


def test_us_units_that_have_one_meaning_are_read():
    assert check(max_power="0.02 MMBtu/h").parts["home"].parameters.max_power == pytest.approx(5.861, abs=1e-3)


def test_the_unlikely_is_warned_of_and_goes_into_the_report(cli, series_file):
    with pytest.warns(InputWarning, match="home.heat_loss: 120000 W/K is far from the usual 500 W/K"):
        check("170 W/K", "120 kW/K")
    assert "Warning: components.home.heat_loss" in cli("check", "s.yaml").stderr
    with pytest.warns(InputWarning):
        results = cosim.run("s.yaml", out="out")
    assert "far from the usual" in results.path.with_name("report.html").read_text("utf-8")
    check()
    with pytest.warns(InputWarning, match="about 40 EUR/kWh"):
        cosim.check("s.yaml", set={"spot": series_file("spot", [40] * 48, "EUR/kWh")})


def test_regulating_prices_out_of_order_are_warned_of(series_file):
    def market(up):
        prices = {"spot": [30, 60] * 24, "up": up}
        bids = {"type": "aggregator", "inputs": dict.fromkeys(["baseline", "demand", "bought"], "1 kW")}
        bids["inputs"] |= {"spot_price": "spot", "up_price": "up"}
        series = {name: series_file(name, values, "EUR/MWh") for name, values in prices.items()}
        return {"time": {"start": "2017-01-09", "duration": "2d"}, "series": series, "components": {"party": bids}}

    assert not cosim.check(market([35, 60] * 24)).warnings
    with pytest.warns(InputWarning, match="down <= spot <= up.*24 of 48 steps"):
        cosim.check(market([60, 35] * 24))
    with pytest.warns(InputWarning, match="down <= spot <= up"):
        cosim.market.settle([1], [2], spot=[50], up=[40], down=[30])


@pytest.mark.parametrize("name", [name for name, folder in shipped().items() if (folder / "scenario.yaml").is_file()])
def test_shipped_scenarios_raise_no_doubt(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        assert cosim.check(name).warnings == ()
