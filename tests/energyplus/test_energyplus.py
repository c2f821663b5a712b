import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError, RunError
from cosim.energyplus import example_files, read_idf
from cosim_models.outside.energyplus.response import fit_response

PLAIN = """import sys; from pyenergyplus.api import EnergyPlusAPI
api = EnergyPlusAPI(); sys.exit(api.runtime.run_energyplus(api.state_manager.new_state(), sys.argv[1:]))"""


def column(results, port, member=0):
    return results[f"b.{port}"].iloc[:, member].to_numpy()


def notes(results):
    return "\n".join(json.loads(results.attributes["warnings"]))


def test_the_office_is_precooled_by_price_and_without_control_equals_a_plain_run():
    period = {"time.start": "2017-07-10 01:00", "time.duration": "3d", "office.experiment": "5d"}
    results = cosim.run("energyplus-office", set=period, report=False, fuse=True)
    assert results.metrics["flexibility_index_corrected"] > 0.002
    assert results.metrics["discomfort_kh"] <= results.metrics["baseline_discomfort_kh"] + 0.01
    setpoint = results["office.cooling_setpoint"].iloc[:, 0].tz_convert("America/Chicago")
    assert setpoint.at_time("13:00").tolist() == pytest.approx([22] * 3)

    # At a flat price the plan moves nothing. The plain run has the file's own text, but for its dates.
    text = example_files(".idf")["RefBldgSmallOfficeNew2004_Chicago"].read_text("latin-1")
    for kind, fields in (
        ("RunPeriod", "July,7,10,,7,12,,Monday,No,No,No,Yes,Yes"),
        ("SimulationControl", "Yes,Yes,Yes,No,Yes"),
    ):
        begin = text.index(f"\n  {kind},")
        text = f"{text[:begin]}\n{kind},{fields}{text[text.index(';', begin) :]}"
    Path("plain.idf").write_text(text + "Output:Meter,Electricity:Facility,Hourly; OutputControl:Files,Yes;", "latin-1")
    weather = example_files(".epw")["USA_IL_Chicago-OHare.Intl.AP.725300_TMY3"]
    subprocess.run([sys.executable, "-c", PLAIN, "-d", "plain", "-w", weather, "plain.idf"], check=True)
    joules = pd.read_csv("plain/eplusmtr.csv")["Electricity:Facility [J](Hourly)"].dropna()
    assert results.baseline["office.power"].iloc[:, 0].to_numpy() == pytest.approx(joules.to_numpy() / 3.6e6, rel=1e-6)


def test_the_clock_follows_the_calendar_from_a_start_within_a_day_into_a_new_year(run):
    # 31 December 2018 is a Monday, whatever the IDF's own run period says.
    results = run(start="2018-12-30 08:30", duration="3d", step="30min", meters={"lamp": "InteriorLights:Electricity"})
    lamp = results["b.lamp"].iloc[:, 0].tz_convert("America/Chicago")
    assert list(lamp[lamp > 0].index.strftime("%d %H:%M")) == ["31 09:00", "31 09:30", "01 09:00", "01 09:30"]
    assert lamp.max() == pytest.approx(0.4) and "keeps the scenario's" not in notes(results)


def test_ports_of_every_kind_with_units_and_members_of_their_own(run):
    energy, rate = "Baseboard Electricity Energy", "Baseboard Electricity Rate"
    results = run(
        count=2,
        zone="UTC",
        keep="kept",
        fields={"Material/Brick/Thickness": [0.1, 0.3]},
        schedules={"heat": "heat"},
        actuators={"lamp": {"component": "Lights", "control": "Electricity Rate", "key": "Lamp"}},
        variables={"air": {"name": "zone mean air temperature"}, "energy": {"name": energy}, "rate": {"name": rate}},
        meters={"heating": "Heating:Electricity", "all": "Electricity:Facility"},
        inputs={"heat": {"each": ["295.15 K", "22 degC"]}, "lamp": "0.1 kW"},
    )
    assert [results.units[f"b.{port}"] for port in ("air", "energy", "rate", "heating")] == ["degC", "kW", "W", "kW"]
    assert column(results, "air")[[0, 1, -1]] == pytest.approx([20, 22, 22], abs=0.01)
    heating = column(results, "heating")
    assert column(results, "energy") == pytest.approx(heating) == column(results, "rate") / 1000
    assert column(results, "power") == pytest.approx(heating + 0.1) == column(results, "all")
    assert column(results, "heating", 1)[12:].sum() < 0.9 * heating[12:].sum()  # the thicker roof
    assert "standard time, UTC+0, though its weather is from UTC-6" in notes(results)
    assert "in EnergyPlus's error file" in notes(results)
    assert "Completed Successfully" in Path("kept/run/1/eplusout.err").read_text()


