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
    if name in archive.namelist():
        with archive.open(name) as file:
            ending = f"}}{tag}"
            for _, element in ElementTree.iterparse(file):
                if element.tag.endswith(ending):
                    yield element
                    element.clear()


def _text(element: Any) -> str:
    runs = (child if child.tag.endswith("}r") else [child] for child in element)
    parts = (part.text or "" for run in runs for part in run if part.tag.endswith("}t"))
    return "".join(parts).replace("_x000D_", "").strip()


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return "date" or "time" for each cell style that shows one."""
    shows = dict.fromkeys(_DATE_FORMATS, "date") | dict.fromkeys(_TIME_FORMATS, "time")
    for element in _elements(archive, "xl/styles.xml", "numFmt"):
        code = re.sub(
            r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general', "", element.get("formatCode").lower()
        )
        shows[int(element.get("numFmtId"))] = (
            "date" if re.search("[dy]", code) else "time" * bool(re.search("[hs]", code))
        )
    styles = [
        int(xf.get("numFmtId", 0))
        for group in _elements(archive, "xl/styles.xml", "cellXfs")
        for xf in group
    ]
    return {str(i): shows[number] for i, number in enumerate(styles) if shows.get(number)}


@cache
def _column(letters: str) -> int:
    index = (
        sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
    )
    if not 0 <= index < 16384:
        raise ValueError(f"there is no column {letters}")
    return index


def _sheets(path: Path, archive: zipfile.ZipFile) -> Iterator[tuple[str, list[Row]]]:
    strings = [_text(item) for item in _elements(archive, "xl/sharedStrings.xml", "si")]
    styles = _styles(archive)
    mac = any(
        e.get("date1904") in ("1", "true")
        for e in _elements(archive, "xl/workbook.xml", "workbookPr")
    )
    zero = datetime(1904, 1, 1) if mac else datetime(1899, 12, 30)
    links = {
        e.get("Id"): e.get("Target")
        for e in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    }
    count = 0
    for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
        if sheet.get("state", "visible") != "visible":
            continue
        link = links[[value for key, value in sheet.items() if key.endswith("}id")][0]]
        rows: list[Row] = []
        for row in _elements(archive, posixpath.join("xl", link).lstrip("/"), "row"):
            cells: list[str] = []
            for cell in row:
                place, form, text = cell.get("r"), cell.get("t", "n"), ""
                for child in cell:
                    if child.tag.endswith("}v"):
                        text = child.text or ""
                    elif form == "inlineStr":
                        text = _text(child)
                if text and form == "s":
                    text = strings[int(text)]
                elif text and form == "n":
                    text = _number(text, styles.get(cell.get("s")), zero)
                elif form == "b":
                    text = "TRUE" if text == "1" else "FALSE"
                if place and text:
                    cells += [""] * (_column(place.rstrip("0123456789")) - len(cells))
                if text or not place:
                    cells.append(text)
            if (count := count + len(cells)) > MAX_CELLS:
                raise too_large(path)
            rows.append(Row(int(row.get("r", len(rows) + 1)), cells))
        yield sheet.get("name"), rows


def _number(text: str, shows: str | None, zero: datetime) -> str:
    value = float(text)
    if not shows or not 0 <= value < 150_000:
        return Stored(repr(value).removesuffix(".0"))
    seconds = round(value * 86400)
    if value < 1 or (shows == "time" and value < 2):
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return (zero + timedelta(seconds=seconds)).isoformat(" ").removesuffix(" 00:00:00")
