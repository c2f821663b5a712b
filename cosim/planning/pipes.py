"""The water in a grid's pipes as a store, under the flexibility function of Dominković et al.
(2020).
"""

import math
from dataclasses import KW_ONLY, dataclass, fields

import numpy as np
import pandas as pd
from numba import njit
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.planning.heat_plant import Array

__all__ = ["advance_fleet"]

_TOLERANCE = 1e-6
"""The error allowed in the state of charge per sub-step."""


@dataclass(frozen=True)
class Pipes:
    """A grid whose water warms when the plants send more heat (Y) than the consumers take (B).

    With the state of charge X in [0, 1] and a price signal u in [-1, 1], equations (7) to (9) are

        dX/dt = (Y - B) / storage
        δ = 2 logistic(Φ (μ - X) - k u g) - 1,  g = 1 - exp(-λ X) if u > 0, else 1 - exp(-λ (1 - X))
        Y = B + Δ δ (max_heat - B) if δ > 0, else B + Δ δ B

    The defaults are the paper's for Zagreb.

    Attributes:
        heat_capacity: of the water, in MWh/K. A cubic metre has 1.163 kWh/K.
        max_heat: the most that the grid takes, in MW. The paper scales everything by it.
        max_deviation: half the range of the water's temperature, in K.
        flexible_share: Δ.
        restoring: Φ, the pull back to the usual temperature.
        price_response: k.
        saturation: λ. The larger, the closer to its limits the water follows the price.
        neutral: μ, the state of charge at the usual temperature.
    """

    heat_capacity: float
    max_heat: float
    _: KW_ONLY
    max_deviation: float = 3.5
    flexible_share: float = 1.0
    restoring: float = 4.0
    price_response: float = 5.0
    saturation: float = 50.0
    neutral: float = 0.5

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(
                    f"the pipes' `{name}` must be a finite number above 0, not"
                    f" {getattr(self, name)}."
                )
        if self.flexible_share > 1 or self.neutral >= 1:
            raise InputError(
                "the pipes' `flexible_share` must be at most 1, and `neutral` below 1."
            )

    @property
    def storage(self) -> float:
        """The heat between the lowest and the highest temperature, in MWh.

        The paper's C is this over `max_heat`.
        """
        return 2 * self.max_deviation * self.heat_capacity

    def limits(self, demand: Array) -> tuple[Array, Array]:
        """Return how far below and how far above the demand the heat can go, in MW."""
        return self.flexible_share * demand, self.flexible_share * np.maximum(
            self.max_heat - demand, 0
        )

    def deviation(self, charge: Array) -> Array:
        """Return the water's temperature less the usual one, in K, at a state of charge."""
        return 2 * self.max_deviation * (charge - self.neutral)

    def respond(
        self,
        demand: ArrayLike,
        signal: ArrayLike,
        *,
        hours: float | None = None,
        periodic: bool = False,
    ) -> pd.DataFrame:
        """Return `heat` (MW, the mean over each step) and `temperature_deviation` (K, at its
        start).

        Args:
            demand: what the consumers take, in MW.
            signal: the price, scaled to [-1, 1]. See `price_signal`.
            hours: the length of a step: by default that of the demand's time index, or else 1. Any
                length is stable.
            periodic: start at the temperature at which the period ends, rather than the usual one,
                so that no heat is borrowed from the water.
        """
        load, price = np.asarray(demand, dtype=float), np.asarray(signal, dtype=float)
        if load.ndim != 1 or not load.size or price.shape not in ((), load.shape):
            raise InputError("give one demand and one signal for each step.")
        hours = shared_step({"demand": demand, "signal": signal}, hours, "`hours`")
        if not (np.isfinite(load).all() and (load >= 0).all()):
            raise InputError("the demand must be at least 0 in every step, without gaps.")
        if not (np.abs(price) <= 1).all():
            raise InputError(
                "the signal must lie in [-1, 1], without gaps. Scale prices with `price_signal`."
            )
        down, up = (limit * hours / self.storage for limit in self.limits(load))
        shape = (self.restoring, self.price_response, self.saturation, self.neutral)
        arguments = (down, up, np.array(np.broadcast_to(price, load.shape)), *map(float, shape))
        charge = _trajectory(float(self.neutral), *arguments)
        if periodic:
            charge = _trajectory(charge[-1], *arguments)
        # Too short a period to forget its start.
        if periodic and abs(charge[-1] - charge[0]) > 1e-12:
            from scipy.optimize import brentq

            start = brentq(lambda x: _trajectory(x, *arguments)[-1] - x, 0.0, 1.0, xtol=1e-13)
            charge = _trajectory(start, *arguments)
        heat = np.maximum(load + np.diff(charge) * self.storage / hours, 0)
        index = demand.index if isinstance(demand, pd.Series) else None
        return pd.DataFrame(
            {"heat": heat, "temperature_deviation": self.deviation(charge[:-1])}, index
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _appetite(
    x: float, u: float, phi: float, k: float, lam: float, mu: float
) -> tuple[float, float]:
    """Return δ of equation (8) and its slope in X, which is never positive."""
    fading = math.exp(-lam * (x if u > 0 else 1 - x))
    delta = math.tanh(0.5 * (phi * (mu - x) - k * u * (1 - fading)))
    return delta, -0.5 * (1 - delta * delta) * (phi + k * abs(u) * lam * fading)


@njit(cache=True, nogil=True, error_model="numpy")
def advance(
    x: float, down: float, up: float, u: float, phi: float, k: float, lam: float, mu: float
) -> float:
    """Return the state of charge after a step in which δ = -1 would lower it by `down`, and δ = 1
    raise it by `up`.

    X moves steadily towards the one zero of δ, so δ keeps its sign. The equation is stiff near the
    limits: the sub-steps are exponential Rosenbrock steps of third order (exprb32), whose length
    follows their error.
    """
    delta, slope = _appetite(x, u, phi, k, lam, mu)
    left = up if delta > 0 else down
    length = 0.05
    while left > 0 and abs(delta) > 1e-13:
        length = min(length, left)
        z = length * slope
        if abs(z) < 1e-3:
            first, third = 1 + z / 2 + z * z / 6, 1 / 6 + z / 24
        else:
            first, third = math.expm1(z) / z, (math.expm1(z) - z - z * z / 2) / z**3
        move = length * first * delta
        if not 0 <= x + move <= 1:
            length *= 0.25
            continue
        correction = (
            2 * length * third * (_appetite(x + move, u, phi, k, lam, mu)[0] - delta - slope * move)
        )
        if abs(correction) <= _TOLERANCE:
            x, left = min(1.0, max(0.0, x + move + correction)), left - length
            delta, slope = _appetite(x, u, phi, k, lam, mu)
        length *= min(4.0, max(0.2, 0.8 * (_TOLERANCE / (abs(correction) + 1e-300)) ** (1 / 3)))
    return x


@njit(cache=True, nogil=True, error_model="numpy")
def _trajectory(
    x: float, down: Array, up: Array, u: Array, phi: float, k: float, lam: float, mu: float
) -> Array:
    charge = np.empty(len(u) + 1)
    charge[0] = x
    for t in range(len(u)):
        charge[t + 1] = advance(charge[t], down[t], up[t], u[t], phi, k, lam, mu)
    return charge


@njit(cache=True, nogil=True, error_model="numpy")
def advance_fleet(
    x: Array, down: Array, up: Array, u: Array, phi: Array, k: Array, lam: Array, mu: Array
) -> Array:
    """Return each member's state of charge after a step. See `Pipes` for the equations.

    Args:
        x: the states of charge before it.
        down, up: how far a whole step at δ = -1 would lower each, and at δ = 1 raise it.
        u: the price signals, in [-1, 1].
        phi, k, lam, mu: each member's Φ, k, λ and μ.
    """
    after = np.empty(len(x))
    for m in range(len(x)):
        after[m] = advance(x[m], down[m], up[m], u[m], phi[m], k[m], lam[m], mu[m])
    return after
