import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.downloads import download
from cosim.remote.catalogue import label_stand_in

DK1 = {"name": "energy-charts", "zone": "DK1"}
PLACE = {"name": "open-meteo", "latitude": 55.7, "longitude": 12.6}


def scenario(start="2023-06-01", step="1h", duration="1d", **keys):
    time = {"start": start, "duration": duration, "step": step, "zone": "UTC"}
    store = {"type": "battery", "control": {"type": "external"}, "inputs": {"setpoint": "0 kW"}}
    return {"time": time, "series": {"s": keys}, "components": {"store": store}}


def values(*arguments, **keys):
    valid = cosim.check(scenario(*arguments, **keys))
    return valid.series["s"].on(valid.clock).tolist()


def test_a_reply_is_hashed_into_the_results_and_a_rerun_asks_nothing(server):
    results = cosim.run(scenario(service=DK1), report=False)
    assert results["s"][0].tolist() == list(range(24)) and results.units["s"] == "EUR/MWh"
    origin = json.loads(results.groups["s"]["origin"])
    (reply,) = Path("cache/services").glob("*/*.json")
    assert hashlib.sha256(reply.read_bytes()).hexdigest() in origin["source"]
    assert "SMARD" in origin["publisher"] and "note" not in origin
    assert values("2023-08-01", service=DK1) == list(range(24))
    assert len(server.asked) == 1


def test_hours_turn_into_quarter_hours_where_the_market_did():
    assert values("2025-09-30 21:00", "15min", "2h", service=DK1) == [21] * 4 + [22, 22.25, 22.5, 22.75]


def test_rows_that_the_service_left_out_are_a_gap(server):
    server.absent += [int(pd.Timestamp(f"2025-10-02 10:{minute}Z").timestamp()) for minute in (15, 30, 45)]
    with pytest.raises(cosim.InputError, match="3 values are missing"):
        values("2025-10-02", service=DK1)


def test_a_run_over_new_year_joins_two_replies_and_year_moves_the_request(server):
    assert values("2017-12-31 22:00", duration="4h", service=DK1, year=2022) == [22, 23, 0, 1]
    assert sorted(path.name for path in Path("cache/services").glob("*/*")) == ["2022-12-31.json", "2023-12-31.json"]


def test_a_year_without_data_matters_only_if_the_run_needs_it():
    assert values("2015-01-01", service=DK1) == list(range(24))
    with pytest.raises(cosim.InputError, match="no data from 2014-06-01"):
        values("2014-06-01", service=DK1)


def test_prices_without_an_open_licence_say_so():
    origin = cosim.check(scenario(service=DK1 | {"zone": "ES"})).series["s"].origin
    assert "no open licence" in origin["note"] and "private" in origin["publisher"]


def test_radiation_belongs_to_the_hour_before_its_stamp_and_the_rest_to_an_instant(server):
    assert values(duration="3h", service=PLACE, column="ghi") == [1, 2, 3]
    assert values(duration="3h", service=PLACE) == [0.5, 1.5, 2.5]
    assert values(duration="3h", service=PLACE, column="wind_speed") == [0.5, 1.5, 2.5]
    assert len(server.asked) == 1


def test_a_limit_per_minute_is_waited_out_and_one_per_day_is_not(server):
    for limit in ("Minutely", "Daily"):
        server.faults.append((429, {"error": True, "reason": f"{limit} API request limit exceeded."}, {}))
    with pytest.raises(cosim.InputError, match="Daily API request limit.*Try again later"):
        values(service=PLACE)
    assert server.pauses == [65] and len(server.asked) == 2


@pytest.mark.parametrize(
    "body",
    [
        b"<html>Log in to the guest network</html>",
        {"unit": "DKK/MWh", "unix_seconds": [0], "price": [1]},
        {"unit": "EUR/MWh", "unix_seconds": [0, 3600], "price": [1]},
    ],
)
def test_a_reply_that_is_not_as_documented_is_refused_and_not_kept(server, body):
    server.faults.append((200, body, {}))
    with pytest.raises(cosim.InputError, match="not as documented"):
        values(service=DK1)
    assert values(service=DK1) == list(range(24))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"service": "energy-charts"}, "write `service` as"),
        ({"service": DK1 | {"name": "energy-chart"}}, "Did you mean 'energy-charts'"),
        ({"service": DK1 | {"zone": "DK9"}}, "invalid bidding zone"),
        ({"service": PLACE | {"latitude": 95}}, "service.latitude"),
        ({"service": PLACE, "column": "temperatur"}, "Did you mean 'temperature'"),
        ({"service": DK1, "unit": "DKK/MWh"}, "`unit` does not go with `service`"),
        ({"service": DK1, "start": None, "year": 2199}, "no data from 2199"),
    ],
)
def test_mistakes_are_named(keys, words):
    content = scenario()
    content["series"]["s"] = keys
    with pytest.raises(cosim.InputError, match=words):
        cosim.check(content)


def test_cosim_data_fills_the_cache_and_a_service_can_replace_an_example(server):
    Path("mine.yaml").write_text(json.dumps({"extends": "starter", "series": {"spot": {"service": DK1}}}))
    assert "Energy-Charts" in download("mine.yaml").attrs["services"][0]
    asked = len(server.asked)
    assert cosim.check("mine.yaml").series["spot"].origin["kind"] == "file" and len(server.asked) == asked > 0


@pytest.mark.parametrize(("start", "name"), [(cosim.check, "swimming-pools"), (cosim.reproduce, "adaptive-price")])
def test_a_missing_file_gives_the_command_that_gets_it(start, name, server):
    Path("empty").mkdir()
    with pytest.raises(cosim.InputError, match=f"cosim data {name} --out .*empty"):
        start(name, data="empty")
    assert not server.asked


def test_a_stand_in_is_credited_as_one(series_file):
    file = Path("d/prices/dayahead_hourly_2022-2024.csv")
    file.parent.mkdir(parents=True)
    Path(series_file("s", range(24), "EUR/MWh", "2023-06-01")["file"]).rename(file)
    label_stand_in(file, hashlib.sha256(file.read_bytes()).hexdigest(), "Someone else", "made up.")
    Path("mine.yaml").write_text(json.dumps(scenario(example="price")))
    Path("data.yaml").write_text(f"s: {{file: prices/{file.name}, unit: EUR/MWh, publisher: Energinet}}")
    origin = cosim.check("mine.yaml", data="d").series["s"].origin
    assert origin["publisher"] == "Someone else" and origin["note"].startswith("a stand-in")
