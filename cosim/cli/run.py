import sys
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import DataOption, OutOption, ScenarioArgument, SetOption, print_table


def command(
    scenario: ScenarioArgument,
    out: OutOption = None,
    overrides: SetOption = None,
    data: DataOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    fuse: Annotated[
        bool, typer.Option("--fuse", help="Share one mosaik simulator: faster, same results.")
    ] = False,
) -> None:
    """Run a scenario and its baseline, and write the results, metrics and report."""
    from cosim.reporting import summary

    shown = sys.stderr.isatty()
    results = cosim.run(
        scenario, out=out, set=overrides or (), data=data, report=report, progress=shown, fuse=fuse
    )
    for i, table in enumerate(summary.tables(results.metrics)):
        print_table(table, None if i else results.name)
    for caveat in summary.caveats(results, results.metrics):
        print(f"Note: {caveat}")
    print(f"Results: {results.path.parent}")
    if report:
        print(f"Report:  {results.path.with_name('report.html')}")
