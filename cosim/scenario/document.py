"""YAML as plain data that remembers where each key was written, and the list of its mistakes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cosim.axis import row_times
from cosim.component.code import PythonObject
from cosim.component.controller import Controller
from cosim.errors import InputError, warnings_to
from cosim.series.from_pandas import SAVED_NAME, SavedFrame, is_pandas, saved
from cosim.series.text import decode

Key = tuple[str | int, ...]

MAX_BYTES = 20_000_000
MAX_DEPTH = 40
MAX_VALUES = 2_000_000

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,30})")
_FLOAT = re.compile(r"[-+]?(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?")
_QUOTED_PATH = re.compile(
    r'\b(?P<key>\w{1,50}): +"(?P<path>[^"\n\\]{0,300}\\[^"\n]{0,300}\.\w{1,8}(?::\w+)?)"'
)
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][^\x00-\x7f]|[\x80-\x9f]")
_LOADER: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Text(str):
    """A string that knows the folder of its file, so that an inherited path still points where it
    did.
    """

    folder: Path


@dataclass
class Document:
    """Data, the place of each of its keys, and the problems and doubts found in it so far.

    Attributes:
        nulls: the keys that were set to null although nothing had set them before. They are not in
            `data`.
    """

    data: Any
    places: dict[Key, str]
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    nulls: list[Key] = field(default_factory=list)

    def place(self, key: Key) -> str:
        """Return the file and line of a key, or of the nearest key above it."""
        above = (key[:length] for length in range(len(key), -1, -1))
        return next(self.places[known] for known in above if known in self.places)

    def report(self, key: Key, message: str) -> None:
        """Note a mistake, with its place."""
        place = self.place(key)
        message = SAVED_NAME.sub("the pandas object", message)
        self.problems.append(": ".join(filter(None, (place, _dotted(key), message))))

    def warn(self, key: Key, message: str) -> None:
        """Note a doubt.

        It is stored with the results, so it names the key and not this machine's file.
        """
        self.warnings.append(f"{_dotted(key)}: {SAVED_NAME.sub('the pandas object', message)}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Note an InputError or a warning against a key and carry on, so that all mistakes come in
        one list.
        """
        try:
            with warnings_to(lambda message: self.warn(key, message)):
                yield
        except InputError as error:
            for problem in error.problems:
                self.report(key, problem)

    def raise_problems(self) -> None:
        def position(problem: str) -> tuple[str, int]:
            match = re.match(r"(.*?):(\d+): ", problem)
            return (match[1], int(match[2])) if match else ("", 0)

        if self.problems:
            raise InputError(*sorted(dict.fromkeys(self.problems), key=position))


def _dotted(key: Key) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).lstrip(".")


def read_document(path: Path) -> Document:
    """Read a YAML file that holds a mapping."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{path} is larger than {MAX_BYTES // 10**6} MB. Put long data in a series file."
            )
        text, encoding = decode(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if encoding == "cp1252" and (garbled := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{path}:{line}: this is neither UTF-8 nor Western European text. Save the file as"
            " UTF-8."
        )
    document = parse(text, str(path), path.resolve().parent)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path}:1: expected keys such as `time:` and `components:`. `cosim new` writes a"
            " start."
        )
    return document


def parse(text: str, name: str, folder: Path) -> Document:
    """Parse YAML with the scalars of version 1.2, in which NO and 12:30 are text and 1e3 is a
    number.
    """
    document = Document(None, {(): f"{name}:1"})
    # As in text copied from a web page.
    text = _QUOTED_PATH.sub(_with_slashes, text).replace("\xa0", " ")

    def build(node: yaml.Node, key: Key) -> Any:
        if isinstance(node, yaml.ScalarNode):
            as_written = node.style or (_names_a_cell(key) and node.value not in ("", "~", "null"))
            return from_python(node.value, folder) if as_written else _scalar(node.value, folder)
        if isinstance(node, yaml.SequenceNode):
            for i, item in enumerate(node.value):
                if item.start_mark.line != node.start_mark.line:
                    document.places[*key, i] = f"{name}:{item.start_mark.line + 1}"
            return [build(item, (*key, i)) for i, item in enumerate(node.value)]
        mapping: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for left, right in node.value:
            line = left.start_mark.line + 1
            if not isinstance(word := left.value, str):
                raise InputError(f"{name}:{line}: a key must be a plain name. Check the brackets.")
            if word == "<<":
                for base in (
                    reversed(right.value) if isinstance(right, yaml.SequenceNode) else [right]
                ):
                    if not isinstance(base, yaml.MappingNode):
                        raise InputError(f"{name}:{line}: `<<` takes an alias of a mapping.")
                    inherited |= build(base, (*key, word))
                continue
            document.places[*key, word] = f"{name}:{line}"
            if word in lines:
                document.report(
                    (*key, word), f"repeated key, first given on line {lines[word]}. Remove one."
                )
            lines[word] = line
            if isinstance(right, yaml.ScalarNode) and not right.style and not right.value:
                document.report((*key, word), _no_value(word))
                continue
            mapping[word] = build(right, (*key, word))
        return inherited | mapping

    try:
        _require_within_limits(text, name)
        root = yaml.compose(text, _LOADER)
        document.data = None if root is None else build(root, ())
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or getattr(error, "reason", "")
        remedy = "Check the indentation (spaces, no tabs), brackets and quotes."
        if mark and (glued := _glued_key(text, mark.line)):
            remedy = f"Put a space after the colon in {glued}."
        if "escape" in cause or "hexdecimal" in cause:
            remedy = "Put text that has a backslash in 'single quotes'."
        raise InputError(
            f"{name}:{mark.line + 1 if mark else 1}: not valid YAML ({cause}). {remedy}"
        ) from None
    return document


def _no_value(word: str) -> str:
    """Say what went wrong where YAML found a key and no value.

    It is seldom what its author meant.
    """
    key, colon, value = word.partition(":")
    if time_of_day := re.match(r"(\d\d?:\d\d):(.+)", word):
        key, value = time_of_day.groups()
    if colon and value and not re.fullmatch(r"\d\d?:\d\d", word):
        return f"a space is missing after the colon. Write `{key}: {value}`."
    if word[:1].isdigit() and not colon:
        return (
            "this stands alone after a comma. Write numbers with a decimal point, and lists in"
            " [brackets]."
        )
    return (
        "this key has no value. Give it one, or delete it. To remove an inherited key, write null."
    )


def _glued_key(text: str, line: int) -> str | None:
    """Return what looks like `key:value` at the start of this line or of the one before."""
    for candidate in text.split("\n")[max(line - 1, 0) : line + 1]:
        if match := re.match(r"\s*(\w+:[^\s\d/\\]\S*|[a-z_]+:\d\S*)", candidate):
            return match[1]
    return None


def parse_option(flag: str, text: str, folder: Path) -> Any:
    """Return the value that a command's option such as `--set KEY` was given as YAML."""
    document = parse(text, flag, folder)
    document.raise_problems()
    if not text.strip():
        raise InputError(
            f"{flag}: there is no value after the =. Give one, or write null to remove the key."
        )
    return document.data


