"""What every reader returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import utc_index

TYPICAL_YEAR = 2001
"""The year, not a leap year, on which a typical year stands until a run places it."""

TYPICAL_LEAP_YEAR = 2004


@dataclass(frozen=True)
class Reading:
    """Values over ascending intervals [start, end), in seconds since 1970 UTC. A gap is NaN.

    Attributes:
        values: one for each interval, or a row for each if there are several columns.
        typical: whether the dates stand for any year.
        notes: how the file was read.
        zone: that of the clock on which the file was written.
        doubts: what may have been read wrongly, each with the key that settles it.
        holds_totals: whether the format itself says that each value is an amount per row.
    """

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    values: NDArray[np.float64]
    column: str = ""
    unit: str | None = None
    typical: bool = False
    notes: tuple[str, ...] = ()
    zone: str = "UTC"
    doubts: tuple[str, ...] = ()
    holds_totals: bool = False

    def means(self, edges: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the time-weighted mean between neighbouring edges; NaN where any part
        is unknown.
        """
        own_edges = np.append(self.start, self.end[-1])
        inside = (own_edges > edges[0]) & (own_edges < edges[-1])
        cuts = np.union1d(edges, own_edges[inside])
        pieces = cuts[:-1]
        row = np.searchsorted(self.start, pieces, side="right") - 1
        covered = (row >= 0) & (pieces < self.end[row])
        span = np.searchsorted(edges, pieces, side="right") - 1
        share_of_span = np.diff(cuts) / np.diff(edges)[span]
        if self.values.ndim == 1:
            values = np.where(covered, self.values[row], np.nan)
            return np.bincount(span, values * share_of_span).astype(np.float64)
        table = self.values[row]
        table[~covered] = np.nan
        if len(pieces) == len(edges) - 1:
            return table
        table *= share_of_span[:, None]
        return np.add.reduceat(table, np.searchsorted(pieces, edges[:-1]))

    def to_pandas(self) -> pd.Series:
        return pd.Series(self.values, utc_index(self.start), name=self.column)


@dataclass(frozen=True)
class Unstamped:
    """The values of a file that has no dates.

    `elapsed` is each row's seconds from a start, if the file counts them.
    """

    values: NDArray[np.float64]
    elapsed: NDArray[np.float64] | None
    column: str
    unit: str | None
    notes: tuple[str, ...]

    def to_pandas(self) -> pd.Series:
        if self.elapsed is None:
            return pd.Series(self.values, name=self.column).rename_axis("row")
        return pd.Series(
            self.values, pd.to_timedelta(self.elapsed, unit="s").rename("time"), name=self.column
        )


def typical_year(
    values: NDArray[np.float64], utc_offset: float, column: str, unit: str | None
) -> Reading:
    """Return a 365-day year of even steps that starts at midnight, `utc_offset` hours east of
    Greenwich.
    """
    step = 365 * 86400 // len(values)
    first = int(pd.Timestamp(TYPICAL_YEAR, 1, 1, tz="UTC").timestamp() - 3600 * utc_offset)
    start = first + step * np.arange(len(values), dtype=np.int64)
    return Reading(
        start, start + step, values, column, unit, True, (f"a typical year at UTC{utc_offset:+g}",)
    )
