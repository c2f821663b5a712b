"""The price that makes a nonlinear flexibility function follow a target.

This is section 3.4 of Junker et al., Applied Energy 275, 2020.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.axis import require_aligned, shared_step
from cosim.errors import InputError

__all__ = ["MODERATION", "design_from", "relative_reference"]

if TYPE_CHECKING:
    from cosim.flexibility.nonlinear import NonlinearFunction

Array = NDArray[np.float64]

MODERATION = 0.05
"""A weight on the reference so small that it only picks the calmest of equally good prices."""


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
    relative: bool = False,
) -> PriceDesign:
    """Return the price whose expected demand is closest to `target` in the least-squares sense.

    It is meant for a day or two. Where steps are shorter than an hour, the price changes once an
    hour. A function with anticipation is inverted through its transform, with the last day's prices
    repeating (Junker et al. 2020, section 3.4).

    Args:
        function: how the consumers answer to price.
        target, baseline: the wanted demand and that at a constant price, for each step, in the
            function's `demand_unit`.
        step_hours: the length of a step. By default that of the series, or else 1.
        soc: the state of charge at the start.
        fixed: the prices of the first steps, if they are already announced.
        reference: a price whose shape the design should stay near, such as the spot price; flat by
            default. It is moved to the middle of the function's price range.
        moderation: the weight on the price's distance from `reference`, against the demand's from
            its target, both as shares of their ranges. The default only picks the calmest of
            equally good prices.
        relative: keep the ratios of the reference's prices and not their differences, so that it
            may have any level. See `relative_reference`.

    Example:
        design_price(function, target=[100] * 12 + [60] * 12, baseline=80).price
    """
    series = {"target": target, "baseline": baseline, "reference": reference}
    step_hours = shared_step(series, step_hours)
    if isinstance(target, pd.Series) and np.size(fixed):
        first_steps = target.iloc[: np.size(fixed)]
        require_aligned({"target's first steps": first_steps, "fixed price": fixed})
    wanted = np.asarray(target, dtype=float)
    announced = np.asarray(fixed, dtype=float)
    shapes = {np.shape(baseline), np.shape(reference)}
    if wanted.ndim != 1 or shapes - {(), wanted.shape}:
        raise InputError(
            "give one target for each step, and one baseline and reference or as many."
        )
    usual = np.full(len(wanted), baseline, dtype=float)
    anchor = np.full(len(wanted), reference, dtype=float)
    if not np.isfinite([wanted, usual, anchor]).all():
        raise InputError("the target, the baseline or the reference has a gap. Fill it.")
    if announced.ndim != 1 or len(announced) >= len(wanted) or not np.isfinite(announced).all():
        raise InputError(
            "`fixed` takes the prices of the first steps, and must leave at least one to design."
        )
    if not (0 < step_hours < math.inf and 0 <= moderation < math.inf):
        raise InputError("`step_hours` must be above 0, and `moderation` at least 0.")
    return design_from(
        function,
        state=function._start(soc),
        drives=np.empty(0),
        target=wanted,
        baseline=usual,
        hours=step_hours,
        fixed=announced,
        reference=relative_reference(function, anchor) if relative else anchor,
        moderation=moderation,
    )


def relative_reference(function: "NonlinearFunction", price: Array) -> Array:
    """Return a day or two of prices, of any level and unit, moved into the function's range.

    Consumers who plan ahead weigh a saving against losses that cost energy, so they answer to the
    ratios of prices. Small ratios are kept. Large ones are squeezed, so that the hours keep their
    order and none lies outside the range.
    """
    cheapest, dearest = function.price_range
    middle = (cheapest + dearest) / 2
    half_range = (dearest - cheapest) / 2
    level = np.abs(price).mean()
    if level == 0:
        return np.full(len(price), middle)
    departure = (price - price.mean()) / level * max(middle, half_range)
    return np.asarray(middle + half_range * np.tanh(departure / half_range))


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
    """Do what `design_price` does, from the middle of a simulation and without its checks.

    Args:
        state: the simulation's full state, as one row.
        drives: the earlier values of g that the function's delay still holds.
        hours: the length of a step.
    """
    from scipy.optimize import least_squares

    low, high = function.demand_range
    cheapest, dearest = function.price_range
    scaled_target = (target - low) / (high - low)
    scaled_baseline = function._scaled(baseline)[None]
    free_steps = np.arange(len(target) - len(fixed))
    block = np.floor(free_steps * min(1.0, hours) + 1e-9).astype(int)
    weight = moderation * np.sqrt(np.bincount(block))

    def hourly(values: Array) -> Array:
        return np.bincount(block, values[len(fixed) :]) / np.bincount(block)

    anchor = 0.5 + (hourly(reference) - hourly(reference).mean()) / (dearest - cheapest)

    def prices(shares: Array) -> Array:
        free = cheapest + (dearest - cheapest) * shares[:, block]
        return np.hstack([np.tile(fixed, (len(shares), 1)), free])

    def demands(shares: Array) -> Array:
        coming = function.g(function.signal(prices(shares), hours))
        drive = np.hstack([np.tile(drives, (len(shares), 1)), coming])
        states = np.repeat(state, len(shares), axis=0)
        return function._advance(drive, scaled_baseline, states, hours)

    def residuals(shares: Array) -> Array:
        misses = demands(shares[None])[0] - scaled_target
        return np.concatenate([misses, weight * (shares - anchor)])

    def jacobian(shares: Array) -> Array:
        nudge = np.where(shares > 0.5, -1e-5, 1e-5)
        answers = demands(np.vstack([shares, shares + np.diag(nudge)]))
        slopes = (answers[1:] - answers[0]).T / nudge
        return np.vstack([slopes, np.diag(weight)])

    # The search starts from a price that mirrors the request: a flat one has no gradient under
    # anticipation.
    request = hourly(scaled_target - scaled_baseline[0])
    start = np.clip(0.5 - 0.7 * request, 0.05, 0.95)
    found = least_squares(
        residuals, start, jacobian, bounds=(0, 1), ftol=1e-3, xtol=1e-5, max_nfev=60
    )
    best = found.x[None]
    demand = low + (high - low) * demands(best)[0]
    rmse = float(np.sqrt(np.mean((demand - target) ** 2)))
    return PriceDesign(prices(best)[0], demand, rmse)
