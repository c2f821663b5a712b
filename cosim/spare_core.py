"""Having a forked copy of this process do some work on a spare core.

A helper only ever saves time. If there can be none, or if it fails in any way, the caller does the
work itself, and so meets any error in the usual manner.
"""

import ctypes
import gc
import mmap
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_SHARE_DONE, _IS_DISMISSED = range(2)  # the numbers on the board, which both processes see
_GLANCE = 0.1  # seconds between looks at a helper's progress
_PATIENCE = 2.0  # seconds that a dismissed helper gets to tidy up
_ON_PARENT_DEATH = 1  # PR_SET_PDEATHSIG in prctl(2)
_HARMLESS_THREAD = "jemalloc_bg_thd"  # pyarrow's allocator, which looks after itself in a fork


class NoResult(Exception):
    """There was no helper, or it failed, or it was dismissed."""


class Line:
    """The helper's end of its connection to the caller."""

    def __init__(self, connection: Any, board: Any) -> None:
        self._connection = connection
        self._board = board

    def receive(self) -> Any:
        """Wait for what the caller gives to `Helper.send`."""
        return self._connection.recv()

    def report(self, share: float) -> None:
        """Tell the caller what share of the work is done. This raises once it is not wanted."""
        if self._board[_IS_DISMISSED]:
            raise NoResult
        self._board[_SHARE_DONE] = share


class Helper:
    """Calls `work(line)` in a copy of this process. Use it in a `with` block.

    The work must change nothing but files of its own, and return something that can be pickled.
    With None for `work`, there is no helper.
    """

    def __init__(self, work: Callable[[Line], Any] | None) -> None:
        self._process: Any = None
        self._board: Any = memoryview(mmap.mmap(-1, 16)).cast("d")
        if work is not None and _may_fork():
            with suppress(OSError):  # no memory or no processes to spare
                self._start(work)

    def _start(self, work: Callable[[Line], Any]) -> None:
        context = multiprocessing.get_context("fork")
        self._connection, theirs = context.Pipe()
        process = context.Process(target=self._serve, args=(work, theirs), name="cosim-helper")
        with theirs, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads, as checked below
            process.start()
        self._process = process
        if _has_native_threads():
            process.kill()
            self.close()
        else:
            self.send("start")

    def _serve(self, work: Callable[[Line], Any], connection: Any) -> None:
        """Be the helper."""
        with suppress(BaseException):
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller dismisses it
            ctypes.CDLL(None).prctl(_ON_PARENT_DEATH, ctypes.c_ulong(signal.SIGKILL))
            gc.freeze()  # the caller's garbage is for the caller to close and delete
            self._connection.close()
            connection.recv()
            connection.send(work(Line(connection, self._board)))
        os._exit(0)

    def send(self, value: object) -> None:
        """Give the helper a value, for `Line.receive`. It should be small."""
        if self._process:
            with suppress(OSError):
                self._connection.send(value)

    def result(self, progress: Callable[[float], None] = lambda share: None) -> Any:
        """Wait for what the work returns, or raise `NoResult`."""
        if self._process:
            with suppress(EOFError, OSError):
                while not self._connection.poll(_GLANCE):
                    progress(self._board[_SHARE_DONE])
                return self._connection.recv()
        raise NoResult

    def close(self) -> None:
        """Dismiss the helper, and wait until it has ended."""
        process, self._process = self._process, None
        if process:
            self._board[_IS_DISMISSED] = 1.0
            self._connection.close()
            try:
                process.join(_PATIENCE)
            finally:
                process.kill()
                process.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def shared_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Return `function` of each item. A helper takes every second one."""

    def of_each(some: Sequence[Item]) -> list[Result]:
        return [function(item) for item in some]

    theirs = items[1::2]
    results: list[Any] = [None] * len(items)
    with Helper((lambda line: of_each(theirs)) if theirs else None) as helper:
        results[0::2] = of_each(items[0::2])
        try:
            results[1::2] = helper.result()
        except NoResult:
            results[1::2] = of_each(theirs)
    return results


def _may_fork() -> bool:
    """Say whether there is a core to spare, and this process can be copied.

    Only Linux forks safely, and only a program with one thread: a copy lacks the others, and would
    wait for ever for a lock that one of them held. A worker of a pool has no core to spare.
    """
    from numba import config

    return (
        sys.platform == "linux"
        and config.NUMBA_NUM_THREADS > 1
        and threading.active_count() == 1
        and multiprocessing.parent_process() is None
    )


def _has_native_threads() -> bool:
    """Say whether a library has threads of its own, such as OpenMP's.

    Ask just after a fork, since OpenBLAS ends its threads for one.
    """
    try:
        threads = Path("/proc/self/task").iterdir()
        names = [(thread / "comm").read_text().strip() for thread in threads]
    except OSError:
        return True
    return len(names) - names.count(_HARMLESS_THREAD) > 1
