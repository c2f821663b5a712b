"""A connected price in the unit of a flexibility function."""

from cosim import InputError, units

_RANGE = "Give a `min_price` and a `max_price` in the unit of the connected price."


def price_factor(arriving_unit: str, function_unit: str, remedy: str = _RANGE) -> float:
    """Return the factor that puts a connected price into the function's unit."""
    if not units.compatible(arriving_unit, function_unit):
        given, wanted = (units.label(unit) or "no unit" for unit in (arriving_unit, function_unit))
        raise InputError(
            f"the connected price has {given} and the function's has {wanted}. {remedy}"
        )
    return units.conversion(arriving_unit, function_unit)[0]
