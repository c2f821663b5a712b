"""An interior-point method for many small linear programmes that share one banded pattern.

Each is: minimise cost @ x with A @ x = b and 0 <= x <= 1. The method is the predictor-corrector of
Mehrotra (1992), "On the implementation of a primal-dual interior point method". With z and w the
multipliers of the two bounds, a Newton step solves

    A diag(theta) A' dy = b - A x - A (theta g),    dx = theta (A' dy + g),

where 1 / theta = z / x + w / (1 - x), and g holds what x z and (1 - x) w lack of their target.
The start has z - w = cost, and every step keeps z - w = cost - A' y, so y is never needed.

Every array has the programmes, called lanes, on its last axis. Each innermost loop runs over the
lanes, so that the processor takes several at once.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]
Numbers = NDArray[np.uint32]

_MOST_ITERATIONS = 60
_TO_BOUNDARY = 0.99
_FIRST_PRODUCT = 0.3
"""What x z and (1 - x) w are at the start, for costs of about 1."""
_RESIDUAL = 1e-7
"""A row is met when it is off by less than this share of the sum of its entries."""

_compiled = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nnan", "nsz", "arcp"}
)


class Pattern(NamedTuple):
    """Where A has entries.

    Attributes:
        rows, columns: of each entry.
        pairs: each two entries of one column, the one in the later row first.
        band: how far apart two rows with a common column are at most, plus one.
    """

    rows: Numbers
    columns: Numbers
    pairs: Numbers
    band: int


class _Point(NamedTuple):
    """The variables and their bounds' multipliers, or a step in them."""

    x: Array
    z: Array
    w: Array


@_compiled
def solve(
    pattern: Pattern, entries: Array, right: Array, cost: Array, gap: float
) -> tuple[Array, Array]:
    """Return x, and for each lane 1 if it is within `gap` of the least cost, and else 0."""
    lanes = cost.shape[1]
    point = _start(cost)
    step = _Point(np.zeros(cost.shape), np.zeros(cost.shape), np.zeros(cost.shape))
    theta = np.empty(cost.shape)
    pull = np.empty(cost.shape)
    factor = np.empty((len(right) * pattern.band, lanes))
    row_sizes = np.full(right.shape, 1e-9)
    _add_product(pattern, np.abs(entries), np.ones(cost.shape), 1.0, row_sizes)
    solved = np.zeros(lanes)
    products = np.full(lanes, 2 * len(cost) * _FIRST_PRODUCT)

    for _ in range(_MOST_ITERATIONS):
        residual = right.copy()
        _add_product(pattern, entries, point.x, -1.0, residual)
        _mark_solved(residual, row_sizes, products, gap, solved)
        if solved.all():
            break
        _predictor_terms(point, theta, pull)
        _assemble(pattern, entries, theta, factor)
        _factorise(factor, pattern.band)

        # The predictor aims at products of zero. How near it gets sets the corrector's target.
        _newton(pattern, entries, factor, residual, theta, pull, step.x)
        primal, dual = _predicted_step(point, step)
        reached = _products_after(point, step, primal, dual)
        target = (reached / products) ** 2 * reached / (2 * len(cost))
        _corrector_terms(point, step, target, theta, pull)
        _newton(pattern, entries, factor, residual, theta, pull, step.x)
        primal, dual = _corrected_step(point, step)
        products = _move(point, step, primal * (1 - solved), dual * (1 - solved))
    return point.x, solved


@_compiled
def _start(cost: Array) -> _Point:
    """Return the point at which z - w = cost, and all products are the same."""
    mu = _FIRST_PRODUCT
    x = 2 * mu / (cost + 2 * mu + np.sqrt(cost * cost + 4 * mu * mu))
    return _Point(x, mu / x, mu / (1 - x))


@_compiled
def _add_product(pattern: Pattern, entries: Array, x: Array, sign: float, out: Array) -> None:
    """Add sign * A @ x to `out`."""
    for entry in range(len(entries)):
        row, column = pattern.rows[entry], pattern.columns[entry]
        for lane in range(x.shape[1]):
            out[row, lane] += sign * entries[entry, lane] * x[column, lane]


