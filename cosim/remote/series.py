"""A series that names a service becomes one that names a file in the cache.

From there on it is read, hashed into the results and sent to a sweep's workers like any file.
"""

import hashlib
from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, ValidationError

from cosim.clock import Clock
from cosim.errors import InputError, suggest
from cosim.files import write_text
from cosim.remote.energy_charts import EnergyCharts
from cosim.remote.open_meteo import OpenMeteo
from cosim.remote.service import Service, cache_unwritable
from cosim.remote.transfer import cache_folder

AnyService = Annotated[EnergyCharts | OpenMeteo, Field(discriminator="name")]

_SERVICES: dict[str, type[Service]] = {"energy-charts": EnergyCharts, "open-meteo": OpenMeteo}
_MARGIN = timedelta(days=14)  # for horizons past the end, histories, and moves by whole weeks
_OTHER_KEYS = ("column", "fill", "scale", "year", "keep_weekdays", "forecast", "note")


def as_file(entry: Mapping[str, Any], clock: Clock) -> dict[str, Any]:
    """Return a series' keys with `file`, its unit and its credit in place of `service`.

    What the cache lacks is downloaded. `source` gives the address and hash of each reply.
    """
    service = _service(entry["service"])
    others = {key: value for key, value in entry.items() if key != "service"}
    unwanted = [key for key in others if key not in _OTHER_KEYS]
    if unwanted:
        raise InputError(
            f"`{unwanted[0]}` does not go with `service`, whose replies have a fixed form."
            f" {suggest(unwanted[0], _OTHER_KEYS)}"
        )
    column = str(others.pop("column", next(iter(service.columns))))
    if column not in service.columns:
        hint = suggest(column, service.columns)
        raise InputError(f"the service has no column '{column}'. {hint}")

    start, end = _span(clock, entry.get("year"))
    replies = service.replies(start.date(), end.date(), _MARGIN)
    values = service.values(replies, column) if replies else pd.Series()
    if values.empty or values[start.floor("h") : end].isna().all():
        raise InputError(
            f"{service.label} has no data from {start.date()} to {end.date()}. Check the keys of"
            " `service`, and change `time` or give `year`."
        )
    credit = service.credit(replies[-1].content)
    notes = [str(keys["note"]) for keys in (others, credit) if "note" in keys]
    found = {
        "file": _stored(values[start - _MARGIN : end + _MARGIN].rename(column), service.label),
        "column": column,
        "unit": service.columns[column],
        "missing": [],  # a price of -999 is a price
        "publisher": credit["publisher"],
        "source": "; ".join(f"{reply.url} (SHA-256 {reply.sha256})" for reply in replies),
    }
    return others | found | ({"note": " ".join(notes)} if notes else {})


def _service(keys: Any) -> Service:
    if not isinstance(keys, Mapping) or "name" not in keys:
        raise InputError(
            "write `service` as {name: energy-charts, zone: DK1} or"
            " {name: open-meteo, latitude: 55.7, longitude: 12.6}."
        )
    name = str(keys["name"])
    if name not in _SERVICES:
        raise InputError(f"there is no service '{name}'. {suggest(name, _SERVICES)}")
    kind = _SERVICES[name]
    try:
        return kind.model_validate({**keys, "name": name})
    except ValidationError as error:
        problems = []
        for detail in error.errors():
            key = detail["loc"][0]
            unknown = detail["type"] == "extra_forbidden"
            cause = f"not a key. {suggest(key, kind.model_fields)}" if unknown else detail["msg"]
            problems.append(f"`service.{key}`: {cause}")
        raise InputError(*problems) from None


def _span(clock: Clock, year: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the run's start and end in UTC, moved to `year` if the series has one."""
    start = pd.Timestamp(clock.start, unit="s", tz="UTC")
    duration = pd.Timedelta(seconds=clock.end - clock.start)
    if year is not None:
        if not str(year).isdecimal() or not 1900 <= int(year) <= 2200:
            raise InputError(f"`year` is {year}. Give a year such as 2023.")
        first_year = Clock(clock.start, clock.step, 1, clock.zone).local()[0].year
        start += pd.DateOffset(years=int(year) - first_year)
    return start, start + duration


def _stored(values: pd.Series, label: str) -> str:
    """Write a series to the cache under a name that follows its content, and return the path."""
    moments = values.index.tz_localize(None).to_numpy("datetime64[s]").astype(str)
    table = values.set_axis([f"{moment}Z" for moment in moments])
    text = table.to_csv(index_label="time", float_format="%.10g", lineterminator="\n")
    digest = hashlib.sha256(text.encode()).hexdigest()
    path = cache_folder() / "series" / digest[:16] / f"{label}.csv"
    try:
        if not path.is_file() or path.read_text("utf-8", "replace") != text:
            write_text(path, text)
    except OSError as error:
        raise cache_unwritable(path, error) from None
    return str(path)
