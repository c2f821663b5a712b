"""Random load profiles, many at a time."""

from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.flexibility.profiles.model import Array, Columns, DeviceModel, Flags, Indices, Ratings


@dataclass(frozen=True)
class Judge:
    """A model with the settings by which its ratings become decisions."""

    model: DeviceModel
    threshold: float
    buffer: float
    levels: int | None = None

    def __post_init__(self) -> None:
        if not (
            0 < self.threshold <= 1
            and 0 <= self.buffer < np.inf
            and (self.levels is None or self.levels > 1)
        ):
            raise InputError(
                "`threshold` must be above 0 and at most 1, `buffer` at least 0 and `levels` at"
                " least 2."
            )

    def ratings(self, states: Array) -> Ratings:
        return self.model.ratings(self.model.signature.tighten(states, self.buffer))

    def step(self, states: Array, actions: Indices, externals: Array) -> tuple[Array, Flags]:
        """Return the next states, snapped and within range, and which of them had left it."""
        signature, after = self.model.signature, self.model.next_state(states, actions, externals)
        outside = signature.outside(after)
        if self.levels:
            after = np.column_stack(
                [v.snap(c, self.levels) for v, c in zip(signature.variables, after.T, strict=True)]
            )
        return signature.clip(after), outside


@dataclass(frozen=True, eq=False)
class Profiles:
    """Load profiles, and how their model expects the devices to fare.

    Attributes:
        actions: the action of each step, shape (profiles, steps).
        states: the expected states, the start first: shape (profiles, steps + 1, variables).
        externals: the forecast that they were made for, shape (profiles, steps, externals).
        dead_end: whether the model itself holds a profile infeasible, having found no way round.
    """

    actions: Indices
    states: Array
    externals: Array
    dead_end: Flags
    _judge: Judge

    @property
    def power(self) -> Array:
        """The load in kW, shape (profiles, steps)."""
        return self._judge.model.power[self.actions]

    @property
    def setpoints(self) -> dict[str, Array]:
        """Each device's part of `power`."""
        signature = self._judge.model.signature
        return {
            name: own[self.actions]
            for name, own in zip(signature.setpoints, signature.actions.T, strict=True)
        }


def choose(allowed: Flags, rng: np.random.Generator) -> Indices:
    """Draw one allowed action in each row, all equally likely; action 0 where there is none."""
    counts, flat = np.count_nonzero(allowed, axis=1), np.flatnonzero(allowed)
    drawn = np.cumsum(counts) - counts + rng.integers(np.maximum(counts, 1))
    actions = np.zeros(len(allowed), np.intp)
    actions[counts > 0] = flat[drawn[counts > 0]] % allowed.shape[1]
    return actions


def generate(
    model: DeviceModel,
    start: Columns,
    forecast: Columns | None = None,
    *,
    steps: int | None = None,
    count: int | None = None,
    threshold: float = 0.95,
    buffer: float = 0.0,
    levels: int | None = None,
    retries: int = 20,
    seed: int = 0,
) -> Profiles:
    """Draw load profiles, choosing evenly among the feasible actions at each step.

    This is the generator of Förderer and Schmeck (2019), with backtracking.

    Args:
        model: exact, learned or an aggregate.
        start: each variable's value: one for all profiles, or one for each.
        forecast: each external's values, shape (steps,) or (profiles, steps).
        steps, count: the length and the number of profiles, where `start` and `forecast` do not
            give them.
        threshold: the least rating of a feasible action.
        buffer: how far to tighten the artificial bounds before rating.
        levels: snap continuous variables to this many values after each step. The paper uses 1001.
        retries: how often a profile may back out of a dead end: a state with no feasible action, or
            a step that leaves the range. It goes back twice as far each time that it fails to get
            further. After that it takes the best-rated action, as the paper does, and is marked in
            `dead_end`.
        seed: of the random choices.

    Example:
        generate(BatteryModel(), {"soc": 0.5}, steps=96, count=1000).power  # kW, (1000, 96)
    """
    judge = Judge(model, threshold, buffer, levels)
    rng = np.random.default_rng(seed)
    first = model.signature.states(start)
    externals = model.signature.forecast(forecast, steps)
    steps = externals.shape[1]
    if count is None:
        count = max(len(first), len(externals))
    if count < 1 or {len(first), len(externals)} - {1, count}:
        raise InputError(
            f"{len(first)} starts and {len(externals)} forecasts do not make {count} profiles."
        )
    externals = np.broadcast_to(externals, (count, *externals.shape[1:]))
    states = np.empty((count, steps + 1, first.shape[1]))
    actions = np.empty((count, steps), np.intp)
    states[:, 0] = first
    position, furthest, jump, failures = np.zeros((4, count), np.intp)
    dead_end = np.zeros(count, bool)
    while (position < steps).any():
        rows = np.flatnonzero(position < steps)
        now = position[rows]
        ratings = judge.ratings(states[rows, now])
        allowed = ratings >= threshold
        chosen = choose(allowed, rng)
        stuck = ~allowed.any(axis=1)
        chosen[stuck] = ratings[stuck].argmax(axis=1)
        actions[rows, now] = chosen
        states[rows, now + 1], outside = judge.step(states[rows, now], chosen, externals[rows, now])
        position[rows] += 1

        failed = rows[stuck | outside]
        failures[failed] += 1
        dead_end[failed] = failures[failed] > retries
        back = failed[~dead_end[failed]]
        got_further = position[back] > furthest[back]
        jump[back] = np.where(got_further, 2, np.minimum(2 * jump[back], steps))
        furthest[back] = np.maximum(furthest[back], position[back])
        position[back] = np.maximum(position[back] - jump[back], 0)
    return Profiles(actions, states, externals, dead_end, judge)
