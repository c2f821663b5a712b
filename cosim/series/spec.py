"""The keys that describe a series."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from cosim import units
from cosim.clock import time_zone
from cosim.errors import InputError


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


class SeriesSpec(BaseModel):
    """Where a series comes from and how to read it."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False
    )

    file: str | None = Field(None, description="A data file, relative to the scenario.")
    example: str | None = Field(
        None, description="A series that ships with cosim, in place of a file."
    )
    column: str | None = Field(None, description="The column of values, if the file has several.")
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
    forecast: ForecastKind = Field("perfect", description="What controllers know of the future.")
    publisher: str | None = Field(None, description="Whom the report credits.")
    source: str | None = Field(None, description="Where to get the file.")
    note: str | None = Field(
        None, description="Shown in the report, such as that the data is a stand-in."
    )

    @property
    def seconds_per_step(self) -> int | None:
        return None if self.step is None else units.seconds(self.step)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.example is None):
            raise InputError("give either `file` or `example`.")
        if self.keep_weekdays and (self.year is None or self.typical):
            raise InputError(
                "`keep_weekdays` needs `year`, the file's year to move, and no `typical`."
            )
        return self
