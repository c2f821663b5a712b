from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim_models.devices.ev.device import Ev
from cosim_models.devices.ev.sessions import sessions_of

HEADER = "member,arrival,departure,energy (kWh)\n"
EVENING = "0,2017-01-09 17:30,2017-01-10 07:00,18\n"
PRICES = [100.0] * 26 + [20.0] * 3 + [100.0] * 43  # cheap from 02:00 to 05:00 on the second day


@pytest.fixture
def car(series_file):
    def run(rows, control="rule", prices=PRICES, header=HEADER, **keys):
        Path("sessions.csv").write_text(header + rows)
        entry = {"type": "ev", "sessions": {"file": "sessions.csv"}, "control": {"type": control}, **keys}
        results = cosim.run(
            {
                "time": {"start": "2017-01-09", "duration": "2d", "zone": "UTC"},
                "series": {"spot": series_file("spot", prices, "EUR/MWh")},
                "components": {"car": entry | {"inputs": {"price": "spot"}}},
            },
            out="out",
            report=False,
            fuse=True,
        )
        return {name[4:]: results[name].to_numpy()[:, -1] for name in results.stored if name.startswith("car.")}

    return run


def test_at_once_starts_on_arrival(car):
    power = car(EVENING)["power"]
    assert power[16:22] == pytest.approx([0, 3.5, 7, 7, 2.5, 0])  # 18 kWh / 0.9


def test_the_empc_waits_for_the_cheap_hours_and_charges_at_once_at_a_flat_price(car):
    power = car(EVENING, "empc")["power"]
    assert power[26:29].sum() == pytest.approx(20) == power.sum()
    assert car(EVENING, "empc", [50.0] * 72)["power"][18:21] == pytest.approx([7, 7, 6])


def test_a_session_is_unknown_until_the_car_arrives(car):
    seen = []

    def look(index, device):
        seen.append((device["time_left"][0], device.planning_model(48).expanded().widths.sum()))
        return 0

    car(EVENING, look)
    assert seen[:18] == [(0, 0)] * 18
    assert seen[18] == pytest.approx((13, 13 * 7 * 0.9))


@pytest.mark.parametrize("control", ["rule", "empc"])
def test_what_cannot_be_delivered_is_reported(car, control):
    ports = car("0,2017-01-09 10:15,2017-01-09 10:45,10\n0,2017-01-09 10:50,2017-01-09 14:00,5\n", control)
    assert ports["unmet_energy"].sum() == pytest.approx(10 - 0.5 * 7 * 0.9)
    assert ports["power"].sum() == pytest.approx(3.5 + 5 / 0.9)


def test_it_feeds_back_when_that_pays_and_still_leaves_ready(car):
    prices = [100.0] * 19 + [400.0] * 2 + [100.0] * 51
    ports = car(EVENING, "empc", prices, discharge_power="5 kW", min_soc=0.65)
    assert ports["power"][19:21].sum() < -5
    assert ports["soc"].min() == pytest.approx(0.65) and ports["unmet_energy"].sum() == 0
    assert car(EVENING, "empc", prices, discharge_power="5 kW", wear_cost="0.3 EUR/kWh")["power"].min() == 0


def test_the_headings_unit_and_a_stamps_offset_count(car):
    row = "1;2017-01-09T18:30+01:00;2017-01-10T08:00+01:00;18000\n"
    assert (car(row, header="member;arrival;departure;energy [Wh]\n", count=2)["power"] == car(EVENING)["power"]).all()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,2017-01-10 09:00,2017-01-10 08:00,5\n", "not after the arrival"),
        ("0,2017-01-10 06:00,2017-01-10 08:00,5\n", "before it has left"),
        ("1,2017-01-10 09:00,2017-01-10 10:00,5\n", "from 0 to 0"),
        ("0,2017-01-10 09:00,,5\n", "empty"),
    ],
)
def test_a_bad_row_is_named_or_skipped(car, row, message):
    with pytest.raises(cosim.InputError, match=f"sessions.csv:3: .*{message}"):
        car(EVENING + row)
    ports = car(EVENING + row, sessions={"file": "sessions.csv", "skip_bad_rows": True})
    assert message in cosim.load("out").attributes["warnings"]
    assert ports["power"].sum() == pytest.approx(20)


def test_synthetic_sessions_are_like_the_measured_ones(data):
    measured = pd.read_csv(data / "homes/ev_sessions_norway.csv", parse_dates=["plugin_time"]).dropna()
    scenario = {
        "time": {"start": "2019-01-01", "duration": "365d"},
        "components": {"cars": {"type": "ev", "count": 60}},
    }
    part = cosim.check(scenario).parts["cars"]
    assert part.component is Ev
    drawn = sessions_of(part.parameters.sessions, part.clock, np.random.default_rng(0))
    assert len(drawn.member) / 60 / 365 == pytest.approx(0.467, rel=0.03)
    assert drawn.energy.mean() / 0.9 == pytest.approx(measured["energy_session"].mean(), rel=0.04)
    quartiles = [0.25, 0.5, 0.75]
    assert np.quantile(drawn.energy / 0.9, quartiles) == pytest.approx(
        measured["energy_session"].quantile(quartiles), rel=0.12
    )
    stays = drawn.departure - drawn.arrival
    assert np.quantile(stays, quartiles) == pytest.approx(measured["connection_time"].quantile(quartiles), rel=0.2)
    by_hour = np.bincount((drawn.arrival % 24).astype(int)) / len(stays)
    assert by_hour == pytest.approx(np.bincount(measured["plugin_time"].dt.hour) / len(measured), abs=0.01)
