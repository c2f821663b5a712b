"""From a file to a `Scenario`, or to one list of everything that is wrong with it."""

import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cosim.clock import Clock, instant
from cosim.component import registry
from cosim.component.declarations import checked_ports
from cosim.component.parameters import Fleet, locate
from cosim.errors import InputError, warn
from cosim.scenario import beliefs, evaluation, layers, plausibility, timing, wiring
from cosim.scenario.document import Document
from cosim.scenario.model import Part, Scenario
from cosim.scenario.schema import MAX_STEPS, ComponentHeader, ScenarioFile, Time
from cosim.scenario.sections import check_sections
from cosim.scenario.validation import validate
from cosim.series.source import Series, load_series, weekday_shifts
from cosim.series.spec import SeriesSpec

Source = str | Path | Mapping[str, Any]

# Stands in while `time` is wrong, so that the rest can still be checked.
_ANY_CLOCK = Clock(0, 3600, 1)


def check(
    scenario: Source, *, set: layers.Overrides = (), data: str | Path | None = None
) -> Scenario:
    """Validate a scenario and read its series, without running it.

    Args:
        scenario: a file, a shipped scenario's name, or the same content as a dict.
        set: overrides, such as {"store.capacity": "20 kWh"}.
        data: the folder of real data. The default is COSIM_DATA, else example data.

    Raises:
        InputError: with all the mistakes found.
    """
    return load_scenario(scenario, set, data)


