"""What a 64-bit Linux library needs from others. It is read, and not loaded."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

_MAGIC = b"\x7fELF\x02\x01"  # 64 bits, little-endian
_DYNAMIC, _SYMBOLS = 6, 11  # kinds of section
_VERSIONS_NEEDED, _SYMBOL_VERSIONS = 0x6FFFFFFE, 0x6FFFFFFF
_NEEDED, _RPATH, _RUNPATH = 1, 15, 29  # tags in the dynamic section


class _Section(NamedTuple):
    content: bytes
    strings: bytes

    def text(self, offset: int) -> str:
        return self.strings[offset : self.strings.index(0, offset)].decode("utf-8", "replace")


def needed(binary: bytes) -> tuple[list[str], list[str]]:
    """Return the libraries that it needs, and the folders in which it says to look for them.

    Both are empty for a file of another kind, or one that is damaged.
    """
    try:
        section = _sections(binary)[_DYNAMIC]
        entries = list(struct.iter_unpack("<qQ", section.content))
        libraries = [section.text(value) for tag, value in entries if tag == _NEEDED]
        paths = [section.text(value) for tag, value in entries if tag in (_RPATH, _RUNPATH)]
    except (KeyError, IndexError, ValueError, struct.error):
        return [], []
    return libraries, [folder for path in paths for folder in path.split(":")]


def imports(binary: bytes, library: str) -> dict[str, str]:
    """Return the version of each symbol that it takes from `library`."""
    try:
        sections = _sections(binary)
        versions = dict(_versions(sections[_VERSIONS_NEEDED], library))
        symbols = sections[_SYMBOLS]
        names = [symbols.text(name) for (name,) in struct.iter_unpack("<I20x", symbols.content)]
        numbers = struct.iter_unpack("<H", sections[_SYMBOL_VERSIONS].content)
        pairs = zip(names, numbers, strict=True)
        return {name: versions[number] for name, (number,) in pairs if number in versions}
    except (KeyError, IndexError, ValueError, struct.error):
        return {}


def _versions(section: _Section, library: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the name of each version that is needed of a library."""
    place, onward = 0, 1
    while onward:
        count, file, first, onward = struct.unpack_from("<2xHIII", section.content, place)
        entry = place + first
        for _ in range(count if section.text(file) == library else 0):
            number, name, step = struct.unpack_from("<6xHII", section.content, entry)
            yield number, section.text(name)
            entry += step
        place += onward


def _sections(binary: bytes) -> dict[int, _Section]:
    """Return the sections that matter here by kind, each with the strings that it refers to."""
    if not binary.startswith(_MAGIC):
        return {}
    table, size, count = struct.unpack_from("<40xQ10xHH", binary)
    headers = [struct.unpack_from("<4xI16xQQI", binary, table + k * size) for k in range(count)]

    def content(number: int) -> bytes:
        _, offset, length, _ = headers[number]
        return binary[offset : offset + length]

    return {
        kind: _Section(content(number), content(link))
        for number, (kind, _, _, link) in enumerate(headers)
        if kind in (_DYNAMIC, _SYMBOLS, _VERSIONS_NEEDED, _SYMBOL_VERSIONS)
    }
