"""Fitting a building to a file, and writing it as a scenario takes it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cosim import units
from cosim.errors import InputError
from cosim.fitting.column_units import as_rate, unit_of
from cosim.fitting.hold_out import held_out_rows, scores
from cosim.fitting.measurements import Measurements, read_columns
from cosim.fitting.outcome import Outcome, csv_text
from cosim.identification.house import HouseFit, fit_house
from cosim.identification.house.network import Array

UNITS = {
    "heat_loss": ("W/K", 1000),
    "total_capacity": ("kWh/K", 1),
    "heat_capacity": ("kWh/K", 1),
    "envelope_capacity": ("kWh/K", 1),
    "envelope_coupling": ("W/K", 1000),
    "envelope_loss_share": ("1", 1),
    "envelope_solar_share": ("1", 1),
    "radiator_capacity": ("kWh/K", 1),
    "radiator_conductance": ("W/K", 1000),
    "internal_gains": ("W", 1000),
    "solar_aperture": ("m^2", 1),
}
"""The unit in which each estimate is reported, and the factor from that of a `House`."""

_COLUMNS = ("temperature", "heat", "power", "outdoor", "irradiance")
_OPTIONS = (*_COLUMNS, "cop", "gains", "heat_at_end", "heat_unit", "irradiance_unit")
_USUAL_COP = 3.0
_WITHOUT_DATES = pd.Timestamp("2001-01-01", tz="UTC")
_COP_POINT = re.compile(r"\s*(-?\d+\.?\d*)\s*=\s*(\d+\.?\d*)\s*")


def fit_building(
    file: str | Path,
    keys: Mapping[str, Any],
    resample: str | None,
    hold_out: str | Sequence[str],
    options: dict[str, Any],
) -> Outcome:
    """Read the file and fit the house. The arguments are those of `cosim.fit`."""
    options = {name: value for name, value in options.items() if value is not None}
    _check_options(options)
    names = {role: options[role] for role in _COLUMNS if role in options}
    is_power = "power" in names
    if is_power:
        names["heat"] = names.pop("power")
    measured = read_columns(file, names, keys, resample, flows=["heat"], states=["temperature"])
    held = held_out_rows(hold_out, measured.frame.index, measured.step_hours)
    log = _in_house_units(measured, file, options, keys.get("values"))

    if options.get("heat_at_end"):
        log["heat"] = log["heat"].shift(-1, fill_value=log["heat"].iloc[-1])

    warnings = []
    cop = 1.0
    if is_power:
        if "cop" not in options:
            warnings.append(
                f"The COP is taken to be {_USUAL_COP:g}. A log of electricity cannot tell it, and"
                " the heat loss and capacities are proportional to it. Give `cop`."
            )
        power = log["heat"]
        log["heat"] = power * _cops(options.get("cop", _USUAL_COP), log["outdoor"])
        cop = round(float(log["heat"].sum() / (power.sum() or 1)), 3)
    gains = units.magnitude(options["gains"], "kW") if "gains" in options else None
    try:
        result = fit_house(
            log["temperature"].mask(held),
            log["heat"],
            log["outdoor"],
            log.get("irradiance"),
            measured.step_hours,
            internal_gains=gains,
        )
    except InputError as error:
        raise InputError(*(f"{file}: {problem}" for problem in error.problems)) from None

    if result.heat_is_late and not options.get("heat_at_end"):
        measured.notes.append(
            "The temperature moves before the heat does. If the heat is stamped at the end of its"
            " interval, give `heat_at_end`."
        )
    inputs = result.inputs.set_axis(log.index)
    data = log[["temperature"]].assign(fitted=result.fitted, one_mass=result.one_mass).join(inputs)
    parameters = result.house.keys(float(inputs["heat"].max()), cop)
    summary = {"step_hours": measured.step_hours, **_summary(result), "parameters": parameters}
    if held.any():
        data["held_out"] = held
        curves = {"rmse": data["fitted"], "baseline_rmse": data["one_mass"]}
        summary["held_out"] = scores(data["temperature"], curves, held)
    summary["warnings"] = [*result.warnings, *warnings]
    summary["notes"] = [*measured.notes, *result.notes]
    return Outcome(result, data, summary, _scenarios(parameters, inputs, measured))


def _check_options(options: Mapping[str, Any]) -> None:
    wrong = sorted(options.keys() - set(_OPTIONS))
    if wrong:
        raise InputError(
            f"`{wrong[0]}` is not an option of the building fit. Its options are:"
            f" {', '.join(sorted(_OPTIONS))}."
        )
    one_source = ("heat" in options) != ("power" in options)
    if not (one_source and "temperature" in options and "outdoor" in options):
        raise InputError(
            "a building fit needs the columns of --temperature and --outdoor, and either --heat or"
            " a heat pump's --power. Name them."
        )
    if "cop" in options and "heat" in options:
        raise InputError("`cop` turns a heat pump's `power` into heat. With `heat`, remove it.")


def _in_house_units(
    measured: Measurements, file: str | Path, options: Mapping[str, Any], values: str | None
) -> pd.DataFrame:
    """Return the columns in degC, kW and W/m^2. An unstated unit is told from the numbers."""
    log = measured.frame.copy()
    heat_unit = as_rate(measured, "heat", file, options.get("heat_unit"), values)
    likely = "W" if log["heat"].max() > 200 else "kW"
    found = {"heat": (unit_of(measured, "heat", heat_unit, likely), "kW")}
    if "irradiance" in log:
        likely = "W/m^2" if log["irradiance"].max() > 2 else "kW/m^2"
        unit = unit_of(measured, "irradiance", options.get("irradiance_unit"), likely)
        found["irradiance"] = (unit, "W/m^2")

    indoors = log["temperature"].median()
    likely = "K" if indoors > 200 else "degF" if indoors > 55 else "degC"
    for role in ("temperature", "outdoor"):
        found[role] = (measured.units[role] or likely, "degC")
        if not measured.units[role] and likely != "degC":
            measured.notes.append(f"'{measured.columns[role]}' is taken to be in {likely}.")

    for role, (unit, wanted) in found.items():
        if not units.compatible(unit, wanted):
            raise InputError(
                f"{file}: the {role} '{measured.columns[role]}' is in {unit}, which is no unit like"
                f" {wanted}. Check the column."
            )
        factor, offset = units.conversion(unit, wanted)
        log[role] = log[role] * factor + offset
    return log


def _cops(cop: float | str, outdoor: pd.Series) -> Array:
    """Return each row's COP, from a number or from points such as "-7=2.2,7=3.4"."""
    text = str(cop) if "=" in str(cop) else f"0={cop}"
    matches = [_COP_POINT.fullmatch(part) for part in text.split(",")]
    points = sorted((float(match[1]), float(match[2])) for match in matches if match)
    if len(points) < len(matches) or not all(0 < value <= 10 for _, value in points):
        raise InputError(
            "`cop` takes a number up to 10, or COPs by outdoor degC such as -7=2.2,7=3.4, not"
            f" {cop!r}."
        )
    temperatures, cops = zip(*points, strict=True)
    return np.interp(outdoor.interpolate(limit_direction="both"), temperatures, cops)


