import cosim
from cosim.reporting.numbers import number
from cosim.reporting.page import Page
from cosim.reporting.sections import add_sections
from cosim.reporting.wiring import add_wiring


def test_the_report_works_offline_in_a_browser_and_names_stay_text(browser):
    name = "<script>document.write('x')</script> $a_1$"
    results = cosim.run("starter", out="out", set={"name": name})
    page = browser("out/report.html")
    assert "The peak rises from" in page["text"] and "e-1" not in page["text"]
    assert f"{100 * results.metrics['flexibility_index']:.2f} %" in page["text"]
    assert name in page["text"] and "Synthetic example data: spot" in page["text"]
    assert len(page["images"]) == 6 and min(page["images"]) > 0
    assert (page["scripts"], page["requests"], page["overflow"]) == (0, 0, False)


def test_many_components_are_wired_in_a_grid():
    homes = {f"home_{i}": {"type": "building", "inputs": {"outdoor_temperature": "outdoor"}} for i in range(13)}
    time, series = {"start": "2017-01-09", "duration": "1h"}, {"outdoor": {"example": "temperature"}}
    add_wiring(page := Page("x"), cosim.run({"time": time, "series": series, "components": homes}, report=False))
    assert "the column feeds the row" in page.blocks[0][1]["caption"]
    assert page.blocks[1][1]["text"].count("outdoor -> home_") == 13


def test_a_scenario_s_own_totals_are_energies():
    results = cosim.run("starter", out="out", set={"time.duration": "2d"}, report=False)
    lines = {"Homes": "homes.power", "Battery": "store.power"}
    results.scenario["report"] = [
        {"title": "Power", "plot": lines, "totals": lines, "against": {"All": [*lines.values()]}}
    ]
    add_sections(page := Page("x"), results)
    assert [kind for kind, _ in page.blocks] == ["heading", "figure", "table"]
    table = page.blocks[2][1]
    assert table["columns"] == ["", "Run (kWh)", "Baseline (kWh)"]
    assert table["rows"][2] == [
        "Sum of the 2 rows above",
        *(number(results.metrics[key]) for key in ("energy_kwh", "baseline_energy_kwh")),
    ]


def test_a_plot_shows_a_fleets_mean_temperature():
    from cosim.reporting.sections import _values

    changes = {"time.duration": "1d", "record": [{"sum": "homes.temperature"}]}
    results = cosim.run("starter", set=changes, report=False)
    assert _values(results, "homes.temperature", "K", mean=True).iloc[0] == 293.15
