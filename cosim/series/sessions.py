"""Charging sessions from a table: who arrives when, when they leave, and what they need."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.clock import time_zone
from cosim.errors import InputError, warn
from cosim.series.names import unit_in
from cosim.series.stamps import parse_stamps
from cosim.series.table import Table, read_table
from cosim.series.zones import both_readings

__all__ = ["Sessions", "read_sessions"]

Array = NDArray[np.float64]


class Sessions(NamedTuple):
    """One entry for each session, sorted by member and arrival. Those of a member do not overlap.

    Attributes:
        member: counted from 0.
        arrival, departure: in seconds since 1970.
        energy: in kWh.
    """

    member: NDArray[np.int64]
    arrival: Array
    departure: Array
    energy: Array


def read_sessions(
    file: Path, columns: Mapping[str, str], count: int, zone: str, *, skip_bad_rows: bool = False
) -> Sessions:
    """Read sessions from a CSV file, a workbook or any other table.

    Args:
        columns: the file's name for each field of `Sessions`. With one member, `member` may be
            absent.
        count: the number of members.
        zone: that of times without an offset. Of an hour that occurs twice, the first is taken.
        skip_bad_rows: leave out with a warning, instead of refusing, the sessions that make no
            sense.
    """
    table = read_table(file, whole=True)
    has_members = count > 1 or columns["member"] in table
    member = table.numbers(columns["member"]) if has_members else np.zeros(len(table))
    arrival = _times(table, columns["arrival"], zone)
    departure = _times(table, columns["departure"], zone)
    energy = _energies(table, columns["energy"])
    faults = {
        "a cell is empty": np.isnan(member + arrival + departure + energy),
        f"`member` must be a whole number from 0 to {count - 1}": ~np.isin(
            member, np.arange(count)
        ),
        "the departure is not after the arrival": departure <= arrival,
        "the energy is negative": energy < 0,
    }
    is_sound = ~np.any(list(faults.values()), axis=0)
    order = np.lexsort((arrival, member))
    order = order[is_sound[order]]
    overlaps = _overlapping(order, member, arrival, departure)
    faults["the car arrives before it has left from its last session"] = overlaps
    _report(table, faults, skip_bad_rows)
    kept = order[~overlaps[order]]
    return Sessions(member[kept].astype(np.int64), arrival[kept], departure[kept], energy[kept])


def _times(table: Table, column: str, zone: str) -> Array:
    position = table.position(column)
    with table.at(position):
        stamps = parse_stamps(table.text(position))
    wall = stamps.wall
    is_given = ~np.isnan(wall)
    local = np.full(len(wall), np.nan)
    local[is_given] = both_readings(wall[is_given].astype(np.int64), time_zone(zone))[0]
    return np.where(np.isnan(stamps.offset), local, wall - stamps.offset)


def _energies(table: Table, column: str) -> Array:
    """Return a column in kWh. Its heading may name another unit."""
    position = table.position(column)
    unit = unit_in(table.names[position]) or "kWh"
    if not units.compatible(unit, "kWh"):
        raise InputError(
            f"{table.path}: the column '{table.label(position)}' is in {unit}. Give kWh."
        )
    factor, _ = units.conversion(unit, "kWh")
    return table.numbers(position) * factor


def _overlapping(
    order: NDArray[np.intp], member: Array, arrival: Array, departure: Array
) -> NDArray[np.bool_]:
    overlaps = np.zeros(len(member), bool)
    last_member, last_departure = np.nan, -np.inf
    for row in order:
        if member[row] == last_member and arrival[row] < last_departure:
            overlaps[row] = True
        else:
            last_member, last_departure = member[row], departure[row]
    return overlaps


def _report(table: Table, faults: Mapping[str, NDArray[np.bool_]], skip: bool) -> None:
    named = np.zeros(len(table), bool)
    for fault, where in faults.items():
        rows = np.flatnonzero(where & ~named)
        named |= where
        if not rows.size:
            continue
        text = f"{table.place(rows[0])}: {fault}"
        if rows.size > 1:
            text += f", and so in {rows.size - 1} more rows"
        if not skip:
            raise InputError(f"{text}. Correct the file, or set `skip_bad_rows: true`.")
        warn(f"{text}. Such sessions are left out.")
