"""The scenario keys of an EnergyPlus building, checked against its IDF."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

import cosim
from cosim import InputError, InputFile, PerMember, parameter
from cosim.energyplus import Exchange, Idf, example_files, read_idf, read_weather_header
from cosim.errors import suggest
from cosim_models.outside.energyplus.wiring import Wiring, wiring_of
from cosim_models.shared.fmu_starts import per_member


def _example_or_given(suffix: str) -> BeforeValidator:
    def find(name: Any) -> Any:
        examples = example_files(suffix)
        is_a_file = str(name).lower().endswith(suffix)
        if not is_a_file and str(name).startswith(("RefBldg", "ASHRAE901", "USA_")):
            if name not in examples:
                raise InputError(f"there is no example '{name}'. {suggest(name, examples)}")
            return examples[name]
        return name

    return BeforeValidator(find)


class ActuatorKeys(cosim.Parameters):
    component: str = Field(description="Its component type, such as Lights.")
    control: str = Field(description="Its control type, such as Electricity Rate.")
    key: str = Field(description="The name of the object.")


class VariableKeys(cosim.Parameters):
    name: str = Field(description="Such as Zone Mean Air Temperature.")
    key: str | None = Field(None, description="The zone or object, if there are several.")
    mean: bool | None = Field(
        None, description="Whether to average it over the step. Default: if it is a rate."
    )


class Settings(cosim.Parameters):
    path: Annotated[InputFile, _example_or_given(".idf")] = Field(
        description="An IDF, or an example such as RefBldgSmallOfficeNew2004_Chicago."
    )
    weather: Annotated[InputFile, _example_or_given(".epw")] = Field(
        description="An EPW file, or an example such as USA_IL_Chicago-OHare.Intl.AP.725300_TMY3."
    )
    fields: dict[str, Any] = Field(
        {}, description="Other values for the IDF's fields, by class/name/field, in its own units."
    )
    schedules: dict[str, str] = Field({}, description="Inputs that replace schedules, by port.")
    actuators: dict[str, ActuatorKeys] = Field({}, description="Inputs that actuate, by port.")
    variables: dict[str, VariableKeys] = Field({}, description="Output variables, by port.")
    meters: dict[str, str] = Field({}, description="Meters to give as flows, by port.")
    units: dict[str, str] = Field(
        {}, description="Units of the ports for which EnergyPlus states none."
    )
    power_meter: str = Field(Exchange.power_meter, description="The meter that gives `power`.")
    max_shift: PerMember = parameter(
        "2 K", "delta_degC", "How far a plan may pre-heat or pre-cool.", gt=0, le=10
    )
    comfort_tolerance: float = parameter(
        "0.2 K", "delta_degC", "How far a zone may miss its set-points without discomfort.", ge=0
    )
    lead_in: float = parameter(
        "0d", "d", "Days that it runs without control, after its warm-up.", ge=0, le=366
    )
    experiment: float = parameter(
        "14d", "d", "Days before the run, on which the planning model is fitted.", ge=3, le=366
    )
    keep: Path | None = Field(
        None, description="A folder for EnergyPlus's own files, its error file among them."
    )
    workers: int | None = Field(
        None, ge=1, description="How many members may work at once. Default: one for each core."
    )
    timeout: float = parameter(
        "1h", "s", "The most real time that a member may take to start, or for a step.", gt=0
    )

    @field_validator("path")
    @classmethod
    def _is_an_idf(cls, path: Path, info: ValidationInfo) -> Path:
        for file in read_idf(path).files:  # this puts their hashes on record
            TypeAdapter(InputFile).validate_python(file, context=info.context)
        return path

    @field_validator("weather")
    @classmethod
    def _is_weather(cls, path: Path) -> Path:
        read_weather_header(path)
        return path

    @field_validator("fields")
    @classmethod
    def _for_each_member(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, list[str]]:
        values = {address: _texts(address, spec, info.context) for address, spec in given.items()}
        if "path" in info.data:
            read_idf(info.data["path"]).changed({key: each[0] for key, each in values.items()})
        return values

    @model_validator(mode="after")
    def _suits_the_building(self) -> Self:
        _ = self.wiring
        return self

    def idf(self, member: int) -> Idf:
        """Return a member's IDF, with its own values of the `fields`."""
        own = {address: values[member] for address, values in self.fields.items()}
        return read_idf(self.path).changed(own)

    @property
    def wiring(self) -> Wiring:
        return wiring_of(self)


def _texts(address: str, spec: Any, fleet: Any) -> list[str]:
    """Return a field's text for each member, from one value, a list or a distribution."""
    count = getattr(fleet, "count", 1)
    if isinstance(spec, dict):
        try:
            drawn = per_member(f"IDF {address}", spec, "1", fleet)
        except InputError as error:
            raise InputError(f"'{address}' takes bare numbers: {error}") from None
        return [f"{value:.12g}" for value in drawn]
    values = list(spec) if isinstance(spec, list | tuple | np.ndarray) else [spec] * count
    if len(values) != count:
        raise InputError(
            f"'{address}' has {len(values)} values for {count} members. Give one, or one for each."
        )
    return [
        ("Yes" if value else "No") if isinstance(value, bool) else str(value) for value in values
    ]
