"""What `--set` changes in a study: its settings, its data files, and the scenarios that it runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cosim.errors import InputError, suggest
from cosim.scenario import layers
from cosim.scenario.document import from_python


class Changes:
    """The changes asked for. Each must be taken up by something, so that a slip is never ignored.

    Attributes:
        given: the values by dotted name.
    """

    def __init__(self, overrides: layers.Overrides) -> None:
        self.given = parsed(overrides)
        self._used: set[str] = set()
        self._settings: list[str] = []

    def settings(self, defaults: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults with their changes. A setting that is a dict takes dotted names."""
        values = dict(defaults)
        self._settings += defaults
        for name, value in self.given.items():
            first, *rest = name.split(".")
            if first in values:
                values[first] = _changed(values[first], rest, value, name)
                self._used.add(name)
        self._require_used([name for name in self.given if "." not in name])
        return values

    def change_listing(self, listing: dict[str, Any], data: Path) -> None:
        """Apply each data.ENTRY.KEY to the content of data.yaml."""
        for name, value in self.given.items():
            first, *path = name.split(".")
            if first != "data" or len(path) != 2:
                continue
            entry, key = path
            if entry not in listing:
                raise InputError(
                    f"--set {name}: data.yaml lists no '{entry}'. {suggest(entry, listing)}"
                )
            if key == "file":  # another file has another publisher
                value = str(value if Path(value).is_file() else data / value)
                for credit in ("publisher", "source", "note"):
                    if f"data.{entry}.{credit}" not in self.given:
                        listing[entry].pop(credit, None)
            listing[entry][key] = value
            if value is None:
                del listing[entry][key]
            self._used.add(name)

    def for_scenario(self, source: Path | Mapping[str, Any]) -> dict[str, Any]:
        """Return the changes that name a part of this scenario."""
        names = [name for name in self.given if name.partition(".")[0] not in self._settings]
        if not names:
            return {}
        document, _ = layers.stack(source, (), None)
        changes = {}
        for name in names:
            try:
                layers.full_key(name, document.data)
            except InputError:
                continue
            changes[name] = self.given[name]
        self._used.update(changes)
        return changes

    def require_all_used(self) -> None:
        self._require_used(list(self.given))

    def _require_used(self, names: list[str]) -> None:
        for name in names:
            if name in self._used:
                continue
            if name.startswith("data."):
                raise InputError(f"--set {name}: write data.ENTRY.KEY, and pass --data.")
            hint = suggest(name, self._settings) if self._settings else "It has none."
            raise InputError(f"--set {name}: the study has no such setting. {hint}")


def parsed(overrides: layers.Overrides) -> dict[str, Any]:
    """Return overrides as values by name, also if they were written as KEY=VALUE."""
    if isinstance(overrides, Mapping):
        return dict(overrides)
    return dict(layers.parse_settings(overrides, Path.cwd(), "year=2023"))


def recorded(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings in a form that JSON can hold."""
    return {name: from_python(value, Path.cwd()) for name, value in values.items()}


def _changed(default: Any, path: list[str], value: Any, name: str) -> Any:
    """Return a setting with `value` at `path`, as the type that its default has."""
    if path:
        key, *rest = path
        known = default if isinstance(default, Mapping) else {}
        if key not in known:
            raise InputError(f"--set {name}: there is no '{key}' in it. {suggest(key, known)}")
        return {**known, key: _changed(known[key], rest, value, name)}
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        example = default[0] if default else None
        return type(default)(_changed(example, [], item, name) for item in items)
    if isinstance(default, str) and isinstance(value, int | float):
        return str(value)
    if not isinstance(default, int | float | str):
        return value
    try:
        return TypeAdapter(type(default)).validate_python(value)
    except ValidationError:
        raise InputError(f"--set {name}: give a value like {default!r}, not {value!r}.") from None
