"""What a worker does.

It shares no disk with the client: inputs come as bytes, and so does the result.
"""

import pickle
import tempfile
import uuid
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cosim.engine.simulation import FlatPrices, simulate
from cosim.errors import InputError, RunError
from cosim.files import replacing, write_text
from cosim.scenario.loading import check
from cosim.scenario.model import Scenario
from cosim.sweeps.fingerprint import fingerprint, source_hash
from cosim.sweeps.jobs import FILE
from cosim.sweeps.objects import OBJECT

_as_first_seen = cache(source_hash)
"""A worker keeps running the code that it imported, whatever happens to the files later."""


@dataclass(frozen=True)
class Outcome:
    """The HDF5 file, as far as it got, and either the flat prices for a baseline or the error."""

    content: bytes = b""
    flat: FlatPrices | None = None
    error: str | None = None


def execute(
    portable: dict[str, Any],
    files: dict[str, bytes],
    objects: dict[str, bytes],
    code: str,
    flat: FlatPrices | None,
    fuse: bool,
) -> Outcome:
    """Simulate a portable scenario, as a baseline if `flat` is given."""
    from distributed import get_worker

    home = Path(get_worker().local_directory)  # Dask clears it away, even after a crash
    with tempfile.TemporaryDirectory(
        prefix="cosim-", dir=home, ignore_cleanup_errors=True
    ) as scratch:
        path = Path(scratch, "result.h5")
        try:
            scenario = _restored(
                _with_objects(portable, objects),
                files,
                Path(scratch, "scenario"),
                home / "cosim-series",
            )
            if fingerprint(scenario, _as_first_seen) != code:
                raise RunError(
                    "the worker has another version of cosim or of a component. Install the"
                    " client's, and restart the worker."
                )
            prices, error = simulate(scenario, path, flat, fuse=fuse), None
        except (Exception, SystemExit) as failure:
            known = isinstance(failure, InputError | RunError)
            prices, error = None, str(failure) if known else f"{type(failure).__name__}: {failure}"
        return Outcome(path.read_bytes() if path.is_file() else b"", prices, error)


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
    series = _unpacked(portable["series"], files, kept, absolute=True)
    components = _unpacked(portable["components"], files, folder, absolute=False)
    empty = folder / f"{uuid.uuid4().hex}.yaml"
    write_text(empty, "version: 1")
    # The data folder is named so that a COSIM_DATA which exists only on the client is not looked
    # for.
    return check(empty, set=portable | {"series": series, "components": components}, data=folder)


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
