from pathlib import Path
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import ResultsArgument


def command(
    folder: ResultsArgument,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. Default: FOLDER/export.")
    ] = None,
    format: Annotated[str, typer.Option(help="csv or parquet.")] = "csv",
    layout: Annotated[
        str, typer.Option(help="wide: a row per time. long: a row per time and member.")
    ] = "wide",
) -> None:
    """Write a run's results as tables."""
    for path in cosim.export(folder, out=out, format=format, layout=layout):
        print(path)
