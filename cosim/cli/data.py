import sys
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli._shared import option, print_table
from cosim.errors import RunError


def command(
    name: Annotated[
        str, typer.Argument(help="A shipped scenario or study, all, a scenario file, or one file.")
    ],
    out: Annotated[
        Path | None, option("The data folder. Default: COSIM_DATA, else data.", "DIR")
    ] = None,
    mirror: Annotated[
        str | None, option("A server with each file at URL/repository/commit/path.", "URL")
    ] = None,
    services: Annotated[
        bool, typer.Option("--services", help="Make price files without a twin from a service.")
    ] = False,
) -> None:
    """Download the real data of a scenario or study, for --data."""
    from cosim.downloads import download

    shown = sys.stderr.isatty()
    table = download(name, out=out, mirror=mirror, services=services, progress=shown)
    for publisher in table.attrs["services"]:
        print(f"In the cache: {publisher}")
    if table.empty:
        print(f"{name} lists no real files.")
        return
    print_table(table.drop(columns="remark").rename(columns=str.capitalize))
    failed = table["status"] == "failed"
    for row in table[(table["remark"] != "") & ~failed].itertuples():
        print(f"Note: {row.file}: {row.remark}")
    print("Credit each publisher, and check its terms before you pass a file on.")
    if failed.any():
        causes = [f"- {row.file}: {row.remark}" for row in table[failed].itertuples()]
        summary = f"{len(causes)} of {len(table)} files did not come. Try again, or use --mirror."
        raise RunError("\n".join([summary, *causes]))
    print(f"Use it with: --data {table.attrs['folder']}")
