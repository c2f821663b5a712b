"""The sheets of an .xlsx workbook as rows of text.

Reading its XML directly is faster than openpyxl.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from cosim.errors import InputError
from cosim.series.layout import Row
from cosim.series.numbers import Stored
from cosim.series.text import MAX_CELLS, UNPACKING_ERRORS, too_large

_DATE_FORMATS = {*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)}
_TIME_FORMATS = {*range(18, 22), *range(32, 36), 45, 46, 47}
_LITERALS = re.compile(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general')
"""The parts of a number format that stand for no part of a date."""


def read_workbook(path: Path, raw: bytes) -> dict[str, list[Row]]:
    """Return the rows of each visible sheet.

    Dates become ISO 8601, and a formula its stored result.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return dict(_sheets(path, archive))
    except InputError:
        raise
    except (
        *UNPACKING_ERRORS,
        ElementTree.ParseError,
        LookupError,
        ValueError,
        TypeError,
        OverflowError,
    ) as error:
        raise InputError(
            f"{path} is a damaged workbook ({error}). Save it again as .xlsx or CSV."
        ) from None


def _elements(archive: zipfile.ZipFile, name: str, tag: str) -> Iterator[Any]:
    """Yield the XML elements with this tag from a file of the archive, if it has the file."""
    if name in archive.namelist():
        with archive.open(name) as file:
            ending = f"}}{tag}"
            for _, element in ElementTree.iterparse(file):
                if element.tag.endswith(ending):
                    yield element
                    element.clear()


def _text(element: Any) -> str:
    """Return a string's text, whose parts may each have a font of their own."""
    runs = (child if child.tag.endswith("}r") else [child] for child in element)
    parts = (part.text or "" for run in runs for part in run if part.tag.endswith("}t"))
    return "".join(parts).replace("_x000D_", "").strip()


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return "date" or "time" for each cell style that shows one."""
    shows = dict.fromkeys(_DATE_FORMATS, "date") | dict.fromkeys(_TIME_FORMATS, "time")
    for element in _elements(archive, "xl/styles.xml", "numFmt"):
        code = _LITERALS.sub("", element.get("formatCode").lower())
        unless_date = "time" if re.search("[hs]", code) else ""
        shows[int(element.get("numFmtId"))] = "date" if re.search("[dy]", code) else unless_date
    groups = _elements(archive, "xl/styles.xml", "cellXfs")
    formats = [int(style.get("numFmtId", 0)) for group in groups for style in group]
    return {str(style): shows[number] for style, number in enumerate(formats) if shows.get(number)}


@cache
def _column(letters: str) -> int:
    """Return a column's position from 0: A is 0, and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    if not 1 <= number <= 16384:
        raise ValueError(f"there is no column {letters}")
    return number - 1


def _sheets(path: Path, archive: zipfile.ZipFile) -> Iterator[tuple[str, list[Row]]]:
    """Yield each visible sheet's name and rows."""
    reader = _CellReader(archive)
    relations = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    targets = {relation.get("Id"): relation.get("Target") for relation in relations}
    cell_count = 0
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        if sheet.get("state", "visible") != "visible":
            continue
        ids = [value for key, value in sheet.items() if key.endswith("}id")]
        file = posixpath.join("xl", targets[ids[0]]).lstrip("/")
        rows: list[Row] = []
        for row in _elements(archive, file, "row"):
            cells = reader.cells(row)
            cell_count += len(cells)
            if cell_count > MAX_CELLS:
                raise too_large(path)
            rows.append(Row(int(row.get("r", len(rows) + 1)), cells))
        yield sheet.get("name"), rows


class _CellReader:
    """Turns cells into text, with a workbook's shared strings, styles and first day."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._strings = [_text(item) for item in _elements(archive, "xl/sharedStrings.xml", "si")]
        self._styles = _styles(archive)
        settings = _elements(archive, "xl/workbook.xml", "workbookPr")
        is_from_1904 = any(element.get("date1904") in ("1", "true") for element in settings)
        self._day_zero = datetime(1904, 1, 1) if is_from_1904 else datetime(1899, 12, 30)

    def cells(self, row: Any) -> list[str]:
        """Return a row's texts. Each stands in the column that its place, such as C7, names."""
        texts: list[str] = []
        for cell in row:
            place = cell.get("r")
            text = self._cell_text(cell)
            if place and text:
                texts += [""] * (_column(place.rstrip("0123456789")) - len(texts))
            if text or not place:
                texts.append(text)
        return texts

    def _cell_text(self, cell: Any) -> str:
        form = cell.get("t", "n")
        text = ""
        for child in cell:
            if child.tag.endswith("}v"):
                text = child.text or ""
            elif form == "inlineStr":
                text = _text(child)
        if text and form == "s":
            return self._strings[int(text)]
        if text and form == "n":
            return _number(text, self._styles.get(cell.get("s")), self._day_zero)
        if form == "b":
            return "TRUE" if text == "1" else "FALSE"
        return text


def _number(text: str, shows: str | None, zero: datetime) -> str:
    """Return a number as text, or as the date or time that its style `shows`."""
    value = float(text)
    if not shows or not 0 <= value < 150_000:
        return Stored(repr(value).removesuffix(".0"))
    seconds = round(value * 86400)
    if value < 1 or (shows == "time" and value < 2):
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return (zero + timedelta(seconds=seconds)).isoformat(" ").removesuffix(" 00:00:00")
