"""Series that the scenario itself writes: constants, schedules, sums and products."""

import calendar
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.clock import DAY, Clock
from cosim.component.schedule import Schedule, parse_schedule
from cosim.errors import InputError
from cosim.series.model import Formula, Series, Term
from cosim.series.reading import Reading
from cosim.series.spec import SeriesSpec

Find = Callable[[str], Series]

_MARGIN = 40 * DAY
"""How far such a series reaches beyond the run, for forecasts."""
_QUARTER = 900
"""Every zone's offset is a multiple of this."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_USUAL_UNITS = (
    *(f"{currency}/{per}" for currency in units.CURRENCIES for per in ("MWh", "h")),
    *("g/kWh", "kg/h", "kW", "1"),
)


def written_series(spec: SeriesSpec, clock: Clock, find: Find) -> Series:
    """Return the series of a `constant`, a schedule, a `sum` or a `product`.

    Args:
        find: returns another series of the scenario by its name.
    """
    if spec.constant is not None:
        number, unit = _quantity(spec.constant, spec.unit)
        return _constant(number * spec.scale, unit, clock)
    if spec.sum is not None:
        return _sum(spec, clock, find)
    if spec.product is not None:
        return _product(spec, clock, find)
    return _schedule(spec, clock)


def _origin(kind: str, text: str, scale: float = 1) -> dict[str, Any]:
    notes = [f"scaled by {scale:g}"] if scale != 1 else []
    return {"kind": kind, "formula": text, "filled": 0, "fill": None, "notes": notes}


def _quantity(value: object, unit: str | None) -> tuple[float, str]:
    """Return a number and its unit. `unit` is that of a bare number, and what others become."""
    number, own_unit = units.split(value)
    if unit is None or own_unit == "1":
        return number, unit or own_unit
    return units.magnitude(value, unit), unit


def _constant(number: float, unit: str, clock: Clock) -> Series:
    start = np.array([clock.start - _MARGIN - clock.step])
    end = np.array([clock.end + _MARGIN + clock.step])
    origin = _origin("constant", f"{number:g} {units.label(unit)}".strip())
    return Series(Reading(start, end, np.array([number])), unit, "perfect", origin)


def _schedule(spec: SeriesSpec, clock: Clock) -> Series:
    usual = spec.model_dump(include={"daily", "weekend"}, exclude_none=True)
    by_month = dict.fromkeys(range(1, 13), usual) if "daily" in usual else {}
    by_month |= _own_months(spec.months or {}, usual)
    lacking = [calendar.month_name[month] for month in range(1, 13) if month not in by_month]
    if lacking:
        raise InputError(f"the schedule has no value for {lacking[0]}. Add `daily`, or that month.")

    written = [value for month in sorted(by_month) for value in _values_in(by_month[month])]
    stated = [unit for _, unit in map(units.split, written) if unit != "1"]
    unit = spec.unit or next(iter(stated), "1")

    def number(value: object) -> NDArray[np.float64]:
        own = _quantity(value, unit)[0] if spec.unit else units.magnitude(value, unit)
        return np.array([own])

    schedules = {month: parse_schedule(_timed(days), number) for month, days in by_month.items()}
    reading = _laid_out(schedules, clock, spec.scale)
    low, high = reading.values.min(), reading.values.max()
    text = f"from {low:g} to {high:g} {units.label(unit)}".strip()
    return Series(reading, unit, "perfect", _origin("schedule", text, spec.scale))


def _own_months(months: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[int, Any]:
    """Return the keys `daily` and `weekend` of each month that `months` names."""
    found: dict[int, Any] = {}
    for names, given in months.items():
        has_days = isinstance(given, Mapping) and {"daily", "weekend"} & set(given)
        days = dict(given) if has_days else {"daily": given}
        if "daily" in usual:
            days.setdefault("daily", usual["daily"])
        for month in _months_in(names):
            if month in found:
                raise InputError(f"`months` names {calendar.month_name[month]} twice. Keep one.")
            found[month] = days
    return found


def _months_in(text: str) -> list[int]:
    """Return the months of '6', 'Jun' or a range such as 'Oct-Mar'."""
    ends = []
    for word in re.split(r"\s*[-–]\s*", text.strip().lower()):
        if word[:3] in _MONTHS and word.isalpha():
            ends.append(_MONTHS.index(word[:3]))
        elif word.isdecimal() and 1 <= int(word) <= 12:
            ends.append(int(word) - 1)
        else:
            raise InputError(f"'{text}' names no months. Write it like 6, Jun, 10-3 or Oct-Mar.")
    length = (ends[-1] - ends[0]) % 12 + 1
    return [(ends[0] + later) % 12 + 1 for later in range(length)]


def _values_in(days: object) -> list[object]:
    if not isinstance(days, Mapping):
        return [days]
    return [value for inner in days.values() for value in _values_in(inner)]


def _timed(days: Mapping[str, Any]) -> dict[str, Any]:
    """Write a value that holds all day as a schedule from midnight."""
    return {key: day if isinstance(day, Mapping) else {"00:00": day} for key, day in days.items()}


def _laid_out(schedules: Mapping[int, Schedule], clock: Clock, scale: float) -> Reading:
    """Return each month's weekly schedule on the local calendar, with a row for each change."""
    changes = np.concatenate([schedule.starts for schedule in schedules.values()])
    step = math.gcd(_QUARTER, *changes.tolist())
    first = (clock.start - _MARGIN) // _QUARTER * _QUARTER
    grid = Clock(first, step, (clock.end + _MARGIN - first) // step, clock.zone)
    wall = grid.wall()
    months = wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    values = np.empty(grid.steps)
    for month, schedule in schedules.items():
        rows = months == month
        values[rows] = schedule.values[schedule.rows_on_wall(wall[rows]), 0]
    changed = np.flatnonzero(np.diff(values, prepend=np.inf))
    start = grid.seconds()[changed]
    return Reading(start, np.append(start[1:], grid.end), values[changed] * scale)


def _part(item: Any, clock: Clock, find: Find) -> tuple[Series, float, str]:
    """Return an item of a sum or a product: its series, its own scale, and its name."""
    if not isinstance(item, Mapping):
        try:
            return find(str(item)), 1.0, str(item)
        except InputError as error:
            if not error.problems or not re.match(r"\s*[-+.\d]", str(item)):
                raise
        return _constant(*units.split(item), clock), 1.0, str(item)
    scale = item.get("scale", 1.0)
    if "from" not in item or item.keys() - {"from", "scale"} or isinstance(scale, str | list):
        raise InputError("write each part as a series, a constant, or {from: spot, scale: -1}.")
    return find(str(item["from"])), float(scale), f"{scale:g} × {item['from']}"


def _sum(spec: SeriesSpec, clock: Clock, find: Find) -> Series:
    parts = [_part(item, clock, find) for item in spec.sum or ()]
    level = next((p for p in parts if p[0].origin["kind"] != "constant"), parts[0])
    unit = spec.unit or level[0].unit
    terms = []
    for part in parts:
        series, scale, name = part
        if not units.compatible(series.unit, unit):
            raise InputError(
                f"'{name}' is in {units.label(series.unit) or 'no unit'}, and cannot be added to"
                f" {unit}. Give every part a unit of the same kind, and one currency."
            )
        factor, offset = units.conversion(series.unit, unit)
        # A constant beside a temperature is a difference: [outdoor, 2 K] is 2 K warmer.
        if series.origin["kind"] == "constant" and part is not level:
            offset = 0.0
        elif offset and part is not level:
            raise InputError(f"'{name}' is on another scale of temperature than {unit}. Use one.")
        terms.append(Term(series, factor * scale * spec.scale, offset * scale * spec.scale))
    text = " + ".join(name for _, _, name in parts)
    return _evaluated(Formula(tuple(terms)), unit, _origin("sum", text, spec.scale), clock)


def _product(spec: SeriesSpec, clock: Clock, find: Find) -> Series:
    parts = [_part(item, clock, find) for item in spec.product or ()]
    own_units = [series.unit for series, _, _ in parts if series.unit != "1"]
    joined = own_units[0] if len(own_units) == 1 else "*".join(f"({u})" for u in own_units) or "1"
    usual = (unit for unit in (*own_units, *_USUAL_UNITS) if units.compatible(joined, unit))
    unit = spec.unit or next(usual, joined)
    factor = units.conversion(joined, unit)[0] * spec.scale
    scales = [scale for _, scale, _ in parts]
    scales[0] *= factor
    terms = tuple(Term(part[0], scale) for part, scale in zip(parts, scales, strict=True))
    origin = _origin("product", " × ".join(name for _, _, name in parts), spec.scale)
    return _evaluated(Formula(terms, is_product=True), unit, origin, clock)


def _evaluated(formula: Formula, unit: str, origin: dict[str, Any], clock: Clock) -> Series:
    """Return a formula's series, with a row from each change in any term to the next."""
    parts = [term.series for term in formula.terms]
    named = {series.columns for series in parts if series.columns}
    if len(named) > 1:
        raise InputError("its parts have different columns. List the same in each, in one order.")
    columns = next(iter(named), ())
    first = clock.start - _MARGIN - clock.step
    last = clock.end + _MARGIN + clock.step
    changes = [np.append(series.reading.start, series.reading.end[-1]) for series in parts]
    edges = np.unique(np.clip(np.concatenate(changes), first, last))
    tables = [part.reading.means(edges).reshape(-1, part.width) for part in parts]
    values = formula.of(tables)
    reading = Reading(edges[:-1], edges[1:], values if columns else values[:, 0])
    return Series(reading, unit, formula, origin, columns)
