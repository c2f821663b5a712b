"""Least squares in which each group of weights is shrunk by as much as the data calls for.

The weights of a group are taken to be normal, with a variance of their own. These variances
maximise the marginal likelihood, by the fixed-point rule of MacKay (Bayesian interpolation, Neural
Computation 4, 1992). A group that explains nothing is shrunk to zero, so it does no harm.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.flexibility._noise import complete_rows, whiten, whitening_filter

Array = NDArray[np.float64]

DECISIVE = 12.0
"""The fall in deviance for which a richer model is taken. It stands for odds of 400 to 1."""

_NOISE_HOURS = 3
_LEAST_ROWS = 4
_ROUNDS = 25
# Penalties, relative to the sum of squares of a column:
_FREE = 1e-12
_LEAST = 1e-7
_FIRST = 0.01
_GONE = 1e6


@dataclass(frozen=True, eq=False)
class Shrunk:
    """The result of a regression.

    Attributes:
        weights: the mean of the posterior.
        penalties: for each weight, the variance of the noise over that of its prior.
        deviance: -2 times the logarithm of the marginal likelihood, up to a constant. It compares
            regressions of the same rows that have the same free groups.
    """

    weights: Array
    penalties: Array
    deviance: float


def positions(groups: Mapping[str, Array]) -> dict[str, slice]:
    """Return where each group's columns are when all stand side by side."""
    ends = np.cumsum([columns.shape[1] for columns in groups.values()])
    starts = [0, *ends[:-1]]
    return {name: slice(a, b) for name, a, b in zip(groups, starts, ends, strict=True)}


def shrink_series(
    groups: Mapping[str, Array], series: Array, step_hours: float, free: Collection[str]
) -> tuple[Shrunk, Array]:
    """Fit the groups to a series with gaps and autoregressive noise.

    Also return the filter that makes that noise white. The `free` groups are not shrunk.
    """
    table = np.column_stack([*groups.values(), series])
    seen = complete_rows(table)
    if seen.sum() < _LEAST_ROWS:
        raise InputError(f"only {seen.sum()} rows have a value in every column. Fill the gaps.")
    where = positions(groups)
    rows = table[seen]
    found = shrink(rows.T @ rows, len(rows), where, free)
    residuals = series - table[:, :-1] @ found.weights
    taps = whitening_filter(residuals, max(2, round(_NOISE_HOURS / step_hours)))
    if len(taps) > 1:
        rows = whiten(table, seen, taps)
        found = shrink(rows.T @ rows, seen.sum() - len(taps) + 1, where, free)
    return found, taps


def shrink(gram: Array, count: int, where: Mapping[str, slice], free: Collection[str]) -> Shrunk:
    """Regress the last column of a table on the others.

    Args:
        gram: table.T @ table, for a table whose noise is white.
        count: the rows of the table.
        where: the columns of each group.
        free: the groups that are not shrunk.
    """
    products = gram[:-1, :-1]
    moments = gram[:-1, -1]
    total = max(gram[-1, -1], 1e-200)
    squares = products.diagonal()
    sizes = {name: max(squares[part].mean(), 1e-12) for name, part in where.items()}
    penalties = np.empty(len(moments))
    for name, part in where.items():
        penalties[part] = sizes[name] * (_FREE if name in free else _FIRST)

    before = np.full(len(moments), np.inf)
    for _ in range(_ROUNDS):
        used = penalties.copy()
        inverse = _inverse(products + np.diag(used))
        weights = inverse @ moments
        determined = 1 - used * inverse.diagonal()
        misfit = total - weights @ moments - used @ weights**2
        noise = max(misfit, 1e-10 * total) / max(count - determined.sum(), 1)
        if np.abs(determined - before).sum() < 0.3:
            break
        before = determined
        for name in where.keys() - free:
            part = where[name]
            size = weights[part] @ weights[part] + 1e-300
            wanted = noise * max(determined[part].sum(), 1e-12) / size
            penalties[part] = np.clip(wanted, _LEAST * sizes[name], _GONE * sizes[name])
    unexplained = max(total - weights @ moments, 1e-10 * total)
    complexity = -np.linalg.slogdet(inverse)[1] - np.log(used).sum()
    return Shrunk(weights, used, float(count * np.log(unexplained) + complexity))


def _inverse(matrix: Array) -> Array:
    """Invert a positive definite matrix."""
    from scipy.linalg.lapack import dpotrf, dpotri

    factor, failed = dpotrf(matrix, lower=True)
    if failed:
        return np.asarray(np.linalg.pinv(matrix, hermitian=True), float)
    lower = dpotri(factor, lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)
