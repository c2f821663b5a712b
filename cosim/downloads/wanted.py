"""Finding out which real files and services a scenario or study names."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.remote.catalogue import catalogue
from cosim.scenario.document import read_document
from cosim.scenario.shipped import scenario_file, shipped


@dataclass
class Wanted:
    """What some scenarios need.

    Attributes:
        files: paths in the data folder, each with the `source` that its data.yaml gives.
        names_service: whether a series names a service.
    """

    files: dict[str, str] = field(default_factory=dict)
    names_service: bool = False


def wanted(name: str | Path) -> Wanted:
    """Return the needs of a shipped name, of `all`, of a scenario's file or folder, or one file."""
    needs = Wanted()
    as_text = str(name).replace("\\", "/")
    if as_text in catalogue():
        needs.files[as_text] = ""
        return needs
    for path in _documents(name):
        content = read_document(path).data
        for entry in _mappings(content):
            needs.names_service |= "service" in entry
            file = str(entry.get("file", "")).replace("\\", "/")
            if file in catalogue() or (file and path.name == "data.yaml"):
                needs.files.setdefault(file, str(entry.get("source", "")))
    return needs


def _documents(name: str | Path) -> list[Path]:
    """Return the scenario files, those that they extend, and the data.yaml beside each."""
    path = Path(name)
    if str(name) == "all":
        waiting = [file for folder in shipped().values() for file in _in_folder(folder)]
    elif path.is_file():
        waiting = [path]
    elif _in_folder(path):
        waiting = _in_folder(path)
    elif str(name) in shipped():
        waiting = _in_folder(shipped()[str(name)])
    else:
        hint = suggest(name, ["all", *shipped(), *catalogue()])
        raise InputError(f"'{name}' is no scenario, study or known data file. {hint}")
    found: list[Path] = []
    while waiting:
        file = waiting.pop(0).resolve()
        if file in found or not file.is_file():
            continue
        found.append(file)
        waiting.append(file.with_name("data.yaml"))
        parent = read_document(file).data.get("extends")
        if parent is not None:
            waiting.append(scenario_file(str(parent), file.parent))
    return found


def _in_folder(folder: Path) -> list[Path]:
    files = [folder / "data.yaml", folder / "scenario.yaml"]
    return [file for file in files if file.is_file()]


def _mappings(content: Any) -> Iterator[dict[str, Any]]:
    """Yield every mapping in a document, at any depth."""
    if isinstance(content, dict):
        yield content
        content = list(content.values())
    if isinstance(content, list):
        for item in content:
            yield from _mappings(item)
