import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.component.registry import find
from cosim.flexibility.offers import Fleet
from cosim_models.appliances import read_fleet


@pytest.mark.parametrize("kind", ["pool_pump", "air_conditioner", "water_heater"])
def test_the_defaults_are_those_of_the_component(kind):
    component = find(kind).Parameters()
    for name, value in Fleet.draw({kind: {}}).parameters(kind).items():
        default = getattr(component, name)
        assert value == pytest.approx(getattr(default, "values", [default])[0])


def test_units_come_from_the_heading_or_the_cell_and_the_table_round_trips():
    columns = {"Max power (W)": [900, "3 kW"], "available_from": ["06:30", None], "max_temperature [degF]": [None, 140]}
    fleet = Fleet(pd.DataFrame({"type": ["Pool pump", "water_heater"], **columns}))
    assert fleet.table["max_power [kW]"].tolist() == pytest.approx([0.9, 3])
    assert fleet.parameters("pool_pump")["available_from"] == 6.5
    assert fleet.parameters("water_heater")["max_temperature"] == pytest.approx(60)
    pd.testing.assert_frame_equal(Fleet(fleet.table).table, fleet.table)


def test_distributions_have_their_moments_and_their_own_streams():
    flats = {"count": 1000, "max_temperature": {"normal": ["25 degC", "0.5 K"]}}
    first = Fleet.draw({"air_conditioner": flats}, seed=3).parameters("air_conditioner")
    other = Fleet.draw({"air_conditioner": {"max_power": {"uniform": ["1 kW", "3000 W"]}} | flats}, seed=3)
    second = other.parameters("air_conditioner")
    assert np.array_equal(first["max_temperature"], second["max_temperature"])
    moments = first["max_temperature"].mean(), first["max_temperature"].std(), second["max_power"].mean()
    assert moments == pytest.approx((25, 0.5, 2), abs=0.06)


@pytest.mark.parametrize(
    "columns, message",
    [
        ({"max_power": [2]}, r"row 1, max_power: 2 needs a unit"),
        ({"max_power [kWh]": [2]}, "wrong unit"),
        ({"max_power [kW]": [0], "name": ["a"]}, r"row 1 \('a'\), max_power: must be above 0 kW"),
        ({"max_powr": [2]}, "Did you mean 'max_power'"),
        ({"volume [L]": [100]}, "no such parameter"),
        ({"type": ["poolpump"]}, "Did you mean 'pool_pump'"),
        ({"type": ["pool_pump"] * 2, "name": ["a", "a"]}, "row 2.*has this name"),
        ({"type": ["water_heater"], "min_temperature [degC]": [80]}, "Widen the band"),
        ({"type": []}, "no appliances"),
    ],
)
def test_a_bad_table_is_explained(columns, message):
    with pytest.raises(cosim.InputError, match=message):
        Fleet(pd.DataFrame({"type": ["pool_pump"]} | columns))


@pytest.mark.parametrize("spec", [{"uniform": ["2 kW", "1 kW"]}, {"gamma": [1, 2]}, ["1 kW", "2 kW"]])
def test_a_bad_distribution_is_explained(spec):
    with pytest.raises(cosim.InputError, match="pool_pump.max_power: "):
        Fleet.draw({"pool_pump": {"max_power": spec}})


def test_a_spreadsheets_file_is_read_and_its_mistakes_have_a_line(tmp_path):
    path, head = tmp_path / "fleet.csv", "Type;Name;Max power [kW];available_until\r\npool_pump;007;1,5;18:00\r\n"
    path.write_text(head + "water_heater;Küche;2,25;\r\n", "utf-8-sig", newline="")
    fleet = read_fleet(path)
    assert fleet.names.tolist() == ["007", "Küche"] and fleet.table["max_power [kW]"].tolist() == [1.5, 2.25]
    path.write_text(head + "water_heater;b;-2,25;\r\n", newline="")
    with pytest.raises(cosim.InputError, match=r"fleet.csv:3 \('b'\), max_power"):
        read_fleet(path)


@pytest.mark.parametrize(
    "rows", ["007,pool_pump,1\nb,pool_pump,2", "a,pool_pump,1\nMax,pool_pump,2", "a,pool_pump,\nb,pool_pump,2"]
)
def test_no_row_of_a_file_is_lost(tmp_path, rows):
    (tmp_path / "fleet.csv").write_text(f"name,type,max_power [kW]\n{rows}\n")
    assert len(read_fleet(tmp_path / "fleet.csv")) == 2


def test_the_decimal_mark_holds_in_a_column_with_units_in_its_cells(tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("type;max_power [W]\npool_pump;1.500\npool_pump;1.200 W\npool_pump;2 kW\npool_pump;\n")
    assert read_fleet(path, decimal=",").table["max_power [kW]"].tolist() == pytest.approx([1.5, 1.2, 2, 1.1])
    with pytest.raises(cosim.InputError, match="fleet.csv:2.*ambiguous"):
        read_fleet(path)
    path.write_text("type;max_power;run_time\npool_pump;1,5 kW;06:30\npool_pump;2e3W;4h\n")
    assert read_fleet(path).table[["max_power [kW]", "run_time [h]"]].to_numpy().tolist() == [[1.5, 6.5], [2, 4]]


def test_a_fleet_in_the_wrong_form_is_explained():
    with pytest.raises(cosim.InputError, match="read_fleet for a file"):
        Fleet("fleet.csv")
    with pytest.raises(cosim.InputError, match="such as {'count': 10}"):
        Fleet.draw({"pool_pump": 10})
