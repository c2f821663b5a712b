"""The keys of a scenario file. A component's own keys are declared with the component."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    StrictStr,
    Tag,
    WithJsonSchema,
)

from cosim import units
from cosim.series.spec import SeriesSpec, Zone

MAX_MEMBERS = 10_000_000
MAX_STEPS = 50_000_000

Duration = Annotated[int, PlainValidator(units.seconds), WithJsonSchema({"type": "string"})]
Names = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )


class Time(Section):
    """The span and step of the run."""

    start: str = Field(description="The first instant, in `zone`: 2017-01-09 or 2017-01-09 06:00.")
    duration: Duration | None = Field(None, description="Elapsed time, such as 28d. Or give `end`.")
    end: str | None = Field(None, description="The instant at which the run stops, in `zone`.")
    step: Duration = Field("1h", validate_default=True, description="The exchange step.")  # type: ignore[assignment]
    zone: Zone = Field("UTC", description="The zone of schedules, market days and plots.")


class Connection(Section):
    """The long form of an input's source."""

    source: str = Field(alias="from", description="A series or component.port.")
    delay: int = Field(
        0, ge=0, le=MAX_STEPS, strict=True, description="Steps of the receiving component to wait."
    )
    initial: Any = Field(None, description="The value until a delayed one arrives.")
    reduce: Literal["sum", "mean"] | None = Field(
        None, description="Combine the source's members into one."
    )
    member: Annotated[int, Field(ge=0, strict=True)] | StrictStr | None = Field(
        None, description="Take one member: counted from 0, or by its id."
    )
    otherwise: Any = Field(
        None, description="The value of members for which a series has no column."
    )
    scale: float = Field(1.0, description="A factor on the value, in the input's unit.")


class Members(Section):
    """A table with a row for each member and a column for each parameter: heat_loss (W/K)."""

    file: str = Field(description="A text file or a workbook. From Python, `data` is a DataFrame.")
    id: str | None = Field(None, description="The column that names each member.")
    weight: str | None = Field(None, description="The column of how many each member stands for.")
    columns: dict[str, str] | None = Field(
        None, description="Use only these columns, as these parameters: {heat_loss (W/K): H}."
    )
    where: dict[str, str | list[str]] = Field({}, description="Keep only rows with these values.")
    sheet: str | None = None
    header: int | None = Field(None, ge=0)
    separator: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


_MEMBERS = {"anyOf": [Members.model_json_schema(), {"type": ["string", "null"]}]}
"""For editors: the keys, or only the file's name."""


class ComponentHeader(Section):
    """The keys that every component has."""

    type: str = Field(
        description="An installed type, or a Python file: heater.py or devices.py:Heater."
    )
    count: int = Field(1, ge=1, le=MAX_MEMBERS, strict=True, description="Members of the fleet.")
    members: Annotated[Members | None, WithJsonSchema(_MEMBERS)] = Field(
        None, description="A table of members, in place of `count`."
    )
    step: Duration | None = Field(
        None, description="Its own step: a divisor or multiple of the scenario's."
    )
    inputs: dict[str, Any] = Field(
        {}, description="For each input a series, component.port, constant or list."
    )


class Priced(Section):
    """A flow that is paid for at a price of its own, such as fuel."""

    flow: str = Field(description="A port or a series, such as chp.fuel.")
    price: str = Field(description="A series, a port or a constant, such as 80 EUR/MWh.")


class Baseline(Section):
    """A variant of the scenario to compare the run with."""

    set: dict[str, Any] = Field(min_length=1, description="What differs, as `--set` writes it.")
    name: str | None = Field(None, description="What reports call it, such as 'thermostats'.")


class Event(Section):
    """A window in which demand is asked to fall or rise."""

    start: str = Field(description="Its first instant, in the scenario's zone.")
    duration: Duration | None = Field(None, description="Its length. Or give `end`.")
    end: str | None = None
    name: str | None = None
    before: Duration = Field("24h", validate_default=True, description="The span of preloading.")  # type: ignore[assignment]
    after: Duration = Field("24h", validate_default=True, description="The span of rebound.")  # type: ignore[assignment]


_Bill = Annotated[
    Annotated[str, Tag("a port")] | Annotated[Priced, Tag("a flow")],
    Discriminator(lambda item: "a flow" if isinstance(item, dict | Priced) else "a port"),
]
Bills = Annotated[
    list[_Bill],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
]


class Flexibility(Section):
    """What the flexibility index is computed from. This key adds the baseline run."""

    penalty: Names = Field(
        min_length=1, description="The series or port that both runs are billed at."
    )
    demand: Names = Field(min_length=1, description="The power ports that are billed.")
    emissions: str | None = Field(None, description="A series or port of CO2 intensity.")
    bill: Bills = Field(
        [], description="Ports of money, or {flow: chp.fuel, price: gas}. Their sum is the cost."
    )
    baseline: Baseline | None = Field(
        None, description="A variant at the real prices. Default: the same at a constant price."
    )
    events: list[Event] = Field([], description="Windows in which to measure the response.")
    generation: Names = Field(
        [], description="On-site generation within the demand. Default: what the wiring shows."
    )


class ReportSection(Section):
    """A plot or a table to add to the report.

    Each label takes a port or series, or a list of them to add.
    """

    title: str
    caption: str = Field("", description="What to see in it.")
    plot: dict[str, Names] = Field({}, description="The lines to draw, summed over members.")
    totals: dict[str, Names] = Field(
        {}, description="The flows to integrate over the run and its baseline."
    )
    against: dict[str, Names] = Field({}, description="Further flows, set against the totals.")


class ScenarioFile(Section):
    """A cosim scenario."""

    version: Literal[1] = Field(1, description="The version of this format.")
    extends: str | None = Field(None, description="A file or shipped scenario to inherit from.")
    name: str = Field("scenario", pattern=r"^[^\x00]*$")
    description: str = ""
    time: Time
    seed: int = Field(0, ge=0, strict=True, description="Fixes every random draw.")
    series: dict[str, SeriesSpec] = {}
    components: dict[str, dict[str, Any]] = Field(min_length=1)
    flexibility: Flexibility | None = None
    record: list[Any] | None = Field(
        None,
        description=(
            "What to log: component, component.port, or {sum: component.port}. Default: all."
        ),
    )
    report: list[ReportSection] = Field([], description="Plots and tables to add to the report.")
