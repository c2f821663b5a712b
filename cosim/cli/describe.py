from typing import Annotated

import typer

import cosim
from cosim.cli._shared import print_table


def command(
    type: Annotated[
        str,
        typer.Argument(
            help="A component type, a Python file that defines one, an .fmu or an .idf file."
        ),
    ],
) -> None:
    """Show a component's parameters and ports, or what an FMU or an IDF offers."""
    table = cosim.describe(type)
    print(table.attrs["description"])
    for kind, rows in table.groupby("kind", sort=False):
        rows = rows.drop(columns="kind").rename(columns={"name": kind})
        print_table(rows.loc[:, (rows != "").any()])
