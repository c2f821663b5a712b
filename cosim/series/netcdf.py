"""The series at one point of a NetCDF file, as a table. xarray reads the file."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import InputError, suggest
from cosim.series.numbers import as_cell
from cosim.series.spec import SeriesSpec
from cosim.series.table import Table
from cosim.series.text import MAX_CELLS, too_large

_SYNONYMS = {"lat": "latitude", "latitude": "lat", "lon": "longitude", "longitude": "lon"}
_SPELLED_OUT = {"degrees_C": "degC", "degree_Celsius": "degC", "Celsius": "degC", "K": "kelvin"}


def is_netcdf(raw: bytes) -> bool:
    return raw.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def read_netcdf(path: Path, raw: bytes, spec: SeriesSpec) -> Table:
    """Return the time and the variable `spec.column` at the grid point nearest to `spec.where`."""
    import xarray

    engine: Any = "h5netcdf" if raw.startswith(b"\x89HDF") else "scipy"
    try:
        with xarray.open_dataset(io.BytesIO(raw), engine=engine) as dataset:
            return _at_point(path, dataset, spec)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{path} is not a NetCDF file that cosim reads ({error}). Export the series as CSV."
        ) from None


def _at_point(path: Path, dataset: Any, spec: SeriesSpec) -> Table:
    variable = _variable(path, dataset, spec.column)
    notes = ["NetCDF"]
    for name, wanted in spec.where.items():
        variable, note = _nearest(path, variable, name, wanted)
        notes.append(note)
    time = _time_dimension(variable)
    for dimension, size in variable.sizes.items():
        if dimension != time and size > 1:
            first, last = variable[dimension].values[[0, -1]]
            raise InputError(
                f"{path}: '{variable.name}' has {size} values of {dimension}, from {first} to "
                f"{last}. Choose one with `where`."
            )
    if variable.size > MAX_CELLS:
        raise too_large(path)

    columns = {_time_name(variable): variable[time].values}
    if (bounds := variable[time].attrs.get("bounds")) in dataset:
        columns = {"start": dataset[bounds].values[:, 0], "end": dataset[bounds].values[:, 1]}
    stamps = [np.datetime_as_string(moments, "s", "UTC").tolist() for moments in columns.values()]
    values = [as_cell(value) for value in variable.values.ravel().tolist()]
    unit = _unit(str(variable.attrs.get("units", "")))
    return Table(
        path=path,
        names=[*columns, f"{variable.name} ({unit})" if unit else str(variable.name)],
        columns=[*stamps, values],
        lines=range(1, len(values) + 1),
        kinds="d" * len(columns) + "n",
        aliases=[[] for _ in range(len(columns) + 1)],
        titles=[],
        notes=tuple(notes),
        has_header=True,
        separator=None,
    )


def _time_dimension(variable: Any) -> str | None:
    return next((name for name in variable.dims if variable[name].dtype.kind == "M"), None)


def _time_name(variable: Any) -> str:
    """ERA5 stamps what it has summed or averaged at the end of the hour."""
    return "time ending" if variable.attrs.get("GRIB_stepType") in ("accum", "avg") else "time"


def _variable(path: Path, dataset: Any, column: str | None) -> Any:
    numeric = {
        str(name): each for name, each in dataset.data_vars.items() if each.dtype.kind in "fiu"
    }
    series = {name: each for name, each in numeric.items() if _time_dimension(each)}
    if not series:
        raise InputError(
            f"{path} has no variable over dates of the usual calendar. Export it as CSV."
        )
    if column is None and len(series) > 1:
        raise InputError(
            f"{path} has several variables. Set `column` to one of: {', '.join(series)}."
        )
    if column is not None and column not in series:
        raise InputError(f"{path} has no variable '{column}'. {suggest(column, series)}")
    return series[column or next(iter(series))]


def _nearest(path: Path, variable: Any, name: str, wanted: str | list[str]) -> tuple[Any, str]:
    """Select along one dimension. Return the rest, and a note of the point that was taken."""
    name = name if name in variable.dims else _SYNONYMS.get(name, name)
    if name not in variable.dims:
        raise InputError(
            f"{path}: `where` names no dimension in '{name}'. {suggest(name, variable.dims)}"
        )
    text, *more = [wanted] if isinstance(wanted, str) else wanted
    if more:
        raise InputError(
            f"{path}: `where` takes one value of {name}, since a series is of one point."
        )
    points = variable[name].values
    if points.dtype.kind not in "fiu":
        labels = points.astype(str).tolist()
        if text not in labels:
            raise InputError(f"{path} has no {name} '{text}'. {suggest(text, labels)}")
        return variable.isel({name: labels.index(text)}), f"at {name} {text}"

    distance = np.abs(points - float(text))
    if name.startswith("lon"):
        distance = np.minimum(distance % 360, -distance % 360)
    is_a_grid = points.dtype.kind == "f" or name in _SYNONYMS
    reach = np.abs(np.diff(points)).max(initial=0) or 0.5
    if distance.min() > (reach if is_a_grid else 0):
        raise InputError(
            f"{path} has no {name} near {text}: it runs from {points.min():g} to {points.max():g}."
            " Check `where`."
        )
    nearest = int(distance.argmin())
    return variable.isel({name: nearest}), f"at the nearest {name}, {points[nearest]:g}"


def _unit(written: str) -> str:
    """Return a unit of the CF conventions as people write it: W/m^2 for 'W m**-2'."""
    divided = re.sub(r" (\w+?)(?:\*\*|\^)?-(\d)", r"/\1^\2", written)
    return _SPELLED_OUT.get(written, divided.replace("^1", ""))
