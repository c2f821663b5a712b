import sys
import textwrap
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import DataOption, OutOption, SetOption, print_table


def command(
    study: Annotated[
        str, typer.Argument(help="A shipped study, a folder with a study.py, or `all`.")
    ],
    data: DataOption = None,
    out: OutOption = None,
    set: SetOption = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run a reduced form, to see that it works.")
    ] = False,
) -> None:
    """Reproduce a paper, and set our figures beside the published ones."""
    from cosim.studies.comparison import key_table

    rows = cosim.reproduce(
        study, data=data, out=out, quick=quick, set=set or (), progress=sys.stderr.isatty()
    )
    for compared in rows.attrs["comparisons"]:
        print_table(key_table(compared), compared["study"])
        if compared["verdict"]:
            print(textwrap.fill(f"{compared['question']} {compared['verdict']}", 80))
    for note in rows.attrs["notes"]:
        print(textwrap.fill(f"Note: {note}", 80))
    folder = rows.attrs["folder"]
    print(f"Results: {folder}")
    print(f"Report:  {folder / ('reproductions.md' if study == 'all' else 'report.html')}")
