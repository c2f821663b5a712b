"""The scenario keys of any FMU, checked against its model description."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
    field_validator,
)
from pydantic import ValidationInfo as Info

import cosim
from cosim import Flow, InputError, InputFile, PerMember, State, parameter
from cosim import units as unit_registry
from cosim.fmi.archive import MAX_BYTES
from cosim.fmi.model import Model, Variable, read_model
from cosim.scenario.shipped import shipped_folder

_RATES = ("W", "m^3/s", "kg/s")


def _shipped_or_given(name: Any) -> Any:
    return {source.stem: source for source in shipped_folder("fmus").glob("*.py")}.get(
        str(name), name
    )


FmuFile = Annotated[InputFile, BeforeValidator(_shipped_or_given)]


class FmuSettings(cosim.Parameters):
    path: FmuFile = Field(
        description="An .fmu file, pythonfmu source (.py), or heat_pump_house. It is run as code."
    )
    interface: Literal["co_simulation", "model_exchange"] | None = Field(
        None,
        description=(
            "co_simulation or model_exchange. Default: the former, where the FMU offers it."
        ),
    )
    max_size: ByteSize = Field(
        f"{MAX_BYTES // 10**9} GB", description="The most that it may unpack to."
    )  # type: ignore[assignment]
    units: dict[str, str] = Field(
        {}, description="Units of variables for which the FMU states none."
    )
    parameters: dict[str, Any] = Field(
        {}, description="Start values by variable. A bare number is in the FMU's unit."
    )
    resources: dict[str, InputFile] = Field(
        {}, description="Files to put in place of the FMU's resource files."
    )
    outputs: list[str] | None = Field(
        None, description="Variables to offer as ports, local ones too."
    )
    flows: list[str] | None = Field(
        None,
        description=(
            "Outputs to average over the step. Default: powers, and flows of mass or volume."
        ),
    )
    substep: float | None = parameter(None, "s", "The longest step that the FMU takes.", gt=0)
    tolerance: float | None = parameter(None, "1", "Relative tolerance of the solver.", gt=0, lt=1)

    @field_validator(
        "interface", "max_size", "units", "parameters", "resources", "outputs", "flows"
    )
    @classmethod
    def _suits_the_fmu(cls, value: Any, info: Info) -> Any:
        if "path" not in info.data:
            return value
        model = read_model(info.data["path"])
        match info.field_name:
            case "interface":
                model.binary(model.interface(value))
            case "max_size":
                model.archive.check(value)
            case "units":
                for name, unit in value.items():
                    if (own := model.number(name).unit) not in (
                        None,
                        "1",
                        unit_registry.check(unit),
                    ):
                        raise InputError(
                            f"the FMU states that '{name}' is in {own}. Remove it from `units`."
                        )
            case "parameters":
                stated = info.data.get("units", {})
                return {
                    n: _per_member(model.parameter(n), v, stated, info.context)
                    for n, v in value.items()
                }
            case "resources":
                for name in value:
                    model.archive.resource(name)
            case _:
                return value and [model.number(name).name for name in dict.fromkeys(value)]
        return value

    @field_validator("path")
    @classmethod
    def _readable(cls, path: Path) -> Path:
        read_model(path)
        return path

    @property
    def fmu(self) -> Model:
        return read_model(self.path)

    def unit(self, name: str) -> str:
        return self.units.get(name) or self.fmu.variables[name].unit or "1"

    def output_ports(self, default: list[str]) -> dict[str, Flow | State]:
        """Return the ports of the chosen variables. `default` applies if `outputs` is not given."""
        ports: dict[str, Flow | State] = {}
        for name in [*(default if self.outputs is None else self.outputs), *(self.flows or ())]:
            unit = self.unit(name)
            rate = any(unit_registry.compatible(unit, known) for known in _RATES)
            averaged = rate if self.flows is None else name in self.flows
            ports[name] = (Flow if averaged else State)(unit, self.fmu.variables[name].description)
        return ports


def _per_member(
    variable: Variable, spec: Any, stated: Mapping[str, str], fleet: Any
) -> PerMember | list[str]:
    """Return a start value for each member, in the FMU's unit."""
    name, count = variable.name, getattr(fleet, "count", 1)
    if not variable.numeric:
        texts = spec if isinstance(spec, list) else [spec] * count
        if len(texts) != count or not all(isinstance(text, str) for text in texts):
            raise InputError(f"'{name}' takes a text, or one for each member.")
        return [str(text) for text in texts]
    unit = stated.get(name) or variable.unit or "1"
    # The model's name picks the random stream, so each variable draws from its own.
    holder = create_model(
        f"FMU {name}", __base__=cosim.Parameters, value=(PerMember, parameter(..., unit, ""))
    )
    try:
        given = {"value": _with_unit(spec, unit)}
        checked: Any = TypeAdapter(holder).validate_python(given, context=fleet)
        values = checked.value
    except (ValidationError, InputError) as error:
        cause = (
            error.errors()[0]["msg"].removeprefix("Value error, ")
            if isinstance(error, ValidationError)
            else error
        )
        hint = (
            " The FMU states no unit for it: give a bare number, or add it to `units`."
            if unit == "1"
            else ""
        )
        raise InputError(f"'{name}': {cause}{hint if 'unit' in str(cause) else ''}") from None
    low, high = variable.limits
    for value in values[(values < low) | (values > high)][:1]:
        raise InputError(
            f"'{name}' must be from {low:g} to {high:g} in the FMU's unit, not {value:g}."
        )
    if not variable.real and (values != np.round(values)).any():
        raise InputError(f"'{name}' is of type {variable.type}, so it takes whole numbers.")
    return values  # type: ignore[no-any-return]


def _with_unit(spec: Any, unit: str) -> Any:
    if isinstance(spec, Mapping):
        return {key: _with_unit(value, unit) for key, value in spec.items()}
    if isinstance(spec, list | tuple | np.ndarray):
        return [_with_unit(value, unit) for value in spec]
    number, given = unit_registry.split({"true": 1, "false": 0}.get(str(spec).lower(), spec))
    return f"{number!r} {unit if given == '1' else given}"
