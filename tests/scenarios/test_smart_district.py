from pathlib import Path

import numpy as np
import pytest

import cosim
from cosim.scenario.shipped import shipped
from cosim.sweeps.design import design


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    days = {"time.start": "2017-03-23", "time.duration": "5d"}
    return cosim.run("smart-district", set=days, out=tmp_path_factory.mktemp("district"), fuse=True)


def test_energy_and_money_balance_across_a_clock_change(results):
    drawn = sum(results.total(name) for name in results.scenario["flexibility"]["demand"])
    assert np.allclose(results.total("market.sold") + results.total("aggregator.imbalance"), drawn)
    assert np.allclose(results.total("aggregator.spot_cost"), results.total("market.sales"))
    assert results.total("aggregator.cost").sum() == pytest.approx(results.metrics["cost"])
    assert results.metrics["flexibility_index"] > 0
    assert max(part.get("balance_error", 0) for part in results.metrics["components"].values()) < 1e-9


def test_the_first_day_is_mostly_bought_ahead(results):
    imbalance, consumed = (results.total(f"aggregator.{name}")[:24] for name in ("absolute_imbalance", "consumed"))
    assert imbalance.sum() < 0.6 * consumed.sum()


def test_its_report_shows_the_settlement(results, browser):
    seen = browser(results.path.with_name("report.html"))
    assert "Settlement of money" in seen["text"] and all(seen["images"]) and not seen["overflow"]


def test_its_sweep_file_is_valid():
    wanted = design(shipped()["smart-district"] / "sweep.yaml", (), ())
    assert cosim.check(wanted.scenario, set=wanted.common | wanted.variants[-1]).parts["batteries"].count == 20


def test_the_quick_study_sets_three_cases_side_by_side():
    rows = cosim.reproduce("smart-district", out="out", quick=True, set={"start": "2017-03-01"})
    ours = rows.set_index("id")["ours"]
    assert ours["saving_designed"] > 0 and ours["imbalance_against_spot"] < 100
    page = Path("out/report.html").read_text("utf-8")
    assert all(case in page for case in ("Flat price", "Spot passed on", "Designed price", "Peak (kW)"))
