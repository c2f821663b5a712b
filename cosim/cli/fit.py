import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.cli._shared import OutOption, option, print_table
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim import FittedFile

Text = str | None
Texts = list[str] | None
Pair = tuple[float, float] | None

_FILE = "Reading the file"
_BOTH = "Both functions"
_LINEAR = "The linear function"
_NONLINEAR = "The nonlinear function"
_HOUSE = "A building"


def _in(panel: str, text: str, metavar: str = "COLUMN") -> Any:
    """Declare an option that the help shows in a panel."""
    return typer.Option(help=text, metavar=metavar, show_default=False, rich_help_panel=panel)


def _flag(panel: str, text: str) -> Any:
    return typer.Option(help=text, show_default=False, rich_help_panel=panel)


def command(
    kind: Annotated[str, typer.Argument(help="linear, nonlinear or building.")],
    file: Annotated[Path, typer.Argument(help="A table of measurements.")],
    hold_out: Annotated[
        Texts, option("Score on 30%, a DATE on, START/END or 'alternate 7d'. Repeatable.", "PERIOD")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the fit as JSON.")] = False,
    out: OutOption = None,
    report: Annotated[bool, typer.Option(help="Write report.html, with plots of the fit.")] = True,
    zone: Annotated[
        Text, _in(_FILE, "The local zone, and that of stamps without one.", "ZONE")
    ] = None,
    step: Annotated[Text, _in(_FILE, "The length of a row, if it has no time.", "DURATION")] = None,
    where: Annotated[Texts, _in(_FILE, "Keep only these rows. Repeatable.", "COLUMN=VALUE")] = None,
    read: Annotated[
        Texts, _in(_FILE, "An option of `cosim read`. Repeatable.", "KEY=VALUE")
    ] = None,
    resample: Annotated[Text, _in(_FILE, "Average over longer steps first.", "DURATION")] = None,
    price: Annotated[Text, _in(_BOTH, "The prices, or a flag that is 1 during events.")] = None,
    demand: Annotated[Text, _in(_BOTH, "The demand.")] = None,
    baseline: Annotated[
        Text, _in(_BOTH, "The demand at a constant price. Default: fitted.")
    ] = None,
    regressor: Annotated[Texts, _in(_BOTH, "Another cause of demand. Repeatable.")] = None,
    holiday: Annotated[Texts, _in(_BOTH, "A day like a weekend. Repeatable.", "DATE")] = None,
    price_unit: Annotated[Text, _in(_BOTH, "If the header has none.", "UNIT")] = None,
    demand_unit: Annotated[Text, _in(_BOTH, "If the header has none. Default: kW.", "UNIT")] = None,
    anticipation: Annotated[
        Text, _in(_BOTH, "How early demand answers. Default: from the data.", "DURATION|fit")
    ] = None,
    plain: Annotated[bool, _flag(_BOTH, "Fit a daily profile and the paper's function.")] = False,
    memory: Annotated[
        Text, _in(_LINEAR, "How long a price acts. Default: 48h.", "DURATION")
    ] = None,
    lasting: Annotated[bool, _flag(_LINEAR, "Let the response end away from zero.")] = True,
    asymmetric: Annotated[bool | None, _flag(_LINEAR, "Falls have their own response.")] = None,
    proportional: Annotated[bool | None, _flag(_LINEAR, "It grows with the baseline.")] = None,
    by_hour: Annotated[
        bool | None,
        _flag(_LINEAR, "It varies with the hour. By default the data decides all three."),
    ] = None,
    delay: Annotated[Text, _in(_NONLINEAR, "Until a price is noticed.", "DURATION|fit")] = None,
    lag: Annotated[Text, _in(_NONLINEAR, "The answer's time constant.", "DURATION|fit")] = None,
    demand_range: Annotated[Pair, _in(_NONLINEAR, "The possible demand.", "LOW HIGH")] = None,
    price_range: Annotated[Pair, _in(_NONLINEAR, "What maps to 0 and 1.", "LOW HIGH")] = None,
    starts: Annotated[int | None, _in(_NONLINEAR, "How many searches. Default: 4.", "N")] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the starting points.", rich_help_panel=_NONLINEAR)
    ] = None,
    temperature: Annotated[Text, _in(_HOUSE, "The indoor temperature.")] = None,
    outdoor: Annotated[Text, _in(_HOUSE, "The outdoor temperature.")] = None,
    heat: Annotated[Text, _in(_HOUSE, "The delivered heat.")] = None,
    power: Annotated[Text, _in(_HOUSE, "Instead, a heat pump's electricity.")] = None,
    cop: Annotated[Text, _in(_HOUSE, "Its COP: 3, or by degC as -7=2.2,7=3.4.", "COP")] = None,
    irradiance: Annotated[Text, _in(_HOUSE, "The sunshine.")] = None,
    gains: Annotated[Text, _in(_HOUSE, "Internal gains, if known, such as 0W.", "POWER")] = None,
    heat_at_end: Annotated[bool, _flag(_HOUSE, "Each heat is that of the row before.")] = False,
    heat_unit: Annotated[Text, _in(_HOUSE, "Of heat or power, if not stated.", "UNIT")] = None,
    irradiance_unit: Annotated[Text, _in(_HOUSE, "If the header has none.", "UNIT")] = None,
) -> None:
    """Fit a flexibility function or a building to measurements, and save it with plots."""
    from cosim.fitting.from_file import fit

    spans = {"memory": memory, "anticipation": anticipation, "delay": delay, "lag": lag}
    options: dict[str, Any] = {
        **{name: _hours(name, text, kind) for name, text in spans.items() if text is not None},
        "holidays": holiday or None,
        "plain": plain or None,
        "lasting": None if lasting else False,
        "asymmetric": asymmetric,
        "proportional": proportional,
        "by_hour": by_hour,
        "demand_range": demand_range,
        "price_range": price_range,
        "starts": starts,
        "seed": seed,
        "temperature": temperature,
        "outdoor": outdoor,
        "heat": heat,
        "power": power,
        "cop": cop,
        "irradiance": irradiance,
        "gains": gains,
        "heat_at_end": heat_at_end or None,
        "heat_unit": heat_unit,
        "irradiance_unit": irradiance_unit,
    }
    keys: dict[str, Any] = {"zone": zone, "step": step, "where": _pairs("--where", where)}
    more_keys = {key.replace("-", "_"): value for key, value in _pairs("--read", read).items()}
    fitted = fit(
        kind,
        file,
        price=price,
        demand=demand,
        baseline=baseline,
        regressors=regressor or (),
        price_unit=price_unit,
        demand_unit=demand_unit,
        hold_out=hold_out or (),
        resample=resample,
        read=more_keys | {key: value for key, value in keys.items() if value},
        out=out,
        report=report,
        **{name: value for name, value in options.items() if value is not None},
    )
    _show(fitted, as_json, report)


