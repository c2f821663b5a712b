"""Dates and times as people write them, read as what a clock on the wall showed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.series.date_order import Date, find_order, full_year, midnight
from cosim.series.numbers import CellError

_ZONES_BY_OFFSET = {
    -8: "PST",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "WEST BST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST",
    8: "AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
OFFSETS = {name: hours for hours, names in _ZONES_BY_OFFSET.items() for name in names.split()}
"""Hours east of Greenwich."""

_MONTH_NAMES = (
    "jan jän ene gen",
    "feb fev fév",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai maj mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic des",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WORD = r"[^\W\d_]{3,10}"
_ORDINAL = r"(?:st|nd|rd|th)?"
_WEEKDAY = (
    r"(?i:mon?|tue?|wed?|thu?|fri?|sat?|sun?|di|mi|do|so|lun|mar|mer|jeu|ven|sam|dim"
    r"|\w{3,8}(?:day|tag|dag)|mittwoch)"
)
_DATE_FORMS = (
    # 2017-01-09, 9.1.17, 2017年1月9日
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.年]) ?(?P<b>\d\d?)(?:(?P=mark)|月)"
    r" ?(?P<c>\d{4}|\d\d?)(?!\d)[日.]?",
    # 9th January 2017
    rf"(?P<day>\d\d?){_ORDINAL}[-./ ]{{0,2}}(?P<month>{_WORD})"
    r"[-./, ]{0,2}(?P<year>\d{4}|\d\d)(?!\d)",
    # January 9, 2017
    rf"(?P<month2>{_WORD})[-./ ]{{1,2}}(?P<day2>\d\d?){_ORDINAL}"
    r"[-,/ ]{1,2}(?P<year2>\d{4})(?!\d)",
    # 2017-Jan-09
    rf"(?P<year3>\d{{4}})[-/ ](?P<month3>{_WORD})[-/ ](?P<day3>\d\d?)(?!\d)",
    # 20170109
    r"(?P<compact>(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))",
    # 2017-01, 2017M01
    r"(?P<year4>(?:19|20)\d\d)[-/M](?P<month4>0[1-9]|1[0-2])$",
)
_DATE = re.compile(rf"(?:{_WEEKDAY}\.?,? )??(?:{'|'.join(_DATE_FORMS)})")
_TIME = re.compile(
    r"(?:(?P<h>\d\d?)[ab]?(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?"  # 6, 06:00:00
    r"|(?P<h2>\d\d)(?P<m2>\d\d)(?P<s2>\d\d(?:\.\d+)?)?)"  # 0600
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r" ?\(?(?:(?:UTC|GMT)? ?(?P<sign>[-+])(?P<h>[01]?\d)(?::?(?P<m>[0-5]\d))?"  # UTC+01:00
    r"|(?P<name>[A-Z]{1,4}(?:/[A-Z]{3,4})?))\)?"  # CET, CET/CEST
    r"(?: ?\[[\w/+-]+\]| [A-Z]{3,4})?",  # a name after the offset
    re.IGNORECASE,
)
_RANGE = re.compile(r" ?[–—] ?| (?:-|to|bis|til|/) |(?<=[\dZ])/(?=\d{4}-)")
_BEFORE_TIME = re.compile(r"(?:[Tt_:]|,? (?:- |at |kl\.? )?|,|-)?")


class Time(NamedTuple):
    """Seconds since midnight, and east of Greenwich. NaN is what the text does not say."""

    seconds: float = np.nan
    offset: float = np.nan


class Stamp(NamedTuple):
    date: Date | None
    time: Time
    end_date: Date | None = None
    end_time: Time = Time()


@lru_cache(maxsize=4096)
def zone_offset(text: str) -> float | None:
    """Return the seconds east of Greenwich of +01:00, Z, (CEST) and the like."""
    zone = _ZONE.fullmatch(text)
    if not zone:
        return None
    if zone["name"] in ("DST", "CET/CEST", "EET/EEST", "WET/WEST"):  # these leave the offset open
        return np.nan
    if zone["name"]:
        hours = OFFSETS.get(zone["name"].upper())
        return None if hours is None else 3600.0 * hours
    seconds = 3600.0 * int(zone["h"]) + 60 * int(zone["m"] or 0)
    return seconds if zone["sign"] == "+" else -seconds


@lru_cache(maxsize=100_000)
def _time(text: str) -> Time | None:
    """Read a time of day, and any zone after it."""
    for match in (_TIME.match(text), _TIME.fullmatch(text[:6]), _TIME.fullmatch(text[:4])):
        if not match:
            continue
        rest = text[match.end() :]
        offset = zone_offset(rest) if rest else np.nan
        if offset is not None:
            seconds = _seconds_since_midnight(match)
            return None if seconds is None else Time(seconds, offset)
    return None


def _seconds_since_midnight(match: re.Match[str]) -> float | None:
    hour = int(match["h"] or match["h2"])
    minute = int(match["m"] or match["m2"] or 0)
    second = float((match["s"] or match["s2"] or "0").replace(",", "."))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 61 and seconds <= DAY else None


def _time_range(text: str) -> tuple[Time, Time] | None:
    """Read 00-01 or 00:00-00:15."""
    left, _, right = text.partition("-")
    first = _time(left.strip())
    last = _time(right.strip())
    if re.fullmatch(r"24(:[0-5]\d)? ?- ?(24:[0-5]\d|25(:00)?)", text):  # on the day of 25 hours
        first, last = (Time(DAY + _after_24(end.strip())) for end in (left, right))
    return (first, last) if first and last else None


def _after_24(text: str) -> int:
    hour, _, minute = text.partition(":")
    return 3600 * (int(hour) - 24) + 60 * int(minute or 0)


def _date(match: re.Match[str]) -> Date | None:
    """Return the date that `_DATE` found, or None if its word is no month."""
    if match["a"]:
        is_sure = len(match["a"]) == 4
        a, b, c = map(int, match.group("a", "b", "c"))
        return Date(a, b, c, "" if is_sure else match["mark"])
    if digits := match["compact"]:
        return Date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if match["year4"]:
        return Date(int(match["year4"]), int(match["month4"]), 1)
    word = (match["month"] or match["month2"] or match["month3"]).lower()
    month = _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])
    year = match["year"] or match["year2"] or match["year3"]
    day = match["day"] or match["day2"] or match["day3"]
    return Date(full_year(int(year)), month, int(day)) if month else None


@lru_cache(maxsize=1000)
def _whole_date(text: str) -> Date | None:
    return _date(match) if (match := _DATE.fullmatch(text)) else None


def _moment(text: str) -> Stamp | None:
    """Read a time, or a date and what follows it."""
    match = _DATE.match(text)
    if not match:
        time = _time(text)
        return Stamp(None, time) if time else None
    day = _date(match)
    if not day:
        return None
    rest = text[match.end() :]
    if not rest:
        return Stamp(day, Time())
    rest = _BEFORE_TIME.sub("", rest, count=1)
    # After a space, 00:00-01:00 may be a range or a time with its offset. `parse_stamps` decides.
    if time := _time(rest):
        return Stamp(day, time)
    if times := _time_range(rest):
        return Stamp(day, times[0], end_time=times[1])
    return None


def parse_stamp(text: str) -> Stamp | None:
    """Read a date, a time of day, both, or a range of those."""
    if len(text) > 100:
        return None
    if not text.isascii() or "  " in text:
        text = " ".join(unicodedata.normalize("NFKC", text).replace("\u2212", "-").split())
    text = text.removeprefix("'")
    day, space, rest = text.partition(" ") if " " in text[:11] else text.partition("T")
    # The usual case, from the caches.
    if space and (written := _whole_date(day)) and (time := _time(rest)):
        return Stamp(written, time)
    if not _DATE.match(text) and (pair := _time_range(text)):
        return Stamp(None, pair[0], None, pair[1])
    if stamp := _moment(text):
        return stamp
    for cut in _RANGE.finditer(text):
        first, last = _moment(text[: cut.start()]), _moment(text[cut.end() :])
        if first and last:
            return Stamp(first.date, first.time, last.date, last.time)
    return None


@dataclass
class Stamps:
    """A column of stamps, in seconds. NaN is what a cell does not say.

    Attributes:
        day: midnight of the date, since 1970.
        time: the time of day, up to 24:00.
        offset: how far the clock was ahead of UTC.
        length: the length of a range.
    """

    day: NDArray[np.float64]
    time: NDArray[np.float64]
    offset: NDArray[np.float64]
    length: NDArray[np.float64]
    order: str | None = None

    @property
    def wall(self) -> NDArray[np.float64]:
        return self.day + np.nan_to_num(self.time)


def parse_stamps(cells: Sequence[str], order: str | None = None) -> Stamps:
    """Read a column.

    An empty cell is NaN. `order` is needed only if the dates do not show theirs.
    """
    stamps = _each_stamp(cells)
    first_rows: dict[Date, int] = {}
    for row, stamp in enumerate(stamps):
        for written in (stamp.date, stamp.end_date):
            if written:
                first_rows.setdefault(written, row)
    order = find_order(first_rows, cells, order)
    midnights: dict[Any, Any] = {written: midnight(written, order) for written in first_rows}

    rows = [
        (midnights.get(stamp.date), *stamp.time, midnights.get(stamp.end_date), *stamp.end_time)
        for stamp in stamps
    ]
    columns = np.array(rows, float).reshape(-1, 6).T.copy()
    day, time, offset, end_day, end_time, end_offset = columns
    if _offsets_are_ends(time, offset):
        end_time = np.where(offset <= 0, -offset, end_time)
        offset = np.full(len(day), np.nan)

    start = day + np.nan_to_num(time)
    end = end_day + np.nan_to_num(end_time)
    between_dates = end - start - np.nan_to_num(end_offset - offset)
    within_a_day = np.where(end_time == time, 0, (end_time - time - 1) % DAY + 1)
    length = np.where(np.isnan(end_day), within_a_day, between_dates)
    return Stamps(day, time, offset, length, order)


def _each_stamp(cells: Sequence[str]) -> list[Stamp]:
    known: dict[str, Stamp | None] = {"": Stamp(None, Time())}
    stamps = []
    for row, text in enumerate(cells):
        stamp = known[text] = known.get(text) or parse_stamp(text)
        if stamp is None:
            remedy = "Write it like 2017-01-09 06:00, or set `time`."
            raise CellError(row, f"'{text}' is not a date or a time. {remedy}")
        stamps.append(stamp)
    return stamps


def _offsets_are_ends(time: NDArray[np.float64], offset: NDArray[np.float64]) -> bool:
    """Say whether 03:00-04:00 and its like are ranges. No zone has that many offsets."""
    is_west = offset < 0
    lengths = (-offset - time)[is_west] % DAY
    return len(set(offset[is_west])) > 2 and len(set(lengths)) <= 2
