"""What the past says of the coming prices."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LEAST_STEPS = 48


def spot_outlooks(known: Array, steps_per_day: int, steps: int, days: int) -> Array:
    """Return ways in which the spot price may go on: a column for each earlier day, latest first.

    Each is that day's prices and those after it, moved so that it starts from the last known
    price. The move fades with a time constant of a day.

    Args:
        known: the prices up to the end of a day. With less than a day, their mean goes on.
        steps_per_day: 24 for hourly prices.
        steps: how many steps to continue them for.
        days: the most days to look back.
    """
    if len(known) < steps_per_day:
        return np.full((steps, 1), known.mean())
    back = np.arange(1, min(days, len(known) // steps_per_day) + 1)
    first = len(known) - back * steps_per_day
    ahead = np.arange(steps)[:, None]
    rows = first + ahead % (back * steps_per_day)
    gap = known[-1] - known[np.maximum(first - 1, 0)]
    return np.asarray(known[rows] + gap * np.exp(-ahead / steps_per_day))


def expected_premium(known: Array, steps: int, age: int = 1) -> Array:
    """Return how far a regulating price is expected to lie from the spot price in the coming steps.

    A system that needs regulation tends to go on needing it. So the last known distance fades to
    the mean one, at the rate that the known ones show: an autoregression of the first order.

    Args:
        known: earlier distances, such as up - spot. Without any, the result is zero.
        steps: how many steps to foresee. The result has the unit of `known`.
        age: the steps from the last of them to the first coming step.
    """
    if len(known) < _LEAST_STEPS:
        return np.full(steps, known.mean() if len(known) else 0.0)
    # A spike says little about the next hour, and would decide the fit alone.
    usual = np.minimum(known, np.quantile(known, 0.98))
    surprise = usual - usual.mean()
    variance = surprise @ surprise
    persistence = max(surprise[1:] @ surprise[:-1] / variance, 0) if variance else 0.0
    kept = persistence ** (age + np.arange(steps))
    return np.asarray(known.mean() + surprise[-1] * kept)