def _show(fitted: "FittedFile", as_json: bool, report: bool) -> None:
    summary = fitted.summary
    aside = sys.stderr if as_json else sys.stdout
    if as_json:
        print(json.dumps(summary, indent=2, allow_nan=False))
    else:
        from cosim.fitting.report import errors, estimates, title

        print_table(estimates(summary), title(summary))
        print_table(errors(summary))
    for note in summary["notes"]:
        print(f"Note: {note}", file=aside)
    for warning in summary["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    if summary["kind"] == "building":
        print(f"Building: {fitted.folder / 'building.yaml'}", file=aside)
    else:
        print(f"Function: {fitted.folder / 'function.json'}", file=aside)
    print(f"Curve:    {fitted.folder / 'fitted.csv'}", file=aside)
    if report:
        print(f"Report:   {fitted.folder / 'report.html'}", file=aside)


def _hours(name: str, text: str, kind: str) -> float | str:
    from cosim import units

    if text == "fit" and name != "memory":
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


def _pairs(flag: str, texts: Texts) -> dict[str, str]:
    pairs = dict(text.split("=", 1) for text in texts or () if "=" in text)
    if len(pairs) < len(texts or ()):
        raise InputError(f"write each {flag} as NAME=VALUE, and each name once.")
    return pairs
