from pathlib import Path
from typing import Annotated

import typer


def command(
    source: Annotated[
        str, typer.Argument(help="heat_pump_house, or a Python file with a pythonfmu model.")
    ],
    out: Annotated[Path | None, typer.Option(help="The file to write. Default: NAME.fmu.")] = None,
) -> None:
    """Build an FMU from Python source, without a compiler."""
    from cosim import fmi
    from cosim.scenario.shipped import shipped_folder

    file = {path.stem: path for path in shipped_folder("fmus").glob("*.py")}.get(
        source, Path(source)
    )
    print(fmi.build(file, out or f"{file.stem}.fmu"))
