"""Our figures beside the published ones. Nothing else reads published.yaml."""

from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from cosim.errors import InputError
from cosim.reporting.summary import number
from cosim.scenario.document import read_document
from cosim.scenario.schema import Section
from cosim.scenario.validation import validate
from cosim.studies.study import Study

FORMAT_VERSION = 1


class Published(Section):
    """The content of published.yaml."""

    paper: str = Field("", description="The citation.")
    figures: dict[str, float] = Field(
        {}, description="The paper's figures by row id, in the row's unit."
    )


def compare(study: Study, published: Published) -> dict[str, Any]:
    """Return the content of comparison.json."""
    examples = [name for name, origin in study.origins.items() if origin["kind"] != "file"]
    rows = []
    for id, figure in study.figures.items():
        basis = figure["basis"]
        if basis == "same inputs" and (examples or (study.origins and not study.real)):
            basis = "stand-in inputs"
        if basis == "beyond the paper" and id in published.figures:
            raise InputError(
                f"{study.folder / 'published.yaml'} has '{id}', which is beyond the paper."
                " Remove it."
            )
        rows.append({"id": id, "published": published.figures.get(id), **figure, "basis": basis})
    return {
        "format_version": FORMAT_VERSION,
        "study": study.folder.name,
        "paper": published.paper,
        "data": "real" if study.real else "example",
        "quick": study.quick,
        "sources": list(dict.fromkeys(map(_source, study.origins.values()))),
        "examples": examples,
        "unreported": [id for id in published.figures if id not in study.figures],
        "rows": rows,
    }


def _source(origin: dict[str, Any]) -> str:
    if origin["kind"] == "synthetic":
        return f"{origin['example']} (synthetic)"
    name = Path(origin["file"]).name if "file" in origin else origin["example"]
    return f"{name} ({origin['publisher']})" if "publisher" in origin else str(name)


def read_published(folder: Path) -> Published:
    path = folder / "published.yaml"
    if not path.is_file():
        return Published.model_validate({})
    document = read_document(path)
    published, _ = validate(Published, document.data, document, ())
    document.raise_problems()
    assert published is not None
    return published


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a comparison with rounded numbers and headings for a reader."""
    shown = rows.assign(published=rows["published"].map(number), ours=rows["ours"].map(number))
    return shown.rename(columns={"id": "figure"}).rename(columns=str.capitalize)


def caveats(comparison: dict[str, Any]) -> list[str]:
    """Return what keeps a comparison from being read as a reproduction."""
    notes = []
    if comparison["data"] == "example":
        notes.append(
            "This ran on example data, in part synthetic. For the real files, pass --data."
        )
    elif examples := comparison.get("examples"):
        notes.append(f"In spite of --data, these series are example data: {', '.join(examples)}.")
    if not comparison["quick"] and (unreported := comparison.get("unreported")):
        notes.append(
            f"published.yaml has figures that the study did not report: {', '.join(unreported)}."
        )
    if comparison["quick"]:
        notes.append(
            "This is the quick form, which only shows that the study works. Do not quote its"
            " figures."
        )
    return notes
