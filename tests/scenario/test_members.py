from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.series import table as tables

TIME = {"start": "2017-01-09", "duration": "3h"}
STOCK = "name,dwellings,base (W),size\nold,10,1000,1\nnew,2.5,200,2\n"
LOADS = "time,new (kW),spare (kW),old (W)\n" + "".join(f"2017-01-09 0{h}:00,{h},9,500\n" for h in range(3))


@pytest.fixture
def stock(load):
    Path("stock.csv").write_text(STOCK)
    Path("loads.csv").write_text(LOADS)
    members = {"file": "stock.csv", "id": "name", "weight": "dwellings"}
    prices = {"price": "1 EUR/kWh", "sell_price": "0 EUR/kWh"}
    return {
        "time": TIME,
        "series": {"loads": {"file": "loads.csv", "columns": "all"}, "price": {"constant": "0.1 EUR/kWh"}},
        "components": {
            "homes": {"type": load, "members": members, "inputs": {"load": "loads"}},
            "each": {"type": "meter", "count": 2, "inputs": {"power": "homes.power", **prices}},
            "street": {"type": "meter", "inputs": {"power": "homes.power", **prices}},
        },
        "flexibility": {"penalty": "price", "demand": ["homes.power"]},
    }


@pytest.mark.parametrize("record", [None, [{"sum": "homes.power"}, {"sum": "each.bought"}, "street"]])
def test_totals_bills_and_sums_use_the_weights(stock, record):
    results = cosim.run(stock, set={"record": record} if record else {}, report=False, fuse=True)
    expected = [10 * 1.5 + 2.5 * (0.2 + 2 * hour) for hour in range(3)]
    for name in ("homes.power", "each.bought", "street.bought"):
        assert results.total(name).tolist() == pytest.approx(expected)
    assert results.metrics["cost"] == pytest.approx(0.1 * sum(expected))
    assert [meter["bill"] for meter in results.metrics["meters"].values()] == pytest.approx([sum(expected)] * 2)
    assert results.mean("homes.power").iloc[0] == pytest.approx(expected[0] / 12.5)


def test_results_carry_the_ids(stock):
    results = cosim.run(stock, report=False, fuse=True)
    assert results["homes.power"].iloc[1].to_dict() == pytest.approx({"old": 1.5, "new": 2.2})
    assert list(results["each.bought"]) == list(results.final("each.bill").index) == ["old", "new"]
    assert list(results["loads"]) == ["new", "spare", "old"]
    assert results.weights("homes").to_dict() == {"old": 10, "new": 2.5}


def test_dataframes_do_as_files(stock):
    table = pd.read_csv("stock.csv", index_col="name")
    changes = {"homes.members": {"data": table, "weight": "dwellings"}}
    changes["series.loads"] = {"data": cosim.read("loads.csv", columns="all"), "columns": "all"}
    results = cosim.run(stock, set=changes, report=False, fuse=True)
    assert results["homes.power"].iloc[1].to_dict() == pytest.approx({"old": 1.5, "new": 2.2})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("200,2", "200,two", r"stock.csv:3: column 'size': 'two' is not a number"),
        ("200,2", ",2", r"stock.csv:3: column 'base \(W\)': the value is missing"),
        ("200,2", "-200,2", r"stock.csv:3: column 'base \(W\)': must be at least 0"),
        ("(W)", "(K)", r"column 'base \(K\)': .* wrong unit"),
        (" (W)", "", r"column 'base': 1000 needs a unit"),
        ("new,", "old,", r"stock.csv:3: column 'name': the id 'old' is also on line 2"),
        ("2.5", "-1", r"stock.csv:3: column 'dwellings': a weight cannot be negative"),
        ("new,", "newer,", r"no column for 1 of the members: newer. Did you mean 'new'"),
        ("200,2\n", "200,2\nTotal,12.5,1200,3\n", r"stock.csv:4: column 'name': 'Total' looks like a row of sums"),
        ("size", "ahead", r"stock.csv:3: column 'ahead': this takes one value"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(stock, old, new, message):
    Path("stock.csv").write_text(STOCK.replace(old, new))
    with pytest.raises(cosim.InputError, match=message):
        cosim.check(stock)


def test_a_column_that_is_not_used_is_listed(stock):
    Path("stock.csv").write_text(STOCK.replace("size", "sise"))
    with pytest.warns(cosim.InputWarning, match=r"match no parameter.*'sise' \(did you mean 'size'"):
        cosim.check(stock)
    Path("stock.csv").write_text(STOCK)
    with pytest.warns(cosim.InputWarning, match="'size' is not used, since `size` is set"):
        assert cosim.check(stock, set={"homes.size": 3}).parts["homes"].parameters.size.tolist() == [3, 3]


def test_members_without_a_column_get_what_otherwise_says(stock):
    changes = {"loads.columns": ["new"], "homes.inputs.load": {"from": "loads", "otherwise": "4 kW"}}
    assert cosim.run(stock, set=changes, report=False, fuse=True)["homes.power"].iloc[1].tolist() == [5, 2.2]


def test_columns_go_by_position_without_ids_and_must_fit(stock, load):
    stock |= {"components": {"homes": {"type": load, "count": 3, "inputs": {"load": "loads"}}}}
    assert cosim.run(stock, report=False)["homes.power"].iloc[1].tolist() == [1, 9, 0.5]
    with pytest.raises(cosim.InputError, match="has 3 columns and this input takes 2"):
        cosim.check(stock, set={"homes.count": 2})


def test_a_table_can_set_a_controller_s_parameters_and_cells_can_have_units():
    Path("homes.csv").write_text("heat_loss;control.setpoint [°C];source\n0.2 kW/K;20,5;air\n150 W/K;22;air\n", "utf-8")
    homes = {"type": "building", "members": "homes.csv", "inputs": {"outdoor_temperature": "0 degC"}}
    found = cosim.check({"time": TIME, "components": {"homes": homes}}).parts["homes"].parameters
    assert found.heat_loss == pytest.approx([0.2, 0.15]) and found.source == "air"
    assert np.ravel(getattr(found.control.setpoint, "values", found.control.setpoint)).tolist() == [20.5, 22]


@pytest.mark.parametrize("form", ["csv", "semicolons", "parquet", "footer", "repeated header"])
def test_a_wide_file_reads_the_same_by_the_fast_way(form, monkeypatch):
    times = pd.date_range("2017-01-09", periods=120, freq="h", tz="UTC", name="time")
    frame = pd.DataFrame(np.random.default_rng(0).uniform(0, 5, (120, 32)).round(2), times).add_prefix("m")
    frame.iloc[60, 3] = np.nan
    text = frame.to_csv(sep=";", decimal=",") if form == "semicolons" else frame.to_csv()
    lines = text.splitlines(keepends=True)
    if form == "repeated header":
        lines.insert(55, lines[0])
    Path("wide").write_text("".join(lines) + "\nSource: nobody\n" * (form == "footer"))
    if form == "parquet":
        frame.to_parquet("wide")
    monkeypatch.setattr(tables, "_LARGE_BYTES", 0)
    is_fast = type(tables.read_table(Path("wide").resolve()).columns[5]).__name__ == "ArrowColumn"
    assert is_fast == (form in ("csv", "semicolons", "parquet"))
    found = cosim.read("wide", columns="all")
    assert list(found) == list(frame) and (found.index == times).all()
    np.testing.assert_array_equal(found, frame)
    np.testing.assert_array_equal(cosim.read("wide", column="m3"), frame["m3"])
