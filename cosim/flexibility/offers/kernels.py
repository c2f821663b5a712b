"""Linear algebra of a group's Newton system, one appliance at a time.

An appliance's variables are a chain, which is its schedule, and a few deviations for each offer. An
offer's deviations meet only each other and a stretch of the chain. Eliminating them leaves a banded
matrix.

`inverse` (offer, deviation, deviation) is the inverse of each offer's own block. `pull` (offer,
deviation, stretch) is that inverse times the block that ties the offer to the chain, from the
variable `first[offer]` on. `band` (chain, stretch) holds L[j + k, j] of the chain's L D L' at [j,
k], and 1 / D at [j, 0]. A variable that appears in no constraint has the inverse 0.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from cosim.flexibility.offers.stores import Array

Integers = NDArray[np.int32]
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
_inlined = njit(inline="always")
_CANCELLED = 1e-13
"""A pivot is at least this share of its first value, below which rounding errors would decide its
sign.
"""


@_compiled
def assemble(
    starts: Integers,
    columns: Integers,
    values: Array,
    weights: Array,
    first: Integers,
    inverse: Array,
    pull: Array,
    band: Array,
) -> None:
    """Add the blocks of G' diag(weights) G, for G in sorted CSR form, to the arrays that
    `factorise` takes.
    """
    chain, width = len(band), inverse.shape[1]
    for row in range(len(weights)):
        offer = max(0, columns[starts[row + 1] - 1] - chain) // width
        own = chain + offer * width
        for a in range(starts[row], starts[row + 1]):
            i, weighted = columns[a], weights[row] * values[a]
            for b in range(a, starts[row + 1]):
                j, product = columns[b], weighted * values[b]
                if j < chain:
                    band[i, j - i] += product
                elif i < chain:
                    pull[offer, j - own, i - first[offer]] += product
                else:
                    inverse[offer, j - own, i - own] += product


@_compiled
def factorise(first: Integers, inverse: Array, pull: Array, band: Array) -> None:
    """Turn assembled blocks into their factors, in place."""
    offers, width, stretch = pull.shape
    least_pivots = _CANCELLED * band[:, 0]
    root = np.empty((width, width))
    half_solved = np.empty((width, stretch))
    for offer in range(offers):
        _inverse_root(inverse, offer, root)
        _eliminate(offer, first[offer], root, half_solved, inverse, pull, band)
    _factorise_band(band, least_pivots)


@_inlined
def _inverse_root(blocks: Array, offer: int, root: Array) -> None:
    """Write into `root` the inverse of the Cholesky factor of an offer's block."""
    for i in range(len(root)):  # the factor, with its diagonal inverted
        for j in range(i + 1):
            total = blocks[offer, i, j]
            for k in range(j):
                total -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = total * root[j, j]
            elif blocks[offer, i, i] > 0:
                root[i, i] = max(total, _CANCELLED * blocks[offer, i, i]) ** -0.5
            else:
                root[i, i] = 0.0
    for i in range(len(root)):  # its inverse, by forward substitution
        for j in range(i):
            total = 0.0
            for k in range(j, i):
                total -= root[i, k] * root[k, j]
            root[i, j] = total * root[i, i]


@_inlined
def _eliminate(
    offer: int,
    first: int,
    root: Array,
    half_solved: Array,
    inverse: Array,
    pull: Array,
    band: Array,
) -> None:
    """Take an offer's deviations out of the system, and leave their effect in the chain's band."""
    width, stretch = half_solved.shape
    for i in range(width):  # half_solved = root @ pull
        for s in range(stretch):
            total = 0.0
            for k in range(i + 1):
                total += root[i, k] * pull[offer, k, s]
            half_solved[i, s] = total
    for s in range(stretch):  # band -= half_solved' @ half_solved, the Schur complement
        for r in range(s, stretch):
            total = 0.0
            for k in range(width):
                total += half_solved[k, s] * half_solved[k, r]
            band[first + s, r - s] -= total
    for i in range(width):
        for s in range(stretch):  # pull = root' @ half_solved
            total = 0.0
            for k in range(i, width):
                total += root[k, i] * half_solved[k, s]
            pull[offer, i, s] = total
        for j in range(i + 1):  # inverse = root' @ root
            total = 0.0
            for k in range(i, width):
                total += root[k, i] * root[k, j]
            inverse[offer, i, j] = inverse[offer, j, i] = total


