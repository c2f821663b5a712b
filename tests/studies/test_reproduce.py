import json
from pathlib import Path

import pytest

import cosim
from cosim.results.folder import locked

STUDY = """
def main(study):
    price = study.series("spot", "2017-01-09", "2d", unit="EUR/kWh", example=lambda index: index.hour * 0 + 0.5)
    study.result("mean_price", price.mean(), "EUR/kWh", "same inputs")
    study.result("hours", len(price), "h", "beyond the paper")
    with study.page.figure("The price.") as axes:
        axes.plot(price)
"""


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "study.py").write_text(STUDY)
    (folder / "published.yaml").write_text("paper: A paper\nfigures: {mean_price: 0.04}\n")
    (folder / "data.yaml").write_text("spot: {file: spot.csv, unit: EUR/MWh, source: the exchange}\n")
    return folder


def test_example_data_is_labelled(study, cli):
    done = cli("reproduce", study, "--quick")
    assert done.returncode == 0, done.stderr
    written = json.loads(Path("results/mine-study/comparison.json").read_text())
    assert (written["data"], written["quick"]) == ("example", True)
    assert written["rows"] == [
        {"id": "mean_price", "published": 0.04, "ours": 0.5, "unit": "EUR/kWh", "basis": "stand-in inputs"},
        {"id": "hours", "published": None, "ours": 48, "unit": "h", "basis": "beyond the paper"},
    ]
    assert "synthetic" in Path("results/mine-study/report.html").read_text().lower()


def test_real_data_is_read_and_converted(study, series_file, tmp_path):
    series_file("spot", [30.0, 50.0] * 24, "EUR/MWh")
    rows = cosim.reproduce(study, data=tmp_path).set_index("id")
    assert rows.ours["mean_price"] == pytest.approx(0.04)
    assert rows.basis["mean_price"] == "same inputs"


def test_a_missing_file_says_where_to_get_it(study, tmp_path):
    with pytest.raises(cosim.InputError, match="data.yaml:1.*Get it from the exchange"):
        cosim.reproduce(study, data=tmp_path)


def test_example_data_and_lost_figures_are_named_on_real_data_too(study, series_file, tmp_path):
    series_file("spot", [30.0, 50.0] * 24, "EUR/MWh")
    (study / "street.yaml").write_text(
        "time: {start: 2017-01-09, duration: 2h}\nseries: {tariff: {example: price}}\n"
        "components: {store: {type: battery, inputs: {price: tariff}}}"
    )
    (study / "study.py").write_text(STUDY + "    study.run('street.yaml', 'street')")
    (study / "published.yaml").write_text("figures: {mean_prise: 0.04}")
    rows = cosim.reproduce(study, data=tmp_path)
    assert rows.basis[0] == "stand-in inputs"
    assert [note.split(": ")[-1] for note in rows.attrs["notes"]] == ["tariff.", "mean_prise."]


def test_a_study_keeps_out_of_a_folder_in_use(study):
    with locked(Path("out")), pytest.raises(cosim.InputError, match="another run is writing"):
        cosim.reproduce(study, out="out")
    Path("out/run.h5").touch()
    with pytest.raises(cosim.InputError, match="whose report would be lost"):
        cosim.reproduce(study, out="out")


def test_set_reaches_settings_data_and_scenarios(study, series_file, tmp_path):
    series_file("spot", [30.0] * 48, "EUR/MWh")
    series_file("other", [70.0] * 48, "EUR/MWh")
    (study / "store.yaml").write_text(
        "time: {start: 2017-01-09, duration: 2h}\ncomponents: {store: {type: battery, inputs: {price: 1}}}"
    )
    more = """
    settings = study.settings(year=2017, gains={"north": 0.2})
    study.result("sum", settings.year + settings.gains["north"], "1", "beyond the paper", "Year and gain", key=True)
    stored = study.run("store.yaml", "store")["store.stored_energy"].iloc[0, 0]
    study.result("stored", stored, "kWh", "beyond the paper")
    study.verdict("Does it add up?", "It does.")
"""
    (study / "study.py").write_text(STUDY + more)
    changes = ["year=2023", "gains.north=1", "data.spot.file=other.csv", "store.capacity=40 kWh"]
    rows = cosim.reproduce(study, data=tmp_path, set=changes).set_index("id")
    assert rows.ours[["sum", "mean_price", "stored"]].tolist() == pytest.approx([2024, 0.07, 20])
    assert rows.basis["mean_price"] == "stand-in inputs"
    report = Path("results/mine-study/report.html").read_text()
    assert report.index("Does it add up?") < report.index("<img") < report.index("Year and gain")
    for wrong, message in [
        ("yaer=2023", "Did you mean 'year'"),
        ("year=soon", "like 2017"),
        ("stor.capacity=1", "no such"),
    ]:
        with pytest.raises(cosim.InputError, match=message):
            cosim.reproduce(study, set=[wrong])
