"""Several columns of a file on one even time axis."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim import units
from cosim.clock import time_zone, utc_index
from cosim.errors import InputError
from cosim.series.reading import Reading
from cosim.series.source import read

MAX_ROWS = 500_000


@dataclass(frozen=True, eq=False)
class Measurements:
    """Columns of a file, each under the name of its role.

    Attributes:
        frame: indexed by local time, or by hours from the start if the file has no dates. A gap is
            NaN.
        units, columns: each column's unit and name in the file.
        row_hours: the length of the file's rows, if they are all alike.
    """

    frame: pd.DataFrame
    step_hours: float
    units: dict[str, str | None]
    notes: list[str]
    columns: dict[str, str]
    row_hours: float | None

    @property
    def dated(self) -> bool:
        return isinstance(self.frame.index, pd.DatetimeIndex)


def read_columns(
    file: str | Path,
    names: Mapping[str, str],
    keys: Mapping[str, Any],
    resample: str | None,
    flows: Collection[str],
    states: Collection[str] = (),
) -> Measurements:
    """Read columns, and average them over `resample` if that is given.

    Args:
        names: the column of each role.
        keys: those of a series. `values` applies only to the roles in `flows`.
        states: the roles that are not averaged, but taken at the start of each step.
    """
    if len({name.lower() for name in names.values()}) < len(names):
        raise InputError(f"a column is named twice among {', '.join(names)}. Give each its own.")
    plain = {key: value for key, value in keys.items() if key != "values"}
    columns = {
        role: read(file, **(keys if role in flows else plain), column=name)
        for role, name in names.items()
    }
    remarks = [note for series in columns.values() for note in series.attrs["notes"]]
    notes = [f"The file: {note}." for note in dict.fromkeys(remarks)]
    first = next(iter(columns.values()))
    if len(first) < 2:
        raise InputError(f"{file} has one row. A fit needs days of measurements.")
    if isinstance(first.index, pd.RangeIndex):
        elapsed = pd.to_timedelta(_row_times(file, plain, len(first), notes), unit="s")
        columns = {role: series.set_axis(elapsed) for role, series in columns.items()}

    readings = {role: _intervals(series, file) for role, series in columns.items()}
    lengths = np.unique(np.concatenate([found.end - found.start for found in readings.values()]))
    edges = _edges(file, list(readings.values()), lengths, resample)
    if isinstance(first.index, pd.DatetimeIndex):
        index = utc_index(edges[:-1]).tz_convert(time_zone(keys.get("zone") or "UTC"))
    else:
        index = pd.Index(edges[:-1] / 3600, name="hours")
    frame = pd.DataFrame(index=index)
    first_seconds = np.union1d(edges[:-1], edges[:-1] + 1)
    for role, reading in readings.items():
        at_start = role in states and edges[1] - edges[0] > 1
        frame[role] = reading.means(first_seconds)[::2] if at_start else reading.means(edges)
    return Measurements(
        frame=frame,
        step_hours=int(edges[1] - edges[0]) / 3600,
        units={role: series.attrs["unit"] for role, series in columns.items()},
        notes=notes,
        columns={role: str(series.name) for role, series in columns.items()},
        row_hours=float(lengths[0] / 3600) if len(lengths) == 1 else None,
    )


def _edges(
    file: str | Path, readings: list[Reading], lengths: NDArray[np.int64], resample: str | None
) -> NDArray[np.int64]:
    """Return the edges of even steps over all readings, whose rows have these `lengths`."""
    if resample is None and len(lengths) > 1:
        shown = " and ".join(f"{length / 60:g} min" for length in lengths[[0, -1]])
        raise InputError(
            f"{file} has steps of {shown}. Give `resample`, such as 1h, to average over even ones."
        )
    step = units.seconds(resample) if resample else int(lengths[0])
    if step < lengths[-1]:
        raise InputError(
            f"`resample` must be at least the longest step of {file}, {lengths[-1] / 60:g} min."
        )
    start = min(reading.start[0] for reading in readings)
    end = max(reading.end[-1] for reading in readings)
    if resample:  # start on the hour, or on a whole number of shorter steps
        start += -start % np.gcd(step, 3600)
    count = (end - start) // step
    if not 2 <= count <= MAX_ROWS:
        raise InputError(
            f"{file} spans {count} steps, and a fit takes 2 to {MAX_ROWS:,}. Check it, and"
            " `resample`."
        )
    return start + step * np.arange(count + 1, dtype=np.int64)


def _row_times(
    file: str | Path, keys: Mapping[str, Any], rows: int, notes: list[str]
) -> NDArray[np.float64]:
    """Return the seconds from the start for a file without dates.

    A column such as `time` may count them.
    """
    name, moves = _counter(file, keys) or ("", np.ones(rows - 1))
    move = float(np.median(moves))
    if keys.get("step"):
        step = units.seconds(keys["step"])
    elif not name:
        step = 3600
        notes.append(
            "The file has no times, so a row is taken to be an hour. If it is not, give `step`."
        )
    elif (move <= 1 or name.startswith("hour")) and _is_whole_minutes(move):
        step = 60 * round(60 * move)
        notes.append(
            f"'{name}' is taken to count hours, so a row is {step // 60} min. If it is not, give"
            " `step`."
        )
    elif move >= 300 and move % 60 == 0:
        step = int(move)
        notes.append(
            f"'{name}' is taken to count seconds, so a row is {step // 60} min. If it is not, give"
            " `step`."
        )
    else:
        raise InputError(
            f"{file}: '{name}' rises by {move:g} a row, in no known unit. Give `step`, such as"
            " 15min."
        )
    return step * np.append(0.0, np.round(moves / move).cumsum())


def _is_whole_minutes(hours: float) -> bool:
    minutes = 60 * hours
    return abs(minutes - round(minutes)) < 0.01 * minutes


def _counter(file: str | Path, keys: Mapping[str, Any]) -> tuple[str, NDArray[np.float64]] | None:
    """Return the name of a column that counts time without a unit, and its rise from row to row."""
    for name in ("hours", "hour", "time", "t"):
        with suppress(InputError):
            moves = np.diff(read(file, **{**keys, "column": name}).to_numpy(float))
            if (moves > 0).all():
                return name, moves
    return None


def _intervals(series: pd.Series, file: str | Path) -> Reading:
    if isinstance(series.index, pd.TimedeltaIndex):
        start = np.round(series.index.total_seconds()).to_numpy(np.int64)
    else:
        start = series.index.tz_convert(None).to_numpy("datetime64[s]").astype(np.int64)
    lengths = np.diff(start)
    if lengths.min() <= 0:
        raise InputError(
            f"the times in {file} must rise by at least a second from row to row. Sort or average"
            " them."
        )
    lengths = np.append(lengths, lengths[-1])
    if isinstance(series.index, pd.TimedeltaIndex):  # a longer span is rows that are absent
        values, counts = np.unique(lengths, return_counts=True)
        lengths = np.minimum(lengths, values[counts.argmax()])
    return Reading(start, start + lengths, series.to_numpy(float))
