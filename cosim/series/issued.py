"""Real forecasts from a file: for each time of issue, the values at several leads."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.errors import InputError
from cosim.series.names import unit_in
from cosim.series.reading import Reading
from cosim.series.spec import FileForecast, SeriesSpec
from cosim.series.table import Table, read_table
from cosim.series.tabular import select_rows
from cosim.series.time_columns import find_time
from cosim.series.timeline import place_rows

Array = NDArray[np.float64]
Seconds = NDArray[np.int64]

_ISSUED = re.compile(r"issue|reference|init|created|made|origin|run", re.IGNORECASE)
_LEAD = re.compile(r"(lead|horizon|step|ahead|k$)", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*(?:\d+\D+)*?)(\d+(?:\.\d+)?)( ?h?(?: ?[(\[].*)?)")
_MOST_ISSUES_BACK = 48


@dataclass(frozen=True)
class IssuedForecasts:
    """Forecasts in the order of their issue. All times are seconds since 1970 UTC."""

    issued: Seconds
    readings: list[Reading]
    unit: str | None

    def known_at(self, now: int, edges: Seconds) -> Array:
        """Return the newest forecast of each span between `edges`, or NaN where there is none."""
        newest = int(np.searchsorted(self.issued, now, side="right"))
        values = np.full(len(edges) - 1, np.nan)
        for reading in reversed(self.readings[max(newest - _MOST_ISSUES_BACK, 0) : newest]):
            unknown = np.isnan(values)
            if (unknown & (edges[:-1] < reading.end[-1])).any():
                values[unknown] = reading.means(edges)[unknown]
        return values

    def cover(self, moments: Seconds) -> NDArray[np.bool_]:
        """Say for each moment whether a forecast that was issued by then reaches beyond it."""
        reach = np.maximum.accumulate([reading.end[-1] for reading in self.readings])
        newest = np.searchsorted(self.issued, moments, side="right") - 1
        return np.asarray((newest >= 0) & (reach[newest] > moments))

    def converted(self, factor: float, offset: float) -> "IssuedForecasts":
        readings = [replace(each, values=each.values * factor + offset) for each in self.readings]
        return replace(self, readings=readings)


def read_forecasts(spec: FileForecast, zone: str) -> IssuedForecasts:
    """Read a table with a column for each lead, or with a row for each issue and lead."""
    if not Path(spec.file).is_file():
        raise InputError(f"there is no file {spec.file}. Paths are relative to the scenario file.")
    table = select_rows(read_table(spec.file, sheet=spec.sheet), spec.where)
    dates = [i for i, kind in enumerate(table.kinds) if kind == "d"]
    issue_column = _issue_column(table, spec, dates)
    issued = _moments(table, issue_column, spec, zone)
    others = [i for i in dates if i != issue_column]

    families = _numbered_columns(table)
    lead_column = _lead_column(table, spec)
    is_long = spec.lead or spec.valid or spec.column or (not families and not spec.columns)
    if is_long:
        if spec.valid or (others and not spec.lead):
            valid_column = table.position(spec.valid, "valid") if spec.valid else others[0]
            leads = _moments(table, valid_column, spec, zone) - issued
        else:
            leads = _lead_seconds(table, lead_column, spec)
        position = _value_column(table, spec, {lead_column, issue_column})
        values = table.numbers(position, spec.decimal)
    else:
        hours = _chosen_family(table, spec, families)
        position = next(iter(hours))
        values = np.column_stack([table.numbers(i, spec.decimal) for i in hours]).ravel()
        seconds = [round(3600 * lead) for lead in hours.values()]
        leads = np.tile(np.array(seconds, np.int64), len(table))
        issued = np.repeat(issued, len(hours))
    unit = spec.unit or unit_in(table.names[position])
    return _by_issue(table, issued, leads, values, spec.stamps or "start", unit)


def _issue_column(table: Table, spec: FileForecast, dates: list[int]) -> int:
    if spec.issued:
        return table.position(spec.issued, "issued")
    named = [i for i in dates if _ISSUED.search(table.names[i])]
    if not dates:  # they may be a spreadsheet's serial numbers
        named = [i for i, name in enumerate(table.names) if _ISSUED.match(name)]
    if len(named or dates) != 1:
        raise InputError(f"{table.path}: name the column with the time of issue in `issued`.")
    return (named or dates)[0]


def _lead_column(table: Table, spec: FileForecast) -> int | None:
    if spec.lead:
        return table.position(spec.lead, "lead")
    numeric = [i for i, kind in enumerate(table.kinds) if kind == "n"]
    return next((i for i in numeric if _LEAD.match(table.names[i])), None)


def _lead_seconds(table: Table, position: int | None, spec: FileForecast) -> Seconds:
    if position is None:
        raise InputError(
            f"{table.path} shows no leads. Name the column of hours ahead in `lead`, that of the"
            " forecast's own time in `valid`, or the columns of each lead like `columns: Ta_k*`."
        )
    leads = table.numbers(position, spec.decimal)
    if np.isnan(leads).any():
        raise InputError(f"{table.place(int(np.isnan(leads).argmax()))}: the lead is missing.")
    in_minutes = re.search(r"(?<![a-z])min", table.names[position].lower())
    return np.rint(leads * (60 if in_minutes else 3600)).astype(np.int64)


def _value_column(table: Table, spec: FileForecast, taken: set[int | None]) -> int:
    if spec.column:
        return table.position(spec.column)
    free = [i for i, kind in enumerate(table.kinds) if kind == "n" and i not in taken]
    if not free:
        raise InputError(f"{table.path} has no column of forecast values. Check the file.")
    if len(free) != 1:
        choices = ", ".join(map(table.label, free[:30]))
        raise InputError(f"{table.path}: set the forecast's `column` to one of: {choices}.")
    return free[0]


def _numbered_columns(table: Table) -> dict[str, dict[int, float]]:
    """Return each family of columns such as Ta_k*, with the hours that each position stands for."""
    families: dict[str, dict[int, float]] = {}
    for position, name in enumerate(table.names):
        if match := _NUMBERED.fullmatch(name):
            families.setdefault(f"{match[1]}*", {})[position] = float(match[2])
    return {pattern: hours for pattern, hours in families.items() if len(hours) > 1}


def _chosen_family(
    table: Table, spec: FileForecast, families: dict[str, dict[int, float]]
) -> dict[int, float]:
    if spec.columns is None and len(families) == 1:
        return next(iter(families.values()))
    if spec.columns not in families:
        choices = ", ".join(families) or "none, as no names end in the hours ahead"
        raise InputError(f"{table.path}: set the forecast's `columns` to one of: {choices}.")
    return families[spec.columns]


def _moments(table: Table, position: int, spec: FileForecast, zone: str) -> Seconds:
    """Return the moment in each row of a column, in which moments may repeat."""
    cells = list(table.columns[position])
    first_row = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    distinct = table.take(sorted(first_row.values()))
    name = table.label(position)
    step = "1h" if len(distinct) == 1 else None
    shared = spec.model_dump(include={"file", "zone", "dates"})
    keys = SeriesSpec.model_validate(shared | {"time": name, "stamps": "start", "step": step})
    axis, _ = find_time(distinct, keys, None, spec.zone or zone)
    if axis is None:
        raise InputError(f"{table.place(0)}: '{cells[0]}' in '{name}' is not a date.")
    placed = place_rows(distinct, keys, axis, np.arange(len(distinct), dtype=float), zone)
    present = ~np.isnan(placed.values)
    written = [distinct.columns[position][int(row)] for row in placed.values[present]]
    moment_of = dict(zip(written, placed.start[present].tolist(), strict=True))
    return np.array([moment_of[cell] for cell in cells], np.int64)


def _by_issue(
    table: Table, issued: Seconds, leads: Seconds, values: Array, stamps: str, unit: str | None
) -> IssuedForecasts:
    order = np.lexsort((leads, issued))
    moments, firsts = np.unique(issued[order], return_index=True)
    readings = []
    for moment, rows in zip(moments, np.split(order, firsts[1:]), strict=True):
        valid = moment + leads[rows]
        lengths = np.diff(valid) if len(valid) > 1 else np.array([3600])
        if (lengths == 0).any():
            raise InputError(
                f"{table.path} has two forecasts of the same issue and lead. Choose with `where`."
            )
        if stamps == "end":
            edges = np.append(valid[0] - lengths[0], valid)
        else:
            edges = np.append(valid, valid[-1] + lengths[-1])
        if stamps == "middle":
            edges -= lengths[0] // 2
        readings.append(Reading(edges[:-1], edges[1:], values[rows]))
    return IssuedForecasts(moments, readings, unit)
