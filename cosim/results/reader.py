"""Reading a run back as pandas objects."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.clock import Clock, utc_index
from cosim.errors import InputError, suggest
from cosim.results.folder import PARTIAL
from cosim.results.writer import FORMAT_VERSION, MEMBER_DATA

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


def _notebook() -> Any:
    """Return the module that draws and summarises. It builds on this one, so it is loaded late."""
    return import_module("cosim.reporting.notebook")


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
        clock: the run's start, step and zone.

    Example:
        results.total("homes.power").max()
        results["homes.temperature"] - results.baseline["homes.temperature"]
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.stored: dict[str, Stored] = {}
        self.groups: dict[str, dict[str, Any]] = {}
        self._file: h5py.File | None = None
        self._totals: dict[str, NDArray[np.float64]] = {}
        self._ids: dict[str, list[str]] = {}
        self._weights: dict[str, NDArray[np.float64]] = {}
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
            if MEMBER_DATA["id"] in group:
                self._ids[name] = group[MEMBER_DATA["id"]].asstr()[:].tolist()
            if MEMBER_DATA["weight"] in group:
                self._weights[name] = group[MEMBER_DATA["weight"]][:]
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
    def kept_open(self) -> Iterator[None]:
        """Keep the files of the run and its baseline open within the block, for many reads."""
        with ExitStack() as stack:
            for run in (self, self.baseline):
                if run is not None and run._file is None:
                    run._file = stack.enter_context(run._open())
                    stack.callback(run._forget)
            yield

    def _forget(self) -> None:
        self._file = None
        self._totals.clear()

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        if self._file is not None:
            yield self._file
            return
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

    def _repr_html_(self) -> str | None:
        try:
            return str(_notebook().as_html(self))
        except InputError:  # it has no metrics, or another run has taken its folder
            return None

    def plot(self, what: str = "demand", name: str | int | None = None, *, kind: str = "") -> Any:
        """Return a Matplotlib figure. Its `savefig` writes SVG, PDF or PNG.

        Args:
            what: a port or a series, to draw it over time, or one of these:
                "demand": price, demand and baseline in the days when the price varies most.
                "day": the same for the mean day.
                "carpet": a colour for each day and time of day.
                "duration": the values from the highest down, beside the baseline's.
                "event": the demand around an event.
                "members": how the saving is spread over a component's members.
            name: for "carpet" and "duration", a port in place of the billed demand. For "event",
                its name or its number from 0. For "members", the component.
            kind: another way to say the same, as in plot("homes.power", kind="carpet").

        Example:
            results.plot("carpet", "homes.power").savefig("carpet.pdf")
        """
        if kind:
            return _notebook().plot(self, kind, name if what == "demand" else what)
        return _notebook().plot(self, what, name)

    def by_member(self, component: str | None = None) -> pd.DataFrame:
        """Return a row for each member of a billed component, by default of the largest.

        The columns are `weight`, `cost`, `energy_kwh`, `discomfort_kh`, the same with `baseline_`
        before them, `saving` and `share_saved`. They are those of one member, before its weight.
        """
        return _notebook().by_member(self, component)

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __getitem__(self, name: str) -> pd.DataFrame:
        entry = self._entry(name)
        with self._open() as file:
            values = file[entry.path][: entry.clock.steps]
        frame = pd.DataFrame(values, utc_index(entry.clock.seconds()), self.columns(name))
        frame.attrs["units"] = self.units[name]
        return frame

    def columns(self, name: str) -> pd.Index:
        """Return a port's members: their ids, their numbers from 0, or "sum" if that was logged."""
        entry = self._entry(name)
        ids = self._ids.get(name.partition(".")[0], [])
        if "reduced" in entry.attributes:
            return pd.Index(["sum"], name="member")
        return pd.Index(ids if len(ids) == entry.width else range(entry.width), name="member")

    def weights(self, name: str) -> pd.Series:
        """Return how many each member stands for, which is 1 unless `members` has a `weight`.

        `name` is a component, or a port. A port that was logged as a sum is weighted already.
        """
        owner = name.partition(".")[0]
        if name in self.groups and name not in self.stored:
            members = self._ids.get(name, range(int(self.groups[name]["count"])))
            index = pd.Index(members, name="member")
            return pd.Series(self._weights.get(name, 1.0), index, name="weight")
        attributes = self._entry(name).attributes
        is_weighted = "weighted" in attributes and "reduced" not in attributes
        weights = self._weights[owner] if is_weighted else 1.0
        return pd.Series(weights, self.columns(name), name="weight")

    def total(self, name: str) -> pd.Series:
        """Return the sum over members, each times its weight, in the port's unit.

        It is read in blocks, so that a large fleet need not fit in memory.
        """
        entry = self._entry(name)
        sums = self._totals.get(name)
        if sums is None:
            blocks = self.blocks(name)
            if "weighted" in entry.attributes:
                weights = self.weights(name).to_numpy()
                blocks = (block * weights for block in blocks)
            sums = np.concatenate([[], *(block.sum(axis=1) for block in blocks)])
        if self._file is not None:
            self._totals[name] = sums
        total = pd.Series(sums, utc_index(entry.clock.seconds()), name=name, copy=True)
        total.attrs["units"] = self.units[name]
        return total

    def mean(self, name: str) -> pd.Series:
        """Return the weighted mean over members, such as a stock's mean temperature."""
        is_summed = "reduced" in self._entry(name).attributes
        weights = self.weights(name.partition(".")[0] if is_summed else name)
        mean = self.total(name) / weights.sum()
        mean.attrs["units"] = self.units[name]
        return mean

    def final(self, name: str) -> pd.Series:
        """Return a state after the last row, by member."""
        if "final" not in (attributes := self._entry(name).attributes):
            raise InputError(
                f"{self.path} has no final value of '{name}': it is a flow, or the run did not"
                " finish."
            )
        return pd.Series(attributes["final"], self._final_index(name), name=name)

    def _final_index(self, name: str) -> pd.Index:
        is_summed = "reduced" in self.stored[name].attributes
        return pd.RangeIndex(1, name="member") if is_summed else self.columns(name)

    def blocks(self, name: str, rows: int | None = None) -> Iterator[NDArray[np.float64]]:
        """Yield a port's values in consecutive blocks of rows."""
        entry = self._entry(name)
        rows = rows or self.block_rows(entry.width)
        with self._open() as file:
            dataset = file[entry.path]
            for start in range(0, entry.clock.steps, rows):
                yield dataset[start : min(start + rows, entry.clock.steps)]

    @staticmethod
    def block_rows(width: int) -> int:
        """Return how many rows of this many members make a block of 4 MB."""
        return max(1, _BLOCK_VALUES // width)

    def _entry(self, name: str) -> Stored:
        if name not in self.stored:
            raise InputError(f"{self.path} holds no '{name}'. {suggest(name, self.stored)}")
        return self.stored[name]

    @cached_property
    def baseline(self) -> "Results | None":
        """The results of the baseline run, if there is one."""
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


def load(path: "str | Path | Results") -> Results:
    """Open a run's folder, or one of its HDF5 files. `Results` are opened again.

    Example:
        cosim.load("results/street")["homes.temperature"]
    """
    path = path.path if isinstance(path, Results) else path
    file = Path(path) / "run.h5" if Path(path).is_dir() else Path(path)
    if not file.is_file() and (partial := file.parent / PARTIAL / file.name).is_file():
        file = partial
    if not file.is_file():
        raise InputError(f"there is no result at {file}. Name the folder that `cosim run` wrote.")
    return Results(file)


def follow(results: Results, folder: Path) -> None:
    """Have results follow their file to `folder`, and read the metrics there.

    This is quicker than loading them again.
    """
    results.path = folder / results.path.name
    results._metrics = (folder / "metrics.json").read_bytes()