def _require_within_limits(text: str, name: str) -> None:
    """Measure what the aliases would expand to, without expanding them."""
    values, anchors = 0, dict[str, tuple[int, int]]()
    # For each open collection: its anchor, the values before it, the depth below it.
    opened: list[list[Any]] = []
    events: Iterator[Any] = yaml.parse(text, _LOADER)
    for event in events:
        place, depth = f"{name}:{event.start_mark.line + 1}", 0
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, values, 0])
            anchors.pop(event.anchor or "", None)
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, below = opened.pop()
            anchors[anchor] = values - before, (depth := below + 1)
        elif isinstance(event, yaml.ScalarEvent):
            values += (size := 1 + len(event.value) // 50)
            anchors[event.anchor or ""] = size, 0
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(
                    f"{place}: the alias *{event.anchor} needs a finished &{event.anchor} above it."
                )
            size, depth = anchors[event.anchor]
            values += size
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)
        if len(opened) + depth > MAX_DEPTH:
            raise InputError(
                f"{place}: nested deeper than {MAX_DEPTH} levels. Check the brackets and aliases."
            )
        if values > MAX_VALUES:
            raise InputError(
                f"{place}: with its aliases expanded, the file has more than {MAX_VALUES:,} values."
                " Put long data in a file of its own."
            )


def _with_slashes(match: re.Match[str]) -> str:
    """Keep "data\\new.csv" a path: between double quotes YAML would read \\n as a line break."""
    meant_as_escapes = "\\" not in re.sub(
        r"\\(x[89A-F][\dA-F]|u[\da-fA-F]{4}|[\\/])", "", match["path"]
    )
    if meant_as_escapes or match["key"] in (
        "name",
        "description",
        "note",
        "source",
        "publisher",
        "column",
    ):
        return match[0]
    return match[0].replace("\\", "/")


def _names_a_cell(key: Key) -> bool:
    """Say whether a value is matched against a data file's text, where 1.10 is not 1.1 and TRUE is
    a word.
    """
    if key[-1:] in (("column",), ("sheet",)) or "where" in key[-3:-1]:
        return True
    return key[:1] == ("series",) and key[2:3] == ("columns",)


def _scalar(text: str, folder: Path) -> Any:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else from_python(text, folder)


def from_python(value: Any, folder: Path) -> Any:
    """Return Python values as if a file in `folder` had held them."""
    is_a_list = isinstance(value, pd.Series) and row_times(value) is None
    if is_a_list or isinstance(value, np.ndarray | np.generic | pd.Index):
        value = value.tolist()
    if is_pandas(value):
        return saved(value)
    if isinstance(value, Mapping):
        if is_pandas(value.get("data")):
            value = {**value, "data": saved(value["data"])}
        return {str(key): from_python(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [from_python(item, folder) for item in value]
    if value is None or isinstance(value, bool | int | float | Text | PythonObject | SavedFrame):
        return value
    if isinstance(value, Controller):
        raise InputError(
            f"give the class {type(value).__name__}, not an instance: each run makes its own. "
            'Parameters go beside it, as in {"type": Night, "limit": "30 EUR/MWh"}.'
        )
    if callable(value):
        return PythonObject.of(value)
    text = Text(value)
    text.folder = folder
    return text
