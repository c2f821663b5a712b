"""The physics of anything that stores energy and leaks: a battery, a tank, a room or a pool."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class LossyStore:
    """One step of de/ds = charge - relative_loss * e - base_loss, where s runs from 0 to 1.

    The level after the step is retention * e + gain * (charge - base_loss). For a battery or a
    tank, e is an energy. For a room it is a temperature: see `thermal`.

    Attributes:
        relative_loss: the share of the level that is lost in a step, at the starting rate.
        base_loss: what is lost in a step whatever the level, in the unit of the level.
        exact: whether to solve the step exactly. By default it takes the trapezoidal rule of
            Förderer and Schmeck 2019, equations 1 to 3.
    """

    relative_loss: Array
    base_loss: Array
    exact: bool = False

    @classmethod
    def thermal(
        cls,
        capacity: Array,
        conductance: Array,
        ambient: Array,
        hours: float,
        *,
        exact: bool = True,
    ) -> "LossyStore":
        """Return the store for capacity * dT/dt = heat - conductance * (T - ambient).

        Its level is T in degC, and its charge is heat * hours / capacity in K.

        Args:
            capacity: in kWh/K.
            conductance: in kW/K.
            ambient: in degC.
            hours: the length of a step.
        """
        relative_loss = conductance / capacity * hours
        return cls(relative_loss, -relative_loss * ambient, exact)

    @cached_property
    def gain(self) -> Array:
        """The share of a charge that is still there at the end of the step."""
        if self.exact:
            rate = np.maximum(self.relative_loss, 1e-300)
            return -np.expm1(-rate) / rate
        return 1 / (1 + self.relative_loss / 2)

    @cached_property
    def retention(self) -> Array:
        """The share of the level that is still there at the end of the step."""
        if self.exact:
            return np.exp(-self.relative_loss)
        return (1 - self.relative_loss / 2) * self.gain

    def after(self, level: Array, charge: Array) -> Array:
        """Return the level at the end of a step that starts at `level`."""
        return self.retention * level + self.gain * (charge - self.base_loss)

    def charge_to(self, level: Array, target: Array | float) -> Array:
        """Return the charge that ends the step at `target`."""
        return (target - self.retention * level) / self.gain + self.base_loss

    def settled(self, charge: Array) -> Array:
        """Return the level that this charge in every step leads to. It needs a relative loss."""
        return (charge - self.base_loss) / self.relative_loss
