"""What fitting a file gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from cosim.flexibility.linear import LinearFit
    from cosim.flexibility.nonlinear import NonlinearFit
    from cosim.identification.house import HouseFit


@dataclass(frozen=True, eq=False)
class FittedFile:
    """A function or a building fitted to a file.

    Attributes:
        fit: the `LinearFit`, `NonlinearFit` or `HouseFit`. Its `function` or `house` is the result.
        data: by time, for a function: `price`, `demand`, the `baseline` used and the `fitted`
            demand. For a building: `temperature`, `fitted`, `one_mass`, `heat`, `outdoor` and
            `irradiance`. With `hold_out`, also `held_out`.
        summary: the content of fit.json.
        folder: where fit.json, fitted.csv, report.html and the fitted model are.
    """

    fit: "LinearFit | NonlinearFit | HouseFit"
    data: pd.DataFrame
    summary: dict[str, Any]
    folder: Path


@dataclass(frozen=True, eq=False)
class Outcome:
    """A `FittedFile` before it is written. `texts` are more files to write, by name."""

    fit: "LinearFit | NonlinearFit | HouseFit"
    data: pd.DataFrame
    summary: dict[str, Any]
    texts: Mapping[str, str] = field(default_factory=dict)


def csv_text(table: pd.DataFrame) -> str:
    """Return a table with a first column `time`: ISO 8601, or else hours from the start."""
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.set_axis([moment.isoformat() for moment in table.index])
    return table.to_csv(index_label="time", float_format="%.10g", lineterminator="\n")
