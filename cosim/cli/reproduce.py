import sys
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import DataOption, OutOption, print_table


def command(
    study: Annotated[
        str, typer.Argument(help="A shipped study, a folder with a study.py, or `all`.")
    ],
    data: DataOption = None,
    out: OutOption = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run a reduced form, to see that it works.")
    ] = False,
) -> None:
    """Reproduce a paper, and set our figures beside the published ones."""
    from cosim.studies.comparison import as_text

    rows = cosim.reproduce(study, data=data, out=out, quick=quick, progress=sys.stderr.isatty())
    print_table(as_text(rows), study)
    for note in rows.attrs["notes"]:
        print(f"Note: {note}")
    print(f"Results: {rows.attrs['folder']}")
