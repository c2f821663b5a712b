"""The units of measured columns."""

import re
from pathlib import Path

import numpy as np

from cosim import units
from cosim.errors import InputError
from cosim.fitting.measurements import Measurements
from cosim.flexibility._demand import is_amount
from cosim.series.rates import per_hour

_ENERGY_IN_NAME = re.compile(r"(?i)(?<![a-z])([kmg]?wh)(?![a-z])(?! ?/ ?h\b)")
_ENERGIES = {"k": "kWh", "m": "MWh", "g": "GWh", "w": "Wh"}


def settle_units(
    measured: Measurements,
    file: str | Path,
    price_unit: str | None,
    demand_unit: str | None,
    values: str | None,
) -> dict[str, str]:
    """Return `price_unit` and `demand_unit`, and put a baseline into the demand's unit."""
    demand_unit = as_rate(measured, "demand", file, demand_unit, values)
    stated = measured.units.get("baseline")
    labels = {
        "price_unit": unit_of(measured, "price", price_unit, "1"),
        "demand_unit": unit_of(measured, "demand", demand_unit, "kW"),
    }
    if stated:
        measured.frame["baseline"] *= units.conversion(stated, labels["demand_unit"])[0]
    return labels


def as_rate(
    measured: Measurements, role: str, file: str | Path, given: str | None, values: str | None
) -> str | None:
    """Return the given unit to go on with, or refuse energy per row that would count as power."""
    stated = measured.units[role]
    amount = next((unit for unit in (stated, given) if is_amount(unit)), None)
    named = _ENERGY_IN_NAME.search(measured.columns[role])
    if named and not (stated or given):
        amount = _ENERGIES[named[1][0].lower()]
    if amount is None:
        return given
    if values in (None, "mean"):
        rising = measured.frame[role].dropna().is_monotonic_increasing
        if rising or measured.row_hours != 1:
            kind = "counter, since it only rises" if rising else "total"
            raise InputError(
                f"{file}: the {role} '{measured.columns[role]}' is in {amount}, but a fit takes"
                f" a rate such as {per_hour(amount)}. Set `values` to {kind}."
            )
        measured.notes.append(
            f"The {role} is in {amount} per hour, and so is taken as {per_hour(amount)}."
        )
    for name in measured.units.keys() & {role, "baseline"}:
        if is_amount(measured.units[name]):
            measured.units[name] = per_hour(str(measured.units[name]))
    return given if given and not is_amount(given) else per_hour(given or amount)


def unit_of(measured: Measurements, role: str, given: str | None, default: str) -> str:
    """Return the unit that is given, or else the file's, or else the default, with a note."""
    stated = measured.units[role]
    if given and stated and not _same(stated, given):
        raise InputError(
            f"the file says that the {role} is in {stated}, not {given}. Remove `{role}_unit`."
        )
    if not (given or stated):
        taken = "have no unit" if default == "1" else f"be in {default}"
        measured.notes.append(
            f"The {role} is taken to {taken}. If that is wrong, give `{role}_unit` (--{role}-unit)."
        )
    return units.check(given or stated or default)


def _same(one: str, other: str) -> bool:
    return units.compatible(one, other) and np.allclose(units.conversion(one, other), (1, 0))
