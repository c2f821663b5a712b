"""Text as rows of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from cosim.errors import InputError
from cosim.series.layout import Row, kind
from cosim.series.text import MAX_CELLS, too_large

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "": "none"}
_WORDS = re.compile(r'"([^"]*)"|(\S+)', re.ASCII)
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d+[-./]\d+[-./]\d+ \d+:\d\d\S*(?: [AP]M)?)")


def separator_name(separator: str) -> str:
    return _NAMES.get(separator, f"'{separator}'")


def split_text(path: Path, text: str, separator: str | None) -> tuple[list[Row], str]:
    """Return each row with its line number, and the separator."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    stated = separator is not None
    separator = _sniff(text) if separator is None else separator
    separator = {name: mark for mark, name in _NAMES.items()}.get(separator, separator)
    if len(separator) > 1:
        raise InputError(
            f"`separator` is one character, or one of {', '.join(_NAMES.values())}; not"
            f" '{separator}'."
        )
    if text.count("\n") + (text.count(separator) if separator.strip(" ") else 0) > MAX_CELLS:
        raise too_large(path)
    rows: list[Row] = []
    try:
        rows.extend(_rows(io.StringIO(text), separator))
    except csv.Error:
        line = rows[-1].line + 1 if rows else 1
        raise InputError(
            f"{path}:{line}: a quote is not closed, or a cell is very long. Correct the row."
        ) from None
    for row in rows if '"' in text else ():
        if any(
            cell.count("\n") > 1
            and cell.count(separator or "\n") > 1
            and _holds_rows(cell, separator)
            for cell in row.cells
        ):
            raise InputError(
                f"{path}:{row.line}: a quote is not closed, so it takes in the rows below."
                " Correct it."
            )
    if separator == " ":
        rows = _join_dates_and_times(rows, text)
    # A spreadsheet that did not split the lines quotes each whole.
    elif not separator and not stated and '"' in text:
        lines = ["".join(row.cells).replace("\n", " ") for row in rows]
        if inner := _sniff("\n".join(lines[:300])).strip(" "):
            return [
                Row(row.line, next(_rows([line], inner)).cells)
                for row, line in zip(rows, lines, strict=True)
            ], inner
    return rows, separator


def _holds_rows(cell: str, separator: str) -> bool:
    return all(
        any(kind(part.strip()) in "dn" for part in line.split(separator or None))
        for line in cell.split("\n")[1:3]
    )


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield Row(
                number,
                (
                    [a or b for a, b in _WORDS.findall(line)]
                    if '"' in line or not line.isascii()
                    else line.split()
                ),
            )
        return
    # A quote in a comment opens no cell.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in lines
    )
    reader, number = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True), 1
    for cells in reader:
        yield Row(number, [cell.strip() for cell in cells])
        number = reader.line_num + 1


def _join_dates_and_times(rows: list[Row], text: str) -> list[Row]:
    """Keep '2017-01-09 06:00' as one cell if the header has one name for it."""
    first = next((i for i, row in enumerate(rows) if _DATE_AND_TIME.search(" ".join(row.cells))), 0)
    header = next((row.cells for row in reversed(rows[:first]) if row.cells), [])
    if not header or len(header) >= len(rows[first].cells):
        return rows
    return list(_rows(io.StringIO(_DATE_AND_TIME.sub(r'"\1"', text)), " "))


def _sniff(text: str) -> str:
    """Return the separator that leaves the most cells as whole numbers and dates; "" for a single
    column.
    """
    lines = [
        line for line in text[:300_000].split("\n") if line.strip() and not line.startswith("#")
    ]
    sample = lines[:: max(1, len(lines) // 40)]
    scores = {
        mark: sum(_fit(line, mark) for line in sample) for mark in ("\t", ";", "|", ",", "", " ")
    }
    best = max(scores, key=lambda mark: scores[mark])
    if (
        best == ","
        and sample
        and "," not in sample[0]
        and {line.count(";") for line in sample} == {sample[0].count(";") or -1}
    ):
        return ";"  # quantities such as 1,5 kW are words until the comma splits them
    if scores[best] < 0.1 * len(sample):  # mostly words
        best = max("\t;|,", key=lambda mark: scores[mark])
        spaced = len(sample) > 1 and all(len(next(_rows([line], " ")).cells) > 1 for line in sample)
        return best if scores[best] else " " * spaced
    tabs = Counter(line.count("\t") for line in sample if re.search(r"\S\t", line))
    if (
        best == " "
        and scores["\t"] > 0.1 * len(sample)
        and max(tabs.values(), default=0) > 0.6 * len(sample)
    ):
        return "\t"
    if (
        best in ("", ",")
        and min(scores[""], scores[","]) > 0.5 * scores[best]
        and scores[""] > 0.95 * scores[best]
    ):
        return "" if _decimal_commas(lines) else ","
    return best


def _fit(line: str, separator: str) -> float:
    """Return the share of a line's cells that are not words, and a little for splitting it
    at all.
    """
    try:
        cells = next(_rows([line], separator)).cells
    except csv.Error:
        return 0
    if separator and len(cells) < 2:
        return 0
    share = 1 - [kind(cell) for cell in cells[:30]].count("w") / len(cells[:30])
    return share * (share > 0.8) if separator in ("", " ") else share + 0.001


def _decimal_commas(lines: list[str]) -> bool:
    """Say whether lines like 12,5 are one column rather than two."""
    if lines[0].startswith(","):
        return False
    first = next((i for i, line in enumerate(lines) if kind(line.strip()) == "n"), 0)
    if first:
        return "," not in lines[first - 1] or ", " in lines[first - 1]
    left = [line.partition(",")[0].strip() for line in lines[:50]]
    counts_up = (
        all(map(str.isdecimal, left))
        and len({int(b) - int(a) for a, b in zip(left, left[1:], strict=False)}) == 1
    )
    return not (counts_up and len(set(left)) > 2) and max(map(len, left)) < 8
