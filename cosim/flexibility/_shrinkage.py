"""Least squares in which each group of weights is shrunk by as much as the data calls for.

The weights of a group are taken to be normal, with a variance of their own. These variances
maximise the marginal likelihood, by the fixed-point rule of MacKay (Bayesian interpolation, Neural
Computation 4, 1992). A group that explains nothing is shrunk to zero, so it does no harm.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ROUNDS = 25
_FREE = 1e-9
_GONE = 1e6


@dataclass(frozen=True, eq=False)
class Shrunk:
    """The result of a regression.

    Attributes:
        weights, covariance: the mean and covariance of the posterior.
        penalties: for each weight, the variance of the noise over that of its prior.
        freedom: by group, the number of weights that the data determines.
        noise: the variance of the noise.
    """

    weights: Array
    covariance: Array
    penalties: Array
    freedom: dict[str, float]
    noise: float


def positions(groups: Mapping[str, Array]) -> dict[str, slice]:
    """Return where each group's columns are when all stand side by side."""
    ends = np.cumsum([columns.shape[1] for columns in groups.values()])
    starts = [0, *ends[:-1]]
    return {name: slice(a, b) for name, a, b in zip(groups, starts, ends, strict=True)}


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
    sizes = {name: max(products.diagonal()[part].mean(), 1e-12) for name, part in where.items()}
    penalties = np.empty(len(moments))
    for name, part in where.items():
        penalties[part] = sizes[name] * (_FREE if name in free else 0.01)

    before = np.full(len(moments), np.inf)
    for _ in range(_ROUNDS):
        used = penalties.copy()
        inverse = _inverse(products + np.diag(used))
        weights = inverse @ moments
        determined = 1 - used * inverse.diagonal()
        misfit = total - weights @ moments - used @ weights**2
        noise = max(misfit, 1e-14 * total) / max(count - determined.sum(), 1)
        if np.abs(determined - before).sum() < 0.3:
            break
        before = determined
        for name in where.keys() - free:
            part = where[name]
            size = weights[part] @ weights[part] + 1e-300
            wanted = noise * max(determined[part].sum(), 1e-12) / size
            penalties[part] = np.clip(wanted, _FREE * sizes[name], _GONE * sizes[name])
    freedom = {name: float(determined[part].sum()) for name, part in where.items()}
    return Shrunk(weights, noise * inverse, used, freedom, float(noise))


def _inverse(matrix: Array) -> Array:
    """Invert a positive definite matrix."""
    from scipy.linalg.lapack import dpotrf, dpotri

    factor, failed = dpotrf(matrix, lower=True)
    if failed:
        return np.asarray(np.linalg.pinv(matrix, hermitian=True), float)
    lower = dpotri(factor, lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)
