"""The interface that exact models, learned models and aggregates share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError, suggest

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]
Ratings = NDArray[np.floating[Any]]
Columns = Mapping[str, ArrayLike]
"""Values by name: a dict or a DataFrame."""

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Variable:
    """An element of the state, or an external influence such as heat demand.

    Args:
        name: its key in starts, forecasts and logs.
        unit: that of its values.
        low, high: its range. A step that takes a state out of it is infeasible.
        step: the distance between its values if it is discrete, else 0.
        bound: marks an artificial bound, which a buffer tightens and the relaxed check removes.
        energy: the electricity (kWh) that need not be bought later for each unit of it that is
            left.
    """

    name: str
    low: float = 0.0
    high: float = 1.0
    _: KW_ONLY
    unit: str = "1"
    step: float = 0.0
    bound: Literal["lower", "upper"] | None = None
    energy: float = 0.0

    def __post_init__(self) -> None:
        if (
            not np.isfinite([self.low, self.high, self.step, self.energy]).all()
            or self.low >= self.high
        ):
            raise InputError(
                f"the variable '{self.name}' needs finite numbers, and `low` below `high`."
            )
        if self.step < 0 or self.bound not in ("lower", "upper", None):
            raise InputError(
                f"the variable '{self.name}' needs a step of 0 or more, and a bound 'lower' or"
                " 'upper'."
            )

    def snap(self, values: Array, levels: int | None = None) -> Array:
        """Round to the variable's steps or, if it is continuous, to one of `levels` even values."""
        step = self.step or ((self.high - self.low) / (levels - 1) if levels else 0.0)
        return (
            np.round(self.low + np.round((values - self.low) / step) * step, 12) if step else values
        )

    def require(self, values: Array) -> None:
        """Raise unless the variable can take all these values."""
        in_range = (values >= self.low - TOLERANCE) & (values <= self.high + TOLERANCE)
        between_steps = abs(self.snap(values) - values) > 1e-6
        wrong = values[~in_range | between_steps]
        if wrong.size:
            value = wrong[0]
            steps = f" in steps of {self.step:g}" if self.step else ""
            raise InputError(
                f"'{self.name}' is {value:g}, but the model covers {self.low:g} to"
                f" {self.high:g}{steps}."
            )


@dataclass(frozen=True, eq=False)
class Signature:
    """What a model's states, actions and external influences are.

    Args:
        variables: the elements of the state.
        setpoints: for each device by name, its power (kW) under every action.
        hours: the length of a step.
        externals: what acts on the devices from outside, and has to be forecast.
    """

    variables: Sequence[Variable]
    setpoints: Columns
    hours: float
    externals: Sequence[Variable] = ()

    def __post_init__(self) -> None:
        names = [
            *(variable.name for variable in (*self.variables, *self.externals)),
            *self.setpoints,
        ]
        if len(set(names)) < len(names) or not self.variables or not 0 < self.hours < np.inf:
            raise InputError(
                "a signature needs a variable, a positive step, and names that all differ."
            )
        shapes = {np.shape(self.setpoints[name]) for name in self.setpoints}
        if (
            len(shapes) != 1
            or self.actions.ndim != 2
            or not self.actions.size
            or not np.isfinite(self.actions).all()
        ):
            raise InputError(
                "`setpoints` must give each device a list of finite powers, all of one length."
            )

    @cached_property
    def actions(self) -> Array:
        """The set-points, shape (actions, devices)."""
        return np.array([self.setpoints[name] for name in self.setpoints], dtype=float).T

    @cached_property
    def low(self) -> Array:
        """The lowest value of each variable."""
        return np.array([variable.low for variable in self.variables], dtype=float)

    @cached_property
    def high(self) -> Array:
        """The highest value of each variable."""
        return np.array([variable.high for variable in self.variables], dtype=float)

    def outside(self, states: Array) -> Flags:
        """Say for each state whether it has left the variables' ranges."""
        return np.asarray(
            ((states < self.low - TOLERANCE) | (states > self.high + TOLERANCE)).any(axis=-1)
        )

    def clip(self, states: Array) -> Array:
        """Return the nearest states within the variables' ranges."""
        return np.minimum(np.maximum(states, self.low), self.high)

    def tighten(self, states: Array, buffer: float) -> Array:
        """Move the artificial bounds inwards by `buffer`. Minus infinity removes them."""
        shifts = [
            {"lower": buffer, "upper": -buffer, None: 0.0}[variable.bound]
            for variable in self.variables
        ]
        return self.clip(states + shifts) if buffer else states

    def states(self, values: Columns) -> Array:
        """Return checked states, shape (count, variables), from one value or `count` values of each
        variable.
        """
        states = _stack(values, self.variables, "state", 1)
        for variable, column in zip(self.variables, states.T, strict=True):
            variable.require(column)
        return states

    def forecast(self, values: Columns | None, steps: int | None) -> Array:
        """Return the externals, shape (count, steps, externals), from series of shape (steps,) or
        (count, steps).
        """
        values = {} if values is None else values
        shared_step(
            {f"forecast of {name}": values[name] for name in values}, self.hours, "the model's step"
        )
        forecast = _stack(values, self.externals, "forecast", 2)
        if steps is None and forecast.shape[1] == 1:
            raise InputError("say how long the profiles are, with `steps`.")
        steps = forecast.shape[1] if steps is None else steps
        if steps < 1 or forecast.shape[1] not in (1, steps):
            raise InputError(
                f"the forecast has {forecast.shape[1]} steps, and the profiles {steps}. Make them"
                " agree."
            )
        return np.broadcast_to(forecast, (len(forecast), steps, len(self.externals)))


