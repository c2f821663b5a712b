"""One page of all the comparisons in a folder."""

import json
import re
from pathlib import Path

import pandas as pd

from cosim.files import write_text
from cosim.studies import comparison

_INTRODUCTION = """# Reproductions

Published figures against ours. `cosim reproduce all --data DIR` writes this page as
`reproductions.md`, and a report with plots for each study. [Studies](studies.md) says
what each basis means.
"""


def write_overview(folder: Path, studies: dict[str, Path]) -> Path:
    """Write reproductions.md from each study's README and its comparison.json in `folder`."""
    parts = [_INTRODUCTION]
    for name, source in studies.items():
        compared = json.loads((folder / name / "comparison.json").read_text("utf-8"))
        rows = comparison.as_text(pd.DataFrame(compared["rows"]))
        lines = [list(rows.columns), ["---"] * rows.shape[1], *rows.itertuples(index=False)]
        parts += [f"## {name}\n", compared["paper"].strip() + "\n"]
        parts += [f"**{note}**\n" for note in comparison.caveats(compared)]
        if compared.get("sources"):
            parts.append(f"Data: {'; '.join(compared['sources'])}.\n")
        parts.append("".join(f"| {' | '.join(line)} |\n" for line in lines))
        readme = (source / "README.md").read_text("utf-8")
        if departures := re.search(
            r"^## Departures from the paper\n(.*?)(?=^## |\Z)", readme, re.DOTALL | re.MULTILINE
        ):
            parts += ["Departures from the paper:\n", departures[1].strip() + "\n"]
    write_text(folder / "reproductions.md", "\n".join(parts))
    return folder / "reproductions.md"
