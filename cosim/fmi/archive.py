"""An FMU as a zip archive that may come from anywhere."""

import io
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from cosim.errors import InputError, suggest

MAX_BYTES = 2 * 10**9
"""The most that an archive may unpack to, unless the caller allows more."""

_MAX_DESCRIPTION_BYTES = 200 * 10**6
_MAX_ENTRIES = 100_000


@dataclass(frozen=True)
class Archive:
    """The file `path`, or the `content` that was built from it."""

    path: Path
    content: bytes | None = field(default=None, repr=False)

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(
                io.BytesIO(self.content) if self.content else self.path
            ) as archive:
                yield archive
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            NotImplementedError,
            RuntimeError,
        ) as error:
            raise InputError(
                f"{self.path} is not an FMU: it cannot be read as a zip archive ({error}). Export"
                " or copy it again."
            ) from None

    def names(self) -> list[str]:
        """Return the path of each file inside."""
        with self._opened() as archive:
            return [_name(entry) for entry in archive.infolist() if not _name(entry).endswith("/")]

    def description(self) -> bytes:
        """Return modelDescription.xml."""
        with self._opened() as archive:
            entry = next(
                (e for e in archive.infolist() if _name(e) == "modelDescription.xml"), None
            )
            if entry is None:
                raise InputError(
                    f"{self.path} is not an FMU: it has no modelDescription.xml at its top level."
                )
            if entry.file_size > _MAX_DESCRIPTION_BYTES:
                raise InputError(
                    f"the model description in {self.path} is over {_MAX_DESCRIPTION_BYTES:,}"
                    " bytes."
                )
            with archive.open(entry) as file:
                return file.read(entry.file_size)

    def read(self, name: str) -> bytes:
        """Return the file of a path that `names` gives."""
        with self._opened() as archive:
            return archive.read(next(e for e in archive.infolist() if _name(e) == name))

    def check(self, max_bytes: float = MAX_BYTES) -> None:
        """Refuse an archive that would unpack outside its folder, or past `max_bytes`."""
        with self._opened() as archive:
            entries = archive.infolist()
        for entry in entries:
            place = PureWindowsPath(entry.filename)  # knows both slashes, and drives
            if place.anchor or ".." in place.parts:
                raise InputError(
                    f"{self.path} would unpack '{entry.filename}' outside its folder. Do not"
                    " trust it."
                )
        if len(entries) > _MAX_ENTRIES:
            raise InputError(
                f"{self.path} holds {len(entries):,} files, and the limit is {_MAX_ENTRIES:,}."
            )
        if (size := sum(entry.file_size for entry in entries)) > max_bytes:
            raise InputError(
                f"{self.path} unpacks to {size:,} bytes, and the limit is {max_bytes:,.0f}. "
                "If you trust it, raise `max_size`."
            )

    def resource(self, name: str) -> str:
        """Return the path inside the archive of a resource file, named with or without
        `resources/`.
        """
        known = [n.removeprefix("resources/") for n in self.names() if n.startswith("resources/")]
        wanted = name.replace("\\", "/").removeprefix("resources/")
        if wanted not in known:
            raise InputError(
                f"{self.path.name} has no resource file '{name}'. {suggest(wanted, known)}"
            )
        return f"resources/{wanted}"

    def unpack(
        self, folder: Path, resources: Mapping[str, str | Path], max_bytes: float = MAX_BYTES
    ) -> None:
        """Write the files into `folder`, with `resources` in place of the resource files of those
        names.

        A link becomes a plain file, and zipfile reads no entry past its stated size.
        """
        self.check(max_bytes)
        try:
            with self._opened() as archive:
                for entry in archive.infolist():
                    _extract(archive, entry, folder / _name(entry))
            # Some FMUs require this folder, though many zip tools leave an empty one out.
            (folder / "resources").mkdir(exist_ok=True)
            for name, file in resources.items():
                shutil.copyfile(file, folder / self.resource(name))
        except OSError as error:
            raise InputError(f"{self.path} cannot be unpacked: {error}") from None


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, target: Path) -> None:
    if _name(entry).endswith("/") or not _name(entry):
        target.mkdir(parents=True, exist_ok=True)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(entry) as source, target.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    if entry.external_attr >> 16 & 0o100:  # some FMUs start a program that they carry
        target.chmod(0o700)


def _name(entry: zipfile.ZipInfo) -> str:
    return entry.filename.replace("\\", "/").removeprefix("./")
