"""EnergyPlus weather files (EPW) and their Modelica form (.mos)."""

import calendar
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.errors import InputError, suggest
from cosim.series.numbers import CellError, parse_numbers
from cosim.series.reading import TYPICAL_LEAP_YEAR, TYPICAL_YEAR, Reading
from cosim.series.spec import SeriesSpec
from cosim.series.text import decode
from cosim.series.zones import standard_offset

# name: (position after the time columns, unit, the mark of a missing value, other names)
_FIELDS = {
    "temperature": (
        0,
        "degC",
        99.9,
        "dry ?bulb.*|temp air|t dry ?bul|air temperature|outdoor temperature|temp",
    ),
    "dew_point": (1, "degC", 99.9, "dew ?point.*|temp dew"),
    "relative_humidity": (2, "%", 999, "relative humidity.*|humidity|rh"),
    "pressure": (3, "Pa", 999999, "atmospheric.*"),
    "infrared": (6, "W/m^2", 9999, "horizontal infrared.*|ghi infrared"),
    "ghi": (7, "W/m^2", 9999, "global horizontal( radiation.*| irradiance)?|irradiance"),
    "dni": (8, "W/m^2", 9999, "direct normal( radiation.*| irradiance)?"),
    "dhi": (9, "W/m^2", 9999, "diffuse horizontal( radiation.*| irradiance)?"),
    "wind_direction": (14, "degree", 999, "wind direction.*"),
    "wind_speed": (15, "m/s", 999, "wind speed.*"),
    "sky_cover": (16, "1", 99, "(total )?sky cover.*"),
}
_TABLE_KEYS = (
    "where",
    "time",
    "stamps",
    "dates",
    "start",
    "step",
    "sheet",
    "header",
    "separator",
    "missing",
)


