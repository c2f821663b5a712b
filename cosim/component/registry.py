"""Finding a component class by its type."""

from importlib.metadata import EntryPoint

from cosim.component import code
from cosim.component.base import Component
from cosim.component.parameters import Fleet
from cosim.errors import InputError, suggest

_GROUP = "cosim.components"


def installed() -> dict[str, EntryPoint]:
    """Return the installed component types by name."""
    return code.installed(_GROUP)


def find(name: str, fleet: Fleet | None = None) -> type[Component]:
    """Return the class for a type such as `battery`, `heater.py` or `devices.py:Heater`."""
    if not code.names_code(name, _GROUP):
        raise InputError(
            f"unknown component type '{name}'. {suggest(name, installed())} "
            "For a component of your own, name its file: heater.py or devices.py:Heater."
        )
    component = code.find(name, _GROUP, Component, fleet or Fleet())
    if not (isinstance(component, type) and issubclass(component, Component)):
        raise InputError(f"'{name}' is no subclass of cosim.Component.")
    if not hasattr(component.Parameters, "model_validate"):
        raise InputError(
            f"{name}: declare the parameters of {component.__name__} as `class"
            " Parameters(cosim.Parameters)`."
        )
    return component
