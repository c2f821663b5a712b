"""A Dask client: for a cluster that exists, or for local workers that last as long as the sweep."""

import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cosim.errors import InputError, RunError
from cosim.sweeps.supervisor import kill_family

_LOOPBACK = "127.0.0.1"
_START_SECONDS = 180


def cores() -> int:
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@contextmanager
def remote(scheduler: Any) -> Iterator[Any]:
    """Yield a client of a scheduler's address or a cluster object, or the caller's own client."""
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler to use local workers."
        ) from None
    try:
        yield client
    finally:
        # It logs a traceback if it is trying to reconnect.
        with silence_logging_cmgr(logging.CRITICAL):
            client.close()


@contextmanager
def local(workers: int) -> Iterator[Any]:
    """Yield a client of a scheduler in this process and `workers` processes, all on loopback.

    The workers come from Dask's own command rather than from multiprocessing, which would import
    the user's script again. They end by themselves if this process is killed.
    """
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        scratch = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True)
        )
        stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 0}))
        cluster = LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        log = Path(scratch, "workers.log")
        process = _start_workers(cluster.scheduler_address, workers, log)
        stack.callback(kill_family, process)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        deadline = time.monotonic() + _START_SECONDS
        while not client.nthreads():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RunError(
                    f"the workers did not start:\n{log.read_text(errors='replace')[-2000:]}"
                )
            time.sleep(0.05)
        threading.Thread(target=_close_after, args=(process, client), daemon=True).start()
        yield client


def _close_after(process: subprocess.Popen[bytes], client: Any) -> None:
    """Close the client once the process that restarts the workers is gone.

    It would wait for them for ever.
    """
    process.wait()
    client.close()


def _start_workers(address: str, workers: int, log: Path) -> subprocess.Popen[bytes]:
    options = {
        "nworkers": workers,
        "nthreads": 1,
        "host": _LOOPBACK,
        "dashboard-address": f"{_LOOPBACK}:0",
        "memory-limit": 0,
        "death-timeout": 60,
        "local-directory": log.parent,
    }
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, "--no-dashboard"]
    command += [f"--{name}={value}" for name, value in options.items()]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_NUM_THREADS": str(max(1, cores() // workers)),
        "TMPDIR": str(log.parent),  # so that what a killed worker leaves is removed too
    }
    with log.open("wb") as output:
        return subprocess.Popen(
            command, env=environment, stdout=output, stderr=output, start_new_session=True
        )
