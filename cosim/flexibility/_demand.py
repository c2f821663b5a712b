"""What both fits require of a measured demand, and what they read off its price."""

import numpy as np
from numpy.typing import ArrayLike

from cosim import units
from cosim.errors import InputError, warn

_AMOUNTS = ("kWh", "m^3", "kg")


def is_amount(unit: str | None) -> bool:
    """Say whether a unit is that of an amount per row, such as kWh, rather than of a rate."""
    try:
        return unit is not None and any(units.compatible(unit, amount) for amount in _AMOUNTS)
    except InputError:
        return False


def usual_price(price: ArrayLike) -> float | None:
    """Return the price that holds for half of the time or more, as it does between events."""
    prices = np.asarray(price, float)
    given = prices[np.isfinite(prices)]
    middle = float(np.quantile(given, 0.5, method="lower"))
    share = np.isclose(given, middle, rtol=1e-9, atol=0).mean()
    return middle if share >= 0.5 else None


def require_rate(demand: object, unit: str | None, step_hours: float) -> None:
    """Refuse energy per row, whose numbers equal the power only if a row is an hour."""
    if step_hours == 1:
        return
    row = f"per row of {60 * step_hours:g} min"
    remedy = 'Read it with values="total" or "counter", or divide it by the step.'
    if is_amount(unit):
        raise InputError(
            f"the demand is in {unit} {row}, but a fit takes a rate such as kW. {remedy}"
        )
    noted = getattr(demand, "attrs", {}).get("unit")
    if is_amount(noted):  # only a warning, since pandas keeps the note through arithmetic
        warn(f"the demand was read in {noted} {row}, and is fitted as a rate. {remedy}")
