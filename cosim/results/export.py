"""Results as CSV or Parquet tables."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.clock import utc_index
from cosim.errors import InputError, suggest
from cosim.files import replacing
from cosim.results.reader import Results, load

FORMATS = ("csv", "parquet")


def as_text(cell: object) -> object:
    """Return a cell that a spreadsheet will not run: text that starts like a formula gets a leading
    apostrophe.
    """
    if not isinstance(cell, str) or re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", cell):
        return cell
    return f"'{cell}" if re.match(r"[\t\r\n]|\s*[-+=@＝＋－＠]", cell) else cell


def export(path: str | Path, *, out: str | Path | None = None, format: str = "csv") -> list[Path]:
    """Write one table for each component and series, of the run and of its baseline. Return the
    files.

    Columns are named `port[member] (unit)`. They go to `out`, by default `export` in the run's
    folder.
    """
    if format not in FORMATS:
        raise InputError(f"'{format}' is not an export format. {suggest(format, FORMATS)}")
    results = load(path)
    folder = Path(out) if out else results.path.parent / "export"
    written = []
    for run, place in ((results, folder), (results.baseline, folder / "baseline")):
        for group in run.groups if run else ():
            assert run is not None
            if names := [name for name in run if name.partition(".")[0] == group]:
                written.append(place / f"{Path(group).name}.{format}")
                with replacing(written[-1]) as scratch:
                    (_write_csv if format == "csv" else _write_parquet)(
                        scratch, _frames(run, names)
                    )
    return written


def _frames(results: Results, names: list[str]) -> Iterator[pd.DataFrame]:
    """Yield a group's table in blocks of rows, so that memory does not grow with the run."""
    labels = []
    for name in names:
        entry, port = results.stored[name], name.partition(".")[2] or "value"
        members = (
            ["[sum]"]
            if "reduced" in entry.attributes
            else [f"[{i}]" * (entry.width > 1) for i in range(entry.width)]
        )
        labels += [f"{port}{member} ({results.units[name]})" for member in members]
    seconds, rows = entry.clock.seconds(), 4 * results.block_rows(len(labels))
    if not len(seconds):
        yield pd.DataFrame(np.empty((0, len(labels))), utc_index(seconds), labels)
    for i, blocks in enumerate(zip(*(results.blocks(name, rows) for name in names), strict=True)):
        yield pd.DataFrame(np.hstack(blocks), utc_index(seconds[i * rows : (i + 1) * rows]), labels)


def _write_csv(path: Path, frames: Iterator[pd.DataFrame]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for i, frame in enumerate(frames):
            header = i == 0 and [as_text(label) for label in frame.columns]
            frame.to_csv(file, header=header, date_format="%Y-%m-%dT%H:%M:%SZ")


def _write_parquet(path: Path, frames: Iterator[pd.DataFrame]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = map(pa.Table.from_pandas, frames)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
