"""A sweep's folder. Each file appears whole, in an order that lets the sweep stop at any moment."""

import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from cosim import metrics
from cosim.engine.simulation import FlatPrices
from cosim.files import replacing, write_json, write_text
from cosim.results.reader import load
from cosim.sweeps.fingerprint import digest
from cosim.sweeps.jobs import Job
from cosim.sweeps.worker import Outcome

_OF_THE_RUN = ("name", "scenario", "flexibility", "input_hashes")


def status(run: Path) -> str:
    """Return complete, failed or pending. metrics.json does not settle it: `cosim report` writes
    one for any run.
    """
    if (run / "error.txt").is_file():
        return "failed"
    twin_missing = (run / "twin.json").is_file() and not (run / "baseline.h5").is_file()
    return "complete" if (run / "metrics.json").is_file() and not twin_missing else "pending"


class Store:
    """The runs of a sweep, each in runs/<key>."""

    def __init__(self, folder: Path) -> None:
        self._runs = folder / "runs"
        self._twins = {
            json.loads(note.read_text("utf-8"))["key"]: note.with_name("baseline.h5")
            for note in self._runs.glob("*/twin.json")
            if status(note.parent) == "complete"
        }

    def finished(self, job: Job) -> bool:
        folder, needed = (
            self._runs / job.key,
            ["run.h5", *(["baseline.h5"] if job.twin_basis else [])],
        )
        return status(folder) == "complete" and all((folder / name).is_file() for name in needed)

    def twin_wanted(self, job: Job) -> tuple[str, FlatPrices] | None:
        """Return the key and flat prices of the job's baseline, if its own run is
        already stored.
        """
        note = self._runs / job.key / "twin.json"
        if not note.is_file() or not note.with_name("run.h5").is_file():
            return None
        content = json.loads(note.read_text("utf-8"))
        return content["key"], content["flat_prices"]

    def has_twin(self, key: str) -> bool:
        return key in self._twins and self._twins[key].is_file()

    def keep_run(self, job: Job, outcome: Outcome) -> None:
        folder = self._runs / job.key
        for name in (
            "metrics.json",
            "report.html",
            "twin.json",
            "baseline.h5",
            "run.h5",
            "error.txt",
        ):
            (folder / name).unlink(missing_ok=True)
        if outcome.error is not None:
            self.fail(job, outcome.error)
        if outcome.content:
            with replacing(folder / "run.h5") as scratch:
                scratch.write_bytes(outcome.content)
                _name_own_paths(scratch, job)
        if outcome.error is not None:
            return
        if job.twin_basis:
            write_json(
                folder / "twin.json",
                {"key": digest(job.twin_basis, outcome.flat), "flat_prices": outcome.flat},
            )
        else:
            self._finish(folder)

    def keep_twin(self, job: Job, key: str, content: bytes | None = None) -> None:
        """Give the job its baseline: `content`, or a copy of the one stored under `key`."""
        folder = self._runs / job.key
        for name in ("metrics.json", "report.html", "error.txt"):
            (folder / name).unlink(missing_ok=True)
        with replacing(folder / "baseline.h5") as scratch:
            scratch.write_bytes(content) if content else shutil.copyfile(self._twins[key], scratch)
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
    """Make a baseline tell of this run's scenario and series, which differ only in what it never
    saw.
    """
    with h5py.File(twin, "r+", locking=False) as target, h5py.File(run, "r") as source:
        target.attrs.update({key: source.attrs[key] for key in _OF_THE_RUN})
        target.attrs["warnings"] = source.attrs.get("warnings", "[]")
        for name, group in _series(source):
            target[name].attrs["origin"] = group.attrs["origin"]
            target[name]["value"][...] = group["value"][...]
            target[name]["value"].attrs["units"] = group["value"].attrs["units"]
