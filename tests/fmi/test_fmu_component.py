import os
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.model_description import BaseUnit
from fmpy.validation import validate_fmu

import cosim
from cosim import InputError, RunError
from cosim.fmi import Fmu
from cosim.fmi.python_fmus import isolated
from cosim.fmi.unit_definitions import scale_of


def test_our_house_passes_validation_and_equals_fmpy(house, run, tmp_path):
    assert validate_fmu(str(house)) == []
    unpacked = fmpy.extract(house, tmp_path / "unpacked")
    with isolated(tmp_path / "unpacked" / "resources"):
        starts = {"u": 0.4, "TOut.T": 268.15, "therm_cond_G": 300}
        theirs = fmpy.simulate_fmu(str(unpacked), stop_time=7200, output_interval=300, start_values=starts)
    inputs, parameters = {"u": 0.4, "TOut.T": "-5 degC"}, {"therm_cond_G": "0.3 kW/K"}
    ours = run("heat_pump_house", 2, 3600, substep="5min", inputs=inputs, parameters=parameters)
    assert ours["f.temRoo.T"].to_numpy().ravel() == pytest.approx(theirs["temRoo.T"][:-1:12], abs=1e-10)
    mean_heat = theirs["heaPum.QCon_flow"][1:].reshape(2, 12).mean(axis=1)
    assert ours["f.heaPum.QCon_flow"].to_numpy().ravel() == pytest.approx(mean_heat)
    assert (ours.units["f.temRoo.T"], ours.units["f.heaPum.P"]) == ("K", "W")


def test_our_house_replays_energyms_trajectory(house, data):
    record = pd.read_csv(data / "reference" / "simplehouserad_basel_jan14d.csv")
    weather = record[["T_out_K", "irr_tilted_W_m2"]].rolling(2).mean()
    zone = []
    with Fmu(house) as fmu:
        for time, u, outdoor, sun in np.column_stack([record["time_s"], record["u"], weather])[1:]:
            fmu.set({"u": u, "TOut.T": outdoor, "sunRad.y": sun})
            fmu.advance(time)
            zone += fmu.get("temRoo.T")
    assert np.sqrt(np.mean((zone - record["T_zone_K"][1:]) ** 2)) < 0.05


def test_our_house_settles_where_heat_meets_loss_and_goes_back_to_a_saved_state(house):
    with Fmu(house, {"QRooInt_flow": 0}) as fmu:
        fmu.set({"u": 0.4, "TOut.T": 270})
        fmu.advance(600)
        saved = fmu.save()
        fmu.advance(1200)
        first = fmu.get("temRoo.T", "temSup.T", "rad.vol[5].T")
        fmu.advance(8 * 86400)
        fmu.advance(9 * 86400)
        zone, heat = fmu.get("temRoo.T", "heaPum.QCon_flow")
        assert heat == pytest.approx(500 * (zone - 270))
        fmu.restore(saved)
        fmu.advance(1200)
        assert fmu.get("temRoo.T", "temSup.T", "rad.vol[5].T") == first


def test_a_fixed_parameter_cannot_be_set_once_the_fmu_has_started(house):
    with Fmu(house) as fmu, pytest.raises(InputError, match="Give start values as `parameters`"):
        fmu.set({"COP_nominal": 3})


def test_an_undefined_unit_c_is_left_to_the_user():
    assert scale_of("C").unit is None and scale_of("C", BaseUnit(s=1, A=1)).unit == "C"


def test_a_fleet_takes_parameters_per_member_and_offers_local_variables(tank, run):
    parameters = {"area": [1, 2, 4], "label": ["a", "bb", "ccc"]}
    results = run(
        tank(),
        count=3,
        substep="4 s",
        parameters=parameters,
        outputs=["level", "steps", "letters"],
        inputs={"inflow": 2},
    )
    assert results["f.level"].to_numpy() == pytest.approx(np.outer([0, 10, 20, 30], [2, 1, 0.5]))
    assert results.final("f.steps").tolist() == [12] * 3
    assert results.final("f.letters").tolist() == [1, 2, 3]


def test_stated_units_convert_inputs_and_parameters(tank, run):
    units = {"inflow": "m^3/s", "area": "m^2", "level": "m"}
    results = run(tank(), units=units, parameters={"area": "20000 cm^2"}, inputs={"inflow": "3600 m^3/h"})
    assert (results.final("f.level").item(), results.units["f.level"]) == (pytest.approx(20), "m")


@pytest.mark.parametrize(
    ("stated", "base", "same_as"),
    [("J/(kg.K)", None, "J/kg/K"), ("m.s-2", None, "m/s^2"), ("W/m2", None, "W/m^2"), ("C", BaseUnit(K=1), "K")],
)
def test_modelica_units_are_understood(stated, base, same_as):
    assert cosim.units.conversion(scale_of(stated, base).unit, same_as) == pytest.approx((1, 0))


