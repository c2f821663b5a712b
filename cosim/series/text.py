"""A file's bytes, unpacked within limits, and its text in whichever encoding it was saved."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from cosim.errors import InputError

MAX_BYTES = 500_000_000
MAX_CELLS = 50_000_000
MAX_COLUMNS = 20_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"<[^>]*(?:charset|encoding)\s*=\s*[\"']?([\w-]+)", re.IGNORECASE)
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp850",
    "mac_roman",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
# Windows-1252, with the five bytes it leaves undefined kept as they are, so that decoding can be
# undone.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))

UNPACKING_ERRORS = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    RuntimeError,
)


def too_large(path: Path) -> InputError:
    return InputError(
        f"{path} holds more than {MAX_BYTES // 10**6} MB, {MAX_CELLS:,} cells or {MAX_COLUMNS:,}"
        " columns. Keep only the columns and years in use."
    )


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, or of the one file in a .gz or .zip.

    A workbook stays packed.
    """
    try:
        if not path.is_file():
            raise InputError(f"there is no file {path}. Check the path.")
        if path.stat().st_size > MAX_BYTES:
            raise too_large(path)
        raw = path.read_bytes()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
        elif raw.startswith(b"PK\x03\x04"):
            raw = _from_archive(path, raw)
    except UNPACKING_ERRORS as error:
        raise InputError(
            f"{path} cannot be unpacked ({error}). Download or save it again."
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise too_large(path)
    return raw


def _from_archive(path: Path, raw: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise too_large(path)
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not name.startswith("__MACOSX")
        ]
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
            return raw
        if len(names) != 1:
            raise InputError(f"{path} is an archive of {len(names)} files. Unpack it and name one.")
        return archive.read(names[0])


def decode(raw: bytes, name: object, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, with \\n for every line end, and the encoding in which it was read."""
    encoding = encoding or _encoding(raw)
    try:
        text = (
            codecs.charmap_decode(raw, "strict", _WESTERN)[0]
            if encoding == "cp1252"
            else raw.decode(encoding)
        )  # type: ignore[arg-type]
    except LookupError:
        raise InputError(
            f"{name}: '{encoding}' is not an encoding. Set `encoding` to one like cp1250."
        ) from None
    except UnicodeError:
        raise InputError(
            f"{name} is not whole text in {encoding}. Save it again as UTF-8."
        ) from None
    text = (
        text.removeprefix("ï»¿")
        .replace("\ufeff", "")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a\0")
    )
    if "\0" in text:
        raise InputError(
            f"{name} is not a text file, or it is damaged. Save it again as UTF-8 text."
        )
    return text, encoding


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even = raw[0:2000:2].count(0)
    odd = raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.search(raw[:2000])
        return (
            declared[1].decode()
            if declared and not declared[1].lower().startswith(b"utf")
            else "cp1252"
        )
    return "utf-8"


def in_other_code_pages(text: str) -> list[str]:
    """Return how `text` looks when a file holds it in another code page and is read as
    Windows-1252.
    """
    looks = []
    for page in _CODE_PAGES:
        try:
            looks.append("".join(_WESTERN[byte] for byte in text.encode(page)))
        except UnicodeEncodeError:
            continue
    return looks