def test_a_controller_moves_the_thermostat_and_hands_it_back(run):
    def steer(index, device):
        signal, kelvin = [("shift", 1.5), ("shift", 9), ("temperature", 23), ("shift", 0), ("relax", 3)][index // 6]
        return cosim.Setpoint(kelvin, signal)

    results = run(duration="30h", control={"type": steer})
    assert column(results, "heating_setpoint")[::6] == pytest.approx([21.5, 25.5, 23, 20, 17])
    assert column(results, "temperature")[5::6] == pytest.approx([21.5, 25.5, 23, 20, 17], abs=0.01)
    assert column(results, "discomfort")[5::6] == pytest.approx([0, 0, 0, 0, 2.8], abs=0.01)


def test_empc_preheats_an_electric_heater(scenario):
    tariff = {"daily": {"00:00": "0.1 USD/kWh", "17:00": "0.5 USD/kWh", "20:00": "0.1 USD/kWh"}}
    keys = {"control": {"type": "empc"}, "experiment": "4d", "inputs": {"price": "tariff"}}
    written = scenario(start="2020-03-03", duration="2d", series={"tariff": tariff}, **keys)  # just after a leap day
    results = cosim.run(written | {"flexibility": {"penalty": "tariff", "demand": ["b.power"]}}, report=False)
    assert results.metrics["flexibility_index_corrected"] > 0.005 and results.metrics["discomfort_kh"] == 0
    assert column(results, "heating_setpoint")[[16, 17]] == pytest.approx([22, 20])


def test_the_fit_recovers_a_known_response_and_finds_none_in_noise():
    rng = np.random.default_rng(0)
    shift, mass, extra = rng.integers(0, 3, 300).astype(float), 0.0, []
    for depth in shift:
        before, mass = mass, 0.8 * mass + 0.2 * depth
        extra.append(3 * depth - 2 * (before + mass) / 2)
    always = np.ones(300, bool)
    fit = fit_response(shift, np.array(extra), always, 1)
    assert (fit.retention, fit.cost, fit.saving) == pytest.approx((0.8, 3, 2), rel=0.03)
    assert fit_response(shift, rng.normal(size=300), always, 1).explained < 0.1


def test_describe_lists_what_an_idf_offers(shed):
    rows = {(row.kind, row.name): row.unit for row in cosim.describe(shed).itertuples()}
    assert rows["schedule", "HEAT"] == rows["variable", "Zone Mean Air Temperature"] == "degC"
    assert rows["meter", "Heating:Electricity"] == "kW" and ("zone", "Room") in rows
    assert rows["actuator", "component: Lights, control: Electricity Rate"] == "W"
    assert cosim.describe("energyplus").query("kind == 'signal'").name.tolist() == ["shift", "relax", "temperature"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"meters": {"m": "Heating:Electric"}}, "Did you mean 'Heating:Electricity'"),
        ({"meters": {"power": "Heating:Electricity"}}, "port 'power' of its own"),
        ({"fields": {"Material/Brick/Thick": 1}}, "Did you mean 'Thickness'"),
        ({"fields": {"Material/Brik/3": 1}}, "Did you mean 'Brick'"),
        ({"fields": {"Material/Brick/3": "1; Zone, Extra"}}, "cannot hold"),
        ({"fields": {"Material/Brick/3": -1}}, r"(?s)error file says.*Severe.*thickness"),
        ({"step": "20min"}, r"time step of 15 min.*Timestep/\*/1: 3"),
        ({"start": "2020-02-29"}, "has no 29 February"),
        ({"weather": __file__}, "no EnergyPlus weather file"),
        ({"path": "RefBldgSmallOffice"}, "there is no example"),
    ],
)
def test_mistakes_are_named(run, keys, message):
    with pytest.raises(InputError, match=message):
        run(**keys)


def test_a_fatal_error_in_the_run_gives_the_error_file_and_keeps_the_rows(run, series_file):
    series = {"heat": series_file("heat", [20] * 5 + [30] * 19, "degC", "2017-01-20 06:00")}
    with pytest.raises(RunError, match=r"(?s)'b' failed in the step at 2017-01-20T11:00:00Z: member 0: .*Severe"):
        run(series=series, schedules={"heat": "Heat"}, inputs={"heat": "heat"})  # above the cooling set-point
    assert len(cosim.load("results/test")["b.power"]) == 5


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("cp1252", "\r"), ("utf-16", "\n")])
def test_an_idf_reads_the_same_however_it_is_saved(shed, encoding, ending):
    Path("other.idf").write_text("! 20 °C; or so\n" + shed.read_text(), encoding, newline=ending)
    assert read_idf("other.idf").objects == read_idf(shed).objects


def test_an_idf_finds_its_files_and_must_be_whole(shed, tmp_path):
    Path("a.idf").write_text(shed.read_text() + "Schedule:File, Use, Any, data\\use.csv, 1, 0;")
    assert read_idf("a.idf").of("Schedule:File")[0][3] == str(tmp_path.resolve() / "data/use.csv")
    Path("b.idf").write_text("Zone, Room;\n\nLights,\n Lamp")
    with pytest.raises(InputError, match="line 3: this object has no semicolon"):
        read_idf("b.idf")
