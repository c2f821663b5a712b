"""Checking what a scenario asks to have billed and logged."""

from typing import Any

from cosim import units
from cosim.component.ports import Flow
from cosim.errors import InputError
from cosim.scenario.document import Document
from cosim.scenario.model import Part
from cosim.scenario.schema import Flexibility
from cosim.scenario.wiring import Signals


def check_flexibility(flexibility: Flexibility, signals: Signals, document: Document) -> None:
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
    billed = (
        [*flexibility.penalty, *flexibility.demand, flexibility.emissions] if flexibility else []
    )
    needed = {*billed, *shown}
    links = (link for part in parts.values() for wire in part.wires.values() for link in wire.links)
    singled_out = {link.source for link in links if link.member is not None}
    for name, part in parts.items():
        for port, output in part.ports.outputs.items():
            if (
                f"{name}.{port}" in needed
                or port == "stored_energy"
                or (isinstance(output, Flow) and output.violation)
            ):
                record[name].setdefault(port, True)
            # The metrics follow a single member into a meter.
            if port == "bill" or (port == "stored_energy" and name in singled_out):
                record[name][port] = False
    return record


def _split(name: str, signals: Signals) -> tuple[str, str | None]:
    link, _ = signals.find(name)
    return str(link.source), link.port
