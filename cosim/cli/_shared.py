"""Options and printing that commands share. Nothing heavy is imported here."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

ScenarioArgument = Annotated[
    str, typer.Argument(help="A scenario file, or the name of a shipped one.")
]
ResultsArgument = Annotated[Path, typer.Argument(help="The folder that a run wrote.")]
OutOption = Annotated[
    Path | None, typer.Option(help="The folder to write to. Default: results/NAME.")
]
DataOption = Annotated[
    Path | None, typer.Option(help="The folder of real data. Default: COSIM_DATA, else examples.")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key. Repeatable.")
]


def option(text: str, metavar: str = "TEXT") -> Any:
    """Declare an option whose help says its own default."""
    return typer.Option(help=text, metavar=metavar, show_default=False)


def print_table(frame: "pd.DataFrame", title: str | None = None) -> None:
    """Print a frame's cells as plain text, without its index."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title) if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for column in frame.columns:
        table.add_column(Text(str(column)), overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*(Text(str(cell)) for cell in row))
    console = Console()
    console.print(table) if console.is_terminal else Console(width=160).print(table)
