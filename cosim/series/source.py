"""A series from a file or an example: read, placed on the clock, with its origin on record."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from cosim import units
from cosim.clock import Clock, iso, utc_index
from cosim.errors import InputError, suggest, warn
from cosim.series import examples, gaps, years
from cosim.series.labels import check_size, unit_of
from cosim.series.model import Series
from cosim.series.names import unit_in
from cosim.series.rates import as_rate
from cosim.series.reading import Reading, Unstamped
from cosim.series.spec import SeriesSpec
from cosim.series.tabular import read_columns, read_tabular
from cosim.series.text import MAX_BYTES, read_bytes, too_large
from cosim.series.weather import is_weather, read_weather

_AFTER_PARSING = {
    *("unit", "scale", "fill", "year", "keep_weekdays"),
    *("forecast", "publisher", "source", "note"),
}
"""The keys that do not change how a file is parsed."""
_UNIT_AT_END = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\)|\sin \S+)$")


def load_series(spec: SeriesSpec, clock: Clock, shifts: Mapping[int, int] | None = None) -> Series:
    """Read a file or an example and make it cover the clock.

    Args:
        shifts: what `weekday_shifts` chose for all the series of the run. By default the shift
            is chosen for this series alone.
    """
    credits = {"file", "example", "publisher", "source", "note"}
    origin = spec.model_dump(include=credits, exclude_none=True)
    if spec.example is None:
        parsed, digest = _parse_columns(spec, clock.zone)
        origin |= {"kind": "file", "sha256": digest}
    else:
        parsed = [_example(spec, clock)]
        synthetic = examples.is_synthetic(spec.example)
        origin["kind"] = "synthetic" if synthetic else "example"
        origin["publisher"] = "cosim" if synthetic else examples.WEATHER_PUBLISHER

    days = _days_to_move(spec, _rates(parsed[0], spec), clock, shifts)
    covering = []
    filled = 0
    for column in parsed:
        try:
            reading, gaps_filled = _covering(column, spec, clock, days)
        except InputError as error:
            if not spec.columns:
                raise
            raise InputError(f"column '{column.column}': {error}") from None
        covering.append(reading)
        filled += gaps_filled
    reading = _side_by_side(covering) if spec.columns else covering[0]
    unit = str(reading.unit)
    # A scale makes any size a deliberate one, and power has no usual size.
    if spec.scale == 1 and not units.compatible(unit, "kW"):
        check_size(reading.means(clock.seconds(1)), unit)
    for doubt in reading.doubts:
        warn(doubt)

    scaled = [f"scaled by {spec.scale:g}"] if spec.scale != 1 else []
    forecast = spec.forecast if isinstance(spec.forecast, str) else "perfect"
    origin |= {
        "column": reading.column,
        "fill": spec.fill,
        "filled": filled,
        "notes": [*reading.notes, *scaled],
        "forecast": forecast,
    }
    if days is not None:
        origin |= {"year": spec.year, "keep_weekdays": spec.keep_weekdays, "days_moved": days}
    if not spec.columns:
        return Series(reading, unit, forecast, origin)
    names = _member_names(covering)
    return Series(reading, unit, forecast, origin | {"columns": list(names)}, names)


def _covering(
    parsed: Reading | Unstamped, spec: SeriesSpec, clock: Clock, days: int | None
) -> tuple[Reading, int]:
    """Return a column on the run's dates, with its unit and scale, and how many gaps it had."""
    as_given = _rates(parsed, spec)
    unit = unit_of(spec, as_given)
    if unit is None:
        raise InputError(
            "the file does not state its unit. Add `unit`, such as EUR/MWh, or 1 for none."
        )
    with_gaps = _on_run(as_given, spec, clock, days)
    reading = with_gaps
    if spec.fill and spec.values == "counter":
        reading = _on_run(_rates(parsed, spec, bridge_gaps=True), spec, clock, days)
    reading = gaps.covering(reading, spec.fill, clock)
    values = reading.values if spec.scale == 1 else reading.values * spec.scale
    return replace(reading, values=values, unit=unit), int(gaps.gaps_in_run(with_gaps, clock).sum())


def _side_by_side(readings: list[Reading]) -> Reading:
    """Return one reading with a column for each, in the unit of the first."""
    first = readings[0]
    edges = np.append(first.start, first.end[-1])
    values = np.empty((len(readings), len(first.start)))
    for position, reading in enumerate(readings):
        try:
            factor, offset = units.conversion(reading.unit, first.unit)
        except InputError as error:
            raise InputError(f"column '{reading.column}': {error} List the `columns`.") from None
        same_rows = np.array_equal(reading.start, first.start)
        own = reading.values if same_rows else reading.means(edges)
        values[position] = own * factor + offset
    return replace(first, values=np.ascontiguousarray(values.T), column=f"{len(readings)} columns")


