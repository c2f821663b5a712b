"""The key `control` of a device: which controller it names, and that controller's parameters."""

import copy
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, create_model
from pydantic_core import core_schema

from cosim.component import code
from cosim.component.controller import Controller, DeviceView
from cosim.component.parameters import Fleet, Parameters
from cosim.errors import InputError, suggest

_MODEL = (
    "What the controller believes where that differs from the plant: "
    "{heat_loss: 200 W/K}, or {heat_loss: {factor: {uniform: [0.8, 1.2]}}}."
)


class ControlKeys(Parameters):
    """What every `control` has beside the controller's own parameters."""

    controller: ClassVar[type[Controller]]
    is_built_in: ClassVar[bool]


def control_field(controllers: Mapping[str, type[Controller]], default: str) -> tuple[Any, Any]:
    """Return the annotation and the field of `control`, for a device with these types
    of control.
    """
    names: dict[Any, list[str]] = {}
    for name, controller in controllers.items():
        names.setdefault(controller, []).append(name)
    models = [_keys_of(controller, tuple(types)) for controller, types in names.items()]
    union: Any = reduce(operator.or_, models)
    description = (
        "A type below, or a controller of your own: night.py, rules.py:Night, or an installed one."
    )
    annotation = Annotated[union, Field(discriminator="type"), _OrOwnController(tuple(controllers))]
    return annotation, Field({"type": default}, description=description)


@cache
def _keys_of(controller: type[Controller], types: tuple[str, ...] = ()) -> type[ControlKeys]:
    """Return the model of `control` for a controller: one of `types`, or else a user's own."""
    own = controller.Parameters
    if not (isinstance(own, type) and issubclass(own, Parameters)):
        raise InputError(
            f"declare the parameters of {controller.__name__} as `class"
            " Parameters(cosim.Parameters)`."
        )
    reserved = own.model_fields.keys() & {"type", "model", "controller"}
    if reserved:
        raise InputError(
            f"{controller.__name__} cannot have a parameter called '{min(reserved)}'. Rename it."
        )
    type_field: Any = (Literal[types] if types else str, ...)
    keys: Any = create_model(
        controller.__name__,  # this name picks the random streams of its parameters
        __base__=ControlKeys if own is Parameters else (own, ControlKeys),
        __doc__=controller.__doc__,
        type=type_field,
        model=(dict[str, Any] | None, Field(None, description=_MODEL)),
    )
    keys.controller = controller
    keys.is_built_in = bool(types)
    return keys  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _OrOwnController:
    """Lets `type` name a user's controller, where pydantic would take only the `built_in` ones."""

    built_in: tuple[str, ...]

    def __get_pydantic_core_schema__(self, annotation: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_wrap_validator_function(self._validate, handler(annotation))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        name = {"type": "string", "not": {"enum": list(self.built_in)}}
        own = {"type": "object", "properties": {"type": name}, "required": ["type"]}
        return {"anyOf": [handler(schema), own]}

    def _validate(self, given: Any, as_built_in: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if isinstance(given, code.PythonObject):
            given = {"type": given}
        name = given.get("type") if isinstance(given, dict) else None
        if not isinstance(name, str) or not code.names_code(
            name, "cosim.controllers", self.built_in
        ):
            return as_built_in(given)
        controller: Any = find_controller(name, info.context or Fleet())
        keys = _keys_of(controller)
        unknown = given.keys() - keys.model_fields.keys()
        if unknown:
            key = min(unknown)
            raise InputError(f"unknown key '{key}'. {suggest(key, keys.model_fields)}")
        return keys.model_validate(given, context=info.context)


def find_controller(name: str, fleet: Fleet) -> type[Controller]:
    """Return the controller that a file, an entry point or a Python object stands for."""
    found = code.find(name, "cosim.controllers", Controller, fleet, functions=True)
    if isinstance(found, type) and issubclass(found, Controller):
        return found
    if isinstance(found, type) or not callable(found):
        raise InputError(
            f"'{name}' is no controller. Give a subclass of cosim.Controller, or a function of"
            " (index, device)."
        )
    return _from_function(found)


def _from_function(function: Callable[[int, DeviceView], Any]) -> type[Controller]:
    class FromFunction(Controller):
        def setup(self) -> None:
            self.function = copy.deepcopy(function)  # a callable object may keep state

        def act(self, index: int, device: DeviceView) -> Any:
            return self.function(index, device)

    FromFunction.__name__ = getattr(function, "__name__", type(function).__name__)
    FromFunction.__module__ = getattr(function, "__module__", __name__)
    return FromFunction
