"""The scenario keys of an outside simulator."""

import importlib
import importlib.util
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cosim import units
from cosim.clock import Clock
from cosim.component.code import import_file
from cosim.component.parameters import Fleet, InputFile, Parameters, input_file, parameter
from cosim.errors import InputError


@dataclass(frozen=True)
class _Start:
    """Stands for the run's start in the scenario's zone, as text."""

    format: str


def _resolved(value: Any, info: ValidationInfo) -> Any:
    """Replace each {file: NAME} by its full path, and mark each {start: FORMAT}."""
    if isinstance(value, dict):
        return {key: _argument(item, info) for key, item in value.items()}
    return [_resolved(item, info) for item in value]


def _argument(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, list):
        return [_argument(item, info) for item in value]
    if not isinstance(value, dict):
        return str(value) if isinstance(value, str) else value
    if list(value) == ["file"]:
        return str(input_file(value["file"], info))
    if list(value) == ["start"] and "%" in str(value["start"]):
        return _Start(str(value["start"]))
    return _resolved(value, info)


def arguments(value: Any, clock: Clock) -> Any:
    """Return arguments as the simulator gets them, in a copy of its own."""
    if isinstance(value, dict):
        return {key: arguments(item, clock) for key, item in value.items()}
    if isinstance(value, list):
        return [arguments(item, clock) for item in value]
    return (
        clock.with_step(clock.end - clock.start).local()[0].strftime(value.format)
        if isinstance(value, _Start)
        else value
    )


def _short_form(value: Any) -> Any:
    return value if isinstance(value, dict) else {"unit": value}


Arguments = Annotated[dict[str, Any], AfterValidator(_resolved)]


class InputPort(Parameters):
    """An attribute of the simulator's entities, as a port."""

    unit: Annotated[str, BeforeValidator(str), AfterValidator(units.check)] = Field(
        description="The attribute's unit."
    )
    attribute: str | None = Field(None, description="The attribute's name. Default: the port's.")


class OutputPort(InputPort):
    """An attribute that is read. The port is its mean over each step."""

    entities: list[str] | None = Field(
        None, min_length=1, description="Ids to read instead of the members'."
    )
    initial: float | None = Field(
        None, description="Its value, in `unit`, until the simulator first gives one."
    )


class Preparation(Parameters):
    """An entity to create, or an extra method to call, before the members are created or picked."""

    model: str | None = Field(None, description="The model to create one entity of.")
    method: str | None = Field(None, description="The extra method to call.")
    parameters: Arguments = Field({}, description="The keyword arguments.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.model is None) == (self.method is None):
            raise InputError("give either `model` or `method`.")
        return self


class GuestSpec(Parameters):
    """How to start an outside simulator, which of its entities are the members, and which
    attributes are ports.
    """

    python: str | None = Field(None, description="Its class, as module:Class or file.py:Class.")
    process: bool = Field(False, description="Run that class in a process of its own.")
    cmd: str | None = Field(
        None, description="Or a command, in which %(addr)s is mosaik's loopback address."
    )
    connect: str | None = Field(None, description="Or the HOST:PORT at which it already waits.")
    files: list[InputFile] = Field(
        [], description="Further files that it reads, to be hashed with the results."
    )
    time_resolution: float = parameter(
        "1s", "s", "The length of one tick of its mosaik time.", gt=0
    )
    timeout: float = parameter(
        "60s", "s", "How long its process may take to connect, to init and to end.", gt=0
    )
    init: Arguments = Field(
        {}, description="Arguments of `init`. {file: NAME} and {start: FORMAT} are filled in."
    )
    prepare: list[Preparation] = Field(
        [], description="Entities to create and methods to call first."
    )
    model: str | None = Field(None, description="The model to create an entity of for each member.")
    parameters: Annotated[dict[str, Any] | list[dict[str, Any]], AfterValidator(_resolved)] = Field(
        {}, description="That model's parameters: for all members, or a list with those of each."
    )
    entities: str | list[str] | None = Field(
        None,
        description=(
            "Or pick the members from what `prepare` created: an id for each, or a model's name."
        ),
    )
    input_ports: dict[str, Annotated[InputPort, BeforeValidator(_short_form)]] = Field(
        {}, description="For each input its unit, or {attribute, unit}."
    )
    output_ports: dict[str, Annotated[OutputPort, BeforeValidator(_short_form)]] = Field(
        {}, description="For each output its unit, or {attribute, unit, entities, initial}."
    )
    _folder: Path = Path()

    @property
    def folder(self) -> Path:
        """Where its process starts: the scenario's folder."""
        return self._folder

    @field_validator("python", mode="before")
    @classmethod
    def _findable(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None:
            return None
        if not (match := re.fullmatch(r"(.+\.py|\w[\w.]*):(\w+)", str(value))):
            raise InputError("write it as module:Class or file.py:Class, such as mosaik_csv:CSV.")
        if match[1].endswith(".py"):
            base = getattr(value, "folder", (info.context or Fleet()).folder)
            return f"{input_file(Path(base, match[1]), info)}:{match[2]}"
        if importlib.util.find_spec(package := match[1].partition(".")[0]) is None:
            raise InputError(f"there is no module '{package}'. Install the package that has it.")
        return str(value)

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        fleet = info.context or Fleet()
        self._folder = fleet.folder
        if [self.python, self.cmd, self.connect].count(None) != 2 or (
            self.process and not self.python
        ):
            raise InputError(
                "say how to start it: give one of `python` (with or without `process`), `cmd`,"
                " `connect`."
            )
        if self.cmd and "%(addr)s" not in self.cmd:
            raise InputError(
                "`cmd` must pass on mosaik's address. Write it like %(python)s -m mosaik_csv"
                " %(addr)s."
            )
        if (self.model is None) == (self.entities is None) or (self.parameters and not self.model):
            raise InputError(
                "give either `model`, with any `parameters`, to create the members, or `entities`."
            )
        for key, listed in (("parameters", self.parameters), ("entities", self.entities)):
            if isinstance(listed, list) and len(listed) != fleet.count:
                raise InputError(
                    f"`{key}` lists {len(listed)} for {fleet.count} members. Set `count` to match."
                )
        if not (self.input_ports or self.output_ports):
            raise InputError(
                "list the attributes to exchange under `input_ports` and `output_ports`."
            )
        return self


def simulator_class(name: str) -> Any:
    """Import the class that `python` names."""
    module, _, attribute = name.rpartition(":")
    found = import_file(Path(module)) if module.endswith(".py") else importlib.import_module(module)
    if not hasattr(found, attribute):
        raise InputError(f"{module} has no class '{attribute}'. Correct `python`.")
    return getattr(found, attribute)
