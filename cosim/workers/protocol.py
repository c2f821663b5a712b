"""What cosim, the keeper and the workers share."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TOKEN_BYTES = 32
NUMBER_BYTES = 4


@dataclass(frozen=True)
class Job:
    """What the keeper is told.

    Attributes:
        make: makes one member. Each worker has it from the start, so it is sent only once.
        preload: imports what all workers need, before they are forked.
        workers: how many to start.
        address: where cosim waits for them: a Unix socket's name, or a port on loopback.
        token: the secret with which they greet it.
        folder: holds the board and the members' temporary files.
    """

    make: Callable[..., Any]
    preload: Callable[[], object]
    workers: int
    address: Any
    token: bytes
    folder: Path


class Board:
    """Shared memory that says which member each worker is busy with, and how it has ended.

    It can still be read after a crash, and costs no message while all goes well.
    """

    def __init__(self, folder: Path, workers: int) -> None:
        size = 3 * workers * 8
        with (folder / "board").open("a+b") as file:
            if file.tell() < size:
                file.truncate(size)
            cells = memoryview(mmap.mmap(file.fileno(), size)).cast("q")
        self.member = cells[:workers]
        self._has_ended = cells[workers : 2 * workers]
        self._exit_code = cells[2 * workers :]

    def note_end(self, worker: int, code: int) -> None:
        self._exit_code[worker] = code
        self._has_ended[worker] = 1

    def exit_code(self, worker: int) -> int | None:
        """Return None while it runs, and minus the signal's number if one has ended it."""
        return self._exit_code[worker] if self._has_ended[worker] else None
