"""EnergyPlus's error file, eplusout.err."""

import re
from pathlib import Path
from typing import NamedTuple

_LINE = re.compile(r"[\s*]*\*\*\s*(Warning|Severe|Fatal|~~~)\s*\*\*(.*)")
_LONGEST = 400


class Message(NamedTuple):
    level: str  # Warning, Severe or Fatal
    text: str

    def __str__(self) -> str:
        return f"{self.level}: {self.text[:_LONGEST]}"


def read_messages(folder: Path) -> list[Message]:
    """Return the messages, each with the lines that continue it, severe ones first."""
    file = folder / "eplusout.err"
    messages: list[Message] = []
    for line in file.read_text("utf-8", "replace").splitlines() if file.is_file() else ():
        found = _LINE.match(line)
        if not found:
            continue
        level, text = found[1], " ".join(found[2].split())
        if level != "~~~":
            messages.append(Message(level, text))
        elif messages:
            messages[-1] = messages[-1]._replace(text=f"{messages[-1].text} {text}")
    return sorted(messages, key=lambda message: message.level == "Warning")


def why_it_stopped(folder: Path) -> str:
    """Return the errors that ended a run."""
    messages = read_messages(folder)
    # A warning of another version often explains all the errors.
    causes = [each for each in messages if each.level != "Warning" or "Version" in each.text]
    if not causes:
        return "EnergyPlus stopped, and its error file gives no cause."
    shown = causes if len(causes) <= 6 else [*causes[:4], *causes[-2:]]
    return "\n  ".join(["EnergyPlus stopped. Its error file says:", *map(str, shown)])
