"""What each column of a table says of time: a date, a clock time, an hour's number, a zone, or
nothing.
"""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.series.numbers import is_missing
from cosim.series.spec import SeriesSpec
from cosim.series.stamps import parse_stamp, zone_offset
from cosim.series.table import Table
from cosim.series.zones import words, zone_in

_PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|år|año|ano|anno|année|jaar",
    "month": r"month|mo|mon|mm|monat|måned|mes|mese|mois|maand",
    "day": r"day|dy|dd|tag|dag|d[ií]a|giorno|jour",
    "hour": (
        r"((delivery|opr|trade|trading|local|market) ?)?"
        r"(hours?|hr|hh|he|hb|h|stunde|hora|ora|heure|uur|timme|godzina)"
        r"( ?(end(ing)?|beginning|start(ing)?|number|no|of .*))?"
    ),
    "minute": r"minutes?|min|mi|mn",
    "period": (
        r"((settlement|trading|delivery|opr)"
        r" ?)?(period[eo]?|per[ií]odo|interval|quarter|sp|ptu|isp|mtu)"
        r"( ?(id|no|number))?"
    ),
}
TIME_NAME = re.compile(
    r"time|date|datum|yyyy|stamp|epoch|unix|zeit|fecha|\b(ts|dt|tid|dato|utc|start|end)\b"
)
ZONE_NAME = re.compile(
    r"(time ?zone|tz|zeitzone|tidszone?|tijdzone|fuseau horaire|zona horaria)("
    r" (name|id|info|offset))?( .*)?"
    r"|(utc|gmt) ?offset.*"
)
_SECONDS = {
    "s": 1,
    "sec": 1,
    "seconds": 1,
    "min": 60,
    "minutes": 60,
    "h": 3600,
    "hours": 3600,
    "d": DAY,
}
_END = re.compile(
    r"\b(end|ending|ended|ends|ende|to|until|till?|bis|he|fin|slut|stop)\b|"
    r"end(time|date|ing)|(interval|period|hour)end"
)
_START = re.compile(r"start|begin|\b(from|von|fra|hb)\b")
COUNT = re.compile(
    r"(?:(?:he|h|hour|period|sp) ?)?(\d{1,3})(?:\.0)?(?:[abx*]| dst|q([1-4]))?", re.IGNORECASE
)


def part_of_time(name: str) -> str | None:
    """Return year, month, day, hour, minute or period if the name says that the column is one."""
    text = re.sub(r"\s*[(\[].*|\b(utc|gmt|cet|est)\b", "", words(name)).strip()
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, text)), None)


def side_in(name: str) -> str | None:
    text = words(name)
    if bool(_END.search(text)) == bool(_START.search(text)):
        return None
    return "end" if _END.search(text) else "start"


class Roles(dict[int, str]):
    """The role of each column that has one: date, serial, clock, zone, or a part such as hour."""

    def having(self, *roles: str) -> list[int]:
        return [position for position, role in self.items() if role in roles]

    def nearest(self, role: str, anchor: int, among: list[int] | None = None) -> int | None:
        """Return the first column with this role to the right of `anchor`, or else to its left."""
        candidates = self.having(role) if among is None else among
        return min(candidates, key=lambda i: (i < anchor, abs(i - anchor)), default=None)

    def anchors(self) -> list[int]:
        """Return the columns from which a date can be read, alone or with its month and year."""
        whole_dates = self.having("date", "serial")
        in_parts = self.having("month") and (self.having("year") or not whole_dates)
        return whole_dates + (self.having("day")[:1] if in_parts else [])


def time_roles(table: Table, spec: SeriesSpec, value: int | None) -> Roles:
    """Return what each column says of time. `value` is the column of values, if it is known."""
    named = [spec.time] if isinstance(spec.time, str) else spec.time
    others = [i for i in range(len(table.names)) if i != value]
    usable = [table.position(name, "time") for name in named] if named else others
    found = {i: _role(table, i, bool(named)) for i in usable}
    roles = Roles({i: role for i, role in found.items() if role})
    if spec.start is not None and not table.has_header:
        roles = Roles({i: role for i, role in roles.items() if role != "serial"})
    if named or not table.has_header:
        roles |= _parts_by_value(table, usable, bool(named))
    roles |= {i: "zone" for i in others if _holds_zones(table, i)}
    return roles


