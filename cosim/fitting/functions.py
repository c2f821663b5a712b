"""Fitting a linear or a nonlinear flexibility function to a file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.fitting.column_units import settle_units
from cosim.fitting.hold_out import held_out_rows, scores
from cosim.fitting.measurements import read_columns
from cosim.fitting.outcome import Outcome
from cosim.flexibility import BaselineModel
from cosim.flexibility._demand import usual_price
from cosim.flexibility.linear import LinearFit, LinearFunction, fit_linear
from cosim.flexibility.linear.estimate import WEEKENDS_FROM

NEAR_EVENT = 3.0
"""The hours before and after an event that are scored with it."""

_FORMS = ("anticipation", "asymmetric", "proportional", "by_hour")
_NOT_OPTIONS = {"step_hours", "profile"}


@dataclass(frozen=True, eq=False)
class _Task:
    """What either fit is given. `frame` has the columns by role, with held-out demand blank."""

    frame: pd.DataFrame
    regressors: dict[str, pd.Series]
    step_hours: float
    model: BaselineModel | None
    notes: list[str]

    def run(self, method: Any, baseline: Any, **options: Any) -> Any:
        given = (self.frame["price"], self.frame["demand"], baseline, self.step_hours)
        return method(*given, regressors=self.regressors, **options)


def fit_function(
    kind: str,
    file: str | Path,
    keys: Mapping[str, Any],
    resample: str | None,
    hold_out: str | Sequence[str],
    options: dict[str, Any],
) -> Outcome:
    """Read the file and fit the function. The arguments are those of `cosim.fit`."""
    _check_options(kind, options)
    roles = ["price", "demand", "baseline"]
    names = {role: options.pop(role) for role in roles if role in options}
    regressors = options.pop("regressors", [])
    names |= {f"regressor {name}": name for name in regressors}
    measured = read_columns(file, names, keys, resample, flows=("demand", "baseline"))
    labels = settle_units(
        measured, file, options.get("price_unit"), options.get("demand_unit"), keys.get("values")
    )

    frame = measured.frame
    held = held_out_rows(hold_out, frame.index, measured.step_hours)
    plain = options.pop("plain", False)
    model = BaselineModel(holidays=options.pop("holidays", ()))
    if model.holidays and (plain or "baseline" in frame or not measured.dated):
        raise InputError("`holidays` need dates, and a baseline that is fitted and not `plain`.")
    task = _Task(
        frame=frame.assign(demand=frame["demand"].mask(held)),
        regressors={name: frame[f"regressor {name}"] for name in regressors},
        step_hours=measured.step_hours,
        model=None if plain or "baseline" in frame else model,
        notes=measured.notes,
    )
    try:
        method = _linear if kind == "linear" else _nonlinear
        result, fitted, summary = method(task, options | labels, plain)
    except InputError as error:
        raise InputError(*(f"{file}: {problem}" for problem in error.problems)) from None

    data = frame[["price", "demand"]].assign(baseline=result.baseline, fitted=fitted)
    summary = {"step_hours": measured.step_hours, **labels, **summary}
    summary |= {"rmse": result.rmse, "baseline_rmse": result.baseline_rmse}
    unknown = data["fitted"].isna().sum()
    if unknown:
        measured.notes.append(
            f"{unknown} rows have no fitted demand, for lack of a baseline or regressor."
        )
    if held.any():
        data["held_out"] = held
        summary["held_out"] = _held_out_scores(data, measured.step_hours)
    summary |= {"warnings": list(result.warnings), "notes": measured.notes}
    return Outcome(result, data, summary)


def _check_options(kind: str, options: Mapping[str, Any]) -> None:
    method: Any = fit_linear
    if kind == "nonlinear":
        from cosim.flexibility.nonlinear import fit_nonlinear

        method = fit_nonlinear
    known = {*signature(method).parameters, "plain", "holidays"} - _NOT_OPTIONS
    wrong = sorted(options.keys() - known)
    if wrong:
        raise InputError(
            f"`{wrong[0]}` is not an option of the {kind} fit. Its options are:"
            f" {', '.join(sorted(known))}."
        )
    if not {"price", "demand"} <= options.keys():
        raise InputError(f"a {kind} fit needs the columns of --price and --demand. Name both.")


def _held_out_scores(data: pd.DataFrame, step_hours: float) -> dict[str, Any]:
    """Score all held-out rows. If there is a usual price, also those near the other prices."""
    curves = {"rmse": data["fitted"], "baseline_rmse": data["baseline"]}
    held = data["held_out"].to_numpy()
    found = scores(data["demand"], curves, held)
    usual = usual_price(data["price"])
    if usual is not None:
        event = data["price"].notna() & ~np.isclose(data["price"], usual)
        window = 2 * round(NEAR_EVENT / step_hours) + 1
        near = event.rolling(window, center=True, min_periods=1).max().to_numpy() > 0
        found["near_events"] = scores(data["demand"], curves, held & near)
    return found


def _linear(task: _Task, options: dict[str, Any], plain: bool) -> tuple[Any, Any, dict[str, Any]]:
    """Let the data choose the form and the baseline. If the plainest will do, fit just that."""
    known = task.frame.get("baseline")
    model = task.model
    result = None if plain else _richer(task, options)
    if result is None:
        model = None
        if not plain:
            options = {name: value for name, value in options.items() if value != "fit"}
        result = task.run(fit_linear, known, **options)

    function = result.function
    if known is None:
        task.notes.append(_baseline_note(task, model))
    task.notes.extend(_form_notes(function, task.frame["price"]))
    price = task.frame["price"].interpolate(limit_direction="both")
    summary = _response(function) | {
        "times": function.times.tolist(),
        "reference_price": function.reference_price,
        "reference_baseline": function.reference_baseline,
        "anticipation": function.lead * function.step_hours,
        "fall": function.fall and _response(function.fall),
        "coefficients": {
            name: {"value": value, "standard_error": error}
            for name, (value, error) in result.coefficients.items()
        },
        "observations": result.observations,
    }
    return result, function.demand(price, result.baseline), summary


def _richer(task: _Task, options: dict[str, Any]) -> LinearFit | None:
    """Return the fit in which the data chooses, unless it shows nothing that a plain one lacks."""
    chosen = dict.fromkeys(_FORMS, "fit") | options
    holidays = task.model and task.model.holidays
    try:
        result: LinearFit = task.run(fit_linear, task.model or task.frame.get("baseline"), **chosen)
    except InputError as error:
        if holidays or any(options.get(name) is True for name in _FORMS):
            raise
        task.notes.append(f"Only the plain function could be fitted: {error}")
        return None
    early = chosen["anticipation"] == "fit" and result.function.lead > 0
    is_richer = result.beyond_profile or early or not result.function.is_plain
    return result if is_richer or holidays else None


def _response(function: LinearFunction) -> dict[str, Any]:
    lower, upper = function.band()
    gain = function.hourly_gain
    return {
        "step_response": function.step_response.tolist(),
        "lower": lower.tolist(),
        "upper": upper.tolist(),
        "characteristics": function.characteristics()._asdict(),
        "hourly_gain": None if gain is None else gain.tolist(),
    }


def _baseline_note(task: _Task, model: BaselineModel | None) -> str:
    zone = getattr(task.frame.index, "tz", None)
    time_of_day = f"time of day in {zone}" if zone else "time of day"
    if model:
        lags = ", and each regressor with its lag and bend" if task.regressors else ""
        return (
            f"The baseline follows the {time_of_day}, the kind of day and the season{lags}. It is"
            " fitted together with the response."
        )
    if zone and len(task.frame) * task.step_hours >= WEEKENDS_FROM:
        time_of_day += ", for workdays and for weekends"
    return f"The baseline is a profile by {time_of_day}, fitted together with the response."


def _form_notes(function: LinearFunction, price: pd.Series) -> list[str]:
    notes = []
    if function.lead:
        notes.append(f"The response starts {-function.times[0]:g} h before the price changes.")
    if function.fall:
        notes.append(f"Prices below {function.reference_price:.4g} have a response of their own.")
    if function.reference_baseline:
        notes.append(
            "The response grows in proportion to the baseline. It is shown for the mean baseline,"
            f" {function.reference_baseline:.4g} {function.demand_unit}."
        )
    if any(side.hourly_gain is not None for side, _, _ in function.sides):
        notes.append(
            "Its size varies with the time of day. It is shown for the hours in which it was seen."
        )
    usual = usual_price(price)
    if usual is not None and (price > usual).any():
        high = price > usual
        longest = high.groupby((~high).cumsum()).sum().max() * function.step_hours
        if longest < function.times[-1]:
            notes.append(
                f"No rise in price lasted over {longest:g} h. The step response after that is what"
                " follows if the answers to shorter rises add up."
            )
    return notes


def _nonlinear(
    task: _Task, options: dict[str, Any], plain: bool
) -> tuple[Any, Any, dict[str, Any]]:
    """Ask a linear fit whether the baseline needs the model, and whether demand anticipates."""
    from cosim.flexibility.nonlinear import fit_nonlinear

    model = task.model
    if model:
        needed = bool(task.regressors or model.holidays)
        # If the price cannot identify a linear function, the nonlinear fit may still manage.
        with suppress(InputError):
            forms = dict.fromkeys(_FORMS, "fit") | {"by_hour": False}
            linear: LinearFit = task.run(fit_linear, model, **forms)
            needed = needed or linear.beyond_profile
            if needed and linear.function.lead and "anticipation" not in options:
                options["anticipation"] = "fit"
                task.notes.append("Demand moves before the price does, so anticipation is fitted.")
        model = model if needed else None
    if model:
        task.notes.append(_baseline_note(task, model))
    result = task.run(fit_nonlinear, model or task.frame.get("baseline"), **options)
    task.notes.extend(result.notes)
    summary = {
        "parameters": {name: float(value) for name, value in result.parameters.items()},
        "intervals": {
            name: [float(end) if np.isfinite(end) else None for end in ends]
            for name, ends in result.intervals.items()
        },
        "demand_range": list(result.function.demand_range),
        "price_range": list(result.function.price_range),
        "log_likelihood": float(result.log_likelihood),
        "observations": len(task.frame[["price", "demand"]].dropna()),
    }
    return result, result.prediction.demand, summary
