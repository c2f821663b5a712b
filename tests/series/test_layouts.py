"""Layouts and formats beyond a plain table, and what files say of their own time. All inputs are synthetic."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::cosim.InputWarning")

HOURS = pd.date_range("2024-02-20", periods=4, freq="h")
ROWS = "".join(f"{hour:%Y-%m-%d %H:%M},{i}\n" for i, hour in enumerate(HOURS))


def read(text, **keys):
    Path("data.txt").write_text(text if isinstance(text, str) else json.dumps(text), "utf-8")
    return cosim.read("data.txt", **keys)


def start(series):
    return f"{series.index[0]:%Y-%m-%d %H:%M}"


@pytest.mark.parametrize(
    "head",
    [
        {"utc_offset_seconds": 7200, "timezone": "Asia/Tokyo"},
        {"timezone": "Europe/Helsinki"},
        {"meta": {"timeZone": "+02:00"}},
        {"tz": "EET"},
    ],
)
def test_a_zone_in_json_is_heard(head):
    columns = {"time": [f"{hour:%Y-%m-%dT%H:%M}" for hour in HOURS], "air": [1, 2, 3, 4]}
    series = read(head | {"hourly_units": {"time": "iso8601", "air": "°C"}, "hourly": columns}, column="air")
    assert (start(series), series.attrs["unit"]) == ("2024-02-19 22:00", "degC")


@pytest.mark.parametrize(
    ("name", "cell"),
    [("Aikavyöhyke", "UTC+2"), ("x", "Europe/Helsinki"), ("Zeitzone", "EET"), ("utc_offset", "2"), ("tz", "+02:00")],
)
@pytest.mark.parametrize("keys", [{}, {"time": "when"}])
def test_a_zone_in_a_column_is_heard(name, cell, keys):
    series = read(f"when,value,{name}\n" + ROWS.replace("\n", f",{cell}\n"), **keys)
    assert (start(series), series.tolist()) == ("2024-02-19 22:00", [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Alle Angaben in MEZ", "2024-02-19 23:00"),
        ("# Uppgifterna anges i UTC+3", "2024-02-19 21:00"),
        ("Heures locales (Europe/Paris)", "2024-02-19 23:00"),
        ("UTC offset: -5", "2024-02-20 05:00"),
        ("Le compteur est neuf", "2024-02-20 00:00"),
        ("Exported 2024-03-01 10:00 PST", "2024-02-20 00:00"),
    ],
)
def test_a_zone_in_a_title_is_heard_in_any_words_but_not_in_a_stamp(title, expected):
    assert start(read(f"{title}\n\nwhen,value\n{ROWS}")) == expected


def test_a_region_is_no_zone_and_two_zones_in_titles_are_doubted():
    assert start(read("when,value,Load zone\n" + ROWS.replace("\n", ",WEST\n"))) == "2024-02-20 00:00"
    with pytest.warns(InputWarning, match="Set `zone`"):
        read(f"Auction in CET\nDelivery in EET\n\nwhen,value\n{ROWS}")


@pytest.mark.parametrize(("comment", "hour"), [("Irradiance Time Offset (h):0.2", 0), ("none", 23)])
def test_an_epw_file_of_pvgis_counts_utc(comment, hour):
    head = f"LOCATION,a,-,b,c,d,50,9,1,100\nDESIGN CONDITIONS,0\nCOMMENTS 2,{comment}\nDATA PERIODS,1\n"
    rows = "".join(f"2019,1,1,{h},0,?,{h}" + ",0" * 28 + "\n" for h in range(1, 25))
    assert read(head + rows).index[0].hour == hour


def test_stamps_that_look_like_ends_are_doubted_until_the_key_settles_it():
    times = pd.date_range("2024-02-20 00:30", periods=48, freq="30min")
    text = "when,value\n" + "".join(f"{time},1\n" for time in times)
    with pytest.warns(InputWarning, match="look like the ends.*`stamps`"):
        assert start(read(text)) == "2024-02-20 00:30"
    assert start(read(text, stamps="end")) == "2024-02-20 00:00"
    assert start(read(text, stamps="start")) == "2024-02-20 00:30"


def periods(name, days, count):
    return f"Date,{name},Price\n" + "".join(
        f"2024-02-{20 + d},{p},5\n" for d in range(days) for p in range(1, count + 1)
    )


def minutes(series):
    return (series.index[1] - series.index[0]).total_seconds() / 60


def test_a_part_of_a_day_does_not_show_the_length_of_its_periods():
    assert minutes(read(periods("Settlement Period", 1, 24))) == 30
    assert minutes(read(periods("Quarter", 1, 48))) == 15
    assert minutes(read(periods("Period", 2, 24))) == 60
    with pytest.warns(InputWarning, match="Set `step`"):
        assert minutes(read(periods("Period", 1, 24))) == 60


def counter(hours, readings):
    times = pd.Timestamp("2024-02-20", tz="UTC") + pd.to_timedelta(hours, "h")
    return "time,meter (kWh)\n" + "".join(f"{t.round('s')},{r}\n" for t, r in zip(times, readings, strict=True))


def energy_in_run(hours, **keys):
    scenario = {
        "time": {"start": "2024-02-20", "duration": f"{hours}h"},
        "series": {"load": {"file": "data.txt", **keys}},
        "components": {"store": {"type": "battery", "inputs": {"price": 1}}},
    }
    valid = cosim.check(scenario)
    return valid.series["load"].on(valid.clock).sum(), valid.series["load"].origin["filled"]


@pytest.mark.parametrize("fill", ["linear", "previous", "zero", "week"])
def test_the_readings_on_both_sides_fix_the_energy_of_a_gap(fill):
    text = counter([0, 1, 2, 3, 7, 8, 9], [50, 53, 58, "", 59, 66, 67])
    assert read(text, values="counter", fill=fill).tolist() == pytest.approx([3, 5, *[0.2] * 5, 7, 1])
    assert energy_in_run(9, values="counter", fill=fill) == (pytest.approx(17), 5)
    assert read(text, values="counter").isna().sum() == 5


@pytest.mark.parametrize("grid", [1, 60])
def test_a_counter_that_is_logged_on_change_keeps_its_energy(grid):
    seconds = np.unique(np.random.default_rng(1).exponential(900, 400).cumsum() // grid * grid)
    hours = np.concatenate([[0], seconds[(seconds > 0) & (seconds < 80 * 3600)] / 3600, [90]])
    series = read(counter(hours, 2 * hours), values="counter")
    assert series.to_numpy() == pytest.approx(2)
    assert energy_in_run(90, values="counter") == (pytest.approx(180), 0)


def test_a_counter_is_read_at_its_stamp_whatever_side_that_marks():
    text = counter([0, 1, 2, 3], [0, 1, 3, 6])
    assert read(text, values="counter", stamps="end").equals(read(text, values="counter"))


@pytest.mark.parametrize("stray", [1.25, 1.3712])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_an_empty_row_between_the_steps_changes_no_total(stray, stamps):
    text = counter([0, 0.5, 1, stray, 1.5, 2, 2.5], [0.3, 0.3, 0.3, "Null", 0.3, 0.3, 0.3])
    assert read(text, values="total", stamps=stamps).tolist() == pytest.approx([0.6] * 6)


def energyplus(days):
    rows = (f" {day}  {hour:02}:00:00,{value}\n" for day, value in days for hour in range(1, 25))
    return "Date/Time,ZONE ONE:Zone Air Temperature [C](Hourly)\n" + "".join(rows)


def test_energyplus_output_loses_its_design_days_and_gets_a_year():
    text = energyplus([("12/21", -5), ("07/21", 35), ("02/28", 20), ("03/01", 22)])
    series = read(text, year=2017, zone="Europe/Berlin")
    assert (start(series), len(series), series.mean()) == ("2017-02-27 23:00", 48, 21)
    assert series.attrs["unit"] == "degC"
    assert read(text, year=2020).resample("D").mean().tolist() == [20, 20, 22]
    with pytest.raises(InputError, match="another run period"):
        read(energyplus([("01/01", 1), ("01/02", 1), ("07/01", 2)]), year=2017)


def test_records_are_found_at_any_depth():
    def prices(factor):
        return [{"slot": {"from": f"{hour:%Y-%m-%dT%H:%M}Z"}, "price": factor * i} for i, hour in enumerate(HOURS)]

    one = [{"area": "N", "unit": "EUR/MWh", "mean": 1.5, "prices": prices(1)}]
    assert read(one).tolist() == [0, 1, 2, 3] and read(one).attrs["unit"] == "EUR/MWh"
    both = [*one, {"area": "S", "unit": "EUR/MWh", "mean": 15.0, "prices": prices(10)}]
    assert read(both, where={"area": "S"}).tolist() == [0, 10, 20, 30]
    with pytest.raises(InputError, match="the column 'area' has N, S"):
        read(both)


def test_where_takes_a_list(cli):
    registers = ["night", "night", "day", "day"]
    rows = (f"{hour},{name},2,kWh\n{hour},export,0,kWh\n" for hour, name in zip(HOURS, registers, strict=True))
    series = read("time,register,volume,unit\n" + "".join(rows), values="total", where={"register": ["day", "night"]})
    assert (series.tolist(), series.attrs["unit"]) == ([2] * 4, "kW")
    done = cli("read", "data.txt", "--where", "register=day", "--where", "register=night")
    assert done.stdout.count(",2.0") == 4


@pytest.mark.parametrize(("day", "hours", "first"), [("27/10/2024", 25, "10-26 22"), ("31/03/2024", 23, "03-30 23")])
def test_ranges_of_hours_may_count_on_through_a_clock_change(day, hours, first):
    series = read(
        "Dia;Hora;P\n" + "".join(f"{day};{h:02}-{h + 1:02};{h},5\n" for h in range(hours)), zone="Europe/Madrid"
    )
    assert start(series) == f"2024-{first}:00" and series.tolist() == [h + 0.5 for h in range(hours)]


def test_a_column_of_station_numbers_is_named_and_no_clock_change_is_blamed():
    with pytest.raises(InputError, match="the column 'site' has 7, 8") as error:
        read("time,T,site\n" + ROWS.replace("\n", ".5,7\n") + ROWS.replace("\n", ".7,8\n"), column="T")
    assert "clocks" not in str(error.value)


def test_hours_across_the_columns_are_read_if_a_title_dates_them():
    hours = range(1, 25)
    table = f";{';'.join(map(str, hours))}\nNorth;{';'.join(f'{h},5' for h in hours)}\nSouth;{'1;' * 23}1\n"
    series = read(f"Prices;20/02/2024\n{table}", column="North")
    assert (start(series), series.mean()) == ("2024-02-20 00:00", 13)
    with pytest.raises(InputError, match="hours run across the columns"):
        read(table, column="North")


@pytest.mark.parametrize("keys", [{}, {"values": "total"}])
def test_a_nem12_file_is_read_as_power_in_market_time(keys):
    def channel(name, value):
        return f"200,M1,E1B1,1,{name},N1,S,KWH,15,\n300,20240220,{f'{value},' * 96}V,,,,\n"

    text = f"100,NEM12,202402210000,A,B\n{channel('B1', 0)}{channel('E1', 0.5)}400,3,4,N,,\n900\n"
    series = read(text, where={"channel": "E1"}, **keys)
    assert (start(series), series.mean(), series.attrs["unit"]) == ("2024-02-19 14:00", 2, "kW")
    assert np.flatnonzero(series.isna()).tolist() == [2, 3]


def test_an_opendocument_sheet_is_read():
    pd.DataFrame({"time": HOURS, "Load (kW)": [1.234, 2, None, 4]}).to_excel("load.ods", index=False)
    series = cosim.read("load.ods")
    assert start(series) == "2024-02-20 00:00" and series.fillna(-1).tolist() == [1.234, 2, -1, 4]


def test_an_excel_97_sheet_is_read_and_a_damaged_one_is_named():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("load")
    sheet.write(0, 0, "time")
    sheet.write(0, 1, "Load (kW)")
    for row, hour in enumerate(HOURS, 1):
        sheet.write(row, 0, hour.to_pydatetime(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
        sheet.write(row, 1, row + 0.125)
    book.save("load.xls")
    series = cosim.read("load.xls")
    assert start(series) == "2024-02-20 00:00" and series.tolist() == [1.125, 2.125, 3.125, 4.125]
    Path("cut.xls").write_bytes(Path("load.xls").read_bytes()[:300])
    with pytest.raises(InputError, match="cut.xls is a damaged workbook"):
        cosim.read("cut.xls")


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_is_read_at_the_nearest_point(engine):
    import xarray

    grid = ("time", "latitude", "longitude")
    values = 270 + np.arange(16.0).reshape(4, 2, 2)
    variables = {
        "t2m": (grid, values, {"units": "K"}),
        "ssrd": (grid, 0 * values + 3.6e5, {"units": "J m**-2", "GRIB_stepType": "accum"}),
    }
    points = {"time": HOURS, "latitude": [56.0, 55.5], "longitude": [359.0, 359.5]}
    xarray.Dataset(variables, points).to_netcdf("era.nc", engine=engine)
    where = {"lat": 55.6, "lon": -0.9}
    series = cosim.read("era.nc", column="t2m", where=where)
    assert (start(series), series.tolist(), series.attrs["unit"]) == ("2024-02-20 00:00", [272, 276, 280, 284], "K")
    sun = cosim.read("era.nc", column="ssrd", where=where, values="total")
    assert (start(sun), sun.attrs["unit"]) == ("2024-02-19 23:00", "J/m^2/h")
    for keys, message in (
        ({"where": where}, "Set `column` to one of: t2m, ssrd"),
        ({"column": "t2m"}, "2 values of latitude"),
        ({"column": "t2m", "where": where | {"lat": 12}}, "no latitude near 12"),
    ):
        with pytest.raises(InputError, match=message):
            cosim.read("era.nc", **keys)


def test_clear_advises_no_option_that_it_lacks(cli):
    Path("orders.csv").write_text("id,type,side,hour,price,quantity\na,hourly,buy,1,cheap,5\nb,hourly,sell,1,2,5\n")
    done = cli("clear", "orders.csv")
    assert done.returncode == 2 and "orders.csv:2" in done.stderr and "missing" not in done.stderr


def test_all_series_of_one_year_move_by_one_shift(series_file):
    def numbered(name, first_day, days):
        offset = (pd.Timestamp(first_day) - pd.Timestamp("2021-01-01")).days
        return series_file(name, np.arange(days) + offset, "1", first_day, "D", year=2021, keep_weekdays=True)

    # 2 January 2017 is a Monday. The nearest Monday in 2021 is 4 January, and the next nearest 28 December.
    scenario = {
        "time": {"start": "2017-01-02", "duration": "7d"},
        "series": {"long": numbered("long", "2020-12-01", 90), "short": numbered("short", "2020-12-01", 36)},
        "components": {"store": {"type": "battery", "inputs": {"price": 1}}},
    }
    valid = cosim.check(scenario)
    long, short = valid.series.values()
    assert long.on(valid.clock)[0] == short.on(valid.clock)[0] == -4
    assert long.origin["notes"][-1] == short.origin["notes"][-1] == "moved by -1456 days"
    with pytest.warns(InputWarning, match="5 days from 'long'"):
        cosim.check(
            scenario,
            set={
                "short": numbered("short", "2020-12-01", 90),
                "short.keep_weekdays": False,
                "long": numbered("long", "2020-12-01", 36),
            },
        )
