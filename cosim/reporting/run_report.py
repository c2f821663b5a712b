"""The report of one run."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cosim import units
from cosim.clock import DAY
from cosim.metrics.billing import Billing
from cosim.reporting import summary
from cosim.reporting.page import COLOURS, GREY, Page
from cosim.reporting.sections import add_sections, ports_in_sections
from cosim.reporting.time_axis import time_edges
from cosim.reporting.wiring import add_wiring
from cosim.results.reader import Results

_MOST_POINTS = 1500
_MOST_PLOTS = 24


def run_report(results: Results, metrics: Mapping[str, Any]) -> Page:
    clock = results.clock
    start, end = replace(clock, step=clock.end - clock.start, steps=2).local()
    span = (
        f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} ({clock.zone}), in steps of"
        f" {clock.step / 60:g} min."
    )
    page = Page(results.name, f"{results.scenario.get('description', '')} {span}".strip())
    for caveat in summary.caveats(results, metrics):
        page.note(caveat)
    if metrics["cost"] is not None:
        money = metrics["cost_unit"]
        meters = metrics.get("meters", {})
        page.cards(
            {
                **{
                    f"Saving on the bill at {name}": summary.percent(meters[name]["share_saved"])
                    for name in meters
                },
                summary.index_label(metrics): summary.percent(metrics["flexibility_index"]),
                f"Cost ({money})": summary.number(metrics["cost"]),
                f"Baseline cost ({money})": summary.number(metrics["baseline_cost"]),
                "Shifted energy (kWh)": summary.number(metrics.get("shifted_energy_kwh")),
            }
        )
        page.text(
            "The index is the share of the baseline's cost that responding to the price saves. In"
            " the baseline the same controllers see a constant price. Both runs are billed at the"
            " real one."
        )
        page.heading("Price and demand")
        _add_demand(page, results, summary.same_as_baseline(metrics))
    if tables := summary.tables(metrics):
        page.heading("Metrics")
    for table in tables:
        page.table(table)
    add_sections(page, results)
    _add_ports(page, results, billed=metrics["cost"] is not None)
    page.heading("Wiring")
    add_wiring(page, results)
    page.heading("Where the data came from")
    if origins := summary.series_origins(results):
        page.table(summary.data_sources(origins))
    page.details(
        "The scenario as it was run",
        yaml.safe_dump(results.scenario, sort_keys=False, allow_unicode=True),
    )
    page.details("Versions", yaml.safe_dump(json.loads(results.attributes["versions"])))
    return page


def _add_demand(page: Page, results: Results, unmoved: bool) -> None:
    billing = Billing(results)
    per_mwh = billing.numerator != "1"
    price_label = f"Penalty ({billing.numerator}/MWh)" if per_mwh else "Penalty"
    columns = {
        "price": billing.penalty * (1000 if per_mwh else 1),
        "Run": billing.run.power(),
    }
    if billing.baseline:
        columns["Baseline"] = billing.baseline.power()
    frame = pd.DataFrame(
        {name: billing.on_scenario_step(np.asarray(values)) for name, values in columns.items()}
    )
    clock = replace(results.clock, steps=len(frame))

    def draw(axes: Any, x: Any, values: pd.DataFrame, label: str) -> None:
        axes[0].stairs(values["price"], x, baseline=None, color=COLOURS[1], linewidth=1.3)
        for name, colour in (("Baseline", GREY), ("Run", COLOURS[0])):
            if name in values:
                axes[1].stairs(
                    values[name], x, baseline=None, color=colour, label=name, linewidth=1.3
                )
        axes[0].set_ylabel(price_label)
        axes[1].set(ylabel="Demand (kW)", xlabel=label)
        axes[1].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))

    shown = min(len(frame), 7 * clock.steps_per_day, _MOST_POINTS)
    first, caption = 0, "The whole run."
    if shown < len(frame):
        swing = (
            frame["price"]
            .rolling(shown)
            .std()
            .fillna(0)
            .to_numpy()[shown - 1 :: clock.steps_per_day]
        )
        first = int(swing.argmax()) * clock.steps_per_day
        caption = "The days in which the penalty varies most."
    with page.figure(
        f"{caption} {_what_moved(frame[first : first + shown])}".strip(), 2, sharex=True
    ) as axes:
        edges = time_edges(axes[1], clock, np.arange(first, first + shown + 1))
        draw(axes, edges, frame[first : first + shown], f"Time ({clock.zone})")
    if clock.step <= 3600 and clock.end - clock.start >= 2 * DAY:
        moved = "Baseline" in frame and not unmoved
        caption = "The mean day of the run" + (
            ": where in the day demand was moved." if moved else "."
        )
        with page.figure(caption, 2, sharex=True, height=4) as axes:
            draw(
                axes,
                np.arange(25),
                frame.groupby(clock.local().hour).mean(),
                f"Hour of the day ({clock.zone})",
            )
            axes[1].set_xticks(range(0, 25, 3))


def _what_moved(shown: pd.DataFrame) -> str:
    """Return a sentence on the run's demand against its baseline's that holds for the
    rows shown.
    """
    if "Baseline" not in shown:
        return ""
    change = shown["Run"] - shown["Baseline"]
    if change.abs().max() <= 1e-9 * max(shown["Baseline"].abs().max(), 1):
        return "The run's demand is the same as the baseline's."
    dear = shown["price"] > shown["price"].mean()
    if dear.any() and change[dear].sum() < 0 < change[~dear].sum():
        return "Demand moves from the dearer hours to the cheaper ones."
    return (
        "Demand differs from the baseline's, but does not move from the dearer hours to the cheaper"
        " ones."
    )


def _add_ports(page: Page, results: Results, billed: bool) -> None:
    """Plot each state that has limits; for a component with none, and for an unbilled run's power,
    other ports.
    """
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
    shown = list(limited)
    for group in components:
        ports = [
            name for name in drawable if name.startswith(f"{group}.") and group not in in_sections
        ]
        if not set(ports) & set(limited):
            plain = [name for name in ports if "violation" not in results.stored[name].attributes]
            shown += sorted(plain, key=lambda name: not name.endswith(".power"))[
                : 3 if len(components) < 8 else 1
            ]
        elif not billed and f"{group}.power" in ports:
            shown.append(f"{group}.power")
    shown = [name for name in shown if results.stored[name].clock.steps]
    if shown:
        page.heading("Components")
    for name in shown[:_MOST_PLOTS]:
        _add_port(page, results, name)
    if shown[_MOST_PLOTS:]:
        page.text(f"Not drawn: {', '.join(shown[_MOST_PLOTS:])}.")


def _add_port(page: Page, results: Results, name: str) -> None:
    entry = results.stored[name]
    clock, summed = entry.clock, "reduced" in entry.attributes
    values = np.concatenate(
        [np.stack([b[:, 0], b.min(axis=1), b.max(axis=1)], axis=1) for b in results.blocks(name)]
    )
    limits = []
    for changes in [] if summed else json.loads(entry.attributes.get("limits", "[]")):
        rows, levels = np.array(changes).T
        limits.append(levels[np.searchsorted(rows, np.arange(clock.steps), side="right") - 1])
    week = min(7 * clock.steps_per_day, _MOST_POINTS)
    views = (
        {"The whole run": clock.steps}
        if clock.steps <= 2 * week
        else {"The start": week, "The whole run": clock.steps}
    )
    caption = f"{name}: {entry.attributes['long_name']}"
    caption += " The sum over members." if summed else ""
    caption += " The line is member 0 and the band spans the fleet." if entry.width > 1 else ""
    caption += (
        f" Dashed lines are {'the limits of member 0' if entry.width > 1 else 'its limits'}."
        if limits
        else ""
    )
    with page.figure(caption, 1, len(views), squeeze=False, height=2.7) as grid:
        for axes, (title, steps) in zip(grid[0], views.items(), strict=True):
            stride = (
                1
                if steps <= 2 * week
                else clock.steps_per_day * -(-steps // (400 * clock.steps_per_day))
            )
            stride = stride if steps >= 40 * stride else -(-steps // _MOST_POINTS)
            starts = np.arange(0, steps, stride)
            x = time_edges(axes, clock, starts)
            style = "steps-post" if entry.attributes["kind"] == "flow" else "default"
            low, high = (
                np.minimum.reduceat(values[:steps, 1], starts),
                np.maximum.reduceat(values[:steps, 2], starts),
            )
            axes.fill_between(
                x,
                low,
                high,
                color=COLOURS[0],
                alpha=0.18,
                linewidth=0,
                step="post" if style != "default" else None,
            )
            axes.plot(
                x,
                np.add.reduceat(values[:steps, 0], starts) / np.diff(starts, append=steps),
                drawstyle=style,
            )
            for limit, extreme in zip(limits, (np.minimum, np.maximum), strict=False):
                axes.plot(
                    x,
                    extreme.reduceat(limit[:steps], starts),
                    "--",
                    color=COLOURS[1],
                    drawstyle="steps-post",
                    linewidth=1,
                )
            title = f"{name.partition('.')[0]}: {title.lower()}"
            axes.set_title(
                title if stride == 1 else f"{title}, mean and range per {stride * clock.hours:g} h"
            )
            axes.set_xlabel(f"Time ({clock.zone})")
        unit = units.label(results.units[name])
        grid[0][0].set_ylabel(name.partition(".")[2] + (f" ({unit})" if unit else ""))
