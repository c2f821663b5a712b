"""The report of one run."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import yaml

from cosim.clock import DAY, Clock
from cosim.metrics.billing import Billing
from cosim.metrics.events import windows
from cosim.reporting import demand_plots, notebook, notes, port_plots, summary
from cosim.reporting.numbers import change, figure, percent
from cosim.reporting.origins import data_sources, series_origins
from cosim.reporting.page import Card, Page, PageOfManyFigures
from cosim.reporting.sections import add_sections, ports_in_sections
from cosim.reporting.wiring import add_wiring
from cosim.results.reader import Results

Metrics = Mapping[str, Any]

_MOST_PLOTS = 24
_MOST_EVENTS = 4
_MOST_FLEETS = 3
_LONG_RUN = 60 * DAY


def run_report(results: Results, metrics: Metrics) -> Page:
    """Return the page: what happened first, and last how it was checked."""
    description = results.scenario.get("description", "")
    page = PageOfManyFigures(results.name, f"{description} {span_in_words(results.clock)}".strip())
    is_billed = metrics["cost"] is not None
    if is_billed:
        page.cards(_cards(metrics))
    for sentences in summary.headline(results, metrics):
        page.text(sentences)
    for caveat in notes.caveats(results, metrics):
        page.note(caveat)
    billing = Billing(results) if is_billed else None
    if billing:
        _add_events(page, billing, metrics)
        _add_demand(page, billing)
    if tables := summary.tables(metrics):
        page.heading("Metrics")
    for table in tables:
        page.table(table)
    if billing:
        _add_members(page, billing, metrics)
    add_sections(page, results)
    is_measured = "measured" in results.scenario
    if not is_measured:
        _add_ports(page, results, is_billed)
    if origins := series_origins(results):
        page.heading("Where the data came from")
        page.table(data_sources(origins))

    page.heading("Checks and settings")
    if checks := notes.checks(results, metrics):
        with page.folded("Checks"):
            for check in checks:
                page.text(check)
    if not is_measured:
        with page.folded("Wiring"):
            add_wiring(page, results)
    as_run = yaml.safe_dump(results.scenario, sort_keys=False, allow_unicode=True)
    page.details("What was evaluated" if is_measured else "The scenario as it was run", as_run)
    page.details("Versions", yaml.safe_dump(json.loads(results.attributes["versions"])))
    return page


def span_in_words(clock: Clock) -> str:
    start, end = replace(clock, step=clock.end - clock.start, steps=2).local()
    span = f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} ({clock.zone})"
    return f"{span}, in steps of {clock.step / 60:g} min."


def _cards(metrics: Metrics) -> dict[str, Card]:
    cards = {}
    for name, meter in metrics.get("meters", {}).items():
        saving = meter["baseline_bill"] - meter["bill"]
        cards[f"Saving on the bill at {name}"] = _saving(
            meter["share_saved"], saving, meter["unit"]
        )
    if "saving" not in metrics:
        return {f"Cost ({metrics['cost_unit']})": Card(figure(metrics["cost"]))}
    label = "Saving at the penalty alone" if cards else "Saving"
    cards[label] = _saving(metrics["flexibility_index"], metrics["saving"], metrics["cost_unit"])
    shown = {
        "energy_kwh": ("Energy", "kWh"),
        "peak_kw": ("Peak", "kW"),
        "emissions_kg": ("Emissions", "kg"),
        "discomfort_kh": ("Discomfort per building", "K·h"),
    }
    for key, (label, unit) in shown.items():
        own = metrics.get(key)
        usual = metrics.get(f"baseline_{key}")
        if own is None or usual is None:
            continue
        # A share of next to no discomfort says nothing.
        share = "" if key == "discomfort_kh" else change(own, usual)
        value = share or f"{figure(own - usual, signed=True)} {unit}"
        is_worse = own - usual > 1e-3 * max(abs(usual), 1)
        cards[label] = Card(value, f"from {figure(usual)} to {figure(own)} {unit}", is_worse)
    return cards


def _saving(share: float | None, saving: float, unit: str) -> Card:
    amount = f"{figure(saving)} {unit}"
    is_worse = amount.startswith("-")
    return Card(amount, "", is_worse) if share is None else Card(percent(share), amount, is_worse)


def _add_demand(page: PageOfManyFigures, billing: Billing) -> None:
    clock = billing.clock
    page.heading("Price and demand")
    page.add_later(demand_plots.demand, billing)
    if clock.step <= 3600 and clock.end - clock.start >= 2 * DAY:
        page.add_later(demand_plots.mean_day, billing)
    if clock.step <= 3600 and clock.end - clock.start >= _LONG_RUN:
        page.add_later(notebook.plot, billing.results, "carpet", None)
        page.add_later(notebook.plot, billing.results, "duration", None)


def _add_events(page: Page, billing: Billing, metrics: Metrics) -> None:
    if not metrics.get("events"):
        return
    page.heading("Events")
    caption = (
        "Preload and rebound are the kWh above the baseline before and after the event. A negative"
        " reduction is a rise. After a reduction, a storage efficiency above 1 means that more"
        " energy came back than was shed."
    )
    is_few = len(metrics["events"]) <= _MOST_EVENTS
    table = summary.events(metrics, billing.clock.zone, whole=is_few)
    if is_few:  # a column for each
        table = table.set_index("Event").T.reset_index(names="Event", allow_duplicates=True)
    page.table(table, caption + ("" if is_few else " metrics.json has every figure."))
    for window in windows(billing)[:_MOST_EVENTS]:
        page.add(demand_plots.event(billing, window))


def _add_members(page: PageOfManyFigures, billing: Billing, metrics: Metrics) -> None:
    rows = []
    for name, own in metrics["components"].items():
        spread = own.get("saving_per_member")
        if spread and figure(spread["lowest"]) != figure(spread["highest"]):
            members = figure(billing.results.weights(name).sum())
            losing = f"{100 * own['share_paying_more']:.0f} %"
            rows.append([name, members, *map(figure, spread.values()), losing])
    if not rows:
        return
    page.heading("Saving by member")
    columns = ["Component", "Members", "Least", "10 %", "Median", "90 %", "Most", "Pay more"]
    caption = f"What one member saves, in {metrics['cost_unit']}. Each counts by its weight."
    page.table(pd.DataFrame(rows, columns=columns), caption)
    for name, *_ in rows[:_MOST_FLEETS]:
        page.add_later(demand_plots.members, billing, name)


def _add_ports(page: PageOfManyFigures, results: Results, is_billed: bool) -> None:
    shown = [
        name for name in _ports_to_draw(results, is_billed) if results.stored[name].clock.steps
    ]
    if shown:
        page.heading("Components")
    for name in shown[:_MOST_PLOTS]:
        page.add_later(port_plots.over_time, results, name)
    if shown[_MOST_PLOTS:]:
        page.text(f"Not drawn: {', '.join(shown[_MOST_PLOTS:])}.")


def _ports_to_draw(results: Results, is_billed: bool) -> list[str]:
    """Return each state that has limits, and other ports of the components that have none."""
    drawable = [
        name
        for name, entry in results.stored.items()
        # A port with no unit that is wider than its fleet holds packed data, such as orders.
        if results.units[name] != "1"
        or entry.width <= results.groups[name.partition(".")[0]]["count"]
    ]
    limited = [name for name in drawable if "limits" in results.stored[name].attributes]
    in_sections = {name.partition(".")[0] for name in ports_in_sections(results)}
    components = [name for name, group in results.groups.items() if group["kind"] == "component"]
    each = 3 if len(components) < 8 else 1
    shown = list(limited)
    for component in (name for name in components if name not in in_sections):
        ports = [name for name in drawable if name.startswith(f"{component}.")]
        if not set(ports) & set(limited):
            plain = [name for name in ports if "violation" not in results.stored[name].attributes]
            plain.sort(key=lambda name: (not name.endswith(".power"), not name.endswith(".bill")))
            shown += plain[:each]
        elif not is_billed and f"{component}.power" in ports:
            shown.append(f"{component}.power")
    return shown
