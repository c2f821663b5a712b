"""Our figures beside the published ones. Nothing else reads published.yaml."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from cosim.errors import InputError
from cosim.remote.catalogue import STAND_IN
from cosim.reporting.numbers import number
from cosim.scenario.document import read_document
from cosim.scenario.schema import Section
from cosim.scenario.validation import validate
from cosim.studies.changes import recorded
from cosim.studies.study import Study

FORMAT_VERSION = 1
COLUMNS = ["id", "published", "ours", "unit", "basis"]


class Published(Section):
    """The content of published.yaml."""

    paper: str = Field("", description="The citation.")
    figures: dict[str, float] = Field(
        {}, description="The paper's figures by row id, in the row's unit."
    )


def compare(study: Study, published: Published) -> dict[str, Any]:
    """Return the content of comparison.json."""
    examples = [name for name, origin in study.origins.items() if origin["kind"] != "file"]
    notes = [origin.get("note", "") for origin in study.origins.values()]
    is_computed = any(note.startswith(STAND_IN) for note in notes)
    lacks_real_data = examples or is_computed or (study.origins and not study.real)
    has_other_inputs = lacks_real_data or study.changes.given
    rows = []
    for id, figure in study.figures.items():
        basis = figure["basis"]
        if basis == "same inputs" and has_other_inputs:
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
        "changed": recorded(study.changes.given),
        "question": study.question,
        "verdict": study.answer,
        "caption": next((b["caption"] for kind, b in study.page.blocks if kind == "figure"), ""),
        "labels": study.labels,
        "key_rows": study.key_rows,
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


def as_text(rows: pd.DataFrame, labels: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Return the rows of a comparison for a reader: in words, and with rounded numbers."""
    names = labels or {}
    shown = rows.assign(
        id=[names.get(id, id) for id in rows["id"]],
        published=rows["published"].map(number),
        ours=rows["ours"].map(number),
        unit=rows["unit"].replace("1", ""),
    )
    if rows["published"].isna().all():
        shown = shown.drop(columns="published")
    return shown.rename(columns={"id": "figure"}).rename(columns=str.capitalize)


def key_table(comparison: Mapping[str, Any]) -> pd.DataFrame:
    """Return the few rows that sum a study up, as text. If it marks none, that is all of them."""
    rows = pd.DataFrame(comparison["rows"], columns=COLUMNS)
    if comparison.get("key_rows"):
        rows = rows[rows["id"].isin(comparison["key_rows"])]
    return as_text(rows, comparison.get("labels"))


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
    if changed := comparison.get("changed"):
        listed = ", ".join(f"{name}={value}" for name, value in changed.items())
        notes.append(f"The study was changed with --set: {listed}. The published figures were not.")
    if comparison["quick"]:
        notes.append(
            "This is the quick form, which only shows that the study works. Do not quote its"
            " figures."
        )
    return notes


def disclosures(folder: Path) -> list[str]:
    """Return the sentences of a study's README that say which of its scores are not blind."""
    readme = folder / "README.md"
    text = " ".join(readme.read_text("utf-8").split()) if readme.is_file() else ""
    return re.findall(r"Not a blind score.*?\.(?= |$)", text)
