"""What the FMI standard asks of an importer, on probe.c. Workers play no part here."""

import zipfile
from functools import partial

import pytest

import cosim
from cosim import InputError, InputWarning, RunError
from cosim.fmi import Fmu
from cosim.fmi.archive import Archive

FIXED = {"canHandleVariableCommunicationStepSize": "false"}
WATT = 'kg="1" m="2" s="-3"'


@pytest.fixture
def run(run):
    return partial(run, steps=3, step=3600, workers=0)


def column(results, port):
    return results[f"f.{port}"].iloc[:, 0].tolist()


def test_warnings_are_counted_stored_and_shown(probe, fault, run, notes):
    keys = {"count": 2, "parameters": {"fault": [0, fault("warn")], "from": 3600}}
    expected = "'f' gave 2 warnings, the first from member 1 at 2017-01-09T01:00:00Z: extrapolating at 3600 s"
    assert notes(run(probe(), workers=1, **keys)) == expected
    assert "extrapolating at 3600 s" in cosim.report("results/test").read_text()
    assert "3 warnings" in notes(run(probe(), parameters={"fault": fault("warn_silently")}))
    assert notes(run(probe())) == ""


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("refuse_long", {}),
        ("refuse_long", {"version": 3}),
        ("stop_halfway", {}),
        ("spoil_long", {"flags": {"canGetAndSetFMUstate": "true"}}),
    ],
)
def test_a_discarded_step_is_taken_in_shorter_ones(probe, fault, run, notes, name, build):
    results = run(probe(**build), parameters={"fault": fault(name)}, inputs={"u": 1})
    assert column(results, "energy") == [0, 3600, 7200]
    assert "3 warnings" in notes(results) and "discarded a step of 3600 s" in notes(results)


def test_a_discard_ends_the_run_where_no_shorter_step_helps(probe, fault, run):
    with pytest.raises(RunError, match="discarded every step"):
        run(probe(), parameters={"fault": fault("refuse_all")})
    with pytest.raises(RunError, match="takes no other. Try a shorter `substep`"):
        run(probe(flags=FIXED), parameters={"fault": fault("refuse_long")})


def test_a_flow_that_is_sampled_once_a_step_is_warned_of(probe, run, notes):
    keys = {"parameters": {"pulses": 1}, "outputs": ["pulse"]}
    assert "'f.pulse' is sampled once a step" in notes(run(probe(), **keys))
    finer = run(probe(), substep="5min", **keys)
    assert column(finer, "pulse") == [1000] * 3 and notes(finer) == ""


@pytest.mark.parametrize("interface", ["co_simulation", "model_exchange"])
def test_a_flow_is_read_before_the_events_at_the_end_of_its_step(probe, run, interface):
    assert column(run(probe(), flows=["stair"], interface=interface), "stair") == [1, 2, 3]


def test_a_flow_can_be_read_at_the_very_end(probe, run):
    assert column(run(probe(), flows=["stair"], sampling="end"), "stair") == [2, 3, 4]


@pytest.mark.parametrize("hours", [12, 48])
def test_model_exchange_sees_every_event_whatever_the_duration(probe, run, hours):
    keys = {"parameters": {"pulses": 1}, "outputs": ["energy", "pulse", "reports"]}
    results = run(probe(), steps=hours, interface="model_exchange", **keys)
    assert column(results, "energy")[11] == pytest.approx(11 * 1200)
    assert column(results, "pulse") == pytest.approx([1000] * hours)
    assert column(results, "reports")[1] >= 60  # completedIntegratorStep, after steps of at most a minute


def test_model_exchange_never_passes_the_stop_time(probe, run):
    assert run(probe(), interface="model_exchange", inputs={"u": 1}).final("f.energy").item() == pytest.approx(10800)
    with Fmu(probe(), interface="model_exchange", stop_time=10) as fmu, pytest.raises(RunError):
        fmu.advance(11)  # the probe does notice


