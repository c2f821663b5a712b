import sys
from typing import Annotated

import typer

import cosim
from cosim.cli._shared import DataOption, OutOption, ScenarioArgument, SetOption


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
    shown = sys.stderr.isatty()
    results = cosim.run(
        scenario, out=out, set=overrides or (), data=data, report=report, progress=shown, fuse=fuse
    )
    print_summary(results, report)


def print_summary(results: "cosim.Results", report: bool) -> None:
    from cosim.reporting.summary import for_terminal

    print(for_terminal(results))
    print(f"Results: {results.path.parent}")
    if report:
        print(f"Report:  {results.path.with_name('report.html')}")
