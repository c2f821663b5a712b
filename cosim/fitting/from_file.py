"""Fitting a flexibility function to a file of measurements."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim import units
from cosim.errors import InputError, suggest
from cosim.files import write_json
from cosim.fitting.measurements import Measurements, read_measurements
from cosim.flexibility._demand import is_amount
from cosim.flexibility.linear import LinearFit, fit_linear
from cosim.flexibility.linear.estimate import WEEKENDS_FROM
from cosim.results.folder import output_folder
from cosim.series.rates import per_hour

if TYPE_CHECKING:
    from cosim.flexibility.nonlinear import NonlinearFit

FORMAT_VERSION = 1
_SUPPLIED = {
    "price",
    "demand",
    "baseline",
    "step_hours",
    "regressors",
    "profile",
    "price_unit",
    "demand_unit",
}


@dataclass(frozen=True, eq=False)
class FittedFile:
    """A function fitted to a file.

    Attributes:
        fit: the `LinearFit` or `NonlinearFit`. Its `function` is the result.
        data: `price`, `demand`, the `baseline` used and the `fitted` demand, by time.
        summary: the content of fit.json.
        folder: where function.json, fit.json and report.html are.
    """

    fit: "LinearFit | NonlinearFit"
    data: pd.DataFrame
    summary: dict[str, Any]
    folder: Path


def fit(
    kind: str,
    file: str | Path,
    *,
    price: str,
    demand: str,
    baseline: str | None = None,
    regressors: Sequence[str] = (),
    price_unit: str | None = None,
    demand_unit: str | None = None,
    resample: str | None = None,
    read: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    report: bool = True,
    **options: Any,
) -> FittedFile:
    """Fit a "linear" or "nonlinear" flexibility function to columns of a file, and save it with
    plots of the fit.

    Args:
        price, demand, baseline: the names of columns. Without a baseline, a daily profile is
            estimated.
        regressors: columns of other causes of demand, for a linear function.
        price_unit, demand_unit: needed if the header states none. The defaults are no unit and kW.
        resample: a longer step, such as "1h", over which to average first.
        read: keys of a series, such as {"zone": "Europe/Copenhagen"}. `values` applies to demand
            and baseline.
        out: the folder to write to; by default results/<file>-<kind>.
        options: the other arguments of `fit_linear` or `fit_nonlinear`.
    """
    method = _method(kind, options, regressors)
    regressors = [regressors] if isinstance(regressors, str) else list(regressors)
    names = {"price": price, "demand": demand, **({"baseline": baseline} if baseline else {})}
    names |= {f"regressor {name}": name for name in regressors}
    if len({name.lower() for name in names.values()}) < len(names):
        raise InputError(
            "a column is named twice among price, demand, baseline and regressors. Give each its"
            " own."
        )
    keys = dict(read or {})
    if taken := sorted(keys.keys() & {"file", "column", "unit", "scale"}):
        raise InputError(f"the key `{taken[0]}` would apply to every column. Remove it.")
    plain = {key: value for key, value in keys.items() if key != "values"}
    wanted = {
        role: (keys if role in ("demand", "baseline") else plain) | {"column": name}
        for role, name in names.items()
    }
    measured = read_measurements(file, wanted, resample)
    demand_unit = _demand_as_rate(measured, file, demand_unit, keys.get("values", "mean"))
    labels = _units(measured, price_unit, demand_unit)
    try:
        result, data, summary = method(measured, labels, options)
    except InputError as error:
        raise InputError(*(f"{file}: {problem}" for problem in error.problems)) from None
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "step_hours": measured.step_hours,
        **labels,
        **summary,
    }
    summary |= {"warnings": list(result.warnings), "notes": measured.notes}
    fitted = FittedFile(result, data, summary, output_folder(out, f"{Path(file).stem}-{kind}"))
    try:
        result.function.save(fitted.folder / "function.json")
        write_json(fitted.folder / "fit.json", summary)
        (fitted.folder / "report.html").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write to {fitted.folder}: {error.strerror}. Choose another --out."
        ) from None
    if report:
        from cosim.fitting.report import fit_report

        fit_report(fitted, Path(file).name).write(fitted.folder / "report.html")
    return fitted


def _method(kind: str, options: Mapping[str, Any], regressors: Sequence[str]) -> Any:
    if kind not in ("linear", "nonlinear"):
        raise InputError(
            f"'{kind}' is not a kind of flexibility function."
            f" {suggest(kind, ['linear', 'nonlinear'])}"
        )
    if kind == "linear":
        known = signature(fit_linear).parameters.keys() - _SUPPLIED
    else:
        from cosim.flexibility.nonlinear import fit_nonlinear

        known = signature(fit_nonlinear).parameters.keys() - _SUPPLIED
    if wrong := sorted(options.keys() - known) + ["regressors"] * bool(
        regressors and kind == "nonlinear"
    ):
        raise InputError(
            f"`{wrong[0]}` is not an option of the {kind} fit. Its options are:"
            f" {', '.join(sorted(known))}."
        )
    return _linear if kind == "linear" else _nonlinear


def _demand_as_rate(
    measured: Measurements, file: str | Path, given: str | None, values: str
) -> str | None:
    """Return the `demand_unit` to go on with, or refuse energy per row that would be fitted as a
    power.
    """
    stated = measured.units["demand"]
    amount = next((unit for unit in (stated, given) if is_amount(unit)), None)
    named = re.search(r"(?i)(?<![a-z])([kmg]?wh)(?![a-z])(?! ?/ ?h\b)", measured.columns["demand"])
    if named and not (stated or given):
        amount = {"k": "kWh", "m": "MWh", "g": "GWh", "w": "Wh"}[named[1][0].lower()]
    if amount is None:
        return given
    if values == "mean":
        rising = (measured.frame["demand"].dropna().diff().dropna() >= 0).all()
        if rising or measured.row_hours != 1:
            kind = "counter, since it only rises" if rising else "total"
            raise InputError(
                f"{file}: the demand '{measured.columns['demand']}' is in {amount}, but a fit takes"
                f" a rate such as {per_hour(amount)}. Set `values` to {kind}."
            )
        measured.notes.append(
            f"The demand is in {amount} per hour, and so is taken as {per_hour(amount)}."
        )
    for role in measured.units.keys() & {"demand", "baseline"}:
        if is_amount(unit := measured.units[role]):
            measured.units[role] = per_hour(str(unit))
    return given if given and not is_amount(given) else per_hour(given or amount)


def _units(
    measured: Measurements, price_unit: str | None, demand_unit: str | None
) -> dict[str, str]:
    """Return the units of price and demand, and put a baseline with another unit into
    the demand's.
    """
    labels = {}
    for role, given, default in (("price", price_unit, "1"), ("demand", demand_unit, "kW")):
        stated = measured.units[role]
        if (
            given
            and stated
            and not (
                units.compatible(stated, given)
                and np.allclose(units.conversion(stated, given), (1, 0))
            )
        ):
            raise InputError(
                f"the file says that the {role} is in {stated}, not {given}. Remove `{role}_unit`."
            )
        if not (given or stated):
            taken = f"be in {default}" if role == "demand" else "have no unit"
            measured.notes.append(
                f"The {role} is taken to {taken}. If that is wrong, give `{role}_unit`."
            )
        labels[f"{role}_unit"] = units.check(given or stated or default)
    if stated := measured.units.get("baseline"):
        measured.frame["baseline"] *= units.conversion(stated, labels["demand_unit"])[0]
    return labels


def _linear(
    measured: Measurements, labels: dict[str, Any], options: dict[str, Any]
) -> tuple[Any, Any, Any]:
    frame = measured.frame
    if "baseline" not in frame:
        weekends = ", for workdays and for weekends" * (
            len(frame) * measured.step_hours >= WEEKENDS_FROM
        )
        days = f" in {frame.index.tz}{weekends}" if measured.dated else ""
        measured.notes.append(
            f"The baseline is a profile by time of day{days}, fitted together with the response."
        )
    outside = {
        name.removeprefix("regressor "): frame[name]
        for name in frame
        if name.startswith("regressor ")
    }
    result = fit_linear(
        frame["price"],
        frame["demand"],
        frame.get("baseline"),
        measured.step_hours,
        regressors=outside,
        **labels,
        **options,
    )
    function = result.function
    lower, upper = function.band()
    summary = {
        "step_response": function.step_response.tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "times": function.times.tolist(),
        "reference_price": function.reference_price,
        "characteristics": function.characteristics()._asdict(),
        "coefficients": {
            name: {"value": v, "standard_error": e} for name, (v, e) in result.coefficients.items()
        },
        "rmse": result.rmse,
        "baseline_rmse": result.baseline_rmse,
        "observations": result.observations,
    }
    data = frame[["price", "demand"]].assign(baseline=result.baseline, fitted=result.fitted)
    return result, data, summary


def _nonlinear(
    measured: Measurements, labels: dict[str, Any], options: dict[str, Any]
) -> tuple[Any, Any, Any]:
    from cosim.flexibility.nonlinear import fit_nonlinear

    frame = measured.frame
    result = fit_nonlinear(
        frame["price"],
        frame["demand"],
        frame.get("baseline"),
        measured.step_hours,
        **labels,
        **options,
    )
    measured.notes.extend(result.notes)
    summary = {
        "parameters": {name: float(value) for name, value in result.parameters.items()},
        "intervals": {
            name: [float(e) if np.isfinite(e) else None for e in ends]
            for name, ends in result.intervals.items()
        },
        "demand_range": list(result.function.demand_range),
        "price_range": list(result.function.price_range),
        "log_likelihood": float(result.log_likelihood),
        "rmse": result.rmse,
        "baseline_rmse": result.baseline_rmse,
        "observations": len(frame[["price", "demand"]].dropna()),
    }
    return (
        result,
        frame[["price", "demand"]].assign(
            baseline=result.baseline, fitted=result.prediction.demand
        ),
        summary,
    )
