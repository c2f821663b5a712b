"""A series as a run uses it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.clock import Clock
from cosim.series.forecast_errors import ForecastErrors
from cosim.series.issued import IssuedForecasts
from cosim.series.reading import Reading
from cosim.series.spec import AverageForecast, ForecastKind

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Term:
    """A part of a sum or a product: factor * series + offset."""

    series: "Series"
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Formula:
    """A sum or a product of other series."""

    terms: tuple[Term, ...]
    is_product: bool = False

    def of(self, values: Sequence[Array]) -> Array:
        """Return the result for each term's values, which have a row per step and columns."""
        pairs = zip(self.terms, values, strict=True)
        parts = [term.factor * own + term.offset for term, own in pairs]
        return reduce(np.multiply if self.is_product else np.add, parts)


@dataclass(frozen=True)
class Series:
    """A reading that covers a run without gaps.

    Attributes:
        forecast: what a controller knows of its future. A `Formula` follows its terms.
        origin: what the results say of it.
        columns: the names of its columns, if it has one for each member.
    """

    reading: Reading
    unit: str
    forecast: ForecastKind | AverageForecast | ForecastErrors | IssuedForecasts | Formula
    origin: dict[str, Any]
    columns: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.columns) or 1

    def on(self, clock: Clock, before: int = 0, after: int = 0) -> Array:
        """Return the mean over each step, also before and after the run (NaN if unknown).

        The shape is (steps,), or (steps, columns) for a series that has `columns`.
        """
        steps = np.arange(-before, clock.steps + after + 1, dtype=np.int64)
        return self.reading.means(clock.start + clock.step * steps)

    def table_on(self, clock: Clock, before: int = 0, after: int = 0) -> Array:
        """Return the same as `on`, always with the shape (steps, width)."""
        return self.on(clock, before, after).reshape(-1, self.width)
