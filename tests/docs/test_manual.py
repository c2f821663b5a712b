"""The manual's pages are followed as a reader would: files are saved, commands typed and Python run."""

import json
import re
import runpy
from pathlib import Path

import pytest

import cosim

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:as `([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def test_first_scenario(follow):
    names = follow("docs/tutorials/first-scenario.md")
    assert names["wide"].metrics["flexibility_index"] > names["narrow"].metrics["flexibility_index"] > 0


def test_own_prices(follow, capsys):
    follow("docs/tutorials/own-prices.md")
    assert "2025-01-12T23:00:00Z,61.5" in capsys.readouterr().out
    results = cosim.load("results/battery")
    assert results["spot"][0].tolist() == [61.5, 40, 45, 50, 120, 140, 70]
    assert results.metrics["cost"] < 0 and results.metrics["flexibility_index"] is None


def test_own_component(follow):
    follow("docs/tutorials/own-component.md")
    results = cosim.load("results/shop")
    assert results.metrics["flexibility_index"] > 0
    assert results.baseline["freezers.power"].to_numpy() == pytest.approx(0.0015 * 38 / 1.5)


def test_own_controller(follow):
    pytest.importorskip("cvxpy")
    costs = follow("docs/tutorials/own-controller.md")["costs"]
    assert len(Path("cheap.py").read_text().splitlines()) == 10
    assert costs["mpc.py"] == pytest.approx(costs["empc"], rel=1e-4)
    assert costs["empc"] < costs["cheap.py"] - 0.01


def test_own_fmu(follow):
    pytest.importorskip("fmpy")
    follow("docs/tutorials/own-fmu.md")
    assert cosim.load("results/rooms").final("rooms.inside").tolist() == pytest.approx([298.15, 289.15], abs=0.01)


def test_meter_data(follow):
    follow("docs/tutorials/meter-data.md")
    assert json.loads(Path("fitted/function.json").read_text())["format_version"] >= 1
    results = cosim.load("results/what-if")
    price = results["spot"][0]
    expected = 20 - 0.03 * (price.shift(1) - price.shift(4))
    assert (results["consumers.power"][0] - expected)[24:].std() < 0.2 * expected.std()


def test_sweep(follow):
    savings = follow("docs/tutorials/sweep.md")["savings"]
    assert savings["perfect"][15] > savings["perfect"][5] > savings["persistence"][5]


def test_results_page(follow):
    names = follow("docs/results.md")
    assert (names["homes"]["power"].to_numpy() == names["results"]["homes.power"].to_numpy()).all()


def test_the_scenario_page_has_a_valid_example():
    Path("street.yaml").write_text(BLOCK.search((ROOT / "docs/scenarios.md").read_text("utf-8"))[3])
    assert cosim.check("street.yaml").parts["homes"].count == 100


def test_the_references_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]().items():
        assert text == path.read_text("utf-8"), "run: make docs"


def test_the_homes_page(follow):
    follow("docs/homes.md")
    results = cosim.load("results/home")
    assert 7.9 < results["home.bought"][0].max() < 8.001


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_readmes_scenario(follow):
    follow("README.md")
    assert cosim.load("results/street").metrics["flexibility_index"] > 0
