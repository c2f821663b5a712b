"""Parameters that are money, in the currency that their component names."""

from cosim import InputError, units


def amount(value: str | float, currency: str, per: str, key: str) -> float:
    """Return a parameter such as "5 EUR/kW" as a number in `currency` for each `per`."""
    try:
        number = 0.0 if value == 0 else units.magnitude(value, f"{currency}/{per}")
    except InputError as error:
        raise InputError(f"`{key}`: {error} For another currency, set `currency`.") from None
    if number < 0:
        raise InputError(f"`{key}` cannot be negative.")
    return number


def require_currency(price_unit: str | None, currency: str, key: str) -> None:
    """Raise unless the connected price, which is weighed against `key`, is in this currency."""
    if price_unit not in (None, f"{currency}/kWh"):
        given = units.label(str(price_unit)) or "no unit"
        raise InputError(
            f"`{key}` is in {currency}, and the price has {given}. Give both in one `currency`."
        )
