"""From a file to a `Scenario`, or to one list of everything that is wrong with it."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cosim.clock import Clock, instant
from cosim.component import registry
from cosim.component.declarations import checked_ports
from cosim.component.parameters import Fleet
from cosim.errors import InputError, warn
from cosim.memory import fleet_bytes, require_memory
from cosim.scenario import (
    beliefs,
    evaluation,
    layers,
    leading,
    members,
    plausibility,
    timing,
    wiring,
)
from cosim.scenario.document import Document, from_python
from cosim.scenario.member_table import MemberTable, read_members, with_columns
from cosim.scenario.model import Part, Scenario
from cosim.scenario.schema import MAX_STEPS, ComponentHeader, ScenarioFile, Time
from cosim.scenario.sections import check_sections
from cosim.scenario.series import load_all, place_file, series_specs
from cosim.scenario.validation import validate
from cosim.series.from_pandas import SavedFrame

Source = str | Path | Mapping[str, Any] | Scenario

# Stands in while `time` is wrong, so that the rest can still be checked.
_ANY_CLOCK = Clock(0, 3600, 1)


def check(
    scenario: Source, *, set: layers.Overrides = (), data: str | Path | None = None
) -> Scenario:
    """Validate a scenario and read its series, without running it.

    Args:
        scenario: a file, a shipped scenario's name, the same content as a dict, or what this
            function has returned.
        set: overrides, such as {"store.capacity": "20 kWh"}.
        data: the folder of real data. The default is COSIM_DATA, else example data.

    Returns:
        The valid scenario. `cosim.run` and `cosim.sweep` take it.

    Raises:
        InputError: with all the mistakes found.

    Example:
        cosim.check("street.yaml").parts["homes"].parameters.heat_loss
    """
    return load_scenario(scenario, set, data)


def load_scenario(
    scenario: Source, set: layers.Overrides, data: str | Path | None, leave_open: bool = False
) -> Scenario:
    """Do what `check` does.

    With `leave_open`, required inputs may stay unconnected, for the caller to drive.
    """
    data_folder = layers.data_folder(data)
    source = scenario.as_written if isinstance(scenario, Scenario) else scenario
    document, folder = layers.stack(source, set, data_folder)
    as_written = Document(from_python(document.data, folder), document.places)
    valid = _scenario(document, folder, data_folder, leave_open)
    if valid.flexibility and valid.flexibility.baseline and not leave_open:
        valid = _with_baseline(valid, as_written, folder, data_folder)
    for doubt in valid.warnings:
        warn(doubt)
    return replace(valid, as_written=as_written.data)


def _with_baseline(
    valid: Scenario, document: Document, folder: Path, data_folder: Path | None
) -> Scenario:
    """Add the variant that is the baseline. Both results then tell of one scenario and files."""
    assert valid.flexibility and valid.flexibility.baseline
    key = ("flexibility", "baseline", "set")
    with document.at(*key):
        try:
            changed = layers.variant(document, valid.flexibility.baseline.set, folder)
            evaluation.forget_removed(changed.data, valid.data)
            twin = _scenario(changed, folder, data_folder)
        except InputError as error:
            place = f"{document.place(key)}: "
            problems = [p.removeprefix(place).removeprefix("--set ") for p in error.problems]
            raise InputError(*(f"in the baseline, {p}" for p in problems)) from None
        evaluation.require_comparable(valid, twin)
    document.raise_problems()
    files = tuple(dict.fromkeys(valid.files + twin.files))
    own_doubts = [f"in the baseline, {w}" for w in twin.warnings if w not in valid.warnings]
    twin = replace(twin, name=valid.name, data=valid.data, files=files)
    return replace(valid, baseline=twin, files=files, warnings=(*valid.warnings, *own_doubts))


def _scenario(
    document: Document, folder: Path, data_folder: Path | None, leave_open: bool = False
) -> Scenario:
    raw = document.data
    # Time, series and components are checked one by one, so that a mistake in one hides none in
    # another.
    stand_ins = {"time": {"start": ""}, "series": {}, "components": {"": {}}}
    top, _ = validate(ScenarioFile, raw | stand_ins, document, ())
    assert top is not None
    clock = _clock(document)
    files: list[Path] = []

    specs = series_specs(_entries(document, "series"), folder, data_folder, clock, document)
    series = load_all(specs, clock, top.seed, document) if clock else {}
    series_units = {name: spec.unit if spec else None for name, spec in specs.items()}
    series_units |= {name: loaded.unit for name, loaded in series.items()}
    files += [Path(file) for spec in specs.values() if spec for file in spec.files]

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
        _place_members(entry, folder, data_folder)
        built[name] = _part(entry, Fleet(name, 1, top.seed, folder, files), clock, document)
    columns = {name: each.columns for name, each in series.items() if each.columns}
    found = {name: part for name, (part, _) in built.items()}
    signals = wiring.Signals(series_units, found, columns)
    inputs = leading.all_inputs(signals.parts, entries, document)
    for name, (part, strict) in built.items():
        if part and isinstance(inputs[name], dict):
            wiring.connect(part, inputs[name], signals, document, strict, leave_open)

    parts = {name: part for name, part in signals.parts.items() if part}
    members.share_members(parts, document)
    for part in parts.values():
        members.match_columns(part, series, document)
    steps = [part.clock.step for part in parts.values()]
    tick = math.gcd((clock or _ANY_CLOCK).step, *steps)
    if clock and (ticks := (clock.end - clock.start) // tick) > MAX_STEPS:
        document.report(
            ("time",), f"{ticks:,} steps of {tick} s exceed {MAX_STEPS:,}. Use longer steps."
        )
    parts = timing.order(parts, tick, document)
    if clock:
        for part in parts.values():
            plausibility.check_inputs(part, series, document)
    if top.flexibility:
        evaluation.check_flexibility(top.flexibility, signals, clock, document)
    shown = check_sections(top.report, signals, document)
    record = evaluation.recorded_ports(top.record, top.flexibility, shown, signals, document)
    document.raise_problems()
    assert clock is not None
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
        warnings=tuple(dict.fromkeys(document.warnings)),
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


def _place_members(entry: Any, folder: Path, data: Path | None) -> None:
    """Write a component's `members` in full: with a whole path, and a DataFrame's index as ids."""
    if not isinstance(entry, dict) or "members" not in entry:
        return
    if isinstance(entry["members"], str):
        entry["members"] = {"file": entry["members"]}
    table = entry["members"]
    source = table.get("data", table.get("file")) if isinstance(table, dict) else None
    if isinstance(source, SavedFrame):
        index = {"id": source.index_name} if source.index_name else {}
        table |= index | {"header": 1, "separator": ","} | table
    place_file(table, folder, data)


def _member_table(header: ComponentHeader, fleet: Fleet) -> MemberTable | None:
    """Read the members, if a table lists them, and set the fleet's count."""
    fleet.count = header.count
    if header.members is None:
        return None
    table = read_members(header.members)
    if "count" in header.model_fields_set and header.count != len(table):
        raise InputError(
            f"the table has {len(table)} rows, but `count` is {header.count}. Remove `count`, or"
            " set it to null."
        )
    fleet.files.append(Path(header.members.file))
    fleet.count = len(table)
    return table


