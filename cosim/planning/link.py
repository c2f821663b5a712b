"""The soft link between the planning model and the pipes' flexibility function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.planning.heat_plant import Array
from cosim.planning.pipes import Pipes
from cosim.planning.plans import Plan
from cosim.planning.program import Solution
from cosim.planning.system import Grid, HeatSystem
from cosim.progress import progress_bars

__all__ = ["FAR_HOURS", "GAIN", "signal_from"]

GAIN = 0.2
NEAR_HOURS, FAR_HOURS = 6.0, 24.0

_CORRECTION_HOURS = 3.0
_CORRECTION_SCALE = 10.0
_LAST_SHARE = 1 / 30
_ROUNDING = 1e-7


def _ahead(prices: Array, steps: int) -> Array:
    """Return each step's price and the `steps` that follow it in a period that repeats: shape
    (time, steps + 1).
    """
    return sliding_window_view(np.resize(prices, len(prices) + steps), steps + 1)


def steps_in(span: float, hours: float) -> int:
    return max(1, round(span / hours))


def signal_from(ahead: Array, hours: float, gain: float | Array) -> Array:
    """Return the signal for each row of `ahead`, which holds a price and those that follow it for a
    day.
    """
    excess = ahead[:, 0] - ahead[:, 1 : 1 + steps_in(NEAR_HOURS, hours)].mean(axis=1)
    highest, lowest = ahead.max(axis=1), ahead.min(axis=1)
    varies = highest - lowest > _ROUNDING * np.maximum(highest, -lowest)
    return np.clip(
        gain * np.divide(excess, highest - lowest, out=np.zeros(len(excess)), where=varies), -1, 1
    )


def price_signal(prices: ArrayLike, *, hours: float | None = None, gain: float = GAIN) -> Array:
    """Scale prices in any unit to the signal u of the flexibility function.

    u = gain * (price - its mean over the next 6 hours) / (its range over the next 24 hours),
    clipped to [-1, 1]. The pipes hold a few hours of heat, so only the near future counts, and one
    very dear hour flattens no other day. The period repeats. With the paper's parameters, |u| = 0.4
    takes the water to about its limit. `hours` is the length of a step: by default that of the
    prices' time index, or else 1.
    """
    values = np.asarray(prices, dtype=float)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError("give one price for each step, without gaps.")
    if not 0 <= gain < np.inf:
        raise InputError(f"`gain` must be at least 0, not {gain}.")
    hours = shared_step({"price": prices}, hours, "`hours`")
    return signal_from(_ahead(values, steps_in(FAR_HOURS, hours)), hours, gain)


@dataclass(frozen=True)
class Link:
    """The outcome of a soft link.

    Attributes:
        plan: for the flexible demand.
        signal: by step and flexible grid, the u that brings that demand about.
        costs: the total cost without flexibility (row 0) and after each pass.
    """

    plan: Plan
    signal: pd.DataFrame
    costs: pd.Series


def soft_link(system: HeatSystem, *, gain: float = GAIN) -> Link:
    """Link once, as the paper does: plan, scale the shadow prices, let the pipes answer, and plan
    again.

    The pipes answer to prices that their answer changes, so too high a `gain` (see `price_signal`)
    raises the cost.
    """

    def once(grid: Grid, pipes: Pipes, done: Callable[[], None]) -> tuple[_Pass, list[float]]:
        linked = _answer(
            grid, pipes, price_signal(grid.first.heat_price, hours=system.hours, gain=gain)
        )
        return linked, [linked.cost]

    return _link(system, once, 1, progress=False)


def iterated_link(
    system: HeatSystem, *, passes: int = 40, damping: float = 0.6, progress: bool = False
) -> Link:
    """Link again and again, and return each grid's cheapest pass, which is never dearer than no
    flexibility.

    Each pass keeps the signal and corrects it by what the new shadow prices still ask for: up where
    heat is dearer than in the next 3 hours, down where it is cheaper. A correction is at most
    `damping` in the first pass, and shrinks geometrically to a thirtieth of that in the last. A
    pass that causes a shortfall is not kept.
    """
    if not (isinstance(passes, int) and passes >= 1 and 0 < damping <= 1):
        raise InputError(
            "`passes` must be a whole number of at least 1, and `damping` above 0 and at most 1."
        )
    near = steps_in(_CORRECTION_HOURS, system.hours)

    def iterate(grid: Grid, pipes: Pipes, done: Callable[[], None]) -> tuple[_Pass, list[float]]:
        calm = np.zeros(len(grid.demand))
        best = latest = _Pass(grid.first, grid.demand, calm, calm, grid.cost(grid.first))
        scale, costs = 0.0, []
        for step in np.geomspace(damping, damping * _LAST_SHARE, passes):
            prices = latest.solution.heat_price
            excess = prices - _ahead(prices, near)[:, 1:].mean(axis=1)
            if (uneven := np.abs(excess) > _ROUNDING * np.abs(prices)).any():
                scale = scale or _CORRECTION_SCALE * float(np.median(np.abs(excess[uneven])))
                latest = _answer(
                    grid, pipes, np.clip(latest.signal + step * np.tanh(excess / scale), -1, 1)
                )
            if latest.cost < best.cost and not grid.falls_short(latest.solution):
                best = latest
            costs.append(latest.cost)
            done()
        return best, costs

    return _link(system, iterate, passes, progress)


@dataclass(frozen=True)
class _Pass:
    solution: Solution
    heat: Array
    deviation: Array
    signal: Array
    cost: float


def _answer(grid: Grid, pipes: Pipes, signal: Array) -> _Pass:
    response = pipes.respond(grid.demand, signal, hours=grid.program.hours, periodic=True)
    heat, deviation = response["heat"].to_numpy(), response["temperature_deviation"].to_numpy()
    solution = grid.program.solve(heat)
    return _Pass(solution, heat, deviation, signal, grid.cost(solution))


def _link(
    system: HeatSystem,
    method: Callable[[Grid, Pipes, Callable[[], None]], tuple[_Pass, list[float]]],
    passes: int,
    progress: bool,
) -> Link:
    system._require_pipes()
    costs = np.full(passes + 1, system.plan().cost)
    solved = {
        name: (grid.first, grid.demand, 0.0 * grid.demand) for name, grid in system._grids.items()
    }
    signals = {}
    with progress_bars(progress) as add:
        show, shares = add("Soft link"), iter(np.linspace(0, 1, passes * len(system.pipes) + 1)[1:])
        for name, pipes in system.pipes.items():
            grid = system._grids[name]
            kept, history = method(grid, pipes, lambda: show(next(shares)))
            solved[name], signals[name] = (kept.solution, kept.heat, kept.deviation), kept.signal
            costs[1:] += np.array(history) - grid.cost(grid.first)
    return Link(
        system._tabulate(solved, "its flexible demand"),
        pd.DataFrame(signals, system.demand.index),
        pd.Series(costs, name="cost").rename_axis("pass"),
    )
