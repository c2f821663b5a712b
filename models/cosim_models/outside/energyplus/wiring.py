"""The ports that a scenario has asked of a building, with their units."""

from dataclasses import dataclass, field, replace
from typing import Any

from cosim import Flow, Input, InputError, State, units
from cosim.energyplus import Actuator, Catalogue, Exchange, catalogue
from cosim.errors import suggest

_RATES = ("W", "m^3/s", "kg/s")


@dataclass
class Wiring:
    """The ports are in the order of the `exchange`. `factors` turn its outputs into their units."""

    exchange: Exchange
    inputs: dict[str, Input] = field(default_factory=dict)
    outputs: dict[str, Flow | State] = field(default_factory=dict)
    factors: list[float] = field(default_factory=list)


def wiring_of(p: Any) -> Wiring:
    """Return the wiring of the settings `p`. Any port of the user's has EnergyPlus started once."""
    wiring = Wiring(Exchange(power_meter=p.power_meter, tolerance=p.comfort_tolerance))
    names = [*p.schedules, *p.actuators, *p.variables, *p.meters]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two ports are called '{name}'. Rename one.")
    for name in p.units:
        if name not in names:
            raise InputError(f"`units` names no port '{name}'. {suggest(name, names)}")
    if not names and p.power_meter == Exchange.power_meter:
        return wiring
    wanted = tuple(sorted({variable.name for variable in p.variables.values()}))
    offers = catalogue(p.idf(0), p.weather, wanted)
    if p.power_meter != Exchange.power_meter and offers.meter(p.power_meter)[1] != "J":
        raise InputError(f"`power_meter` must count energy, and '{p.power_meter}' does not.")
    _add_inputs(wiring, p, offers)
    _add_outputs(wiring, p, offers)
    return wiring


def _unit(p: Any, port: str, stated: str) -> str:
    if port in p.units and stated != "1":
        raise InputError(f"EnergyPlus states that '{port}' is in {stated}. Remove it from `units`.")
    return units.check(p.units.get(port, stated))


def _add_inputs(wiring: Wiring, p: Any, offers: Catalogue) -> None:
    actuators = {port: offers.schedule(name) for port, name in p.schedules.items()}
    for port, keys in p.actuators.items():
        actuators[port] = offers.actuator(Actuator(keys.component, keys.control, keys.key))
    for port, actuator in actuators.items():
        unit = _unit(p, port, offers.actuators[actuator])
        wiring.inputs[port] = Input(unit, f"{actuator.control} of {actuator.key}.")
    wiring.exchange = replace(wiring.exchange, actuators=tuple(actuators.values()))


def _add_outputs(wiring: Wiring, p: Any, offers: Catalogue) -> None:
    variables, meters = [], []
    for port, keys in p.variables.items():
        variable, stated = offers.variable(keys.name, keys.key)
        unit, factor = _unit(p, port, stated), 1.0
        if variable.is_summed:
            unit, factor = offers.as_flow(unit)
        is_a_rate = any(units.compatible(unit, rate) for rate in _RATES)
        is_averaged = variable.is_summed or (is_a_rate if keys.mean is None else keys.mean)
        kind = Flow if is_averaged else State
        wiring.outputs[port] = kind(unit, f"{variable.name} of {variable.key}.")
        wiring.factors.append(factor)
        variables.append(variable._replace(is_averaged=is_averaged))
    for port, given in p.meters.items():
        name, stated = offers.meter(given)
        unit, factor = offers.as_flow(_unit(p, port, stated))
        wiring.outputs[port] = Flow(unit, f"The meter {name}.")
        wiring.factors.append(factor)
        meters.append(name)
    wiring.exchange = replace(wiring.exchange, variables=tuple(variables), meters=tuple(meters))
