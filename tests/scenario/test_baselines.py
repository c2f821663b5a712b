import numpy as np
import pytest

import cosim
from cosim.flexibility import event_response, ramping, self_consumption, self_sufficiency

SHORT = {"time.duration": "2d", "homes.count": 3}
THERMOSTAT = {"homes.control": {"type": "rule"}}


def run(scenario, out="out", **changes):
    return cosim.run(scenario, out=out, set=changes, report=False, fuse=True)


def test_a_variant_as_baseline_is_that_variant_run_by_itself():
    results = run("starter", **SHORT, **{"flexibility.baseline": {"set": THERMOSTAT}})
    alone = run("starter", "alone", **SHORT, **THERMOSTAT)
    assert results.baseline["store.power"].equals(alone["store.power"])
    assert results.metrics["baseline_cost"] == alone.metrics["cost"] != alone.metrics["baseline_cost"]
    assert results.metrics["baseline"] == "the variant with homes.control = {type: rule}"
    assert alone.metrics["baseline"] == "the same controllers at a constant price"


def test_a_baseline_can_lack_a_component():
    results = run("starter", **SHORT, **{"flexibility.baseline": {"set": {"store": None}, "name": "no battery"}})
    metrics = results.metrics
    assert "store" not in results.baseline.groups and metrics["baseline"] == "no battery"
    assert metrics["saving"] == pytest.approx(-metrics["components"]["store"]["cost"]) and metrics["saving"] > 0
    assert cosim.report("out").is_file()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"home.count": 2}, "in the baseline, home.count: the scenario has no 'home'"),
        ({"homes.heat_los": "1 W/K"}, "in the baseline, .*Did you mean 'heat_loss'"),
        ({"time.duration": "1d"}, "the same time as the run"),
    ],
)
def test_a_mistake_in_the_baseline_is_found_before_the_run(changes, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.check("starter", set={"flexibility.baseline": {"set": changes}})


@pytest.fixture
def event(load, series_file):
    """Against a steady 2 kW: 1 kWh more before, 3 kWh less in two hours, 1.5 and 1 kWh more after."""
    drawn = [2, 2, 2, 3, 1, 0, 3.5, 3, 2, 2, 2, 2]
    return {
        "time": {"start": "2017-01-09", "duration": "12h"},
        "series": {
            "drawn": series_file("drawn", drawn, "kW"),
            "price": series_file("price", [100] * 4 + [500] * 2 + [100] * 6, "EUR/MWh"),
        },
        "components": {"home": {"type": load, "inputs": {"load": "drawn"}}},
        "flexibility": {
            "penalty": "price",
            "demand": "home.power",
            "baseline": {"set": {"series.drawn": {"constant": "2 kW"}}},
            "events": [{"start": "2017-01-09 04:00", "duration": "2h"}],
        },
    }


def test_an_event_s_figures_are_those_worked_out_on_paper(event):
    (found,) = run(event).metrics["events"]
    expected = {"reduced_kwh": 3, "mean_reduced_kw": 1.5, "reduced_share": 0.75, "added_kwh": 0, "preload_kwh": 1}
    expected |= {"rebound_kwh": 2.5, "rebound_peak_kw": 1.5, "recovery_h": 2, "storage_efficiency": 3.5 / 3}
    expected |= {"saving": 1.5 - 0.35, "before_h": 4, "after_h": 6}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_no_step_counts_for_two_events(event):
    event["flexibility"]["events"].append({"start": "2017-01-09 08:00", "end": "2017-01-09 09:00"})
    first, second = run(event).metrics["events"]
    assert (first["rebound_kwh"], second["preload_kwh"], first["recovery_h"]) == (1.5, 1, None)
    assert second["storage_efficiency"] is None


@pytest.mark.parametrize(
    ("start", "message"), [("2017-01-09 04:30", "where a step"), ("2017-01-10", "must lie within")]
)
def test_an_event_must_fit_the_run(event, start, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.check(event, set={"flexibility.events.0.start": start})


def test_a_store_that_gives_back_four_fifths_has_that_efficiency():
    response = event_response([1, 6, 0, 0, 0, 0], [1] * 6, [0, 1, 0, 0, 0, 0], hours=0.5)
    assert (response.added_kwh, response.reduced_kwh) == (2.5, -2.5)
    assert response.storage_efficiency == pytest.approx(0.8)


def test_a_bill_counts_selling_prices_fuel_and_fixed_charges(event):
    prices = {"price": "price", "sell_price": "10 EUR/MWh"}
    event["components"]["meter"] = {"type": "meter", "inputs": {"power": ["home.power", "-1 kW"], **prices}}
    event["series"]["standing"] = {"constant": "24 EUR/d"}
    event["flexibility"]["bill"] = ["meter.bill", "standing", {"flow": "home.power", "price": "5 cEUR/kWh"}]
    metrics = run(event).metrics
    assert metrics["cost"] == pytest.approx(0.1 * 13.5 - 0.01 + 12 + 0.05 * 24.5)
    assert metrics["baseline_cost"] == pytest.approx(0.1 * 10 + 0.5 * 2 + 12 + 0.05 * 24)
    assert metrics["flexibility_index"] == pytest.approx(1 - metrics["cost"] / metrics["baseline_cost"])
    assert sum(part["cost"] for part in metrics["components"].values()) == pytest.approx(metrics["cost"])
    assert metrics["events"][0]["saving"] == pytest.approx(metrics["saving"])
    with pytest.raises(cosim.InputError, match="A bill is money per hour"):
        cosim.check(event, set={"flexibility.bill": ["home.power"]})


def test_own_use_and_ramping(event):
    event["series"]["roof"] = {"daily": {"00:00": "0 kW", "04:00": "-2 kW", "08:00": "0 kW"}}
    metrics = run(event, **{"flexibility.demand": ["home.power", "roof"]}).metrics
    assert (metrics["self_consumption"], metrics["baseline_self_consumption"]) == (5 / 8, 1)
    assert metrics["self_sufficiency"] == pytest.approx(5 / 24.5)
    assert metrics["components"]["home"]["ramping_kw"] == 9
    load, roof = np.array([1, 0, 3.5, 3, 2]), np.array([2, 2, 2, 2, 0])
    assert (self_consumption(load, roof), self_sufficiency(load, roof), ramping(load)) == (5 / 8, 5 / 9.5, 6)


def test_another_baseline_replaces_the_inherited_one_and_its_name():
    valid = cosim.check("tariffs", set={"time.duration": "1d", "flexibility.baseline": {"set": {"sun.forecast": None}}})
    assert valid.flexibility.baseline.name is None and valid.baseline.series["sun"].forecast == "perfect"
    assert valid.baseline.parts["homes"].parameters.control.type == "empc"


def test_a_cost_at_the_baseline_s_constant_price_is_refused(event, load):
    class Paying(load):
        inputs = {"price": cosim.Price()}
        outputs = {"power": cosim.Flow("kW"), "bill": cosim.Flow("EUR/h")}

    event["components"]["home"] = {"type": Paying, "inputs": {"price": "price"}}
    event["flexibility"]["bill"] = "home.bill"
    assert cosim.check(event).baseline
    with pytest.raises(cosim.InputError, match="which the default baseline holds constant"):
        cosim.check(event, set={"flexibility.baseline": None})
