"""What a Dask worker does: it has each run simulated in a process of its own, and watches it.

So a run that crashes or hangs costs that process, never the worker. The process serves one run
after another, and is replaced only once it has died. What is pickled here travels only through the
pipes between the two.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

PIECE_BYTES = 8_000_000
"""How much of a result is in memory at a time on its way to a client with another disk."""

_of_this_thread = threading.local()


@dataclass(frozen=True)
class Outcome:
    """How a simulation ended.

    Attributes:
        flat: the flat prices for its baseline, if it succeeded.
        error: why it failed, if it did.
        crashed: whether its process died unasked, so that another attempt may succeed.
        file: the HDF5 file, as far as it got. None if there is none.
        worker: the address of the worker on whose disk `file` is. None if it is on the client's.
    """

    flat: Any = None
    error: str | None = None
    crashed: bool = False
    file: str | None = None
    worker: str | None = None


@dataclass(frozen=True, repr=False)
class Order:
    """One simulation, as a call that Dask passes on unopened.

    Dask would take strings among plain arguments for the keys of tasks.

    Attributes:
        arguments: those of `worker.execute`, by name.
        inbox: a folder of the client's with a unique name. A worker that sees it writes there.
        timeout: the seconds that the simulation may take.
    """

    arguments: dict[str, Any]
    inbox: str
    timeout: float | None

    def __repr__(self) -> str:
        return "cosim-run"

    def __call__(self) -> Outcome:
        from distributed import get_worker

        worker = get_worker()
        home = Path(worker.local_directory)  # Dask clears it away, even after a crash
        shares_disk = _is_own_folder(Path(self.inbox))
        file = Path(self.inbox if shares_disk else home, f"{uuid.uuid4().hex}.h5")
        with tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True) as scratch:
            places = {"result": file, "scratch": Path(scratch), "kept": home / "cosim-series"}
            outcome = _simulator(home).run(self.arguments | places, self.timeout)
        if not file.is_file():
            return outcome
        return replace(outcome, file=str(file), worker=None if shares_disk else worker.address)


def take_piece(file: str, offset: int, size: int) -> bytes:
    """Return `size` bytes of a result, or fewer at its end, where the file is removed."""
    with open(file, "rb") as source:
        source.seek(offset)
        piece = source.read(size)
    if len(piece) < size:
        os.unlink(file)
    return piece


def _is_own_folder(folder: Path) -> bool:
    """Say whether this process can write in a folder, and as the user who owns it."""
    probe = folder / uuid.uuid4().hex
    try:
        probe.write_bytes(b"")
        same_user = probe.stat().st_uid == folder.stat().st_uid
        probe.unlink()
    except (OSError, ValueError):
        return False
    return same_user and folder.is_absolute()


def kill_family(process: "subprocess.Popen[bytes]") -> None:
    """End a process that we started, and all that it started."""
    import psutil

    if process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(process.pid)
            for member in [parent, *parent.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
    process.wait()


class _Simulator:
    """A process that runs `worker.serve`. It ends by itself once its input is closed."""

    def __init__(self, home: Path) -> None:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "TMPDIR": str(home),  # so that what a killed run leaves is removed too
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cosim.sweeps.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )

    def run(self, arguments: dict[str, Any], timeout: float | None) -> Outcome:
        assert self.process.stdin and self.process.stdout
        late = threading.Event()

        def stop() -> None:
            late.set()
            kill_family(self.process)

        timer = threading.Timer(timeout or 0, stop)
        try:
            pickle.dump(arguments, self.process.stdin)
            self.process.stdin.flush()
            pickle.load(self.process.stdout)  # it has begun: its imports are not timed
            if timeout:
                timer.start()
            outcome: Outcome = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            kill_family(self.process)
            if late.is_set():
                return Outcome(error=f"it was stopped at the time limit of {timeout:g} s.")
            return Outcome(error=f"exit code {self.process.returncode}", crashed=True)
        finally:
            timer.cancel()
        return outcome


def _simulator(home: Path) -> _Simulator:
    simulator = getattr(_of_this_thread, "simulator", None)
    if simulator is None or simulator.process.poll() is not None:
        simulator = _of_this_thread.simulator = _Simulator(home)
    return simulator
