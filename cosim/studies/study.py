"""What a study.py is given to work with."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Literal, get_args

import pandas as pd
from numpy.typing import ArrayLike

from cosim import units
from cosim.clock import Clock, instant
from cosim.errors import InputError, suggest
from cosim.remote.catalogue import catalogue
from cosim.reporting.origins import series_origins
from cosim.reporting.page import Page
from cosim.results.reader import Results
from cosim.runs import run
from cosim.scenario.document import Document
from cosim.scenario.layers import Overrides, real_series
from cosim.scenario.validation import validate
from cosim.series.source import file_hash, load_series, weekday_shifts
from cosim.series.spec import SeriesSpec
from cosim.studies.changes import Changes, parsed

Basis = Literal["same inputs", "stand-in inputs", "calibrated", "beyond the paper"]

_AS_IT_IS: dict[str, Any] = {"column": "whole file", "forecast": "", "filled": 0, "notes": []}


class Study:
    """The argument of `main(study)` in a study.py.

    Attributes:
        folder: the study's own folder.
        out: the folder for whatever it writes.
        quick: whether to run a reduced form that only shows that the study works.
        real: whether the files of data.yaml are in use, rather than example data.
        progress: whether to show progress bars.
        page: the report, below the comparison. It has `heading`, `text`, `note`, `cards`, `table`
            and `figure`.
    """

    def __init__(
        self,
        folder: Path,
        out: Path,
        data: Path | None,
        quick: bool,
        progress: bool,
        set: Overrides = (),
    ) -> None:
        self.folder = folder
        self.out = out
        self.quick = quick
        self.progress = progress
        self.changes = Changes(set)
        self.question = self.answer = ""
        self.labels: dict[str, str] = {}
        self.key_rows: list[str] = []
        self.real = data is not None
        self.page = Page(folder.name)
        self.figures: dict[str, dict[str, Any]] = {}
        self.origins: dict[str, dict[str, Any]] = {}
        self._data = data
        # Days, by the year moved from and the year moved to.
        self._shifts: dict[tuple[int, int], int] = {}
        listing = folder / "data.yaml"
        self._listing = (
            real_series(listing, data) if data and listing.is_file() else Document({}, {})
        )
        if data:
            self.changes.change_listing(self._listing.data, data)
        for name, entry in self._listing.data.items():
            known = catalogue().get("/".join(Path(entry["file"]).parts[-2:]))
            if known is None or known.copy:  # one that cannot be downloaded is missed only if used
                self._check_file(name)
        self._listing.raise_problems()

    def _check_file(self, name: str) -> None:
        entry = self._listing.data[name]
        path = Path(entry["file"])
        if not path.is_file():
            remedy = f"Get it from {entry['source']}." if "source" in entry else "Check --data."
            self._listing.report((name,), f"there is no file {path}. {remedy}")

    def settings(self, **defaults: Any) -> SimpleNamespace:
        """Declare what `--set` may change, and return it with those changes.

        Call it once, before the work. A value must be of its default's type.

        Example:
            settings = study.settings(year=2017, gain=0.2)
            start = f"{settings.year}-01-01"
        """
        return SimpleNamespace(**self.changes.settings(defaults))

    def verdict(self, question: str, answer: str) -> None:
        """Open the report with what the study asks and what it found, a sentence each."""
        self.question = question
        self.answer = answer

    def series(
        self,
        name: str,
        start: str,
        duration: str,
        *,
        unit: str,
        example: str | Callable[[pd.DatetimeIndex], ArrayLike],
        step: str = "1h",
        zone: str = "UTC",
    ) -> pd.Series:
        """Return the mean over each step of a series, in `unit` and indexed by local time.

        On real data it is the entry `name` of data.yaml. Otherwise it is `example`: the name of an
        example series, or a function of the index, which the report labels synthetic.
        """
        seconds = units.seconds(step)
        clock = Clock(instant(start, zone), seconds, units.seconds(duration) // seconds, zone)
        index = clock.local()
        if not self.real and callable(example):
            self.origins[name] = _AS_IT_IS | {
                "kind": "synthetic",
                "example": name,
                "publisher": "cosim",
            }
            return pd.Series(example(index), index, dtype=float, name=name)
        spec = SeriesSpec.model_validate({"example": example if isinstance(example, str) else name})
        if self.real:
            spec = validate(SeriesSpec, self._entry(name), self._listing, (name,))[0] or spec
            self._listing.raise_problems()
        series = load_series(spec, clock, self._weekday_shifts(spec, clock))
        self._note_shift(name, series.origin)
        self.origins[name] = series.origin
        factor, offset = units.conversion(series.unit, unit)
        return pd.Series(series.on(clock) * factor + offset, index, name=name)

    def _weekday_shifts(self, spec: SeriesSpec, clock: Clock) -> dict[int, int]:
        """Return the shifts in use so far, and for a new year one that suits all of its files."""
        if not spec.keep_weekdays or (spec.year, _first_year(clock)) in self._shifts:
            return {
                year: days for (year, to), days in self._shifts.items() if to == _first_year(clock)
            }
        entries = [entry for entry in self._listing.data.values() if entry.get("year") == spec.year]
        specs = [validate(SeriesSpec, entry, Document({}, {(): ""}), ())[0] for entry in entries]
        return weekday_shifts(filter(None, specs), clock)

    def _note_shift(self, name: str, origin: Mapping[str, Any]) -> None:
        """Keep a source year's shift for later series, and report each shift of a series."""
        if not origin.get("keep_weekdays"):
            return
        days = origin["days_moved"]
        moved_to = origin["year"] + round(days / 365.25)
        self._shifts.setdefault((origin["year"], moved_to), days)
        notes = self.origins.get(name, origin)["notes"]
        if not any(f"moved by {days} days" in note for note in notes):
            notes.append(f"moved by {days} days in another run of the study")

    def file(self, name: str) -> Path:
        """Return the real file of an entry in data.yaml, for data that is no series in time."""
        if not self.real:
            raise InputError(f"the study needs the real file '{name}'. Pass --data.")
        entry = self._entry(name)
        path = Path(entry["file"])
        self.origins[name] = _AS_IT_IS | entry | {"kind": "file", "sha256": file_hash(path)}
        return path

    def _entry(self, name: str) -> dict[str, Any]:
        if name not in self._listing.data:
            raise InputError(
                f"{self.folder / 'data.yaml'} lists no '{name}'."
                f" {suggest(name, self._listing.data)}"
            )
        self._check_file(name)
        self._listing.raise_problems()
        return dict(self._listing.data[name])

    def run(
        self,
        scenario: str | Mapping[str, Any],
        name: str,
        *,
        set: Overrides = (),
        report: bool = False,
    ) -> Results:
        """Run a scenario into the subfolder `name` of `out`, and return its results.

        Args:
            scenario: a file in the study's folder, or a dict.
            set: changes to the scenario. The user's `--set` comes after them.
            report: whether to write the run's own report too.
        """
        source = self.folder / scenario if isinstance(scenario, str) else scenario
        changes = self.changes.for_scenario(source)
        results = run(
            source,
            out=self.out / name,
            set=parsed(set) | changes if changes else set,
            data=self._data,
            report=report,
            progress=self.progress,
            fuse=True,
        )
        for key, origin in series_origins(results).items():
            self._note_shift(key, origin)
            is_data = "file" in origin or "example" in origin  # not a constant, a sum or the like
            if is_data and not Path(origin.get("file", "")).is_relative_to(self.out.resolve()):
                self.origins.setdefault(key, origin)
        return results

    def result(
        self, id: str, ours: float, unit: str, basis: Basis, label: str = "", *, key: bool = False
    ) -> None:
        """Add a figure to the comparison.

        Args:
            id: its name, as in published.yaml.
            ours: its value, in `unit`.
            basis: how it compares with the paper's, on real data.
            label: what it is, in words.
            key: whether it is one of the few rows that a summary shows.
        """
        if basis not in get_args(Basis):
            raise InputError(f"'{basis}' is not a basis. {suggest(basis, get_args(Basis))}")
        if id in self.figures:
            raise InputError(f"the study reports '{id}' twice. Rename one.")
        if ours is None or not math.isfinite(ours):
            raise InputError(f"the study's figure '{id}' is {ours}. Report only what is defined.")
        self.figures[id] = {"ours": float(ours), "unit": unit, "basis": basis}
        if label:
            self.labels[id] = label
        if key:
            self.key_rows.append(id)


def _first_year(clock: Clock) -> int:
    return int(clock.local()[0].year)
