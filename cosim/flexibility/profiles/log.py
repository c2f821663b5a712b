"""What the networks learn from: single steps, simulated or recorded."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import require_aligned, row_hours, row_times
from cosim.errors import InputError, suggest
from cosim.flexibility.profiles.generation import choose
from cosim.flexibility.profiles.model import Array, DeviceModel, Flags, Signature, uniform

_BATCH = 10_000


@dataclass(frozen=True, eq=False)
class Log:
    """What `train` learns from. Each array has a row for each step.

    Attributes:
        signature: what the columns are.
        states, next_states: the variables before and after the step.
        feasible: which actions were open in that state.
        setpoints: each device's power over the step, in kW.
        externals: what acted on the devices over the step.
    """

    signature: Signature
    states: Array
    feasible: Flags
    setpoints: Array
    externals: Array
    next_states: Array

    @classmethod
    def simulate(cls, model: DeviceModel, count: int = 250_000, *, seed: int = 0) -> Self:
        """Return a log of one random feasible action in each of many random states.

        Args:
            model: what to simulate. Its externals are drawn from their whole range.
            count: the number of steps.
            seed: of the draws.
        """
        if count < 1:
            raise InputError(f"a log needs at least one step, not {count}.")
        rng = np.random.default_rng(seed)
        signature = model.signature
        states = model.random_states(count, rng)
        externals = uniform(signature.externals, count, rng)
        feasible = np.empty((count, len(signature.actions)), bool)
        actions = np.empty(count, np.intp)
        for first in range(0, count, _BATCH):
            rows = slice(first, first + _BATCH)
            feasible[rows] = model.ratings(states[rows]) >= 0.5
            actions[rows] = choose(feasible[rows], rng)
        after = model.next_state(states, actions, externals)
        return cls(signature, states, feasible, signature.actions[actions], externals, after)

    @classmethod
    def from_frame(cls, signature: Signature, frame: pd.DataFrame, feasible: ArrayLike) -> Self:
        """Take the steps of a recording.

        Args:
            signature: the names and ranges of the columns, and the length of a step.
            frame: rows in order of time, with a column for each variable (at the start of the
                step), set-point and external (over the step). A step is left out if it has a gap
                or, under an index of times, if the next row is not one step later.
            feasible: for each row, which actions the device could have taken: shape (rows,
                actions).
        """
        groups = [
            [v.name for v in signature.variables],
            list(signature.setpoints),
            [v.name for v in signature.externals],
        ]
        states, setpoints, externals = (_numbers(frame, names) for names in groups)
        allowed = np.asarray(feasible)
        shape = len(frame), len(signature.actions)
        if allowed.shape != shape or not np.isin(allowed, (0, 1)).all():
            raise InputError(
                f"`feasible` must hold true or false for each row and action, in the shape {shape}."
            )
        before = np.hstack([states, setpoints, externals])[:-1]
        whole = ~np.isnan(np.hstack([before, states[1:]])).any(axis=1)
        require_aligned({"log": frame, "table of feasible actions": feasible})
        times = row_times(frame)
        if times is not None:
            whole &= np.isclose(row_hours(times), signature.hours)
        rows = np.flatnonzero(whole)
        if not rows.size:
            raise InputError(
                f"the log has no two complete rows {signature.hours:g} h apart. Check its order and"
                " step."
            )
        for variable, column in zip(
            signature.variables, states[np.union1d(rows, rows + 1)].T, strict=True
        ):
            variable.require(column)
        for variable, column in zip(signature.externals, externals[rows].T, strict=True):
            variable.require(column)
        for name, column, known in zip(
            signature.setpoints, setpoints[rows].T, signature.actions.T, strict=True
        ):
            beyond = abs(column - np.clip(column, known.min(), known.max()))
            wrong = column[beyond > 0.1 * np.ptp(known)]
            if wrong.size:
                value = wrong[0]
                span = f"{known.min():g} to {known.max():g} kW"
                raise InputError(
                    f"the log's '{name}' is {value:g}, but the actions span {span}. Check unit and"
                    " sign."
                )
        return cls(
            signature,
            states[rows],
            allowed[rows].astype(bool),
            setpoints[rows],
            externals[rows],
            states[rows + 1],
        )


def _numbers(frame: pd.DataFrame, names: list[str]) -> Array:
    values = np.empty((len(frame), len(names)))
    for name, column in zip(names, values.T, strict=True):
        if name not in frame:
            raise InputError(
                f"the log has no column '{name}'. {suggest(name, map(str, frame.columns))}"
            )
        try:
            column[:] = frame[name].to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the log's column '{name}' must be one column of numbers: {error}."
            ) from None
    return values
