"""Any file as a clean table of text: the header found, titles and footers set aside, each row with
its line.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError, suggest
from cosim.series import large
from cosim.series.formats import Sheets, read_sheets
from cosim.series.layout import Row, find_layout, kind
from cosim.series.names import column_names, fold, matches
from cosim.series.numbers import CellError, decimal_marks, parse_numbers
from cosim.series.records import times_across
from cosim.series.text import MAX_CELLS, MAX_COLUMNS, read_bytes, too_large

_KEPT_BYTES = 5_000_000
_LARGE_BYTES = 1_000_000
_MANY_COLUMNS = 30


@dataclass(frozen=True)
class Table:
    """The body of a table. A column is named by its name, in any case and padding, or by its
    position from 0.

    Attributes:
        names: the header; "1", "2", ... if there is none.
        columns: the cells as text, without padding.
        lines: each row's line in the file.
        kinds: what each column mostly holds: d for dates or times, n for numbers, w for words, -
            for nothing.
        titles, footers: the lines above the header and below the body.
        metadata, holds_totals: as in `Sheets`.
        notes: how the file was read.
    """

    path: Path
    names: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    kinds: str
    aliases: list[list[str]]
    titles: list[str]
    notes: tuple[str, ...]
    has_header: bool
    separator: str | None
    footers: Sequence[str] = ()
    metadata: Mapping[str, str] = field(default_factory=dict)
    holds_totals: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return bool(matches(name, self.names, self.aliases))

    def place(self, row: int) -> str:
        """Return file:line, to start a message."""
        return f"{self.path}:{self.lines[row]}"

    def label(self, position: int) -> str:
        """Return how a user names a column: by its name if that is enough, else as #3."""
        name = self.names[position]
        return name if name and self.names.count(name) == 1 else f"#{position + 1}"

    def position(self, column: str | int, key: str = "column") -> int:
        if isinstance(column, int):
            return column
        found = matches(column, self.names, self.aliases)
        if (
            not found
            and column[:1] == "#"
            and column[1:].isdecimal()
            and 0 < int(column[1:]) <= len(self.names)
        ):
            return int(column[1:]) - 1
        if not found:
            labels = [self.label(i) for i in range(len(self.names))]
            raise InputError(f"{self.path} has no column '{column}'. {suggest(column, labels)}")
        if any(self.columns[i] != self.columns[found[0]] for i in found):
            choices = ", ".join(f"'{self.label(i)}'" for i in found[:30])
            raise InputError(
                f"{self.path}: '{column}' fits several columns. Set `{key}` to one of {choices}."
            )
        return found[0]

    def text(self, column: str | int) -> Sequence[str]:
        return self.columns[self.position(column)]

    def numbers(
        self, column: str | int, decimal: str | None = None, missing: Iterable[str] | None = None
    ) -> NDArray[np.float64]:
        """Return a column as numbers, with NaN for an empty cell or another mark of a missing
        value.
        """
        position = self.position(column)
        cells = self.columns[position]
        hint = self._decimal_hint(position)
        if isinstance(cells, large.ArrowColumn) and (decimal or hint is not None):
            plain = cells.plain_numbers(decimal or hint or ".")
            if plain is not None and not missing:
                return plain
        with self.at(position):
            return parse_numbers(list(cells), decimal, hint=hint, missing=missing)

    @cached_property
    def _proven_marks(self) -> frozenset[str]:
        every = len(self) // 200 + 1
        numeric = [self.columns[i] for i, usual in enumerate(self.kinds) if usual == "n"]
        return frozenset(decimal_marks(cell for cells in numeric[:30] for cell in cells[::every]))

    def _decimal_hint(self, position: int) -> str | None:
        """Return what the other columns say of the decimal mark, as `parse_numbers` takes it."""
        if marks := self._proven_marks:
            return min(marks) if len(marks) == 1 else None
        if self.separator in (",", ";"):
            return "" if self.separator == "," else None
        # A point may well be a thousands mark beside dotted dates, or where 987 follows 1.012.
        dotted_dates = any(cells[0][:10].count(".") == 2 for cells in self.columns if cells)
        own = self.columns[position][:: len(self) // 200 + 1]
        hundreds = any(cell.lstrip("-").isdecimal() and len(cell) > 2 for cell in own)
        return None if dotted_dates or hundreds else ""

    @contextmanager
    def at(self, position: int) -> Iterator[None]:
        """Give the error of a cell its file, line and column."""
        try:
            yield
        except CellError as error:
            raise InputError(
                f"{self.place(error.row)}: column '{self.label(position)}': {error}"
            ) from None

    def take(self, rows: Sequence[int]) -> "Table":
        """Return the table of these rows alone."""
        columns: list[Sequence[str]] = [
            cells.take(rows) if isinstance(cells, large.ArrowColumn) else [cells[i] for i in rows]
            for cells in self.columns
        ]
        return replace(self, columns=columns, lines=[self.lines[i] for i in rows])


def read_table(
    file: str | Path,
    *,
    sheet: str | None = None,
    header: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    whole: bool = False,
) -> Table:
    """Read text with any separator and encoding, a workbook, Parquet, HTML or JSON.

    `header` is the line on which the header ends, or 0 for none. `column` helps to choose among
    several sheets. `whole` is for a table that is no time series: its header is one row, and every
    row below it is kept.
    """
    path = Path(file)
    raw = read_bytes(path)
    if len(raw) >= _LARGE_BYTES and sheet is None and not whole:
        table = _large_table(path, raw, header, separator, encoding)
        if table is not None:
            return table
    sheets = (_kept_sheets if len(raw) < _KEPT_BYTES else read_sheets)(
        path, raw, separator, encoding
    )
    header = header if sheets.header is None else sheets.header
    if sheet is not None:
        if not (found := [name for name in sheets.rows if fold(name) == fold(sheet)]):
            raise InputError(f"{path} has no sheet '{sheet}'. {suggest(sheet, sheets.rows)}")
        return _table(path, sheets, found[0], header, whole)
    return _table(path, sheets, _main_sheet(path, sheets.rows, column), header, whole)


@lru_cache(maxsize=1)
def _large_table(
    path: Path, raw: bytes, header: int | None, separator: str | None, encoding: str | None
) -> Table | None:
    """Return a table of many columns by the fast way, or None if it needs the general one."""
    if raw.startswith(b"PAR1"):
        return _large_parquet(path, raw)
    if b"\0" in raw[:4096]:  # a workbook, or text in UTF-16
        return None
    ends = large.first_and_last_lines(raw)
    try:
        sheets = read_sheets(path, ends, separator, encoding)
        if sheets.separator not in (",", ";", "\t", "|"):
            return None
        sample = _table(path, sheets, "", header, False)
    except InputError:
        return None
    last_line = ends.rstrip(b"\r\n").count(b"\n") + 1
    is_regular = list(sample.lines) == list(range(sample.lines[0], last_line + 1))
    if not (is_regular and sample.has_header and len(sample.names) >= _MANY_COLUMNS):
        return None
    if raw.count(b"\n") * len(sample.names) > MAX_CELLS:
        raise too_large(path)
    columns = large.split_body(raw, sample.lines[0], sheets.separator, sample.names)
    if columns is None:
        return None
    pairs = zip(sample.kinds, columns, strict=True)
    kinds = "".join(_first_kind(cells) if usual == "-" else usual for usual, cells in pairs)
    lines = range(sample.lines[0], sample.lines[0] + len(columns[0]))
    return replace(sample, columns=columns, lines=lines, kinds=kinds)


def _large_parquet(path: Path, raw: bytes) -> Table | None:
    parts = large.split_parquet(raw, MAX_CELLS)
    if parts is None or len(parts[1]) < _MANY_COLUMNS:
        return None
    rest = _table(path, read_sheets(path, parts[0], None, None), "", 0, False)
    doubles = parts[1]
    if len(rest) != len(next(iter(doubles.values()))):
        return None
    all_names = large.parquet_names(raw)
    if len(rest.names) + len(doubles) != len(all_names):
        return None
    names = list(rest.names)
    columns = list(rest.columns)
    kinds = list(rest.kinds)
    for position, cells in doubles.items():
        names.insert(position, all_names[position])
        columns.insert(position, cells)
        kinds.insert(position, "n")
    aliases = [[name] for name in names]
    return replace(rest, names=names, columns=columns, kinds="".join(kinds), aliases=aliases)


def _main_sheet(path: Path, sheets: dict[str, list[Row]], column: str | None) -> str:
    """Return the one sheet that has the column, or else the one with far more numbers than any
    other.
    """
    if not sheets:
        raise InputError(f"{path} has no visible sheet. Check that it is the right file.")
    if len(sheets) == 1:
        return next(iter(sheets))

    def has_column(name: str) -> bool:
        return column is not None and any(
            matches(column, row.cells, []) for row in sheets[name][:30]
        )

    sizes = {name: sum(map(_has_values, rows[:1000])) for name, rows in sheets.items()}
    sizes = {name: size for name, size in sizes.items() if size and has_column(name)} or sizes
    largest = max(sizes, key=lambda name: sizes[name])
    rivals = [name for name, size in sizes.items() if size > 1 and 10 * size > sizes[largest]]
    if len(rivals) > 1:
        raise InputError(
            f"{path} holds several tables. Set `sheet` to one of: {', '.join(rivals[:30])}."
        )
    return largest


# Several columns of one file are often read in a row.
_kept_sheets = lru_cache(maxsize=1)(read_sheets)


def _has_values(row: Row) -> bool:
    return any(kind(cell) == "n" for cell in row.cells[:10])


def _table(path: Path, sheets: Sheets, sheet: str, header: int | None, whole: bool) -> Table:
    rows = sheets.rows[sheet]
    if any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise too_large(path)
    notes = [sheets.description + (f", sheet '{sheet}'" if len(sheets.rows) > 1 else "")]
    if header is None and not whole and (turned := times_across(path, rows)):
        rows, header = turned, 0
        notes.append("a row for each series and a column for each hour")
    layout = find_layout(rows, header, whole)
    above, body = layout.above, layout.body
    if not body:
        raise InputError(f"{path} has no rows of data. Check that it is the right file, and whole.")
    if layout.footer:
        notes.append(f"a footer from line {layout.footer[0].line} on is left out")
    if sheets.separator in (" ", "\t", ";") and above:
        above = _fitted_header(above, body, sheets.separator)

    width = max(len(row.cells) for row in body)
    if above and sheets.separator not in (" ", ""):
        width = max(width, len(above[-1].cells))
    if width * len(body) > MAX_CELLS:
        raise too_large(path)
    names, aliases, height = column_names(above, layout.kinds, width)
    titles, header_rows = above[: len(above) - height], above[len(above) - height :]
    if sheets.separator is not None:
        _require_aligned(path, body, header_rows, sheets.separator, layout.kinds)

    columns: list[Sequence[str]] = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    columns += [("",) * len(body)] * (width - len(columns))
    sampled = zip(layout.kinds.ljust(width, "-"), columns, strict=False)
    kinds = [_first_kind(cells) if usual == "-" else usual for usual, cells in sampled]
    kept = [i for i in range(width) if kinds[i] != "-" or (height and names[i])]
    mark = sheets.separator or ","
    return Table(
        path=path,
        names=[names[i] for i in kept],
        columns=[columns[i] for i in kept],
        lines=[row.line for row in body],
        kinds="".join(kinds[i] for i in kept),
        aliases=[aliases[i] for i in kept],
        titles=[mark.join(row.cells) for row in titles],
        notes=tuple(notes),
        has_header=height > 0,
        separator=sheets.separator,
        footers=[mark.join(row.cells) for row in layout.footer],
        metadata=sheets.metadata,
        holds_totals=sheets.holds_totals,
    )


def _first_kind(cells: Sequence[str]) -> str:
    """Return what a sparse column holds, which a sample of the rows may have missed."""
    kinds = (kind(cell) for cell in cells if cell)
    return next((found for found in kinds if found != "-"), "-")


def _fitted_header(above: list[Row], body: list[Row], separator: str) -> list[Row]:
    """Line the header up with the body."""
    line, names = above[-1]
    width = len(body[0].cells)
    if 1 < len(names) == width - 1 and _has_row_numbers(body):
        names = ["", *names]  # R numbers the rows, and leaves that column out of the header
    elif separator == " " and width > 1 and len(names) != width + (names[0] == "#"):
        # A unit in brackets belongs to the word before it. Words that still do not fit are a title.
        text = " ".join(names).lstrip("#% ")
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", text)
        names = names if len(names) == width else [" ".join(names)]
    return [*above[:-1], Row(line, names)]


def _has_row_numbers(body: list[Row]) -> bool:
    dated = kind(body[0].cells[1]) == "d" and any(row.cells[-1] for row in body)
    return dated and all(row.cells[0] == str(number) for number, row in enumerate(body, 1))


def _require_aligned(
    path: Path, body: list[Row], header: list[Row], separator: str, kinds: str
) -> None:
    """Refuse a row with cells to spare, or visibly short of one.

    Its values may stand in the wrong columns.
    """
    widths = [len(row.cells) for row in body]
    width = int(np.bincount(widths).argmax())
    only_one_differs = sum(each != width for each in widths) == 1
    if header and separator != " ":
        width = max(len(row.cells) for row in header)

    def is_wrong(row: Row) -> bool:
        if separator == " ":
            return len(row.cells) != width
        if len(row.cells) >= width:
            return any(row.cells[width:])
        is_cut_off = only_one_differs and row is body[-1] and len(row.cells) < len(body[0].cells)
        if is_cut_off and kind(row.cells[-1]) == "n" and "d" in kinds:
            return True
        # A number among words.
        return ("n", "w") in zip(map(kind, row.cells[1:]), kinds[1:], strict=False)

    if row := next(filter(is_wrong, body), None):
        split_at_comma = separator == "," and len(row.cells) > width
        remedy = "Quote numbers that have a comma" if split_at_comma else "Correct the row"
        raise InputError(
            f"{path}:{row.line}: {len(row.cells)} cells where the table has {width} columns. "
            f"{remedy}, or check `separator` and `header`."
        )
