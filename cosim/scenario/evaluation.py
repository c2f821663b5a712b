"""Checking what a scenario asks to have billed and logged."""

from collections.abc import Mapping
from typing import Any

from cosim import units
from cosim.clock import Clock, instant, iso
from cosim.component.ports import Flow, Price
from cosim.errors import InputError
from cosim.scenario.document import Document
from cosim.scenario.model import Part, Scenario
from cosim.scenario.schema import Event, Flexibility, Priced
from cosim.scenario.wiring import Signals, is_constant


def check_flexibility(
    flexibility: Flexibility, signals: Signals, clock: Clock | None, document: Document
) -> None:
    """Report what cannot be billed or measured as `flexibility` asks."""

    def single(name: str) -> str:
        link, unit = signals.find(name)
        if link.width != 1 or link.state:
            raise InputError(f"'{name}' must be a series, or a flow with one value per step.")
        return units.penalty_numerator(unit)

    with document.at("flexibility", "penalty"):
        if len(kinds := {single(name) for name in flexibility.penalty}) > 1:
            raise InputError(
                f"penalties in {' and '.join(sorted(kinds))} cannot be added. Use one currency."
            )
    with document.at("flexibility", "emissions"):
        if flexibility.emissions and single(flexibility.emissions) != "kg":
            raise InputError(f"'{flexibility.emissions}' must be a mass per energy, such as g/kWh.")
    for i, name in enumerate(flexibility.demand):
        with document.at("flexibility", "demand", i):
            link, unit = signals.find(name)
            if link.state or not units.compatible(unit, "kW"):
                raise InputError(
                    f"'{name}' is in {unit}. Demand must be a flow of power, such as homes.power."
                )
            if name in flexibility.demand[:i]:
                raise InputError(f"'{name}' would be billed twice. Remove one.")
    for i, name in enumerate(flexibility.generation):
        with document.at("flexibility", "generation", i):
            link, unit = signals.find(name)
            if link.state or not units.compatible(unit, "kW"):
                raise InputError(f"'{name}' is in {unit}. Generation must be a flow of power.")
    _check_bills(flexibility, signals, document)
    for i, event in enumerate(flexibility.events if clock else ()):
        with document.at("flexibility", "events", i):
            assert clock is not None
            event_rows(event, clock)


