"""The fast way through a large and regular table: Arrow splits it, and the cells stay in Arrow.

A sample of the rows goes through the general reader, which settles the layout. Whatever is
irregular in the rest sends the whole file that way too, so both ways give the same table.
"""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.series.numbers import Stored

_HEAD_LINES = 20
_TAIL_LINES = 8
_USUAL_MARKS = ("", "NA", "N/A", "NaN", "nan", "null", "-")


class ArrowColumn(Sequence[str]):
    """A column of text or of stored numbers. A cell becomes a Python string only on demand."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[str]:
        return map(self._text, self._cells.to_pylist())

    def __getitem__(self, rows: Any) -> Any:
        if not isinstance(rows, slice):
            return self._text(self._cells[int(rows)].as_py())
        return list(self.take(range(len(self))[rows]))

    def take(self, rows: Sequence[int]) -> "ArrowColumn":
        return ArrowColumn(self._cells.take(np.asarray(rows, np.int64)))

    @staticmethod
    def _text(cell: str | float | None) -> str:
        if isinstance(cell, str):
            return cell.strip()
        is_missing = cell is None or cell != cell
        return "" if is_missing else Stored(repr(cell).removesuffix(".0"))

    def plain_numbers(self, decimal: str) -> NDArray[np.float64] | None:
        """Return the numbers, or None unless each cell is digits with this decimal mark."""
        import pyarrow as pa
        import pyarrow.compute as pc

        cells = self._cells
        if pa.types.is_string(cells.type):
            cells = pc.if_else(pc.is_in(cells, pa.array(_USUAL_MARKS)), None, cells)
            if decimal == ",":
                if pc.any(pc.match_substring(cells, ".")).as_py():
                    return None
                cells = pc.replace_substring(cells, ",", ".")
        try:
            values = np.array(pc.cast(cells, pa.float64()), dtype=float)
        except pa.ArrowInvalid:
            return None
        return None if np.isinf(values).any() else values


def first_and_last_lines(raw: bytes) -> bytes:
    """Return the two ends of a text, which show its header and any footer."""
    end_of_head = 0
    start_of_tail = len(raw)
    for _ in range(_HEAD_LINES):
        end_of_head = raw.find(b"\n", end_of_head) + 1
    for _ in range(_TAIL_LINES):
        start_of_tail = raw.rfind(b"\n", 0, max(start_of_tail, 0))
    if not 0 < end_of_head < start_of_tail:
        return raw
    return raw[:end_of_head] + raw[start_of_tail + 1 :]


def split_body(
    raw: bytes, first_line: int, separator: str, names: Sequence[str]
) -> list[Sequence[str]] | None:
    """Return the columns from `first_line` on, or None unless each line is one whole row."""
    import pyarrow as pa
    from pyarrow import csv

    body = raw.split(b"\n", first_line - 1)[-1].rstrip(b"\r\n")
    if not body.isascii():
        return None
    labels = [str(position) for position in range(len(names))]
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=labels, use_threads=False, block_size=1 << 24),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=dict.fromkeys(labels, pa.string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != body.count(b"\n") + 1:
        return None
    first = list(ArrowColumn(table.column(0)))
    # An empty row, a comment, or the header once more.
    if any(cell in ("", names[0]) or cell.startswith("#") for cell in first):
        return None
    return [first, *map(ArrowColumn, table.columns[1:])]


def split_parquet(raw: bytes, most_cells: int) -> tuple[bytes, dict[int, ArrowColumn]] | None:
    """Return a Parquet file without its columns of doubles, and those by position.

    It is None if the file is damaged or too large, or has nothing else, such as a time.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(raw))
        if file.metadata.num_rows * file.metadata.num_columns > most_cells:
            return None
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError):
        return None
    is_double = [pa.types.is_float64(column.type) for column in table.columns]
    others = [i for i, double in enumerate(is_double) if not double]
    if not others:
        return None
    rest = io.BytesIO()
    pq.write_table(table.select(others), rest)
    doubles = {i: ArrowColumn(table.column(i)) for i, double in enumerate(is_double) if double}
    return rest.getvalue(), doubles


def parquet_names(raw: bytes) -> list[str]:
    import pyarrow.parquet as pq

    return list(pq.read_schema(io.BytesIO(raw)).names)
