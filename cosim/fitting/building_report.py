"""The table and the plots of a fitted building."""

from typing import Any

import pandas as pd

from cosim import units
from cosim.fitting.outcome import FittedFile
from cosim.reporting.numbers import number
from cosim.reporting.page import COLOURS, GREY, Page

_MOST_POINTS = 2500


def building_estimates(summary: dict[str, Any]) -> pd.DataFrame:
    """Return the estimates as text for a reader."""
    rows = []
    for name, found in summary["estimates"].items():
        interval = f"{number(found['lower'])} to {number(found['upper'])}"
        rows.append((name, number(found["value"]), interval, units.label(found["unit"])))
    rows.append(("time constant", number(summary["time_constant"]), "", "h"))
    return pd.DataFrame(rows, columns=["Parameter", "Estimate", "95 % interval", "Unit"])


def structure(parts: list[str]) -> str:
    """Name a structure by what it adds to one mass."""
    return f"air, {', '.join(parts)}" if parts else "one mass"


def add_building(page: Page, fitted: FittedFile) -> None:
    """Add the estimates, the free run and the structures that were tried."""
    summary = fitted.summary
    page.heading("The house")
    page.table(building_estimates(summary))
    page.heading("The fit")
    _free_run(page, fitted.data)
    page.heading("The structures that were tried")
    rows = []
    for row in summary["tried"]:
        rows.append((structure(row["parts"]), row["rmse"], row["score"]))
    table = pd.DataFrame(rows, columns=["Structure", "RMSE (K)", "Information criterion"])
    page.table(table.round(3), "Both are from the fitted rows. The chosen structure has 0.")


def _free_run(page: Page, data: pd.DataFrame) -> None:
    shown = data.iloc[:: len(data) // _MOST_POINTS + 1]
    caption = "Each model runs freely from the first row, on the heat and the weather alone."
    with page.figure(caption, 3, sharex=True, height=6.5, height_ratios=[3, 1, 1]) as axes:
        top, middle, bottom = axes
        top.plot(shown["one_mass"], color=COLOURS[3], label="One mass")
        top.plot(shown["temperature"], color=COLOURS[6], label="Measured")
        top.plot(shown["fitted"], color=COLOURS[0], label="Fitted house")
        shade_held_out(top, shown)
        top.set(ylabel="Indoors (°C)")
        top.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
        middle.step(shown.index, shown["heat"], where="post", color=COLOURS[1], linewidth=0.9)
        middle.set(ylabel="Heat (kW)")
        bottom.plot(shown["outdoor"], color=GREY)
        bottom.set(ylabel="Outdoors (°C)", xlabel=time_label(shown.index))


def shade_held_out(axes: Any, data: pd.DataFrame) -> None:
    """Shade the rows that the fit did not see."""
    if "held_out" in data and data["held_out"].any():
        style = {"color": GREY, "alpha": 0.12, "linewidth": 0, "label": "Held out"}
        whole_height = axes.get_xaxis_transform()
        axes.fill_between(data.index, 0, 1, where=data["held_out"], transform=whole_height, **style)


def time_label(index: pd.Index) -> str:
    """Return the label of a time axis."""
    return f"Time ({index.tz})" if isinstance(index, pd.DatetimeIndex) else "Hours from the start"
