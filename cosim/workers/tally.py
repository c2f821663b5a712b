"""Counting a simulator's warnings, of which there may be one in every step."""

import re
from dataclasses import dataclass

_MOST_KINDS = 1000
_KINDS_SHOWN = 5
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")


@dataclass
class _Kind:
    message: str
    member: int
    when: str
    count: int = 0


class Tally:
    """Warnings by kind. Two that differ only in their numbers are of one kind.

    Attributes:
        when: the words for the present moment, such as "at the start". The owner keeps it current.
    """

    def __init__(self) -> None:
        self.when = "at the start"
        self._kinds: dict[str, _Kind] = {}

    def add(self, member: int, message: str, count: int = 1) -> None:
        """Count a warning of a member."""
        key = _NUMBER.sub("#", message)
        if key not in self._kinds and len(self._kinds) >= _MOST_KINDS:
            key = ""
        self._kinds.setdefault(key, _Kind(message, member, self.when)).count += count

    def drain(self) -> list[str]:
        """Return a sentence for each of the first kinds and one for the rest, and start anew."""
        kinds = list(self._kinds.values())
        self._kinds = {}
        sentences = [
            f"{_warnings(kind.count)}, the first from member {kind.member} {kind.when}:"
            f" {kind.message}"
            for kind in kinds[:_KINDS_SHOWN]
        ]
        rest = sum(kind.count for kind in kinds[_KINDS_SHOWN:])
        if rest:
            sentences.append(f"{_warnings(rest)} of other kinds.")
        return sentences


def _warnings(count: int) -> str:
    return "1 warning" if count == 1 else f"{count:,} warnings"