@_compiled
def _mark_solved(
    residual: Array, row_sizes: Array, products: Array, gap: float, solved: Array
) -> None:
    missed = np.zeros(len(solved))
    for row in range(len(residual)):
        for lane in range(len(solved)):
            missed[lane] += max(abs(residual[row, lane]) - _RESIDUAL * row_sizes[row, lane], 0.0)
    for lane in range(len(solved)):
        if missed[lane] == 0 and products[lane] <= gap:
            solved[lane] = 1


@_compiled
def _predictor_terms(point: _Point, theta: Array, pull: Array) -> None:
    """Fill in theta, and `pull`, which is theta g."""
    x, z, w = point
    for j in range(len(x)):
        for lane in range(x.shape[1]):
            room = 1 - x[j, lane]
            weight = x[j, lane] * room / (z[j, lane] * room + w[j, lane] * x[j, lane])
            theta[j, lane] = weight
            pull[j, lane] = weight * (w[j, lane] - z[j, lane])


@_compiled
def _assemble(pattern: Pattern, entries: Array, theta: Array, factor: Array) -> None:
    """Write the entry (i + k, i) of A diag(theta) A' into factor[i * band + k]."""
    factor[:] = 0.0
    for pair in range(len(pattern.pairs)):
        later, earlier = pattern.pairs[pair, 0], pattern.pairs[pair, 1]
        column = pattern.columns[later]
        place = np.uint32(pattern.rows[earlier] * (pattern.band - 1) + pattern.rows[later])
        for lane in range(theta.shape[1]):
            product = entries[later, lane] * entries[earlier, lane]
            factor[place, lane] += theta[column, lane] * product


@_compiled
def _factorise(factor: Array, band: int) -> None:
    """Turn the banded matrix into its L D L' in place, with 1 / D on the diagonal."""
    rows = len(factor) // band
    lanes = factor.shape[1]
    least = 1e-13 * factor[::band] + 1e-30  # below this, rounding errors decide a pivot
    ratio = np.empty(lanes)
    for i in range(rows):
        first = i * band
        for lane in range(lanes):
            factor[first, lane] = 1 / max(factor[first, lane], least[i, lane])
        for k in range(1, min(band, rows - i)):
            for lane in range(lanes):
                ratio[lane] = factor[first + k, lane] * factor[first, lane]
            for r in range(k, band):
                changed, source = factor[(i + k) * band + r - k], factor[first + r]
                for lane in range(lanes):
                    changed[lane] -= ratio[lane] * source[lane]
            for lane in range(lanes):
                factor[first + k, lane] = ratio[lane]


@_compiled
def _newton(
    pattern: Pattern,
    entries: Array,
    factor: Array,
    residual: Array,
    theta: Array,
    pull: Array,
    dx: Array,
) -> None:
    """Write the step of x into dx."""
    dy = residual.copy()
    _add_product(pattern, entries, pull, -1.0, dy)
    _substitute(factor, pattern.band, dy)
    for j in range(len(dx)):
        for lane in range(dx.shape[1]):
            dx[j, lane] = pull[j, lane]
    for entry in range(len(entries)):
        row, column = pattern.rows[entry], pattern.columns[entry]
        for lane in range(dx.shape[1]):
            dx[column, lane] += theta[column, lane] * entries[entry, lane] * dy[row, lane]


@_compiled
def _substitute(factor: Array, band: int, values: Array) -> None:
    """Solve with the factors in place: forward through L, and back through D L'."""
    rows, lanes = values.shape
    for i in range(rows):
        for k in range(1, min(band, rows - i)):
            changed, source = values[i + k], values[i]
            for lane in range(lanes):
                changed[lane] -= factor[i * band + k, lane] * source[lane]
    for i in range(rows - 1, -1, -1):
        changed = values[i]
        for lane in range(lanes):
            changed[lane] *= factor[i * band, lane]
        for k in range(1, min(band, rows - i)):
            source = values[i + k]
            for lane in range(lanes):
                changed[lane] -= factor[i * band + k, lane] * source[lane]


