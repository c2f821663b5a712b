"""Having a forked copy of this process do some work on a spare core.

A helper only ever saves time. If there can be none, or if it fails in any way, the caller does the
work itself, and so meets any error in the usual manner.
"""

import ctypes
import gc
import mmap
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_GLANCE = 0.1  # seconds between looks at a helper's progress
_ON_PARENT_DEATH = 1  # PR_SET_PDEATHSIG in prctl(2)
_HARMLESS_THREAD = "jemalloc_bg_thd"  # pyarrow's allocator, which looks after itself in a fork


class NoResult(Exception):
    """There was no helper, or it failed."""


class Line:
    """The helper's end of its connection to the caller."""

    def __init__(self, connection: Any, share_done: Any) -> None:
        self._connection = connection
        self._share_done = share_done

    def receive(self) -> Any:
        """Wait for what the caller gives to `Helper.send`."""
        return self._connection.recv()

    def report(self, share: float) -> None:
        """Tell the caller what share of the work is done."""
        self._share_done[0] = share


class Helper:
    """Calls `work(line)` in a copy of this process. Use it in a `with` block.

    The work must change nothing but files of its own, and return something that can be pickled.
    With None for `work`, there is no helper.
    """

    def __init__(self, work: Callable[[Line], Any] | None) -> None:
        self._process: Any = None
        self._scratch: str | None = None
        try:
            if work is not None and _may_fork():
                self._start(work)
        except OSError:  # it lacks memory, processes, disk or /proc
            self.close()

    def _start(self, work: Callable[[Line], Any]) -> None:
        self._scratch = tempfile.mkdtemp(prefix="cosim-helper-")
        self._share_done: Any = memoryview(mmap.mmap(-1, 8)).cast("d")  # both processes see it
        context = multiprocessing.get_context("fork")
        self._connection, theirs = context.Pipe()
        process = context.Process(target=self._serve, args=(work, theirs), name="cosim-helper")
        with theirs, warnings.catch_warnings(action="ignore"):  # about threads, which we check for
            process.start()
        self._process = process
        if _other_threads():
            self.close()
        else:
            self.send("start")

    def _serve(self, work: Callable[[Line], Any], connection: Any) -> None:
        """Be the helper. It may be killed at any moment."""
        with suppress(BaseException):
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller
            ctypes.CDLL(None).prctl(_ON_PARENT_DEATH, ctypes.c_ulong(signal.SIGKILL))
            gc.freeze()  # the caller's garbage is for the caller to close and delete
            tempfile.tempdir = self._scratch
            self._connection.close()
            connection.recv()  # "start", once the caller has seen that it had no other thread
            connection.send(work(Line(connection, self._share_done)))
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
                    progress(self._share_done[0])
                return self._connection.recv()
        raise NoResult

    def close(self) -> None:
        """End the helper, and delete its temporary files."""
        if self._process:
            self._process.kill()
            self._process.join()
            self._connection.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._process = self._scratch = None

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

    if sys.platform != "linux" or config.NUMBA_NUM_THREADS < 2:
        return False
    if threading.active_count() > 1 or multiprocessing.parent_process():
        return False
    # A thread with no name of its own may be one of OpenBLAS, which ends its threads for a fork.
    # Only a second look, just after the fork, can tell.
    return set(_other_threads()) <= {_name_of(Path("/proc/self"))}


def _other_threads() -> list[str]:
    """Return the names of this process's other threads, also those that libraries have started."""
    threads = Path("/proc/self/task").iterdir()
    names = [_name_of(thread) for thread in threads if int(thread.name) != os.getpid()]
    return [name for name in names if name != _HARMLESS_THREAD]


def _name_of(thread: Path) -> str:
    return (thread / "comm").read_text(errors="replace").strip()
