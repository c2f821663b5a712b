from pathlib import Path
from typing import Annotated

import typer

import cosim


def command(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    source: Annotated[
        str, typer.Option("--from", help="The shipped scenario or study to copy.")
    ] = "starter",
) -> None:
    """Copy a starting point into a folder."""
    target = cosim.new(folder, source)
    next_step = (
        f"reproduce {target}"
        if (target / "study.py").exists()
        else f"run {target / 'scenario.yaml'}"
    )
    print(f"Copied '{source}' to {target}. Next: cosim {next_step}")
