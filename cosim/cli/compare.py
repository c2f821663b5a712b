import json
from pathlib import Path
from typing import Annotated

import typer

import cosim


def command(
    folders: Annotated[list[Path], typer.Argument(help="Finished runs, the reference first.")],
    out: Annotated[Path, typer.Option(help="The folder for the page.")] = Path("results/compare"),
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Set finished runs side by side, as a table and a page."""
    from cosim.reporting.compared_runs import as_text
    from cosim.reporting.numbers import as_lines, wrapped

    compared = cosim.compare(folders, out=out)
    if as_json:
        print(json.dumps(compared.to_dict(), indent=2, allow_nan=False))
        return
    print(*as_lines(as_text(compared.table))[1:], "", sep="\n")
    for note in compared.notes:
        print(wrapped(f"Note: {note}", "  "))
    print(f"Report: {compared.report}")
