"""Amounts as rates: a total for each row, or a meter's running count, becomes a mean per hour."""

import re
from dataclasses import replace

import numpy as np

from cosim.clock import iso
from cosim.errors import InputError
from cosim.series.reading import Reading


def per_hour(unit: str) -> str:
    """Return the unit of an amount per hour: kW for kWh, m^3/h for m^3."""
    if re.match(r"[kMGT]?Wh\b", unit):
        return unit.replace("Wh", "W", 1)
    return f"{unit}/h"


def as_rate(reading: Reading, kind: str, *, bridge_gaps: bool = False) -> Reading:
    """Return the mean per hour over each interval.

    Args:
        kind: "mean" for a rate already, "total" for the amount in each interval, or "counter" for
            a running count at each interval's start.
        bridge_gaps: whether to spread what a counter moved during a gap evenly over that gap.
    """
    if kind == "mean":
        return reading
    totals = reading if kind == "total" else _moves(reading, bridge_gaps)
    return replace(
        totals,
        values=totals.values * 3600 / (totals.end - totals.start),
        unit=reading.unit and per_hour(reading.unit),
        notes=(*reading.notes, f"each {kind} is turned into a mean per hour"),
    )


def _moves(counter: Reading, bridge_gaps: bool) -> Reading:
    """Return how far a counter moved from each row to the next."""
    known = ~np.isnan(counter.values)
    moments = counter.start[known]
    counts = counter.values[known]
    if len(counts) < 2:
        raise InputError("a counter needs two readings at least. Check `column` and `values`.")
    falls = moments[1:][np.diff(counts) < 0]
    if falls.size:
        raise InputError(
            f"the counter falls at {iso(falls[0])}. Correct the file there, or check `values`."
        )
    bridged = np.interp(counter.start, moments, counts, left=np.nan, right=np.nan)
    moves = np.diff(bridged if bridge_gaps else counter.values)
    return replace(counter, start=counter.start[:-1], end=counter.start[1:], values=moves)
