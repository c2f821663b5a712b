"""A sweep's results as a table: a row per run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.errors import InputError
from cosim.files import load_json, replacing, save_json
from cosim.results.export import as_text
from cosim.sweeps.store import status

FORMAT = "cosim sweep"
FORMAT_VERSION = 1

_OWN = ("status", "error", "run")


def write_index(
    folder: Path, name: str, runs: list[tuple[dict[str, Any], str]], sampled: list[str]
) -> None:
    """Write sweep.json: each run's varied values, and the key of its folder."""
    rows = [{"values": values, "key": key} for values, key in runs]
    save_json(
        folder / "sweep.json",
        FORMAT,
        FORMAT_VERSION,
        {"name": name, "sampled": sampled, "runs": rows},
    )


def load_sweep(path: str | Path) -> pd.DataFrame:
    """Return a sweep's varied keys, `status`, metrics, `error` and `run`, the folder that
    `cosim.load` opens.

    A varied quantity becomes a number, with its unit in `.attrs["units"]`. An unfinished sweep
    loads too.
    """
    frame = _as_written(Path(path))
    frame["run"] = [str(Path(path, run)) for run in frame["run"]]
    frame.attrs["units"] = {}
    for key in frame.attrs["varied"]:
        try:
            unit = units.split(frame[key].iloc[0])[1]
            # 2017.csv is no quantity.
            if unit != "1" and not str(frame[key].iloc[0]).endswith(f".{unit}"):
                frame[key] = [units.magnitude(value, unit) for value in frame[key]]
                frame.attrs["units"][key] = unit
        except InputError:
            continue
    return frame


def write_summary(folder: Path) -> None:
    """Write summary.csv, with the varied values as the user wrote them."""
    frame = _as_written(folder).map(as_text).rename(columns=as_text)
    with replacing(folder / "summary.csv") as scratch:
        frame.to_csv(scratch, index=False)


def _as_written(folder: Path) -> pd.DataFrame:
    if not (folder / "sweep.json").is_file():
        raise InputError(
            f"there is no sweep in {folder}. Name the folder that `cosim sweep` wrote."
        )
    index = load_json(folder / "sweep.json", FORMAT, FORMAT_VERSION)
    varied = list(dict.fromkeys(key for run in index["runs"] for key in run["values"]))
    rows = []
    for run in index["runs"]:
        place = folder / "runs" / run["key"]
        row = {"status": status(place), "error": "", "run": f"runs/{run['key']}"}
        if row["status"] == "complete":
            row |= _numbers(json.loads((place / "metrics.json").read_text("utf-8")))
        elif row["status"] == "failed":
            row["error"] = (place / "error.txt").read_text("utf-8")
        rows.append(
            row | {key: _cell(run["values"][key]) if key in run["values"] else "" for key in varied}
        )
    frame = pd.DataFrame(rows)
    measured = [name for name in frame.columns if name not in (*varied, *_OWN)]
    frame = frame[[*varied, "status", *measured, "error", "run"]]
    frame.attrs = {
        "name": index["name"],
        "varied": varied,
        "sampled": index["sampled"],
        "folder": str(folder),
    }
    return frame


def _cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else json.dumps(value, ensure_ascii=False)


def _numbers(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """Return the numbers of metrics.json. A component's are named like cost[homes]."""

    def plain(figures: Mapping[str, Any], suffix: str = "") -> dict[str, Any]:
        numbers = {
            k: np.nan if v is None else v
            for k, v in figures.items()
            if v is None or isinstance(v, int | float)
        }
        for kind in ("violations", "baseline_violations"):
            numbers |= {
                kind.removesuffix("violations") + port: v
                for port, v in figures.get(kind, {}).items()
            }
        return {key + suffix: value for key, value in numbers.items() if key != "format_version"}

    numbers = plain(metrics) | (
        {"cost_unit": metrics["cost_unit"]} if "cost_unit" in metrics else {}
    )
    for name, figures in metrics["components"].items():
        numbers |= plain(figures, f"[{name}]")
    return numbers


def to_xarray(table: pd.DataFrame) -> Any:
    """Return a sweep's table as an xarray Dataset.

    A full grid has a dimension for each varied key. Any other sweep has the one dimension `row`.
    """
    varied = table.attrs["varied"]
    full = np.prod([float(table[key].nunique()) for key in varied]) == len(table)
    if full and not table.duplicated(varied).any():
        dataset = table.set_index(varied).to_xarray()
    else:
        dataset = table.rename_axis("row").to_xarray().set_coords(varied)
    for key, unit in table.attrs["units"].items():
        dataset[key].attrs["units"] = unit
    return dataset
