"""What is read, and what is refused with the key that settles it."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.series import text
from cosim.series.table import read_table

T0, T1, T2 = "2017-01-13 00:00", "2017-01-13 01:00", "2017-01-13 02:00"
BARE = {"start": "2017-01-01", "step": "1h"}
BERLIN = {"zone": "Europe/Berlin"}
nan = np.nan


def read(content, **keys):
    Path("data.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return cosim.read("data.csv", **keys)


@pytest.mark.parametrize(
    ("content", "message", "keys", "values"),
    [
        ("t,x\n01/02/2017 00:00,1\n01/02/2017 01:00,2", ":2: .*ambiguous.*`dates`", {"dates": "day_first"}, [1, 2]),
        (f't,x\n{T0},"1,234"\n{T1},"2,500"', ":2: .*'1,234' is ambiguous.*`decimal`", {"decimal": "."}, [1234, 2500]),
        (f"t;x\n{T0};1,234\n{T1};2,500", "ambiguous.*`decimal`", {"decimal": ","}, [1.234, 2.5]),
        (f"t;x\n{T0};1.234\n{T1};2.500", "ambiguous.*`decimal`", {"decimal": ","}, [1234, 2500]),
        (f"t;x\n{T0};987\n{T1};1.012", ":3: .*ambiguous.*`decimal`", {"decimal": ","}, [987, 1012]),
        (f"t,a,b\n{T0},1,2\n{T1},3,4", "several columns.*`column`.*a, b", {"column": "B "}, [2, 4]),
        (f"t,H,b\n{T0},1,2\n{T1},3,4", "several columns", {"column": "h"}, [1, 3]),
        (f"t,x,x\n{T0},1,2\n{T1},3,4", "`column`.*#2, #3", {"column": "#3"}, [2, 4]),
        (
            f"t,area,x\n{T0},a,1\n{T0},b,2\n{T1},a,3\n{T1},b,4",
            ":3: conflicting duplicates.*line 2.*`where`.*'area' has a, b",
            {"where": {"Area": "B"}},
            [2, 4],
        ),
        ("t,x\n2017-10-29 01:00,1\n2017-10-29 02:00,2\n2017-10-29 02:00,3", "duplicates.*`zone`", BERLIN, [1, 2, 3]),
        (f"issued,valid,x\n{T0},2017-02-14 00:00,1\n{T1},2017-02-14 01:00,2", "`time`", {"time": "valid"}, [1, 2]),
        ("date,hour,x\n2017-01-13,1,1.5\n2017-01-13,2,2.5", "`stamps`", {"stamps": "end"}, [1.5, 2.5]),
        (f"t,x\n{T0},1\n{T1},9999\n{T2},3", ":3: 9999.*`missing`", {"missing": 9999}, [1, nan, 3]),
        (f"t,x\n{T0},1\n{T1},bad\n{T2},3", ":3: .*'bad' is not a number.*`missing`", {"missing": ["BAD"]}, [1, nan, 3]),
        (f"t,x\n{T0},1", "`step`", {"step": "1h"}, [1]),
        ("1,5\n2,5\n3,5", "`separator`", {"separator": "none"}, [1.5, 2.5, 3.5]),
    ],
)
def test_an_ambiguous_file_is_refused_until_its_key_is_given(content, message, keys, values):
    with pytest.raises(cosim.InputError, match=f"data.csv.*{message}"):
        read(content)
    assert np.array_equal(read(content, **keys), values, equal_nan=True)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (f"t,x\n{T0},25,7\n{T1},25,8", {}, ":2: 3 cells where the table has 2"),
        (f"t,area,x,y\n{T0},a,1,2\n{T1},3,4\n{T2},a,5,6", {"column": "x"}, ":3: 3 cells"),
        (f"t,x,y\n{T0},11.5,2\n{T1},11.5,4\n{T2},1", {"column": "x"}, ":4: 2 cells"),
        (f"t;x\n{T0};1,5\n{T1};2.5\n{T2};3,5", {}, ":3: .*decimal comma"),
        (f"t,x\n{T0},1\n{T1},inf", {}, ":3: .*not a number"),
        (f"t,x\n{T0},about 1\n{T1},2\n{T2},3", {}, ":2: .*not a number"),
        (f"t,x\nsoon,1\n{T1},2\n{T2},3", {}, ":2: .*not a date"),
        (f"t,x\n{T0},1\n,2\n{T2},3", {}, ":3: a value has no time"),
        (f"t,x\n{T0},1\n2017-02-30 00:00,2", {}, ":3: .*not a date"),
        ("t,x\n13/01/2017,1\n01/14/2017,2", {}, "not a date when read"),
        ("".join(f"{day}/2017,1\n" for day in ("1/10", "1/11", "1/12", "13/01", "14/01", "15/01")), {}, "swapped"),
        (f"t,x\n{T0},1\n{T1},2\n2107-01-13 02:00,3", {}, ":4: the time jumps"),
        (f't,x,note\n{T0},1,"a\n{T1},2,b\n{T2},3,c', {}, ":2: a quote is not closed"),
        ("t,x\n2017-03-26 01:00,1\n2017-03-26 02:00,2\n2017-03-26 03:00,3", BERLIN, r":3: .*skip.*UTC\+01:00"),
        (f"t,x\n{T0} - {T2},1\n{T1} - {T2},2", {}, ":2: .*overlaps"),
        ("time,x\n2017 week 1,1\n2017 week 2,2", {}, ":2: .*not a date"),
        ("1\n2\n\n3\n4", BARE, ":3: .*empty line"),
        ("time,x\n0,1\n1,2\n2,2\n5,3", BARE, ":5: 'time' jumps"),
        (f"t,x\n{T0},1\n{T1},2", BARE, "has its own times"),
        (f"t,x\n{T0},1\n{T1},2", {"column": "y"}, "no column 'y'"),
        (f"t,a,x\n{T0},DK1,1\n{T1},DK1,2", {"where": {"a": "DK2"}}, "no row has 'DK2'"),
        ("t air temp wind\n2017-01-13T00:00 5 7\n2017-01-13T01:00 5 7", {"column": "temp"}, "no column 'temp'"),
        ("t,x\n", {}, "no rows of data"),
        ("", {}, "no rows of data"),
        ("<html><body>Please log in</body></html>", {}, "no table"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, "Excel 97"),
        (b"PK\x03\x04 and no more", {}, "cannot be unpacked"),
        (b"PAR1 and no more", {}, "damaged Parquet"),
        (bytes(range(256)), {}, "not a text file"),
    ],
)  # fmt: skip
def test_a_faulty_file_is_refused_at_its_line(content, keys, message):
    with pytest.raises(cosim.InputError, match=f"data.csv.*{message}"):
        read(content, **keys)


@pytest.mark.parametrize(
    ("content", "keys", "values"),
    [
        (f"t;x;y\n{T0};1,234;0,5\n{T1};2,500;1,5", {"column": "x"}, [1.234, 2.5]),
        (f"t,x\n{T0},1.234\n{T1},2.500", {}, [1.234, 2.5]),
        (f"t,x\n{T0},($1.50)\n{T1},\u22122\n{T2},3-", {}, [-1.5, -2, -3]),
        (f"t,x\n{T0},1\n{T1},-999\n{T2},3", {}, [1, nan, 3]),
        (f"t,x\n{T0},-800\n{T1},-999\n{T2},3", {}, [-800, -999, 3]),
        (f"t,x\n{T0},1\n{T1},-999\n{T2},3", {"missing": []}, [1, -999, 3]),
        (f"t,x\n{T2},3\n{T0},1\nt,x\n{T1},2\n{T2},3", {}, [1, 2, 3]),
        (f"t,x\n{T0},\n{T1},2\n{T2},", {}, [nan, 2, nan]),
        (f"t,data\n{T0},1\n{T1},2", {}, [1, 2]),
        (f"{T0},1\n{T1},2", {}, [1, 2]),
        (f"Source,Somebody\ntime,2017\n{T0},1\nSum,1\n{T1},2\nExported 2023-05-01 12:00", {}, [1, 2]),
        (f"sep=;\nt;x\n{T0};1\n{T1};2", {}, [1, 2]),
        (f'"t;x"\n"{T0};1,5"\n"{T1};2,5"', {}, [1.5, 2.5]),
        (f"t;Цена;b\n{T0};1;5\n{T1};2;6".encode("cp1251"), {"column": "Цена"}, [1, 2]),
        (f"Time (UTC),DK1,\n,Up,Down\n{T0},1,3\n{T1},2,4", {"column": "DK1 Down", **BERLIN}, [3, 4]),
        (gzip.compress(f"t,x\n{T0},1\n{T1},2".encode(), mtime=0), {}, [1, 2]),
        (f"t,x\n{T0},1\n{T1},\n{T2},3", {"fill": "linear", "scale": 2}, [2, 4, 6]),
    ],
)
def test_ordinary_files(content, keys, values):
    series = read(content, **keys)
    assert np.array_equal(series, values, equal_nan=True) and series.index[0] == pd.Timestamp(T0, tz="UTC")


@pytest.mark.parametrize("content", ["NaN\n1\n2", 'x\n""\n1\n2', "Title here\nload\nn/a\n1\n2\n\n", ",0\n0,\n1,1\n2,2"])
def test_a_bare_column_keeps_a_gap_in_its_first_row(content):
    assert np.array_equal(read(content, **BARE), [nan, 1, 2], equal_nan=True)


def stamped(minutes):
    moments = pd.Timestamp("2025-09-30") + pd.to_timedelta(minutes, "min")
    return "t,x\n" + "".join(f"{moment},{i}\n" for i, moment in enumerate(moments))


def test_a_move_to_quarter_hours_is_not_a_row_of_gaps():
    series = read(stamped([0, 60, 120, 240, 300, 315, 330, 360, 375]))
    assert [f"{t:%H:%M}" for t in series.index[series.isna()]] == ["03:00", "05:45"] and series.count() == 9


def test_a_few_absent_quarter_hours_are_gaps():
    assert read(stamped([0, 15, 30, 60, 120, 180, 240, 255, 270])).isna().sum() == 10


def test_a_drifting_logger_has_gaps_only_where_it_is_overdue():
    assert read(stamped([0, 10.1, 20, 29.9, 40.2, 70, 80])).isna().sum() == 2


def test_shuffled_rows_cannot_tell_the_two_passes_of_an_hour_apart():
    moments = pd.date_range("2017-10-28", periods=48, freq="h", tz="Europe/Berlin")
    rows = np.random.default_rng(1).permutation([f"{t:%Y-%m-%d %H:%M},{i}" for i, t in enumerate(moments)])
    with pytest.raises(cosim.InputError, match="Sort the rows"):
        read("\n".join(rows), **BERLIN)


def test_a_header_that_says_cet_may_mean_no_clock_changes():
    series = read("Time (CET),x\n2017-03-26 01:00,1\n2017-03-26 02:00,2\n2017-03-26 03:00,3")
    assert list(series.index.hour) == [0, 1, 2]


def test_workbooks_parquet_and_archives():
    frame = pd.DataFrame({"x": [1.234, nan, 2.5]}, pd.date_range(T0, periods=3, freq="h", name="time"))
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"About": ["Made-up numbers"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="2017", startrow=2, startcol=1)
    frame.tz_localize("UTC").tz_convert("Europe/Berlin").to_parquet("table.parquet")
    frame.to_csv("table.zip")
    for name in ("book.xlsx", "table.parquet", "table.zip"):
        series = cosim.read(name)
        assert np.array_equal(series, frame["x"], equal_nan=True) and series.index[0] == pd.Timestamp(T0, tz="UTC")
    with pd.ExcelWriter("book.xlsx") as book:
        frame.to_excel(book, sheet_name="a")
        (2 * frame).to_excel(book, sheet_name="b")
    with pytest.raises(cosim.InputError, match="`sheet` to one of: a, b"):
        cosim.read("book.xlsx")
    assert cosim.read("book.xlsx", sheet="B").iloc[2] == 5


def test_a_plain_table_keeps_every_row_with_its_line():
    Path("orders.csv").write_bytes(
        "Orders\n\nid;side;price\nø1;buy;\n2;sell;1,5\n\n3;sell;2\nTotal;;3,5".encode("cp1252")
    )
    table = read_table("orders.csv")
    assert list(table.text(" ID")) == ["ø1", "2", "3"] and table.place(2) == "orders.csv:7"
    assert np.array_equal(table.numbers("price"), [nan, 1.5, 2], equal_nan=True)


def test_a_whole_table_sets_no_row_aside():
    Path("fleet.csv").write_text("My fleet\nname,type,kW\n007,pump,one\nKüche,pump,2\n#x,pump,3\nTotal,,\n", "utf-8")
    assert list(read_table("fleet.csv", whole=True).text("name")) == ["007", "Küche", "#x", "Total"]


def test_a_rewritten_file_is_read_again():
    assert [read(f"t,x\n{T0},{value}\n{T1},0").iloc[0] for value in (1, 2)] == [1, 2]


def test_limits_hold_for_what_a_file_unpacks_to(monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10**6)
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", "0" * 2 * 10**6)
    Path("big.gz").write_bytes(gzip.compress(b"0\n" * 10**6, mtime=0))
    Path("wide.csv").write_text("1," * 30_000)
    for name in ("big.xlsx", "big.gz", "wide.csv"):
        with pytest.raises(cosim.InputError, match="holds more than 1 MB"):
            cosim.read(name)


def test_the_command(cli):
    Path("data.csv").write_text(f"t;area;x\n{T0};a;1,5\n{T0};b;9\n{T1};a;2\n2017-01-13 03:00;a;4")
    result = cli("read", "data.csv", "--zone", "Europe/Berlin", "--where", "area=a")
    assert result.stdout.split() == [
        "time,value",
        *("2017-01-12T23:00:00Z,1.5", "2017-01-13T00:00:00Z,2.0", "2017-01-13T01:00:00Z,", "2017-01-13T02:00:00Z,4.0"),
    ]
    assert "Europe/Berlin" in result.stderr and "Gaps:   1" in result.stderr
    refused = cli("read", "data.csv")
    assert (refused.returncode, refused.stdout) == (2, "") and "`where`" in refused.stderr
