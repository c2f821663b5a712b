"""The soft link between the planning model and the pipes' flexibility function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError, suggest
from cosim.planning.heat_plant import Array
from cosim.planning.pipes import Pipes
from cosim.planning.plans import Plan
from cosim.planning.program import Solution
from cosim.planning.system import Grid, HeatSystem
from cosim.progress import progress_bars

__all__ = ["FAR_HOURS", "GAIN", "signal_from"]

GAIN = 0.2
"""The default factor from a price's excess over the coming hours' to the signal."""
GAINS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
NEAR_HOURS = 6.0
FAR_HOURS = 24.0
"""The hours of later prices that the signal looks at."""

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
    """Return the signal of `price_signal` for each row of `ahead`.

    Args:
        ahead: in each row a price, and those that follow it for a day.
        hours: the length of a step.
        gain: one for all rows, or one for each.
    """
    soon = ahead[:, 1 : 1 + steps_in(NEAR_HOURS, hours)]
    excess = ahead[:, 0] - soon.sum(axis=1) / soon.shape[1]
    highest = ahead.max(axis=1)
    lowest = ahead.min(axis=1)
    spread = highest - lowest
    varies = spread > _ROUNDING * np.maximum(highest, -lowest)
    relative = np.divide(excess, spread, out=np.zeros(len(excess)), where=varies)
    return np.asarray(gain * relative).clip(-1, 1)


def price_signal(prices: ArrayLike, *, hours: float | None = None, gain: float = GAIN) -> Array:
    """Scale prices in any unit to the signal u of the flexibility function.

    u = gain * (price - its mean over the next 6 hours) / (its range over the next 24 hours),
    clipped to [-1, 1]. The pipes hold a few hours of heat, so only the near future counts, and one
    very dear hour flattens no other day. The period repeats. With the paper's parameters, |u| = 0.4
    takes the water to about its limit.

    Args:
        prices: one for each step.
        hours: the length of a step. By default that of the prices' time index, or else 1.
        gain: how strongly the pipes are asked to answer. See `choose_gains`.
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


def soft_link(system: HeatSystem, *, gain: float | Mapping[str, float] = GAIN) -> Link:
    """Link once: plan, scale the shadow prices, let the pipes answer, and plan again.

    This is Figure 2 of Dominković et al. (2020). The pipes answer to prices that their answer
    changes, so too high a gain raises the cost.

    Args:
        system: one with `pipes`.
        gain: that of `price_signal`: one for all grids, or one for each flexible grid by name, as
            `choose_gains` returns them.
    """
    gains = gain if isinstance(gain, Mapping) else dict.fromkeys(system.pipes, gain)
    lacking = [name for name in system.pipes if name not in gains]
    if lacking:
        hint = suggest(lacking[0], map(str, gains))
        raise InputError(f"`gain` has no value for the grid '{lacking[0]}'. Add one. {hint}")

    def once(name: str, done: Callable[[], None]) -> tuple[_Pass, list[float]]:
        linked = _one_pass(system, name, gains[name])
        return linked, [linked.cost]

    return _link(system, once, 1, progress=False)


def choose_gains(system: HeatSystem, gains: Sequence[float] = GAINS) -> dict[str, float]:
    """Return for each flexible grid the gain at which one pass of `soft_link` costs least.

    The best gain depends on the plants. Choose it on another period than the one that you report,
    or the saving will be too high. A gain that causes a shortfall is not chosen.

    Args:
        system: the plants and pipes, with the demand and prices of the period to choose on.
        gains: those to try, in rising order. The search ends after two in a row that are no better.

    Example:
        link = soft_link(this_year, gain=choose_gains(last_year))
    """
    system._require_pipes()
    system.plan()  # names a shortfall that the pipes have no part in
    chosen = {}
    for name in system.pipes:
        grid = system._grids[name]
        lowest_cost = np.inf
        no_better = 0
        for gain in sorted(gains):
            linked = _one_pass(system, name, gain)
            no_better += 1
            if linked.cost < lowest_cost and not grid.falls_short(linked.solution):
                chosen[name] = float(gain)
                lowest_cost = linked.cost
                no_better = 0
            if no_better == 2:
                break
        if name not in chosen:
            raise InputError(f"no gain in {gains} lets the grid '{name}' meet its demand. Add 0.")
    return chosen


def iterated_link(
    system: HeatSystem, *, passes: int = 40, damping: float = 0.6, progress: bool = False
) -> Link:
    """Link again and again, and return each grid's cheapest pass, which is never dearer than no
    flexibility.

    Each pass keeps the signal and corrects it by what the new shadow prices still ask for: up where
    heat is dearer than in the next 3 hours, down where it is cheaper. A correction is at most
    `damping` in the first pass, and shrinks geometrically to a thirtieth of that in the last. A
    pass that causes a shortfall is not kept.

    Args:
        system: one with `pipes`.
        passes: how often to plan again.
        damping: the largest change of the signal in the first pass, above 0 and at most 1.
        progress: whether to show a progress bar.
    """
    if not (isinstance(passes, int) and passes >= 1 and 0 < damping <= 1):
        raise InputError(
            "`passes` must be a whole number of at least 1, and `damping` above 0 and at most 1."
        )
    near = steps_in(_CORRECTION_HOURS, system.hours)

    def iterate(name: str, done: Callable[[], None]) -> tuple[_Pass, list[float]]:
        grid = system._grids[name]
        calm = np.zeros(len(grid.demand))
        best = latest = _Pass(grid.first, grid.demand, calm, calm, grid.cost(grid.first))
        scale = 0.0
        costs = []
        for step in np.geomspace(damping, damping * _LAST_SHARE, passes):
            prices = latest.solution.heat_price
            excess = prices - _ahead(prices, near)[:, 1:].mean(axis=1)
            uneven = np.abs(excess) > _ROUNDING * np.abs(prices)
            if uneven.any():
                scale = scale or _CORRECTION_SCALE * float(np.median(np.abs(excess[uneven])))
                signal = np.clip(latest.signal + step * np.tanh(excess / scale), -1, 1)
                latest = _answer(grid, system.pipes[name], signal)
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


def _one_pass(system: HeatSystem, name: str, gain: float) -> _Pass:
    grid = system._grids[name]
    signal = price_signal(grid.first.heat_price, hours=system.hours, gain=gain)
    return _answer(grid, system.pipes[name], signal)


def _answer(grid: Grid, pipes: Pipes, signal: Array) -> _Pass:
    response = pipes.respond(grid.demand, signal, hours=grid.program.hours, periodic=True)
    heat = response["heat"].to_numpy()
    deviation = response["temperature_deviation"].to_numpy()
    solution = grid.program.solve(heat)
    return _Pass(solution, heat, deviation, signal, grid.cost(solution))


def _link(
    system: HeatSystem,
    method: Callable[[str, Callable[[], None]], tuple[_Pass, list[float]]],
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
        show = add("Soft link")
        shares = iter(np.linspace(0, 1, passes * len(system.pipes) + 1)[1:])
        for name in system.pipes:
            grid = system._grids[name]
            kept, history = method(name, lambda: show(next(shares)))
            solved[name] = kept.solution, kept.heat, kept.deviation
            signals[name] = kept.signal
            costs[1:] += np.array(history) - grid.cost(grid.first)
    return Link(
        system._tabulate(solved, "its flexible demand"),
        pd.DataFrame(signals, system.demand.index),
        pd.Series(costs, name="cost").rename_axis("pass"),
    )
