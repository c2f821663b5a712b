"""Writing a run to HDF5 as it goes. docs/results.md describes the format."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from cosim.clock import Clock
from cosim.errors import RunError
from cosim.results.folder import uninterrupted
from cosim.results.staged_file import StagedFile

FORMAT_VERSION = 1
FLUSH_SECONDS = 2.0
FLUSH_BYTES = 32_000_000

MEMBER_DATA = {"id": "member_id", "weight": "member_weight"}
"""What a group may hold for each member, and the dataset that holds it."""

_CHUNK_VALUES = 32_768


@dataclass(frozen=True)
class Column:
    """A port to log: where it stands in a component's row, and whether only its sum is kept."""

    name: str
    place: slice
    summed: bool
    attributes: Mapping[str, Any]
    weights: NDArray[np.float64] | None = None

    def logged(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return what is kept of values whose last axis is the members."""
        if not self.summed:
            return values
        weighted = values if self.weights is None else values * self.weights
        return np.asarray(weighted.sum(axis=-1, keepdims=True))

    @property
    def width(self) -> int:
        return 1 if self.summed else int(self.place.stop - self.place.start)


class Table:
    """One group of the file. Its `time` grows last, so its length is the number of whole rows."""

    def __init__(
        self,
        group: h5py.Group,
        clock: Clock,
        count: int,
        columns: list[Column],
        on_full: Callable[[], None],
    ) -> None:
        self._clock, self._columns, self._on_full = clock, columns, on_full
        self._pending: list[NDArray[np.float64]] = []
        self._final: dict[str, NDArray[np.float64]] = {}
        self._rows = 0
        group.attrs.update({"count": count, "step": clock.step})
        self._time = group.create_dataset(
            "time", (0,), "int64", maxshape=(None,), chunks=(min(clock.steps, 4096),)
        )
        self._time.attrs.update(
            {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
        )
        self._time.make_scale("time")
        self._datasets = {}
        for column in columns:
            width = column.width
            axis = "member" if width == count else f"member_{width}"
            if axis not in group:
                group.create_dataset(axis, data=np.arange(width)).make_scale(axis)
                group[axis].attrs["units"] = "1"
            chunks = (
                max(1, min(clock.steps, 4096, _CHUNK_VALUES // width)),
                min(width, _CHUNK_VALUES),
            )
            # track_order lifts the 64 kB limit on attributes, which `final` passes in a large
            # fleet.
            dataset = group.create_dataset(
                column.name,
                (0, width),
                "f8",
                maxshape=(None, width),
                chunks=chunks,
                fillvalue=np.nan,
                track_order=True,
            )
            dataset.attrs.update(
                {**column.attributes, **({"reduced": "sum"} if column.summed else {})}
            )
            # Its place is made now, so that closing changes no structure.
            if column.attributes["kind"] == "state":
                dataset.attrs["final"] = np.full(width, np.nan)
            dataset.dims[0].attach_scale(self._time)
            dataset.dims[1].attach_scale(group[axis])
            self._datasets[column.name] = dataset

    @property
    def pending_bytes(self) -> int:
        first = self._pending[:1]  # another thread may be emptying the list
        return len(self._pending) * (first[0].nbytes + 100) if first else 0

    def append(self, row: NDArray[np.float64]) -> None:
        self._pending.append(row)
        if len(self._pending) * row.nbytes > FLUSH_BYTES:
            self._on_full()

    def write_rows(self, rows: NDArray[np.float64] | None = None) -> None:
        """Write these rows, by default the pending ones.

        Another thread may be appending meanwhile.
        """
        if rows is None:
            rows = np.array(self._pending[:])
            del self._pending[: len(rows)]
        start, self._rows = self._rows, self._rows + len(rows)
        for column in self._columns if len(rows) else ():
            values = rows[:, column.place]
            dataset = self._datasets[column.name]
            dataset.resize(self._rows, axis=0)
            dataset[start:] = column.logged(values)

    def write_time(self) -> None:
        if (start := len(self._time)) < self._rows:
            self._time.resize(self._rows, axis=0)
            rows = np.arange(start, self._rows)
            self._time[start:] = self._clock.start + self._clock.step * rows

    def keep_final(self, values: Mapping[str, NDArray[np.float64]]) -> None:
        """Note each state as it stands after the last row. It is stored if the run is complete."""
        for column in self._columns:
            if column.attributes["kind"] == "state":
                self._final[column.name] = np.array(column.logged(values[column.name]))

    def write_final(self) -> None:
        for name, final in self._final.items():
            self._datasets[name].attrs.modify("final", final)


@contextmanager
def _opened(path: Path, new: bool) -> Iterator[tuple[h5py.File, StagedFile]]:
    disk = StagedFile(path, "w+b" if new else "r+b")
    try:
        # The earliest format has no "open for writing" flag, which would keep a killed run's file
        # from opening.
        with h5py.File(
            disk, "w" if new else "r+", libver=("earliest", "v108"), rdcc_nbytes=0
        ) as file:
            # Large, so that structures are written only when flushed.
            cache = file.id.get_mdc_config()
            cache.set_initial_size, cache.initial_size, cache.min_size = (
                True,
                cache.max_size,
                cache.max_size,
            )
            file.id.set_mdc_config(cache)
            yield file, disk
    finally:
        disk.release()


class Writer:
    """A results file, valid at every moment.

    As a context manager it sets `status` from how the block ends.
    """

    def __init__(self, path: Path, attributes: Mapping[str, Any]) -> None:
        self._path, self._scratch = path, path.with_name(f".{path.name}.new")
        self._open = ExitStack()
        self._file, self._disk = self._open.enter_context(_opened(self._scratch, new=True))
        self._file.attrs.update(
            {"format_version": FORMAT_VERSION, **attributes, "status": "running"}
        )
        self._tables: list[Table] = []
        self._series: list[tuple[Table, NDArray[np.float64]]] = []
        self._named = False
        self._flushed = time.monotonic()
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._flusher = threading.Thread(
            target=self._flush_when_stalled, name="cosim-flush", daemon=True
        )

    def add_series(
        self,
        name: str,
        clock: Clock,
        values: NDArray[np.float64],
        unit: str,
        origin: Mapping[str, Any],
    ) -> None:
        rows = values.reshape(len(values), -1)
        width = rows.shape[1]
        column = Column("value", slice(0, width), False, {"units": unit, "kind": "flow"})
        attributes = {"kind": "series", "origin": json.dumps(origin)}
        if "columns" in origin:
            attributes["id"] = origin["columns"]
        self._series.append((self._add(name, clock, width, [column], attributes), rows))

    def add_component(
        self,
        name: str,
        clock: Clock,
        count: int,
        columns: list[Column],
        attributes: Mapping[str, Any],
    ) -> Table:
        return self._add(name, clock, count, columns, {"kind": "component", **attributes})

    def _add(
        self,
        name: str,
        clock: Clock,
        count: int,
        columns: list[Column],
        attributes: Mapping[str, Any],
    ) -> Table:
        with uninterrupted(), self._lock:
            group = self._file.create_group(name)
            for key, value in attributes.items():
                if key in MEMBER_DATA:
                    kind = h5py.string_dtype() if key == "id" else "f8"
                    group.create_dataset(MEMBER_DATA[key], data=list(value), dtype=kind)
                else:
                    group.attrs[key] = value
            self._tables.append(Table(group, clock, count, columns, self.flush_if_due))
            for dataset in set(MEMBER_DATA.values()) & set(group):
                if "member" in group:
                    group[dataset].dims[0].attach_scale(group["member"])
            self._flushed = time.monotonic()
        return self._tables[-1]

    def keep(self, attribute: str, content: object) -> None:
        """Set one of the file's attributes to `content` as JSON."""
        with uninterrupted(), self._lock:
            self._file.attrs[attribute] = json.dumps(content)

    def flush_if_due(self) -> None:
        late = time.monotonic() - self._flushed > FLUSH_SECONDS or not self._named
        if late or sum(table.pending_bytes for table in self._tables) > FLUSH_BYTES:
            try:
                with uninterrupted(), self._lock:
                    self._flush()
            except OSError as error:
                raise self._failure(error) from None

    def _flush_when_stalled(self) -> None:
        """Flush from a second thread while a step takes long, or never returns."""
        while not self._ended.wait(FLUSH_SECONDS / 4):
            with self._lock, suppress(OSError):  # the run's own next flush meets the error again
                if time.monotonic() - self._flushed > 1.25 * FLUSH_SECONDS:
                    self._flush()

    def _flush(self) -> None:
        if self._disk.error or not self._named:
            self._stage()
            self._disk.commit()
            self._disk.rename(self._path)  # only now is it a valid file
            self._named = True
        while self._series:
            table, values = self._series.pop()
            table.write_rows(values)
        for write in (Table.write_rows, Table.write_time):
            for table in self._tables:
                write(table)
            self._stage()
        self._disk.commit()
        self._flushed = time.monotonic()

    def _stage(self) -> None:
        """Put the values written so far before the structures that show them."""
        self._disk.barrier()
        self._file.flush()
        self._disk.barrier()

    def _failure(self, error: OSError) -> RunError:
        return RunError(
            f"cannot write {self._path}: {error.strerror}. Free some space, or log less with"
            " `record`."
        )

    def __enter__(self) -> Self:
        self._flusher.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: object
    ) -> None:
        with uninterrupted():
            self._ended.set()
            if self._flusher.is_alive():
                self._flusher.join()
            try:
                with self._open:
                    self._flush()
                    for table in self._tables if error is None else ():
                        table.write_final()
                    self._stage()
                    _conclude(self._file, self._disk, error)
            except OSError as cause:
                self._scratch.unlink(missing_ok=True)
                failure = error or self._failure(cause)
                if self._named:
                    with suppress(OSError), _opened(self._path, new=False) as (file, disk):
                        _conclude(file, disk, failure)
                if error is None:
                    raise failure from None


def _conclude(file: h5py.File, disk: StagedFile, error: BaseException | None) -> None:
    if isinstance(error, Exception):
        file.attrs.update(
            {
                "error": str(error).encode("utf-8", "replace").decode().replace("\0", ""),
                "status": "failed",
            }
        )
    else:
        file.attrs["status"] = "complete" if error is None else "interrupted"
    file.flush()
    disk.commit()
