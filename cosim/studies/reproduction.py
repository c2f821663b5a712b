"""Running a study into a folder."""

from pathlib import Path
from typing import Any

import pandas as pd

from cosim.component.registry import import_file
from cosim.errors import InputError, RunError, suggest
from cosim.files import write_json
from cosim.reporting import summary
from cosim.reporting.page import Page
from cosim.results.folder import locked, output_folder
from cosim.scenario.layers import data_folder
from cosim.scenario.shipped import shipped
from cosim.studies import comparison
from cosim.studies.overview import write_overview
from cosim.studies.study import Study

_COLUMNS = ["id", "published", "ours", "unit", "basis"]


def shipped_studies() -> dict[str, Path]:
    return {name: folder for name, folder in shipped().items() if (folder / "study.py").is_file()}


def reproduce(
    study: str | Path,
    *,
    data: str | Path | None = None,
    out: str | Path | None = None,
    quick: bool = False,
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
        progress: whether to show progress bars.
    """
    if study == "all":
        return _reproduce_all(
            Path(out or "results/studies"), data=data, quick=quick, progress=progress
        )
    folder = _folder(study)
    context = Study(
        folder, output_folder(out, f"{folder.name}-study"), data_folder(data), quick, progress
    )
    published = comparison.read_published(folder)
    main = getattr(import_file(folder / "study.py"), "main", None)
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
        compared = comparison.compare(context, published)
        rows = pd.DataFrame(compared["rows"], columns=_COLUMNS)
        _report(context, compared, rows).write(context.out / "report.html")
        write_json(context.out / "comparison.json", compared)
    rows.attrs = {"folder": context.out, "notes": comparison.caveats(compared)}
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
    for note in comparison.caveats(compared):
        page.note(note)
    page.heading("Published against ours")
    page.table(comparison.as_text(rows))
    page.blocks += study.page.blocks
    if study.origins:
        page.heading("Where the data came from")
        page.table(summary.data_sources(study.origins))
    if (readme := study.folder / "README.md").is_file():
        page.details("The method, and where it departs from the paper", readme.read_text("utf-8"))
    return page
