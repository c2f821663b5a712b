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
_ALMOST_A_NUMBER = re.compile(r"\d[.,]\d|^\d")
_SEARCHED_ROWS = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]


@lru_cache(maxsize=20_000)
def kind(cell: str) -> str:
    """Return what a cell holds: d (a date or time), n (a number), w (words) or - (nothing)."""
    if is_missing(cell):
        is_a_letter = len(cell) == 1 and cell.isalpha()  # X and M mark gaps, but also name columns
        return "w" if is_a_letter else "-"
    if is_number(cell):
        return "n"
    return "d" if parse_stamp(cell) else "w"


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
    # In a single column, "" is a missing value rather than an empty row.
    is_one_column = all(len(row.cells) <= 1 for row in rows)
    has_content = bool if is_one_column else any
    rows = [row for row in rows if has_content(row.cells) and not _is_rule(row)]
    below_header = [row for row in rows if row.line > (header or 0)]
    kinds = _kinds([row for row in below_header if not _is_comment(row)])
    if header is not None:
        first = sum(row.line <= header for row in rows)
    else:
        first = _after_first_full_row(rows) if whole else _first_data_row(rows, kinds)
    if whole:
        return Layout(rows[:first][-1:], rows[first:], [], kinds)
    repeats = [row.cells for row in rows[:first][-20:]]
    body = [row for row in rows[first:] if not _is_comment(row) and row.cells not in repeats]
    if kinds.startswith("d"):
        body = [row for row in body if not _is_subtotal(row)]
    last = len(body)
    while last > 1 and _is_footer(body[last - 1].cells, kinds):
        last -= 1
    return Layout(rows[:first], body[:last], body[last:], kinds)


def _is_subtotal(row: Row) -> bool:
    return row.cells[0][:1].isalpha() and bool(_TOTAL.match(row.cells[0]))


def _is_rule(row: Row) -> bool:
    """Say whether a row is a drawn line. A lone --- is a missing value."""
    if not row.cells[0].startswith(("---", "===", "***")) or row.cells == ["---"]:
        return False
    return not "".join(row.cells).strip("-=*+ ")


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _after_first_full_row(rows: list[Row]) -> int:
    """Return the position after the first row that is too wide to be a title."""
    widths = [0 if _is_comment(row) else _filled(row) for row in rows[:_SEARCHED_ROWS]]
    widest = max(widths, default=0)
    wide_enough = max(min(2, widest), widest - 1)
    return next((i + 1 for i, width in enumerate(widths) if width >= wide_enough), 0)


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0].startswith(("#", "//"))
        and not is_missing(row.cells[0])
        and not row.cells[0][1:2].isdigit()
    )


def _kinds(rows: list[Row]) -> str:
    """Return a letter of `kind` for each column, judged from rows of the commonest shape."""
    stride = len(rows) // 150 + 1
    sample = [[kind(cell) for cell in row.cells] for row in rows[::stride]]
    sample = [row for row in sample if "d" in row or "n" in row] or sample

    date_columns = Counter(row.index("d") for row in sample if "d" in row and "n" in row)
    if date_columns:
        column, count = date_columns.most_common(1)[0]
        if count >= len(sample) / 4:
            sample = [row for row in sample if row[column : column + 1] == ["d"]]

    kinds = ""
    for column in range(max(map(len, sample), default=0)):
        cells = [row[column] for row in sample if column < len(row)]
        commonest = max("dnw", key=cells.count) if set(cells) != {"-"} else "-"
        is_rare = 4 * len(cells) < len(sample)
        kinds += "-" if is_rare and commonest != "w" else commonest
    return kinds.rstrip("-")


def _under(cells: list[str], kinds: str, wanted: str) -> list[str]:
    """Return the kinds of a row's cells in the columns that hold `wanted`."""
    return [
        kind(cells[i]) if i < len(cells) else "-"
        for i, usual in enumerate(kinds)
        if usual == wanted
    ]


def _first_data_row(rows: list[Row], kinds: str) -> int:
    """Find the first row that is plainly data, and the header above it.

    Between them is data too.
    """
    if rows and "d" not in kinds and rows[0].cells[:2] == ["", "0"]:
        return 1  # what pandas writes for unnamed columns
    opening = range(min(len(rows), _SEARCHED_ROWS))
    plain = (i for i in opening if _is_plain(rows[i], kinds))
    first = next((i for i in plain if not _is_preamble(rows, i, kinds)), None)
    if first is None:
        dated = (i for i in opening if _is_dated(rows[i], kinds))
        return next(dated, _after_first_full_row(rows))
    while first and _is_dated(rows[first - 1], kinds):
        first -= 1

    headers = [i for i in range(first) if _is_header(rows[i], kinds)]
    if len(kinds) == 1 and len(headers) > 1 and _ALMOST_A_NUMBER.search(rows[headers[-1]].cells[0]):
        headers.pop()
    header = rows[headers[-1]] if headers else None
    between = range(headers[-1] + 1 if headers else 0, first)
    return next((i for i in between if _is_flawed_data(rows[i], header, kinds)), first)


def _is_flawed_data(row: Row, header: Row | None, kinds: str) -> bool:
    """Say whether a row between the header and the first plain row is data with a slip in it."""
    if _is_comment(row) or len(row.cells) < len(kinds):
        return False
    numbers = _under(row.cells, kinds, "n")
    if "d" in kinds:
        return header is not None and "n" in numbers and _filled(header) >= len(kinds)
    return header is not None or ("w" not in numbers and _filled(row) >= len(kinds))


def _is_plain(row: Row, kinds: str) -> bool:
    """Say whether a row has dates and numbers where the columns mostly do."""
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
    """Say whether row i, which looks like data, is in a small table above the real header."""
    width = len(rows[i].cells)
    following = range(i + 1, min(i + 15, len(rows) - 1))
    changed = next((k for k in following if len(rows[k].cells) != width), None)
    if changed is None:
        return False
    header, first_data = rows[changed : changed + 2]
    if len(header.cells) != len(first_data.cells) or _is_comment(header):
        return False
    titles = _under(header.cells, kinds, "n") + _under(header.cells, kinds, "d")
    return len(titles) > 1 and set(titles) == {"w"}


def _is_footer(cells: list[str], kinds: str) -> bool:
    """Say whether a row at the end is a total or a remark."""
    dates = _under(cells, kinds, "d")
    if "d" in dates:
        return False
    lacks_date = bool(dates)
    label = next((cell for cell in cells if cell), "")
    label_is_out_of_place = lacks_date or kinds.startswith("n")
    if label_is_out_of_place and _TOTAL.match(label):
        return True
    if label.lower().rstrip(":") in ("total", "sum"):
        return True
    if len(kinds) == 1:
        is_a_sentence = kind(label) == "w" and label[0].isalpha() and " " in label
        return kinds != "w" and is_a_sentence
    if "n" not in _under(cells, kinds, "n"):
        return lacks_date or (kinds[0] == "n" and (kind(cells[0]) == "w" or len(cells) == 1))
    # Numbers with no date are a summary if they have a label, and else a row that lost its stamp.
    if not lacks_date or kinds[0] == "w":
        return False
    return label[0].isalpha() or (not cells[0] and len(dates) == 1)
