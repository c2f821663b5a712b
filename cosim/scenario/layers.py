"""Stacking a scenario's layers: the files it extends, itself, its real data, then the overrides."""

import os
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from cosim.component.parameters import locate
from cosim.errors import InputError, suggest
from cosim.remote.catalogue import as_found
from cosim.scenario.document import Document, Key, from_python, parse_option, read_document
from cosim.scenario.schema import ScenarioFile
from cosim.scenario.shipped import scenario_file, shipped

Overrides = Mapping[str, Any] | Iterable[str]
"""Changes to a scenario: {"store.capacity": "20 kWh"}, or ["store.capacity=20 kWh"] as on the
command line.
"""

# A mapping whose first-named key differs from the inherited one's is a different thing, not an
# update of it.
_FORMS = ("uniform", "normal", "choice", "daily", "from", "each", "file", "example", "service")
_WRITTEN_SERIES = ("constant", "daily", "weekend", "months", "sum", "product")
_BASELINE_CHANGES = ("flexibility", "baseline", "set")
_RIVALS = {"duration": "end", "end": "duration"}
_REMOVED: Any = object()
"""What a null becomes once it has met a value to remove."""


def data_folder(data: str | Path | None) -> Path | None:
    """Return the folder of real data: the argument, else COSIM_DATA, else None for example data."""
    given = data or os.environ.get("COSIM_DATA")
    if given and not Path(given).is_dir():
        raise InputError(
            f"the data folder {given} does not exist. Check --data and COSIM_DATA, or make it"
            f" with: cosim data all --out {given}"
        )
    return Path(given).resolve() if given else None


def stack(
    source: str | Path | Mapping[str, Any], overrides: Overrides, data: Path | None
) -> tuple[Document, Path]:
    """Return the scenario as one document, and the folder that its paths are relative to."""
    if isinstance(source, Mapping):
        folder, chain = Path.cwd(), []
        document = Document(from_python(source, folder), {(): "scenario"})
    else:
        path = scenario_file(source)
        folder, chain = path.resolve().parent, [path.resolve()]
        document = read_document(path)
        document.data.setdefault("name", folder.name if path.stem == "scenario" else path.stem)
    while (parent := document.data.pop("extends", None)) is not None:
        with document.at("extends"):
            path = scenario_file(str(parent), getattr(parent, "folder", folder)).resolve()
            if path in chain:
                raise InputError(
                    f"the files extend each other: {' -> '.join(p.name for p in [*chain, path])}."
                )
            chain.append(path)
            document = _overlay(read_document(path), document)
            continue
        document.raise_problems()
    if data is not None:
        for place in dict.fromkeys(path.parent for path in chain):
            _use_real_data(document, place / "data.yaml", data)
    # Nobody keeps files beside a shipped scenario, so there a path in an override starts from the
    # working folder.
    by_name = isinstance(source, str) and shipped().get(source) == folder
    document = _overlay(
        document, _override_layer(overrides, document.data, Path.cwd() if by_name else folder)
    )
    document.data = _without_nulls(document.data, (), document)
    return document, folder


def variant(document: Document, changes: Mapping[str, Any], folder: Path) -> Document:
    """Return the scenario with the changes of its `flexibility.baseline`."""
    base = Document(from_python(document.data, folder), document.places)
    layer = _override_layer(changes, base.data, folder)
    layer.places = dict.fromkeys(layer.places, document.place(_BASELINE_CHANGES))
    changed = _overlay(base, layer)
    changed.data = _without_nulls(changed.data, (), changed)
    return changed


def _form(layer: Mapping[str, Any], key: Key) -> str | None:
    """Return the key that says what kind of thing a mapping is."""
    forms: tuple[str, ...] = (*_FORMS, "data")
    if key[:1] == ("series",) and len(key) == 2:
        forms += _WRITTEN_SERIES
    elif key[-1:] == ("forecast",):
        forms += ("error", "average")
    form = next((form for form in forms if form in layer), None)
    return "daily" if form in ("weekend", "months") else form


def _overlay(base: Document, top: Document) -> Document:
    return Document(
        _merge(base.data, top.data, ()), base.places | top.places, base.problems + top.problems
    )


def _merge(base: Any, top: Any, key: Key) -> Any:
    if top is None and base is not None:
        return _REMOVED
    names_items = isinstance(top, dict) and top and all(map(str.isdecimal, top))
    if isinstance(base, list) and names_items:
        if max(map(int, top)) >= len(base):
            raise InputError(f"{'.'.join(map(str, key))} has {len(base)} items, counted from 0.")
        return [
            _merge(item, top[str(i)], (*key, i)) if str(i) in top else item
            for i, item in enumerate(base)
        ]
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    if key == _BASELINE_CHANGES[:2] and "set" in top:  # another variant, under another name
        return top
    old, new = _form(base, key), _form(top, key)
    if len(key) >= 2 and old and new and old != new:
        keeps_forecast = "forecast" in base and new not in _WRITTEN_SERIES
        return {"forecast": base["forecast"]} | top if keeps_forecast else top
    if len(key) > 2 and top.get("type", base.get("type")) != base.get("type"):
        return top
    if key == ("time",):
        base = {name: value for name, value in base.items() if _RIVALS.get(name) not in top}
    merged = dict(base)
    for name, value in top.items():
        merged[name] = _merge(base.get(name), value, (*key, name))
    return merged