def _member_names(readings: Sequence[Reading | Unstamped]) -> tuple[str, ...]:
    """Return the columns' names without their units."""
    headings = [reading.column.removesuffix(" [-]") for reading in readings]
    names = [_UNIT_AT_END.sub("", text) if unit_in(text) else text for text in headings]
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"{times} columns are called '{name}'. Give each its own name.")
    return tuple(names)


def weekday_shifts(specs: Iterable[SeriesSpec], clock: Clock) -> dict[int, int]:
    """Return, for each source year, the days by which all its series with `keep_weekdays` move.

    One shift serves them all, so that prices of the same hour stay together. It is the nearest
    whole number of weeks, unless only the next nearest lets every one of them cover the run.
    """
    readings = defaultdict(list)
    for spec in specs:
        if spec.keep_weekdays and spec.year is not None and spec.file:
            with suppress(InputError):  # it is reported when that series is loaded
                readings[spec.year].append(_rates(_parse(spec, clock.zone)[0], spec))
    shifts = {}
    for year, together in readings.items():
        choices = years.whole_weeks_near(years.days_to_run(year, clock))
        covering = [
            days
            for days in choices
            if all(gaps.covers(years.shifted(reading, days), clock) for reading in together)
        ]
        shifts[year] = (covering or choices)[0]
    return shifts


def read(file: str | Path, **keys: Any) -> Any:
    """Return the series in a data file.

    Args:
        file: a table or a weather file, in any format of docs/data-files.md.
        keys: those of a scenario's series, such as `column`, `zone` and `where`.

    Returns:
        The values by the start of each interval in UTC, with NaN for a gap. A file with no dates
        is indexed by row, or by elapsed time if it has a column such as time_s. `attrs` holds the
        `unit`, if the file states one, and `notes` on how the file was read. With `columns` it
        is a DataFrame of those columns.

    Example:
        spot = cosim.read("prices.csv", column="DK1", zone="Europe/Copenhagen")
    """
    spec = file_spec(file, keys)
    columns = _parse_columns(spec, "UTC")[0]
    readings = [_as_read(column, spec) for column in columns]
    if spec.columns and isinstance(readings[0], Reading):
        whole = _side_by_side([each for each in readings if isinstance(each, Reading)])
        result = pd.DataFrame(whole.values, utc_index(whole.start), _member_names(readings))
    elif spec.columns:
        result = pd.concat([each.to_pandas() for each in readings], axis=1)
    else:
        result = readings[0].to_pandas()
    result.attrs = {"unit": readings[0].unit, "notes": list(readings[0].notes)}
    return result


def _as_read(reading: Reading | Unstamped, spec: SeriesSpec) -> Reading | Unstamped:
    needs_dates = spec.fill or spec.year or spec.typical or spec.values != "mean"
    if isinstance(reading, Unstamped) and not needs_dates:
        unit = spec.unit or reading.unit
        return replace(reading, values=reading.values * spec.scale, unit=unit)
    return _on_own_intervals(reading, spec)


def read_as_it_is(file: str | Path, keys: Mapping[str, Any]) -> Reading:
    """Return a file's series over its own intervals."""
    spec = file_spec(file, keys)
    return _on_own_intervals(_parse(spec, "UTC")[0], spec)


def _on_own_intervals(parsed: Reading | Unstamped, spec: SeriesSpec) -> Reading:
    reading = _on_own_year(_rates(parsed, spec), spec)
    if spec.fill:
        missing = np.isnan(reading.values).sum()
        reading = _on_own_year(_rates(parsed, spec, bridge_gaps=True), spec)
        reading = gaps.filled(reading, spec.fill)
        how = "with what the counter moved" if spec.values == "counter" else spec.fill
        note = f"{missing - np.isnan(reading.values).sum()} gaps are filled: {how}"
        reading = replace(reading, notes=(*reading.notes, note))
    for doubt in reading.doubts:
        warn(f"{spec.file}: {doubt}")
    return replace(reading, values=reading.values * spec.scale, unit=unit_of(spec, reading))


def describe(reading: Reading) -> list[str]:
    """Return lines that say how a file was read."""
    lengths = pd.Series(reading.end - reading.start).value_counts().index[:3]
    steps = " and ".join(f"{length / 60:g} min" for length in lengths)
    missing = reading.start[np.isnan(reading.values)]
    return [
        f"Column: {reading.column}" + (f", in {reading.unit}" if reading.unit else ""),
        *(f"  {note}" for note in reading.notes),
        f"Span:   {iso(reading.start[0])} to {iso(reading.end[-1])}, in steps of {steps}",
        f"Values: {len(reading.values) - len(missing)}, with mean {np.nanmean(reading.values):.6g}",
        f"Gaps:   {len(missing)}" + (f", the first at {iso(missing[0])}" if missing.size else ""),
    ]


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def file_spec(file: str | Path, keys: Mapping[str, Any]) -> SeriesSpec:
    """Return a file's keys, checked as those of a scenario's series are."""
    try:
        return SeriesSpec(file=str(file), **keys)
    except ValidationError as error:
        problems = {}
        for detail in error.errors():
            key = str(detail["loc"][0]) if detail["loc"] else "file"
            if detail["type"] == "extra_forbidden":
                problems[key] = f"not a key. {suggest(key, SeriesSpec.model_fields)}"
            else:
                problems[key] = detail["msg"].removeprefix("Value error, ")
        raise InputError(*(f"{key}: {problem}" for key, problem in problems.items())) from None