def _summary(result: HouseFit) -> dict[str, Any]:
    house = result.house
    estimates = {}
    for name, (unit, factor) in UNITS.items():
        if name in result.intervals:
            lower, upper = result.intervals[name]
            value = factor * getattr(house, name)
            estimates[name] = {"value": value, "lower": factor * lower, "upper": factor * upper}
            estimates[name]["unit"] = unit
    return {
        "heat_loss": 1000 * house.heat_loss,
        "time_constant": house.total_capacity / house.heat_loss,
        "parts": list(result.parts),
        "estimates": estimates,
        "intervals": {name: [found["lower"], found["upper"]] for name, found in estimates.items()},
        "tried": result.tried.assign(parts=result.tried["parts"].map(list)).to_dict("records"),
        "rmse": result.rmse,
        "baseline_rmse": result.one_mass_rmse,
        "observations": result.observations,
    }


def _scenarios(
    parameters: dict[str, Any], inputs: pd.DataFrame, measured: Measurements
) -> dict[str, str]:
    """Return the house for a scenario to extend, and a scenario that replays the log on it."""
    step = round(3600 * measured.step_hours)
    if not measured.dated:
        elapsed = pd.to_timedelta(step * np.arange(len(inputs)), unit="s")
        inputs = inputs.set_axis(_WITHOUT_DATES + elapsed)
    column_units = {"heat": "kW", "outdoor": "degC", "irradiance": "W/m^2"}
    house = {"version": 1, "components": {"house": {"type": "building", **parameters}}}
    driven = {
        "control": {"type": "external", "signal": "heat"},
        "inputs": {
            "setpoint": "heat",
            "outdoor_temperature": "outdoor",
            "irradiance": "irradiance",
        },
    }
    replay = {
        "extends": "building.yaml",
        "time": {
            "start": inputs.index[0].isoformat(),
            "duration": f"{step * len(inputs)} s",
            "step": f"{step} s",
            "zone": str(pd.DatetimeIndex(inputs.index).tz),
        },
        "series": {
            name: {"file": "replay.csv", "column": name, "unit": unit}
            for name, unit in column_units.items()
        },
        "components": {"house": driven},
    }
    return {
        "building.yaml": "# The fitted house. Name this file after `extends`, or copy its keys.\n"
        + yaml.safe_dump(house, sort_keys=False),
        "replay.yaml": "# The log's heat and weather on the house. It gives fitted.csv again.\n"
        + yaml.safe_dump(replay, sort_keys=False),
        "replay.csv": csv_text(inputs),
    }
