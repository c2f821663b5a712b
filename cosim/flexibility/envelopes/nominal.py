"""The state without requests as a function of recent weather, by kernel ridge regression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.files import load_arrays, save_arrays
from cosim.flexibility.envelopes._checks import Array, vector

_FORMAT = ("cosim nominal state", 1)
_LENGTHS = (0.5, 1, 2, 4, 8, 16)
_RIDGES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1)
_FOLDS = 5
_MAX_POINTS = 600


@dataclass(frozen=True)
class NominalState:
    """f(e): the state that a building has without requests. See `fit_nominal_state`.

    Call it with weather of shape (steps, variables), in the step and units that it was fitted on.
    It returns the state at each step.

    Attributes:
        lags: the steps back at which it looks at the weather. Before the first row, that row stands
            in.
        length_scale: of the squared-exponential kernel, in standard deviations of the weather.
        ridge: the regularisation.
        validation_rmse: its error on the blocks of time that cross-validation held out.
        step_hours: the step that it was fitted on. NaN for a file that does not record it.
    """

    lags: NDArray[np.int64]
    length_scale: float
    ridge: float
    validation_rmse: float
    _mean: float
    _scale: Array
    _points: Array
    _weights: Array
    step_hours: float = math.nan

    def __call__(self, weather: ArrayLike) -> Array:
        fitted_step = None if math.isnan(self.step_hours) else self.step_hours
        shared_step({"weather": weather}, fitted_step, "the step of the fit")
        table = _table(weather)
        if table.shape[1] != len(self._scale):
            raise InputError(
                f"the weather has {table.shape[1]} columns, and the fit had {len(self._scale)}."
            )
        features = _lagged(table / self._scale, self.lags)
        blocks = np.array_split(features, len(features) // 4096 + 1)
        kernels = (_kernel(_distances(block, self._points), self.length_scale) for block in blocks)
        return self._mean + np.concatenate([kernel @ self._weights for kernel in kernels])

    def save(self, path: str | Path) -> None:
        """Write an .npz file."""
        save_arrays(
            path,
            *_FORMAT,
            {},
            {f.name.lstrip("_"): np.asarray(getattr(self, f.name)) for f in fields(self)},
        )

    @classmethod
    def load(cls, path: str | Path) -> "NominalState":
        """Read what `save` wrote."""
        arrays = {"step_hours": np.array(math.nan)} | load_arrays(path, *_FORMAT)[1]
        try:
            return cls(*(arrays[f.name.lstrip("_")][()] for f in fields(cls)))  # type: ignore[arg-type]
        except KeyError as error:
            raise InputError(f"{path} lacks the entry {error}. Save it again.") from None


def fit_nominal_state(
    weather: ArrayLike,
    state: ArrayLike,
    step_hours: float | None = None,
    *,
    lag_hours: Sequence[float] = (0, 1, 2, 3),
) -> NominalState:
    """Learn the state from a period without requests, as in Scharnhorst et al.

    The length scale and the ridge are chosen by cross-validation over five unbroken blocks of time.
    At most 600 evenly spread rows are used.

    Args:
        weather: a row for each step and a column for each variable, in any units.
        state: the reported state at each step, from 0 to 1.
        step_hours: the length of a step. By default that of the inputs' time index.
        lag_hours: how long before each step to look at the weather.

    Example:
        nominal = fit_nominal_state(weather, state)(later_weather)
    """
    step_hours = shared_step({"weather": weather, "state": state}, step_hours)
    table = _table(weather)
    target = vector("state", state, len(table))
    if not len(lag_hours) or min(lag_hours) < 0:
        raise InputError("`lag_hours` must hold at least one time from 0 on.")
    lags = np.unique(np.round(np.array(lag_hours) / step_hours).astype(np.int64))
    if len(table) < lags[-1] + 4 * _FOLDS:
        raise InputError(
            f"{len(table)} steps are too few to learn the nominal state from. Give some weeks."
        )
    rows = np.unique(np.linspace(lags[-1], len(table) - 1, _MAX_POINTS).astype(int))
    scale = np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1.0)
    points = _lagged(table / scale, lags)[rows]
    distances = _distances(points, points)
    mean = float(target[rows].mean())
    values = target[rows] - mean

    squared = np.array([_held_out_errors(distances, values, length) for length in _LENGTHS])
    best = np.unravel_index(squared.argmin(), squared.shape)
    length = _LENGTHS[best[0]]
    ridge = _RIDGES[best[1]]
    weights = np.linalg.solve(_kernel(distances, length) + ridge * np.eye(len(rows)), values)
    rmse = float(np.sqrt(squared.min() / len(rows)))
    return NominalState(lags, length, ridge, rmse, mean, scale, points, weights, step_hours)


def _held_out_errors(distances: Array, values: Array, length: float) -> Array:
    """Return the sum of squared errors on held-out blocks of time, for each ridge."""
    rows = np.arange(len(values))
    squared = np.zeros(len(_RIDGES))
    for held in np.array_split(rows, _FOLDS):
        kept = np.setdiff1d(rows, held)
        kernel = _kernel(distances[:, kept], length)
        spectrum, basis = np.linalg.eigh(kernel[kept])
        projected = basis.T @ values[kept]
        weights = basis @ (projected[:, None] / (spectrum[:, None] + _RIDGES))
        errors = kernel[held] @ weights - values[held, None]
        squared += (errors**2).sum(axis=0)
    return squared


def _table(weather: ArrayLike) -> Array:
    table = np.asarray(weather, dtype=float)
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(
            "`weather` must have a row for each step and a column for each variable, not"
            f" {table.shape}."
        )
    return np.column_stack(
        [vector("weather", column) for column in table.reshape(len(table), -1).T]
    )


def _lagged(table: Array, lags: NDArray[np.int64]) -> Array:
    earlier_rows = np.maximum(np.arange(len(table))[:, None] - lags, 0)
    return table[earlier_rows].reshape(len(table), -1)


def _distances(one: Array, other: Array) -> Array:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(one, other, "sqeuclidean") / one.shape[1])


def _kernel(distances: Array, length: float) -> Array:
    return np.exp(-distances / (2 * length**2))
