"""The folder that a run writes to."""

import re
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cosim.errors import InputError, RunError, warn
from cosim.files import flush_to_disk, portable_names, rename

PARTIAL = "partial"
"""The subfolder in which a run works while an earlier result is in the folder."""

BASELINE_DRAFT = ".baseline.h5.draft"
"""A baseline that is simulated beside its run has this name until it is whole."""

# What is derived from a run goes before it and comes after it, so that it is never seen beside
# another run.
_DERIVED = ("baseline.h5", "metrics.json", "report.html")


def output_folder(out: str | Path | None, name: str) -> Path:
    """Return `out`, or by default results/<name>."""
    if out is not None:
        return Path(out)
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:80] or "run"
    return Path("results", portable_names([plain])[plain])


def delete_drafts(folder: Path) -> None:
    """Delete an unfinished baseline, also under the name that its writer starts it with."""
    for draft in folder.glob(f"*{BASELINE_DRAFT}*"):
        draft.unlink()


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

    The system lifts the lock of a process that dies. Where it has no locks there is none, since a
    marker file would outlive a node that fails.
    """
    lock = FileLock(folder / ".lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if _has_locks(folder):
            lock.acquire()
        else:
            warn(f"the file system of {folder} has no locks. Give each run a folder of its own.")
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try a lock on a passing file. Lustre and NFS can be mounted without them."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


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
            for place in (folder, work):  # a run that was killed leaves its own
                delete_drafts(place)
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
    """Put the new result in place of the old one, or leave both whole."""
    new = [name for name in ("run.h5", *_DERIVED) if (work / name).exists()]
    try:
        for name in new:  # the new result must outlast a power cut before the old one goes
            flush_to_disk(work / name)
        with uninterrupted():
            with _set_aside(folder, reversed(_DERIVED)):
                rename(work / "run.h5", folder / "run.h5")
            for name in new[1:]:
                rename(work / name, folder / name)
    except OSError as error:
        raise RunError(
            f"the run is complete, but cannot replace {error.filename}: {error.strerror}."
        ) from None


@contextmanager
def _set_aside(folder: Path, names: Iterable[str]) -> Iterator[None]:
    """Hide files during the block. They are deleted if it ends well, and else come back.

    Windows refuses to move or delete a file that a program has open, and does not say so before.
    """
    hidden: dict[Path, Path] = {}
    try:
        for path in (folder / name for name in names):
            if path.exists():
                aside = path.with_name(f".{path.name}.old")
                rename(path, aside)
                hidden[path] = aside
        yield
    except OSError:
        for path, aside in reversed(hidden.items()):
            rename(aside, path)
        raise
    for aside in hidden.values():
        with suppress(OSError):
            aside.unlink()
