"""The preset for Energym's seven Modelica houses, from the GitHub repository bsl546/energym."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from cosim import InputError, InputFile
from cosim.errors import warn
from cosim.fmi import read_model

WEATHER_FILE = "0/weather.mos"

_EVERY_HOUSE: dict[str, Any] = {"variables": {"irradiance": "weaBus.HGloHor"}, "sampling": "end"}
_SIMPLE_HOUSE = {
    "parameters": {"COP_nominal": 5, "therm_cond_G": 500, "heat_capa_C": 1e7, "QRooInt_flow": 700}
}
"""Energym sets these, and 5 kW, for the radiator, the slab and the radiant slab alike."""

_SLAB = {"parameters": {"exp.p_start": 1e7}}
"""At 40 % of full load the slab's pipe loses more than the circuit's 3 bar, and the FMU
stops at a negative pressure. Its water is incompressible, so a higher pressure mends just that."""

_SWISS_HOUSE = {"max_power": "1 kW"}
"""Energym keeps these FMUs' own values."""

_WITH_A_TANK = {"variables": {"modulation": "uHP"}, "parameters": {"uRSla": 0.5}}
"""The pump from the tank to the floor runs all the time, so that the tank acts as a lag."""


def with_preset(given: dict[str, Any], fleet: Any) -> dict[str, Any]:
    """Return the scenario's keys, with the preset's for the house that `path` names under them."""
    if "path" not in given:
        raise InputError(
            "the preset needs `path`: one of the Modelica FMUs in the GitHub repository"
            " bsl546/energym, such as HP_u_Rad_1RC_Sun.fmu."
        )
    try:
        model = read_model(TypeAdapter(InputFile).validate_python(given["path"], context=fleet))
    except (ValidationError, InputError):
        return _merged(_EVERY_HOUSE, _SIMPLE_HOUSE, given)  # the key `path` reports its own fault
    family = _SWISS_HOUSE if "swiss_house" in model.raw.modelName else _SIMPLE_HOUSE
    tank = _WITH_A_TANK if "uHP" in model.variables else {}
    slab = _SLAB if "HP_u_Slab" in model.raw.modelName else {}
    if slab:
        warn(
            "the circulation pump of Energym's slab house takes up to 5.6 kW, which `power` leaves"
            " out. To see it, add `outputs: [pumHeaPum.P]`."
        )
    return _merged(_EVERY_HOUSE, family, tank, slab, given)


def _merged(*layers: dict[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            both_are_tables = isinstance(value, dict) and isinstance(keys.get(key), dict)
            keys[key] = keys[key] | value if both_are_tables else value
    return keys
