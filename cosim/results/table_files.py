"""Writing blocks of rows to CSV and Parquet files.

Arrow turns the numbers into text. It gives the shortest digits that read back as the same number.
"""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cosim.files import for_excel

Array: TypeAlias = NDArray[np.float64]

_MOST_THREADS = 4


def as_text(cell: object) -> object:
    """Return a cell that a spreadsheet will not run: a formula gets a leading apostrophe."""
    if not isinstance(cell, str) or re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", cell):
        return cell
    return f"'{cell}" if re.match(r"[\t\r\n]|\s*[-+=@＝＋－＠]", cell) else cell


def iso_texts(times: pd.DatetimeIndex) -> pa.Array:
    return pa.array(times.strftime("%Y-%m-%dT%H:%M:%SZ").tolist(), pa.string())


def write_wide_csv(
    path: Path, labels: list[str], blocks: Iterable[tuple[pd.DatetimeIndex, Array]]
) -> None:
    """Write a column of times and then one for each label, from blocks of rows by labels."""
    header = for_excel(_line(["time", *labels]))
    _write(path, header, _wide_rows, blocks)


def _wide_rows(block: tuple[pd.DatetimeIndex, Array]) -> bytes:
    times, values = block
    cells = pa.array(values.ravel()).cast(pa.string())
    is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(cells, "-"))
    with_point = pc.binary_join_element_wise(cells, ".0", "")  # so that it reads back as a float
    cells = pc.if_else(is_whole, with_point, cells)
    row_starts = values.shape[1] * np.arange(len(values) + 1)
    rows = pc.binary_join(pa.ListArray.from_arrays(row_starts, cells), ",")
    lines = pc.binary_join_element_wise(iso_texts(times), rows, ",")
    return "".join(f"{line}\n" for line in lines.to_pylist()).encode()


def write_long_csv(path: Path, tables: Iterator[pa.Table]) -> None:
    """Write tables whose columns are `time` as text, `member`, and numbers."""
    import pyarrow.csv

    first = next(tables)
    members = first["member"].unique().to_pylist()
    names = [member for member in members if isinstance(member, str)]
    safe = pa.array([as_text(name) for name in names], pa.string())
    needs_quotes = any(re.search(r'[,"\r\n]', name) for name in names)
    style = "needed" if needs_quotes else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style)

    def rows(table: pa.Table) -> pa.Buffer:
        if names:
            positions = pc.index_in(table["member"], pa.array(names))
            table = table.set_column(1, "member", safe.take(positions))
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table, text, options)
        return text.getvalue()

    header = for_excel(_line(first.column_names), "".join(names))
    _write(path, header, rows, chain([first], tables))


def write_parquet(
    path: Path, tables: Iterator[pa.Table], repeating: list[str] | None = None
) -> None:
    """Write tables of one schema. If `repeating` is given, only those columns get a dictionary."""
    import pyarrow.parquet

    first = next(tables)
    dictionaries = repeating or True
    with pyarrow.parquet.ParquetWriter(path, first.schema, use_dictionary=dictionaries) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _line(cells: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(as_text, cells))
    return text.getvalue()


def _write(path: Path, header: str, as_bytes: Callable[[Any], Any], blocks: Iterable[Any]) -> None:
    """Write blocks in their order, while other threads turn the next few into text."""
    threads = min(_MOST_THREADS, pa.cpu_count())
    coming: deque[Future[Any]] = deque()
    with path.open("wb") as file, ThreadPoolExecutor(threads) as pool:
        file.write(header.encode())
        for block in blocks:
            coming.append(pool.submit(as_bytes, block))
            if len(coming) > threads:
                file.write(coming.popleft().result())
        for text in coming:
            file.write(text.result())
