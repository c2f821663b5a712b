"""Writing files whole or not at all, and the versioned formats of fitted models.

Nothing here uses pickle.
"""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError

MAX_ARRAY_BYTES = 2**30


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place once the block has ended well."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.{target.name}")
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, "utf-8")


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
