"""Numbers as people write them: decimal commas, thousands marks, currency signs and marks for a
missing value.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray


class Stored(str):
    """The text of a number that its file stores as a number, so that its point is a
    decimal point.
    """

    __slots__ = ()


def as_cell(value: object) -> str:
    """Return the text of a value from a format that knows numbers from words."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return "" if value != value else Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()


class CellError(ValueError):
    """A cell cannot be read. `row` is its position in the column."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


_MARKS = (
    "|-|--|---|–|—|.|..|...|:|?|*|**|***|/|x|m|na|n/a|n.a.|n.a|n/e|n/d|nd|n.d.|n.v.|k.a.|nan|-nan|nat|<na>|null|(null)|\\n|none|nil|missing|no"
    " data|nodata|not available|(blank)|#n/a|#na|#n/a"
    " n/a|#nv|#i/t|#n/b|#n/d|#value!|#div/0!|#num!|#ref!|#null!|#name?|#wert!"
)
MISSING = frozenset(_MARKS.split("|"))

_CURRENCY = r"(?:[€$£¥]|EUR|USD|GBP|CHF|DKK|NOK|SEK|kr\.?)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<inner>-?)(?P<digits>[.,]?\d(?:[\d.,'"
    r" ]*[\d.,])?)"
    rf"(?P<power>[eEdD][-+]?\d{{1,3}})?(?P<after>-?)(?: ?{_CURRENCY})?(?(open)\))",
    re.ASCII,
)
_SIGNS = str.maketrans("\u2212\u2013\u2010\u2019", "---'")
_FORMS = {
    ".": re.compile(
        r"\d*\.?\d*|[1-9]\d{0,2}([,'"
        r" ])\d{3}(?:\1\d{3})*(?:\.\d*)?|[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*)?"
    ),
    ",": re.compile(r"\d*,?\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*(?:,\d*)?"),
}
_PLAIN = re.compile(r"-?\d{1,300}(?:\.\d+)?", re.ASCII)
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def readings(text: str) -> tuple[float | None, float | None]:
    """Return a cell's value with a decimal point and with a decimal comma; None where it
    has none.
    """
    if isinstance(text, Stored):
        number = float(text)
        return (number, number) if math.isfinite(number) else (None, None)
    # The usual case. 1.234 may be over a thousand.
    if _PLAIN.fullmatch(text) and text[-4:-3] != ".":
        return float(text), None if "." in text else float(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    match = _NUMBER.fullmatch(text.removeprefix("'")) if len(text) < 400 else None
    if not match:
        return None, None
    return _value(match, ".", thousands=","), _value(match, ",", thousands=".")


def _value(match: re.Match[str], decimal: str, thousands: str) -> float | None:
    signs = (match["open"], match["sign"] == "-", match["inner"], match["after"])
    minuses = sum(map(bool, signs))
    grouped_power = match["power"] and thousands in match["digits"]
    if minuses > 1 or grouped_power or not _FORMS[decimal].fullmatch(match["digits"]):
        return None
    digits = match["digits"].translate(_UNGROUP[decimal])
    exponent = match["power"][1:] if match["power"] else "0"
    value = float(f"{digits}e{exponent}")
    if math.isinf(value):
        return None
    return -value if minuses else value


def is_number(text: str) -> bool:
    return readings(text) != (None, None)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells prove: 1,5 proves a comma, and 1,500 proves
    nothing.
    """
    pairs = map(readings, cells)
    return {
        "." if comma is None else ","
        for point, comma in pairs
        if (point is None) != (comma is None)
    }


def parse_numbers(
    cells: Sequence[str],
    decimal: str | None = None,
    *,
    hint: str | None = "",
    missing: Iterable[str] | None = None,
) -> NDArray[np.float64]:
    """Return a column as numbers, with NaN for a missing value.

    Args:
        decimal: the decimal mark. Without it, the column's own cells settle the mark.
        hint: what the rest of the file says, if no cell does: "," or "." if it proves that mark,
            "" if a point may be taken as a decimal point, None if not even that.
        missing: more marks of a missing value, where the user has the key `missing` to give them.
    """
    marks = MISSING | {mark.casefold() for mark in missing or ()}
    both = [(None, None) if cell.casefold() in marks else readings(cell) for cell in cells]
    with_point, with_comma = np.array(both, float).reshape(-1, 2).T
    for row in np.flatnonzero(np.isnan(with_point) & np.isnan(with_comma)).tolist():
        if cells[row].casefold() not in marks:
            remedy = (
                "Correct the cell."
                if missing is None
                else "Correct the cell, or list it in `missing`."
            )
            raise CellError(row, f"'{cells[row]}' is not a number. {remedy}")

    needs_point = np.isnan(with_comma) & ~np.isnan(with_point)
    needs_comma = np.isnan(with_point) & ~np.isnan(with_comma)
    if decimal is None and (needs_point.any() or needs_comma.any()):
        decimal = "." if needs_point.sum() >= needs_comma.sum() else ","
    if decimal is None:
        for row in np.flatnonzero(np.abs(with_point - with_comma) > 0).tolist():
            if hint is None or (not hint and "," in cells[row]):
                raise CellError(
                    row,
                    f"'{cells[row]}' is ambiguous: {with_point[row]:g} with a decimal point, "
                    f'{with_comma[row]:g} with a decimal comma. Set `decimal` to "." or ",".',
                )
        decimal = hint or "."

    misfits = needs_comma if decimal == "." else needs_point
    if misfits.any():
        row = int(misfits.argmax())
        name = "point" if decimal == "." else "comma"
        raise CellError(
            row,
            f"'{cells[row]}' does not fit the column's decimal {name}. Use one decimal mark "
            "throughout, and check `decimal`.",
        )
    return np.array(with_point if decimal == "." else with_comma)
