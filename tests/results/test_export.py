from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.results.table_files import as_text

PLUG = """
import cosim

class Plug(cosim.Component):
    "Has a port whose name a spreadsheet would run."

    outputs = {"=1+1": cosim.Flow("kW", "<b>Power</b>")}

    def step(self, index, inputs):
        return {"=1+1": index}
"""


@pytest.mark.parametrize("cell", ["=A1", "+A1", "-A1+2", "@SUM(A1)", " =A1", "\t=A1"])
def test_a_formula_stays_text(cell):
    assert as_text(cell) == f"'{cell}"


@pytest.mark.parametrize("cell", ["DK1", "-1.5", "-1e-3", -2, ""])
def test_other_cells_are_untouched(cell):
    assert as_text(cell) == cell


def test_a_long_run_is_exported_in_blocks_and_its_names_stay_text(monkeypatch):
    monkeypatch.setattr("cosim.results.reader._BLOCK_VALUES", 2)
    Path("plug.py").write_text(PLUG)
    cosim.run({"time": {"start": "2017-01-09", "duration": "1d"}, "components": {"a": {"type": "plug.py"}}}, out="out")
    assert "<b>Power" not in Path("out/report.html").read_text("utf-8")
    assert pd.read_csv(*cosim.export("out"))["'=1+1 (kW)"].tolist() == list(range(24))
    assert pd.read_parquet(*cosim.export("out", format="parquet"))["=1+1 (kW)"].tolist() == list(range(24))


METER = """
import numpy as np
import cosim

class Meter(cosim.Component):
    outputs = {"power": cosim.Flow("kW"), "køl": cosim.Flow("kW"), "one": cosim.Flow("kW", width=1)}

    def step(self, index, inputs):
        return {"power": self.rng.normal(size=self.count) * 10.0 ** (index - 12), "køl": -index, "one": 1}
"""


def meters(*names):
    Path("meter.py").write_text(METER, "utf-8")
    components = {name: {"type": "meter.py", "count": 3} for name in names}
    scenario = {"time": {"start": "2017-01-09", "duration": "30h"}, "components": components}
    return cosim.run(scenario, out="out", report=False)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_the_long_layout_has_every_bit_of_every_member(monkeypatch, format):
    monkeypatch.setattr("cosim.results.reader._BLOCK_VALUES", 25)
    results = meters("m")
    files = cosim.export("out", layout="long", format=format)
    assert [file.stem for file in files] == ["m", "m.one.values"]
    if format == "csv":
        table = pd.read_csv(files[0], parse_dates=["time"], float_precision="round_trip")
    else:
        table = pd.read_parquet(files[0])
    assert set(table.columns) == {"time", "member", "power (kW)", "køl (kW)"}
    power = table.pivot(index="time", columns="member", values="power (kW)")
    assert (power.to_numpy() == results["m.power"].to_numpy()).all()
    assert (power.index == results["m.power"].index).all()


def test_a_wide_table_reads_back_as_floats_and_excel_sees_its_accents():
    results = meters("m")
    (file,) = cosim.export("out")
    assert file.read_bytes().startswith(b"\xef\xbb\xbftime,")
    table = pd.read_csv(file, index_col="time", float_precision="round_trip")
    assert (table.dtypes == "float64").all()
    assert table["power[2] (kW)"].tolist() == results["m.power"][2].tolist()


def test_names_that_windows_confuses_or_reserves_get_files_of_their_own():
    meters("Homes", "homes", "homes_2", "aux")
    assert {file.stem for file in cosim.export("out")} == {"Homes", "homes_3", "homes_2", "aux_2"}


def test_members_keep_their_ids_as_text_and_their_weights():
    Path("meter.py").write_text(METER, "utf-8")
    Path("stock.csv").write_text('name,homes\n"Łódź, north",3\n=1+1,40\n', "utf-8")
    meter = {"type": "meter.py", "members": {"file": "stock.csv", "id": "name", "weight": "homes"}}
    cosim.run({"time": {"start": "2017-01-09", "duration": "1h"}, "components": {"m": meter}}, out="out", report=False)
    long, _, members = map(pd.read_csv, cosim.export("out", layout="long"))
    assert long["member"].tolist() == members["member"].tolist() == ["Łódź, north", "'=1+1"]
    assert members["weight"].tolist() == [3, 40]
    assert "power[Łódź, north] (kW)" in pd.read_csv(cosim.export("out")[0])
