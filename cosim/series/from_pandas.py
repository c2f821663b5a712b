"""pandas objects in a scenario.

Each is saved as a file that is named by its content. From there on it is checked, hashed and sent
to a sweep's workers like any other file.
"""

import atexit
import csv
import hashlib
import io
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.axis import row_times
from cosim.errors import InputError

SAVED_NAME = re.compile(r"\S*pandas-[0-9a-f]{16}\.csv")
"""The path of a saved object, which means nothing to its user."""


class SavedFrame(str):
    """The path of a saved pandas object.

    Attributes:
        series_keys: what a series needs to know to read it.
        index_name: the column that holds its index, unless that only counts the rows.
    """

    series_keys: dict[str, Any]
    index_name: str | None


def is_pandas(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def saved(data: pd.Series | pd.DataFrame) -> SavedFrame:
    """Write a Series or a DataFrame to a file that lasts as long as this process."""
    frame = data.to_frame("value") if isinstance(data, pd.Series) else data
    if frame.empty:
        raise InputError("the pandas object is empty.")
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError("the pandas object has several levels of labels. Flatten them first.")
    keys: dict[str, Any] = {"header": 1, "separator": ","}
    if unit := data.attrs.get("unit") or data.attrs.get("units"):
        keys["unit"] = unit
    names = [str(name) for name in frame.columns]
    if isinstance(data, pd.Series) and isinstance(data.name, str) and data.name != "time":
        names = [data.name]  # it may state the unit
    columns = [frame.iloc[:, position] for position in range(len(names))]

    index_name = None
    times = row_times(frame)
    if isinstance(times, pd.TimedeltaIndex):
        names = ["time_s", *names]
        columns = [pd.Series(times.total_seconds()), *columns]
    elif times is not None:
        keys |= {"time": "time", "stamps": "start"}
        names = ["time", *names]
        columns = [pd.Series(times), *columns]
    elif frame.index.name or not pd.api.types.is_integer_dtype(frame.index):
        index_name = str(frame.index.name or "index")
        if index_name not in names:
            names = [index_name, *names]
            columns = [pd.Series(frame.index), *columns]

    content = _as_csv(names, columns)
    path = _folder() / f"pandas-{hashlib.sha256(content).hexdigest()[:16]}.csv"
    if not path.exists():
        path.write_bytes(content)
    result = SavedFrame(path)
    result.series_keys = keys
    result.index_name = index_name
    return result


def _as_csv(names: list[str], columns: list[pd.Series]) -> bytes:
    import pyarrow as pa
    import pyarrow.csv

    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(names)
    arrays = [pa.array(_plain(column), from_pandas=True) for column in columns]
    table = pa.table(arrays, names=[str(position) for position in range(len(names))])
    body = io.BytesIO()
    pyarrow.csv.write_csv(table, body, pyarrow.csv.WriteOptions(include_header=False))
    rows = body.getvalue()
    if len(names) == 1:  # else a missing value would be an empty line
        rows = re.sub(rb"(?m)^\n", b"NaN\n", rows)
    return header.getvalue().encode() + rows


def _plain(column: pd.Series) -> pd.Series:
    """Return a column as numbers or as text, with times in ISO 8601."""
    if pd.api.types.is_datetime64_any_dtype(column):
        if column.dt.tz is None:
            return column.dt.strftime("%Y-%m-%dT%H:%M:%S")
        return column.dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    if pd.api.types.is_bool_dtype(column):
        return column.astype("Int64")
    if pd.api.types.is_numeric_dtype(column):
        return column
    return column.astype("string")


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="cosim-pandas-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder).resolve()