def _without_nulls(data: Any, key: Key, document: Document) -> Any:
    """Leave out the keys that are null.

    One that removed nothing may be misspelt, so the document notes it.
    """
    if isinstance(data, list):
        items = [None if item is _REMOVED else item for item in data]
        return [_without_nulls(item, (*key, i), document) for i, item in enumerate(items)]
    if not isinstance(data, dict):
        return data
    if key == _BASELINE_CHANGES:  # these nulls have yet to remove their keys
        return data
    kept = {
        name: value for name, value in data.items() if value is not None and value is not _REMOVED
    }
    for name in (name for name, value in data.items() if value is None):
        document.nulls.append((*key, name))
        is_a_name = key in (("series",), ("components",)) or key[-1:] == ("inputs",)
        if is_a_name and (close := get_close_matches(name, kept, n=1, cutoff=0.85)):
            document.warn((*key, name), f"null removes nothing here. Did you mean '{close[0]}'?")
    return {name: _without_nulls(value, (*key, name), document) for name, value in kept.items()}


def real_series(listing: Path, data: Path) -> Document:
    """Read a data.yaml, with each of its files placed in the data folder."""
    document = read_document(listing)
    folder = listing.parent
    owner = folder.name if folder in shipped().values() else str(folder)
    for name, spec in document.data.items():
        if not isinstance(spec, dict) or "file" not in spec:
            document.report((name,), "each entry needs a `file`, relative to the data folder.")
        else:
            spec["file"] = str(locate(str(spec["file"]), data))
            spec |= as_found(spec, data, owner)
    document.raise_problems()
    return document


def _use_real_data(document: Document, listing: Path, data: Path) -> None:
    series = document.data.get("series")
    if not listing.is_file() or not isinstance(series, dict):
        return
    real = real_series(listing, data)
    for name, spec in real.data.items():
        if isinstance(series.get(name), dict) and "example" in series[name]:
            series[name] = _merge(series[name], spec, ("series", name))
            document.places |= {
                ("series", *k): place for k, place in real.places.items() if k[:1] == (name,)
            }


def parse_settings(texts: Iterable[str], folder: Path, example: str) -> list[tuple[str, Any]]:
    """Return the name and value of each KEY=VALUE. An error shows `example` as the right form."""
    changes = []
    for text in [texts] if isinstance(texts, str) else texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set {text}: write it as KEY=VALUE, such as {example}.")
        changes.append((name.strip(), parse_option(f"--set {name}", value, folder)))
    return changes


def _override_layer(overrides: Overrides, data: dict[str, Any], folder: Path) -> Document:
    layer = Document({}, {})
    if isinstance(overrides, Mapping):
        changes = [(str(name), from_python(value, folder)) for name, value in overrides.items()]
    else:
        changes = parse_settings(overrides, folder, "store.capacity='20 kWh'")
    for name, change in changes:
        key = full_key(name, data)
        layer.places[key] = f"--set {name}"
        for part in reversed(key):
            change = {part: change}
        layer.data = _merge(layer.data, change, ())
    return layer


def full_key(name: str, data: dict[str, Any]) -> tuple[str, ...]:
    """Return the path that a dotted name means. It may leave out `components.` or `series.`."""
    parts = name.split(".")
    sections = {s: data[s] for s in ("components", "series") if isinstance(data.get(s), dict)}
    if parts[0] not in ScenarioFile.model_fields:
        section = next((s for s, entries in sections.items() if parts[0] in entries), None)
        if section is None:
            known = [
                *ScenarioFile.model_fields,
                *(key for entries in sections.values() for key in entries),
            ]
            raise InputError(
                f"--set {name}: the scenario has no '{parts[0]}'. {suggest(parts[0], known)}"
            )
        parts.insert(0, section)
    key: list[str] = []
    level: Any = data
    while parts:  # a key may itself hold dots, as an FMU's variables do
        known_here = level if isinstance(level, dict) else {}
        longest_first = range(len(parts), 1, -1)
        length = next((n for n in longest_first if ".".join(parts[:n]) in known_here), 1)
        key.append(".".join(parts[:length]))
        parts, level = parts[length:], known_here.get(key[-1])
    return tuple(key)
