"""The keys that describe a series."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from cosim import units
from cosim.clock import DAY, time_zone
from cosim.errors import InputError
from cosim.remote.series import AnyService


def _zone(name: str) -> str:
    time_zone(name)
    return name


def _step(text: str) -> str:
    units.seconds(text)
    return text


Step = Annotated[str, AfterValidator(_step)]
Moment = Annotated[str, BeforeValidator(str)]
Marks = Annotated[
    list[str], BeforeValidator(lambda marks: marks if isinstance(marks, list | tuple) else [marks])
]
Zone = Annotated[str, AfterValidator(_zone)]
Unit = Annotated[str, AfterValidator(units.check)]
ForecastKind = Literal["perfect", "day_ahead", "persistence"]


_KEYS = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)
_WRITTEN = ("constant", "daily", "weekend", "months", "sum", "product")
_OF_ANY_SERIES = ("unit", "scale", "forecast", "publisher", "source", "note")


class ErrorForecast(BaseModel):
    """The truth with synthetic errors, which are seeded, correlated in time and grow with lead."""

    model_config = _KEYS

    error: str = Field(description="The RMSE a day ahead, such as 1.3 K, or a share such as 10 %.")
    at_once: float = Field(
        0.85, ge=0, le=1, description="The share of that RMSE which the shortest lead has."
    )
    memory: Step | None = Field(
        None, description="How long an error lasts. Default: 10h, and 3h for irradiance."
    )


class AverageForecast(BaseModel):
    """A forecast from the past alone: the mean at each time of day."""

    model_config = _KEYS

    average: Step = Field(description="The days to average over, such as 30d.")

    @property
    def days(self) -> int:
        return units.seconds(self.average) // DAY

    @model_validator(mode="after")
    def _whole_days(self) -> Self:
        if units.seconds(self.average) % DAY or self.days > 3660:
            raise InputError("`average` is a whole number of days, such as 30d, up to 3660d.")
        return self


class FileForecast(BaseModel):
    """Real forecasts, by time of issue and lead."""

    model_config = _KEYS

    file: str = Field(description="A table with a column for each lead, or a row for each.")
    issued: str | None = Field(None, description="The column with the time of issue.")
    columns: str | None = Field(
        None, description="The columns of the leads, with * for the hours ahead: Ta_k*."
    )
    column: str | None = Field(None, description="The values, where each lead has a row.")
    lead: str | None = Field(None, description="The hours ahead, where each lead has a row.")
    valid: str | None = Field(None, description="Or the column with the time that is forecast.")
    unit: Unit | None = Field(None, description="Default: the header's, else the series' own.")
    stamps: Literal["start", "middle", "end"] | None = Field(
        None, description="Where in its interval the time that is forecast lies."
    )
    zone: Zone | None = None
    dates: Literal["day_first", "month_first", "year_first"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    where: dict[str, str | list[str]] = {}


def _forecast_form(given: Any) -> str:
    keys = dict(given) if isinstance(given, dict | BaseModel) else None
    if keys is None:
        return "a word"
    if "file" in keys:
        return "a file"
    return "an average" if "average" in keys else "errors"


def _any_of(schema: dict[str, Any]) -> None:
    """List a key's forms in the editor's schema as those of any other union are."""
    schema["anyOf"] = schema.pop("oneOf")


ForecastSpec = Annotated[
    Annotated[ForecastKind, Tag("a word")]
    | Annotated[ErrorForecast, Tag("errors")]
    | Annotated[AverageForecast, Tag("an average")]
    | Annotated[FileForecast, Tag("a file")],
    Discriminator(_forecast_form),
]


class SeriesSpec(BaseModel):
    """Where a series comes from and how to read it."""

    model_config = _KEYS

    file: str | None = Field(None, description="A data file, relative to the scenario.")
    example: str | None = Field(
        None, description="A series that ships with cosim, in place of a file."
    )
    service: AnyService | None = Field(
        None, description="A public service to download it from, in place of a file."
    )
    constant: str | None = Field(None, description="One value for all times, such as 90 EUR/MWh.")
    daily: Any = Field(None, description="Values by local time of day: {00:00: 20 EUR/MWh, ...}.")
    weekend: Any = Field(None, description="The same for Saturdays and Sundays.")
    months: dict[str, Any] | None = Field(
        None, description="Other values in some months: {Oct-Mar: {daily: ..., weekend: ...}}."
    )
    sum: list[Any] | None = Field(None, min_length=1, description="Series and constants to add.")
    product: list[Any] | None = Field(
        None, min_length=1, max_length=5, description="Series and constants to multiply."
    )
    column: str | None = Field(None, description="The column of values, if the file has several.")
    columns: Marks | None = Field(
        None, min_length=1, description="A column for each member: all, or a list of names."
    )
    unit: Unit | None = Field(
        None, description="The unit of the values, if the file does not state it."
    )
    zone: Zone | None = Field(
        None, description="The zone of stamps that have none. Default: the scenario's."
    )
    where: dict[str, str | list[str]] = Field(
        {},
        description=(
            "Keep only the rows in which each of these columns has this value, or one in a list."
        ),
    )
    time: str | list[str] | None = Field(
        None, description="The column of times, or the columns of date and hour."
    )
    stamps: Literal["start", "middle", "end"] | None = Field(
        None, description="Where in its interval a stamp lies."
    )
    dates: Literal["day_first", "month_first", "year_first"] | None = Field(
        None, description="How to read 01/02/03."
    )
    skipped_hour: Literal["drop"] | None = Field(
        None, description="Leave out values in the hour that spring skips."
    )
    start: Moment | None = Field(
        None, description="The time of the first row, in a file with no dates."
    )
    step: Step | None = Field(
        None, description="The length of a row, if the stamps do not show it."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, if 1,234 could be either."
    )
    missing: Marks | None = Field(
        None, description="More marks for a missing value, such as [-99, bad]."
    )
    sheet: str | None = Field(None, description="The sheet, if a workbook has several tables.")
    header: int | None = Field(
        None, ge=0, description="The line on which the header ends, or 0 for none."
    )
    separator: str | None = Field(None, description="A character, or tab, space or none.")
    encoding: str | None = Field(None, description="The code page, such as cp1250.")
    values: Literal["mean", "total", "counter"] = Field(
        "mean",
        description=(
            "A mean over the interval, a total such as its kWh, or a running meter reading."
        ),
    )
    typical: bool = Field(False, description="Repeat the file's one year on every simulated year.")
    scale: float = Field(1.0, description="A factor on every value.")
    fill: Literal["linear", "previous", "week", "zero"] | None = Field(
        None, description="How to fill gaps."
    )
    year: int | None = Field(
        None, ge=1900, le=2200, description="The file's year to place on the run's first."
    )
    keep_weekdays: bool = Field(False, description="With `year`, shift by whole weeks.")
    forecast: ForecastSpec = Field(
        "perfect", description="What controllers know of the future.", json_schema_extra=_any_of
    )
    publisher: str | None = Field(None, description="Whom the report credits.")
    source: str | None = Field(None, description="Where to get the file.")
    note: str | None = Field(
        None, description="Shown in the report, such as that the data is a stand-in."
    )

    @property
    def seconds_per_step(self) -> int | None:
        return None if self.step is None else units.seconds(self.step)

    @property
    def is_written(self) -> bool:
        """Whether the scenario itself gives the values, as a constant, schedule or formula."""
        return any(getattr(self, key) is not None for key in _WRITTEN)

    @property
    def files(self) -> list[str]:
        """The files that it reads."""
        named = [self.file, getattr(self.forecast, "file", None)]
        return [file for file in named if file]

    @model_validator(mode="before")
    @classmethod
    def _no_stray_data(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "data" in keys:
            raise InputError("`data` takes a pandas object, from Python, in place of `file`.")
        return keys

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        schedule = next((p for p in (self.daily, self.weekend, self.months) if p is not None), None)
        origins = (self.file, self.example, self.constant, schedule, self.sum, self.product)
        if [origin is None for origin in origins].count(False) != 1:
            raise InputError(
                "give either `file` or `example`, or one of `constant`, `daily`, `sum` and"
                " `product`."
            )
        for_files = sorted(self.model_fields_set - {*_WRITTEN, *_OF_ANY_SERIES})
        if self.is_written and for_files:
            raise InputError(f"`{for_files[0]}` says how to read a file. Remove it.")
        if self.columns and (self.column or not self.file):
            raise InputError("`columns` needs a `file`, and stands in place of `column`.")
        if self.keep_weekdays and (self.year is None or self.typical):
            raise InputError(
                "`keep_weekdays` needs `year`, the file's year to move, and no `typical`."
            )
        return self
