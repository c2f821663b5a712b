"""The process that simulates for a Dask worker. Its inputs come as bytes, from `supervisor`."""

import os
import pickle
import queue
import threading
import uuid
from functools import cache
from pathlib import Path
from typing import IO, Any

from cosim.engine.simulation import FlatPrices, simulate
from cosim.errors import InputError, RunError
from cosim.files import replacing, write_text
from cosim.scenario.loading import check
from cosim.scenario.model import Scenario
from cosim.sweeps.fingerprint import fingerprint, source_hash
from cosim.sweeps.jobs import FILE
from cosim.sweeps.objects import OBJECT
from cosim.sweeps.supervisor import Outcome

_as_first_seen = cache(source_hash)
"""A worker keeps running the code that it imported, whatever happens to the files later."""


def serve() -> None:
    """Simulate what comes on standard input, and answer on standard output."""
    # The pipes are taken aside, so that a component which prints or reads cannot disturb them.
    orders = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, waiting), daemon=True).start()
    while True:
        arguments = waiting.get()
        pickle.dump("begun", answers)
        pickle.dump(execute(**arguments), answers)


def _listen(orders: IO[bytes], waiting: queue.SimpleQueue[dict[str, Any]]) -> None:
    """Pass orders on, and end the process as soon as the worker is gone, even within a run."""
    try:
        while True:
            waiting.put(pickle.load(orders))
    finally:
        os._exit(0)


def execute(
    portable: dict[str, Any],
    files: dict[str, bytes],
    objects: dict[str, bytes],
    code: str,
    flat: FlatPrices | None,
    fuse: bool,
    *,
    result: Path,
    scratch: Path,
    kept: Path,
) -> Outcome:
    """Simulate a portable scenario into `result`, as a baseline if `flat` is given.

    `scratch` is a folder for this run alone, and `kept` one that lasts from run to run.
    """
    try:
        content = _with_objects(portable, objects)
        scenario = _restored(content, files, scratch / "scenario", kept)
        if fingerprint(scenario, _as_first_seen) != code:
            raise RunError(
                "the worker has another version of cosim or of a component. Install the"
                " client's, and restart the worker."
            )
        if flat is not None and scenario.baseline:  # a variant, which runs at the real prices
            scenario, flat = scenario.baseline, None
        return Outcome(flat=simulate(scenario, result, flat, fuse=fuse))
    except (InputError, RunError) as failure:
        return Outcome(error=str(failure))
    except (Exception, SystemExit) as failure:
        return Outcome(error=f"{type(failure).__name__}: {failure}")


def _with_objects(value: Any, objects: dict[str, bytes]) -> Any:
    if isinstance(value, list):
        return [_with_objects(item, objects) for item in value]
    if not isinstance(value, dict):
        return value
    if OBJECT in value:
        return pickle.loads(objects[value[OBJECT]])
    return {key: _with_objects(item, objects) for key, item in value.items()}


def _restored(
    portable: dict[str, Any], files: dict[str, bytes], folder: Path, kept: Path
) -> Scenario:
    """Rebuild the scenario's folder.

    Series files stay in `kept` from run to run, so that each is parsed once.
    """
    content = _unpacked(portable | {"series": {}}, files, folder, absolute=False)
    content["series"] = _unpacked(portable["series"], files, kept, absolute=True)
    empty = folder / f"{uuid.uuid4().hex}.yaml"
    write_text(empty, "version: 1")
    # The data folder is named so that a COSIM_DATA which exists only on the client is not looked
    # for.
    return check(empty, set=content, data=folder)


def _unpacked(value: Any, files: dict[str, bytes], folder: Path, absolute: bool) -> Any:
    if isinstance(value, list):
        return [_unpacked(item, files, folder, absolute) for item in value]
    if not isinstance(value, dict):
        return value
    if FILE not in value:
        return {key: _unpacked(item, files, folder, absolute) for key, item in value.items()}
    path = (folder / value["place"]).resolve()
    if not path.exists():
        with replacing(path) as scratch:
            scratch.write_bytes(files[value[FILE]])
            scratch.chmod(0o700)  # it may be an outside simulator's program
    return f"{path if absolute else value['place']}{value['suffix']}"


if __name__ == "__main__":
    serve()
