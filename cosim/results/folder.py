"""The folder that a run writes to."""

import os
import re
import shutil
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cosim.errors import InputError, RunError

PARTIAL = "partial"
"""The subfolder in which a run works while an earlier result is in the folder."""

# What is derived from a run goes before it and comes after it, so that it is never seen beside
# another run.
_DERIVED = ("baseline.h5", "metrics.json", "report.html")


def output_folder(out: str | Path | None, name: str) -> Path:
    """Return `out`, or by default results/<name>."""
    return (
        Path(out)
        if out is not None
        else Path("results", re.sub(r"[^\w-]+", "-", name).strip("-")[:80] or "run")
    )


def require_space(folder: Path, values: int) -> None:
    """Refuse a run whose logged `values` would not fit on the disk."""
    needed = 8 * values
    free = shutil.disk_usage(
        next(path for path in (folder, *folder.resolve().parents) if path.exists())
    ).free
    if needed > free:
        raise InputError(
            f"the results would take about {needed / 1e9:,.2f} GB, and the disk of {folder} has"
            f" {free / 1e9:,.2f} GB free. Log less with `record`, such as [{{sum: homes.power}}],"
            " use longer steps, or choose another --out."
        )


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda number, frame: pressed.append(frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(signal.SIGINT, pressed[0])


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and keep other runs out of it.

    The system lifts the lock of a process that dies.
    """
    lock = FileLock(folder / ".lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}. Wait for it to end, or choose another --out."
        ) from None
    except NotImplementedError:
        warnings.warn(
            f"The file system of {folder} has no locks. Give each run a folder of its own.",
            stacklevel=1,
        )
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def working_folder(folder: Path) -> Iterator[Path]:
    """Yield where to write.

    An earlier result stays until the new one, made in `partial`, is whole.
    """
    with locked(folder):
        work = (
            folder / PARTIAL
            if any((folder / name).exists() for name in ("run.h5", *_DERIVED))
            else folder
        )
        try:
            work.mkdir(exist_ok=True)
            for name in (*_DERIVED, "run.h5"):
                (work / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot write to {work}: {error.strerror}. Choose another --out."
            ) from None
        try:
            yield work
            if work != folder:
                _replace(folder, work)
        except RunError as error:
            if (work / "run.h5").exists():
                error.args = (
                    f"{error}\nThe steps so far are in {work}. To see them: cosim report {work}",
                )
            raise
        finally:
            with suppress(OSError):
                (folder / PARTIAL).rmdir()


def _replace(folder: Path, work: Path) -> None:
    new = [name for name in ("run.h5", *_DERIVED) if (work / name).exists()]
    try:
        for name in new:  # the new result must outlast a power cut before the old one goes
            with (work / name).open("r+b") as file:
                os.fsync(file.fileno())
        with uninterrupted():
            for name in reversed(_DERIVED):
                (folder / name).unlink(missing_ok=True)
            for name in new:
                os.replace(work / name, folder / name)
    except OSError as error:
        raise RunError(
            f"the run is complete, but cannot replace {error.filename}: {error.strerror}."
        ) from None
