"""A validated variant in a form that can travel, and the keys that say when two simulations are the
same.
"""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from cosim.component.code import PythonObject
from cosim.component.parameters import locate
from cosim.engine.inputs import steering_inputs, with_operands
from cosim.errors import InputError
from cosim.files import file_hash
from cosim.scenario.layers import data_folder
from cosim.scenario.loading import check
from cosim.scenario.model import Scenario
from cosim.sweeps.design import Design, Values
from cosim.sweeps.fingerprint import digest, fingerprint, source_hash
from cosim.sweeps.objects import OBJECT, packed_object

FILE = "cosim:file"
"""The key of the mapping that stands for an input file in a portable scenario."""

_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Job:
    """One variant.

    Attributes:
        portable: the resolved scenario, with each file's hash and place instead of its path.
        files: those files by hash.
        objects: the pickles of its Python classes and functions, by hash.
        code: the fingerprint of the code that runs it.
        twin_basis: all that its baseline depends on but the flat prices; None if it has no
            baseline.
        provenance: the root attributes that name paths, as they are on this machine.
    """

    key: str
    name: str
    portable: dict[str, Any]
    files: dict[str, Path]
    objects: dict[str, bytes]
    code: str
    twin_basis: str | None
    provenance: dict[str, str]


def plan(design: Design, data: str | Path | None, progress: Callable[[float], None]) -> list[Job]:
    """Validate every variant, and return a job for each. The problems of all come in one list."""
    jobs = []
    problems: dict[str, list[Values]] = {}
    hashed = cache(file_hash)
    # For this sweep only: the code may be edited before the next.
    hashed_source = cache(source_hash)
    for done, values in enumerate(design.variants, 1):
        try:
            scenario = check(design.scenario, set=design.common | values, data=data)
            hashes = {path: hashed(path) for path in scenario.files}
            code = fingerprint(scenario, hashed_source)
            jobs.append(_job(scenario, hashes, code, design.folder, data_folder(data)))
        except InputError as error:
            for problem in error.problems:
                for name in values:
                    problem = problem.replace(f"--set {name}:", "varied:")
                problems.setdefault(problem, []).append(values)
        if len(problems) >= _MOST_PROBLEMS:
            break
        progress(done / len(design.variants))
    if problems:
        raise InputError(
            *(
                _with_variants(problem, where, len(design.variants))
                for problem, where in problems.items()
            )
        )
    return jobs


def _with_variants(problem: str, where: list[Values], total: int) -> str:
    if len(where) == total:
        return problem
    first = ", ".join(f"{name}={value}" for name, value in where[0].items())
    return f"{problem} (With {first}{f', and in {len(where) - 1} more' if len(where) > 1 else ''}.)"


def _job(
    scenario: Scenario, hashes: Mapping[Path, str], code: str, folder: Path, real: Path | None
) -> Job:
    objects: dict[str, bytes] = {}
    portable = _portable(scenario.data, hashes, folder, real, objects)
    provenance = {
        "scenario": json.dumps(scenario.data),
        "input_hashes": json.dumps({str(path): value for path, value in hashes.items()}),
    }
    if scenario.flexibility:
        provenance["flexibility"] = json.dumps(scenario.flexibility.model_dump())
    twin = digest(code, _twin_basis(scenario, portable)) if scenario.flexibility else None
    files = {value: path for path, value in hashes.items()}
    return Job(
        key=digest(code, portable, sorted(files)),
        name=scenario.name,
        portable=portable,
        files=files,
        objects=objects,
        code=code,
        twin_basis=twin,
        provenance=provenance,
    )


def _portable(
    data: dict[str, Any],
    hashes: Mapping[Path, str],
    folder: Path,
    real: Path | None,
    objects: dict[str, bytes],
) -> dict[str, Any]:
    """Return the scenario with hashes in place of its files and Python objects.

    The objects' pickles are put in `objects`. Components' files keep their places in the scenario's
    `folder`. Those of any other folder, such as that of the `real` data, stay together.
    """
    elsewhere: dict[Path, int] = {}

    def place(path: Path) -> str:
        if path.is_relative_to(folder):
            return path.relative_to(folder).as_posix()
        return f"../{elsewhere.setdefault(path.parent, len(elsewhere))}/{path.name}"

    def packed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: packed(item) for key, item in value.items()}
        if isinstance(value, list):
            return [packed(item) for item in value]
        if isinstance(value, PythonObject):
            name, objects[name] = packed_object(value.target)
            return {OBJECT: name}
        if not isinstance(value, str) or not hashes:
            return value
        with_class = re.fullmatch(r"(.+\.py)(:\w+)", value)
        name, suffix = with_class.groups() if with_class else (value, "")
        for start in filter(None, [getattr(value, "folder", folder), real]):
            with suppress(OSError, ValueError, RuntimeError):  # most text is no path
                path = locate(name, start)
                if path in hashes:
                    return {FILE: hashes[path], "place": place(path), "suffix": suffix}
        return value

    def series(spec: dict[str, Any]) -> dict[str, Any]:
        if isinstance(spec.get("forecast"), dict):
            spec = spec | {"forecast": series(spec["forecast"])}
        if "file" not in spec:
            return spec
        path = Path(spec["file"])
        return spec | {
            "file": {FILE: hashes[path], "place": f"{hashes[path][:20]}/{path.name}", "suffix": ""}
        }

    parts = {"series": {name: series(spec) for name, spec in data.get("series", {}).items()}}
    parts["components"] = packed(data["components"])
    if data.get("flexibility"):  # a baseline's changes can name files
        parts["flexibility"] = packed(data["flexibility"])
    return dict(json.loads(json.dumps(data | parts)))


def _twin_basis(scenario: Scenario, portable: dict[str, Any]) -> list[Any]:
    """Return what a baseline depends on.

    That leaves out the billing, and series that only feed flat prices.
    """
    if scenario.baseline:
        return [portable]
    steered = {name: steering_inputs(scenario, part) for name, part in scenario.parts.items()}
    sources = {
        link.source
        for name, part in scenario.parts.items()
        for port, wire in part.wires.items()
        for link in wire.links
        if port not in steered[name] or "bill" in part.ports.outputs  # it pays the real price
    }
    seen = with_operands(scenario, sources)
    series = {name: spec if name in seen else None for name, spec in portable["series"].items()}
    arriving = [wire.unit for part in scenario.parts.values() for wire in part.wires.values()]
    return [
        portable["time"],
        scenario.seed,
        portable["components"],
        series,
        steered,
        arriving,
        scenario.record,
        [each.width for each in scenario.series.values()],
    ]
