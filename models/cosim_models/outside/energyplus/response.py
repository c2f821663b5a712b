"""How a building's electricity answers to pre-heating or pre-cooling, fitted to an experiment.

With a shift of d K in a step, the building's mass follows as

    m' = retention * m + (1 - retention) * d

and, while the building is heating or cooling anyway, it uses

    cost * d - saving * (m + m') / 2

kWh more than without any shift. A shift that is held so costs (cost - saving) * d in each step.
"""

from dataclasses import dataclass

import numpy as np

from cosim import PerMember

_TIME_CONSTANTS = np.geomspace(0.25, 48, 40)  # hours
_BEST_RETURN = 0.98
"""The most that a shift is taken to give back of its cost. Above 1 it would make energy."""


@dataclass(frozen=True)
class Response:
    """`cost` and `saving` are in kWh per K and step. `explained` is the fit's R², from 0 to 1."""

    retention: float = 0.0
    cost: float = 0.0
    saving: float = 0.0
    explained: float = 0.0


def fit_response(shift: PerMember, extra: PerMember, active: np.ndarray, hours: float) -> Response:
    """Return the best fit: a search over the retention, with least squares inside.

    Args:
        shift: d in each step, in K.
        extra: the kWh that the building then used more than without it.
        active: the steps in which it was heating or cooling without it.
        hours: the length of a step.
    """
    from scipy.optimize import nnls
    from scipy.signal import lfilter

    total = float(np.sum(extra[active] ** 2))
    best = Response()
    if not total:
        return best
    for retention in np.exp(-hours / _TIME_CONSTANTS).tolist():
        after = lfilter([1 - retention], [1, -retention], shift)
        mass = (after + np.append(0, after[:-1])) / 2
        # Any positive mix of these two has a saving of at most _BEST_RETURN times the cost.
        table = np.column_stack([shift - _BEST_RETURN * mass, shift])
        (stored, lost), residual = nnls(table[active], extra[active])
        explained = 1 - residual**2 / total
        if explained > best.explained:
            best = Response(retention, stored + lost, _BEST_RETURN * stored, explained)
    return best
