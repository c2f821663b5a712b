"""Puts the README and CONTRIBUTING.md into the manual's site, and mends the links to them."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files: Any, config: Any) -> Any:
    for source, page in PAGES.items():
        text = (ROOT / source).read_text("utf-8")
        text = re.sub(r'(\]\(|src=")docs/', r"\1", text)
        text = text.replace("](CONTRIBUTING.md", "](contributing.md")
        text = re.sub(r"\[([^]]+)\]\((LICENSE|CITATION.cff)\)", r"\1", text)
        files.append(File.generated(config, page, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    for source, page in PAGES.items():
        markdown = markdown.replace(f"](../{source}", f"]({page}")
    # The site has no copy of the folders scenarios and fmus, so such a link becomes the file's
    # path.
    return re.sub(r"\[([^]]+)\]\((?:\.\./)+((?:scenarios|fmus)/[^)]+)\)", r"\1 (`\2`)", markdown)
