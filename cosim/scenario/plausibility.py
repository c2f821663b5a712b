"""Refusing values that cannot be, and warning of those that are unlikely.

Most are slips in a unit.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from cosim import units
from cosim.component.parameters import Quantity
from cosim.component.schedule import Schedule
from cosim.errors import InputError, warn
from cosim.market.settlement import check_price_order
from cosim.scenario.document import Document, Key
from cosim.scenario.model import Part, Wire
from cosim.series.model import Series

Array = NDArray[np.float64]

UNLIKELY_FACTOR = 100
"""A wrong prefix is a factor of 1000, and real devices lie within about 10 of the default."""

_FREE_SCALES = ("1", "s", "1/s", "K", "1/K")
"""Kinds of quantity in which no prefix is written, and in which a far-off value is usually meant.
"""


class Range(NamedTuple):
    """What an input can be, and what it is likely to be, in `unit`."""

    unit: str
    possible: tuple[float, float]
    likely: tuple[float, float]
    remedy: str


_TEMPERATURE_UNITS = "Check whether its source is in degC, K or degF."
# The coldest and hottest air ever measured are -89 and 57 degC. Sunshine is 1361 W/m^2 above the
# atmosphere.
_RANGES = {
    "outdoor_temperature": Range("degC", (-95, 80), (-60, 52), _TEMPERATURE_UNITS),
    "ground_temperature": Range("degC", (-95, 150), (-20, 45), _TEMPERATURE_UNITS),
    "setpoint": Range("degC", (-150, 250), (-40, 130), _TEMPERATURE_UNITS),
    "irradiance": Range(
        "W/m^2", (-200, 5000), (-50, 1500), "Check whether its source is in W/m^2 or kW/m^2."
    ),
    "tank_soc": Range("1", (-0.5, 1.5), (-0.01, 1.01), "Give a share from 0 to 1, or the unit %."),
}
"""By the name of the input, so that they hold for a user's own component too."""


def check_parameters(parameters: BaseModel, document: Document, key: Key) -> None:
    """Warn of each parameter that is so far from its default that its unit may be wrong."""
    for name, info in type(parameters).model_fields.items():
        value = getattr(parameters, name)
        if isinstance(value, BaseModel):
            check_parameters(value, document, (*key, name))
        declared = next((item for item in info.metadata if isinstance(item, Quantity)), None)
        if (
            declared
            and declared.typical
            and value is not None
            and name in parameters.model_fields_set
        ):
            values = value.values if isinstance(value, Schedule) else value
            with document.at(*key, name):
                _compare_with_default(np.ravel(values), declared.unit, declared.typical)


def _compare_with_default(values: Array, unit: str, typical: str) -> None:
    if any(units.compatible(unit, kind) for kind in _FREE_SCALES):
        return
    number, written_unit = units.split(typical)
    given = np.abs(values[values != 0]) * units.conversion(unit, written_unit)[0]
    if number in (0, 1) or not given.size:  # such a default stands for no size in particular
        return
    furthest = given[np.argmax(np.abs(np.log(given / abs(number))))]
    if not 1 / UNLIKELY_FACTOR < furthest / abs(number) < UNLIKELY_FACTOR:
        warn(f"{furthest:g} {written_unit} is far from the usual {typical}. Check its unit.")


def check_inputs(part: Part, series: Mapping[str, Series], document: Document) -> None:
    """Check the inputs whose values are known before the run: those fed by series and constants
    alone.
    """
    key = ("components", part.name, "inputs")
    for name in part.wires.keys() & _RANGES.keys():
        wire = part.wires[name]
        with document.at(*key, name):
            if (values := _known_values(wire, part, series)) is not None:
                check_range(name, values, wire.unit)
    prices = [part.wires.get(name) for name in ("spot_price", "up_price", "down_price")]
    spot, up, down = (_known_values(wire, part, series) if wire else None for wire in prices)
    if spot is not None:
        with document.at(*key):
            check_price_order(spot, spot if up is None else up, spot if down is None else down)


def check_range(name: str, values: Array, unit: str) -> None:
    """Raise or warn if the values, in `unit`, are not what the input `name` can be."""
    limits = _RANGES[name]
    if unit == units.DIFFERENCE or not units.compatible(unit, limits.unit):
        return
    factor, offset = units.conversion(unit, limits.unit)
    values = values * factor + offset
    for (low, high), impossible in ((limits.possible, True), (limits.likely, False)):
        if low <= values.min() and values.max() <= high:
            continue
        extreme = values.max() if values.max() > high else values.min()
        reached = f"it reaches {extreme:.4g} {units.label(limits.unit)}".strip()
        if impossible:
            raise InputError(f"{reached}, which no {name.replace('_', ' ')} does. {limits.remedy}")
        warn(f"{reached}, which is unlikely. {limits.remedy}")


def _known_values(wire: Wire, part: Part, series: Mapping[str, Series]) -> Array | None:
    """Return a row for each step, or None if another component feeds the wire.

    Delays are left out.
    """
    columns = []
    for link in wire.links:
        if link.source is None:
            columns.append(np.full((part.clock.steps, 1), link.offset))
        elif link.source in series:
            columns.append(link.received(series[link.source].table_on(part.clock)))
        else:
            return None
    if wire.side_by_side:
        return np.hstack(columns)
    widths = {column.shape[1] for column in columns} - {1}
    return None if len(widths) > 1 else sum(columns[1:], columns[0])
