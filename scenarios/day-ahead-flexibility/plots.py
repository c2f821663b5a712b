"""The study's plots."""

from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility.offers import Offer

from .computing import BLOCKS, DIRECTIONS, Risk


def plot_risk(study: cosim.Study, settings: SimpleNamespace, risk: Risk) -> None:
    firm = risk.firm[settings.reliability]
    firm_label = f"Offer at {100 * settings.reliability:g} % reliability"
    edges = np.linspace(0, 24, len(firm.power) + 1)
    low, high = np.percentile(risk.unseen, [5, 95], axis=0)
    caption = (
        "The power offered for 30 minutes from each quarter of an hour, and what the fleet delivers"
        " on days with other weather and other hot-water draws. Below zero, it moves the wrong way."
    )
    with study.page.figure(caption, 2, sharex=True, height=5.2) as panels:
        for side, (axes, direction) in enumerate(zip(panels, DIRECTIONS, strict=True)):
            band = {"baseline": low[:, side], "fill": True, "color": "C5", "alpha": 0.45}
            axes.stairs(high[:, side], edges, label="Delivered on 90 % of unseen days", **band)
            line = partial(axes.stairs, edges=edges, baseline=None, linewidth=1.4)
            line(risk.planned.power[direction], color="k", label="Offer for a known day")
            line(firm.power[direction], color="C1", label=firm_label)
            label_axes(axes, f"{direction.capitalize()}ward", "Power (kW)")
        handles, labels = panels[0].get_legend_handles_labels()
        axes.figure.legend(handles, labels, loc="outside upper right", ncols=3)


def plot_offers(study: cosim.Study, offers: Mapping[str, Offer], caption: str) -> None:
    with study.page.figure(caption, len(offers) // 2, 2, sharex=True, sharey=True) as axes:
        for panel, (title, offer) in zip(axes.flat, offers.items(), strict=True):
            draw_lines(panel, offer.power, title, "Power (kW)")


def plot_large_fleet(study: cosim.Study, offers: Mapping[int, Offer]) -> None:
    titles = {"schedule": "Schedule", "up": "Upward offer", "down": "Downward offer"}
    caption = "Schedules and offers for one to four blocks, under real-time prices."
    with study.page.figure(caption, 3, sharex=True) as axes:
        for panel, (name, title) in zip(axes, titles.items(), strict=True):
            curves = {in_blocks(n): offer.power[name] / 1000 for n, offer in offers.items()}
            draw_lines(panel, pd.DataFrame(curves), title, "Power (MW)")


def plot_missing(study: cosim.Study, percentages: Mapping[tuple[str, int], pd.DataFrame]) -> None:
    caption = (
        "The share of the four-block offer that schedules planned for fewer blocks cannot supply."
        " Offers below a hundredth of the day's largest are left white."
    )
    style = {"vmin": 0, "vmax": 100, "extent": (0, 24, 4.5, 0.5), "aspect": "auto"}
    with study.page.figure(caption, 3, 2, sharex=True, sharey=True, height=5) as axes:
        for (direction, n), percent in percentages.items():
            panel = axes[n - 1, DIRECTIONS.index(direction)]
            image = panel.imshow(percent.T, "viridis", interpolation="none", **style)
            panel.set(yticks=BLOCKS)
            panel.grid(False)
            label_axes(panel, f"{direction.capitalize()}ward, planned for {in_blocks(n)}", "Block")
        panel.figure.colorbar(image, ax=axes, label="Not supplied (%)")


def draw_lines(axes: Any, curves: pd.DataFrame, title: str, label: str) -> None:
    edges = np.linspace(0, 24, len(curves) + 1)
    for name, curve in curves.items():
        axes.stairs(curve, edges, baseline=None, label=name, linewidth=1.2)
    label_axes(axes, title, label)
    place = axes.get_subplotspec()
    if place.is_last_col() and (place.is_first_row() or not title):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def label_axes(axes: Any, title: str, label: str) -> None:
    place = axes.get_subplotspec()
    axes.set(title=title, xlim=(0, 24), xticks=range(0, 25, 6))
    if place.is_first_col():
        axes.set(ylabel=label)
    if place.is_last_row():
        axes.set(xlabel="Local time (h)")


def in_blocks(count: int) -> str:
    return "1 block" if count == 1 else f"{count} blocks"
