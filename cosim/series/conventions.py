"""What is said of a table's time outside its time columns: in its titles, or by its publisher."""

import re
from dataclasses import replace

import numpy as np

from cosim.series.table import Table
from cosim.series.time_columns import TimeAxis
from cosim.series.time_roles import ZONE_NAME
from cosim.series.zones import StatedZone, fixed_zone, words, zone_in

_TMY3_SITE = re.compile(r"\d+,.*?,(?P<hours>-?1?\d(?:\.\d+)?)(?:,[-\d.]+){3}")
_A_STAMP = re.compile(r"\d[:.]\d\d(?::\d\d)?\S*(?: [AP]M)? ?\(?[A-Z]{3,4}\S*")
_OFFSET = re.compile(r"(?P<sign>[-+]?)(?P<number>\d{1,5}(?:\.\d+)?)(?::(?P<minutes>\d\d))?")


def apply(table: Table, axis: TimeAxis) -> TimeAxis:
    """Return the axis as its publisher means it."""
    name = axis.name.upper()
    time = axis.stamps.time
    titles = "\n".join(table.titles)

    if re.fullmatch(r"\d{8}:\d{4}", table.columns[axis.columns[0]][0]):
        # PVGIS counts UTC, and its value of 12:10 stands for the hour from 12:00.
        stamps = replace(axis.stamps, time=time // 3600 * 3600, offset=np.zeros(len(table)))
        return replace(axis, stamps=stamps)
    has_aemo_columns = any(column in table for column in ("RRP", "REGION", "REGIONID"))
    if name == "SETTLEMENTDATE" and has_aemo_columns and np.nan_to_num(time).any():
        return replace(axis, side="end", convention=("AEMO", StatedZone("UTC+10:00")))
    if name == "MESS_DATUM":
        return replace(axis, convention=("DWD", StatedZone("UTC")))
    if name == "DATE (MM/DD/YYYY) + TIME (HH:MM)" and (site := _TMY3_SITE.match(titles)):
        zone = StatedZone(fixed_zone(float(site["hours"])))
        return replace(axis, side="end", convention=("the TMY3 header", zone))
    if "\nNSRDB," in titles and (time % 3600 == 1800).all():
        axis = replace(axis, side="middle")

    if axis.convention:
        return axis
    if declared := _zone_in_keys(table):
        return replace(axis, convention=("the file's head", declared))
    named = _zones_in_prose(table, axis.name)
    if len(named) == 1:
        return replace(axis, convention=("a title", named[0]))
    if named and not axis.is_absolute:
        listed = " and ".join(zone.name for zone in named)
        return replace(
            axis, zone_doubt=f"the titles name the zones {listed}, so neither is used. Set `zone`."
        )
    return axis


def _zone_in_keys(table: Table) -> StatedZone | None:
    """Return the zone under a key such as `timezone`: in JSON, or in titles that pair keys with
    values.
    """
    pairs = list(table.metadata.items())
    cells = [line.split(table.separator or ",") for line in table.titles]
    if len(cells) > 1:  # a row of keys over a row of values
        pairs += zip(cells[-2], cells[-1], strict=False)
    for line in table.titles:
        if side_by_side := re.fullmatch(
            r"\W*([^\W\d][\w ]{1,30}?) ?[:=,;\t]+ ?([^,;\t]+)\W*", line
        ):
            pairs.append((side_by_side[1], side_by_side[2]))

    keyed = [(words(key), value.strip()) for key, value in pairs if ZONE_NAME.fullmatch(words(key))]
    # Open-Meteo names a zone too, but keeps to the one offset that it gives in seconds.
    for key, value in sorted(keyed, key=lambda pair: "seconds" not in pair[0]):
        if zone := _offset_zone(key, value) or zone_in(value):
            return zone
    return None


def _offset_zone(key: str, value: str) -> StatedZone | None:
    """Read an offset such as -8, +01:00, +0100 or -28800."""
    offset = _OFFSET.fullmatch(value)
    if not offset:
        return None
    number = float(offset["number"])
    if "seconds" in key or (number >= 1800 and number % 900 == 0):
        hours = number / 3600
    elif offset["sign"] and len(offset["number"]) == 4 and offset["number"].isdecimal():
        hours = number // 100 + number % 100 / 60
    else:
        hours = number / 60 if "min" in key else number + int(offset["minutes"] or 0) / 60
    return (
        StatedZone(fixed_zone(-hours if offset["sign"] == "-" else hours)) if hours <= 14 else None
    )


def _zones_in_prose(table: Table, column: str) -> list[StatedZone]:
    """Return the zones that titles and footers name, in whatever words or language.

    If some phrases speak of this column, or else of the times, only those count. The zone of a
    stamp, as in "Exported 2025-01-15 10:00 UTC", says nothing of the rows.
    """
    text = _A_STAMP.sub("", "\n".join((*table.titles, *table.footers)))
    text = re.sub(r"\b([Ee]st|[Cc]et|[Mm]ez|[Ee]et)\b", "", text)  # French and Dutch words
    phrases = re.split(r"[,;\t\n]|\. ", text)
    for subject in (rf"\b{re.escape(column)} in ", r"time ?zone|zeitzone|times|hours", ""):
        fitting = (phrase for phrase in phrases if re.search(subject, phrase, re.IGNORECASE))
        zones = {zone.name: zone for zone in map(zone_in, fitting) if zone}
        if zones:
            return list(zones.values())
    return []
