"""Finding the table among a file's rows: titles, header, body and footer."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from cosim.series.numbers import is_missing, is_number
from cosim.series.stamps import parse_stamp

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|summa|gesamt|i alt|totaal|totale|"
    r"mean|average|avg|min|max|minimum|maximum|count)\b",
    re.IGNORECASE,
)
_TIME_TITLE = re.compile(r"^(time|timestamp|date|datetime|datum|zeit)$", re.IGNORECASE)
_SEARCHED_ROWS = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]


@lru_cache(maxsize=20_000)
def kind(cell: str) -> str:
    """Return what a cell holds: d for a date or time, n for a number, w for words, -
    for nothing.
    """
    if is_missing(cell):
        # X and M mark gaps, but also name columns.
        return "w" if len(cell) == 1 and cell.isalpha() else "-"
    return "n" if is_number(cell) else "d" if parse_stamp(cell) else "w"


@dataclass
class Layout:
    """`above` holds the titles and the header. `kinds` is what each column mostly holds."""

    above: list[Row]
    body: list[Row]
    footer: list[Row]
    kinds: str


def find_layout(rows: list[Row], header: int | None, whole: bool = False) -> Layout:
    """Split the rows.

    `header` is the line on which the header ends, if known. `whole` sets nothing below it aside.
    """
    # There, "" is a missing value rather than an empty row.
    single = all(len(row.cells) <= 1 for row in rows)
    rows = [row for row in rows if (any(row.cells) or (single and row.cells)) and not _is_rule(row)]
    kinds = _kinds([row for row in rows if row.line > (header or 0) and not _is_comment(row)])
    if header is not None:
        first = sum(row.line <= header for row in rows)
    else:
        first = _after_first_full_row(rows) if whole else _first_data_row(rows, kinds)
    if whole:
        return Layout(rows[:first][-1:], rows[first:], [], kinds)
    repeats = [row.cells for row in rows[:first][-20:]]
    body = [row for row in rows[first:] if not _is_comment(row) and row.cells not in repeats]
    if kinds.startswith("d"):  # subtotals between the days
        body = [
            row for row in body if not (row.cells[0][:1].isalpha() and _TOTAL.match(row.cells[0]))
        ]
    last = len(body)
    while last > 1 and _is_footer(body[last - 1].cells, kinds):
        last -= 1
    return Layout(rows[:first], body[:last], body[last:], kinds)


def _is_rule(row: Row) -> bool:
    return (
        row.cells[0].startswith(("---", "===", "***"))
        and not "".join(row.cells).strip("-=*+ ")
        and (len(row.cells) > 1 or row.cells[0] != "---")
    )


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _after_first_full_row(rows: list[Row]) -> int:
    """Return the position after the first row that is too wide to be a title."""
    widths = [0 if _is_comment(row) else _filled(row) for row in rows[:_SEARCHED_ROWS]]
    widest = max(widths, default=0)
    return next(
        (i + 1 for i, width in enumerate(widths) if width >= max(min(2, widest), widest - 1)), 0
    )


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0].startswith(("#", "//"))
        and not is_missing(row.cells[0])
        and not row.cells[0][1:2].isdigit()
    )


def _kinds(rows: list[Row]) -> str:
    """Return what each column holds, judged from the rows of the commonest shape."""
    sample = [[kind(cell) for cell in row.cells] for row in rows[:: len(rows) // 150 + 1]]
    sample = [row for row in sample if "d" in row or "n" in row] or sample
    dated = Counter(row.index("d") for row in sample if "d" in row and "n" in row).most_common(1)
    if dated and dated[0][1] >= len(sample) / 4:
        sample = [row for row in sample if row[dated[0][0] : dated[0][0] + 1] == ["d"]]
    kinds = ""
    for i in range(max(map(len, sample), default=0)):
        counts = Counter(row[i] for row in sample if i < len(row) and row[i] != "-")
        best = max("dnw", key=lambda letter: counts[letter]) if counts else "-"
        kinds += (
            best if best == "w" or 4 * sum(i < len(row) for row in sample) >= len(sample) else "-"
        )
    return kinds.rstrip("-")


def _under(cells: list[str], kinds: str, wanted: str) -> list[str]:
    """Return the kinds of a row's cells in the columns that hold `wanted`."""
    return [
        kind(cells[i]) if i < len(cells) else "-"
        for i, usual in enumerate(kinds)
        if usual == wanted
    ]


