"""From wall clocks to UTC, through the hour that spring skips and the hour that autumn repeats."""

import re
from contextlib import suppress
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import DAY, time_zone, utc_index
from cosim.errors import InputError
from cosim.series.numbers import CellError

Seconds = NDArray[np.int64]

_PLACE = (
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)/[\w/+-]*\w"
)

# What a header calls a zone, the zone with clock changes, and the offset without them if the name
# may mean that.
_NAMED = (
    (r"central european standard", "UTC+01:00", None),
    (r"cest|mesz|central european|mitteleuropäische\w*", "Europe/Brussels", None),
    (r"eest|eastern european", "Europe/Helsinki", None),
    (r"wet.{1,3}west", "Europe/Lisbon", None),
    (r"bst", "Europe/London", None),
    (r"cet|mez", "Europe/Brussels", "UTC+01:00"),
    (r"eet", "Europe/Helsinki", "UTC+02:00"),
    (r"aedt", "Australia/Sydney", None),
    (r"aest|nem time|australian eastern standard", "UTC+10:00", None),
    (r"ept|edt|eastern time", "America/New_York", None),
    (r"cpt|cdt|central time", "America/Chicago", None),
    (r"pdt|ppt|pacific time", "America/Los_Angeles", None),
    (r"est|eastern standard time", "UTC-05:00", None),
    (r"mdt|mountain time", "America/Denver", None),
    (r"central standard time", "UTC-06:00", None),
    (r"mst|mountain standard time", "UTC-07:00", None),
    (r"pst|pacific standard time", "UTC-08:00", None),
    (r"jst", "UTC+09:00", None),
)


def words(name: str) -> str:
    """Return a name as lower-case words: 'HourUTC' and 'hour_utc' become 'hour utc'."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|_", " ", name).lower()


class StatedZone(NamedTuple):
    """A zone, and the fixed offset that its name may mean instead, as CET may mean UTC+01:00."""

    name: str
    or_fixed: str | None = None


def zone_in(text: str) -> StatedZone | None:
    """Return the zone that a column's name, or another short text, states."""
    if place := re.search(_PLACE, text):
        with suppress(InputError):
            time_zone(place[0])
            return StatedZone(place[0])
    lower = words(text)
    for pattern, zone, fixed in _NAMED:
        if re.search(rf"\b({pattern})\b", lower):
            return StatedZone(zone, fixed)
    if offset := re.search(r"(?:utc|gmt) ?([-+]) ?([01]?\d)(?::?([0-5]\d))?", lower):
        sign, hours, minutes = offset.groups("00")
        return StatedZone(f"UTC{sign}{int(hours):02}:{minutes}")
    if re.search(r"\b(utc|gmt)|(utc|gmt)\b|universal time|greenwich mean time", lower):
        return StatedZone("UTC")
    return None


def offsets(utc: Seconds, zone: tzinfo) -> Seconds:
    """Return how far the zone's clocks are ahead of UTC at each moment."""
    wall = utc_index(utc).tz_convert(zone).tz_localize(None)
    return np.asarray(wall.to_numpy("datetime64[s]").astype(np.int64) - utc)


def fixed_zone(hours: float) -> str:
    """Return the name of the zone that is always `hours` ahead of UTC."""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"UTC{'+' if hours >= 0 else '-'}{whole:02}:{minutes:02}"


def standard_zone(zone: str) -> str:
    """Return a zone's winter time as a zone with no clock changes."""
    return fixed_zone(standard_offset(zone) / 3600)


def standard_offset(zone: str) -> int:
    moments = np.array([pd.Timestamp(2020, month, 1).timestamp() for month in (1, 7)], np.int64)
    return int(offsets(moments, time_zone(zone)).min())


def both_readings(wall: Seconds, zone: tzinfo) -> tuple[Seconds, Seconds, NDArray[np.bool_]]:
    """Return the earlier and the later moment at which the clocks showed `wall`, and whether they
    ever did.
    """
    by_old_offset = wall - offsets(wall - DAY, zone)
    by_new_offset = wall - offsets(wall + DAY, zone)
    old_fits = by_old_offset + offsets(by_old_offset, zone) == wall
    new_fits = by_new_offset + offsets(by_new_offset, zone) == wall
    earlier = np.where(old_fits, by_old_offset, by_new_offset)
    later = np.where(new_fits, by_new_offset, by_old_offset)
    return earlier, later, old_fits | new_fits


def localize(
    wall: Seconds, zone: tzinfo, values: NDArray[np.float64]
) -> tuple[Seconds, NDArray[np.bool_]]:
    """Return each stamp in UTC, and whether it exists.

    The order of the rows tells the two passes through a repeated hour apart.
    """
    utc, later, exists = both_readings(wall, zone)
    forward = (np.diff(wall) > 0).sum()
    backward = (np.diff(wall) < 0).sum()
    shuffled = min(forward, backward) > 2 + 0.15 * max(forward, backward)
    doubled = np.flatnonzero(utc != later)
    if backward > forward:
        doubled = doubled[::-1]
    nights = (wall[doubled] + DAY // 2) // DAY
    for night in np.unique(nights):
        rows = doubled[nights == night]
        passes = pd.Series(values[rows]).groupby(wall[rows])
        if shuffled and passes.nunique(dropna=False).max() > 1 and passes.size().max() == 2:
            raise CellError(
                int(rows[0]),
                "the clocks repeat this hour, and the rows are in no order that tells its two "
                "passes apart. Sort the rows by time, or give the stamps their UTC offsets.",
            )
        turns = np.flatnonzero(np.diff(wall[rows]) <= 0)
        if len(turns) == 1 and not shuffled:
            second_pass = rows[turns[0] + 1 :]
        else:
            second_pass = rows[passes.cumcount().to_numpy() % 2 == 1]
        utc[second_pass] = later[second_pass]
    return utc, exists
