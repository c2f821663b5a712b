"""The linearised flexibility function, and the price that makes it follow a reference.

Tohidi, Madsen, Tsaousoglou and Ritschel, Adaptive flexibility function in smart energy systems,
sections III and IV. Price, demand and state of charge are scaled to [0, 1].
"""

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError, suggest

if TYPE_CHECKING:
    from cosim.flexibility.nonlinear import NonlinearFunction

Array = NDArray[np.float64]

LAWS = ("unbounded", "clipped", "optimal")


@dataclass(frozen=True, kw_only=True)
class LinearisedFunction:
    """A store of charge X that the price u fills and empties around a baseline B. The defaults are
    the paper's.

        delta = gain * (soc_slope * X + price_slope * u + offset)
        D = B + delta * flexible_share * (1 - B if delta > 0 else B),    dX/dt = (D - B) / capacity

    Attributes:
        capacity: C, in hours.
        flexible_share: Δ.
        soc_slope, price_slope, gain: η1 < 0, η2 < 0 and η3 > 0, the slopes of f, g and l.
        offset: λ1 + λ2.
    """

    capacity: float = 2.97
    flexible_share: float = 1.0
    soc_slope: float = -1.0
    price_slope: float = -0.9
    gain: float = 1.0
    offset: float = 1.0

    def __post_init__(self) -> None:
        positive = (
            self.capacity,
            self.flexible_share,
            self.gain,
            -self.soc_slope,
            -self.price_slope,
        )
        if not (np.isfinite(astuple(self)).all() and min(positive) > 0):
            raise InputError(
                "capacity, flexible_share and gain must be above 0, and soc_slope and price_slope"
                " below."
            )

    @classmethod
    def from_nonlinear(cls, function: "NonlinearFunction") -> "LinearisedFunction":
        """Fit straight lines to f and g between 0.1 and 0.9, and take the slope of l at 0.

        Delay and lag are lost.
        """
        if function.anticipation:
            raise InputError(
                "this function anticipates prices, which the linearised law cannot. Use inverse"
                " design."
            )
        grid = np.linspace(0.1, 0.9, 81)
        (soc_slope, first), (price_slope, second) = (
            np.polyfit(grid, part(grid), 1) for part in (function.f, function.g)
        )
        slopes = {
            "soc_slope": float(soc_slope),
            "price_slope": float(price_slope),
            "gain": function.eagerness / 2,
        }
        return cls(
            capacity=function.capacity,
            flexible_share=function.flexible_share,
            offset=float(first + second),
            **slopes,
        )

    def advance(
        self, soc: ArrayLike, price: ArrayLike, baseline: ArrayLike, step_hours: float
    ) -> tuple[Array, Array]:
        """Return the mean demand over a step and the state of charge after it, exactly. Arrays are
        members.

        With price and baseline held, delta decays without changing sign.

        Args:
            soc: the state of charge at the start of the step.
            price, baseline: as shares of their ranges, as is the demand returned.
            step_hours: the length of the step.
        """
        charge, usual = np.asarray(soc, float), scaled_baseline(baseline)
        delta = self._delta(charge, price)
        room, decay = self._branch(delta, usual, step_hours)
        change = delta * room * _mean_of_decay(decay)
        return usual + change, charge + change * step_hours / self.capacity

    def _delta(self, soc: ArrayLike, price: ArrayLike) -> Array:
        return self.gain * (
            self.soc_slope * np.asarray(soc) + self.price_slope * np.asarray(price) + self.offset
        )

    def _branch(self, direction: Array, baseline: Array, step_hours: float) -> tuple[Array, Array]:
        """Return the demand per unit of delta, and the exponent a * step by which delta decays over
        a step.
        """
        if not 0 < step_hours < np.inf:
            raise InputError(f"step_hours must be above 0, not {step_hours}.")
        room = self.flexible_share * np.where(direction > 0, 1 - baseline, baseline)
        return room, room * self.gain * self.soc_slope * step_hours / self.capacity