def _fits_in_memory(component: Any, fleet: Fleet, document: Document) -> bool:
    parameters = len(component.Parameters.model_fields)
    needed = fleet_bytes(fleet.count, parameters, len(component.outputs))
    with document.at("components", fleet.name, "count"):
        require_memory(needed, f"{fleet.count:,} members")
        return True
    return False


def _part(
    entry: Any, fleet: Fleet, clock: Clock | None, document: Document
) -> tuple[Part | None, bool]:
    """Return the part, and whether its ports are certain rather than those of its defaults."""
    key = ("components", fleet.name)
    common = ComponentHeader.model_fields
    own = {}
    header_data = entry
    if isinstance(entry, dict):
        own = {k: v for k, v in entry.items() if k not in common}
        header_data = {k: v for k, v in entry.items() if k in common}
    own_nulls = [str(null[-1]) for null in document.nulls if null[:-1] == key]
    header, wrong = validate(ComponentHeader, header_data, document, key, siblings=own_nulls)
    if header is None or "members" in wrong:
        return None, False
    table = None
    with document.at(*key, "members"):
        table = _member_table(header, fleet)
    if header.members and table is None:
        return None, False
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
        if not _fits_in_memory(component, fleet, document):
            return None, False
        if table is not None:
            with document.at(*key, "members"):
                own = with_columns(table, component.Parameters, own)
        parameters, wrong = validate(component.Parameters, own, document, key, fleet, common)
        if parameters is None:
            return None, False
        plausibility.check_parameters(parameters, document, key)
        ports = checked_ports(component, parameters)
        part = Part(fleet.name, component, header.type, parameters, fleet.count, own_clock, ports)
        if table is not None:
            part.ids = table.ids
            part.weights = table.weights
        if not wrong:
            part.believed = beliefs.believed(parameters, own, fleet, document, key)
        return part, not get_close_matches("control", wrong)
    return None, False
