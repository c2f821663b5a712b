"""The scenario keys of any FMU, checked against its model description."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ByteSize, Field, ValidationInfo, field_validator

import cosim
from cosim import Flow, InputFile, State, parameter
from cosim import units as unit_registry
from cosim.errors import warn
from cosim.fmi import MAX_BYTES, Model, find_libraries, read_model, shipped_sources
from cosim_models.shared.fmu_starts import start_values

_RATES = ("W", "m^3/s", "kg/s")


def _shipped_or_given(name: Any) -> Any:
    return shipped_sources().get(str(name), name)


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
        {}, description="Units of variables for which the FMU states none, or a wrong one."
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
    sampling: Literal["before_end", "end"] | None = Field(
        None,
        description=(
            "Where in a sub-step co-simulation reads a flow: before_end, or end. Default: the"
            " former, unless the FMU has a fixed step or is from pythonfmu."
        ),
    )
    tolerance: float | None = parameter(None, "1", "Relative tolerance of the solver.", gt=0, lt=1)
    workers: int | None = Field(
        None,
        ge=0,
        description=(
            "How many members may work at once, each in a worker process. Default: one for each"
            " core. With 0 they run unguarded in cosim's own process."
        ),
    )
    timeout: float = parameter(
        "10min", "s", "The most real time that a member may take to start, or for a step.", gt=0
    )

    @field_validator(
        "interface", "max_size", "units", "parameters", "resources", "outputs", "flows"
    )
    @classmethod
    def _suits_the_fmu(cls, value: Any, info: ValidationInfo) -> Any:
        if "path" not in info.data:
            return value
        model = read_model(info.data["path"])
        match info.field_name:
            case "interface":
                find_libraries(model, value)
            case "max_size":
                model.archive.check(value)
            case "units":
                for name, unit in value.items():
                    _check_unit(model, name, unit)
            case "parameters":
                stated = info.data.get("units", {})
                return {
                    name: start_values(model.parameter(name), spec, stated.get(name), info.context)
                    for name, spec in value.items()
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

    @property
    def is_co_simulation(self) -> bool:
        return self.fmu.interface(self.interface) == "co_simulation"

    def unit(self, name: str) -> str:
        """Return the unit of a variable's port."""
        return self.units.get(name) or self.fmu.variables[name].unit or "1"

    def scale(self, name: str) -> tuple[float, float]:
        """Return the factor and the offset that turn the FMU's number into that unit."""
        variable = self.fmu.variables[name]
        return (1.0, 0.0) if name in self.units else (variable.factor, variable.offset)

    def starts(self, member: int) -> dict[str, float | str]:
        """Return a member's start values, as the FMU's numbers."""
        return {name: values[member] for name, values in self.parameters.items()}

    def output_ports(self, default: list[str]) -> dict[str, Flow | State]:
        """Return the ports of the chosen variables. `default` applies if `outputs` is not given."""
        chosen = default if self.outputs is None else self.outputs
        ports: dict[str, Flow | State] = {}
        for name in [*chosen, *(self.flows or ())]:
            unit = self.unit(name)
            is_a_rate = any(unit_registry.compatible(unit, known) for known in _RATES)
            averaged = is_a_rate if self.flows is None else name in self.flows
            ports[name] = (Flow if averaged else State)(unit, self.fmu.variables[name].explanation)
        return ports


def _check_unit(model: Model, name: str, unit: str) -> None:
    own = model.number(name).unit
    if own not in (None, "1", unit_registry.check(unit)):
        warn(
            f"the FMU states that '{name}' is in {own}. Its numbers are taken to be in {unit}"
            " instead, and are not converted."
        )
