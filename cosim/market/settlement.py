"""Paying for what was bought a day ahead, and for the imbalance (Junker's thesis, 2.2.4)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned
from cosim.errors import InputError, suggest, warn

SCHEMES = ("one-price", "two-price")


@dataclass(frozen=True, eq=False)
class Settlement:
    """A bill, hour by hour. A cost is negative where it is an income.

    Attributes:
        imbalance: energy consumed less energy bought.
        imbalance_price: the price at which it is settled.
        spot_cost: energy bought times the spot price.
        imbalance_cost: imbalance times its price.
    """

    imbalance: NDArray[np.float64]
    imbalance_price: NDArray[np.float64]
    spot_cost: NDArray[np.float64]
    imbalance_cost: NDArray[np.float64]

    @property
    def cost(self) -> NDArray[np.float64]:
        """The sum of `spot_cost` and `imbalance_cost`."""
        return self.spot_cost + self.imbalance_cost


def regulating_price(spot: ArrayLike, up: ArrayLike, down: ArrayLike) -> NDArray[np.float64]:
    """Return the price of the direction in which the system was regulated.

    The price of the other direction is published as equal to spot. Where both differ from spot, the
    one further from it is taken as the dominant direction, and up where they are equally far.

    Args:
        spot, up, down: the day-ahead and the two regulating prices by hour, in one unit.
    """
    spot, up, down = _arrays(spot=spot, up=up, down=down)
    check_price_order(spot, up, down)
    return _dominant(spot, up, down)


def _dominant(
    spot: NDArray[np.float64], up: NDArray[np.float64], down: NDArray[np.float64]
) -> NDArray[np.float64]:
    return np.where(abs(up - spot) >= abs(spot - down), up, down)


def settle(
    bought: ArrayLike,
    consumed: ArrayLike,
    spot: ArrayLike,
    up: ArrayLike,
    down: ArrayLike,
    scheme: str = "one-price",
) -> Settlement:
    """Bill energy `bought` at `spot`, and its difference from the energy `consumed` at a regulating
    price.

    Sales and production are negative. "one-price", the rule for consumers, settles any imbalance at
    `regulating_price`, so one that helps the system gains. "two-price", the rule for producers,
    charges a shortage at `up` and pays a surplus at `down`, so none gains.

    Args:
        bought, consumed: energy in each hour, such as MWh.
        spot, up, down: the day-ahead and the two regulating prices, per that unit of energy.
        scheme: "one-price" or "two-price" (Junker's thesis, 2.2.4).
    """
    if scheme not in SCHEMES:
        raise InputError(f"'{scheme}' is not a settlement scheme. {suggest(scheme, SCHEMES)}")
    bought, consumed, spot, up, down = _arrays(
        bought=bought, consumed=consumed, spot=spot, up=up, down=down
    )
    check_price_order(spot, up, down)
    imbalance = consumed - bought
    if scheme == "one-price":
        price = _dominant(spot, up, down)
    else:
        price = np.select([imbalance > 0, imbalance < 0], [up, down], spot)
    return Settlement(imbalance, price, bought * spot, imbalance * price)


def check_price_order(
    spot: NDArray[np.float64], up: NDArray[np.float64], down: NDArray[np.float64]
) -> None:
    """Warn where down <= spot <= up is broken, as it is when the three series are not of the same
    hours.
    """
    rounding = 1e-3 * abs(spot)
    broken = (down > spot + rounding) | (up < spot - rounding)
    if np.count_nonzero(broken):
        how_often = (
            f" It is broken in {broken.sum()} of {broken.size} steps." if broken.size > 1 else ""
        )
        warn(
            "the regulating prices break down <= spot <= up, so an imbalance can earn money that"
            " no market pays. Check that the three are of the same area, hours, zone and"
            f" year.{how_often}"
        )


def _arrays(**named: ArrayLike) -> list[NDArray[np.float64]]:
    """Return the values as finite arrays of one shape."""
    # An aggregator settles single numbers in each step, for which the checks below are slow.
    if all(isinstance(value, float) and math.isfinite(value) for value in named.values()):
        return [np.float64(value) for value in named.values()]  # type: ignore[arg-type,misc]
    require_aligned(named)
    arrays = {name: np.asarray(values, float) for name, values in named.items()}
    for name, values in arrays.items():
        if not np.isfinite(values).all():
            raise InputError(
                f"{name} has no value at position {np.argmin(np.isfinite(values))}. Fill the gap."
            )
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise InputError(
            f"these must cover the same hours, but their shapes are: {shapes}."
        ) from None