def load_scenario(
    scenario: Source, set: layers.Overrides, data: str | Path | None, leave_open: bool = False
) -> Scenario:
    """Do what `check` does.

    With `leave_open`, required inputs may stay unconnected, for the caller to drive.
    """
    data_folder = layers.data_folder(data)
    document, folder = layers.stack(scenario, set, data_folder)
    raw = document.data
    # Time, series and components are checked one by one, so that a mistake in one hides none in
    # another.
    stand_ins = {"time": {"start": ""}, "series": {}, "components": {"": {}}}
    top, _ = validate(ScenarioFile, raw | stand_ins, document, ())
    assert top is not None
    clock = _clock(document)
    files: list[Path] = []

    specs = {
        name: _series_spec(name, entry, folder, data_folder, document)
        for name, entry in _entries(document, "series").items()
    }
    series = _load_series(specs, clock, document) if clock else {}
    series_units = {name: spec.unit if spec else None for name, spec in specs.items()}
    series_units |= {name: loaded.unit for name, loaded in series.items()}
    files += [Path(spec.file) for spec in specs.values() if spec and spec.file]

    entries = _entries(document, "components")
    if not entries:
        document.report(
            ("components",),
            "the scenario needs at least one component. `cosim list` shows the types.",
        )
    built = {}
    for name, entry in entries.items():
        if name in series_units:
            document.report(("components", name), "a series has the same name. Rename one of them.")
        built[name] = _part(entry, Fleet(name, 1, top.seed, folder, files), clock, document)
    signals = wiring.Signals(series_units, {name: part for name, (part, _) in built.items()})
    for name, (part, strict) in built.items():
        if part and isinstance(inputs := entries[name].get("inputs", {}), dict):
            wiring.connect(part, inputs, signals, document, strict, leave_open)

    parts = {name: part for name, part in signals.parts.items() if part}
    tick = math.gcd((clock or _ANY_CLOCK).step, *(part.clock.step for part in parts.values()))
    if clock and (ticks := (clock.end - clock.start) // tick) > MAX_STEPS:
        document.report(
            ("time",), f"{ticks:,} steps of {tick} s exceed {MAX_STEPS:,}. Use longer steps."
        )
    parts = timing.order(parts, tick, document)
    if clock:
        for part in parts.values():
            plausibility.check_inputs(part, series, document)
    if top.flexibility:
        evaluation.check_flexibility(top.flexibility, signals, document)
    shown = check_sections(top.report, signals, document)
    record = evaluation.recorded_ports(top.record, top.flexibility, shown, signals, document)
    document.raise_problems()
    assert clock is not None
    doubts = tuple(dict.fromkeys(document.warnings))
    for doubt in doubts:
        warn(doubt)
    return Scenario(
        name=top.name,
        clock=clock,
        seed=top.seed,
        series=series,
        parts=parts,
        flexibility=top.flexibility,
        record=record,
        data=raw,
        files=tuple(dict.fromkeys(files)),
        warnings=doubts,
    )


def _clock(document: Document) -> Clock | None:
    if "time" not in document.data:
        document.report(
            (),
            "the key 'time' is missing. Add, say, time: {start: 2017-01-09, duration: 7d, step:"
            " 1h}.",
        )
        return None
    time, wrong = validate(Time, document.data["time"], document, ("time",))
    if time is None or wrong:
        return None
    start = None
    with document.at("time", "start"):
        start = instant(time.start, time.zone)
    if start is None:
        return None
    with document.at("time", "end" if time.end else "duration"):
        if (time.duration is None) == (time.end is None):
            raise InputError("give either `duration` or `end`.")
        duration = time.duration or instant(str(time.end), time.zone) - start
        if duration <= 0 or duration % time.step:
            raise InputError(
                f"the run lasts {duration} s, which is not a positive number of {time.step} s"
                " steps."
            )
        if duration // time.step > MAX_STEPS:
            raise InputError(
                f"{duration // time.step:,} steps exceed {MAX_STEPS:,}. Use longer steps."
            )
        if start < instant("1900-01-01", "UTC") or start + duration > instant("2250-01-01", "UTC"):
            raise InputError("the run must lie between the years 1900 and 2250.")
        return Clock(start, time.step, duration // time.step, time.zone)
    return None


def _entries(document: Document, section: str) -> dict[str, Any]:
    entries = document.data.get(section, {})
    if not isinstance(entries, dict):
        document.report((section,), "expected names, each followed by its keys.")
        return {}
    for name in entries:
        if not re.fullmatch(r"\w[\w-]*", name):
            document.report((section, name), "a name may hold only letters, digits, _ and -.")
    return entries


def _load_series(
    specs: Mapping[str, SeriesSpec | None], clock: Clock, document: Document
) -> dict[str, Series]:
    valid = {name: spec for name, spec in specs.items() if spec}
    shifts = weekday_shifts(valid.values(), clock)
    series = {}
    for name, spec in valid.items():
        with document.at("series", name):
            series[name] = load_series(spec, clock, shifts)
    first_of_year: dict[int, str] = {}
    moves = {name: each.origin for name, each in series.items() if "days_moved" in each.origin}
    for name, move in moves.items():
        first = first_of_year.setdefault(move["year"], name)
        if apart := abs(move["days_moved"] - moves[first]["days_moved"]):
            message = f"it ends up {apart} days from '{first}', which is of the same year."
            document.warn(("series", name), f"{message} Give both the same `keep_weekdays`.")
    return series


def _series_spec(
    name: str, entry: Any, folder: Path, data: Path | None, document: Document
) -> SeriesSpec | None:
    if isinstance(entry, dict) and isinstance(entry.get("file"), str):
        path = locate(entry["file"], folder)
        if data and not path.exists() and (shared := locate(str(entry["file"]), data)).exists():
            path = shared
        entry["file"] = str(path)
    spec, wrong = validate(SeriesSpec, entry, document, ("series", name))
    return None if wrong else spec


def _part(
    entry: Any, fleet: Fleet, clock: Clock | None, document: Document
) -> tuple[Part | None, bool]:
    """Return the part, and whether its ports are certain rather than those of its defaults."""
    key = ("components", fleet.name)
    common = ComponentHeader.model_fields
    own = {k: v for k, v in entry.items() if k not in common} if isinstance(entry, dict) else {}
    header_data = (
        {k: v for k, v in entry.items() if k in common} if isinstance(entry, dict) else entry
    )
    own_nulls = [str(null[-1]) for null in document.nulls if null[:-1] == key]
    header, _ = validate(ComponentHeader, header_data, document, key, siblings=own_nulls)
    if header is None:
        return None, False
    fleet.count = header.count
    own_clock = clock or _ANY_CLOCK
    with document.at(*key, "step"):
        if clock and header.step:
            if (header.step % clock.step and clock.step % header.step) or (
                clock.end - clock.start
            ) % header.step:
                raise InputError(
                    "must be a divisor or a multiple of the scenario's step, and divide the"
                    " duration."
                )
            own_clock = clock.with_step(header.step)
    with document.at(*key, "type"):
        component = registry.find(
            entry["type"] if isinstance(entry["type"], str) else header.type, fleet
        )
        parameters, wrong = validate(component.Parameters, own, document, key, fleet, common)
        if parameters is None:
            return None, False
        plausibility.check_parameters(parameters, document, key)
        ports = checked_ports(component, parameters)
        part = Part(fleet.name, component, header.type, parameters, header.count, own_clock, ports)
        if not wrong:
            part.believed = beliefs.believed(parameters, own, fleet, document, key)
        return part, not get_close_matches("control", wrong)
    return None, False
