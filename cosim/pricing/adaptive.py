"""A price law that learns its gains from the demand, with no model but the capacity.

Tohidi, Madsen, Tsaousoglou and Ritschel, Adaptive flexibility function in smart energy systems,
section V. Price, demand and state of charge are scaled to [0, 1].
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.errors import InputError, suggest
from cosim.pricing.linearised import scaled_baseline

Array = NDArray[np.float64]

BOUNDS = {
    "tracking": ((-5.0, 1.0), (-10.0, 0.0), (-1.0, 2.0)),
    "printed": ((0.0, 1 / 3),) * 3,
}
START = {"tracking": (0.0, -1.0, 0.5), "printed": (1 / 6,) * 3}
RATES = (80.0, 30.0, 1.0)
"""The default adaptation rates, in units of capacity / step_hours ** 2."""
TOLERANCE = 0.05
"""The width, as a share of a gain's range, of the margin in which the projection slows it down."""
LEAST_ROOM = 0.05
LARGEST_STEP = 1.0
"""The most that one step of learning moves the price, per unit of error in demand."""


class AdaptiveLaw:
    """u = alpha X + beta r + zeta, for a request r = reference - baseline. Call `price`, then
    `observe`, each step.

    X is the demand's excess over the baseline, integrated and divided by the capacity. The gains
    move by rate * Proj(gain, (X, r, 1) * e), where e = X - Y is the distance from a reference model
    Y.

    The form "printed" is the paper's: dY/dt = r / C - decay * Y, and every gain within [0, 1/3]. It
    does not track, because that model leaks and the gains that would track lie outside those
    bounds. The form "tracking" has dY/dt = r / C + decay * (X - Y) and bounds that hold them. To
    learn quickly at steps as long as an hour, it also counts X from 0.5, takes r as a share of the
    room between the baseline and the limit on its side, limits each step of learning, and learns
    nothing from an error that the price could not have mended. Both forms clip the price to [0, 1].

    Args:
        capacity: C, in hours. A rough value will do.
        step_hours: the length of a step.
        form: "tracking" or "printed".
        soc: the state of charge at the start; an array makes one law for each member of a fleet.
        rates: gamma for alpha, beta and zeta, per hour. Default: (80, 30, 1) * capacity /
            step_hours ** 2. Lower them if the price oscillates, as it will for demand that answers
            steeply or late.
        decay: -lambda, per hour. Default: 3 / step_hours.
        bounds: (low, high) for each gain.
        gains: alpha, beta and zeta at the start.

    Attributes:
        gains: alpha, beta and zeta now, along the last axis.
        soc: X now.
    """

    def __init__(
        self,
        capacity: float,
        step_hours: float = 1.0,
        *,
        form: str = "tracking",
        soc: ArrayLike = 0.5,
        rates: ArrayLike | None = None,
        decay: float | None = None,
        bounds: ArrayLike | None = None,
        gains: ArrayLike | None = None,
    ) -> None:
        if form not in BOUNDS:
            raise InputError(f"'{form}' is not a form. {suggest(form, BOUNDS)}")
        if not all(
            0 < value < np.inf for value in (capacity, step_hours, 1 if decay is None else decay)
        ):
            raise InputError("capacity, step_hours and decay must be above 0.")
        self._tracking = form == "tracking"
        self._capacity = capacity
        self._hours = step_hours
        self._decay = 3 / step_hours if decay is None else decay
        self._rates = (
            np.array(RATES) * capacity / step_hours**2 if rates is None else np.array(rates, float)
        )
        limits = np.array(BOUNDS[form] if bounds is None else bounds, float)
        if (
            limits.shape != (3, 2)
            or not np.isfinite(limits).all()
            or (limits[:, 0] >= limits[:, 1]).any()
        ):
            raise InputError("bounds takes (low, high) for each of alpha, beta and zeta.")
        usable = np.isfinite(self._rates) & (self._rates >= 0)
        if self._rates.shape != (3,) or not usable.all():
            raise InputError(
                "rates takes three numbers that are not negative, for alpha, beta and zeta."
            )
        self._low, self._high = limits.T
        if gains is None:
            gains = np.clip(START[form], self._low, self._high)
        start = np.array(gains, float)
        if start.shape != (3,) or (start != start.clip(self._low, self._high)).any():
            raise InputError("gains takes alpha, beta and zeta, each within its bounds.")
        self.soc = np.array(soc, float)
        self.gains = np.broadcast_to(start, (*self.soc.shape, 3)).copy()
        self._error = np.zeros_like(self.soc)
        self._asked: tuple[Array, Array, Array, Array] | None = None

    def price(self, baseline: ArrayLike, reference: ArrayLike) -> Array:
        """Return the price for the coming step, from 0 to 1.

        Args:
            baseline, reference: the demand at a constant price, and the wanted one, each as a
                share of the demand's range.
        """
        usual = scaled_baseline(baseline)
        request = share = np.asarray(reference, float) - usual
        if not np.isfinite(request).all():
            raise InputError("the reference must have no gaps.")
        if self._tracking:
            share = request / np.maximum(np.where(request > 0, 1 - usual, usual), LEAST_ROOM)
        signals = np.stack(
            np.broadcast_arrays(self.soc - 0.5 * self._tracking, share, 1.0), axis=-1
        )
        wanted = np.asarray((self.gains * signals).sum(axis=-1))
        self._asked = usual, request, signals, wanted
        return np.clip(wanted, 0, 1)

    def observe(self, demand: ArrayLike) -> None:
        """Learn from the mean demand over the step last priced.

        NaN marks a lost measurement, and teaches nothing.
        """
        if self._asked is None:
            raise InputError("call `price` before each `observe`.")
        (usual, request, signals, wanted), self._asked = self._asked, None
        measured = np.isfinite(np.asarray(demand, float))
        change = np.where(measured, np.asarray(demand, float) - usual, request)
        miss = (change - request) / self._capacity
        after = self.soc + change * self._hours / self._capacity
        if self._tracking:
            beyond_reach = np.where(miss > 0, wanted > 1, wanted < 0)
            miss = np.where(beyond_reach, 0, miss)
            after = np.clip(after, 0, 1)
        else:
            miss = miss + self._decay * (self.soc + after) / 2
        kept = np.exp(-self._decay * self._hours)
        self.soc = after
        self._error = kept * self._error + (1 - kept) * miss / self._decay
        push = project(
            self.gains, signals * (measured * self._error)[..., None], self._low, self._high
        )
        if self._tracking:  # large signals must not turn a step of learning into an overshoot
            size = (
                (self._rates * signals**2).sum(axis=-1, keepdims=True)
                * self._hours
                / self._decay
                / self._capacity
            )
            push /= np.maximum(size / LARGEST_STEP, 1)
        moved = self.gains + self._rates * self._hours * push
        self.gains = np.clip(moved, self._low, self._high)


def project(gains: Array, push: Array, low: Array, high: Array) -> Array:
    """Return Proj of equations 28 and 29: an outward push fades to nothing across the margin inside
    each bound.
    """
    margin = TOLERANCE * (high - low)
    depth = (gains - low - margin) * (gains - high + margin) / ((high - low - margin) * margin)
    outward = push * (2 * gains - low - high) > 0
    return np.where((depth > 0) & outward, push * (1 - depth), push)
