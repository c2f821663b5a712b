"""Checking what a component class declares, so that its author hears of a slip before the run."""

from collections.abc import Iterator
from typing import Any

from cosim import units
from cosim.component.base import Component
from cosim.component.ports import Flow, Input, Ports, State
from cosim.errors import InputError, suggest


def checked_ports(component: type[Component], parameters: Any) -> Ports:
    """Return the ports under these parameters, or raise all that is wrong with them."""
    try:
        ports = component.ports(parameters)
        problems = list(_port_problems(ports, parameters)) or list(
            _balance_problems(component, ports)
        )
    except InputError:
        raise
    except Exception as error:
        problems = [f"its ports cannot be listed: {type(error).__name__}: {error}"]
    if problems:
        raise InputError(*(f"{component.__name__}: {problem}" for problem in problems))
    return ports


def _port_problems(ports: Ports, parameters: Any) -> Iterator[str]:
    for name, port in ports.inputs.items():
        if not isinstance(port, Input):
            yield f"declare the input '{name}' as Input(unit) or Price()."
    for name, output in ports.outputs.items():
        if not isinstance(output, Flow | State):
            yield f"declare the output '{name}' as Flow(unit) or State(unit)."
            continue
        units.check(output.unit)
        if name in ("time", "member") or "/" in name:
            yield f"an output cannot be called '{name}'. Rename it."
        for limit in output.limits or () if isinstance(output, State) else ():
            if isinstance(limit, str) and not hasattr(parameters, limit):
                hint = suggest(limit, type(parameters).model_fields)
                yield f"the limit '{limit}' of '{name}' is no parameter. {hint}"


def _balance_problems(component: type[Component], ports: Ports) -> Iterator[str]:
    if not (balance := component.balance):
        return
    if isinstance(balance.inflows, str) or isinstance(balance.outflows, str):
        yield 'give the flows of `balance` as tuples, such as ("power",).'
        return
    flows = [*balance.inflows, *balance.outflows]
    if unknown := [name for name in (balance.store, *flows) if name not in ports.outputs]:
        yield (
            f"`balance` names '{unknown[0]}', which is no output."
            f" {suggest(unknown[0], ports.outputs)}"
        )
        return
    rate = f"({ports.outputs[balance.store].unit})/h"
    for name in flows:
        unit = ports.outputs[name].unit
        if not units.compatible(unit, rate) or abs(units.conversion(unit, rate)[0] - 1) > 1e-9:
            yield f"`balance` needs '{name}' in {rate}, not {unit}."
