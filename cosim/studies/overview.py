"""One page that sums up all the studies in a folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.files import write_text
from cosim.studies import comparison

_INTRODUCTION = """# Reproductions

Each study's question, verdict and main figures. `cosim reproduce all --data DIR` writes this page.
A study's own report has every figure, the method, and where it departs from its paper.
[Studies](studies.md) says what each basis means.
"""


def write_overview(folder: Path, studies: Mapping[str, Path]) -> Path:
    """Write reproductions.md from the results of each study, which are in a subfolder.

    `studies` has each one's own folder by its name.
    """
    parts = [_INTRODUCTION]
    for name, source in studies.items():
        compared = json.loads((folder / name / "comparison.json").read_text("utf-8"))
        has_figure = (folder / name / "figure.svg").is_file()
        parts += _section(name, compared, has_figure, comparison.disclosures(source))
    write_text(folder / "reproductions.md", "\n".join(parts))
    return folder / "reproductions.md"


def _section(
    name: str, compared: dict[str, Any], has_figure: bool, disclosures: list[str]
) -> list[str]:
    paragraphs = [f"## {name}"]
    if compared.get("question"):
        paragraphs.append(f"**{compared['question']}** {compared['verdict']}")
    paragraphs += [f"**{note}**" for note in comparison.caveats(compared)]
    if has_figure:
        paragraphs.append(f"![The main figure of {name}]({name}/figure.svg)")
        paragraphs.append(compared.get("caption", ""))
    table = comparison.key_table(compared)
    lines = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    paragraphs.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    paragraphs += disclosures
    paragraphs.append(compared["paper"].strip())
    if compared.get("sources"):
        paragraphs.append(f"Data: {'; '.join(compared['sources'])}.")
    return [paragraph + "\n" for paragraph in paragraphs if paragraph]
