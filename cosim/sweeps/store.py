"""A sweep's folder. Each file appears whole, in an order that lets the sweep stop at any moment."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from cosim import metrics
from cosim.engine.simulation import FlatPrices
from cosim.files import flush_to_disk, rename, replacing, write_json, write_text
from cosim.results.reader import load
from cosim.sweeps.fingerprint import digest
from cosim.sweeps.jobs import Job
from cosim.sweeps.supervisor import Outcome

_OF_THE_RUN = ("name", "scenario", "input_hashes")


def status(run: Path) -> str:
    """Return complete, failed or pending. A run with a file that a power cut emptied is pending.

    metrics.json does not settle it, since `cosim report` writes one for any run.
    """
    if (run / "error.txt").is_file():
        return "failed"
    if (run / "twin.json").is_file():
        has_twin = _content(run / "twin.json") and (run / "baseline.h5").is_file()
        if not has_twin:
            return "pending"
    return "complete" if _content(run / "metrics.json") else "pending"


def _content(path: Path) -> dict[str, Any]:
    """Return what a JSON file holds, and nothing if it is absent or damaged."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _opens(path: Path) -> bool:
    """Say whether an HDF5 file is there, and was not cut short."""
    try:
        with path.open("rb") as raw, h5py.File(raw, "r"):
            return True
    except OSError:
        return False


class Store:
    """The runs of a sweep, each in runs/<key>."""

    def __init__(self, folder: Path) -> None:
        self._runs = folder / "runs"
        self._inboxes = folder.resolve() / ".incoming"
        self._twins = {
            _content(note)["key"]: note.with_name("baseline.h5")
            for note in self._runs.glob("*/twin.json")
            if status(note.parent) == "complete"
        }

    @contextmanager
    def inbox(self) -> Iterator[Path]:
        """Yield a folder for results on their way. What a killed sweep left there is removed."""
        shutil.rmtree(self._inboxes, ignore_errors=True)
        inbox = self._inboxes / uuid.uuid4().hex
        inbox.mkdir(parents=True)
        try:
            yield inbox
        finally:
            shutil.rmtree(self._inboxes, ignore_errors=True)

    def finished(self, job: Job) -> bool:
        folder = self._runs / job.key
        needed = ["run.h5", "baseline.h5"] if job.twin_basis else ["run.h5"]
        return status(folder) == "complete" and all(_opens(folder / name) for name in needed)

    def twin_wanted(self, job: Job) -> tuple[str, FlatPrices] | None:
        """Return the key and flat prices of the job's baseline, if its own run is stored."""
        folder = self._runs / job.key
        note = _content(folder / "twin.json")
        if not note or not _opens(folder / "run.h5"):
            return None
        return note["key"], note["flat_prices"]

    def has_twin(self, key: str) -> bool:
        return key in self._twins and _opens(self._twins[key])

    def keep_run(self, job: Job, outcome: Outcome) -> None:
        """Move a run's file from the inbox to its folder, in place of any earlier attempt."""
        folder = self._runs / job.key
        folder.mkdir(parents=True, exist_ok=True)
        for name in ("metrics.json", "report.html", "twin.json", "baseline.h5", "run.h5"):
            (folder / name).unlink(missing_ok=True)
        (folder / "error.txt").unlink(missing_ok=True)
        if outcome.error is not None:
            self.fail(job, outcome.error)
        if outcome.file:
            file = Path(outcome.file)
            _name_own_paths(file, job)
            flush_to_disk(file)
            rename(file, folder / "run.h5")
        if outcome.error is not None:
            return
        if job.twin_basis:
            key = digest(job.twin_basis, outcome.flat)
            write_json(folder / "twin.json", {"key": key, "flat_prices": outcome.flat})
        else:
            self._finish(folder)

    def keep_twin(self, job: Job, key: str, file: Path | None = None) -> None:
        """Give the job its baseline: `file` from the inbox, or a copy of the one under `key`."""
        folder = self._runs / job.key
        for name in ("metrics.json", "report.html", "error.txt"):
            (folder / name).unlink(missing_ok=True)
        with replacing(folder / "baseline.h5") as scratch:
            if file:
                rename(file, scratch)
            else:
                shutil.copyfile(self._twins[key], scratch)
            _match_run(scratch, folder / "run.h5")
        self._finish(folder)
        self._twins[key] = folder / "baseline.h5"

    def fail(self, job: Job, error: str) -> None:
        write_text(self._runs / job.key / "error.txt", error)

    def _finish(self, folder: Path) -> None:
        write_json(folder / "metrics.json", metrics.compute(load(folder)))


def _series(file: h5py.File) -> Iterator[tuple[str, Any]]:
    return ((name, group) for name, group in file.items() if group.attrs["kind"] == "series")


def _name_own_paths(path: Path, job: Job) -> None:
    """Replace the paths of the worker's scratch folder by those that the user wrote."""
    written = json.loads(job.provenance["scenario"]).get("series", {})
    with h5py.File(path, "r+", locking=False) as file:
        file.attrs.update(job.provenance)
        for name, group in _series(file):
            if "file" in written[name]:
                group.attrs["origin"] = json.dumps(
                    json.loads(group.attrs["origin"]) | {"file": written[name]["file"]}
                )


def _match_run(twin: Path, run: Path) -> None:
    """Give a baseline this run's scenario and series, which differ only in what it never saw."""
    with (
        h5py.File(twin, "r+", locking=False) as target,
        h5py.File(run, "r", locking=False) as source,
    ):
        target.attrs.update({key: source.attrs[key] for key in _OF_THE_RUN})
        if json.loads(source.attrs["flexibility"]).get("baseline"):
            return  # a variant has series and billing of its own
        target.attrs["flexibility"] = source.attrs["flexibility"]
        target.attrs["warnings"] = source.attrs.get("warnings", "[]")
        for name, group in _series(source):
            target[name].attrs["origin"] = group.attrs["origin"]
            target[name]["value"][...] = group["value"][...]
            target[name]["value"].attrs["units"] = group["value"].attrs["units"]
