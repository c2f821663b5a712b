import json
from pathlib import Path

import pytest

import cosim
from cosim.reporting.page import Page
from cosim.sweeps import sweep_report, table
from cosim.sweeps.design import design


def stored(**keys):
    """A sweep's folder in which the cost is 100 for a large store, plus the power, plus the seed."""
    wanted = design("starter", {"store.max_power": ["1 kW", "2 kW"]}, (), **keys)
    for i, values in enumerate(wanted.variants):
        cost = 100 * ("store.capacity" in values) + int(values["store.max_power"][0]) + values["seed"]
        Path(f"out/runs/{i}").mkdir(parents=True)
        Path(f"out/runs/{i}/metrics.json").write_text(json.dumps({"cost": cost, "cost_unit": "EUR", "components": {}}))
    table.write_index(Path("out"), "x", [(values, str(i)) for i, values in enumerate(wanted.variants)], [])
    return cosim.load_sweep("out")


LARGE = {"store.capacity": "20 kWh", "homes.count": 2}


def test_cases_have_names_and_seeds_give_student_s_interval():
    found = stored(cases={"usual": {}, "large": LARGE}, seeds=3)
    assert found["case"].tolist() == ["usual"] * 6 + ["large"] * 6
    assert found.attrs["varied"] == ["case", "store.max_power", "seed"]
    last = table.over_seeds(found, "cost").iloc[-1]
    assert (last["case"], last["store.max_power"], last["seeds"], last["mean"]) == ("large", 2, 3, 104)
    assert last["high"] - last["mean"] == pytest.approx(4.303 / 3**0.5, rel=1e-3)


@pytest.mark.parametrize("cases", [{"usual": {}, "large": LARGE}, [{}, LARGE]])
def test_each_case_has_its_own_curve_and_no_line_joins_cases(cases, monkeypatch):
    figures = []
    monkeypatch.setattr(Page, "add", lambda page, figure: figures.append(figure))
    sweep_report._add_plots(Page("x"), sweep_report._runs(stored(cases=cases, seeds=3)))
    bars, curves = (figure.axes[0] for figure in figures)
    assert [bar.get_width() for bar in bars.patches] == [3, 4, 103, 104] and not bars.lines
    assert [list(curve[0].get_ydata()) for curve in curves.containers] == [[3, 4], [103, 104]]


def test_cases_that_differ_only_late_in_a_long_value_stay_apart():
    cases = [{"description": "the same words " * 9 + end, "homes.count": 2} for end in "ab"]
    runs = sweep_report._runs(stored(cases=cases, seeds=2))
    assert runs.names(list(runs.keys)).nunique() == 4
