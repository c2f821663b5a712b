"""The response to one event: a window in which demand is asked to fall or to rise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.flexibility.kpis import checked_arrays

RECOVERED = 0.05
"""Demand has recovered once it stays this near the baseline, as a share of the event's change."""


@dataclass(frozen=True)
class EventResponse:
    """What an event did. ΔP is the demand less the baseline, and each energy is a net sum.

    Attributes:
        reduced_kwh: −∫ΔP over the event. It is negative if demand rose.
        mean_reduced_kw: that over the event's length.
        reduced_share: that over the baseline's energy in the event, if that is positive.
        added_kwh: ∫ΔP over the event if demand rose, else 0.
        mean_added_kw: that over the event's length.
        preload_kwh: ∫ΔP before the event.
        rebound_kwh: ∫ΔP after it.
        rebound_peak_kw: the ΔP after it that lies furthest against the event's direction.
        recovery_h: the hours after it until ΔP stays within 5 % of its mean in the event. It is
            None if that does not happen in the span after it.
        storage_efficiency: 1 − ∫ΔP over all three spans / ∫ΔP over the event. If demand rose, it
            is the share of the added energy that is saved later. If demand fell, it is the share
            of the reduction that is made up before and after, and above 1 the event costs energy.
    """

    reduced_kwh: float
    mean_reduced_kw: float
    reduced_share: float | None
    added_kwh: float
    mean_added_kw: float
    preload_kwh: float
    rebound_kwh: float
    rebound_peak_kw: float | None
    recovery_h: float | None
    storage_efficiency: float | None


def event_response(
    demand: ArrayLike, baseline: ArrayLike, event: ArrayLike, hours: float | None = None
) -> EventResponse:
    """Measure one event. All the rows before it count as preloading, and all after as rebound.

    The energy, mean power, rebound and efficiency are those of IEA EBC Annex 67, as Annex 81's
    package energy_flexibility_kpis lists them: the capacity and the efficiency of a demand-response
    action, the average demand decrease, and the rebound energy.

    Args:
        demand: the power with the event, in kW.
        baseline: the power without it, in kW.
        event: true for the event's rows, which must follow each other.
        hours: the length of a row. The default is that of a pandas index, else 1.

    Example:
        >>> event_response([2, 0, 0, 3], [1, 2, 2, 1], [0, 1, 1, 0]).rebound_kwh
        2.0
    """
    named = {"demand": demand, "baseline": baseline, "event": event}
    flexible, usual, is_event = checked_arrays(named, hours)
    hours = shared_step(named, hours, "`hours`")
    rows = np.flatnonzero(is_event)
    if not rows.size or np.ptp(rows) >= len(rows):
        raise InputError("`event` must be true for one unbroken span of rows.")
    change = flexible - usual
    before, during, after = np.split(change, [rows[0], rows[-1] + 1])

    mean_change = float(during.mean())
    added = float(during.sum()) * hours
    usual_energy = float(usual[rows].sum()) * hours
    has_moved = abs(mean_change) > 1e-9 * max(float(np.abs(usual).max()), 1)
    against = np.min if added > 0 else np.max
    return EventResponse(
        reduced_kwh=0.0 - added,
        mean_reduced_kw=0.0 - mean_change,
        reduced_share=0.0 - added / usual_energy if usual_energy > 0 else None,
        added_kwh=max(0.0, added),
        mean_added_kw=max(0.0, mean_change),
        preload_kwh=float(before.sum()) * hours,
        rebound_kwh=float(after.sum()) * hours,
        rebound_peak_kw=float(against(after)) if after.size else None,
        recovery_h=_recovery(after, mean_change, hours) if has_moved else None,
        storage_efficiency=1 - float(change.sum()) * hours / added if has_moved else None,
    )


def _recovery(after: NDArray[np.float64], mean_change: float, hours: float) -> float | None:
    is_off = np.abs(after) > RECOVERED * abs(mean_change)
    if not after.size or is_off[-1]:
        return None
    rows_off = np.flatnonzero(is_off)
    return float(rows_off[-1] + 1) * hours if rows_off.size else 0.0
