"""Keeping rows out of a fit, and scoring the fit on them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim import units
from cosim.clock import instant
from cosim.errors import InputError

Rows = NDArray[np.bool_]

_FORMS = "30%, 2024-01-24, 2024-01-24/2024-02-01 or 'alternate 7d'"


def held_out_rows(periods: str | Sequence[str], index: pd.Index, step_hours: float) -> Rows:
    """Return which rows lie in any of the periods.

    A period is the last share of the rows ("30%"), the time from a local date on, the time from
    one date up to another ("START/END"), or every second stretch of a length ("alternate 7d").
    """
    held = np.zeros(len(index), bool)
    for period in [periods] if isinstance(periods, str) else periods:
        try:
            rows = _rows(str(period).strip(), index, step_hours)
        except InputError as error:
            raise InputError(f"`hold_out` takes periods like {_FORMS}: {error}") from None
        if not rows.any():
            raise InputError(
                f"the held-out period {period} has no rows. The file runs from {index[0]} to"
                f" {index[-1]}."
            )
        held |= rows
    if held.all():
        raise InputError("every row is held out, so none is left to fit. Hold out less.")
    return held


def _rows(period: str, index: pd.Index, step_hours: float) -> Rows:
    row = np.arange(len(index))
    share = re.fullmatch(r"(\d+\.?\d*) ?%", period)
    if share:
        return row >= int(len(index) * (100 - float(share[1])) / 100)
    if period.startswith("alternate"):
        length = units.seconds(period.removeprefix("alternate").strip())
        return np.asarray(row * round(3600 * step_hours) // length % 2 == 1)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"the file has no dates, so '{period}' cannot be found in it.")
    seconds = np.asarray(index.as_unit("s").astype("int64"))
    start, _, end = period.partition("/")
    rows = seconds >= instant(start.strip(), str(index.tz))
    if end:
        rows &= seconds < instant(end.strip(), str(index.tz))
    return rows


def scores(measured: pd.Series, curves: dict[str, pd.Series], rows: Rows) -> dict[str, Any]:
    """Return the number of measured `rows`, and each curve's RMSE there under the curve's key."""
    errors = pd.DataFrame(curves).sub(measured, axis=0)[rows].dropna()
    if errors.empty:
        return {"observations": 0, **dict.fromkeys(curves)}
    rmse = (errors**2).mean() ** 0.5
    return {"observations": len(errors), **rmse.to_dict()}