def linearised_price(
    function: LinearisedFunction,
    soc: ArrayLike,
    baseline: ArrayLike,
    reference: ArrayLike,
    step_hours: float | None = None,
    law: str = "optimal",
) -> Array:
    """Return the price for one step, scaled to [0, 1] (Tohidi et al., section IV).

    Args:
        function: how the consumers answer to price.
        soc: their state of charge. Here and below, an array has a value for each member.
        baseline, reference: the demand at a constant price, and the wanted one, each as a share of
            the demand's range.
        step_hours: the length of the step; by default 1.
        law: "unbounded" (equation 20) meets the reference at the start of the step, whatever the
            price. "clipped" keeps that price within [0, 1]. "optimal" (21) is the price within [0,
            1] that has the least squared error over the whole step.
    """
    if law not in LAWS:
        raise InputError(f"'{law}' is not a law. {suggest(law, LAWS)}")
    step_hours = shared_step(
        {"state of charge": soc, "baseline": baseline, "reference": reference}, step_hours
    )
    usual = scaled_baseline(baseline)
    request = np.asarray(reference, float) - usual
    room, decay = function._branch(request, usual, step_hours)
    delta = request / np.where(room > 0, room, np.inf)
    if law == "optimal":
        delta = delta * _mean_of_decay(decay) / _mean_of_decay(2 * decay)
    price = (delta - function._delta(soc, 0.0)) / (function.gain * function.price_slope)
    if not np.isfinite(price).all():
        raise InputError("the state of charge and the reference must have no gaps.")
    return np.asarray(price if law == "unbounded" else np.clip(price, 0, 1))


def plan_linearised(
    function: LinearisedFunction,
    soc: float,
    baseline: ArrayLike,
    reference: ArrayLike,
    step_hours: float | None = None,
) -> Array:
    """Return prices within [0, 1] that minimise the squared error over all the steps given, such as
    a day (Remark 3).

    Unlike the law for one step, it makes room in the store before a request that would overfill it.
    The search is local and starts from that law's prices, so it never does worse.

    Args:
        function, soc, step_hours: as for `linearised_price`.
        baseline, reference: the same, with a value for each step.
    """
    from scipy.optimize import minimize

    step_hours = shared_step({"baseline": baseline, "reference": reference}, step_hours)
    usual, wanted = np.broadcast_arrays(scaled_baseline(baseline), np.asarray(reference, float))
    if wanted.ndim != 1 or not wanted.size:
        raise InputError("give one baseline and one reference for each step.")
    prices, charge = np.empty(len(wanted)), np.asarray(soc, float)
    for step in range(len(wanted)):
        prices[step] = linearised_price(function, charge, usual[step], wanted[step], step_hours)
        charge = function.advance(charge, prices[step], usual[step], step_hours)[1]
    if ((prices > 0) & (prices < 1)).all():  # the error of a step then does not depend on its state
        return prices

    # For delta below and above 0: the mean over a step of D - B per delta, and of its square per
    # delta squared.
    room, decay = function._branch(np.array([[-1.0], [1.0]]), usual, step_hours)
    means = (room * _mean_of_decay(decay)).T.tolist()
    squares = (room**2 * _mean_of_decay(2 * decay)).T.tolist()
    requests = (wanted - usual).tolist()
    fill = step_hours / function.capacity
    by_soc = function.gain * function.soc_slope
    by_price = function.gain * function.price_slope

    def error(trial: Array) -> tuple[float, Array]:
        total, level, slopes = 0.0, float(soc), []
        for price, request, mean, square in zip(
            trial.tolist(), requests, means, squares, strict=True
        ):
            delta = by_soc * level + by_price * price + function.gain * function.offset
            up = delta > 0
            total += square[up] * delta**2 - 2 * request * mean[up] * delta + request**2
            by_delta = 2 * (square[up] * delta - request * mean[up])
            slopes.append((by_delta, fill * mean[up]))
            level += fill * mean[up] * delta
        # `later` is the derivative of all later errors by the state of charge.
        gradient, later = [], 0.0
        for direct, filling in reversed(slopes):
            gradient.append(direct + later * filling)
            later += gradient[-1] * by_soc
        return total, by_price * np.array(gradient[::-1])

    options = {"ftol": 1e-12, "gtol": 1e-9}
    bounds = [(0, 1)] * len(prices)
    best = minimize(error, prices, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return min(prices, best, key=lambda trial: error(trial)[0])


def scaled_baseline(baseline: ArrayLike) -> Array:
    """Return a baseline, or raise if it is not within [0, 1]."""
    usual = np.asarray(baseline, float)
    wrong = usual[~((usual >= -1e-9) & (usual <= 1 + 1e-9))]
    if wrong.size:
        raise InputError(
            f"the baseline must be from 0 to 1 of the demand's range, not {wrong[0]:g}. Widen the"
            " range."
        )
    return np.clip(usual, 0, 1)


def _mean_of_decay(exponent: Array) -> Array:
    """Return the mean of exp(exponent * s) for s from 0 to 1. The exponent is not positive."""
    negative = np.minimum(exponent, -1e-300)
    return np.expm1(negative) / negative
