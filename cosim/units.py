"""Units. They are converted once, at load, so that models work on plain numbers."""

import math
import re
from functools import cache
from typing import Any

from cosim.errors import InputError

__all__ = [
    "CURRENCIES",
    "DIFFERENCE",
    "check",
    "compatible",
    "conversion",
    "label",
    "magnitude",
    "penalty_numerator",
    "split",
]

CURRENCIES = (  # noqa: SIM905
    "EUR USD GBP CHF DKK NOK SEK PLN CZK HUF HRK RON CAD AUD NZD JPY CNY INR BRL CLP AED ARS BGN"
    " COP EGP HKD IDR ILS ISK KES KRW MAD MXN MYR NGN PEN PHP PKR RSD RUB SAR SGD THB TRY TWD UAH"
    " VND ZAR"
).split()
CENTS = r"(?:¢|\b(?i:ct|cts|(?:euro ?)?cents?|[øö]re|pence|rp|c|p))\.? ?(?=/ ?[kM]Wh)"
"""How a price in hundredths of a currency is written. pint would take ct for carats."""
DIFFERENCE = "delta_degC"
"""The unit of a temperature difference, for which 2 K and 2 degC are the same."""

_AMBIGUOUS = {
    r"\b[Mm](Btu|BTU|btu|lb|therm)\b": (
        "In US units M is a thousand. Write kBtu for thousands, or MMBtu for millions."
    ),
    r"\b[kM]?tons?\b": (
        "Write t for 1000 kg, short_ton for 907 kg, or refrigeration_ton for 3.5 kW."
    ),
    r"/ ?mWh\b": "A small m is a thousandth. Write MWh.",
}
_TYPICAL = ("200 W/K", "20 MJ/K", "500 W/m^2")
"""Quantities that people write in another unit than the models use."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_EXPONENT = re.compile(r"(?:\^|\*\*)-?\d(?![\d^]|\*\*)")
_UNIT = re.compile(r"(?:[^\W\d]\w*+|[ /()%°·]|\*(?!\*)|1(?=\s*(?:/|$)))*+")


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for currency in CURRENCIES:  # each is its own dimension: there is no silent exchange rate
        registry.define(f"{currency} = [{currency}]")
    registry.define("m2 = meter ** 2")
    registry.define("m3 = meter ** 3")
    registry.define("MMBtu = 1e6 * Btu = mmBtu = MMBTU")
    return registry


@cache
def _parse(unit: str) -> Any:
    text = unit.strip().replace("€", "EUR").replace("£", "GBP").replace("$", "USD")
    text = "1" + text if text.startswith("/") else text
    if re.search(CENTS, text):
        raise InputError(
            f"'{unit}' names no currency. Write its hundredths with a c, such as cEUR/kWh or"
            " cDKK/kWh."
        )
    for pattern, remedy in _AMBIGUOUS.items():
        if re.search(pattern, text):
            raise InputError(f"'{unit}' can be read in two ways. {remedy}")
    if len(text) <= 80 and _UNIT.fullmatch(_EXPONENT.sub("", text)):
        try:
            return _registry().parse_units(text)
        except Exception:  # pint's parser raises many unrelated types
            pass
    raise InputError(
        f"'{unit}' is not a unit. Case matters: write kW, kWh, degC, m^3/h, EUR/MWh or 1 (no unit)."
    )


def check(unit: str) -> str:
    """Return the unit, or raise if it is unknown."""
    _parse(unit)
    return unit


def compatible(source: str, target: str) -> bool:
    """Say whether two units measure the same kind of thing."""
    return source == target or bool(_parse(source).dimensionality == _parse(target).dimensionality)


def adds_up(unit: str) -> bool:
    """Say whether a fleet's value in this unit is the sum of its members', as power is and
    temperature is not.
    """
    return any(compatible(unit, amount) for amount in ("kW", "kWh", "m^3/h", "m^3", "kg/h"))


@cache
def conversion(source: str, target: str) -> tuple[float, float]:
    """Return (factor, offset) such that a value in `target` is factor * value in `source`
    + offset.
    """
    if source == target:
        return 1.0, 0.0
    if not compatible(source, target):
        wanted = "a plain number" if target == "1" else label(target)
        raise InputError(f"the unit {label(source) or '1'} cannot be converted to {wanted}.")
    quantity = _registry().Quantity
    unit_step, target_step = (
        quantity(1.0, _parse(u)) - quantity(0.0, _parse(u)) for u in (source, target)
    )
    factor = float(unit_step.to(target_step.units).magnitude)
    if DIFFERENCE in (source, target):
        return factor, 0.0
    return factor, float(quantity(0.0, _parse(source)).to(_parse(target)).magnitude)


def split(value: object) -> tuple[float, str]:
    """Split '10 kWh' into (10.0, 'kWh'). A bare number has the unit '1'."""
    match = _QUANTITY.fullmatch(str(value))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"{value!r} is not a number with a unit, such as 10 kWh.")
    if re.match(r",\d", match[2]):
        raise InputError(
            f"{value!r} has a comma in its number. Write a decimal point and no thousands mark."
        )
    return float(match[1]), check(match[2] or "1")


def magnitude(
    value: object, unit: str, *, difference: bool = False, typical: str | None = None
) -> float:
    """Return a quantity such as '10 kWh' as a number in `unit`.

    A bare number is refused where a unit is due, except a zero that is zero in every unit.

    Args:
        difference: whether it is a difference, so that 2 K and 2 degC are the same.
        typical: a quantity of the usual size, such as a parameter's default, for the advice in an
            error.
    """
    number, source = split(value)
    if source == "1" and not compatible("1", unit):
        if number == 0 and (difference or unit == DIFFERENCE or not compatible(unit, "K")):
            return 0.0
        raise InputError(
            f"{value} needs a unit. Write, for example, {_example(number, unit, typical)}."
        )
    if not compatible(source, unit):
        raise InputError(
            f"'{value}' has the wrong unit. Write it like {_example(number, unit, typical)}."
        )
    factor, offset = conversion(source, unit)
    if (
        typical
        and re.match(r"m(J|Wh?)\b", source)
        and 0 < abs(number * factor) < 1e-5 * magnitude(typical, unit)
    ):
        raise InputError(
            f"'{value}' is next to nothing: a small m is a thousandth. The usual size is {typical}."
        )
    return number * factor + (0.0 if difference else offset)


def _example(number: float, unit: str, typical: str | None) -> str:
    """Return the number with the unit that brings it nearest to the usual size."""
    prices = (f"50 {currency}/MWh" for currency in CURRENCIES if unit.startswith(currency))
    known = (quantity for quantity in (*_TYPICAL, *prices) if compatible(split(quantity)[1], unit))
    typical = typical or next(known, None)
    if (
        typical
        and number
        and not compatible(unit, "K")
        and (usual_size := abs(magnitude(typical, unit)))
    ):

        def distance(candidate: str) -> float:
            return abs(math.log(abs(number) * conversion(candidate, unit)[0] / usual_size))

        written = split(typical)[1]
        unit = min((written, unit), key=distance) if written[0].isalpha() else unit
    return f"{number:g} {label(unit)}".strip()


def seconds(value: object) -> int:
    """Return a duration such as '15min' as a positive whole number of seconds."""
    if re.search(r"\d\s*(a|y|yr|years?|months?)\s*$", str(value)):
        raise InputError(f"'{value}' has no fixed length. Write it in days, such as 365d.")
    try:
        exact = magnitude(value, "s")
    except InputError:
        raise InputError(
            f"'{value}' is not a duration. Write it like 30s, 15min, 1h or 28d."
        ) from None
    if exact < 1 or abs(exact - round(exact)) > 1e-6:
        raise InputError(f"'{value}' must be a positive whole number of seconds.")
    return round(exact)


def penalty_numerator(unit: str) -> str:
    """Return what a penalty in `unit` charges for energy: a currency, 'kg', or '1' for a plain
    signal.
    """
    if compatible(unit, "1"):
        return "1"
    for numerator in (*CURRENCIES, "kg"):
        if compatible(unit, f"{numerator}/kWh"):
            return numerator
    raise InputError(
        f"{unit} is not a price or penalty. Use money or mass per energy (EUR/MWh, g/kWh), or 1."
    )


def penalty_unit(unit: str, per: str = "kWh") -> str:
    """Return the unit in which models see a penalty: EUR/kWh for EUR/MWh, kg/kWh for g/kWh."""
    numerator = penalty_numerator(unit)
    return "1" if numerator == "1" else f"{numerator}/{per}"


def label(unit: str) -> str:
    """Return a unit as people write it."""
    return "" if unit == "1" else unit.replace(DIFFERENCE, "K")
