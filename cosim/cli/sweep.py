import sys
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import DataOption, OutOption, SetOption, print_table

_SHOWN = 30


def command(
    scenario: Annotated[
        str, typer.Argument(help="A scenario file, a sweep file, or a shipped scenario's name.")
    ],
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Values of a key. Repeatable.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(help="Repeat each variant with the seeds 1 to N.")
    ] = None,
    overrides: SetOption = None,
    data: DataOption = None,
    out: OutOption = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join this Dask cluster.")
    ] = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop a run after this long, such as 10min.")
    ] = None,
    fuse: Annotated[bool, typer.Option(help="Let built-in components share a simulator.")] = True,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
) -> None:
    """Run many variants of a scenario. Run it again to do only what is missing."""
    from cosim.reporting.numbers import number

    table = cosim.sweep(
        scenario,
        vary or (),
        seeds=seeds,
        set=overrides or (),
        data=data,
        out=out,
        workers=workers,
        scheduler=scheduler,
        timeout=timeout,
        fuse=fuse,
        report=report,
        progress=sys.stderr.isatty(),
    )
    figures = [name for name in ("flexibility_index", "cost", "baseline_cost") if name in table]
    shown = table[[*table.attrs["varied"], "status", *figures]].head(_SHOWN)
    labels = {key: f"{key} ({unit})" for key, unit in table.attrs["units"].items()}
    print_table(
        shown.map(lambda cell: cell if isinstance(cell, str) else number(cell)).rename(
            columns=labels
        )
    )
    simulated = table.attrs["simulated"]
    print(
        f"{len(table)} variants. Simulated now: {simulated['runs']} runs and"
        f" {simulated['baselines']} baselines."
    )
    print(f"Results: {table.attrs['folder']}")
    if failed := table["error"][table["status"] == "failed"].tolist():
        raise cosim.RunError(
            f"{len(failed)} of {len(table)} runs failed; see summary.csv. The first: {failed[0]}"
        )
