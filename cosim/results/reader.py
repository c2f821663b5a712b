"""Reading a run back as pandas objects."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import Clock, utc_index
from cosim.errors import InputError, suggest
from cosim.results.folder import PARTIAL
from cosim.results.writer import FORMAT_VERSION

_BLOCK_VALUES = 500_000
_IDENTITY = ("scenario", "input_hashes")


def _open(path: Path) -> h5py.File:
    with suppress(OSError):  # HDF5 wants every handle of a process on one file to lock alike
        return h5py.File(path, "r")
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        raise InputError(
            f"{path} cannot be opened as HDF5 ({error}). Run the scenario again."
        ) from None


@dataclass(frozen=True)
class Stored:
    """What the file says of a port or a series, apart from its values."""

    path: str
    clock: Clock
    width: int
    attributes: dict[str, Any]


class Results:
    """The results of a run. `results["homes.power"]` is a DataFrame of time (UTC) by member.

    Attributes:
        status: running, complete, failed or interrupted.
        scenario: the scenario as it was run, after `extends` and overrides.
        units: the unit of each series and logged port, by name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stored: dict[str, Stored] = {}
        self.groups: dict[str, dict[str, Any]] = {}
        with _open(path) as file:
            try:
                self._read_contents(file)
            except InputError:
                raise
            except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(f"{path} is damaged ({error}). Run the scenario again.") from None
        self._metrics = None
        with suppress(OSError):  # read now, since a later run may take the folder
            self._metrics = path.with_name("metrics.json").read_bytes()

    def _read_contents(self, file: h5py.File) -> None:
        self.attributes = dict(file.attrs)
        if "format_version" not in self.attributes:
            raise InputError(
                f"{self.path} is not a cosim result. Name a run's folder or its run.h5."
            )
        if self.attributes["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {self.attributes['format_version']}. Upgrade cosim to"
                " read it."
            )
        self.clock = Clock(**json.loads(self.attributes["clock"]))
        for name, group in file.items():
            self.groups[name] = dict(group.attrs)
            clock = Clock(
                self.clock.start, int(group.attrs["step"]), len(group["time"]), self.clock.zone
            )
            for port, dataset in group.items():
                if dataset.ndim == 2:
                    key = name if group.attrs["kind"] == "series" else f"{name}.{port}"
                    attributes = {
                        k: dataset.attrs[k] for k in dataset.attrs if k != "DIMENSION_LIST"
                    }
                    if np.isnan(attributes.get("final", 0)).any():
                        del attributes["final"]
                    self.stored[key] = Stored(dataset.name, clock, dataset.shape[1], attributes)
        self.name: str = self.attributes["name"]
        # Absent for an instant while it is rewritten.
        self.status: str = self.attributes.get("status", "running")
        self.scenario: dict[str, Any] = json.loads(self.attributes["scenario"])
        self.units: dict[str, str] = {
            name: entry.attributes["units"] for name, entry in self.stored.items()
        }

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        with _open(self.path) as file:
            if any(file.attrs.get(key) != self.attributes.get(key) for key in _IDENTITY):
                raise InputError(
                    f"another run has replaced {self.path}. Give each run its own `out`, or load it"
                    " again."
                )
            yield file

    def __repr__(self) -> str:
        return (
            f"<Results of '{self.name}' ({self.status}) in {self.path}: {', '.join(self.stored)}>"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __getitem__(self, name: str) -> pd.DataFrame:
        entry = self._entry(name)
        with self._open() as file:
            values = file[entry.path][: entry.clock.steps]
        members = ["sum"] if "reduced" in entry.attributes else range(entry.width)
        frame = pd.DataFrame(
            values, utc_index(entry.clock.seconds()), pd.Index(members, name="member")
        )
        frame.attrs["units"] = self.units[name]
        return frame

    def total(self, name: str) -> pd.Series:
        """Return the sum over members, without holding every member in memory."""
        sums = [block.sum(axis=1) for block in self.blocks(name)]
        return pd.Series(
            np.concatenate([[], *sums]), utc_index(self.stored[name].clock.seconds()), name=name
        )

    def final(self, name: str) -> pd.Series:
        """Return a state after the last row, by member."""
        if "final" not in (attributes := self._entry(name).attributes):
            raise InputError(
                f"{self.path} has no final value of '{name}': it is a flow, or the run did not"
                " finish."
            )
        return pd.Series(attributes["final"], name=name).rename_axis("member")

    def blocks(self, name: str, rows: int | None = None) -> Iterator[NDArray[np.float64]]:
        """Yield a port's values in consecutive blocks of rows."""
        entry = self._entry(name)
        rows = rows or self.block_rows(entry.width)
        with self._open() as file:
            for start in range(0, entry.clock.steps, rows):
                yield file[entry.path][start : min(start + rows, entry.clock.steps)]

    @staticmethod
    def block_rows(width: int) -> int:
        return max(1, _BLOCK_VALUES // width)

    def _entry(self, name: str) -> Stored:
        if name not in self.stored:
            raise InputError(f"{self.path} holds no '{name}'. {suggest(name, self.stored)}")
        return self.stored[name]

    @cached_property
    def baseline(self) -> "Results | None":
        """The twin run at a constant price, if there is one."""
        twin = self.path.with_name("baseline.h5")
        if self.path.name != "run.h5" or not twin.is_file():
            return None
        results = Results(twin)
        same = all(results.attributes[key] == self.attributes[key] for key in _IDENTITY)
        with self._open():
            return results if same else None

    @cached_property
    def metrics(self) -> dict[str, Any]:
        """The content of metrics.json."""
        path = self.path.with_name("metrics.json")
        try:
            if self._metrics is None:
                with self._open():
                    self._metrics = path.read_bytes()
            return dict(json.loads(self._metrics))
        except (OSError, json.JSONDecodeError):
            raise InputError(
                f"there is no readable {path}. Write it with: cosim report {self.path.parent}"
            ) from None


def load(path: str | Path) -> Results:
    """Open a run's folder, or one of its HDF5 files."""
    file = Path(path) / "run.h5" if Path(path).is_dir() else Path(path)
    if not file.is_file() and (partial := file.parent / PARTIAL / file.name).is_file():
        file = partial
    if not file.is_file():
        raise InputError(f"there is no result at {file}. Name the folder that `cosim run` wrote.")
    return Results(file)
