"""The model, its simulation and its file."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cosim import units
from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.files import load_json, save_json
from cosim.flexibility.nonlinear.baseline import Baseline
from cosim.flexibility.nonlinear.dynamics import STATE_SIZE, Array, charge_effect, propagate
from cosim.flexibility.nonlinear.signals import Anticipation

FORMAT = "nonlinear flexibility function"
FORMAT_VERSION = 1
NO_SHOCKS = np.empty((0, 0))


def price_spline(beta: ArrayLike, knots: ArrayLike) -> Any:
    """Return g = 1 - 2 sum(beta_j I_j). I-spline j is the sum of the B-splines after the j-th."""
    from scipy.interpolate import BSpline

    weights, inner = np.asarray(beta, dtype=float), np.asarray(knots, dtype=float)
    degree = len(weights) - len(inner)
    coefficients = 1 - 2 * np.concatenate([[0], np.cumsum(weights)]) / weights.sum()
    ends = np.ones(degree + 1)
    return BSpline.construct_fast(np.concatenate([0 * ends, inner, ends]), coefficients, degree)


def falls(alpha: ArrayLike) -> bool:
    """Say whether f never rises between an empty and a full store."""
    slope = charge_effect(np.linspace(0, 1, 2001), np.array(alpha, dtype=float))[1]
    return bool(slope.max() <= 1e-9)


@dataclass(frozen=True)
class Prediction:
    """What a flexibility function expects.

    Attributes:
        demand: the mean over each step, in the unit of the baseline.
        deviation: the standard deviation of a measurement of it.
        soc: the state of charge at the start of each step, and after the last.
    """

    demand: Array
    deviation: Array
    soc: Array


@dataclass(frozen=True, kw_only=True)
class NonlinearFunction:
    """Demand D as a store of charge X that the price u fills and empties around a baseline B.

    With demand and price scaled to [0, 1] (Junker et al. 2020, equations 1 to 4; delay and lag from
    the thesis):

        dX = (D - B) / C dt + X (1 - X) sigma_X dW
        kappa d(delta)/dt = tanh(k (f(X) + g(u(t - tau))) / 2) - delta
        D = B + delta Delta (1 - B if delta > 0 else B),    Y = D + sigma_Y epsilon

    f and g fall from 1 to -1. By default both are straight lines, and C, Delta and k are the
    paper's.

    Attributes:
        capacity: C, the flexible energy in hours of the whole demand range.
        flexible_share: Delta, the share of the demand that can move.
        eagerness: k.
        alpha: the shape of f. The last three sum to 1.
        beta: the weights of the I-splines in g, which sum to 1. There are 1 to 3 more than knots:
            the excess is the degree of g.
        knots: the inner knots of g, between 0 and 1.
        process_noise: sigma_X, per square root of an hour.
        measurement_noise: sigma_Y, as a share of the demand range.
        delay: tau, in hours.
        lag: kappa, in hours.
        demand_range: the least and the greatest demand, in `demand_unit`.
        price_range: the prices at which g is 1 and -1, in `price_unit`. A price beyond them acts
            like them. With `anticipation` it only bounds designed prices.
        anticipation: the transform that a price goes through, for consumers who plan ahead.
        baseline: the usual baseline, for components that are given no other.
    """

    capacity: float = 212 / 60
    flexible_share: float = 1.0
    eagerness: float = 2.1
    alpha: tuple[float, ...] = (0.0, 1.0, 0.0, 0.0)
    beta: tuple[float, ...] = (1.0,)
    knots: tuple[float, ...] = ()
    process_noise: float = 0.0
    measurement_noise: float = 0.0
    delay: float = 0.0
    lag: float = 0.0
    demand_range: tuple[float, float] = (0.0, 1.0)
    price_range: tuple[float, float] = (0.0, 1.0)
    demand_unit: str = "kW"
    price_unit: str = "1"
    anticipation: Anticipation | None = None
    baseline: Baseline | None = None

    def __post_init__(self) -> None:
        for name in ("alpha", "beta", "knots", "demand_range", "price_range"):
            object.__setattr__(self, name, tuple(float(value) for value in getattr(self, name)))
        alpha, beta = self.alpha, np.array(self.beta)
        rules = {
            "`capacity` and `eagerness` must be above 0": _within(
                1e-9, 1e9, self.capacity, self.eagerness
            ),
            "`flexible_share` must be from 0 to 1": _within(0, 1, self.flexible_share),
            "the noises cannot be negative": _within(
                0, 1e9, self.process_noise, self.measurement_noise
            ),
            "`delay` and `lag` must be from 0 to 744 hours": _within(0, 744, self.delay, self.lag),
            "`alpha` takes four numbers, the last three summing to 1, such that f never rises": (
                len(alpha) == 4 and abs(sum(alpha[1:]) - 1) < 1e-6 and falls(alpha)
            ),
            "`beta` takes weights that are not negative and sum to 1": (
                (beta >= 0).all() and abs(beta.sum() - 1) < 0.02
            ),
            "`beta` takes 1 to 3 more numbers than `knots`": 1 <= len(beta) - len(self.knots) <= 3,
            "`knots` must rise, strictly between 0 and 1": (np.diff([0, *self.knots, 1]) > 0).all(),
            "the demand's range and the price's take two numbers each, the lower first": all(
                len(pair) == 2 and -math.inf < pair[0] < pair[1] < math.inf
                for pair in (self.demand_range, self.price_range)
            ),
        }
        if broken := [f"{rule}." for rule, holds in rules.items() if not holds]:
            raise InputError(*broken)
        units.check(self.demand_unit)
        units.check(self.price_unit)

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters under the paper's symbols, with times in hours."""
        return {
            "C": self.capacity,
            "delta": self.flexible_share,
            "k": self.eagerness,
            **{f"alpha{j}": value for j, value in enumerate(self.alpha, 1)},
            **{f"beta{j}": value for j, value in enumerate(self.beta, 1)},
            "sigma_x": self.process_noise,
            "sigma_y": self.measurement_noise,
            "tau": self.delay,
            "kappa": self.lag,
        }

    def f(self, soc: ArrayLike) -> Array:
        """Return the effect of the state of charge: 1 when empty and -1 when full."""
        values = np.asarray(soc, dtype=float)
        return charge_effect(values.flatten(), np.array(self.alpha))[0].reshape(values.shape)

    def g(self, signal: ArrayLike) -> Array:
        """Return the effect of a price that is scaled to [0, 1], as by `signal`."""
        return np.asarray(self._spline(np.asarray(signal).clip(0, 1)))

    def signal(self, price: ArrayLike, step_hours: float | None = None) -> Array:
        """Return a price as g sees it: through the anticipation transform, or scaled by
        `price_range`.
        """
        if self.anticipation:
            return self.anticipation(price, step_hours)
        low, high = self.price_range
        return np.clip((np.asarray(price, dtype=float) - low) / (high - low), 0, 1)

    def resting_soc(self, signal: float = 0.5) -> float:
        """Return the state of charge at which a constant `signal` leaves the demand at its
        baseline.
        """
        grid = np.linspace(1, 0, 2001)
        return float(np.interp(-self.g(signal), self.f(grid), grid))

    def predict(
        self,
        price: ArrayLike,
        baseline: ArrayLike,
        step_hours: float | None = None,
        *,
        soc: float | None = None,
    ) -> Prediction:
        """Return the expected demand, simulated from the start with no measurement fed back.

        Args:
            price: one per step, in `price_unit`. Before the first step it is taken to be the first
                one.
            baseline: one per step, or a constant, in `demand_unit` and within `demand_range`.
            soc: the state of charge at the start. The default is `resting_soc()`.
        """
        step_hours = shared_step({"price": price, "baseline": baseline}, step_hours)
        drive, scaled, state = self._inputs(price, baseline, step_hours, soc)
        first = state[:, 0].copy()
        demand, variance, charge = propagate(
            drive, scaled, state, self._theta, float(step_hours), NO_SHOCKS
        )
        low, high = self.demand_range
        deviation = (high - low) * np.sqrt(variance[0] + self.measurement_noise**2)
        return Prediction(
            low + (high - low) * demand[0], deviation, np.concatenate([first, charge[0]])
        )

    def sample(
        self,
        price: ArrayLike,
        baseline: ArrayLike,
        step_hours: float | None = None,
        *,
        soc: float | None = None,
        seed: int = 0,
    ) -> Array:
        """Return one random path of the measured demand Y. The arguments are those of `predict`."""
        step_hours = shared_step({"price": price, "baseline": baseline}, step_hours)
        drive, scaled, state = self._inputs(price, baseline, step_hours, soc)
        rng, (low, high) = np.random.default_rng(seed), self.demand_range
        demand = self._advance(drive, scaled, state, step_hours, rng)[0]
        return low + (high - low) * (
            demand + self.measurement_noise * rng.standard_normal(len(demand))
        )

    def save(self, path: str | Path) -> None:
        """Write the function as JSON."""
        save_json(path, FORMAT, FORMAT_VERSION, asdict(self))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read what `save` wrote."""
        content = load_json(path, FORMAT, FORMAT_VERSION)
        del content["format"], content["format_version"]
        try:
            if missing := [name for name in cls.__dataclass_fields__ if name not in content]:
                raise ValueError(f"it lacks `{missing[0]}`")
            for name, part in (("anticipation", Anticipation), ("baseline", Baseline)):
                content[name] = None if content[name] is None else part(**content[name])
            return cls(**content)
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(
                f"{path} is not a valid {FORMAT} ({error}). Correct it, or save it again."
            ) from None

    @cached_property
    def _spline(self) -> Any:
        return price_spline(self.beta, self.knots)

    @cached_property
    def _theta(self) -> Array:
        rates = (
            self.capacity,
            self.flexible_share,
            self.eagerness,
            self.process_noise,
            self.delay,
            self.lag,
        )
        return np.array([*rates, *self.alpha], dtype=float)

    def _scaled(self, baseline: ArrayLike) -> Array:
        """Return a baseline as a share of the demand range."""
        values, (low, high) = np.asarray(baseline, dtype=float), self.demand_range
        scaled = (values - low) / (high - low)
        if (wrong := values[~((scaled >= -1e-9) & (scaled <= 1 + 1e-9))]).size:
            raise InputError(
                f"the baseline reaches {wrong[0]:g}, outside the function's demand range of {low:g}"
                f" to {high:g}. Check its unit and its gaps, or widen the range."
            )
        return scaled.clip(0, 1)

    def _start(self, soc: ArrayLike | None, rows: int = 1) -> Array:
        state = np.zeros((rows, STATE_SIZE))
        state[:, 0] = self.resting_soc() if soc is None else soc
        if not ((state[:, 0] >= 0) & (state[:, 0] <= 1)).all():
            raise InputError(f"the state of charge must be from 0 to 1, not {soc!r}.")
        return state

    def _inputs(
        self, price: ArrayLike, baseline: ArrayLike, step_hours: float, soc: float | None
    ) -> tuple[Array, Array, Array]:
        prices, scaled = np.asarray(price, dtype=float), self._scaled(baseline)
        if (
            prices.ndim != 1
            or not prices.size
            or not np.isfinite(prices).all()
            or not 0 < step_hours < math.inf
        ):
            raise InputError(
                "give one price for each step, without gaps, and a `step_hours` above 0."
            )
        if scaled.shape not in ((), prices.shape):
            raise InputError(
                f"there are {len(prices)} prices and {scaled.size} baseline values. Give as many of"
                " each."
            )
        drive = self.g(self.signal(prices, step_hours))
        return drive[None], np.full((1, len(prices)), scaled), self._start(soc)

    def _advance(
        self,
        drive: Array,
        baseline: Array,
        state: Array,
        hours: float,
        rng: np.random.Generator | None = None,
    ) -> Array:
        """Move `state` on and return the scaled demand, as `propagate` does.

        `rng` adds the process noise.
        """
        if rng is None or not self.process_noise:
            drive, baseline = np.ascontiguousarray(drive), np.ascontiguousarray(baseline)
            return propagate(drive, baseline, state, self._theta, float(hours), NO_SHOCKS)[0]
        parts = math.ceil(hours / 0.1)
        shocks = rng.standard_normal((len(drive), baseline.shape[1] * parts))
        fine = np.repeat(drive, parts, axis=1), np.repeat(baseline, parts, axis=1)
        demand = propagate(*fine, state, self._theta, hours / parts, shocks)[0]
        return demand.reshape(len(drive), -1, parts).mean(axis=2)


def _within(low: float, high: float, *values: float) -> bool:
    return all(low <= value <= high for value in values)
