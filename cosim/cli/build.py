from pathlib import Path
from typing import Annotated

import typer


def command(
    source: Annotated[
        str,
        typer.Argument(
            help="heat_pump_house, a Python file with a pythonfmu model, or an .fmu file."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The file to write. Default: NAME.fmu, or NAME_standalone.fmu."),
    ] = None,
) -> None:
    """Build an FMU from Python source, or a copy of an FMU that needs no libgfortran.so.4."""
    from cosim import fmi

    file = fmi.shipped_sources().get(source, Path(source))
    if file.suffix.lower() == ".fmu":
        print(fmi.add_stand_in(file, out or f"{file.stem}_standalone.fmu"))
    else:
        print(fmi.build(file, out or f"{file.stem}.fmu"))
