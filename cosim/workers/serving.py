"""A worker: it holds some members, and calls their methods when asked."""

import os
import pickle
import socket
import sys
import tempfile
from collections.abc import Callable, MutableSequence, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from cosim.errors import InputError, RunError, warnings_to
from cosim.workers.protocol import NUMBER_BYTES, Board, Job

MAKE = "__init__"
"""The method name that asks for new members."""


class Failure(NamedTuple):
    member: int
    error: InputError | RunError


Reply = tuple[list[Any], list[tuple[int, str]], Failure | None]
"""Each member's result, the warnings with their members, and the failure that cut it short."""


class Group:
    """Members in one process. It writes the member that is at work to `busy[place]`."""

    def __init__(self, make: Callable[..., Any], busy: MutableSequence[int], place: int) -> None:
        self._make = make
        self._busy = busy
        self._place = place
        self._members: dict[int, Any] = {}

    def call(self, method: str, first: int, each: Sequence[Any], shared: tuple[Any, ...]) -> Reply:
        """Call `method(argument, *shared)` of the members from `first` on."""
        busy, place, members = self._busy, self._place, self._members
        results: list[Any] = []
        warnings: list[tuple[int, str]] = []
        member = first
        with warnings_to(lambda message: warnings.append((member, message))):
            try:
                for member, argument in enumerate(each, first):
                    busy[place] = member
                    if method == MAKE:
                        members[member] = self._make(argument, *shared)
                    else:
                        results.append(getattr(members[member], method)(argument, *shared))
            except (InputError, RunError) as error:
                return results, warnings, Failure(member, error)
            except Exception as error:
                cause = RunError(f"{type(error).__name__}: {error}")
                return results, warnings, Failure(member, cause)
        return results, warnings, None

    def close(self) -> None:
        while self._members:
            self._members.popitem()[1].close()


def serve(job: Job, number: int) -> None:
    """Answer cosim's requests until it hangs up."""
    if sys.platform != "win32":
        os.setpgrp()
    tempfile.tempdir = str(job.folder)
    busy: Any = Board(job.folder, job.workers).member
    group = Group(job.make, busy, number)
    connection = _connect(job, number)
    with suppress(EOFError, ConnectionError):
        while request := pickle.loads(connection.recv_bytes()):
            connection.send_bytes(pickle.dumps(group.call(*request)))
        group.close()


def _connect(job: Job, number: int) -> Any:
    family = socket.AF_INET if isinstance(job.address, tuple) else socket.AF_UNIX
    with socket.socket(family) as line:
        line.connect(job.address)
        line.sendall(job.token + number.to_bytes(NUMBER_BYTES))
        return as_connection(line)


def as_connection(line: socket.socket) -> Any:
    """Return a socket as a connection that carries whole messages."""
    line.setblocking(True)
    if line.family == socket.AF_INET:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Connection(line.detach())
