"""A device as a store, which is all that an economic controller needs to know of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.control import fleet_solver
from cosim.control.setpoint import Setpoint
from cosim.control.threads import for_blocks

Array = NDArray[np.float64]


@dataclass(kw_only=True, slots=True)
class PlanningModel:
    """A fleet of devices over the coming stages, each as one store:

        level[t + 1] = retention[t] * level[t] - drain[t] + charge[t]
        lower[t] <= level[t + 1] <= upper[t]

    The charge is a sum of segments. Segment k adds from 0 to widths[k], and each unit of it takes
    energies[k] of electricity. So a stage uses, in kWh,

        base_energy[t] + sum of energies[k] * segment k + level_energy[t] * its mean level

    The level may have any unit: kWh, degC or m^3. Charge is never negative. A device that can
    discharge puts its full discharge into `drain`, and its first segment is discharging less.

    Every array broadcasts to the shape (stages, members). So a number holds for all, a 1-D array
    has a value for each member, and a forecast fits as it is.

    Attributes:
        stages: how many steps it looks ahead.
        hours: the length of a stage.
        level: each member's level now.
        widths, energies: an array for each segment, the cheapest first.
        costs: money for each unit of each segment beside its electricity, such as a battery's wear.
        max_charge: a limit on the sum of the segments, if it is below the sum of their widths.
        level_energy: electricity that a higher level costs, as a warmer room lowers a COP.
        terminal_energy: the kWh that a unit of level is worth after the last stage, at the mean
            price.
        idle_charge: the charge at which the device rests. If it is given, the device rests while
            the price is flat, and does not sell off its store.
        scale: how much the device's own state, such as `soc`, rises with a unit of level.
        command: turns the first stage's charge into the device's set-point. By default that is
            the electric power in kW.

    Example:
        A 3 kW heater in a lossless tank of 12 kWh, from which `demand` in kW is drawn:

        PlanningModel(stages=24, hours=1, level=stored_heat, drain=demand, lower=0, upper=12,
                      widths=[3], energies=[1])
    """

    stages: int
    hours: float
    level: Array
    lower: ArrayLike
    upper: ArrayLike
    widths: Sequence[ArrayLike] | Array
    energies: Sequence[ArrayLike] | Array
    costs: Sequence[ArrayLike] | Array | None = None
    retention: ArrayLike = 1.0
    drain: ArrayLike = 0.0
    max_charge: ArrayLike = np.inf
    base_energy: ArrayLike = 0.0
    level_energy: ArrayLike = 0.0
    terminal_energy: ArrayLike = 0.0
    idle_charge: ArrayLike | None = None
    scale: ArrayLike = 1.0
    command: Callable[[Array], Setpoint] | None = None

    def plan(self, price: ArrayLike) -> Array:
        """Return the charge that costs least, shape (stages, members). This is the E-MPC.

        The solution is exact, by dynamic programming: see `plan_store`, whose rules on bounds that
        cannot be met, on ties and on negative prices hold here too.

        Args:
            price: per kWh, shape (stages, 1) or (stages, members).
        """
        return self._solve(price, self.stages)

    def first_charge(self, price: ArrayLike) -> Array:
        """Return the first row of `plan`. That is faster, since the search can end early."""
        return self._solve(price, 1)[0]

    def setpoint(self, charge: ArrayLike) -> Setpoint:
        """Return the set-point under which the device takes this charge in the first stage."""
        first = np.asarray(charge, dtype=float)
        if self.command is not None:
            return self.command(first)
        return Setpoint(self._segments_power(first))

    def power_at(self, charge: Array) -> Array:
        """Return the kW that the device draws with this charge in the first stage."""
        for_level = as_table(self.level_energy)[0] * self.level
        return np.asarray(self._segments_power(charge) + for_level / self.hours)

    def _segments_power(self, charge: Array) -> Array:
        power = np.empty(len(self.level))
        fleet_solver.first_power(
            np.broadcast_to(charge, np.shape(self.level)) if charge.ndim == 0 else charge,
            as_segments(self.widths),
            as_segments(self.energies),
            as_table(self.base_energy),
            self.hours,
            power,
        )
        return power

    def charge_for(self, power: ArrayLike) -> Array:
        """Return the first stage's charge at which the device draws `power` kW, or the nearest."""
        left = np.asarray(power) * self.hours - as_table(self.base_energy)[0]
        left = left - as_table(self.level_energy)[0] * self.level
        charge = np.zeros(len(self.level))
        for width, energy in zip(as_segments(self.widths), as_segments(self.energies), strict=True):
            taken = np.minimum(np.maximum(left / energy[0], 0), width[0])
            charge += taken
            left = left - taken * energy[0]
        return np.asarray(np.minimum(charge, as_table(self.max_charge)[0]))

    def expanded(self) -> "PlanningModel":
        """Return the same model with every array in its full shape, to hand to another solver.

        `widths`, `energies` and `costs` get the shape (segments, stages, members), with
        `max_charge` taken off the widths. `level`, `terminal_energy` and `scale` get one value for
        each member, and the rest the shape (stages, members).
        """
        members = len(self.level)
        shape = (self.stages, members)

        def full(values: ArrayLike) -> Array:
            return np.array(np.broadcast_to(values, shape), dtype=float)

        widths = np.array([full(width) for width in self.widths])
        below = np.cumsum(widths, axis=0) - widths
        return PlanningModel(
            stages=self.stages,
            hours=self.hours,
            level=np.array(self.level, dtype=float),
            lower=full(self.lower),
            upper=full(self.upper),
            widths=np.clip(full(self.max_charge) - below, 0, widths),
            energies=np.array([full(energy) for energy in self.energies]),
            costs=0 * widths if self.costs is None else np.array([full(c) for c in self.costs]),
            retention=full(self.retention),
            drain=full(self.drain),
            max_charge=full(self.max_charge),
            base_energy=full(self.base_energy),
            level_energy=full(self.level_energy),
            terminal_energy=full(self.terminal_energy)[-1],
            idle_charge=None if self.idle_charge is None else full(self.idle_charge)[0],
            scale=full(self.scale)[0],
            command=self.command,
        )

    def _solve(self, price: ArrayLike, rows: int) -> Array:
        level = np.asarray(self.level, dtype=float)
        tables = (
            as_table(price),
            as_table(self.retention),
            as_table(self.drain),
            as_table(self.lower),
            as_table(self.upper),
            as_table(self.max_charge),
            as_table(self.level_energy),
            as_table(self.terminal_energy),
            as_table(np.nan if self.idle_charge is None else self.idle_charge),
        )
        widths = as_segments(self.widths)
        energies = as_segments(self.energies)
        costs = None if self.costs is None else as_segments(self.costs)
        charge = np.zeros((rows, len(level)))

        def solve(start: int, stop: int) -> None:
            fleet_solver.solve(
                start, stop, self.stages, level, *tables, widths, energies, costs, charge
            )

        for_blocks(len(level), solve)
        return charge


_CONSTANTS = {value: np.full((1, 1), value) for value in (0.0, 1.0, np.inf, np.nan)}


def as_table(values: Any) -> Array:
    """Return values with a row for each stage and a column for each member, or one of either."""
    if type(values) is float:
        known = _CONSTANTS.get(values)
        if known is not None:
            return known
    array = np.ascontiguousarray(values, float)
    if array.ndim == 2:
        return array
    if array.ndim > 2:
        raise ValueError(f"a planning model's arrays are (stages, members), not {array.shape}")
    return array[None]


def as_segments(values: Any) -> Array:
    """Return a table for each segment, all of one shape."""
    if type(values) is np.ndarray and values.ndim == 3:
        return np.ascontiguousarray(values, dtype=float)
    tables = [as_table(each) for each in values]
    if len(tables) == 1:
        return tables[0][None]
    if len({table.shape for table in tables}) == 1:
        return np.array(tables)
    return np.array(np.broadcast_arrays(*tables))
