"""Writing files whole or not at all, and the versioned formats of fitted models.

Nothing here uses pickle.
"""

import errno
import hashlib
import itertools
import json
import os
import re
import time
import unicodedata
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError

MAX_ARRAY_BYTES = 2**30


_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)

_PATIENCE = (0.05, 0.2, 0.5)
"""Seconds between attempts to rename. On Windows, virus scanners hold a new file for a moment."""


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place once the block has ended well.

    The content reaches the disk before the name does, so a power cut leaves the old file or the
    new one, and never an empty one.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name}")
    try:
        yield scratch
        flush_to_disk(scratch)
        rename(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """Wait until a file's content is on the disk, where the file system offers that."""
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
                raise


def change_stamp(file: Path) -> tuple[int, ...]:
    """Return numbers that change when a file does, to key a cache of what was read from it."""
    if not file.is_file():
        raise InputError(f"there is no file {file}.")
    status = file.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def rename(source: Path, target: Path) -> None:
    """Move a file onto `target`.

    Raises:
        PermissionError: on Windows, another program keeps one of them open.
    """
    for pause in _PATIENCE:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    try:
        os.replace(source, target)
    except PermissionError as error:
        name = source if target.name.startswith(".") else target
        cause = f"{error.strerror}. If another program has it open, close it there"
        raise PermissionError(error.errno, cause, str(name)) from None


def file_hash(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def portable_names(names: Iterable[str]) -> dict[str, str]:
    """Return for each name a file name, less its suffix, that no system refuses or confuses.

    Windows reserves names such as `aux`, and it and macOS ignore case. Such a name gets `_2`, or
    the next free number. All others stay as they are.
    """
    given = list(names)
    wished = {_folded(name) for name in given}
    taken: set[str] = set()
    portable = {}
    for name in given:
        plain = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)
        choice = plain
        if _folded(plain) in taken or _RESERVED.fullmatch(plain):
            numbered = (f"{plain}_{number}" for number in itertools.count(2))
            choice = next(each for each in numbered if _folded(each) not in taken | wished)
        taken.add(_folded(choice))
        portable[name] = choice
    return portable


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with the same line ends, and so the same hash, on every system."""
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8", newline="")


def for_excel(text: str, rest: str = "") -> str:
    """Return the text of a CSV file so that Excel shows its accents.

    Excel reads UTF-8 only after a byte-order mark. Plain ASCII needs none, and gets none.
    `rest` stands for any text that will follow in the same file.
    """
    return text if text.isascii() and rest.isascii() else f"\ufeff{text}"


def write_json(path: str | Path, content: Mapping[str, Any]) -> None:
    """Write strict JSON. Arrays become lists."""
    write_text(
        path,
        json.dumps(content, indent=2, allow_nan=False, default=lambda array: array.tolist()) + "\n",
    )


def save_json(path: str | Path, kind: str, version: int, content: Mapping[str, Any]) -> None:
    """Write `content` under the keys `format` and `format_version`."""
    write_json(path, {"format": kind, "format_version": version, **content})


def load_json(path: str | Path, kind: str, version: int) -> dict[str, Any]:
    """Read what `save_json` wrote, in `version` or an earlier one."""
    try:
        content = json.loads(Path(path).read_text("utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            f"{path} cannot be read as a saved {kind} ({error}). Check the path, or save it again."
        ) from None
    return _checked(path, content, kind, version)


def save_arrays(
    path: str | Path,
    kind: str,
    version: int,
    content: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Write an .npz file of `arrays`, with `content` as JSON in its entry `header`."""
    header = json.dumps({"format": kind, "format_version": version, **content}, allow_nan=False)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, header=np.array(header), **arrays)  # type: ignore[arg-type]


def load_arrays(
    path: str | Path, kind: str, version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the content and the arrays that `save_arrays` wrote, in `version` or an
    earlier one.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_ARRAY_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_ARRAY_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        content = json.loads(str(arrays.pop("header")))
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path} cannot be read as a saved {kind} ({error}). Check the path, or save it again."
        ) from None
    return _checked(path, content, kind, version), arrays


def _checked(path: str | Path, content: Any, kind: str, version: int) -> dict[str, Any]:
    found = content.get("format") if isinstance(content, dict) else None
    if found != kind:
        raise InputError(
            f"{path} is not a saved {kind}{f' but a {found}' if found else ''}. Name another file."
        )
    if type(content.get("format_version")) is not int:
        raise InputError(f"{path} has no whole number as its `format_version`. Save it again.")
    if content["format_version"] > version:
        raise InputError(
            f"{path} has format {content['format_version']}. Upgrade cosim to read it."
        )
    return dict(content)
