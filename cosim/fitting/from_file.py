"""Fitting a flexibility function or a building to a file of measurements."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.files import write_json, write_text
from cosim.fitting.outcome import FittedFile, Outcome, csv_text
from cosim.results.folder import output_folder

FORMAT_VERSION = 1
KINDS = ("linear", "nonlinear", "building")

_TABLES = ("fitted.csv", "replay.csv")


def fit(
    kind: str,
    file: str | Path,
    *,
    price: str | None = None,
    demand: str | None = None,
    baseline: str | None = None,
    regressors: Sequence[str] = (),
    price_unit: str | None = None,
    demand_unit: str | None = None,
    hold_out: str | Sequence[str] = (),
    resample: str | None = None,
    read: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    report: bool = True,
    **options: Any,
) -> FittedFile:
    """Fit a flexibility function or a building to columns of a file, and save it with plots.

    Args:
        kind: "linear" or "nonlinear" for a function, or "building".
        price, demand, baseline: for a function, the names of columns. Without a baseline, one is
            fitted together with the response.
        regressors: for a function, columns of other causes of demand, such as temperature.
        price_unit, demand_unit: needed if the header states none. The defaults are no unit and kW.
        hold_out: periods to keep out of the fit and score it on: "30%" for the last rows,
            "2024-01-24" from then on, "2024-01-24/2024-02-01", or "alternate 7d".
        resample: a longer step, such as "1h", over which to average first.
        read: keys of a series, such as {"zone": "Europe/Copenhagen"}. `values` applies to demand,
            baseline and heat.
        out: the folder to write to; by default results/<file>-<kind>.
        report: whether to write report.html.
        options: for a function, the other arguments of `fit_linear` or `fit_nonlinear`, a list of
            `holidays`, and `plain=True` for a daily profile and one response. For a building, the
            columns `temperature`, `outdoor`, `heat` or `power`, and `irradiance`; and `cop`,
            `gains`, `heat_at_end`, `heat_unit` and `irradiance_unit`. These are described in
            docs/fitting-a-building.md.

    Example:
        house = cosim.fit("building", "log.csv", temperature="Ti", heat="Q", outdoor="To")
        print(house.summary["heat_loss"])  # W/K
    """
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of fit. {suggest(kind, KINDS)}")
    keys = dict(read or {})
    taken = sorted(keys.keys() & {"file", "column", "unit", "scale"})
    if taken:
        raise InputError(f"the key `{taken[0]}` would apply to every column. Remove it.")
    of_functions = {
        "price": price,
        "demand": demand,
        "baseline": baseline,
        "regressors": [regressors] if isinstance(regressors, str) else list(regressors),
        "price_unit": price_unit,
        "demand_unit": demand_unit,
    }
    options |= {name: value for name, value in of_functions.items() if value}
    if kind == "building":
        from cosim.fitting.building import fit_building

        outcome = fit_building(file, keys, resample, hold_out, options)
    else:
        from cosim.fitting.functions import fit_function

        outcome = fit_function(kind, file, keys, resample, hold_out, options)

    summary = {"format_version": FORMAT_VERSION, "kind": kind, **outcome.summary}
    folder = output_folder(out, f"{Path(file).stem}-{kind}")
    _write(outcome, summary, folder, Path(file))
    fitted = FittedFile(outcome.fit, outcome.data, summary, folder)
    if report:
        from cosim.fitting.report import fit_report

        fit_report(fitted, Path(file).name).write(folder / "report.html")
    return fitted


def _write(outcome: Outcome, summary: dict[str, Any], folder: Path, source: Path) -> None:
    """Write every file but the report, and remove an earlier fit's report."""
    if source.resolve() in [(folder / name).resolve() for name in _TABLES]:
        raise InputError(f"the fit would write over {source}. Choose another --out.")
    table = outcome.data.rename(columns={"demand": "measured", "temperature": "measured"})
    shown = [name for name in ("measured", "fitted", "baseline", "held_out") if name in table]
    try:
        (folder / "report.html").unlink(missing_ok=True)
        write_text(folder / "fitted.csv", csv_text(table[shown].astype(float)))
        for name, text in outcome.texts.items():
            write_text(folder / name, text)
        if hasattr(outcome.fit, "function"):
            outcome.fit.function.save(folder / "function.json")
        write_json(folder / "fit.json", summary)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
