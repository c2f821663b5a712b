import re
import shlex
import sys
from pathlib import Path

import pytest

from cosim.cli import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:as `([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.fixture
def follow(monkeypatch):
    """Follow a page as a reader would: save its files, type its commands and run its Python."""

    def follow(page):
        names = {}
        for file, language, text in BLOCK.findall((ROOT / page).read_text("utf-8")):
            if file:
                Path(file).write_text(text, "utf-8")
            elif language == "python":
                exec(text, names)
            for line in text.splitlines() if language == "sh" else ():
                if line.startswith("cosim "):
                    monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
                    with pytest.raises(SystemExit) as stop:
                        main()
                    assert stop.value.code == 0, line
        return names

    return follow
