"""The regression of demand on past prices and on other columns, whose noise is white."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cosim.flexibility.linear._prior import posterior

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Estimate:
    """The result of `regress`.

    Attributes:
        impulse, root: the impulse responses end to end, and a root of their covariance.
        levels, level_root: the same for the coefficients of the other columns.
    """

    impulse: Array
    root: Array
    levels: Array
    level_root: Array


def too_scattered(prices: Array, size: int) -> bool:
    """Say whether leaving out each row that a missing price acts on would cost over half."""
    given = np.isfinite(prices)
    whole = np.isfinite(_windows(prices, size, 0)).all(axis=1)
    return bool(not given.all() and whole.sum() < (given.sum() - size) / 2)


def lagged_prices(prices: Array, size: int, lead: int) -> Array:
    """Return, for each row, the `size` prices that act on it, from `lead` rows later backwards."""
    if not too_scattered(prices, size):
        return _windows(prices, size, lead)
    given = np.isfinite(prices)
    rows = np.arange(len(prices))
    filled = np.interp(rows, rows[given], prices[given], np.nan, np.nan)
    return np.where(given[:, None], _windows(filled, size, lead), np.nan)


def _windows(values: Array, size: int, lead: int) -> Array:
    padded = np.pad(values, (size - 1 - lead, lead), constant_values=np.nan)
    return sliding_window_view(padded, size)[:, ::-1]


def triangle_of(table: Array) -> Array:
    """Return a small table on which least squares gives the same as on this one."""
    return np.asarray(np.linalg.qr(table, "r"))


def without(others: Array, columns: Array) -> tuple[Array, Array, Array]:
    """Return what `others` leave of the columns, their coefficients, and their pseudo-inverse."""
    scale = np.linalg.norm(others, axis=0)
    scale[scale == 0] = 1
    inverse = np.linalg.pinv(others / scale, 1e-9) / scale[:, None]
    coefficients = inverse @ columns
    return columns - others @ coefficients, coefficients, inverse


def least_squares(table: Array) -> Array:
    """Regress the last column on the others."""
    triangle = triangle_of(table)
    return without(triangle[:, :-1], triangle[:, -1])[1]


def regress(
    table: Array, penalties: Array, count: int, size: int, lead: int, lasting: bool
) -> Estimate:
    """Fit a table whose columns are the others, then `size` prices for each response, then demand.

    Args:
        penalties: the ridge penalty of each of the other columns. 0 leaves it free.
        count: the number of observations.
    """
    width = len(penalties)
    prices = table.shape[1] - width - 1
    ridge = np.eye(width, table.shape[1]) * np.sqrt(penalties)[:, None]
    whole = triangle_of(np.vstack([table, ridge[penalties > 0]]))
    rest, shares, inverse = without(whole[:, :width], whole[:, width:])

    triangle = triangle_of(rest)
    count = max(count - int(np.sum(penalties == 0)), prices + 1)
    total = whole[:, -1] @ whole[:, -1]
    misfit = float(max(triangle[-1, -1] ** 2, 1e-20 * total, 1e-200))
    impulse, root = posterior(
        triangle[:-1, :-1], triangle[:-1, -1], misfit, count, lead, lasting, prices // size
    )

    noise = np.sqrt(misfit / (count - prices))
    levels = shares[:, -1] - shares[:, :-1] @ impulse
    level_root = np.hstack([noise * inverse, shares[:, :-1] @ root])
    return Estimate(impulse, root, levels, level_root)
