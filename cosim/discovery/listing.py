"""The shipped scenarios, studies, types and examples, and copying one as a starting point."""

import inspect
import shutil
from pathlib import Path

import pandas as pd

from cosim.component import registry
from cosim.errors import InputError, suggest
from cosim.scenario.shipped import shipped
from cosim.series import examples


def catalogue() -> pd.DataFrame:
    """Return what can be named: the scenarios, studies, component types and example series.

    Returns:
        A row for each, with the columns `kind`, `name` and `description`.
    """
    rows = []
    for name, folder in shipped().items():
        is_study = (folder / "study.py").is_file()
        title = (folder / "README.md").read_text("utf-8").partition("\n")[0]
        if is_study:
            rows.append(("study", name, title.lstrip("# ")))
        if not is_study or (folder / "scenario.yaml").is_file():
            rows.append(("scenario", name, title.lstrip("# ")))
    for name in registry.installed():
        try:
            summary = (inspect.getdoc(registry.find(name)) or "").partition("\n")[0]
        except InputError as error:
            summary = str(error)
        rows.append(("component", name, summary))
    for name in examples.NAMES:
        origin = "Synthetic." if examples.is_synthetic(name) else examples.WEATHER_PUBLISHER
        rows.append(("example series", name, origin))
    return pd.DataFrame(rows, columns=["kind", "name", "description"])


def new(folder: str | Path, source: str = "starter") -> Path:
    """Copy a shipped scenario or study into a new or empty folder, and return that folder."""
    target = Path(folder)
    if source not in shipped():
        raise InputError(f"nothing called '{source}' is shipped. {suggest(source, shipped())}")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not an empty folder. Choose another name.")
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        shipped()[source], target, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True
    )
    return target