def _first_data_row(rows: list[Row], kinds: str) -> int:
    """Find the first row that is plainly data, then the header above it.

    What stands between them is data too.
    """
    if rows and "d" not in kinds and rows[0].cells[:2] == ["", "0"]:
        return 1  # what pandas writes for unnamed columns
    opening = list(enumerate(rows[:_SEARCHED_ROWS]))
    first = next(
        (i for i, row in opening if _is_plain(row, kinds) and not _is_preamble(rows, i, kinds)),
        None,
    )
    if first is None:
        return next((i for i, row in opening if _is_dated(row, kinds)), _after_first_full_row(rows))
    while first and _is_dated(rows[first - 1], kinds):
        first -= 1
    headers = [i for i, row in opening[:first] if _is_header(row, kinds)]
    if (
        len(kinds) == 1
        and len(headers) > 1
        and re.search(r"\d[.,]\d|^\d", rows[headers[-1]].cells[0])
    ):
        headers.pop()  # a slip in the first number
    for i in range(headers[-1] + 1 if headers else 0, first):
        numbers = _under(rows[i].cells, kinds, "n")
        if _is_comment(rows[i]) or len(rows[i].cells) < len(kinds):
            continue
        if "d" in kinds and headers and "n" in numbers and _filled(rows[headers[-1]]) >= len(kinds):
            return i
        if "d" not in kinds and (
            headers or ("w" not in numbers and _filled(rows[i]) >= len(kinds))
        ):
            return i
    return first


def _is_plain(row: Row, kinds: str) -> bool:
    dates, numbers = _under(row.cells, kinds, "d"), _under(row.cells, kinds, "n")
    if _is_comment(row) or "w" in dates:
        return False
    if dates:
        return "d" in dates and ("n" in numbers or not numbers)
    return "n" in numbers and set(numbers) <= {"n", "-"} and 2 * numbers.count("n") >= len(numbers)


def _is_dated(row: Row, kinds: str) -> bool:
    dates = _under(row.cells, kinds, "d")
    return "d" in dates and "w" not in dates and not _is_comment(row)


def _is_header(row: Row, kinds: str) -> bool:
    values = _under(row.cells, kinds, "n") + _under(row.cells, kinds, "d")
    titled = any(
        _TIME_TITLE.search(cell)
        for cell, usual in zip(row.cells, kinds, strict=False)
        if usual == "d"
    )
    return titled or 2 * values.count("w") > len(values)


def _is_preamble(rows: list[Row], i: int, kinds: str) -> bool:
    """Say whether a row that looks like data belongs to a small table of other shape, above the
    real header.
    """
    width = len(rows[i].cells)
    below = next(
        (k for k in range(i + 1, min(i + 15, len(rows) - 1)) if len(rows[k].cells) != width), None
    )
    if below is None or len(rows[below].cells) != len(rows[below + 1].cells):
        return False
    values = _under(rows[below].cells, kinds, "n") + _under(rows[below].cells, kinds, "d")
    return len(values) > 1 and set(values) == {"w"} and not _is_comment(rows[below])


def _is_footer(cells: list[str], kinds: str) -> bool:
    dates, numbers = _under(cells, kinds, "d"), _under(cells, kinds, "n")
    if "d" in dates:
        return False
    first = next((cell for cell in cells if cell), "")
    if (_TOTAL.match(first) and (dates or kinds[:1] == "n")) or first.lower().rstrip(":") in (
        "total",
        "sum",
    ):
        return True
    if len(kinds) == 1:
        return kinds != "w" and kind(first) == "w" and first[0].isalpha() and " " in first
    if "n" not in numbers:
        return bool(dates) or (kinds[0] == "n" and (kind(cells[0]) == "w" or len(cells) == 1))
    # Numbers with no date: a summary if it has a label, else a row that has lost its stamp.
    return (
        bool(dates)
        and kinds[0] != "w"
        and (first[0].isalpha() or (not cells[0] and len(dates) == 1))
    )
