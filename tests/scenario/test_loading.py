import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import cosim
from cosim import units
from cosim.scenario.document import read_document
from cosim.scenario.shipped import shipped

BASE = """\
time: {start: 2017-01-09, duration: 2d, zone: Europe/Copenhagen}
series:
  spot: {example: price}
components:
  store:
    type: battery
    count: 3
    capacity: {uniform: [5 kWh, 0.01 MWh]}
    control: {type: empc, horizon: 12h}
    inputs: {price: spot}
"""


def write(text, name="s.yaml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def problems(*arguments, **keys):
    with pytest.raises(cosim.InputError) as caught:
        cosim.check(*arguments, **keys)
    return caught.value.problems


def test_all_mistakes_come_in_one_list_with_line_and_remedy():
    found = problems(
        write("""\
time: {start: 2017-01-09, duration: 2d}
sead: 1
series:
  spot: {example: price}
components:
  store:
    type: battery
    capacty: 10 kWh
    max_power: 5 kWh
    initial_soc: 0.5
    initial_soc: 1.5
    control: {type: empc, horizn: 24h}
  homes:
    type: building
    inputs: {outdoor_temperature: spot, prize: spot}
  a:
    type: battery
    control: {type: external}
    inputs: {setpoint: b.power, price: store.powr}
  b:
    type: battery
    control: {type: external}
    inputs: {setpoint: a.power}
  c: {type: batery}
  d: {type: water_tower}
""")
    )
    expected = [
        (2, "Did you mean 'seed'"),
        (8, "Did you mean 'capacity'"),
        (9, "Write it like 5 kW"),
        (11, "first given on line 10"),
        (11, "at most 1"),
        (12, "Did you mean 'horizon'"),
        (15, "Did you mean 'price'"),
        (15, "needs a unit like degC"),
        (19, "Did you mean 'store.power'"),
        (19, "a.power -> b.setpoint, b.power -> a.setpoint"),
        (24, "Did you mean 'battery'"),
        (25, "'demand' is not connected"),
    ]
    assert len(found) == len(expected)
    for problem, (line, words) in zip(found, expected, strict=True):
        assert problem.startswith(f"s.yaml:{line}: ") and words in problem


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("store.capacity=10", "needs a unit"),
        ("store.capacity=[1 kWh, 2 kWh]", "2 values for 3 members"),
        ("store.capacity={normal: [1 kWh, 100 kWh]}", "narrow it"),
        ("store.capacity=1,5 kWh", "decimal point"),
        ("store.control.type=mpc", "Did you mean 'empc'"),
        ("store.step=25min", "divisor or a multiple"),
        ("store.count=0", "greater than or equal to 1"),
        ("stor.count=2", "Did you mean 'store'"),
        ("time.zone=Europe/Kopenhagen", "Europe/Copenhagen"),
        ("time.duration=1 year", "365d"),
        ("time.duration=90min", "not a positive number"),
        ("time.start=2017-10-29 02:30", "skip or repeat"),
        ("store.inputs.price={from: spot, delay: 1}", "needs `initial`"),
        ("flexibility={penalty: spot, demand: [store.soc]}", "flow of power"),
        ("flexibility={penalty: spot, demand: [store.power, store.power]}", "billed twice"),
        ("record=[store.sox]", "store.soc"),
        ("version=2", "reads version 1"),
        ("store.control=empc", "write it as {type: empc}"),
        ("store.inputs.price=store", "'store' is a component"),
        ("store.inputs.price=30 ct/kWh", "cEUR/kWh"),
        ("record=store.soc", "square brackets"),
        (r'name="a\0"', "name: "),
    ],
)
def test_a_bad_override_names_its_cause(change, words):
    (problem,) = problems(write(BASE), set=[change])
    assert words in problem and problem.startswith("--set")


def test_extends_merges_keys_and_keeps_paths_relative_to_their_file():
    write("time,v\n2017-01-01T00:00Z,1\n2017-02-01T00:00Z,1\n", "base/p.csv")
    write(BASE.replace("{example: price}", "{file: p.csv, unit: EUR/MWh}"), "base/s.yaml")
    child = "extends: base/s.yaml\ntime: {end: 2017-01-10}\ncomponents:\n  store: {control: {type: rule}, count: 2}"
    scenario = cosim.check(write(child), set={"components.store.max_power": "2000 W"})
    store = scenario.parts["store"]
    assert (scenario.clock.steps, store.parameters.control.type) == (24, "rule")
    assert store.parameters.max_power.tolist() == [2, 2]


def test_a_file_set_on_a_shipped_scenario_is_found_in_the_working_folder():
    write("time,v\n2000-01-01T00:00Z,1\n2020-01-01T00:00Z,1\n", "p.csv")
    scenario = cosim.check("starter", set=["spot={file: p.csv, unit: EUR/MWh}"])
    assert scenario.files == (Path("p.csv").resolve(),)


def test_files_that_extend_each_other_are_refused():
    write("extends: b.yaml", "a.yaml")
    write("extends: a.yaml", "b.yaml")
    assert "a.yaml -> b.yaml -> a.yaml" in problems("a.yaml")[0]


def test_draws_depend_on_the_seed_and_on_nothing_else():
    def capacity(*changes):
        return cosim.check(write(BASE), set=changes).parts["store"].parameters.capacity

    assert ((capacity() >= 5) & (capacity() <= 10)).all() and len(set(capacity())) == 3
    assert np.array_equal(capacity("store.max_power={uniform: [1 kW, 2 kW]}", "store.count=5")[:3], capacity())
    assert not np.array_equal(capacity("seed=7"), capacity())


def test_a_missing_real_file_says_where_to_get_it(tmp_path):
    assert any(
        "Get it from the command `cosim data neighbourhood" in problem
        for problem in problems("neighbourhood", data=tmp_path)
    )


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("293.15 K", "degC", 20),
        ("68 degF", "°C", 20),
        ("2 degC", "delta_degC", 2),
        ("95 %", "1", 0.95),
        ("0.024 / d", "1/h", 0.001),
        ("10 L/s", "m3/h", 36),
        ("3.6 MJ/K", "kWh/K", 1),
        ("1e3 W", "kW", 1),
        ("3 cEUR/kWh", "EUR/MWh", 30),
    ],
)
def test_units(text, unit, value):
    assert units.magnitude(text, unit) == pytest.approx(value)


def test_a_temperature_difference_is_shown_in_kelvin():
    assert units.label("1/delta_degC") == "1/K"


def test_currencies_are_never_exchanged():
    assert not units.compatible("EUR/MWh", "DKK/MWh")


def test_the_editor_schema_accepts_what_is_shipped_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(json.dumps(cosim.schema())))
    for folder in shipped().values():
        if (folder / "scenario.yaml").exists():
            validator.validate(read_document(folder / "scenario.yaml").data)
    assert not validator.is_valid(read_document(Path(write(BASE.replace("capacity", "capacty")))).data)
