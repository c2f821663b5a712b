"""Replaying profiles on the model that is taken for the truth."""

from dataclasses import dataclass

import numpy as np

from cosim.errors import InputError
from cosim.flexibility.profiles.generation import Profiles
from cosim.flexibility.profiles.model import DeviceModel, Flags, Signature


@dataclass(frozen=True, eq=False)
class Verdict:
    """How a set of profiles fared.

    Attributes:
        feasible: for each profile, whether every action was feasible and no state left its range.
        relaxed: the same without the artificial bounds.
        false_negatives: feasible actions that were rated infeasible, as a share of all actions in
            all steps.
        false_positives: infeasible actions that were rated feasible, likewise.
    """

    feasible: Flags
    relaxed: Flags
    false_negatives: float
    false_positives: float


def verify(exact: DeviceModel, profiles: Profiles) -> Verdict:
    """Apply the profiles' actions to `exact`, from their own start and under their own forecast.

    The ratings that made the profiles, from estimated states and with any buffer, are compared with
    the actions that were truly feasible. A profile that fails is replayed to its end all the same.

    Args:
        exact: the model that is taken for the truth.
        profiles: from `generate` or `search`, on a model with the same signature.

    Example:
        share = verify(exact, generate(learned, start, forecast, count=1000)).feasible.mean()
    """
    judge, signature = profiles._judge, exact.signature
    if not _alike(signature, judge.model.signature):
        raise InputError(
            "the profiles come from a model with other variables, actions or steps than this one."
        )
    count, steps = profiles.actions.shape
    states, rows = profiles.states[:, 0], np.arange(count)
    feasible, relaxed = np.ones((2, count), bool)
    negatives = positives = 0
    for t, actions in enumerate(profiles.actions.T):
        truth = exact.ratings(states) >= 0.5
        rated = judge.ratings(profiles.states[:, t]) >= judge.threshold
        negatives += int(np.count_nonzero(truth & ~rated))
        positives += int(np.count_nonzero(rated & ~truth))
        after = exact.next_state(states, actions, profiles.externals[:, t])
        inside = ~signature.outside(after)
        feasible &= inside & truth[rows, actions]
        relaxed &= inside & (
            exact.ratings(signature.tighten(states, -np.inf))[rows, actions] >= 0.5
        )
        states = signature.clip(after)
    total = count * steps * len(signature.actions)
    return Verdict(feasible, relaxed, negatives / total, positives / total)


def _alike(one: Signature, other: Signature) -> bool:
    names = [
        [variable.name for variable in (*each.variables, *each.externals)] for each in (one, other)
    ]
    return (
        names[0] == names[1]
        and one.hours == other.hours
        and np.array_equal(one.actions, other.actions)
    )
