"""The keeper: starts the workers, notes how each ends, and cleans up when cosim is done or dead."""

import gc
import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from cosim.workers.protocol import Board, Job
from cosim.workers.serving import serve


def main() -> None:
    job: Job = pickle.load(sys.stdin.buffer)
    workers: list[Any] = []
    try:
        tempfile.tempdir = str(job.folder)
        job.preload()
        gc.freeze()  # so that forked workers go on sharing these pages
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        for number in range(job.workers):
            worker = context.Process(target=serve, args=(job, number))
            worker.start()
            workers.append(worker)
        board = Board(job.folder, job.workers)
        threading.Thread(target=_note_ends, args=(workers, board), daemon=True).start()
        os.read(sys.stdin.fileno(), 1)  # cosim sends a byte, or has died
    finally:
        for worker in workers:
            _kill(worker)
        for worker in workers:
            worker.join()
        shutil.rmtree(job.folder, ignore_errors=True)


def _note_ends(workers: list[Any], board: Board) -> None:
    running = dict(enumerate(workers))
    while running:
        # A program that a worker has started may hold its sentinel open, hence the time limit.
        wait([worker.sentinel for worker in running.values()], timeout=1)
        for number, worker in list(running.items()):
            if worker.exitcode is not None:
                board.note_end(number, worker.exitcode)
                del running[number]


def _kill(worker: Any) -> None:
    """End a worker, and any program that its simulator has started."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker.pid, signal.SIGKILL)
    worker.kill()


if __name__ == "__main__":
    main()
    os._exit(0)
