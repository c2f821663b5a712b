"""The figures of each of a scenario's `flexibility.events`."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from cosim import units
from cosim.clock import iso
from cosim.flexibility.events import event_response
from cosim.metrics.billing import Array, Billing
from cosim.results.reader import Results
from cosim.scenario.evaluation import event_rows
from cosim.scenario.schema import Event


@dataclass(frozen=True)
class Window:
    """An event on the scenario's steps, and the `span` from its preloading to its rebound."""

    name: str | None
    event: range
    span: range


def windows(billing: Billing) -> list[Window]:
    """Return the events that both runs got through.

    Where the spans of two events would overlap, they meet halfway, so that no step counts twice.
    """
    clock = billing.results.clock
    events = [_event(keys) for keys in billing.spec["events"]]
    rows = [event_rows(event, clock) for event in events]
    befores = [-(-event.before // clock.step) for event in events]
    afters = [-(-event.after // clock.step) for event in events]
    found = []
    for i, own in enumerate(rows):
        first = max(own.start - befores[i], 0)
        stop = min(own.stop + afters[i], billing.clock.steps)
        for j, other in enumerate(rows):
            if other.stop <= own.start:
                first = max(first, _border(other.stop, afters[j], own.start, befores[i]))
            elif other.start >= own.stop:
                stop = min(stop, _border(own.stop, afters[i], other.start, befores[j]))
        if own.stop <= billing.clock.steps:
            found.append(Window(events[i].name, own, range(first, stop)))
    return found


def _event(stored: dict[str, Any]) -> Event:
    durations = {key: f"{stored[key]} s" for key in ("duration", "before", "after") if stored[key]}
    return Event.model_validate({key: value for key, value in stored.items() if value} | durations)


def _border(end: int, after: int, next_start: int, before: int) -> int:
    """Return the step at which one event's rebound gives way to the next one's preloading."""
    halfway = (end + next_start + 1) // 2
    return min(max(halfway, next_start - before), end + after)


def event_figures(billing: Billing) -> list[dict[str, Any]]:
    """Return each event's response, with what it saved and what it did to comfort."""
    if billing.baseline is None:
        return []
    clock = billing.clock
    demand = billing.on_scenario_step(billing.run.power())
    usual = billing.on_scenario_step(billing.baseline.power())
    saving = billing.cost_rate(billing.baseline) - billing.cost_rate(billing.run)
    rates = {"saving": billing.on_scenario_step(saving)}
    for key, account in (
        ("discomfort_kh", billing.run),
        ("baseline_discomfort_kh", billing.baseline),
    ):
        discomfort = _per_building(billing, account.results, "discomfort", "K")
        if discomfort is not None:
            rates[key] = discomfort
    warmer = _temperature_change(billing, billing.baseline.results)

    figures = []
    for window in windows(billing):
        span = slice(window.span.start, window.span.stop)
        is_event = np.isin(window.span, window.event)
        response = event_response(demand[span], usual[span], is_event, clock.hours)
        own: dict[str, Any] = {"name": window.name} if window.name else {}
        own["start"] = iso(clock.start + window.event.start * clock.step)
        own["duration_h"] = len(window.event) * clock.hours
        own["before_h"] = (window.event.start - window.span.start) * clock.hours
        own["after_h"] = (window.span.stop - window.event.stop) * clock.hours
        own |= asdict(response)
        for key, rate in rates.items():
            own[key] = float(rate[span].sum()) * clock.hours
        if warmer is not None:
            own["temperature_change_k"] = float(max(warmer[span], key=abs))
        figures.append(own)
    return figures


def _temperature_change(billing: Billing, twin: Results) -> Array | None:
    """Return by how much the buildings' mean temperature is above the baseline's."""
    own = _per_building(billing, billing.results, "temperature", "K")
    usual = _per_building(billing, twin, "temperature", "K")
    return None if own is None or usual is None else own - usual


def _per_building(billing: Billing, run: Results, port: str, unit: str) -> Array | None:
    """Return a port's mean over all the members that have a comfort band, at each step."""
    owners = [name.partition(".")[0] for name in run.stored if name.endswith(".discomfort")]
    names = [f"{owner}.{port}" for owner in owners]
    logged_in = [run.units.get(name, "1") for name in names]
    if not names or not all(units.compatible(own, unit) for own in logged_in):
        return None
    total = np.sum([billing.fine(run, name, unit) for name in names], axis=0)
    buildings = sum(float(run.weights(owner).sum()) for owner in owners)
    return billing.on_scenario_step(total) / buildings