def _sample(table: Table, position: int) -> list[str]:
    spread = table.columns[position][:: len(table) // 50 + 1]
    return [cell for cell in spread if not is_missing(cell)]


def _holds_zones(table: Table, position: int) -> bool:
    """Say whether a column gives each row's zone. Its cells show that, in any language."""
    sample = set(_sample(table, position))
    name = words(table.names[position])
    if not sample:
        return False
    if table.kinds[position] == "n":
        says_offset = ZONE_NAME.fullmatch(name) and "offset" in name
        return bool(says_offset) or bool(
            ZONE_NAME.fullmatch(name) and all(c[0] in "+-" for c in sample)
        )
    if all(re.fullmatch(r"\w+/[\w/+-]+", cell) and zone_in(cell) for cell in sample):
        return True
    if any(zone_offset(cell) is None for cell in sample):
        return False
    # WEST is also a region and EST a country, so most abbreviations need a header to back them.
    beyond_doubt = all(re.match(r"UTC|GMT|CES?T|EES?T|MES?Z|[-+]\d\d:", cell) for cell in sample)
    is_an_area = re.search("load|bidding|price|area|region|country", name)
    return beyond_doubt or (bool(re.search("zon|tz|fuseau|vyöhyke", name)) and not is_an_area)


def _role(table: Table, position: int, named: bool) -> str | None:
    """Return a column's role, from its name and a sample. `named` says that `time` lists it."""
    name, holds = table.names[position], table.kinds[position]
    sample = _sample(table, position)
    if not sample:
        return None
    part = part_of_time(name)
    is_first = position == 0
    named_like_time = bool(part or TIME_NAME.search(words(name)))
    timely = named or named_like_time or (is_first and name.lower() in ("t", "data"))

    stamps = [stamp for stamp in map(parse_stamp, sample) if stamp]
    dates = sum(stamp.date is not None for stamp in stamps)
    if dates == len(sample) or (2 * dates > len(sample) and (timely or is_first or holds == "d")):
        return "date"
    if holds == "d":
        return "clock"

    counts = [int(match[1]) for match in map(COUNT.fullmatch, sample) if match]
    all_counts = len(counts) == len(sample)
    if part and (all_counts or part == "year"):
        return part
    if timely and all_counts and max(counts) <= 25:
        return "hour"

    is_an_index = is_first and len(table.names) > 1 and not (name and table.has_header)
    if holds != "n" or not (timely or is_an_index):
        return None
    if _is_serial(sample, timely) and not _elapsed_unit(name):
        return "serial"
    like_0030 = len(stamps) == len(sample) and max(map(len, sample)) > 2
    return "clock" if timely and like_0030 else None


def _is_serial(sample: list[str], timely: bool) -> bool:
    """Say whether numbers are a spreadsheet's days since 1900, or seconds (or thousandths, ...)
    since 1970.
    """
    try:
        numbers = [float(cell.replace(",", ".")) for cell in sample]
    except ValueError:
        return False
    ranges = [(25_000, 75_000), *((3e8 * unit, 4.2e9 * unit) for unit in (1, 1e3, 1e6, 1e9))]
    ordered = timely or numbers == sorted(numbers)
    return ordered and any(low < min(numbers) and max(numbers) < high for low, high in ranges)


def _parts_by_value(table: Table, usable: list[int], named: bool) -> dict[int, str]:
    """Recognise year, month, day, hour and minute, or a date and an hour, whatever their names."""

    def within(position: int, low: int, high: int) -> bool:
        cells = table.columns[position]
        return all(
            cell.isdecimal() and len(cell) < 5 and low <= int(cell) <= high for cell in cells
        )

    def repeat(positions: Iterable[int]) -> bool:
        distinct = set(zip(*(table.columns[i] for i in positions), strict=True))
        return len(distinct) < 0.6 * len(table)

    last_column = len(table.names) - 1
    for number, first in enumerate(usable[:3]):
        after = [i for i in usable[number + 1 :] if named or i < last_column]
        is_a_year = len(after) >= 2 and within(first, 1900, 2200)
        if is_a_year and within(after[0], 1, 12) and within(after[1], 1, 31):
            roles = {first: "year", after[0]: "month", after[1]: "day"}
            for position, (part, most) in zip(
                after[2:], [("hour", 100), ("minute", 60)], strict=False
            ):
                if not (repeat(roles) and within(position, 0, most)):
                    break
                roles[position] = part
            return roles
        if after and table.kinds[first] == "d" and within(after[0], 0, 100):
            return {after[0]: part_of_time(table.names[after[0]]) or "hour"}
    return {}


def _elapsed_unit(name: str) -> int | None:
    """Return the seconds in the unit of a column such as 'time (s)' or 'minutes'."""
    text = words(name)
    match = re.fullmatch(
        r"(?:elapsed|(?:elapsed |sim |simulation )?time|t)\W+(?:in )?(\w+)\W*", text
    )
    if match:
        return _SECONDS.get(match[1])
    return _SECONDS[text] if text in ("seconds", "minutes") else None


def elapsed_time(
    table: Table, spec: SeriesSpec, value: int | None
) -> tuple[int, NDArray[np.float64]] | None:
    """Return the column that counts time from a start, such as time_s, in seconds."""
    for i in (
        [table.position(spec.time, "time")]
        if isinstance(spec.time, str)
        else range(len(table.names))
    ):
        unit = _elapsed_unit(table.names[i])
        if unit and i != value and table.kinds[i] == "n":
            return i, unit * table.numbers(i, spec.decimal)
    return None
