"""Beam search for the cheapest profile, or the one nearest to a target."""

import numpy as np
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.flexibility.profiles.generation import Judge, Profiles
from cosim.flexibility.profiles.model import Array, Columns, DeviceModel, Indices, Signature

_GRIDS = (2**30, 256, 128, 64, 32, 16, 8, 4, 2, 1)


def search(
    model: DeviceModel,
    start: Columns,
    forecast: Columns | None = None,
    *,
    price: ArrayLike | None = None,
    target: ArrayLike | None = None,
    terminal_price: float | None = None,
    width: int = 200,
    threshold: float = 0.95,
    buffer: float = 0.0,
) -> Profiles:
    """Return the best profile found: the cheapest under `price`, or the nearest to `target`.

    Each step extends `width` partial profiles by every feasible action. Those that go on are the
    best in their part of the state space, not the best overall, which would all have sold off their
    stores. The search is exact while no step has more than `width` different states. If all run
    into a dead end, the result is marked so.

    Args:
        model, start, forecast, threshold, buffer: as for `generate`, with one start.
        price: the price per kWh in each step.
        target: the wanted power in each step, kW.
        terminal_price: what a kWh left in store is worth; by default the mean price.
        width: the number of partial profiles that are kept.

    Example:
        cheapest = search(BatteryModel(), {"soc": 0.5}, price=[0.1, 0.3, 0.2, 0.4])
    """
    forecasts = (
        {} if forecast is None else {f"forecast of {name}": forecast[name] for name in forecast}
    )
    shared_step(
        {"price": price, "target": target, **forecasts}, model.signature.hours, "the model's step"
    )
    goal = np.asarray(target if price is None else price, dtype=float)
    if (price is None) == (target is None) or goal.ndim != 1 or not np.isfinite(goal).all():
        raise InputError("give either `price` or `target`, with one finite number for each step.")
    if terminal_price is not None and not np.isfinite(terminal_price):
        raise InputError(
            f"`terminal_price` is {terminal_price}. Give a finite number, or leave it out."
        )
    judge = Judge(model, threshold, buffer)
    signature = model.signature
    states = signature.states(start)
    externals = signature.forecast(forecast, len(goal))
    if len(states) != 1 or len(externals) != 1 or width < 1:
        raise InputError("a search takes one start, one forecast and a `width` of at least 1.")
    worth = np.zeros(states.shape[1])
    if price is None:
        costs = (model.power - goal[:, None]) ** 2
    else:
        costs = goal[:, None] * model.power * signature.hours
        worth += [
            v.energy * (goal.mean() if terminal_price is None else terminal_price)
            for v in signature.variables
        ]

    first = states[0]
    totals = np.zeros(1)
    dead_end = False
    trail = []
    for cost, external in zip(costs, externals[0], strict=True):
        ratings = judge.ratings(states)
        parents, actions = np.nonzero(ratings >= min(threshold, ratings.max()))
        states, outside = judge.step(
            states[parents], actions, np.broadcast_to(external, (len(actions), len(external)))
        )
        dead_end |= bool(ratings.max() < threshold or outside.all())
        totals = totals[parents] + cost[actions]
        kept = np.flatnonzero(~outside | outside.all())
        kept = kept[np.argsort((totals - states @ worth)[kept], kind="stable")]
        kept = kept[_spread(signature, states[kept], width)]
        states, totals = states[kept], totals[kept]
        trail.append((parents[kept], actions[kept], states))

    best = 0
    chosen = []
    path = []
    for parents, actions, states in reversed(trail):
        chosen.append(actions[best])
        path.append(states[best])
        best = parents[best]
    return Profiles(
        np.array([chosen[::-1]]),
        np.array([[first, *path[::-1]]]),
        externals,
        np.array([dead_end]),
        judge,
    )


def _spread(signature: Signature, states: Array, width: int) -> Indices:
    """Of states in order of merit, return at most `width`, in order: the first of each cell on the
    finest grid that leaves so few, and then the best of the grid before. Discrete variables keep
    their values apart on every grid."""
    shares = np.minimum((states - signature.low) / (signature.high - signature.low), 1 - 1e-12)
    discrete = np.array([variable.step > 0 for variable in signature.variables])
    # Hashes a cell to one number.
    mixer = np.random.default_rng(0).integers(2**62, size=len(discrete)) * 2 + 1
    kept = finer = np.arange(len(states))
    for cells in _GRIDS:
        if len(kept) <= width:
            break
        cells_by_variable = np.where(discrete, _GRIDS[0], cells)
        keys = (shares[kept] * cells_by_variable).astype(np.int64) @ mixer
        _, first_in_cell = np.unique(keys, return_index=True)
        finer = kept
        kept = kept[np.sort(first_in_cell)]
    runners_up = np.setdiff1d(finer, kept, assume_unique=True)
    return np.sort(np.concatenate([kept, runners_up])[:width])
