import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cosim.cli._shared import OutOption, option, print_table
from cosim.errors import InputError

Pair = tuple[float, float] | None


def command(
    kind: Annotated[str, typer.Argument(help="linear or nonlinear.")],
    file: Annotated[Path, typer.Argument(help="A table of measurements.")],
    price: Annotated[str, option("The column of prices.", "COLUMN")],
    demand: Annotated[str, option("The column of demand.", "COLUMN")],
    baseline: Annotated[
        str | None, option("The demand at a constant price. Default: estimated.", "COLUMN")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the fit as JSON.")] = False,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html, with plots of the fit.")] = True,
    price_unit: Annotated[
        str | None, option("If the header has none, such as EUR/MWh.", "UNIT")
    ] = None,
    demand_unit: Annotated[
        str | None, option("If the header has none. Default: kW.", "UNIT")
    ] = None,
    zone: Annotated[
        str | None, option("The consumers' time zone, and that of stamps without one.", "TEXT")
    ] = None,
    step: Annotated[
        str | None, option("The length of a row, in a file with no times.", "DURATION")
    ] = None,
    where: Annotated[
        list[str] | None, option("Keep only these rows. Repeatable.", "COLUMN=VALUE")
    ] = None,
    read: Annotated[
        list[str] | None, option("Any other option of `cosim read`. Repeatable.", "KEY=VALUE")
    ] = None,
    resample: Annotated[
        str | None, option("Average over longer steps first, such as 1h.", "DURATION")
    ] = None,
    regressor: Annotated[
        list[str] | None, option("linear: another cause of demand. Repeatable.", "COLUMN")
    ] = None,
    memory: Annotated[
        str | None, option("linear: how long a price acts. Default: 48h.", "DURATION")
    ] = None,
    anticipation: Annotated[
        str | None, option("If prices are known ahead. linear: 24h, say; nonlinear: fit.", "TEXT")
    ] = None,
    lasting: Annotated[
        bool, typer.Option(help="linear: let the response end away from zero.")
    ] = True,
    delay: Annotated[
        str | None, option("nonlinear: the time until a price is noticed.", "DURATION|fit")
    ] = None,
    lag: Annotated[
        str | None, option("nonlinear: the time constant of the answer.", "DURATION|fit")
    ] = None,
    demand_range: Annotated[
        Pair, option("nonlinear: the least and greatest possible demand.", "LOW HIGH")
    ] = None,
    price_range: Annotated[
        Pair, option("nonlinear: the prices that map to 0 and 1.", "LOW HIGH")
    ] = None,
    starts: Annotated[
        int | None, option("nonlinear: how many searches to start. Default: 4.", "N")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="nonlinear: the seed of the starting points.")
    ] = None,
) -> None:
    """Fit a flexibility function to measured price and demand, and save it with plots of
    the fit.
    """
    from cosim.fitting.from_file import fit

    spans = {"memory": memory, "anticipation": anticipation, "delay": delay, "lag": lag}
    options: dict[str, Any] = {
        name: _hours(name, text, kind) for name, text in spans.items() if text is not None
    }
    options |= {
        "demand_range": demand_range,
        "price_range": price_range,
        "starts": starts,
        "seed": seed,
    }
    options |= {} if lasting else {"lasting": False}
    keys: dict[str, Any] = {
        key.replace("-", "_"): value for key, value in _pairs("--read", read).items()
    }
    keys |= {
        key: value
        for key, value in (("zone", zone), ("step", step), ("where", _pairs("--where", where)))
        if value
    }
    fitted = fit(
        kind,
        file,
        price=price,
        demand=demand,
        baseline=baseline,
        regressors=regressor or (),
        price_unit=price_unit,
        demand_unit=demand_unit,
        resample=resample,
        read=keys,
        out=out,
        report=report,
        **{name: value for name, value in options.items() if value is not None},
    )
    summary, aside = fitted.summary, sys.stderr if as_json else sys.stdout
    if as_json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        from cosim.fitting.report import estimates

        print_table(
            estimates(summary),
            f"A {kind} flexibility function from {summary['observations']} observations",
        )
        print(
            f"RMSE: {summary['rmse']:.4g} {summary['demand_unit']}; the baseline alone:"
            f" {summary['baseline_rmse']:.4g}"
        )
    for note in summary["notes"]:
        print(f"Note: {note}", file=aside)
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"Function: {fitted.folder / 'function.json'}", file=aside)
    if report:
        print(f"Report:   {fitted.folder / 'report.html'}", file=aside)


def _hours(name: str, text: str, kind: str) -> float | str:
    from cosim import units

    if kind == "nonlinear" and text == "fit":
        return text
    if (kind, name) == ("nonlinear", "anticipation"):
        raise InputError(
            "the nonlinear function estimates how far consumers look ahead. Write --anticipation"
            " fit."
        )
    try:
        return units.magnitude(text, "h")
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = dict(text.split("=", 1) for text in texts or () if "=" in text)
    if len(pairs) < len(texts or ()):
        raise InputError(f"write each {flag} as NAME=VALUE, and each name once.")
    return pairs
