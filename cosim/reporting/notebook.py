"""What `Results` shows of itself: its plots by name, and its summary in Jupyter."""

from html import escape

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.metrics import compute
from cosim.metrics.billing import Billing, flexibility_of
from cosim.metrics.events import windows
from cosim.metrics.members import member_table
from cosim.reporting import demand_plots, port_plots, summary
from cosim.reporting.notes import caveats
from cosim.reporting.style import StyledFigure
from cosim.results.reader import Results

KINDS = ("demand", "day", "event", "members", "time", "carpet", "duration")


def plot(results: Results, kind: str, name: str | int | None) -> StyledFigure:
    """Do what `Results.plot` says."""
    if kind not in KINDS and kind in results.stored:
        kind, name = str(name or "time"), kind
    if kind not in KINDS:
        raise InputError(f"there is no plot '{kind}'. {suggest(kind, [*KINDS, *results.stored])}")
    if name is not None and kind in ("time", "carpet", "duration"):
        return _of_port(results, kind, str(name))
    billing = _billing(results)
    if kind == "day":
        return demand_plots.mean_day(billing)
    if kind == "members":
        return demand_plots.members(billing, _component(billing, name))
    if kind == "event":
        found = windows(billing) if billing.baseline else []
        named = [each for i, each in enumerate(found) if (name or 0) in (i, each.name)]
        if not named:
            raise InputError(f"the run has {len(found)} events. Give one's name, or number from 0.")
        return demand_plots.event(billing, named[0])
    frame = demand_plots.price_and_demand(billing).drop(columns="price")
    if kind == "carpet":
        return port_plots.carpet(frame["Run"].to_numpy(), billing.clock, "Demand (kW)")
    if kind == "duration":
        curves = {str(run): (frame[run].to_numpy(), billing.clock.hours) for run in frame}
        return port_plots.duration(curves, "Demand (kW)")
    return demand_plots.demand(billing)


def by_member(results: Results, component: str | None) -> pd.DataFrame:
    """Do what `Results.by_member` says."""
    billing = _billing(results)
    return member_table(billing, _component(billing, component))


def as_html(results: Results) -> str:
    """Return the top of the report as a fragment of a page."""
    # The folder's metrics.json is the main run's.
    metrics = compute(results) if results.path.name == "baseline.h5" else results.metrics
    notes = [f"Note: {note}" for note in caveats(results, metrics)]
    parts = [f"<h4>{escape(results.name)}</h4>"]
    parts += [f"<p>{escape(text)}</p>" for text in (*summary.headline(results, metrics), *notes)]
    parts += [table.to_html(index=False, border=0) for table in summary.tables(metrics)]
    parts.append(f"<p><small>Logged: {escape(', '.join(results.stored))}</small></p>")
    return "\n".join(parts)


def _billing(results: Results) -> Billing:
    if not flexibility_of(results):
        raise InputError(
            "the scenario has no `flexibility` key, so nothing is billed. Name a port."
        )
    return Billing(results)


def _component(billing: Billing, name: str | int | None) -> str:
    """Return the billed component of this name, by default the largest."""
    groups = billing.results.groups
    billed = list(billing.run.bills | billing.run.demand)
    if name is None:
        return max(billed, key=lambda each: int(groups[each]["count"]))
    if name not in billed:
        raise InputError(f"'{name}' is not billed. {suggest(name, billed)}")
    return str(name)


def _of_port(results: Results, kind: str, name: str) -> StyledFigure:
    results.columns(name)  # it refuses a name that was not logged
    if kind == "time":
        return port_plots.over_time(results, name)
    values, label = port_plots.whole_fleet(results, name)
    clock = results.stored[name].clock
    if kind == "carpet":
        return port_plots.carpet(values, clock, label)
    curves = {"Run": (values, clock.hours)}
    twin = results.baseline
    if twin and "." in name and name in twin.stored:
        curves["Baseline"] = port_plots.whole_fleet(twin, name)[0], twin.stored[name].clock.hours
    return port_plots.duration(curves, label)
