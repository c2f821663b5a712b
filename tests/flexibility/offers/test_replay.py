import copy
import json
import re
from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.flexibility.offers import Fleet, estimate_offer
from cosim.flexibility.offers.stores import Stores
from cosim_models.appliances import read_fleet, replay


@pytest.mark.parametrize(
    "rule, case",
    [
        ("outdoor", {"step": "15min"}),
        ("outdoor", {"outdoor": (15, 30), "date": "2022-03-13"}),
        ("free", {"outdoor": (5, 30), "step": "30min", "date": "2022-11-06"}),
        ("outdoor", {"zone": None}),
    ],
)
def test_every_offer_is_kept_on_the_components(make_case, rule, case):
    fleet, day, draws = make_case(2, **case)
    offer = estimate_offer(fleet, day, blocks=3, hot_water=draws, mode_rule=rule, gap=0.5)
    calls = replay(offer)
    assert len(calls) == (offer.power[["up", "down"]] > 0).sum().sum() > len(day) / 2
    assert calls["kept"].all()
    assert calls["delivered"].to_numpy() == pytest.approx(calls["offered"].to_numpy())


def test_a_pump_makes_up_exactly_what_it_moved(make_day):
    calls = replay(estimate_offer(Fleet.draw({"pool_pump": {}}), make_day(), blocks=2))
    assert calls["rebound_energy"].to_numpy() == pytest.approx(2 * calls["offered"].to_numpy(), abs=1e-8)


def test_an_offer_that_the_appliances_cannot_keep_is_caught(make_day):
    day, draws = make_day(50, 20, 20, step="15min"), 200.0 * (np.arange(96) == 40)
    honest = estimate_offer(Fleet.draw({"water_heater": {}, "pool_pump": {}}), day, blocks=2, hot_water=draws)
    assert replay(honest)["kept"].all()

    weaker = copy.copy(honest)
    weaker.fleet = Fleet.draw({"water_heater": {"max_power": "1 kW"}, "pool_pump": {}})
    calls = replay(weaker).xs("up", level="direction")
    assert (calls["delivered"] < calls["offered"] - 1).any() and not calls["kept"].all()

    thirstier = copy.copy(honest)
    thirstier.hot_water = 1.4 * honest.hot_water
    calls = replay(thirstier)
    assert calls["temperature_excess"].max() > 1 and not calls["kept"].all()


@pytest.mark.parametrize("kind", ["pool_pump", "air_conditioner", "water_heater"])
def test_an_offer_overstated_by_a_hundredth_is_caught(make_day, kind):
    offer = estimate_offer(Fleet.draw({kind: {}}), make_day(50, 20, 20), blocks=3, hot_water=8, gap=1e-4)
    offer.power[["up", "down"]] *= 1.01
    offer._deviation = 1.01 * offer._deviation
    calls = replay(offer)
    assert not calls["kept"][calls["offered"] > 0.01].any()


def test_a_call_that_empties_a_tank_before_a_shower_is_caught(make_day, monkeypatch):
    monkeypatch.setattr(Stores, "viable", lambda stores: stores)
    day, draws = make_day(50, 0, 0.01, step="15min"), 300.0 * (np.arange(96) == 40)
    calls = replay(estimate_offer(Fleet.draw({"water_heater": {}}), day, hot_water=draws, method="single"))
    broken = calls[~calls["kept"]]
    assert broken["temperature_excess"].max() > 1
    assert broken["delivered"].to_numpy() == pytest.approx(broken["offered"].to_numpy())


def test_an_offer_is_delivered_in_a_scenario(make_day, series_file):
    day = make_day(np.arange(24), 30, 30, zone="UTC", date="2017-01-09")
    offer = estimate_offer(Fleet.draw({"air_conditioner": {}}), day, blocks=3)
    request = offer.dispatch("2017-01-09 08:00", "up").iloc[:, 0].reindex(day.index, fill_value=0)
    series = {"plan": series_file("plan", offer.schedule.to_numpy()[:, 0], "kW")}
    series["call"] = series_file("call", request.to_numpy(), "kW")
    inputs = {"setpoint": "plan", "request": "call", "outdoor_temperature": "10 degC"}
    flat = {"type": "air_conditioner", "control": {"type": "external"}, "inputs": inputs}
    scenario = {"time": {"start": "2017-01-09", "duration": "1d"}, "series": series, "components": {"flat": flat}}
    results = cosim.run(scenario, out="out", report=False)
    moved = results["flat.power"][0].to_numpy() - offer.power["schedule"].to_numpy()
    assert offer.power["up"].iloc[8] > 0.1 and moved[8:11] == pytest.approx(offer.power["up"].iloc[8])
    assert results.metrics["components"]["flat"]["discomfort_kh"] == 0


def test_the_manuals_examples_work(tmp_path):
    examples = dict(
        re.findall(r"```(\w+)\n(.*?)```", (Path(__file__).parents[3] / "docs/offers.md").read_text("utf-8"), re.S)
    )
    exec(examples["python"], found := {})
    assert found["offer"].gap <= 0.01
    (tmp_path / "fleet.csv").write_text(examples["csv"])
    assert read_fleet(tmp_path / "fleet.csv").parameters("pool_pump")["available_from"] == 8


def test_the_quick_study_keeps_its_offers(tmp_path):
    rows = cosim.reproduce("day-ahead-flexibility", out=tmp_path / "out", quick=True).set_index("id")
    assert rows["ours"]["undelivered_offers"] == 0 and rows["ours"]["replayed_offers"] > 3000
    assert rows["ours"]["worst_gap_percent"] <= 2
    assert rows["published"].notna().sum() == 32
    assert rows["ours"]["unseen_replay_error_kw"] == 0 < rows["ours"]["short_offers_other_draws"]
    for direction in ("up", "down"):
        assert (
            rows["ours"][f"{direction}_delivered_percent_planned"]
            < 95
            <= rows["ours"][f"{direction}_delivered_percent_95"]
        )
        assert 0 < rows["ours"][f"{direction}_volume_percent_95"] < rows["ours"][f"{direction}_volume_percent_50"] < 100
        assert rows["ours"][f"{direction}_percent_60_4"] < rows["ours"][f"{direction}_percent_15_4"] < 100
        assert rows["ours"][f"{direction}_unsupplied_percent_3"] < rows["ours"][f"{direction}_unsupplied_percent_1"]
    assert json.loads((tmp_path / "out" / "comparison.json").read_text())["data"] == "example"