def _stack(values: Columns, variables: Sequence[Variable], what: str, dimensions: int) -> Array:
    names = [variable.name for variable in variables]
    for name in values:
        if name not in names:
            raise InputError(f"the model's {what} has no '{name}'. {suggest(name, names)}")
    missing = [name for name in names if name not in values]
    if missing:
        raise InputError(f"the {what} lacks {', '.join(missing)}. Give a value for each.")
    try:
        columns = [np.array(values[name], dtype=float, ndmin=dimensions) for name in names]
        stacked = (
            np.stack(np.broadcast_arrays(*columns), axis=-1)
            if columns
            else np.zeros((1,) * dimensions + (0,))
        )
    except ValueError:
        raise InputError(
            f"the {what}'s values differ in length or are not numbers. Give one value or one series"
            " each."
        ) from None
    if stacked.ndim != dimensions + 1 or not np.isfinite(stacked).all() or 0 in stacked.shape[:-1]:
        raise InputError(
            f"the {what} must be finite numbers in at most {dimensions} dimensions. Fill any gaps."
        )
    return stacked


class DeviceModel(ABC):
    """One or more devices, as states and actions.

    The methods take a batch: a row for each state.
    """

    signature: Signature

    @property
    def power(self) -> Array:
        """The power (kW) of each action."""
        return self.signature.actions.sum(axis=1)

    @abstractmethod
    def ratings(self, states: Array) -> Ratings:
        """Rate every action from 0 (infeasible) to 1 (feasible), shape (states, actions)."""

    @abstractmethod
    def next_state(self, states: Array, actions: Indices, externals: Array) -> Array:
        """Return the states a step later.

        They are not clipped: an overdrawn store is below its range.

        Args:
            states: in the shape (states, variables).
            actions: the number of the action that is taken in each.
            externals: their values over the step, in the shape (states, externals).
        """

    def random_states(self, count: int, rng: np.random.Generator) -> Array:
        """Draw states to learn from."""
        return uniform(self.signature.variables, count, rng)


def uniform(variables: Sequence[Variable], count: int, rng: np.random.Generator) -> Array:
    """Draw each variable evenly from its values."""
    values = np.empty((count, len(variables)))
    for column, variable in zip(values.T, variables, strict=True):
        column[:] = variable.snap(
            rng.uniform(variable.low - variable.step / 2, variable.high + variable.step / 2, count)
        )
    return values