def event_rows(event: Event, clock: Clock) -> range:
    """Return the steps of the run that an event covers."""
    if (event.duration is None) == (event.end is None):
        raise InputError("give either `duration` or `end`.")
    start = instant(event.start, clock.zone)
    end = start + event.duration if event.duration else instant(str(event.end), clock.zone)
    if not clock.start <= start < end <= clock.end:
        raise InputError(
            f"the event, from {iso(start)} to {iso(end)}, must lie within {iso(clock.start)} to"
            f" {iso(clock.end)}, and end after its start."
        )
    if (start - clock.start) % clock.step or (end - start) % clock.step:
        raise InputError(
            f"the event must start and end where a step of {clock.step / 60:g} min does. Move it,"
            " or use shorter steps."
        )
    return range((start - clock.start) // clock.step, (end - clock.start) // clock.step)


def currency_in(unit: str) -> str | None:
    """Return the currency of an amount of money, or of money per time."""
    for currency in units.CURRENCIES:
        if units.compatible(unit, currency) or units.compatible(unit, f"{currency}/h"):
            return currency
    return None


def _check_bills(flexibility: Flexibility, signals: Signals, document: Document) -> None:
    currencies = set()
    for i, item in enumerate(flexibility.bill):
        with document.at("flexibility", "bill", i):
            if item in flexibility.bill[:i]:
                raise InputError("this would be billed twice. Remove one.")
            if isinstance(item, Priced):
                currencies.add(_currency_of_priced(item, signals))
                continue
            link, unit = signals.find(item)
            currency = currency_in(unit)
            if currency is None or link.state != units.compatible(unit, currency):
                raise InputError(
                    f"'{item}' is in {unit}. A bill is money per hour, or what has been paid so"
                    f" far. To put a price on a flow, write {{flow: {item}, price: 80 EUR/MWh}}."
                )
            currencies.add(currency)
            if link.port and flexibility.baseline is None:
                _require_real_prices(item, signals.parts[str(link.source)], flexibility.penalty)
    if len(currencies) > 1:
        listed = " and ".join(sorted(currencies))
        document.report(("flexibility", "bill"), f"{listed} cannot be added. Use one currency.")


def _currency_of_priced(item: Priced, signals: Signals) -> str:
    flow, flow_unit = signals.find(item.flow)
    if is_constant(item.price, signals):
        price_unit = units.split(item.price)[1]
    else:
        price, price_unit = signals.find(item.price)
        if price.width != 1 or price.state:
            raise InputError(f"'{item.price}' must be a series, or a flow with one value per step.")
    money = "1" if "1" in (flow_unit, price_unit) else f"({flow_unit})*({price_unit})"
    currency = currency_in(money)
    if flow.state or currency is None or units.compatible(money, currency):
        raise InputError(
            f"{flow_unit} at a price in {price_unit} is not money per hour. Name a flow and its"
            " price, such as kW and EUR/MWh."
        )
    return currency


def _require_real_prices(name: str, part: Part | None, penalty: list[str]) -> None:
    """Refuse a cost that the default baseline would work out at its constant price.

    A component with inputs that settle is taken to bill at those.
    """
    if part is None or any(part.ports.inputs[input].settles for input in part.wires):
        return
    for input, wire in part.wires.items():
        sources = [link.name for link in wire.links if link.source]
        is_price = isinstance(part.ports.inputs[input], Price)
        if any(is_price or source in penalty for source in sources):
            raise InputError(
                f"'{name}' follows the input '{input}', which the default baseline holds constant,"
                " so the two costs would not be comparable. Bill its flows, like"
                f" {{flow: {part.name}.power, price: spot}}, or choose a `baseline`."
            )


def forget_removed(variant: dict[str, Any], scenario: Mapping[str, Any]) -> None:
    """Take the components that a baseline removes out of what it bills, logs and shows."""
    removed = scenario["components"].keys() - variant.get("components", {}).keys()

    def stays(item: Any) -> bool:
        name = item.get("flow", item.get("sum")) if isinstance(item, dict) else item
        return str(name).partition(".")[0] not in removed

    flexibility = variant.get("flexibility")
    if not isinstance(flexibility, dict):
        raise InputError("`flexibility` cannot be removed.")
    lists = [(flexibility, key) for key in ("demand", "bill", "generation")]
    entries = variant.get("components", {}).values()
    lists += [(entry, "devices") for entry in entries if isinstance(entry, dict)]
    for section, key in (*lists, (variant, "record")):
        if isinstance(section.get(key), list):
            section[key] = [item for item in section[key] if stays(item)]
    if removed:
        variant.pop("report", None)


def require_comparable(scenario: Scenario, baseline: Scenario) -> None:
    """Refuse a baseline whose cost would not be of the same span or kind."""
    spans = [(each.clock.start, each.clock.end) for each in (scenario, baseline)]
    if spans[0] != spans[1]:
        raise InputError("the baseline must cover the same time as the run. Leave `time` as it is.")
    assert scenario.flexibility and baseline.flexibility
    if bool(scenario.flexibility.bill) != bool(baseline.flexibility.bill):
        raise InputError("the run and its baseline must both have a `bill`, or neither.")


def recorded_ports(
    wanted: list[Any] | None,
    flexibility: Flexibility | None,
    shown: list[str],
    signals: Signals,
    document: Document,
) -> dict[str, dict[str, bool]]:
    """Return {component: {port: whether summed}}.

    What is billed or `shown` is kept, at least as a sum.
    """
    parts: dict[str, Part] = {name: part for name, part in signals.parts.items() if part}
    record: dict[str, dict[str, bool]] = {name: {} for name in parts}
    for i, entry in enumerate(list(parts) if wanted is None else wanted):
        with document.at("record", i):
            summed = isinstance(entry, dict) and list(entry) == ["sum"]
            name = entry["sum"] if summed and isinstance(entry, dict) else entry
            if not isinstance(name, str):
                raise InputError("write a component, component.port, or {sum: component.port}.")
            source, port = (name, None) if name in signals.parts else _split(name, signals)
            for chosen in (
                () if source not in parts else [port] if port else parts[source].ports.outputs
            ):
                record[source][chosen] = summed and record[source].get(chosen, True)
    needed = {*shown, *(_billed_names(flexibility) if flexibility else ())}
    billed_parts = {name.partition(".")[0] for name in flexibility.demand} if flexibility else ()
    needed |= {f"{name}.bill" for name in parts}
    for name in billed_parts:
        needed |= {f"{name}.{port}" for port in ("bought", "sold", "curtailed", "pv", "generation")}
    links = (link for part in parts.values() for wire in part.wires.values() for link in wire.links)
    singled_out = {link.source for link in links if link.member is not None}
    for name, part in parts.items():
        for port, output in part.ports.outputs.items():
            if (
                f"{name}.{port}" in needed
                or port in ("stored_energy", "cooling_power")
                or (isinstance(output, Flow) and output.violation)
            ):
                record[name].setdefault(port, True)
            # The metrics follow a single member into a meter.
            is_metered = port == "bill" and part.is_state(port)
            if is_metered or (port == "stored_energy" and name in singled_out):
                record[name][port] = False
    return record


def _billed_names(flexibility: Flexibility) -> list[str | None]:
    names = [*flexibility.penalty, *flexibility.demand, *flexibility.generation]
    for item in flexibility.bill:
        names += [item.flow, item.price] if isinstance(item, Priced) else [item]
    return [*names, flexibility.emissions]


def _split(name: str, signals: Signals) -> tuple[str, str | None]:
    link, _ = signals.find(name)
    return str(link.source), link.port
