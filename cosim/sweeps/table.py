"""A sweep's results as a table: a row per run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.errors import InputError, suggest
from cosim.files import for_excel, load_json, save_json, write_text
from cosim.results.table_files import as_text
from cosim.sweeps.store import status

FORMAT = "cosim sweep"
FORMAT_VERSION = 1

CASE = "case"
"""The column with the name of each run's case."""

_OWN = ("status", "error", "run")


def write_index(
    folder: Path, name: str, runs: list[tuple[dict[str, Any], str]], sampled: list[str]
) -> None:
    """Write sweep.json: each run's varied values, and the key of its folder."""
    rows: list[dict[str, Any]] = []
    for values, key in runs:
        case = getattr(values, "case", None)
        rows.append({"values": values, "key": key} | ({} if case is None else {CASE: case}))
    case_keys = getattr(runs[0][0], "case_keys", ())
    index = {"name": name, "sampled": sampled, "case_keys": list(case_keys), "runs": rows}
    save_json(folder / "sweep.json", FORMAT, FORMAT_VERSION, index)


def load_sweep(path: str | Path) -> pd.DataFrame:
    """Return a sweep's varied keys, `status`, metrics, `error` and `run`, the folder that
    `cosim.load` opens.

    A varied quantity becomes a number, with its unit in `.attrs["units"]`. Named cases are in the
    column `case`. An unfinished sweep loads too.

    Example:
        cosim.load_sweep("results/tariffs-sweep")[["case", "cost", "baseline_cost"]]
    """
    frame = _as_written(Path(path))
    frame["run"] = [str(Path(path, run)) for run in frame["run"]]
    frame.attrs["units"] = {}
    for key in dict.fromkeys([*frame.attrs["varied"], *frame.attrs["case_keys"]]):
        if key == CASE:
            continue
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
    write_text(folder / "summary.csv", for_excel(frame.to_csv(index=False)))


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
        row |= {key: _cell(run["values"].get(key, "")) for key in varied}
        rows.append(row | ({CASE: run[CASE]} if CASE in run else {}))
    case_keys = index.get("case_keys", [])
    columns = varied
    if CASE in rows[0]:
        columns = [CASE, *varied]
        varied = [key for key in columns if key not in case_keys or key == "seed"]
    frame = pd.DataFrame(rows)
    measured = [name for name in frame.columns if name not in (*columns, *_OWN)]
    frame = frame[[*columns, "status", *measured, "error", "run"]]
    frame.attrs = {
        "name": index["name"],
        "varied": varied,
        "sampled": index["sampled"],
        "case_keys": case_keys,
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

    numbers = plain(metrics)
    numbers |= {key: metrics[key] for key in ("cost_unit", "baseline") if key in metrics}
    for number, figures in enumerate(metrics.get("events", ())):
        numbers |= plain(figures, f"[{figures.get('name', f'event {number}')}]")
    for name, figures in metrics["components"].items():
        numbers |= plain(figures, f"[{name}]")
    return numbers


def half_width(values: pd.Series) -> float:
    """Return half the 95 % confidence interval of a mean, by Student's t. One value gives NaN."""
    from scipy.stats import t

    count = int(values.count())
    return float(t.ppf(0.975, count - 1) * values.sem()) if count > 1 else np.nan


def over_seeds(table: pd.DataFrame, metric: str = "flexibility_index") -> pd.DataFrame:
    """Return each variant's mean over its seeds, with the 95 % confidence interval of that mean.

    Args:
        table: what `cosim.sweep` or `cosim.load_sweep` returns.
        metric: one of its columns, such as "cost".

    Returns:
        A row for each variant: its varied keys, `seeds`, `mean`, `low` and `high`. The interval is
        that of Student's t, and NaN for a single seed.
    """
    if metric not in table:
        raise InputError(f"the sweep has no metric '{metric}'. {suggest(metric, table.columns)}")
    keys = [key for key in table.attrs["varied"] if key != "seed"]
    variants = [table[key] for key in keys] or np.zeros(len(table))
    groups = table[metric].groupby(variants, sort=False)
    found = pd.DataFrame({"seeds": groups.count(), "mean": groups.mean()})
    found["low"] = found["mean"] - groups.agg(half_width)
    found["high"] = found["mean"] + groups.agg(half_width)
    return found.reset_index(drop=not keys)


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