@_inlined
def _factorise_band(band: Array, least_pivots: Array) -> None:
    """Turn a symmetric banded matrix into its L D L', in place."""
    chain, stretch = band.shape
    for j in range(chain):
        least = least_pivots[j]
        band[j, 0] = 1 / max(band[j, 0], least) if least > 0 else 0.0
        for k in range(1, min(stretch, chain - j)):
            factor = band[j, k] * band[j, 0]
            for r in range(k, stretch):
                band[j + k, r - k] -= factor * band[j, r]
            band[j, k] = factor


@_compiled
def solve(first: Integers, inverse: Array, pull: Array, band: Array, right: Array) -> Array:
    """Return the solution of the factorised system."""
    offers, width, stretch = pull.shape
    chain = len(band)
    x = right.copy()
    for o in range(offers):  # move the deviations' right side onto the chain
        for i in range(width):
            value = right[chain + o * width + i]
            for s in range(stretch):
                x[first[o] + s] -= pull[o, i, s] * value
    for j in range(chain):  # forward through L
        for k in range(1, min(stretch, chain - j)):
            x[j + k] -= band[j, k] * x[j]
    for j in range(chain - 1, -1, -1):  # back through D L'
        total = x[j] * band[j, 0]
        for k in range(1, min(stretch, chain - j)):
            total -= band[j, k] * x[j + k]
        x[j] = total
    for o in range(offers):  # the deviations follow from the chain
        for i in range(width):
            total = 0.0
            for k in range(width):
                total += inverse[o, i, k] * right[chain + o * width + k]
            for s in range(stretch):
                total -= pull[o, i, s] * x[first[o] + s]
            x[chain + o * width + i] = total
    return x


@_compiled
def _add(target: Array, factor: float, source: Array, length: int) -> None:
    """Add factor * source to the first `length` places of target."""
    if factor != 0:
        for c in range(length):
            target[c] += factor * source[c]


@_compiled
def add_response(
    first: Integers, inverse: Array, pull: Array, band: Array, members: int, response: Array
) -> None:
    """Add how the deviations' sums answer to their prices to the lower triangle of `response`.

    This is `solve` for a unit price on each block in turn, all at once. `moved[j, c]` is how far
    place j of the chain moves for the price c, and only its first `used[j]` prices matter. The
    arrays `inverse` and `pull` are summed over modes, so that they have one row for each block.
    """
    _, blocks, stretch = pull.shape
    offers = len(pull) // members
    chain = len(band) // members
    used = np.zeros(chain, np.int64)
    moved = np.empty((chain, len(response)))
    for o in range(offers):
        for j in range(first[o], chain):
            used[j] = (o + 1) * blocks
    for m in range(members):
        for j in range(chain):
            for c in range(used[j]):
                moved[j, c] = 0.0
        for o in range(offers):
            for i in range(blocks):
                price = o * blocks + i
                for s in range(stretch):
                    moved[first[o] + s, price] = pull[m * offers + o, i, s]
                for k in range(i + 1):
                    response[price, o * blocks + k] += inverse[m * offers + o, i, k]
        for j in range(chain):
            for k in range(1, min(stretch, chain - j)):
                _add(moved[j + k], -band[m * chain + j, k], moved[j], used[j])
        for j in range(chain - 1, -1, -1):
            pivot, row = band[m * chain + j, 0], moved[j]
            for c in range(used[j]):
                row[c] *= pivot
            for k in range(1, min(stretch, chain - j)):
                _add(row, -band[m * chain + j, k], moved[j + k], used[j])
        for o in range(offers):
            for i in range(blocks):
                answers = response[o * blocks + i]
                for s in range(stretch):
                    tie = pull[m * offers + o, i, s]
                    _add(answers, tie, moved[first[o] + s], (o + 1) * blocks)
