"""Running a study into a folder."""

import base64
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.component.code import import_file
from cosim.errors import InputError, RunError, suggest
from cosim.files import write_json, write_text
from cosim.reporting.origins import data_sources
from cosim.reporting.page import Page
from cosim.results.folder import locked, output_folder
from cosim.scenario.layers import Overrides, data_folder
from cosim.scenario.shipped import shipped
from cosim.studies import comparison
from cosim.studies.overview import write_overview
from cosim.studies.study import Study


def shipped_studies() -> dict[str, Path]:
    return {name: folder for name, folder in shipped().items() if (folder / "study.py").is_file()}


def reproduce(
    study: str | Path,
    *,
    data: str | Path | None = None,
    out: str | Path | None = None,
    quick: bool = False,
    set: Overrides = (),
    progress: bool = False,
) -> pd.DataFrame:
    """Run a study, write comparison.json and report.html, and return the comparison's rows.

    Args:
        study: a shipped study's name, or a folder with a study.py, which is run as code. "all" runs
            every shipped one into a subfolder of `out`, writes reproductions.md, and adds the
            column `study`.
        data: the folder of real data. The default is COSIM_DATA, else example data.
        out: the folder to write to; by default results/<name>-study, or results/studies for all.
        quick: whether to run the reduced form.
        set: changes, such as {"year": 2023}. A name is one of the study's settings, a key of its
            data.yaml such as data.spot.file, or a key of the scenarios that it runs.
        progress: whether to show progress bars.

    Returns:
        A row for each figure: `id`, `published`, `ours`, `unit` and `basis`.

    Example:
        rows = cosim.reproduce("adaptive-price", quick=True)
    """
    if study == "all":
        if set:
            raise InputError("--set changes one study. Name it in place of `all`.")
        return _reproduce_all(
            Path(out or "results/studies"), data=data, quick=quick, progress=progress
        )
    folder = _folder(study)
    context = Study(
        folder, output_folder(out, f"{folder.name}-study"), data_folder(data), quick, progress, set
    )
    published = comparison.read_published(folder)
    main = getattr(import_file(folder / "study.py", with_siblings=True), "main", None)
    if not callable(main):
        raise InputError(f"{folder / 'study.py'} has no function main(study). Add one.")
    with locked(context.out):
        if (context.out / "run.h5").exists() or (context.out / "sweep.json").exists():
            raise InputError(
                f"{context.out} holds a run or a sweep, whose report would be lost. Choose another"
                " --out."
            )
        try:
            main(context)
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(
                f"the study '{folder.name}' failed: {type(error).__name__}: {error}"
            ) from error
        context.changes.require_all_used()
        compared = comparison.compare(context, published)
        rows = pd.DataFrame(compared["rows"], columns=comparison.COLUMNS)
        _report(context, compared, rows).write(context.out / "report.html")
        write_json(context.out / "comparison.json", compared)
        _save_main_figure(context)
    rows.attrs = {"folder": context.out, "notes": comparison.caveats(compared)}
    rows.attrs["comparisons"] = [compared]
    return rows


def _reproduce_all(out: Path, **options: Any) -> pd.DataFrame:
    studies = shipped_studies()
    for folder in studies.values():  # so that a missing file is named before hours have passed
        Study(folder, out, data_folder(options["data"]), False, False)
    tables = {
        name: reproduce(folder, out=out / name, **options) for name, folder in studies.items()
    }
    write_overview(out, studies)
    rows = pd.DataFrame(
        [
            {"study": name} | row
            for name, table in tables.items()
            for row in table.to_dict("records")
        ]
    )
    rows.attrs = next(iter(tables.values())).attrs | {"folder": out}
    rows.attrs["comparisons"] = [table.attrs["comparisons"][0] for table in tables.values()]
    return rows


def _folder(study: str | Path) -> Path:
    path = Path(study).parent if Path(study).name == "study.py" else Path(study)
    if (path / "study.py").is_file():
        return path.resolve()
    if str(study) in shipped_studies():
        return shipped_studies()[str(study)]
    if str(study) in shipped():
        raise InputError(f"'{study}' is a scenario. Run it with: cosim run {study}")
    raise InputError(
        f"there is no {path / 'study.py'}, nor a shipped study of that name."
        f" {suggest(study, shipped_studies())}"
    )


def _report(study: Study, compared: dict[str, Any], rows: pd.DataFrame) -> Page:
    page = Page(study.folder.name, compared["paper"])
    if study.question:
        page.heading(study.question)
        page.text(study.answer)
    for note in comparison.caveats(compared):
        page.note(note)
    for disclosure in comparison.disclosures(study.folder):
        page.note(disclosure)
    blocks = list(study.page.blocks)
    main_figure = _main_figure(study)
    if main_figure:
        blocks.remove(main_figure)
        page.blocks.append(main_figure)
    page.table(comparison.key_table(compared))
    page.blocks += _without_empty_headings(blocks)
    if study.key_rows:
        page.heading("Every figure")
        page.table(comparison.as_text(rows, study.labels).assign(Id=rows["id"]))
    if study.origins:
        page.heading("Where the data came from")
        page.table(data_sources(study.origins))
    if (readme := study.folder / "README.md").is_file():
        page.details("The method, and where it departs from the paper", readme.read_text("utf-8"))
    return page


def _main_figure(study: Study) -> tuple[str, Any] | None:
    """Return the page's block of the study's first plot."""
    return next((block for block in study.page.blocks if block[0] == "figure"), None)


def _without_empty_headings(blocks: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    kinds_after = [kind for kind, _ in blocks[1:]] + ["heading"]
    pairs = zip(blocks, kinds_after, strict=False)
    return [block for block, after in pairs if (block[0], after) != ("heading", "heading")]


def _save_main_figure(study: Study) -> None:
    """Write the first plot as figure.svg, for the overview and for print."""
    block = _main_figure(study)
    if block:
        _, encoded = block[1]["source"].split(",", 1)
        write_text(study.out / "figure.svg", base64.b64decode(encoded).decode())
