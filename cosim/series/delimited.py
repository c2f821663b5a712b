"""Text as rows of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from cosim.errors import InputError
from cosim.series.layout import Row, kind
from cosim.series.text import MAX_CELLS, too_large

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "": "none"}
_CANDIDATES = ("\t", ";", "|", ",", "", " ")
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
    has_quotes = '"' in text
    if has_quotes:
        _refuse_open_quotes(path, rows, separator)
    if separator == " ":
        return _join_dates_and_times(rows, text), separator
    if has_quotes and not separator and not stated:
        return _split_again(rows)
    return rows, separator


def _split_again(rows: list[Row]) -> tuple[list[Row], str]:
    """A spreadsheet that did not split the lines quotes each whole. Split what is in the quotes."""
    lines = ["".join(row.cells).replace("\n", " ") for row in rows]
    inner = _sniff("\n".join(lines[:300])).strip(" ")
    if not inner:
        return rows, ""
    pairs = zip(rows, lines, strict=True)
    return [Row(row.line, _cells(line, inner)) for row, line in pairs], inner


def _refuse_open_quotes(path: Path, rows: list[Row], separator: str) -> None:
    for row in rows:
        if any(_holds_rows(cell, separator) for cell in row.cells):
            fault = "a quote is not closed, so it takes in the rows below"
            raise InputError(f"{path}:{row.line}: {fault}. Correct it.")


def _holds_rows(cell: str, separator: str) -> bool:
    """Say whether a cell has several lines that look like rows of data."""
    if cell.count("\n") < 2 or cell.count(separator or "\n") < 2:
        return False
    rows = [line.split(separator or None) for line in cell.split("\n")[1:3]]
    return all(any(kind(part.strip()) in "dn" for part in row) for row in rows)


def _cells(line: str, separator: str) -> list[str]:
    return next(_rows([line], separator)).cells


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from (Row(number, _words(line)) for number, line in enumerate(lines, 1))
        return
    delimiter = separator or "\x1f"  # for a single column, a character that never occurs
    reader = csv.reader(
        map(_without_stray_quote, lines), delimiter=delimiter, skipinitialspace=True
    )
    number = 1
    for cells in reader:
        yield Row(number, [cell.strip() for cell in cells])
        number = reader.line_num + 1


def _words(line: str) -> list[str]:
    """Split at ASCII white space, except within quotes."""
    if '"' in line or not line.isascii():
        return [quoted or plain for quoted, plain in _WORDS.findall(line)]
    return line.split()


def _without_stray_quote(line: str) -> str:
    """A quote in a comment opens no cell."""
    is_open = line.startswith("#") and line.count('"') % 2
    return line.replace('"', "") if is_open else line


def _join_dates_and_times(rows: list[Row], text: str) -> list[Row]:
    """Keep '2017-01-09 06:00' as one cell if the header has one name for it."""
    first = next((i for i, row in enumerate(rows) if _DATE_AND_TIME.search(" ".join(row.cells))), 0)
    header = next((row.cells for row in reversed(rows[:first]) if row.cells), [])
    if not header or len(header) >= len(rows[first].cells):
        return rows
    return list(_rows(io.StringIO(_DATE_AND_TIME.sub(r'"\1"', text)), " "))


def _sniff(text: str) -> str:
    """Return the separator that leaves the most numbers and dates whole, or "" for one column."""
    opening = text[:300_000].split("\n")
    lines = [line for line in opening if line.strip() and not line.startswith("#")]
    sample = lines[:: max(1, len(lines) // 40)]
    scores = {mark: sum(_fit(line, mark) for line in sample) for mark in _CANDIDATES}
    best = max(scores, key=scores.__getitem__)

    # Quantities such as 1,5 kW are words until a comma splits them, which favours the comma.
    if best == "," and _has_steady_semicolons(sample):
        return ";"
    is_mostly_words = scores[best] < 0.1 * len(sample)
    if is_mostly_words:
        best = max("\t;|,", key=scores.__getitem__)
        is_spaced = len(sample) > 1 and all(len(_words(line)) > 1 for line in sample)
        return best if scores[best] else " " * is_spaced
    if best == " " and scores["\t"] > 0.1 * len(sample) and _has_steady_tabs(sample):
        return "\t"
    both_fit = scores[""] > 0.95 * scores[best] and scores[","] > 0.5 * scores[best]
    if best in ("", ",") and both_fit:
        return "" if _decimal_commas(lines) else ","
    return best


def _has_steady_semicolons(sample: list[str]) -> bool:
    """Say whether the header has no comma, and every line has the same number of semicolons."""
    counts = {line.count(";") for line in sample}
    return len(counts) == 1 and counts != {0} and "," not in sample[0]


def _has_steady_tabs(sample: list[str]) -> bool:
    counts = Counter(line.count("\t") for line in sample if re.search(r"\S\t", line))
    return max(counts.values(), default=0) > 0.6 * len(sample)


def _fit(line: str, separator: str) -> float:
    """Return the share of a line's cells that are not words, plus a little if it splits."""
    try:
        cells = _cells(line, separator)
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
    if all(map(str.isdecimal, left)) and len(set(left)) > 2:
        steps = {int(later) - int(earlier) for earlier, later in pairwise(left)}
        if len(steps) == 1:  # the left part counts the rows
            return False
    return max(map(len, left)) < 8