def test_two_fmus_with_one_module_name_run_their_own_code(tank):
    paths, before = (tank(rate=1), tank(rate=5)), list(sys.path)
    with Fmu(paths[0], {"inflow": 1}) as slow, Fmu(paths[1], {"inflow": 1}) as fast:
        slow.advance(1)
        fast.advance(1)
        assert slow.get("level") + fast.get("level") == [1, 5]
    assert sys.path == before and "tank" not in sys.modules


def test_each_instance_has_its_own_resources_and_leaves_nothing_behind(tank, run, scratch, tmp_path):
    path = tank(edit=lambda files: files.update({"resources/level.txt": b"1"}))
    (tmp_path / "mine.txt").write_text("7")
    results = run(path, count=3, resources={"level.txt": str(tmp_path / "mine.txt")})
    assert results.final("f.level").tolist() == [7] * 3
    assert (tmp_path / "mine.txt").read_text() == "7"
    with ThreadPoolExecutor(3) as pool:
        instances = list(pool.map(Fmu, [path] * 3))
    assert [fmu.get("level") for fmu in instances] == [[1]] * 3
    assert len(list(scratch.iterdir())) == 3
    for fmu in instances:
        fmu.close()
    assert not list(scratch.iterdir())


def test_a_failed_step_names_the_member_and_gives_the_fmus_log(tank, run, scratch):
    with pytest.raises(RunError, match=r"(?s)member 1: tank.fmu failed in the step.*the pump runs backwards"):
        run(tank(), count=2, inputs={"inflow": {"each": [1, -1]}})
    with pytest.raises(RunError, match="u is 2, but must be from 0 to 1"):
        run("heat_pump_house", inputs={"u": 2})
    with pytest.raises(RunError, match="'open' is a Boolean"):
        run(tank(), inputs={"open": 0.5})
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": ["temRoom.T"]}, "no variable 'temRoom.T'. Did you mean 'temRoo.T'"),
        ({"parameters": {"P_nom": 1}}, "Did you mean 'P_nominal'"),
        ({"parameters": {"heaPum.P": 1}}, "no start value that can be set"),
        ({"parameters": {"P_nominal": "5 K"}}, "'P_nominal'.*wrong unit"),
        ({"parameters": {"P_nominal": -1}}, "must be from 0"),
        ({"parameters": {"P_nominal": [1, 2]}}, "2 values for 1 members"),
        ({"inputs": {"v": 1}}, "no such input"),
        ({"interface": "model_exchange"}, "It offers co_simulation"),
        ({"max_size": "100 kB"}, "limit is 100,000"),
        ({"resources": {"weather.mos": __file__}}, "no resource file 'weather.mos'"),
    ],
)
def test_mistakes_are_found_before_the_run(house, run, keys, message):
    with pytest.raises(InputError, match=message):
        run(house, **keys)


def test_a_missing_binary_or_library_is_named(tank, run, scratch):
    def elsewhere(files):
        for name in [name for name in files if name.startswith("binaries/")]:
            del files[name]
        files["binaries/sparc-solaris/Tank.so"] = b""

    with pytest.raises(InputError, match="no binary for this platform.*binaries for sparc-solaris"):
        run(tank(edit=elsewhere))
    if sys.platform == "linux":
        name, folder = "binaries/linux64/Tank.so", os.getcwd()
        needy = tank(edit=lambda files: files.update({name: files[name].replace(b"libgcc_s.so.1", b"libnone_.so.1")}))
        with pytest.raises(InputError, match="needs the shared library libnone_.so.1.*LD_LIBRARY_PATH"):
            run(needy)
        assert os.getcwd() == folder
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    "name", ["../escaped", "resources/../../escaped", "..\\escaped", "{scratch}/escaped", "C:escaped"]
)
def test_an_archive_cannot_unpack_outside_its_folder(tank, scratch, name):
    path = tank(edit=lambda files: files.update({name.format(scratch=scratch): b"x"}))
    with pytest.raises(InputError, match="outside its folder"):
        Fmu(path)
    assert not list(scratch.iterdir())


def test_an_entry_that_understates_its_size_is_refused(tank, scratch):
    path = tank()
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("resources/large", bytes(10**6))
        archive.getinfo("resources/large").file_size = 10
    with pytest.raises(InputError, match="cannot be read as a zip archive"):
        Fmu(path)


def test_files_that_are_no_fmus_are_refused(tank, tmp_path):
    (text := tmp_path / "text.fmu").write_text("no archive")
    for path, message in (
        (text, "cannot be read as a zip archive"),
        (tmp_path / "absent.fmu", "there is no file"),
        (tank(edit=lambda files: files.pop("modelDescription.xml")), "no modelDescription.xml"),
        (tank(edit=lambda files: files.update({"modelDescription.xml": b"<open"})), "cannot be read"),
    ):
        with pytest.raises(InputError, match=message):
            cosim.describe(path)


def test_the_command_line_builds_and_describes_an_fmu(cli):
    assert cli("build", "heat_pump_house").returncode == 0
    shown = cli("describe", "heat_pump_house.fmu")
    assert shown.returncode == 0 and "can save its state" in shown.stdout
    assert any(line.split()[:3] == ["therm_cond_G", "W/K", "500"] for line in shown.stdout.splitlines())
