"""Dates and times as people write them, read as what a clock on the wall showed."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY
from cosim.series.numbers import CellError

# Hours east of Greenwich.
OFFSETS = {
    **{
        "Z": 0,
        "UTC": 0,
        "GMT": 0,
        "WET": 0,
        "WEST": 1,
        "BST": 1,
        "CET": 1,
        "CEST": 2,
        "MEZ": 1,
        "MESZ": 2,
    },
    **{
        "EET": 2,
        "EEST": 3,
        "EST": -5,
        "EDT": -4,
        "CST": -6,
        "CDT": -5,
        "MST": -7,
        "MDT": -6,
        "PST": -8,
        "PDT": -7,
    },
    **{
        "AEST": 10,
        "AEDT": 11,
        "ACST": 9.5,
        "ACDT": 10.5,
        "AWST": 8,
        "NZST": 12,
        "NZDT": 13,
        "JST": 9,
        "KST": 9,
    },
}
_MONTH_NAMES = (
    "jan jän ene gen|feb fev fév|mar mär mrz maa mrt|apr avr abr|may mai maj mei mag|jun juin"
    " giu|jul juil lug|aug aoû aou ago|sep set|oct okt ott out|nov|dec dez déc dic des"
)
_MONTHS = {name: i + 1 for i, names in enumerate(_MONTH_NAMES.split("|")) for name in names.split()}
_WORD = r"[^\W\d_]{3,10}"
_WEEKDAY = (
    r"(?i:mon?|tue?|wed?|thu?|fri?|sat?|sun?|di|mi|do|so|lun|mar|mer|jeu|ven|sam|dim"
    r"|\w{3,8}(?:day|tag|dag)|mittwoch)"
)
_DATE = re.compile(
    rf"(?:{_WEEKDAY}\.?,? )??(?:"
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.年]) ?(?P<b>\d\d?)(?:(?P=mark)|月)"
    r" ?(?P<c>\d{4}|\d\d?)(?!\d)[日.]?"
    rf"|(?P<day>\d\d?)(?:st|nd|rd|th)?[-./ ]{{0,2}}(?P<month>{_WORD})[-./,"
    r" ]{0,2}(?P<year>\d{4}|\d\d)(?!\d)"
    rf"|(?P<month2>{_WORD})[-./ ]{{1,2}}(?P<day2>\d\d?)(?:st|nd|rd|th)?[-,/"
    r" ]{1,2}(?P<year2>\d{4})(?!\d)"
    rf"|(?P<year3>\d{{4}})[-/ ](?P<month3>{_WORD})[-/ ](?P<day3>\d\d?)(?!\d)"
    r"|(?P<compact>(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))"
    r"|(?P<year4>(?:19|20)\d\d)[-/M](?P<month4>0[1-9]|1[0-2])$)"
)
_TIME = re.compile(
    r"(?:(?P<h>\d\d?)[ab]?(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?"
    r"|(?P<h2>\d\d)(?P<m2>\d\d)(?P<s2>\d\d(?:\.\d+)?)?) ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?",
    re.IGNORECASE,
)
_ZONE = re.compile(
    r" ?\(?(?:(?:UTC|GMT)?"
    r" ?(?P<sign>[-+])(?P<h>[01]?\d)(?::?(?P<m>[0-5]\d))?|(?P<name>[A-Z]{1,4}(?:/[A-Z]{3,4})?))\)?"
    r"(?: ?\[[\w/+-]+\]| [A-Z]{3,4})?",
    re.IGNORECASE,
)
_RANGE = re.compile(r" ?[–—] ?| (?:-|to|bis|til|/) |(?<=[\dZ])/(?=\d{4}-)")
_LEAD = re.compile(r"(?:[Tt_:]|,? (?:- |at |kl\.? )?|,|-)?")
ORDERS = ("day_first", "month_first", "year_first")
_EPOCH = date(1970, 1, 1).toordinal()


class Time(NamedTuple):
    """Seconds since midnight, and east of Greenwich. NaN is what the text does not say."""

    seconds: float = np.nan
    offset: float = np.nan


class Date(NamedTuple):
    """Three numbers as written.

    `mark` is what stood between them, or "" if they are year, month and day for sure.
    """

    a: int
    b: int
    c: int
    mark: str = ""


class Stamp(NamedTuple):
    date: Date | None
    time: Time
    end_date: Date | None = None
    end_time: Time = Time()


@lru_cache(maxsize=4096)
def zone_offset(text: str) -> float | None:
    """Return the seconds east of Greenwich of +01:00, Z, (CEST) and the like."""
    if not (zone := _ZONE.fullmatch(text)):
        return None
    if zone["name"] in ("DST", "CET/CEST", "EET/EEST", "WET/WEST"):  # these leave the offset open
        return np.nan
    if zone["name"]:
        return 3600.0 * OFFSETS[zone["name"].upper()] if zone["name"].upper() in OFFSETS else None
    return (3600.0 * int(zone["h"]) + 60 * int(zone["m"] or 0)) * (1 if zone["sign"] == "+" else -1)


@lru_cache(maxsize=100_000)
def _time(text: str) -> Time | None:
    for match in (_TIME.match(text), _TIME.fullmatch(text[:6]), _TIME.fullmatch(text[:4])):
        if (
            match
            and (offset := zone_offset(text[match.end() :]) if text[match.end() :] else np.nan)
            is not None
        ):
            hour, minute = int(match["h"] or match["h2"]), int(match["m"] or match["m2"] or 0)
            second = float((match["s"] or match["s2"] or "0").replace(",", "."))
            if match["half"]:
                hour = hour % 12 + 12 * (match["half"] in "pP") if hour <= 12 else 99
            seconds = 3600 * hour + 60 * minute + second
            return Time(seconds, offset) if minute < 60 and second < 61 and seconds <= DAY else None
    return None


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
    if match["a"]:
        a, b, c = int(match["a"]), int(match["b"]), int(match["c"])
        return Date(a, b, c, "" if len(match["a"]) == 4 else match["mark"])
    if digits := match["compact"]:
        return Date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if match["year4"]:
        return Date(int(match["year4"]), int(match["month4"]), 1)
    word = (match["month"] or match["month2"] or match["month3"]).lower()
    month = _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])
    year, day = (match[key] or match[f"{key}2"] or match[f"{key}3"] for key in ("year", "day"))
    return Date(_full_year(int(year)), month, int(day)) if month else None


@lru_cache(maxsize=1000)
def _whole_date(text: str) -> Date | None:
    return _date(match) if (match := _DATE.fullmatch(text)) else None


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def _moment(text: str) -> Stamp | None:
    if not (match := _DATE.match(text)):
        return Stamp(None, time) if (time := _time(text)) else None
    day, rest = _date(match), text[match.end() :]
    if not rest or not day:
        return Stamp(day, Time()) if day else None
    lead = _LEAD.match(rest)
    assert lead is not None
    rest = rest[lead.end() :]
    # After a space, 00:00-01:00 may be a range or a time with its offset. `parse_stamps` settles
    # which.
    if time := _time(rest):
        return Stamp(day, time)
    return Stamp(day, pair[0], None, pair[1]) if (pair := _time_range(rest)) else None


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
    known = {
        text: parse_stamp(text) if text else Stamp(None, Time()) for text in dict.fromkeys(cells)
    }
    stamps = []
    for row, text in enumerate(cells):
        if (stamp := known[text]) is None:
            raise CellError(
                row,
                f"'{text}' is not a date or a time. Write it like 2017-01-09 06:00, or set `time`.",
            )
        stamps.append(stamp)
    dates: dict[Date, int] = {}
    for row, stamp in enumerate(stamps):
        for written in (stamp.date, stamp.end_date):
            if written:
                dates.setdefault(written, row)
    order = _order(dates, cells, order)
    midnights: dict[Any, Any] = {written: _midnight(written, order) for written in dates}
    rows = [
        (midnights.get(s.date), *s.time, midnights.get(s.end_date), *s.end_time) for s in stamps
    ]
    day, time, offset, end_day, end_time, end_offset = np.array(rows, float).reshape(-1, 6).T.copy()
    if len(set(offset[offset < 0])) > 2 and len(set((-offset - time)[offset < 0] % DAY)) <= 2:
        # No zone has that many offsets: they are ends of ranges.
        end_time = np.where(offset <= 0, -offset, end_time)
        offset = np.full(len(day), np.nan)
    whole = (
        end_day
        + np.nan_to_num(end_time)
        - day
        - np.nan_to_num(time)
        - np.nan_to_num(end_offset - offset)
    )
    within = np.where(end_time == time, 0, (end_time - time - 1) % DAY + 1)
    return Stamps(day, time, offset, np.where(np.isnan(end_day), within, whole), order)


def _midnight(written: Date, order: str | None) -> int | None:
    a, b, c, mark = written
    year, month, day = (
        (a, b, c)
        if not mark or order == "year_first"
        else (c, b, a)
        if order == "day_first"
        else (c, a, b)
    )
    try:
        return (
            DAY * (date(_full_year(year), month, day).toordinal() - _EPOCH)
            if 1800 < _full_year(year) < 2250
            else None
        )
    except ValueError:
        return None


def _order(dates: dict[Date, int], cells: Sequence[str], given: str | None) -> str | None:
    """Return the one order in which every date exists."""
    unsure = [written for written in dates if written.mark]
    orders = [given] if given else list(ORDERS)
    days = {order: [_midnight(written, order) for written in dates] for order in orders}
    best = min(orders, key=lambda order: days[order].count(None))
    if None in days[best]:
        row = list(dates.values())[days[best].index(None)]
        how = f" when read {best.replace('_', ' ')}, as the others are" if unsure else ""
        raise CellError(
            row,
            f"'{cells[row]}' is not a date{how}. Correct it{', or check `dates`' * bool(unsure)}.",
        )
    if not unsure or given:
        return given if unsure else None
    valid = {order: np.array(days[order]) for order in orders if None not in days[order]}
    # With two-digit years, the wrong order spreads days over decades.
    if "year_first" in valid and len(valid) > 1:
        spans = {order: np.ptp(valid[order]) for order in valid}
        others = min(span for order, span in spans.items() if order != "year_first")
        if spans["year_first"] > others or (
            spans["year_first"] == others and unsure[0].mark != "-"
        ):
            del valid["year_first"]
        elif (
            10 * spans["year_first"] < others
            and spans["year_first"] < 2 * DAY * len(dates)
            and len(dates) > 12
        ):
            return "year_first"
    if (
        "day_first" in valid
        and "year_first" not in valid
        and all(written.mark == "." for written in unsure)
    ):
        return "day_first"
    (order, first), *rest = valid.items()
    for _, other in rest:
        for i in np.flatnonzero(first != other)[:1]:
            row = list(dates.values())[i]
            raise CellError(
                row,
                f"the date '{cells[row]}' is ambiguous: nothing in the file shows which number is"
                f" the day and which the month. Set `dates` to {' or '.join(valid)}.",
            )
    _refuse_half_swapped(dates, cells, first)
    return order


def _refuse_half_swapped(
    dates: dict[Date, int], cells: Sequence[str], days: NDArray[np.int64]
) -> None:
    """A spreadsheet in another locale swaps day and month where it can, and leaves the other dates
    as text.
    """
    read = [date.fromordinal(_EPOCH + int(day) // DAY) for day in days]
    swapped = [date(d.year, d.day, d.month) if d.day <= 12 else d for d in read]
    if (
        read not in (sorted(read), sorted(read)[::-1])
        and swapped == sorted(swapped)
        and len(read) > 5
    ):
        row = next(row for row, a, b in zip(dates.values(), read, swapped, strict=True) if a != b)
        raise CellError(
            row,
            f"day and month look swapped in '{cells[row]}' but not in dates after the 12th, as a"
            " spreadsheet does it. Export the file again, or set `dates` if it is right.",
        )