@_compiled
def _predicted_step(point: _Point, step: _Point) -> tuple[Array, Array]:
    """Complete the predictor from dx. Return the longest primal and dual steps, at most 1."""
    x, z, w = point
    dx, dz, dw = step
    primal = np.ones(x.shape[1])
    dual = np.ones(x.shape[1])
    for j in range(len(x)):
        for lane in range(x.shape[1]):
            room = 1 - x[j, lane]
            shared = dx[j, lane] / (x[j, lane] * room)
            of_x, of_room = shared * room, -shared * x[j, lane]  # relative changes
            dz[j, lane] = -z[j, lane] * (1 + of_x)
            dw[j, lane] = -w[j, lane] * (1 + of_room)
            primal[lane] = max(primal[lane], max(-of_x, -of_room))
            dual[lane] = max(dual[lane], 1 + max(of_x, of_room))
    return 1 / primal, 1 / dual


@_compiled
def _products_after(point: _Point, step: _Point, primal: Array, dual: Array) -> Array:
    """Return the sum of x z and (1 - x) w after a step. It is the gap to the least cost."""
    total = np.zeros(len(primal))
    for j in range(len(point.x)):
        for lane in range(len(primal)):
            x = point.x[j, lane] + primal[lane] * step.x[j, lane]
            z = point.z[j, lane] + dual[lane] * step.z[j, lane]
            w = point.w[j, lane] + dual[lane] * step.w[j, lane]
            total[lane] += x * z + (1 - x) * w
    return total


@_compiled
def _corrector_terms(point: _Point, step: _Point, target: Array, theta: Array, pull: Array) -> None:
    """Fill in `pull`. In place of dz and dw, leave what they would be if x stayed."""
    x, z, w = point
    dx, dz, dw = step
    for j in range(len(x)):
        for lane in range(len(target)):
            room = 1 - x[j, lane]
            inverse = 1 / (x[j, lane] * room)
            z_wanted = (target[lane] - dx[j, lane] * dz[j, lane]) * room * inverse
            w_wanted = (target[lane] + dx[j, lane] * dw[j, lane]) * x[j, lane] * inverse
            dz[j, lane] = z_wanted - z[j, lane]
            dw[j, lane] = w_wanted - w[j, lane]
            pull[j, lane] = theta[j, lane] * (dz[j, lane] - dw[j, lane])


@_compiled
def _corrected_step(point: _Point, step: _Point) -> tuple[Array, Array]:
    """Complete the corrector from dx. Return the primal and dual steps that stay inside."""
    x, z, w = point
    dx, dz, dw = step
    primal = np.full(x.shape[1], _TO_BOUNDARY)
    dual = np.full(x.shape[1], _TO_BOUNDARY)
    for j in range(len(x)):
        for lane in range(x.shape[1]):
            room = 1 - x[j, lane]
            shared = dx[j, lane] / (x[j, lane] * room)
            of_x, of_room = shared * room, -shared * x[j, lane]
            z_step = dz[j, lane] - z[j, lane] * of_x
            w_step = dw[j, lane] - w[j, lane] * of_room
            dz[j, lane], dw[j, lane] = z_step, w_step
            # The larger relative fall of the two multipliers, with one division for both.
            z_now, w_now = z[j, lane], w[j, lane]
            fall = max(-z_step * w_now, -w_step * z_now) / (z_now * w_now)
            primal[lane] = max(primal[lane], max(-of_x, -of_room))
            dual[lane] = max(dual[lane], fall)
    return _TO_BOUNDARY / primal, _TO_BOUNDARY / dual


@_compiled
def _move(point: _Point, step: _Point, primal: Array, dual: Array) -> Array:
    """Take the step, and return the sum of the products after it."""
    x, z, w = point
    total = np.zeros(len(primal))
    for j in range(len(x)):
        for lane in range(len(primal)):
            moved = x[j, lane] + primal[lane] * step.x[j, lane]
            x[j, lane] = moved = min(max(moved, 1e-15), 1 - 1e-15)
            z[j, lane] += dual[lane] * step.z[j, lane]
            w[j, lane] += dual[lane] * step.w[j, lane]
            total[lane] += moved * z[j, lane] + (1 - moved) * w[j, lane]
    return total
