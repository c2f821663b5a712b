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


def read_weather(path: Path, raw: bytes, spec: SeriesSpec) -> Reading:
    """Read one field, by default the dry-bulb temperature. A whole year is a typical year."""
    if unused := [key for key in _TABLE_KEYS if getattr(spec, key)]:
        raise InputError(f"{path} is a weather file, whose layout is fixed. Remove `{unused[0]}`.")
    name = _field(path, spec.column)
    position, unit, missing, _ = _FIELDS[name]
    lines = decode(raw, path, spec.encoding)[0].split("\n")
    modelica = next(line for line in lines if line.strip()).lstrip().startswith("#")
    location = next(line for line in lines if "LOCATION" in line.upper())
    mark = ";" if location.count(";") > location.count(",") else ","
    numbers = [i + 1 for i, line in enumerate(lines) if re.match(r"\s*-?\d", line)]
    rows = [
        lines[n - 1].replace(",", " ").split() if modelica else lines[n - 1].split(mark)
        for n in numbers
    ]
    position += 1 if modelica else 6
    if len(rows) < 2:
        raise InputError(f"{path} has no rows of weather. Download it again.")

    def column(i: int) -> NDArray[np.float64]:
        try:
            for row, cells in enumerate(rows):
                if len(cells) <= i or (
                    len(cells) != len(rows[0]) and (modelica or row == len(rows) - 1)
                ):
                    raise CellError(row, "the row is not whole. Download the file again.")
            return parse_numbers([cells[i].strip() for cells in rows], "." if mark == "," else None)
        except CellError as error:
            raise InputError(f"{path}:{numbers[error.row]}: {error}") from None

    values = column(position)
    values[values >= missing] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{path} has no values of {name}. Choose another `column`.")
    if modelica:
        since, year = column(0), TYPICAL_YEAR
    else:
        since, year = _epw_seconds(*(column(i) for i in range(4)))
    steps = np.diff(since)
    for row in np.flatnonzero((steps != np.median(steps)) | ~(steps > 0))[:1]:
        raise InputError(
            f"{path}:{numbers[row + 1]}: a row is absent or repeated here. Download the file again."
        )
    step = int(steps[0])
    if modelica and since[0] == step:  # stamped 1 to 24 o'clock, like the EPW file it came from
        since = since - step
    elif modelica and unit == "W/m^2":  # radiation is that of the hour before the stamp
        values = np.roll(values, -1)
    if modelica and len(values) * step in (365 * DAY + step, 366 * DAY + step):
        since, values = since[:-1], values[:-1]
    typical = since[0] == 0 and len(values) * step in (365 * DAY, 366 * DAY)
    if typical:
        year = TYPICAL_YEAR if len(values) * step == 365 * DAY else TYPICAL_LEAP_YEAR
    # It writes zone 1 and counts UTC.
    from_pvgis = any("Irradiance Time Offset" in line for line in lines[:15])
    offset = 0 if from_pvgis else _offset(path, location.split(mark), spec.zone)
    start = calendar.timegm((year, 1, 1, 0, 0, 0)) - offset + since.astype(np.int64)
    note = f"{'a typical year' if typical else 'part of a year'} at UTC{offset / 3600:+g}"
    return Reading(start, start + step, values, name, unit, bool(typical), (note,))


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
    plain = (
        TYPICAL_LEAP_YEAR if leap or (calendar.isleap(year) and month.min() > 2) else TYPICAL_YEAR
    )
    days = pd.to_datetime(
        pd.DataFrame({"year": plain, "month": month, "day": day}), errors="coerce"
    ).dt.day_of_year
    hours = pd.Series(DAY * (days.to_numpy(float) - 1) + 3600 * (hour - 1))
    within = hours.groupby(hours, dropna=False).cumcount().to_numpy()
    per_hour = int(np.median(hours.value_counts(dropna=False)))
    return np.asarray(hours.to_numpy() + 3600 * within / per_hour), year
