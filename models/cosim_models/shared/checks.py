"""Checks on parameters that several types share."""

from typing import Annotated

from pydantic import AfterValidator, Field

from cosim import InputError, PerMember
from cosim.errors import suggest
from cosim.units import CURRENCIES


def _known_currency(name: str) -> str:
    if name not in CURRENCIES:
        raise InputError(f"'{name}' is not a currency. {suggest(name, CURRENCIES)}")
    return name


Currency = Annotated[
    str, AfterValidator(_known_currency), Field(description="The currency of prices and money.")
]

BAND_OUT_OF_ORDER = "`min_temperature` is above `max_temperature`. Widen the comfort band."
SOC_OUT_OF_ORDER = "`min_soc` must be below `max_soc`."


def require_ordered(lower: PerMember, upper: PerMember, message: str) -> None:
    """Raise `message`, with the first member concerned, unless lower <= upper throughout."""
    crossed = lower > upper
    if crossed.any():
        raise InputError(
            message if len(lower) == 1 else f"for member {crossed.argmax()}, {message}"
        )


def require_real_room(heat_capacity: PerMember, heat_loss: PerMember) -> None:
    """Refuse a room that would cool within seconds. Its air alone takes many minutes."""
    seconds = 3600 * float((heat_capacity / heat_loss).min())
    if seconds < 10:
        raise InputError(
            f"`heat_capacity` over `heat_loss` is {seconds:.2g} s, where a house takes days to "
            "cool. Check their units: a house has about 30 MJ/K and 200 W/K."
        )
