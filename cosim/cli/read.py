import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli._shared import option
from cosim.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A table or a weather file.")],
    column: Annotated[str | None, option("The column of values, if there are several.")] = None,
    zone: Annotated[str | None, option("The zone of stamps that have none. Default: UTC.")] = None,
    where: Annotated[
        list[str] | None,
        option(
            "Keep only these rows. Repeat a column to keep several of its values.", "COLUMN=VALUE"
        ),
    ] = None,
    time: Annotated[
        list[str] | None, option("The column of times. Repeat it for a date and an hour.")
    ] = None,
    stamps: Annotated[
        str | None, option("Where in its interval a stamp lies: start, middle or end.")
    ] = None,
    dates: Annotated[str | None, option("day_first, month_first or year_first.")] = None,
    skipped_hour: Annotated[
        str | None, option("drop: leave out values in the hour that spring skips.")
    ] = None,
    start: Annotated[
        str | None, option("The time of the first row, in a file with no dates.")
    ] = None,
    step: Annotated[str | None, option("The length of a row, such as 15min.")] = None,
    decimal: Annotated[str | None, option("The decimal mark: . or ,")] = None,
    missing: Annotated[
        list[str] | None, option("A mark for a missing value, or [] for none. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, option("The sheet, if there are several.")] = None,
    header: Annotated[
        int | None, option("The line on which the header ends, or 0 for none.", "LINE")
    ] = None,
    separator: Annotated[str | None, option("A character, or tab, space or none.")] = None,
    encoding: Annotated[str | None, option("The code page, such as cp1250.")] = None,
    values: Annotated[
        str | None, option("mean, or total or counter to turn amounts into a rate per hour.")
    ] = None,
    fill: Annotated[str | None, option("Fill gaps: linear, previous, week or zero.")] = None,
    year: Annotated[
        int | None,
        option("The year on which to place dates that have none, or a typical year.", "YEAR"),
    ] = None,
) -> None:
    """Print a file's series as time,value (UTC, interval start). How it was read goes to stderr."""
    keys = {
        key: value for key, value in locals().items() if value not in (None, []) and key != "file"
    }
    from cosim.series.source import describe, read_as_it_is

    if wrong := [pair for pair in where or () if "=" not in pair]:
        raise InputError(f"--where {wrong[0]}: write it as COLUMN=VALUE.")
    keys["where"] = {}
    for pair in where or ():
        name, _, value = pair.partition("=")
        keys["where"].setdefault(name, []).append(value)
    try:
        reading = read_as_it_is(file, keys | ({"missing": []} if missing == ["[]"] else {}))
    except InputError as error:
        options = "\nEach `key` of a series is an option --key of this command." * (
            "`" in str(error)
        )
        raise InputError(f"{error}{options}") from None
    print(*describe(reading), sep="\n", file=sys.stderr)
    moments = reading.start.astype("datetime64[s]").astype(str).tolist()
    rows = zip(moments, reading.values.tolist(), strict=True)
    try:
        print("time,value")
        sys.stdout.writelines(
            f"{moment}Z,{value if value == value else ''}\n" for moment, value in rows
        )
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
