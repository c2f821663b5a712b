"""An FMU's units as cosim's.

FMI defines a unit by `value in SI base units = factor * value + offset`, in which the offset does
not count for a variable with `relativeQuantity` (FMI 2.0, section 2.2.2).
"""

import math
import re
from functools import cache
from typing import Any, NamedTuple

from cosim import units
from cosim.errors import InputError

_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd", "rad")
_FAMILIAR = "W kW MW J kJ MJ Wh kWh MWh K degC degF s min h Pa kPa bar percent m^3/h L/s kg/h"


class Scale(NamedTuple):
    """A value in `unit` is factor * the FMU's number + offset."""

    unit: str | None
    factor: float = 1.0
    offset: float = 0.0


def scale_of(stated: str, definition: Any = None, is_relative: bool = False) -> Scale:
    """Return what a unit such as J/(kg.K) or m.s-2 means. Its definition overrules its name.

    Args:
        definition: FMPy's reading of its BaseUnit, if it has one.
        is_relative: whether the variable is a difference.
    """
    defined = None
    if definition is not None:
        powers = [(name, getattr(definition, name)) for name in _BASE_UNITS]
        base = "*".join(f"{name}^{power}" for name, power in powers if power)
        defined = Scale(base or "1", float(definition.factor), float(definition.offset))
    scale = _absolute(stated, defined)
    if is_relative and scale.unit and units.compatible(scale.unit, "K"):
        in_kelvin = round(units.conversion(scale.unit, "K")[0], 12)
        return Scale(units.DIFFERENCE, scale.factor * in_kelvin)
    return scale._replace(offset=0.0) if is_relative else scale


@cache
def _absolute(stated: str, defined: Scale | None) -> Scale:
    named = _by_name(stated)
    if defined is None:
        # C and F are as likely to be degrees as coulomb or farad.
        return Scale(None if stated in ("C", "F") else named)
    base = str(defined.unit)
    if (defined.factor, defined.offset) == (1, 0):
        # Many tools write a definition's exponents and no more, so a name that fits them is kept.
        fits = named and (base == "1" or "rad" in base or units.compatible(named, base))
        return Scale(named if fits else base)
    if named and "rad" in base:  # pint and FMI do not agree on whether an angle has a dimension
        return Scale(named)
    for unit in (named, *_FAMILIAR.split()):
        if unit and _is_defined_as(unit, defined):
            return Scale(unit)
    in_si = (unit for unit in _FAMILIAR.split() if _is_defined_as(unit, Scale(base)))
    return defined._replace(unit=next(in_si, base))


def _by_name(stated: str) -> str | None:
    written = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"^\1", stated).replace(".", "*")
    try:
        return units.check(written)
    except InputError:
        return None


def _is_defined_as(unit: str, defined: Scale) -> bool:
    if not units.compatible(unit, str(defined.unit)):
        return False
    factor, offset = units.conversion(unit, str(defined.unit))
    same_factor = math.isclose(factor, defined.factor, rel_tol=1e-5)
    return same_factor and math.isclose(offset, defined.offset, rel_tol=1e-5, abs_tol=1e-9)
