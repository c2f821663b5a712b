"""cosim's handle on a keeper and its workers."""

import os
import pickle
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.errors import RunError
from cosim.workers.protocol import NUMBER_BYTES, TOKEN_BYTES, Board, Job
from cosim.workers.serving import as_connection

GLANCE = 0.1
"""The seconds between looks at a worker that has not answered."""

_START_SECONDS = 300


class Keeper:
    """Starts `count` workers. Call `close` also if `start` fails.

    Attributes:
        connections: one to each worker.
        board: what each is busy with.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._folder = Path(tempfile.mkdtemp(prefix="cosim-workers-"))
        self._process: subprocess.Popen[bytes] | None = None
        self.board = Board(self._folder, count)
        self.connections: dict[int, Any] = {}

    def start(self, make: Callable[..., Any], preload: Callable[[], object]) -> None:
        _allow_open_files(3 * self._count)
        with _listener() as listener:
            job = Job(
                make=make,
                preload=preload,
                workers=self._count,
                address=listener.getsockname(),
                token=secrets.token_bytes(TOKEN_BYTES),
                folder=self._folder,
            )
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cosim.workers"],
                stdin=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # Ctrl-C goes to cosim alone, which then ends them
            )
            self._tell(pickle.dumps(job))
            deadline = time.monotonic() + _START_SECONDS
            while len(self.connections) < self._count:
                if self._process.poll() is not None or time.monotonic() > deadline:
                    raise RunError(f"{self._count} worker processes could not be started.")
                with suppress(TimeoutError):
                    self._admit(listener.accept()[0], job.token)

    def _admit(self, line: socket.socket, token: bytes) -> None:
        """Keep a connection if it knows the token. Nothing else from it is read before."""
        with line:
            line.settimeout(30)
            greeting = line.recv(TOKEN_BYTES + NUMBER_BYTES)
            if secrets.compare_digest(greeting[:TOKEN_BYTES], token):
                self.connections[int.from_bytes(greeting[TOKEN_BYTES:])] = as_connection(line)

    def how_it_ended(self, worker: int) -> str:
        """Return words for the end of a worker that has hung up, such as "crashed (SIGSEGV)"."""
        deadline = time.monotonic() + 3
        while self.board.exit_code(worker) is None and time.monotonic() < deadline:
            time.sleep(0.01)
        code = self.board.exit_code(worker)
        if code is None:
            return "broke off"
        if code >= 0:
            return f"ended its process with exit code {code}"
        names = {number.value: number.name for number in signal.Signals}
        name = names.get(-code, f"signal {-code}")
        if name == "SIGKILL":
            return "was killed (SIGKILL), perhaps for lack of memory"
        return f"crashed ({name})"

    def close(self, patience: float) -> None:
        """Give the workers `patience` seconds to close their members, and then end them."""
        try:
            if patience:
                self._dismiss(time.monotonic() + patience)
        finally:
            while self.connections:
                self.connections.popitem()[1].close()
            if self._process and self._process.stdin:
                self._tell(b".")
                with suppress(OSError):
                    self._process.stdin.close()
                self._process.wait()
            del self.board  # Windows deletes no file that is still mapped
            shutil.rmtree(self._folder, ignore_errors=True)

    def _dismiss(self, deadline: float) -> None:
        for connection in self.connections.values():
            with suppress(OSError):
                connection.send(None)
        for connection in self.connections.values():
            with suppress(OSError):
                connection.poll(max(0.0, deadline - time.monotonic()))

    def _tell(self, message: bytes) -> None:
        assert self._process and self._process.stdin
        with suppress(OSError):  # it has ended, which the caller notices
            self._process.stdin.write(message)
            self._process.stdin.flush()


def _listener() -> socket.socket:
    if sys.platform == "linux":  # an abstract name needs neither a file nor a network
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(f"\0cosim-{secrets.token_hex(16)}")
        listener.listen(socket.SOMAXCONN)
    else:
        listener = socket.create_server(("127.0.0.1", 0), backlog=socket.SOMAXCONN)
    listener.settimeout(GLANCE)
    return listener


def _allow_open_files(more: int) -> None:
    """Raise this process's soft limit, which is often 1,024, for a large fleet."""
    if sys.platform == "win32" or more < 100:
        return
    import resource

    import psutil

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = psutil.Process().num_fds() + more + 256
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
