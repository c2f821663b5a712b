"""Measurements laid out on the grid of integration steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim import units
from cosim.axis import row_times
from cosim.errors import InputError, suggest
from cosim.identification.model import SDE, hold_of

Array = NDArray[np.float64]

MAX_STEPS = 20_000_000


@dataclass(frozen=True)
class Steps:
    """Integration steps. Each is `lengths` long and ends in a measurement, which is NaN between
    rows.

    `inputs` has the time and then the inputs, at each step's start, middle and end, and as the
    measurement sees them: shape (steps, 4, 1 + inputs). `rows` is the step that ends at each row of
    the data.
    """

    lengths: Array
    inputs: Array
    outputs: Array
    rows: NDArray[np.int64]


class Record:
    """A table's time, inputs and outputs as arrays.

    An output that the table lacks is all NaN, unless `measured`.
    """

    def __init__(self, model: SDE, data: pd.DataFrame, *, measured: bool) -> None:
        if not isinstance(data, pd.DataFrame) or len(data) < 2:
            raise InputError("give the data as a DataFrame of at least two rows, indexed by time.")
        self.model, self.index = model, data.index
        self.time = _elapsed(data.index, model.time_unit)
        self.interval = float(np.median(np.diff(self.time)))
        self.inputs = {name: _column(data, name) for name in model.inputs}
        absent = np.full(len(data), np.nan)
        columns = [
            _column(data, name) if measured or name in data else absent for name in model.outputs
        ]
        self.outputs = np.column_stack(columns)

    def gaps(self) -> list[str]:
        counts = {name: int(np.isnan(values).sum()) for name, values in self.inputs.items()}
        return [
            f"The input '{name}' lacks {count} of {len(self.time)} values, filled by"
            f" '{hold_of(self.model, name)}'."
            for name, count in counts.items()
            if count
        ]

    def steps(self, max_step: float, split: int = 1) -> Steps:
        """Cut each interval into equal steps of at most `max_step`, and each of those `split` times
        more.

        The first step has no length.
        """
        intervals = np.diff(self.time)
        parts = split * np.maximum(1, np.ceil(intervals / max_step - 1e-6))
        if parts.sum() > MAX_STEPS:
            raise InputError(
                f"the data takes over {MAX_STEPS:,} steps of {max_step:g}. Use less, or raise"
                " `max_step`."
            )
        counts = parts.astype(np.int64)
        rows = np.concatenate([[0], counts.cumsum()])
        lengths = np.concatenate([[0], np.repeat(intervals / counts, counts)])
        ends = np.interp(np.arange(len(lengths)), rows, self.time)
        ends[rows] = self.time
        times = ends[:, None] - lengths[:, None] * [1, 0.5, 0, 0]
        inputs = np.stack([times, *(self._between(name, times) for name in self.inputs)], axis=-1)
        outputs = np.full((len(lengths), self.outputs.shape[1]), np.nan)
        outputs[rows] = self.outputs
        return Steps(lengths, inputs, outputs, rows)

    def _between(self, name: str, times: Array) -> Array:
        known = ~np.isnan(self.inputs[name])
        at = self.time[known]
        values = self.inputs[name][known]
        hold = hold_of(self.model, name)
        if hold == "previous":
            row = at.searchsorted(times[:, [1, 1, 1, 3]], side="right") - 1
            return values[np.maximum(row, 0)]
        if hold == "linear" or len(at) < 6:
            return np.interp(times, at, values)
        from scipy.interpolate import make_interp_spline

        bridged = np.interp(self.time, at, values)  # a spline would swing wildly across a long gap
        return np.asarray(make_interp_spline(self.time, bridged, k=5)(times))


def _column(data: pd.DataFrame, name: str) -> Array:
    if name not in data:
        raise InputError(
            f"the data has no column '{name}'. {suggest(name, map(str, data.columns))}"
        )
    try:
        values = data[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the column '{name}' holds more than numbers ({error}). Write a gap as NaN."
        ) from None
    if values.ndim != 1 or np.isinf(values).any() or np.isnan(values).all():
        raise InputError(
            f"'{name}' must be one column with at least one number, and no infinite one."
        )
    return np.asarray(values)


def _elapsed(index: pd.Index, unit: str) -> Array:
    if (times := row_times(index)) is not None:
        time = (
            np.asarray((times - times[0]) / pd.Timedelta(seconds=1))
            * units.conversion("s", unit)[0]
        )
    elif pd.api.types.is_numeric_dtype(index):
        time = index.to_numpy(dtype=float) - float(index[0])
    else:
        raise InputError("index the data by time: dates, durations or plain numbers.")
    not_rising = np.flatnonzero(~(np.diff(time) > 0))
    if not_rising.size:
        row = not_rising[0]
        raise InputError(
            f"time must rise, but {index[row + 1]} follows {index[row]}. Sort the rows and drop"
            " repeats."
        )
    return np.asarray(time, dtype=float)
