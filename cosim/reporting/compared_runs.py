"""The table and the page of `cosim compare`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cosim.clock import DAY
from cosim.metrics.billing import Billing, flexibility_of
from cosim.reporting.colours import COLOURS, GREY
from cosim.reporting.notes import caveats
from cosim.reporting.numbers import change, figure, percent, short_tick
from cosim.reporting.page import Page
from cosim.reporting.summary import LABELS
from cosim.reporting.time_axis import time_edges
from cosim.results.reader import Results

_OF_OWN_BASELINE = ("The run and its baseline", "Flexibility index:", "The saving on the")
_LINE_STYLES = ("-", "--", ":")


def same_prices(one: Results, other: Results) -> bool:
    """Say whether two runs of one span have the same penalty throughout."""
    own = Billing(one)
    theirs = Billing(other)
    step = np.gcd(own.step, theirs.step)
    first = np.repeat(own.penalty, own.step // step)
    second = np.repeat(theirs.penalty, theirs.step // step)
    return len(first) == len(second) and bool(np.allclose(first, second))


def shared_caveats(runs: Mapping[str, Results], figures: Mapping[str, Any]) -> Iterator[str]:
    """Yield the runs' caveats, each once, with the runs that it concerns unless that is all."""
    concerned = defaultdict(list)
    for name, results in runs.items():
        for caveat in caveats(results, figures[name]):
            if not caveat.startswith(_OF_OWN_BASELINE):
                concerned[caveat].append(name)
    for caveat, names in concerned.items():
        yield caveat if len(names) == len(runs) else f"{', '.join(names)}: {caveat}"


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each metric and a column for each run."""
    unit = " or ".join(table.get("cost_unit", pd.Series()).dropna().unique())
    labels = {"cost": f"Cost ({unit})", "saving": f"Saving ({unit})", "share_saved": "Share saved"}
    rows = []
    for key, label in (labels | LABELS).items():
        if key not in table or table[key].isna().all():
            continue
        shown = percent if key == "share_saved" else figure
        values = table[key].tolist()
        rows.append([label, *("" if pd.isna(value) else shown(value) for value in values)])
        if key in ("energy_kwh", "peak_kw"):
            changes = [change(value, values[0]) for value in values[1:]]
            rows.append([f"{label.partition(' (')[0]}, change", "", *changes])
    return pd.DataFrame(rows, columns=["Metric", *table.index])


def page(
    runs: Mapping[str, Results], table: pd.DataFrame, differences: pd.DataFrame, notes: list[str]
) -> Page:
    reference = table.index[0]
    shown = Page("Runs compared", f"The reference is {reference}. Each run pays its own prices.")
    shown.table(as_text(table))
    for note in notes:
        shown.note(note)
    _add_bars(shown, table)
    billed = {name: Billing(run) for name, run in runs.items() if flexibility_of(run)}
    if billed:
        shown.heading("Demand")
        _add_demand(shown, billed)
    if len(differences):
        shown.heading("How the scenarios differ")
        shown.table(differences.reset_index(allow_duplicates=True))
    return shown


def _add_bars(shown: Page, table: pd.DataFrame) -> None:
    currencies = table.get("cost_unit", pd.Series()).dropna().unique()
    labels = {"cost": f"Cost ({currencies[0]})"} if len(currencies) == 1 else {}
    labels |= {key: LABELS[key] for key in ("energy_kwh", "peak_kw", "discomfort_kh")}
    labels = {key: text for key, text in labels.items() if key in table and table[key].any()}
    if not labels:
        return
    colours = [GREY, *[COLOURS[0]] * (len(table) - 1)]
    options: dict[str, Any] = {"height": 1 + 0.3 * len(table), "sharey": True, "squeeze": False}
    with shown.figure("The reference is grey.", 1, len(labels), **options) as grid:
        for axes, (key, label) in zip(grid[0], labels.items(), strict=True):
            axes.barh(list(table.index), table[key].astype(float), color=colours)
            axes.set_title(label)
            axes.locator_params(axis="x", nbins=3)
            axes.xaxis.set_major_formatter(short_tick)
            axes.grid(False, axis="y")
        grid[0][0].invert_yaxis()


def _add_demand(shown: Page, billed: Mapping[str, Billing]) -> None:
    from cosim.reporting.demand_plots import liveliest_days, price_and_demand

    frames = {name: price_and_demand(billing) for name, billing in billed.items()}
    styles: dict[str, dict[str, Any]] = {next(iter(billed)): {"color": GREY}}
    for i, name in enumerate(list(billed)[1:]):
        style = _LINE_STYLES[i // len(COLOURS) % len(_LINE_STYLES)]
        styles[name] = {"color": COLOURS[i % len(COLOURS)], "linestyle": style}
    first = next(iter(billed.values())).clock
    rows = liveliest_days(next(iter(frames.values()))["price"], first.steps_per_day)
    week = first.start + first.step * np.array([rows.start, rows.stop])

    with shown.figure("The days in which the reference's price varies most.", height=3.2) as axes:
        lines = {}
        for name, frame in frames.items():
            clock = billed[name].clock
            start, stop = np.clip((week - clock.start) // clock.step, 0, clock.steps)
            if start < stop:
                edges = time_edges(axes, clock, np.arange(start, stop + 1))
                power = frame["Run"][start:stop]
                lines[name] = axes.stairs(
                    power, edges, baseline=None, linewidth=1.2, **styles[name]
                )
        axes.set(ylabel="Demand (kW)", xlabel=f"Time ({first.zone})")
        axes.figure.legend(lines.values(), list(lines), ncols=4, loc="outside upper right")

    with shown.figure("The mean day, and the duration curve.", 1, 2, height=3.2) as (day, ranked):
        for name, frame in frames.items():
            clock = billed[name].clock
            hours = frame["Run"].groupby(clock.wall() % DAY // 3600).mean()
            day.stairs(hours, [*hours.index, 24], baseline=None, linewidth=1.2, **styles[name])
            shares = np.linspace(0, 1, 1000)
            levels = np.quantile(frame["Run"], 1 - shares)
            ranked.plot(shares * clock.steps * clock.hours, levels, **styles[name])
        day.set(xlabel=f"Hour of the day ({first.zone})", ylabel="Demand (kW)")
        day.set_xticks(range(0, 25, 3))
        ranked.set(xlabel="Hours at or above this demand")
        day.figure.legend(ranked.lines, list(frames), ncols=4, loc="outside upper right")
