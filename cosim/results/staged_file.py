"""A file for HDF5 to write to, which stays readable wherever the process dies and whenever the disk
fills.

HDF5 has no journal: it rewrites its own structures in place, and cannot recover from a failed
write. Here, what it appends goes straight to the disk, where nothing refers to it yet. What it
overwrites is held back until `commit`, and then applied in an order in which each prefix is a valid
file. A failed write is kept from HDF5 and raised by `commit`, which leaves the disk at the commit
before.
"""

import io
import os
from pathlib import Path
from typing import Any

from cosim.files import flush_to_disk, rename


class StagedFile(io.RawIOBase):
    def __init__(self, path: Path, mode: str) -> None:
        self._path, self._disk = path, path.open(mode, buffering=0)
        self._committed = self._size = self._disk.seek(0, os.SEEK_END)
        self._position = 0
        self._held: list[tuple[int, bytes]] = []
        self._stages: list[int] = []
        self.error: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        self._disk.seek(start)
        view[:] = self._disk.read(len(view)).ljust(len(view), b"\0")
        for offset, data in self._held:
            low, high = max(offset, start), min(offset + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        if start >= self._committed and not self.error:
            try:
                self._put(start, view)
            except OSError as error:
                self.error = error
        if start < self._committed or self.error:
            self._held.append((start, bytes(view)))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def _put(self, offset: int, data: bytes | memoryview) -> None:
        self._disk.seek(offset)
        view = memoryview(data)
        while view:
            view = view[self._disk.write(view) :]

    def barrier(self) -> None:
        """Have everything written so far reach the disk before anything written later."""
        self._stages.append(len(self._held))

    def commit(self) -> None:
        try:
            if self.error:
                raise self.error
            if self._size > self._disk.seek(0, os.SEEK_END):
                self._disk.truncate(self._size)
            bounds = [0, *self._stages, len(self._held)]
            stages = [
                sorted(self._held[a:b], key=self._rank)
                for a, b in zip(bounds, bounds[1:], strict=False)
            ]
            self._committed = max(self._committed, self._size)
            for stage in stages:
                for offset, data in stage:
                    self._put(offset, data)
        except OSError as error:
            self.error = error
            raise
        self._held, self._stages = [], []

    def _rank(self, write: tuple[int, bytes]) -> tuple[int, int]:
        """Order the structures of the HDF5 format so that nothing is referred to before it is
        there.
        """
        offset, data = write
        if offset == 0:  # the superblock, which says how long the file is
            return 0, 0
        if data.startswith(b"GCOL"):  # the heap of strings
            return 1, 0
        # An index of chunks: a parent learns of a split before its child gives up half.
        if data.startswith(b"TREE"):
            self._disk.seek(offset)
            return (2, -data[5]) if self._disk.read(4) == b"TREE" else (1, 0)
        return 3, 0

    def rename(self, path: Path) -> None:
        self._disk.close()  # Windows renames no open file
        try:
            flush_to_disk(self._path)
            rename(self._path, path)
            self._path = path
        finally:
            self._disk = self._path.open("r+b", buffering=0)

    def release(self) -> None:
        """Close the file.

        What a failed commit left past the last good one is cut off, which frees its space.
        """
        with self._disk:
            if self.error:
                self._disk.truncate(self._committed)
