"""Telling a file's format from its content, and reading HTML, Parquet and Modelica tables as rows
of text.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.series.delimited import separator_name, split_text
from cosim.series.json_tables import read_json
from cosim.series.layout import Row
from cosim.series.numbers import Stored, as_cell
from cosim.series.records import is_nem12, nem12_rows
from cosim.series.spreadsheets import read_spreadsheet
from cosim.series.text import MAX_CELLS, MAX_COLUMNS, decode, too_large
from cosim.series.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_EXCEL_97 = b"\xd0\xcf\x11\xe0"
_NO_TABLES = (
    b"\x89HDF",
    b"CDF\x01",
    b"CDF\x02",
    b"GRIB",
    b"%PDF",
    b"\x80\x04",
    b"\x80\x05",
    b"\x93NUMPY",
)
_DECIMAL = re.compile(r"-?\d+\.\d+")
_MODELICA = re.compile(
    r"^\s*(?:double|float)\s+(\w+)\s*\(\s*(\d{1,9})\s*,\s*(\d{1,4})\s*\)", re.MULTILINE
)


@dataclass(frozen=True)
class Sheets:
    """A file's tables by name.

    Attributes:
        header: the line of the header, in a format that fixes it.
        metadata: single values that the file holds beside its tables, such as a time zone.
        holds_totals: whether the format says that each value is an amount per row.
    """

    rows: dict[str, list[Row]]
    description: str
    separator: str | None = None
    header: int | None = None
    metadata: dict[str, str] = field(default_factory=dict)
    holds_totals: bool = False


def read_sheets(path: Path, raw: bytes, separator: str | None, encoding: str | None) -> Sheets:
    """Return a file's tables as rows of text. The format is told from the content."""
    if raw.startswith(_ZIP) and b"xl/workbook.xml" in raw:
        return Sheets(read_workbook(path, raw), "an Excel workbook")
    if raw.startswith((_ZIP, _EXCEL_97)):
        return Sheets(read_spreadsheet(path, raw), "a workbook")
    if raw.startswith(b"PAR1"):
        return Sheets({"": _parquet(path, raw)}, "Parquet", header=0)
    if raw.startswith(_NO_TABLES):
        raise InputError(
            f"{path} is not a table that cosim reads. Export the series as CSV, .xlsx or Parquet."
        )

    text, encoding = decode(raw, path, encoding)
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the data. Fetch the file itself.")
    opens_with_a_tag = re.match(r"\s*<[!?a-zA-Z]", text)
    if opens_with_a_tag and re.search(r"<(html|table|\?xml)", text[:100_000], re.IGNORECASE):
        return Sheets(_html(path, text), "an HTML table")
    if re.match(r'\s*(\{\s*"|\[\s*[{\[])', text):
        tables, metadata = read_json(path, text)
        return Sheets(tables, "JSON", header=0, metadata=metadata)
    if text.startswith("#1") and _MODELICA.search(text[:20_000]):
        return Sheets(_modelica(path, text), "a Modelica table", " ", header=0)

    rows, separator = split_text(path, text, separator)
    if is_nem12(rows):
        table = nem12_rows(path, rows)
        return Sheets({"": table}, "a NEM12 meter file", header=0, holds_totals=True)
    description = f"text in {encoding}, separator: {separator_name(separator)}"
    return Sheets({"": rows}, description, separator)


def _modelica(path: Path, text: str) -> dict[str, list[Row]]:
    """Read the tables of a CombiTimeTable file.

    The first column is time, and comments like #C2 name the others.
    """
    names = dict(re.findall(r"^#C(\d+)\s+(.*)", text, re.MULTILINE))
    tables: dict[str, list[Row]] = {}
    heights = {}
    rows: list[Row] = []
    for number, line in enumerate(text.split("\n"), 1):
        if declared := _MODELICA.match(line):
            name, height, width = declared.groups()
            columns = [names.get(str(i), str(i)) for i in range(2, int(width) + 1)]
            rows = tables[name] = [Row(0, ["time_s", *columns])]
            heights[name] = int(height)
            continue
        words = re.sub("[,;]", " ", line.partition("#")[0]).split()
        if words:
            cells = [Stored(word) if _DECIMAL.fullmatch(word) else word for word in words]
            rows.append(Row(number, cells))
    for name, rows in tables.items():
        if len(rows) - 1 != heights[name]:
            raise InputError(
                f"{path}: '{name}' declares {heights[name]} rows and has {len(rows) - 1}. Correct"
                " the file."
            )
    return tables


def _html(path: Path, text: str) -> dict[str, list[Row]]:
    """Read HTML tables, or those of an XML spreadsheet, which exports also name .xls."""
    from lxml import etree

    parser = etree.HTMLParser(encoding="utf-8", huge_tree=True)
    root = etree.fromstring(text.encode("utf-8"), parser)
    tables = {}
    cells_so_far = 0
    for number, table in enumerate(root.iter("table") if root is not None else (), 1):
        rows: list[Row] = []
        for row in _html_rows(path, table):
            rows.append(row)
            cells_so_far += len(row.cells)
            if cells_so_far > MAX_CELLS:
                raise too_large(path)
        tables[str(number)] = rows
    if not tables:
        raise InputError(
            f"{path} is a web page or XML with no table in it. Download the data as CSV."
        )
    return tables


def _html_rows(path: Path, table: Any) -> Iterator[Row]:
    """Yield a table's rows.

    A cell that spans rows is repeated, and one that spans columns is padded.
    """
    # By column: the last line that a cell reaches, and its text.
    hanging: dict[int, tuple[int, str]] = {}
    for line, row in enumerate(table.xpath("tr|row|thead/tr|tbody/tr|tfoot/tr"), 1):
        cells: list[str] = []
        for cell in row.iterchildren("td", "th", "cell"):
            while len(cells) in hanging and hanging[len(cells)][0] >= line:
                cells.append(hanging[len(cells)][1])
            content = _html_text(cell)
            if cell.attrib:
                cells += [""] * (_span(cell.get("ss:index")) - 1 - len(cells))
                hanging[len(cells)] = (line + _span(cell.get("rowspan")) - 1, content)
            cells += [content] + [""] * (_span(cell.get("colspan")) - 1)
            if len(cells) > MAX_COLUMNS:
                raise too_large(path)
        yield Row(line, cells)


def _html_text(cell: Any) -> str:
    if len(cell) == 0:
        return " ".join((cell.text or "").split())
    for line_break in cell.iter("br"):
        line_break.tail = f" {line_break.tail or ''}"
    return " ".join("".join(cell.itertext()).split())


def _span(text: str | None) -> int:
    return min(int(text), 1000) if text and text.isdecimal() and len(text) < 9 else 1


def _parquet(path: Path, raw: bytes) -> list[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise too_large(path)
        table = file.read(use_threads=False)
        columns = []
        for column in table.columns:
            if pa.types.is_timestamp(column.type):
                moments = column.cast(pa.timestamp("us"), safe=False).to_numpy().astype(str)
                zone = "Z" if column.type.tz else ""
                columns.append(["" if text == "NaT" else text + zone for text in moments.tolist()])
            else:
                column = column.cast(pa.float64()) if pa.types.is_decimal(column.type) else column
                columns.append([as_cell(value) for value in column.to_pylist()])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}). Write it again.") from None
    names = ["" if name.startswith("__index_level") else name for name in table.column_names]
    body = enumerate(zip(*columns, strict=True), 1)
    return [Row(0, names), *(Row(line, list(cells)) for line, cells in body)]
