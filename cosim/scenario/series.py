"""The section `series`: each entry is read or worked out, and given its forecast."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cosim import units
from cosim.clock import Clock, iso
from cosim.component.parameters import locate, random_stream
from cosim.errors import InputError, suggest, warn
from cosim.remote.series import as_file
from cosim.scenario.document import Document
from cosim.scenario.tariffs import written_series
from cosim.scenario.validation import Unusable, validate
from cosim.series.forecast_errors import ForecastErrors
from cosim.series.from_pandas import SavedFrame
from cosim.series.issued import IssuedForecasts, read_forecasts
from cosim.series.model import Formula, Series
from cosim.series.source import load_series, weekday_shifts
from cosim.series.spec import AverageForecast, ErrorForecast, FileForecast, SeriesSpec


def place_file(entry: Any, folder: Path, data: Path | None) -> None:
    """Turn an entry's `file`, or the pandas object in its `data`, into a whole path.

    A file that is not beside the scenario is looked for in the `data` folder.
    """
    if not isinstance(entry, dict):
        return
    if isinstance(entry.get("data"), SavedFrame) and "file" not in entry:
        entry["file"] = entry.pop("data")
    if isinstance(entry.get("file"), str):
        path = locate(entry["file"], folder)
        shared = locate(str(entry["file"]), data or folder)
        if data and shared.exists() and not path.exists():
            path = shared
        entry["file"] = str(path)


def series_specs(
    entries: dict[str, Any],
    folder: Path,
    data: Path | None,
    clock: Clock | None,
    document: Document,
) -> dict[str, SeriesSpec | None]:
    """Return each entry's keys, or None where they are wrong."""
    specs: dict[str, SeriesSpec | None] = {}
    for name, entry in entries.items():
        if isinstance(entry, SavedFrame):
            entry = entries[name] = {"data": entry}
        if isinstance(entry, dict) and "service" in entry:
            with document.at("series", name, "service"):
                entry = entries[name] = as_file(entry, clock) if clock else entry
            if "service" in entry:
                specs[name] = None
                continue
        if isinstance(entry, dict):
            if isinstance(entry.get("data"), SavedFrame):
                entry |= entry["data"].series_keys | entry
            place_file(entry, folder, data)
            place_file(entry.get("forecast"), folder, data)
        spec, wrong = validate(SeriesSpec, entry, document, ("series", name))
        specs[name] = None if wrong else spec
    return specs


def load_all(
    specs: Mapping[str, SeriesSpec | None], clock: Clock, seed: int, document: Document
) -> dict[str, Series]:
    """Return the series that are sound. A sum may stand before its parts."""
    shifts = weekday_shifts([spec for spec in specs.values() if spec], clock)
    loaded: dict[str, Series | None] = {}
    waiting: list[str] = []
    parts: dict[str, list[str]] = {}

    def find(name: str) -> Series:
        if name not in specs:
            raise InputError(f"there is no series '{name}'. {suggest(name, specs)}")
        if name in waiting:
            raise InputError(f"it is a part of itself: {' -> '.join([*waiting, name])}.")
        load(name)
        if (series := loaded[name]) is None:
            raise Unusable
        parts.setdefault(waiting[-1], []).append(name)
        return series

    def load(name: str) -> None:
        spec = specs[name]
        if name in loaded:
            return
        loaded[name] = None
        waiting.append(name)
        with document.at("series", name):
            if spec and spec.is_written:
                series = written_series(spec, clock, find)
                series = _credited(series, spec, parts.get(name, []))
                loaded[name] = _with_forecast(series, spec, name, clock, seed)
            elif spec:
                series = load_series(spec, clock, shifts)
                loaded[name] = _with_forecast(series, spec, name, clock, seed)
        waiting.pop()

    for name in specs:
        load(name)
    series = {name: each for name in specs if (each := loaded[name])}
    _warn_of_years_apart(series, document)
    return series


def _credited(series: Series, spec: SeriesSpec, parts: list[str]) -> Series:
    credits = spec.model_dump(include={"publisher", "source", "note"}, exclude_none=True)
    columns = {"columns": list(series.columns)} if series.columns else {}
    return replace(series, origin=series.origin | credits | columns | {"parts": parts})


def _with_forecast(series: Series, spec: SeriesSpec, name: str, clock: Clock, seed: int) -> Series:
    wanted = spec.forecast
    forecast: Any = wanted
    if isinstance(series.forecast, Formula) and "forecast" not in spec.model_fields_set:
        forecast = series.forecast
        words = "that of each part"
    elif isinstance(wanted, ErrorForecast):

        def stream(number: int) -> np.random.Generator:
            return random_stream(seed, "forecast", name, str(number))

        forecast = ForecastErrors(wanted, series.unit, series.table_on(clock), clock, stream)
        words = f"synthetic errors of {wanted.error}"
    elif isinstance(wanted, FileForecast):
        forecast = _issued(wanted, spec, series, clock)
        words = f"as issued, from {Path(wanted.file).name}"
    elif isinstance(wanted, AverageForecast):
        words = f"the mean day of the last {wanted.average}"
    else:
        words = wanted
    return replace(series, forecast=forecast, origin=series.origin | {"forecast": words})


def _issued(
    wanted: FileForecast, spec: SeriesSpec, series: Series, clock: Clock
) -> IssuedForecasts:
    if series.columns or spec.year or spec.typical:
        raise InputError("forecasts from a file need a series of one column, on its own dates.")
    if wanted.file == spec.file:
        shared = spec.model_dump(include={"zone", "stamps", "dates", "decimal", "sheet"})
        wanted = wanted.model_copy(update=shared | wanted.model_dump(exclude_unset=True))
    forecasts = read_forecasts(wanted, clock.zone)
    moments = clock.seconds()
    lacking = moments[~forecasts.cover(moments)]
    if len(lacking) == len(moments):
        first, last = forecasts.issued[[0, -1]]
        raise InputError(
            f"the forecasts were issued from {iso(first)} to {iso(last)}, and none serves the run."
            " Change the run's `time`."
        )
    if lacking.size:
        warn(
            f"no forecast had been issued for {len(lacking)} steps, the first at"
            f" {iso(lacking[0])}. There the last day repeats."
        )
    # They are of what the file holds, before the series' `scale`.
    factor, offset = units.conversion(forecasts.unit or series.unit, series.unit)
    return forecasts.converted(factor * spec.scale, offset * spec.scale)


def _warn_of_years_apart(series: Mapping[str, Series], document: Document) -> None:
    first_of_year: dict[int, str] = {}
    moves = {name: each.origin for name, each in series.items() if "days_moved" in each.origin}
    for name, move in moves.items():
        first = first_of_year.setdefault(move["year"], name)
        if apart := abs(move["days_moved"] - moves[first]["days_moved"]):
            message = f"it ends up {apart} days from '{first}', which is of the same year."
            document.warn(("series", name), f"{message} Give both the same `keep_weekdays`.")
