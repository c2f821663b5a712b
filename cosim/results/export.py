"""Results as CSV or Parquet tables, made in blocks of rows so that memory does not grow."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from cosim.clock import utc_index
from cosim.errors import InputError, suggest
from cosim.files import for_excel, portable_names, replacing, write_text
from cosim.results import table_files
from cosim.results.reader import Results, load
from cosim.results.table_files import Array, as_text

FORMATS = ("csv", "parquet")
LAYOUTS = ("wide", "long")


def export(
    path: str | Path, *, out: str | Path | None = None, format: str = "csv", layout: str = "wide"
) -> list[Path]:
    """Write one table for each component and series, of the run and of its baseline.

    Args:
        path: the run's folder.
        out: the folder to write to; by default `export` in the run's folder.
        format: "csv" or "parquet".
        layout: "wide" has a row for each time, and columns named `port[member] (unit)`. "long" has
            a row for each time and member, and the columns `time`, `member` and `port (unit)`. It
            suits large fleets. There, a port with other members than its component, such as a
            recorded sum, gets a table of its own.

    Returns:
        The files. A component whose members have ids or weights also gets `NAME.members`, which
        lists them. The values are those of one member, and are not multiplied by its weight.

    Example:
        cosim.export("results/starter", layout="long")
        homes = pandas.read_csv("results/starter/export/homes.csv")
    """
    if format not in FORMATS:
        raise InputError(f"'{format}' is not an export format. {suggest(format, FORMATS)}")
    if layout not in LAYOUTS:
        raise InputError(f"'{layout}' is not a layout. {suggest(layout, LAYOUTS)}")
    results = load(path)
    folder = Path(out) if out else results.path.parent / "export"
    written = _export_run(results, folder, format, layout)
    if results.baseline is not None:
        written += _export_run(results.baseline, folder / "baseline", format, layout)
    return written


def _export_run(results: Results, folder: Path, format: str, layout: str) -> list[Path]:
    tables = _tables(results, layout)
    stems = portable_names(tables)
    written = []
    for name, table in tables.items():
        target = folder / f"{stems[name]}.{format}"
        with replacing(target) as scratch:
            if layout == "wide" and format == "csv":
                table_files.write_wide_csv(scratch, table.wide_labels(), table.wide_blocks())
            elif layout == "wide":
                table_files.write_parquet(scratch, table.wide_tables())
            elif format == "csv":
                table_files.write_long_csv(scratch, table.long_tables(times_as_text=True))
            else:
                table_files.write_parquet(scratch, table.long_tables(), ["time", "member"])
        written.append(target)
    for group in results.groups:
        if group not in results.stored and group in stems:
            written += _export_members(results, group, folder / f"{stems[group]}.members.{format}")
    return written


def _export_members(results: Results, component: str, target: Path) -> list[Path]:
    """Write each member's id and weight, unless the members are just numbered and count once."""
    weights = results.weights(component)
    if (weights == 1).all() and weights.index.tolist() == list(range(len(weights))):
        return []
    table = weights.reset_index()
    if target.suffix == ".csv":
        write_text(target, for_excel(table.map(as_text).to_csv(index=False, lineterminator="\n")))
    else:
        with replacing(target) as scratch:
            table.to_parquet(scratch)
    return [target]


def _tables(results: Results, layout: str) -> dict[str, "_Table"]:
    """Return the ports of each table, by the table's name."""
    tables: dict[str, list[str]] = {}
    for name in results:
        tables.setdefault(name.partition(".")[0], []).append(name)
    if layout == "long":
        for group, names in list(tables.items()):
            members = {name: _members(results, name) for name in names}
            count = results.groups[group]["count"]
            whole = [each for each in members.values() if len(each) == count]
            shared = (whole or list(members.values()))[0]
            tables[group] = [name for name in names if members[name] == shared]
            apart = [name for name in names if members[name] != shared]
            tables |= {f"{name}.values": [name] for name in apart}
    return {name: _Table(results, names) for name, names in tables.items()}


def _members(results: Results, name: str) -> list[str] | list[int]:
    return list(results.columns(name).tolist())


@dataclass(frozen=True)
class _Table:
    """Ports of one component, or one series."""

    results: Results
    names: list[str]

    def _label(self, name: str, member: str = "") -> str:
        port = name.partition(".")[2] or "value"
        return f"{port}{member} ({self.results.units[name]})"

    def _blocks(self, widening: int = 1) -> Iterator[tuple[pd.DatetimeIndex, list[Array]]]:
        """Yield the times of some rows, and each port's values as rows by members.

        A run with no rows has one empty block.
        """
        entries = [self.results.stored[name] for name in self.names]
        times = utc_index(entries[0].clock.seconds())
        if times.empty:
            yield times, [np.empty((0, entry.width)) for entry in entries]
        rows = widening * self.results.block_rows(sum(entry.width for entry in entries))
        ports = [self.results.blocks(name, rows) for name in self.names]
        for number, values in enumerate(zip(*ports, strict=True)):
            yield times[number * rows :][:rows], list(values)

    def wide_labels(self) -> list[str]:
        labels = []
        for name in self.names:
            members = _members(self.results, name)
            if members == [0]:
                labels.append(self._label(name))
            else:
                labels += [self._label(name, f"[{member}]") for member in members]
        return labels

    def wide_blocks(self, widening: int = 1) -> Iterator[tuple[pd.DatetimeIndex, Array]]:
        for times, ports in self._blocks(widening):
            yield times, np.hstack(ports)

    def wide_tables(self) -> Iterator[pa.Table]:
        labels = self.wide_labels()
        # Parquet keeps a description of every column of every block, so the blocks are larger.
        for times, values in self.wide_blocks(widening=4):
            yield pa.Table.from_pandas(pd.DataFrame(values, times, labels))

    def long_tables(self, times_as_text: bool = False) -> Iterator[pa.Table]:
        labels = ["time", "member", *map(self._label, self.names)]
        members = pa.array(_members(self.results, self.names[0]))
        for times, ports in self._blocks():
            moments = table_files.iso_texts(times) if times_as_text else pa.array(times)
            time_of_row, member_of_row = np.divmod(np.arange(ports[0].size), len(members))
            columns = [moments.take(time_of_row), members.take(member_of_row)]
            columns += [pa.array(values.ravel()) for values in ports]
            yield pa.table(columns, labels)
