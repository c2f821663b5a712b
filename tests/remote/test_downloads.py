import hashlib
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.cli import main
from cosim.downloads import download
from cosim.downloads.wanted import wanted
from cosim.remote import transfer
from cosim.remote.catalogue import catalogue, stand_in_label

SPOT = "prices/elspot-prices_2017_hourly_eur.csv"
BASEL = "weather/Basel_Fixed.mos"
REPLAY = "reference/simplehouserad_basel_jan14d.csv"


@pytest.fixture
def served(server, monkeypatch):
    """Every pinned file holds its own name, and is pinned to that."""
    for name, file in catalogue().items():
        if file.copy:
            server.files[file.copy] = name.encode()
            monkeypatch.setitem(catalogue(), name, replace(file, sha256=hashlib.sha256(name.encode()).hexdigest()))
    return server


def statuses(*arguments, **keys):
    return download(*arguments, **keys).set_index("file")["status"].to_dict()


def test_a_file_comes_once_and_then_from_the_cache(served):
    assert statuses("swimming-pools") == {SPOT: "downloaded", BASEL: "downloaded"}
    assert Path("data", SPOT).read_text() == SPOT
    assert "/Assignment%202/" in served.asked[0]
    assert set(statuses("swimming-pools").values()) == {"present"}
    assert set(statuses("swimming-pools", out="second").values()) == {"cached"}
    assert len(served.asked) == 2


def test_faults_that_pass_are_waited_out(served):
    cut_short = (200, b"wea", {"Content-Length": 99})
    served.faults += [(503, b"", {}), cut_short, (429, b"", {"Retry-After": 7})]
    assert statuses(BASEL) == {BASEL: "downloaded"}
    assert served.pauses == [1, 3, 7]


def test_a_wrong_hash_leaves_no_file_and_the_others_still_come(served, monkeypatch, capsys):
    served.files[catalogue()[SPOT].copy] = b"other prices"
    monkeypatch.setattr(sys, "argv", ["cosim", "data", "swimming-pools", "--out", "d", "--mirror", served.url])
    with pytest.raises(SystemExit) as stop:
        main()
    printed = capsys.readouterr()
    assert stop.value.code == 1 and "another SHA-256" in printed.err and "Nord Pool" in printed.out
    assert [path.name for path in Path().glob("d/*/*")] == ["Basel_Fixed.mos"]
    assert len(list(Path("cache/files").iterdir())) == 1


def test_a_changed_file_is_kept_under_another_name(served):
    download(BASEL)
    Path("data", BASEL).write_text("my edits")
    assert "Basel_Fixed.mos.old1" in download(BASEL)["remark"][0]
    assert Path("data", f"{BASEL}.old1").read_text() == "my edits" and Path("data", BASEL).read_text() == BASEL


def test_offline_asks_no_other_machine(served, monkeypatch):
    monkeypatch.setattr(transfer, "_THIS_MACHINE", ())  # so the server counts as another
    with pytest.raises(cosim.InputError, match="COSIM_OFFLINE"):
        download(BASEL)
    assert not served.asked


def test_a_scenario_needs_the_files_of_those_that_it_extends(served):
    Path("mine.yaml").write_text("extends: swimming-pools")
    Path("data.yaml").write_text("load: {file: own/meter.csv, source: the utility}")
    table = download("mine.yaml").set_index("file")
    assert set(table.index) == {SPOT, BASEL, "own/meter.csv"}
    assert "Get it from the utility" in table["remark"]["own/meter.csv"]


def test_every_shipped_file_is_known_and_no_shipped_scenario_goes_online():
    needs = wanted("all")
    assert len(needs.files) > 15 and set(needs.files) <= set(catalogue())
    assert not needs.names_service
    for file in catalogue().values():
        assert file.instead or re.fullmatch(r"[^/]+/[^/]+/[0-9a-f]{40}/.+", file.copy)


def test_prices_without_a_twin_are_made_only_on_request_and_say_what_they_are(server):
    name = "prices/dayahead_hourly_2022-2024.csv"
    assert statuses(name) == {name: "no twin"} and not server.asked
    assert statuses(name, services=True) == {name: "stand-in"}
    prices = cosim.read(Path("data", name), column="DE")
    assert len(prices) == 26304 and (prices == prices.index.hour).all()
    assert "Energy-Charts" in stand_in_label(Path("data", name))["publisher"]
    Path("data", name).write_text("the real file")
    assert not stand_in_label(Path("data", name))


def test_the_computed_replay_has_the_heat_balance_and_weather_of_energyms(server, data):
    pytest.importorskip("pythonfmu")
    server.files[catalogue()[BASEL].copy] = (data / BASEL).read_bytes()
    assert statuses("grey-box-building") == {BASEL: "downloaded", REPLAY: "stand-in"}
    ours, theirs = pd.read_csv(Path("data", REPLAY)), pd.read_csv(data / REPLAY)
    assert ours["time_s"].equals(theirs["time_s"]) and np.allclose(ours["Q_int_W"], theirs["Q_int_W"])
    assert abs(ours["T_out_K"] - theirs["T_out_K"]).mean() < 0.3
    gains = ours["Q_con_W"] + ours["Q_int_W"] + 2.5 * ours["irr_tilted_W_m2"]
    assert gains.mean() / (ours["T_zone_K"] - ours["T_out_K"]).mean() == pytest.approx(500, rel=0.02)
