import re
from pathlib import Path

import pytest
import yaml

import cosim
from cosim.flexibility.nonlinear import NonlinearFunction


def test_the_quick_study_predicts_saves_and_gains_from_chosen_bids():
    ours = cosim.reproduce("water-towers", out="out", quick=True).set_index("id")["ours"]
    assert ours["rmse_ratio"] < 0.5
    assert 0 < ours["saving_percent"] < ours["potential_percent"]
    assert ours["share_of_potential"] < min(
        ours["share_of_potential_chosen_bids"], ours["share_of_potential_optimised"]
    )
    assert ours["share_of_potential"] < ours["share_of_potential_chosen_near_spot"]
    assert ours["share_of_potential"] == pytest.approx(ours["share_of_potential_if_followed"], abs=0.15)
    assert NonlinearFunction.load("out/function.json").capacity == ours["capacity_hours"]
    loop = cosim.load("out/paper-bids")
    bought, usual = loop.total("aggregator.bought")[24:], loop.total("designer.baseline")[24:]
    assert loop.total("aggregator.imbalance")[24:].std() < 0.6 * (bought - usual).std()
    assert loop.total("towers.level_violation").max() < 1e-9


@pytest.mark.parametrize("number", [0, 1])
def test_the_scenarios_in_the_manual_run_and_save(number):
    manual = (Path(__file__).parents[2] / "docs" / "closed-loop.md").read_text("utf-8")
    scenario = yaml.load(re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL)[number], yaml.BaseLoader)
    results = cosim.run(scenario, set={"time.duration": "5d"}, out="out", report=False)
    assert results.metrics["flexibility_index"] > 0.01
