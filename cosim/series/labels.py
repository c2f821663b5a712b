"""A series' unit.

`unit` labels the numbers and does not convert them, so it must not contradict the file.
"""

import re

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.errors import InputError, warn
from cosim.series.rates import per_hour
from cosim.series.reading import Reading
from cosim.series.spec import SeriesSpec

_AMOUNTS = ("kWh", "kWh/m^2", "m^3", "kg")
_USUAL_SIZES = {
    **{f"{currency}/MWh": (0.5, 5000) for currency in ("EUR", "USD", "GBP", "CHF")},
    **{f"{currency}/MWh": (5, 50_000) for currency in ("DKK", "NOK", "SEK")},
    "g/kWh": (2, 2000),
}
"""The range of a series' median, wide enough for any market and narrow enough to catch a factor of
1000.
"""
_CURRENCY = re.compile(rf"\b({'|'.join(units.CURRENCIES)})\b")


def unit_of(spec: SeriesSpec, reading: Reading) -> str | None:
    """Return the unit that `spec` or else the file gives. With `scale`, the two may differ."""
    given, stated = spec.unit, reading.unit
    made_a_rate = spec.values != "mean" or reading.holds_totals
    if given and made_a_rate and any(units.compatible(given, amount) for amount in _AMOUNTS):
        given = per_hour(given)
    if given and spec.scale == 1:
        if stated:
            _require_same_size(stated, given, reading)
        _require_same_price(reading.column, stated or "", given)
    return given or stated


def _same(a: str, b: str) -> bool:
    return np.allclose(units.conversion(a, b), (1, 0))


def _require_same_size(stated: str, given: str, reading: Reading) -> None:
    if units.compatible(stated, given) and not _same(stated, given):
        raise InputError(
            f"the file says that its values are in {stated}, not {given}. Remove `unit`: cosim"
            " converts."
        )
    rate = f"({stated})/h"
    if units.compatible(rate, given) and not (
        (reading.end - reading.start == 3600).all() and _same(rate, given)
    ):
        raise InputError(
            f"the file holds {stated} per row, not {given}. Remove `unit` and set `values` to"
            " total."
        )


def _require_same_price(column: str, stated: str, given: str) -> None:
    """Check what a header such as 'Price (DKK)', '$/MWh' or 'ct/kWh' says without being a whole
    unit.
    """
    currency = next(
        (name for name in units.CURRENCIES if units.compatible(given, f"{name}/kWh")), None
    )
    if currency is None:
        return
    if (named := _CURRENCY.search(stated)) and named[0] != currency:
        raise InputError(
            f"the file's prices are in {named[0]}, not {currency}. Correct `unit`, or give a rate"
            " in `scale`."
        )
    if len(per := re.findall(r"/ ?([kM]Wh)", column)) == 1:
        written = f"{'c' * bool(re.search(units.CENTS, column))}{currency}/{per[0]}"
        if not _same(written, given):
            raise InputError(
                f"the column '{column}' is not in {given}. Set `unit` to {written}: cosim converts."
            )


def check_size(values: NDArray[np.float64], unit: str) -> None:
    """Refuse values that their unit rules out, and warn of those that suggest another unit."""
    known = values[~np.isnan(values)]
    if unit != units.DIFFERENCE and unit != "K" and units.compatible(unit, "K"):
        factor, offset = units.conversion(unit, "K")
        if known.min() * factor + offset < 0:
            raise InputError(
                f"{known.min():g} {unit} is below absolute zero. If it marks a missing value, list"
                " it in `missing`."
            )
    for kind, (low, high) in _USUAL_SIZES.items():
        if not units.compatible(unit, kind):
            continue
        usual = float(np.median(np.abs(known)))
        if usual and not low < usual * units.conversion(unit, kind)[0] < high:
            warn(
                f"its values are about {usual:.3g} {unit}, where {low:g} to {high:g} {kind} is"
                " usual. Check `unit`."
            )
