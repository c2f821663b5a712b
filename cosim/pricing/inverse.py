"""The price that makes a nonlinear flexibility function follow a target (Junker et al.
2020, 3.4).
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned, shared_step
from cosim.errors import InputError

__all__ = ["MODERATION", "design_from"]

if TYPE_CHECKING:
    from cosim.flexibility.nonlinear import NonlinearFunction

Array = NDArray[np.float64]

MODERATION = 0.05


@dataclass(frozen=True)
class PriceDesign:
    """A designed price, and what the function expects of it.

    Attributes:
        price: for each step, in the function's `price_unit` and within its `price_range`.
        demand: the expected demand in each step.
        rmse: its root-mean-square distance from the target. It is large where the target is out of
            reach.
    """

    price: Array
    demand: Array
    rmse: float


def design_price(
    function: "NonlinearFunction",
    target: ArrayLike,
    baseline: ArrayLike,
    step_hours: float | None = None,
    *,
    soc: float | None = None,
    fixed: ArrayLike = (),
    reference: ArrayLike = 0.0,
    moderation: float = MODERATION,
) -> PriceDesign:
    """Return the price whose expected demand is closest to `target` in the least-squares sense.

    It is meant for a day or two. Where steps are shorter than an hour, the price changes once an
    hour. A function with anticipation is inverted through its transform, with the last day's prices
    repeating.

    Args:
        target, baseline: the wanted demand and that at a constant price, for each step.
        soc: the state of charge at the start.
        fixed: the prices of the first steps, if they are already announced.
        reference: a price whose shape the design should stay near, such as the spot price; flat by
            default. It is moved to the middle of the function's price range.
        moderation: the weight on the price's distance from `reference`, against the demand's from
            its target, both as shares of their ranges. The default only picks the calmest of
            equally good prices.
    """
    step_hours = shared_step(
        {"target": target, "baseline": baseline, "reference": reference}, step_hours
    )
    if isinstance(target, pd.Series) and np.size(fixed):
        require_aligned(
            {"target's first steps": target.iloc[: np.size(fixed)], "fixed price": fixed}
        )
    wanted, announced = np.asarray(target, dtype=float), np.asarray(fixed, dtype=float)
    if wanted.ndim != 1 or {np.shape(baseline), np.shape(reference)} - {(), wanted.shape}:
        raise InputError(
            "give one target for each step, and one baseline and reference or as many."
        )
    usual, anchor = (np.full(len(wanted), values, dtype=float) for values in (baseline, reference))
    if not np.isfinite([wanted, usual, anchor]).all():
        raise InputError("the target, the baseline or the reference has a gap. Fill it.")
    if announced.ndim != 1 or len(announced) >= len(wanted) or not np.isfinite(announced).all():
        raise InputError(
            "`fixed` takes the prices of the first steps, and must leave at least one to design."
        )
    if not (0 < step_hours < math.inf and 0 <= moderation < math.inf):
        raise InputError("`step_hours` must be above 0, and `moderation` at least 0.")
    start = function._start(soc), np.empty(0)
    return design_from(function, *start, wanted, usual, step_hours, announced, anchor, moderation)


def design_from(
    function: "NonlinearFunction",
    state: Array,
    drives: Array,
    target: Array,
    baseline: Array,
    hours: float,
    fixed: Array,
    reference: Array,
    moderation: float,
) -> PriceDesign:
    """Design from a running simulation's full `state`, and the earlier values of g that its delay
    still holds.
    """
    from scipy.optimize import least_squares

    (low, high), (cheapest, dearest) = function.demand_range, function.price_range
    scaled_target, scaled_baseline = (target - low) / (high - low), function._scaled(baseline)[None]
    block = np.floor(np.arange(len(target) - len(fixed)) * min(1.0, hours) + 1e-9).astype(int)
    weight = moderation * np.sqrt(np.bincount(block))

    def hourly(values: Array) -> Array:
        return np.bincount(block, values[len(fixed) :]) / np.bincount(block)

    anchor = 0.5 + (hourly(reference) - hourly(reference).mean()) / (dearest - cheapest)

    def prices(shares: Array) -> Array:
        return np.hstack(
            [np.tile(fixed, (len(shares), 1)), cheapest + (dearest - cheapest) * shares[:, block]]
        )

    def demands(shares: Array) -> Array:
        drive = np.hstack(
            [np.tile(drives, (len(shares), 1)), function.g(function.signal(prices(shares), hours))]
        )
        return function._advance(
            drive, scaled_baseline, np.repeat(state, len(shares), axis=0), hours
        )

    def residuals(shares: Array) -> Array:
        return np.concatenate(
            [demands(shares[None])[0] - scaled_target, weight * (shares - anchor)]
        )

    def jacobian(shares: Array) -> Array:
        nudge = np.where(shares > 0.5, -1e-5, 1e-5)
        answers = demands(np.vstack([shares, shares + np.diag(nudge)]))
        return np.vstack([(answers[1:] - answers[0]).T / nudge, np.diag(weight)])

    # The search starts from a price that mirrors the request: a flat one has no gradient under
    # anticipation.
    start = np.clip(0.5 - 0.7 * hourly(scaled_target - scaled_baseline[0]), 0.05, 0.95)
    best = least_squares(
        residuals, start, jacobian, bounds=(0, 1), ftol=1e-3, xtol=1e-5, max_nfev=60
    ).x[None]
    demand = low + (high - low) * demands(best)[0]
    return PriceDesign(prices(best)[0], demand, float(np.sqrt(np.mean((demand - target) ** 2))))