@pytest.mark.parametrize(
    ("definition", "attributes", "given", "number", "unit"),
    [
        (f'{WATT} factor="1000"', "", "500 W", 0.5, "kW"),
        (f'{WATT} factor="250"', "", "500 W", 2, "W"),
        ('K="1" offset="273.15"', "", "300 K", 26.85, "degC"),
        ('K="1" factor="1.25" offset="273.15"', "", "20 degC", 16, "K"),
        ('K="1" offset="273.15"', 'relativeQuantity="true"', "2 K", 2, "delta_degC"),
        ('K="1" factor="0.5555556" offset="255.3722"', 'relativeQuantity="true"', "5 K", 9, "delta_degC"),
    ],
)
def test_a_units_definition_counts(probe, run, definition, attributes, given, number, unit):
    typed = f'unit="own" {attributes}'
    path = probe(units=f'<Unit name="own"><BaseUnit {definition}/></Unit>', extra={"u": typed, "echo": typed})
    for key in ("inputs", "parameters"):
        results = run(path, steps=1, step=1, outputs=["energy", "echo"], flows=[], **{key: {"u": given}})
        assert results.final("f.energy").item() == pytest.approx(number)
        assert results.units["f.echo"] == unit
        assert results.final("f.echo").item() == pytest.approx(cosim.units.magnitude(given, unit))


def test_the_user_can_correct_a_unit(probe, run):
    with pytest.warns(InputWarning, match="states that 'u' is in W.*not converted"):
        results = run(probe(extra={"u": 'unit="W"'}), steps=1, step=1, units={"u": "kW"}, inputs={"u": "2000 W"})
    assert results.final("f.energy").item() == 2


def test_a_fixed_step_is_kept_to(probe, fault, run, notes):
    path = probe(flags=FIXED, experiment='stepSize="600"')
    assert column(run(path, parameters={"fault": fault("refuse_long")}, inputs={"u": 1}), "energy")[1] == 3600
    with pytest.raises(InputError, match="fixed step of 600 s, and 900 s is no multiple"):
        run(path, substep="15min")
    assert "its outputs lag" in notes(run(probe(flags={"fixedInternalStepSize": 7})))
    with Fmu(path) as fmu, pytest.warns(InputWarning, match="only steps of one length"):
        fmu.advance(600)
        fmu.advance(900)


def test_an_input_outside_its_limits_is_warned_of(probe, run, notes):
    path = probe(extra={"u": 'min="0" max="1"'})
    said = notes(run(path, count=2, inputs={"u": {"each": [1, 1.5]}}))
    assert "3 warnings, the first from member 1" in said and "'u' is 1.5, and the FMU is made for 0 to 1" in said


@pytest.mark.parametrize("interface", ["co_simulation", "model_exchange"])
def test_a_tunable_parameter_is_a_port(probe, run, series_file, interface):
    series = {"gain": series_file("gain", [1, 0, 2], "1")}
    results = run(probe(), series=series, interface=interface, inputs={"u": 1, "gain": "gain"})
    assert results.final("f.energy").item() == pytest.approx(3 * 3600)
    assert column(results, "energy") == pytest.approx([0, 3600, 3600])


def test_an_enumeration_has_names(probe, run):
    path = probe()
    assert run(path, count=2, parameters={"gear": ["high", 1]}, outputs=["gear"]).final("f.gear").tolist() == [4, 1]
    assert cosim.describe(path).set_index("name").description["gear"] == "(1: low, 4: high)"
    for keys, error in (
        ({"parameters": {"gear": "hihg"}}, "Did you mean 'high'"),
        ({"inputs": {"gear": 2}}, "no item 2"),
    ):
        with pytest.raises((InputError, RunError), match=error):
            run(path, **keys)


def test_unpacking_keeps_empty_folders(probe, tmp_path):
    path = probe()  # it starts only if `resources`, which is empty, is there
    with zipfile.ZipFile(path, "a") as archive:
        archive.mkdir("resources/cache/empty")
    Archive(path).unpack(tmp_path / "unpacked", {})
    assert (tmp_path / "unpacked/resources/cache/empty").is_dir()
