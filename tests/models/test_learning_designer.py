import numpy as np
import pytest

import cosim

ZONE = "Europe/Copenhagen"
PRICES = {"spot_price": "market.price", "up_price": "market.up_price", "down_price": "market.down_price"}
SCENARIO = {
    "time": {"start": "2017-03-21", "duration": "8d", "zone": ZONE},
    "series": {
        "spot": {"example": "price", "forecast": "day_ahead"},
        "up": {"example": "price", "scale": 1.1},
        "down": {"example": "price", "scale": 0.9},
        "water": {"example": "water_demand"},
    },
    "components": {
        "market": {
            "type": "market",
            "inputs": {"bids": "aggregator.bids", "spot_price": "spot", "up_price": "up", "down_price": "down"},
        },
        "designer": {
            "type": "learning_designer",
            "first_guess": "25 kW",
            "inputs": {"target": "market.bought", "last_demand": "aggregator.last_demand"} | PRICES,
        },
        "towers": {
            "type": "water_tower",
            "control": {"type": "empc"},
            "inputs": {"price": "designer.price", "demand": "water"},
        },
        "aggregator": {
            "type": "aggregator",
            "bidding": {"type": "advised"},
            "opening_bid": "25 kW",
            "inputs": {
                "advice": "designer.bids",
                "baseline": "designer.baseline",
                "demand": "towers.power",
                "bought": "market.bought",
            }
            | PRICES,
        },
    },
}


def run(changes=(), out="out"):
    return cosim.run(SCENARIO, set=dict(changes), out=out, report=False, fuse=True)


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    return run(out=tmp_path_factory.mktemp("designed"))


def test_the_correction_cuts_the_imbalance_across_a_clock_change(designed):
    plain = run({"designer.correct": False})
    assert plain.total("designer.price").equals(plain.total("market.price").rename("designer.price"))
    corrected, passed_on = (each.total("aggregator.absolute_imbalance")[-96:] for each in (designed, plain))
    assert corrected.mean() < 0.85 * passed_on.mean()
    assert designed.total("towers.level_violation").max() < 1e-9


def test_an_earlier_run_teaches_the_first_days(designed):
    later = {"time.start": "2017-04-04", "time.duration": "2d"}
    errors = []
    for changes in (later, later | {"designer.learnt_from": str(designed.path)}):
        results = run(changes)
        errors.append((results.total("designer.expected_demand") - results.total("towers.power")).abs().mean())
    assert errors[1] < 0.8 * errors[0]


def test_bids_and_prices_never_see_the_future(series_file):
    hours = np.arange(24 * 7)
    prices = 30 + 10 * np.sin(hours / 3.7) + 5 * np.sin(hours / 50)
    seen = []
    for later in (1, 2):  # from 13 January, local time, and the up price from 10:00 the day before
        spot = prices * np.where(hours >= 24 * 4 - 1, later, 1)
        up = spot + (3 + 2 * np.sin(hours / 5)) * np.where(hours >= 24 * 3 + 9, later, 1)
        changes = {"time.start": "2017-01-09 01:00", "time.duration": "4d", "market.inputs.down_price": None}
        changes["series.spot"] = series_file("spot", spot, "EUR/MWh", forecast="perfect")
        changes["series.up"] = series_file("up", up, "EUR/MWh", scale=1)
        results = run(changes)
        seen.append([results[name].tz_convert(ZONE) for name in ("aggregator.bids", "designer.price")])
    (bids, price), (other_bids, other_price) = seen
    assert bids.equals(other_bids)
    assert price[:"2017-01-12 11:00"].equals(other_price[:"2017-01-12 11:00"])
    assert not price[:"2017-01-12 13:00"].equals(other_price[:"2017-01-12 13:00"])


@pytest.mark.parametrize(("start", "opening_hours"), [("2017-01-09 00:00", 24), ("2017-01-09 15:00", 33)])
def test_days_whose_gate_had_closed_get_the_opening_bid(start, opening_hours):
    results = run({"time.start": start, "time.duration": "36h", "time.step": "30min"})
    bought = results.total("market.bought").to_numpy()
    assert bought[: 2 * opening_hours] == pytest.approx(25)
    assert bought[2 * opening_hours] != pytest.approx(25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"aggregator.inputs.advice": None}, "advice"),
        ({"aggregator.inputs.advice": "towers.level"}, "no bids for tomorrow"),
        ({"designer.currency": "DKK"}, "DKK"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises((cosim.InputError, cosim.RunError), match=message):
        run(changes | {"time.duration": "1d"})