def _example(spec: SeriesSpec, clock: Clock) -> Reading:
    reading = examples.example(str(spec.example), clock)
    if spec.unit not in (None, reading.unit):
        raise InputError(f"the example '{spec.example}' is in {reading.unit}. Remove `unit`.")
    for key in sorted(spec.model_fields_set - _AFTER_PARSING - {"example"}):
        warn(f"`{key}` says how to read a file, and does nothing to an example. Remove it.")
    return reading


def _parse(spec: SeriesSpec, zone: str) -> tuple[Reading | Unstamped, str]:
    """Return the file's first column and its hash."""
    columns, digest = _parse_columns(spec, zone)
    return columns[0], digest


def _parse_columns(spec: SeriesSpec, zone: str) -> tuple[list[Reading | Unstamped], str]:
    """Return the columns that `spec` names and the file's hash.

    `zone` applies if neither the file nor `spec` has one.
    """
    path = Path(str(spec.file))
    try:
        if not path.is_file():
            remedy = "In a scenario, paths are relative to its file."
            remedy = f"Get it from {spec.source}." if spec.source else remedy
            raise InputError(f"there is no file {path}. {remedy}")
        if path.stat().st_size > MAX_BYTES:
            raise too_large(path)
        digest = file_hash(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    keys = spec.model_dump_json(exclude=_AFTER_PARSING, exclude_unset=True)
    return (_parse_wide_once if spec.columns else _parse_once)(digest, keys, zone), digest


def _parse_anew(digest: str, keys: str, zone: str) -> list[Reading | Unstamped]:
    spec = SeriesSpec.model_validate_json(keys)
    path = Path(str(spec.file))
    raw = read_bytes(path)
    if spec.columns:
        readings = read_columns(path, raw, spec, zone)
    elif is_weather(raw):
        readings = [read_weather(path, raw, spec)]
    else:
        readings = [read_tabular(path, raw, spec, zone)]
    for reading in readings:
        reading.values.flags.writeable = False
    return readings


# A file is parsed once for each content, since a sweep checks it for every variant.
_parse_once = lru_cache(maxsize=32)(_parse_anew)
_parse_wide_once = lru_cache(maxsize=3)(_parse_anew)


def _rates(parsed: Reading | Unstamped, spec: SeriesSpec, bridge_gaps: bool = False) -> Reading:
    """Return what was parsed as means over dated intervals."""
    if isinstance(parsed, Unstamped):
        keys = "`start`"
        if parsed.elapsed is None:
            keys = "`start` and `step`, such as 2017-01-01 and 15min"
        raise InputError(
            f"{spec.file} has no dates. Give {keys}, or name its column of dates in `time`."
        )
    if spec.example is not None:
        return parsed
    kind = "total" if parsed.holds_totals else spec.values
    reading = as_rate(parsed, kind, bridge_gaps=bridge_gaps)
    return years.as_typical(reading) if spec.typical else reading


def _on_own_year(reading: Reading, spec: SeriesSpec) -> Reading:
    if spec.year is None:
        return reading
    if not reading.typical:
        raise InputError(
            f"{spec.file} is not a typical year, and there is no run to move it to. Remove `year`."
        )
    return years.on_year(reading, spec.year)


def _days_to_move(
    spec: SeriesSpec, reading: Reading, clock: Clock, shifts: Mapping[int, int] | None
) -> int | None:
    if spec.year is None or reading.typical:
        if spec.keep_weekdays:
            warn("a typical year has no weekdays of its own to keep. Remove `keep_weekdays`.")
        return None
    exact = years.days_to_run(spec.year, clock)
    if not spec.keep_weekdays:
        return exact
    chosen = weekday_shifts([spec], clock) if shifts is None else shifts
    return chosen.get(spec.year, years.whole_weeks_near(exact)[0])


def _on_run(reading: Reading, spec: SeriesSpec, clock: Clock, days: int | None) -> Reading:
    """Move a reading to the years of the run."""
    if days is not None:
        moved = years.shifted(reading, days)
        return years.with_empty_weeks(moved) if spec.fill == "week" else moved
    if not reading.typical:
        return reading
    if not years.is_whole_year(reading):
        return years.on_year(reading, replace(clock, steps=1).local()[0].year)
    first, last = pd.to_datetime([clock.start, clock.end], unit="s").year
    return years.repeat_typical_year(reading, first - 1, last + 1)
