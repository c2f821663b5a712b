"""The simulation likelihood (Junker et al. 2020, equation 11), its minimum and the uncertainty of
that.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from cosim.flexibility.nonlinear.dynamics import STATE_SIZE, Array, charge_effect, propagate
from cosim.flexibility.nonlinear.function import NO_SHOCKS, falls, price_spline
from cosim.flexibility.nonlinear.signals import Anticipation

LOGARITHMIC = ("C", "k", "sigma_y")
"""These are searched, and given their intervals, on a logarithmic scale."""

_GRID = np.linspace(0, 1, 41)


@dataclass(frozen=True)
class Record:
    """Measurements scaled to [0, 1]. Only the demand has gaps."""

    price: Array
    demand: Array
    baseline: Array
    hours: float


class Likelihood:
    """The likelihood as a function of a vector of the free parameters, named as in `bounds`."""

    def __init__(
        self,
        record: Record,
        knots: Array,
        horizon: float | None,
        bounds: Mapping[str, tuple[float, float]],
        fixed: Mapping[str, float],
    ) -> None:
        self.record, self.knots, self.horizon, self.bounds, self.fixed = (
            record,
            knots,
            horizon,
            bounds,
            fixed,
        )
        self.known = np.isfinite(record.demand)
        self.observed = record.demand[self.known]
        self._logs = np.array([name in LOGARITHMIC for name in bounds])
        self._betas = np.array([name.startswith("beta") for name in bounds])
        self.lower = self.pack({name: low for name, (low, _) in bounds.items()})
        self.upper = self.pack({name: high for name, (_, high) in bounds.items()})
        self._drive = lru_cache(4)(self._drive)  # type: ignore[method-assign]
        self._signal = lru_cache(4)(self._signal)  # type: ignore[method-assign]

    def pack(self, values: Mapping[str, float]) -> Array:
        return np.array(
            [np.log(values[name]) if name in LOGARITHMIC else values[name] for name in self.bounds]
        )

    def unpack(self, vector: Array) -> dict[str, float]:
        """Return every parameter, with the sums of the alphas and of the betas made 1."""
        plain = np.where(self._logs, np.exp(vector), vector)
        betas = plain[self._betas] + 1e-12
        plain[self._betas] = betas / betas.sum()
        values = {**self.fixed, **dict(zip(self.bounds, plain.tolist(), strict=True))}
        return values | {"alpha2": 1 - values["alpha3"] - values["alpha4"]}

    def _signal(self, decay: float, indifference: float) -> Array:
        if self.horizon is None:
            return np.clip(self.record.price, 0, 1)
        return Anticipation(decay, self.horizon, indifference)(self.record.price, self.record.hours)

    def _drive(self, beta: tuple[float, ...], decay: float, indifference: float) -> Array:
        return np.asarray(price_spline(beta, self.knots)(self._signal(decay, indifference)))[None]

    def moments(self, vector: Array) -> tuple[Array, Array]:
        """Return the mean and variance of each observation, predicted from the start."""
        p = self.unpack(np.clip(vector, self.lower, self.upper))
        drive = self._drive(series(p, "beta"), p["gamma"], p["indifference"])
        state = np.zeros((1, STATE_SIZE))
        state[0, 0] = p["soc"]
        rates = [p[name] for name in ("C", "delta", "k", "sigma_x", "tau", "kappa")]
        theta = np.array([*rates, *series(p, "alpha")])
        mean, variance, _ = propagate(
            drive, self.record.baseline[None], state, theta, self.record.hours, NO_SHOCKS
        )
        return mean[0, self.known], variance[0, self.known] + p["sigma_y"] ** 2

    def cost(self, vector: Array) -> float:
        """Return the negative log-likelihood per observation."""
        mean, variance = self.moments(vector)
        surprise = (self.observed - mean) ** 2 / variance
        return float(np.mean(surprise + np.log(2 * np.pi * variance)) / 2)

    def minimise(self, start: Array, iterations: int) -> tuple[Array, bool]:
        """Return the nearest minimum at which f falls throughout, and whether the search came to
        rest.
        """
        from scipy.optimize import Bounds, minimize

        def fall(vector: Array) -> Array:
            return -charge_effect(_GRID, np.array(series(self.unpack(vector), "alpha")))[1] - 0.02

        constraints: Any = [
            {"type": "ineq", "fun": fall},
            {
                "type": "eq",
                "fun": lambda vector: vector[self._betas].sum() - 1,
                "jac": lambda _: 1.0 * self._betas,
            },
        ]
        options: Any = {"maxiter": iterations, "ftol": 1e-7, "eps": 1e-6}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            limits = Bounds(self.lower, self.upper)
            result = minimize(
                self.cost,
                start,
                method="SLSQP",
                bounds=limits,
                constraints=constraints,
                options=options,
            )
        vector = np.clip(result.x, self.lower, self.upper)
        shape = np.array([name.startswith("alpha") for name in self.bounds])
        while not falls(series(self.unpack(vector), "alpha")):  # it was only checked on the grid
            vector[shape] *= 0.995
        return (
            (vector, result.status != 9)
            if self.cost(vector) <= self.cost(start)
            else (start, False)
        )

    def straightened(self, vector: Array) -> Array | None:
        """Return the best point at which f has no bends, if the Bayesian information criterion
        prefers it.

        While the charge keeps away from its limits, a flatter f mimics a greater capacity. The
        bends would then follow the noise, and take C with them.
        """
        held = {"alpha3": 0.0, "alpha4": 0.0}
        free = {name: pair for name, pair in self.bounds.items() if name not in held}
        simpler = Likelihood(self.record, self.knots, self.horizon, free, {**self.fixed, **held})
        values = self.unpack(vector)
        values |= {
            "C": values["C"] / max(values["alpha2"], 0.3),
            "alpha1": min(0.4, max(-0.4, values["alpha1"])),
        }
        start = np.clip(simpler.pack(values), simpler.lower, simpler.upper)
        found = self.pack(simpler.unpack(simpler.minimise(start, 100)[0]))
        count = len(self.observed)
        return found if count * (self.cost(found) - self.cost(vector)) < np.log(count) else None

    def intervals(self, vector: Array) -> dict[str, tuple[float, float]]:
        """Return 95 % intervals from the sandwich estimate of the covariance.

        The errors of a simulation are correlated in time, so the curvature alone would claim too
        much. The scores' covariance is summed with Bartlett weights over the time that the store
        remembers. That estimate is noisy, so it is only allowed to widen an interval.
        """
        mean, variance = self.moments(vector)
        values, error = self.unpack(vector), self.observed - mean
        names = [*self.bounds, "alpha2"]

        def stacked(point: Array) -> Array:
            p = self.unpack(point)
            searched = [np.log(p[name]) if name in LOGARITHMIC else p[name] for name in names]
            return np.concatenate([*self.moments(point), searched])

        ends = [
            np.clip([vector + step, vector - step], self.lower, self.upper)
            for step in 1e-4 * np.eye(len(vector))
        ]
        differences = [(stacked(up) - stacked(down)) / (up - down).sum() for up, down in ends]
        rows = len(mean)
        of_mean, of_variance, of_values = np.split(np.array(differences), [rows, 2 * rows], axis=1)
        scores = of_mean * error / variance + of_variance * (error**2 / variance - 1) / (
            2 * variance
        )
        information = (of_mean / variance) @ of_mean.T + (
            of_variance / (2 * variance**2)
        ) @ of_variance.T
        # A direction that the data says nothing about gets the whole of its range, not an interval
        # of zero.
        vague = np.diag(1 / (self.upper - self.lower) ** 2)
        memory = max(24.0, 6 * values["C"]) / self.record.hours
        spread = long_run_covariance(scores, int(min(memory, len(mean) / 10))) + vague
        sensitivity = np.linalg.solve(information + vague, of_values)
        robust, plain = (
            (sensitivity * (spread @ sensitivity)).sum(axis=0),
            (sensitivity * of_values).sum(axis=0),
        )
        margins = 1.96 * np.sqrt(np.maximum(robust, plain))
        found = {}
        for name, margin in zip(names, margins, strict=True):
            signed = np.array([-margin, margin])
            pair = (
                values[name] * np.exp(signed.clip(-50, 50))
                if name in LOGARITHMIC
                else values[name] + signed
            )
            low, high = np.clip(pair, *self.bounds.get(name, (0.0, 3.0))).tolist()
            found[name] = (low, high)
        return found


def long_run_covariance(scores: Array, lags: int) -> Array:
    """Return the covariance of the sums of the rows, allowing for correlation in time (Newey and
    West 1987).
    """
    margins = ((0, 0), (lags + 1, lags))
    padded = np.cumsum(np.pad(scores, margins), axis=1)
    sums = padded[:, lags + 1 :] - padded[:, : -lags - 1]
    return sums @ sums.T / (lags + 1)


def series(values: Mapping[str, float], stem: str) -> tuple[float, ...]:
    """Return stem1, stem2 and so on, in order."""
    return tuple(
        values[f"{stem}{j}"] for j in range(1, 1 + sum(name.startswith(stem) for name in values))
    )
