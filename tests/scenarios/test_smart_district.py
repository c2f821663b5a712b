import numpy as np
import pytest

import cosim
from cosim.scenario.shipped import shipped
from cosim.sweeps.design import design

pytest.importorskip("fmpy")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    days = {"time.start": "2017-03-23", "time.duration": "5d"}
    return cosim.run("smart-district", set=days, out=tmp_path_factory.mktemp("district"))


def test_energy_and_money_balance_across_a_clock_change(results):
    drawn = sum(results.total(name) for name in results.scenario["flexibility"]["demand"])
    assert np.allclose(results.total("market.sold") + results.total("aggregator.imbalance"), drawn)
    assert np.allclose(results.total("aggregator.spot_cost"), results.total("market.sales"))
    # Without regulating prices all energy costs the spot price, so the aggregator pays what the index bills.
    assert results.total("aggregator.cost").sum() == pytest.approx(results.metrics["cost"])
    assert results.metrics["flexibility_index"] > 0
    assert max(part.get("balance_error", 0) for part in results.metrics["components"].values()) < 1e-9


def test_its_report_shows_the_settlement(results, browser):
    seen = browser(results.path.with_name("report.html"))
    assert "Settlement of money" in seen["text"] and all(seen["images"]) and not seen["overflow"]


def test_its_sweep_file_is_valid():
    wanted = design(shipped()["smart-district"] / "sweep.yaml", (), ())
    assert cosim.check(wanted.scenario, set=wanted.common | wanted.variants[-1]).parts["batteries"].count == 20
