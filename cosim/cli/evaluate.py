import json
from pathlib import Path
from typing import Annotated, Any

import typer

import cosim
from cosim.cli._shared import OutOption, option
from cosim.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(help="A table of measurements.")],
    price: Annotated[str, option("The column of the price or penalty.", "COLUMN")],
    demand: Annotated[str, option("The column of the demand that responded.", "COLUMN")],
    baseline: Annotated[
        str | None,
        option("The column of the demand without a response. Default: fitted.", "COLUMN"),
    ] = None,
    emissions: Annotated[str | None, option("The column of CO2 intensity.", "COLUMN")] = None,
    regressor: Annotated[
        list[str] | None, option("A cause of the fitted baseline, such as the weather.", "COLUMN")
    ] = None,
    event: Annotated[
        list[str] | None,
        option("A window, like '2017-01-12 17:00/2h'. Repeatable.", "START/LENGTH"),
    ] = None,
    before: Annotated[str, typer.Option(help="The span of an event's preloading.")] = "24h",
    after: Annotated[str, typer.Option(help="The span of an event's rebound.")] = "24h",
    price_unit: Annotated[str | None, option("If the header has none, such as EUR/MWh.")] = None,
    demand_unit: Annotated[
        str | None, option("If the header has none: kW, or kWh per row.")
    ] = None,
    zone: Annotated[str | None, option("The zone of days, and of stamps with none.")] = None,
    fill: Annotated[str | None, option("Fill gaps: linear, previous, week or zero.")] = None,
    key: Annotated[
        list[str] | None, option("Any key of a series, such as stamps=end.", "KEY=VALUE")
    ] = None,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print metrics.json.")] = False,
) -> None:
    """Give the metrics and the report of measured data, with no simulation."""
    from cosim.cli.run import print_summary
    from cosim.scenario.document import parse_option

    keys: dict[str, Any] = {name: v for name, v in (("zone", zone), ("fill", fill)) if v}
    for pair in key or ():
        name, _, value = pair.partition("=")
        keys[name] = parse_option(f"--key {name}", value, Path())
    events = []
    for window in event or ():
        start, _, duration = window.rpartition("/")
        if not start:
            raise InputError(f"--event {window}: write it like '2017-01-12 17:00/2h'.")
        events.append({"start": start, "duration": duration, "before": before, "after": after})
    try:
        results = cosim.evaluate(
            file,
            price=price,
            demand=demand,
            baseline=baseline,
            emissions=emissions,
            regressors=regressor or (),
            events=events,
            price_unit=price_unit,
            demand_unit=demand_unit,
            out=out,
            report=report,
            **keys,
        )
    except InputError as error:
        advice = "\nGive a `key` of a series as --key KEY=VALUE." if "`" in str(error) else ""
        raise InputError(f"{error}{advice}") from None
    if as_json:
        print(json.dumps(results.metrics, indent=2))
    else:
        print_summary(results, report)
