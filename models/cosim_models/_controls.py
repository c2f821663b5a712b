"""Control settings that several components share."""

from typing import Literal

import numpy as np

from cosim import InputError, Parameters, PerMember, parameter


class Empc(Parameters):
    """Economic model predictive control: the cheapest plan over a horizon, made again every step."""

    type: Literal["empc"]
    horizon: float = parameter("24h", "h", "How far ahead the controller plans.", gt=0, le=744)


class External(Parameters):
    """Another component or a series drives the `setpoint` input."""

    type: Literal["external"]


def require_ordered(lower: PerMember, upper: PerMember, message: str) -> None:
    """Raise `message`, with the first member concerned, unless lower <= upper throughout."""
    for member in np.flatnonzero(lower > upper)[:1]:
        raise InputError(message if len(lower) == 1 else f"for member {member}, {message}")


def require_real_room(heat_capacity: PerMember, heat_loss: PerMember) -> None:
    """Refuse a room that would cool within seconds. Its air alone takes many minutes."""
    seconds = 3600 * float((heat_capacity / heat_loss).min())
    if seconds < 10:
        raise InputError(
            f"`heat_capacity` over `heat_loss` is {seconds:.2g} s, where a house takes days to cool. "
            "Check their units: a house has about 30 MJ/K and 200 W/K."
        )
