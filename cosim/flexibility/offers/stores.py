"""Every appliance as a store with one state, and the states from which it can finish its day."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Stores:
    """x[t] = retention[t] * x[t-1] + drift[t] + rise[t] * heating[t] - fall[t] * cooling[t], from
    x[-1] = initial.

    The state is a temperature, or a pump's energy so far. Arrays have the shape (steps,
    appliances). Heating and cooling are electric powers in kW, of at most `most_heating` and
    `most_cooling`, and never both at once. `lower` and `upper` bound the state at the end of each
    step.
    """

    initial: Array
    retention: Array
    drift: Array
    rise: Array
    fall: Array
    most_heating: Array
    most_cooling: Array
    lower: Array
    upper: Array

    @classmethod
    def filled(cls, steps: int, initial: Array, **values: Array | float) -> Self:
        """Return stores from arrays and numbers that broadcast to (steps, appliances)."""
        shape = steps, len(initial)
        full = {name: np.full(shape, value, dtype=float) for name, value in values.items()}
        return cls(initial=initial, **full)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Return the appliances of all parts, side by side."""
        joined = {}
        for field in fields(cls):
            arrays = [getattr(part, field.name) for part in parts]
            joined[field.name] = np.concatenate(arrays, axis=-1)
        return cls(**joined)

    def take(self, members: NDArray[np.intp] | slice) -> Self:
        """Return some of the appliances."""
        return replace(self, **{name: values[..., members] for name, values in vars(self).items()})

    @property
    def full_power(self) -> Array:
        """Each appliance's greatest power of the day, in kW."""
        return np.asarray(np.maximum(self.most_heating, self.most_cooling).max(axis=0))

    @property
    def undecided(self) -> NDArray[np.bool_]:
        """Where the mode is a binary decision."""
        return (self.most_heating > 0) & (self.most_cooling > 0)

    @property
    def reach(self) -> tuple[Array, Array]:
        """The least and the most that power can add to the state in each step."""
        return -self.fall * self.most_cooling, self.rise * self.most_heating

    def in_modes(self, heats: NDArray[np.bool_]) -> Self:
        """Return the stores with every mode decided."""
        return replace(
            self, most_heating=self.most_heating * heats, most_cooling=self.most_cooling * ~heats
        )

    def viable(self) -> Self:
        """Return the stores with limits narrowed to the states from which all later limits can be
        kept.
        """
        least, most = self.reach
        lower, upper = narrowed(
            self.retention, self.drift + least, self.drift + most, self.lower, self.upper
        )
        return replace(self, lower=lower, upper=upper)

    def extreme(self, highest: bool) -> Array:
        """Return the highest states within the upper limits, or the lowest within the
        lower ones.
        """
        limit = self.upper if highest else self.lower
        _, states = follow(
            wanted=np.zeros(limit.shape),
            start=self.initial,
            retention=self.retention,
            drift=self.drift,
            reach=self.reach,
            limits=(limit, limit),
        )
        return states


def narrowed(
    retention: Array, least: Array, most: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return the limits from which all later ones can be kept, working back from the day's end.

    The state follows x[t] = retention[t] * x[t-1] + anything from least[t] to most[t].
    """
    low = lower.copy()
    high = upper.copy()
    for t in range(len(low) - 1, 0, -1):
        needed = (low[t] - most[t]) / retention[t]
        allowed = (high[t] - least[t]) / retention[t]
        # A small retention magnifies rounding errors, which must not move a limit past the other.
        low[t - 1] = np.clip(needed, lower[t - 1], upper[t - 1])
        high[t - 1] = np.clip(allowed, low[t - 1], upper[t - 1])
    return low, high


def follow(
    *,
    wanted: Array,
    start: Array,
    retention: Array,
    drift: Array,
    reach: tuple[Array, Array],
    limits: tuple[Array, Array],
) -> tuple[Array, Array]:
    """Step by step, add to the state what is nearest to `wanted` and keeps its `limits`.

    `reach` is the least and the most that can be added. Returns the additions and the states.
    """
    least, most = reach
    lower, upper = limits
    added = np.empty(wanted.shape)
    states = np.empty(wanted.shape)
    state = start
    for t in range(len(wanted)):
        resting = retention[t] * state + drift[t]
        within_limits = np.clip(wanted[t], lower[t] - resting, upper[t] - resting)
        added[t] = np.clip(within_limits, least[t], most[t])
        state = states[t] = resting + added[t]
    return added, states
