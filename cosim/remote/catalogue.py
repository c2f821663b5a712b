"""The real data files that cosim knows: who published each, on which terms, and where a copy is."""

import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import yaml

from cosim.files import file_hash, load_json, save_json

STAND_IN = "a stand-in that `cosim data` made"
"""How the note of a series starts if its file was computed in place of the real one."""

_LABEL_FORMAT = "cosim stand-in"


@dataclass(frozen=True)
class DataFile:
    """An entry of catalogue.yaml.

    Attributes:
        name: its path in a data folder.
        sha256: the hash of the file with which the project's figures were computed.
        copy: where a public twin is on GitHub, as owner/repository/commit/path.
        instead: if there is no twin, what to do.
    """

    name: str
    publisher: str
    terms: str
    sha256: str
    copy: str | None = None
    instead: str | None = None

    def url(self, mirror: str) -> str:
        return f"{mirror.rstrip('/')}/{quote(str(self.copy))}"


@cache
def catalogue() -> dict[str, DataFile]:
    """Return every known file by its path in a data folder."""
    entries = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8"))
    return {name: DataFile(name, **entry) for name, entry in entries.items()}


def label_stand_in(path: Path, sha256: str, publisher: str, note: str) -> None:
    """Record beside a file that it was made in place of the real one."""
    label = {"sha256": sha256, "publisher": publisher, "note": note}
    save_json(_label_file(path), _LABEL_FORMAT, 1, label)


def stand_in_label(path: Path) -> dict[str, str]:
    """Return the `publisher` and `note` of a file that is a stand-in, and nothing for any other."""
    if not (path.is_file() and _label_file(path).is_file()):
        return {}
    label = load_json(_label_file(path), _LABEL_FORMAT, 1)
    if label["sha256"] != file_hash(path):  # the real file has taken its place
        return {}
    return {"publisher": label["publisher"], "note": f"{STAND_IN}: {label['note']}"}


def as_found(entry: dict[str, Any], data: Path, owner: str) -> dict[str, Any]:
    """Return an entry of a data.yaml, changed to tell the truth of the file in the data folder.

    A stand-in gets its own `publisher` and `note`. If the file is missing, `source` becomes the
    command that gets it, which the error then shows after "Get it from".

    Args:
        entry: the keys of a series, whose `file` is a full path.
        owner: what `cosim data` calls the scenario or study.
    """
    path = Path(entry["file"])
    known = catalogue().get("/".join(path.parts[-2:]))
    if known is None:
        return entry
    if path.is_file():
        return entry | stand_in_label(path)
    command = f"`cosim data {_quoted(owner)} --out {_quoted(str(data))}`"
    if known.copy:
        return entry | {"source": f"the command {command}"}
    return entry | {"source": f"{known.publisher}. It has no public twin: see {command}"}


def _quoted(word: str) -> str:
    """Quote an argument in the way that Windows' shells understand too."""
    plain = word.replace("\\", "/")
    return word if shlex.quote(plain) == plain else f'"{word}"'


def _label_file(path: Path) -> Path:
    return path.with_name(f"{path.name}.stand-in.json")