def is_weather(raw: bytes) -> bool:
    head = raw[:3000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    if re.match(rb"LOCATION[,;]", head, re.IGNORECASE):
        return bool(re.search(rb"\n\s*DESIGN CONDITIONS|DATA PERIODS", head, re.IGNORECASE))
    return head.startswith(b"#1") and b"#LOCATION," in head


class _Records:
    """A weather file's header lines, and its rows as cells."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.lines = lines = text.split("\n")
        self.is_modelica = text.lstrip().startswith("#")
        location = next(line for line in lines if "LOCATION" in line.upper())
        self._mark = ";" if location.count(";") > location.count(",") else ","
        self.location = location.split(self._mark)
        self.line_numbers = [n for n, line in enumerate(lines, 1) if re.match(r"\s*-?\d", line)]
        self._rows = [self._split(lines[number - 1]) for number in self.line_numbers]
        if len(self._rows) < 2:
            raise InputError(f"{path} has no rows of weather. Download it again.")

    def _split(self, line: str) -> list[str]:
        return line.replace(",", " ").split() if self.is_modelica else line.split(self._mark)

    def column(self, position: int) -> NDArray[np.float64]:
        rows = self._rows
        try:
            for row, cells in enumerate(rows):
                must_be_full = self.is_modelica or row == len(rows) - 1
                if len(cells) <= position or (must_be_full and len(cells) != len(rows[0])):
                    raise CellError(row, "the row is not whole. Download the file again.")
            decimal = "." if self._mark == "," else None
            return parse_numbers([cells[position].strip() for cells in rows], decimal)
        except CellError as error:
            raise InputError(f"{self.path}:{self.line_numbers[error.row]}: {error}") from None

    def times(self) -> tuple[NDArray[np.float64], int]:
        """Return each row's seconds since New Year, which must be evenly spaced, and the year."""
        if self.is_modelica:
            since, year = self.column(0), TYPICAL_YEAR
        else:
            since, year = _epw_seconds(*map(self.column, range(4)))
        steps = np.diff(since)
        uneven = np.flatnonzero((steps != np.median(steps)) | ~(steps > 0))
        if uneven.size:
            place = f"{self.path}:{self.line_numbers[uneven[0] + 1]}"
            raise InputError(f"{place}: a row is absent or repeated here. Download the file again.")
        return since, year


def read_weather(path: Path, raw: bytes, spec: SeriesSpec) -> Reading:
    """Read one field, by default the dry-bulb temperature. A whole year is a typical year."""
    if unused := [key for key in _TABLE_KEYS if getattr(spec, key)]:
        raise InputError(f"{path} is a weather file, whose layout is fixed. Remove `{unused[0]}`.")
    name = _field(path, spec.column)
    position, unit, missing, _ = _FIELDS[name]
    text, _ = decode(raw, path, spec.encoding)
    records = _Records(path, text)
    time_columns = 1 if records.is_modelica else 6
    values = records.column(time_columns + position)
    values[values >= missing] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{path} has no values of {name}. Choose another `column`.")

    since, year = records.times()
    step = int(since[1] - since[0])
    if records.is_modelica:
        since, values = _as_steps(since, values, step, is_radiation=unit == "W/m^2")
    days = len(values) * step / DAY
    is_typical = bool(since[0] == 0 and days in (365, 366))
    if is_typical:
        year = TYPICAL_YEAR if days == 365 else TYPICAL_LEAP_YEAR

    # PVGIS writes the zone 1, and counts in UTC.
    from_pvgis = any("Irradiance Time Offset" in line for line in records.lines[:15])
    offset = 0 if from_pvgis else _offset(path, records.location, spec.zone)
    new_year = calendar.timegm((year, 1, 1, 0, 0, 0)) - offset
    start = new_year + since.astype(np.int64)
    note = f"{'a typical year' if is_typical else 'part of a year'} at UTC{offset / 3600:+g}"
    return Reading(start, start + step, values, name, unit, is_typical, (note,))


def _as_steps(
    since: NDArray[np.float64], values: NDArray[np.float64], step: int, is_radiation: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return a Modelica table's rows with each stamped at its step's start."""
    if since[0] == step:  # stamped 1 to 24 o'clock, like the EPW file it came from
        since = since - step
    elif is_radiation:  # it is that of the hour before the stamp
        values = np.roll(values, -1)
    repeats_new_year = (len(values) - 1) * step in (365 * DAY, 366 * DAY)
    return (since[:-1], values[:-1]) if repeats_new_year else (since, values)


def _field(path: Path, column: str | None) -> str:
    wanted = " ".join(re.sub(r"[-_]|[(\[{].*", " ", (column or "temperature").lower()).split())
    for name, (position, _, _, others) in _FIELDS.items():
        if wanted in (name.replace("_", " "), f"c{position + 2}") or re.fullmatch(others, wanted):
            return name
    raise InputError(f"{path} has no column '{column}'. {suggest(wanted, _FIELDS)}")


def _offset(path: Path, location: list[str], zone: str | None) -> int:
    try:
        if abs(hours := float(location[8].replace(",", "."))) <= 14:
            return round(3600 * hours)
    except (IndexError, ValueError):
        pass
    if zone is None:
        raise InputError(
            f"{path}: the LOCATION line does not give the site's time zone. Set `zone`."
        )
    return standard_offset(zone)


def _epw_seconds(*fields: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]:
    """Return each row's start in seconds since its first New Year, and that year.

    Hour 1 runs from 00:00.
    """
    years, month, day, hour = fields
    leap = ((month == 2) & (day == 29)).any()
    year = int(years[0]) if 1900 < years[0] < 2200 else TYPICAL_YEAR
    after_leap_day = calendar.isleap(year) and month.min() > 2
    counted_in = TYPICAL_LEAP_YEAR if leap or after_leap_day else TYPICAL_YEAR
    parts = pd.DataFrame({"year": counted_in, "month": month, "day": day})
    day_of_year = pd.to_datetime(parts, errors="coerce").dt.day_of_year.to_numpy(float)
    hour_starts = pd.Series(DAY * (day_of_year - 1) + 3600 * (hour - 1))

    # Several rows of one hour share it equally.
    place_in_hour = hour_starts.groupby(hour_starts, dropna=False).cumcount().to_numpy()
    per_hour = int(np.median(hour_starts.value_counts(dropna=False)))
    return np.asarray(hour_starts.to_numpy() + 3600 * place_in_hour / per_hour), year
