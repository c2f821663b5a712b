"""Ways to keep a street's feeder within its limits while its homes answer to the spot price.

Each case is the first street of scenario.yaml with some changes.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim import units

ONE_STREET = dict.fromkeys(["local_homes", "local_batteries", "local_feeder", "flexibility"])
# By the end of a row's id: the figure in words, and its unit.
FIGURES = {
    "cost": ("Cost at the spot price", "EUR"),
    "overloaded_hours": ("Overloaded", "h"),
    "voltage_hours": ("Voltage out of tolerance", "h"),
    "highest_loading": ("Highest loading", "%"),
    "cycles": ("Battery cycles", "per day"),
}


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2017,
        first_day="01-09",
        days=2 if study.quick else 28,
        battery_cap="1.2 kW",
        import_limit="4.5 kW",
        capacity_charge="0.3 EUR/kW",
        import_price={"precaution": 0.5, "min_signal": 0.2},  # keys of the operator
    )
    period = {
        "time.start": f"{settings.year}-{settings.first_day}",
        "time.duration": f"{settings.days}d",
        "report": [],
    }
    names = {}
    runs = {}
    for case, (words, changes) in cases(settings).items():
        names[case] = words
        runs[case] = study.run("scenario.yaml", case, set=period | ONE_STREET | changes)
    table = pd.DataFrame({case: figures(run) for case, run in runs.items()}).T

    report(study, names, table)
    plot_cases(study, names, table)
    plot_loading(study, names, runs)


def cases(settings: SimpleNamespace) -> dict[str, tuple[str, dict[str, Any]]]:
    """Return each case in words, and its changes to the scenario."""
    no_operator = {"operator": None}
    operator = {
        "operator.inputs.loading": {"from": "spot_feeder.loading", "delay": 1, "initial": 0},
        "operator.inputs.voltage": {"from": "spot_feeder.voltage", "delay": 1, "initial": 1},
    }
    keys = {f"operator.{key}": value for key, value in settings.import_price.items()}
    return {
        "flat": ("A flat price", no_operator | devices_see("30 EUR/MWh")),
        "spot": ("The spot price", no_operator),
        "local_price": ("Local prices, both ways", operator | devices_see("operator.price")),
        "local_import_price": ("Local prices on imports", operator | keys | site("operator.price")),
        "battery_cap": (
            f"Batteries capped at {settings.battery_cap}",
            no_operator | {"spot_batteries.max_power": settings.battery_cap},
        ),
        "import_limit": (
            f"Imports limited to {settings.import_limit}",
            no_operator | site("spot", import_limit=settings.import_limit),
        ),
        "capacity_charge": (
            f"A capacity charge of {settings.capacity_charge}",
            no_operator | site("spot", capacity_charge=settings.capacity_charge),
        ),
    }


def devices_see(price: str) -> dict[str, Any]:
    return {"spot_homes.inputs.price": price, "spot_batteries.inputs.price": price}


def site(price: str, **keys: str) -> dict[str, Any]:
    """Return the changes that make each home a site, which buys at `price` and sells at spot."""
    sites = {
        "type": "site",
        "count": 12,
        "devices": ["spot_homes", "spot_batteries"],
        "control": {"type": "empc", "horizon": "24h"},
        "inputs": {"load": "household", "price": price, "sell_price": "spot"},
    }
    return {
        "components.sites": sites | keys,
        "spot_homes.control": None,
        "spot_homes.inputs.price": None,
        "spot_batteries.control": None,
        "spot_batteries.inputs": None,
    }


def figures(run: cosim.Results) -> dict[str, float]:
    """Return each of `FIGURES`. Costs are those of the heat pumps and the batteries."""
    power = run.total("spot_homes.power") + run.total("spot_batteries.power")
    hours = (power.index[1] - power.index[0]) / pd.Timedelta(hours=1)
    days = len(power) * hours / 24
    to_eur_per_kwh, _ = units.conversion(run.units["spot"], "EUR/kWh")
    soc_changes = run["spot_batteries.soc"].diff()
    return {
        "cost": power @ run.total("spot") * to_eur_per_kwh * hours,
        "overloaded_hours": run.total("spot_feeder.overload").sum() * hours,
        "voltage_hours": run.total("spot_feeder.voltage_violation").sum() * hours,
        "highest_loading": 100 * run.total("spot_feeder.highest_loading").max(),
        "cycles": soc_changes.clip(lower=0).sum().mean() / days,
    }


def report(study: cosim.Study, names: dict[str, str], table: pd.DataFrame) -> None:
    def outcome(case: str) -> str:
        cost, overloaded, voltage = table.loc[case, ["cost", "overloaded_hours", "voltage_hours"]]
        return f"{cost:.0f} EUR, {overloaded:g} h overloaded, {voltage:g} h of bad voltage"

    study.verdict(
        "Do local prices relieve a feeder as cheaply as a plain cap on the batteries?",
        f"Paid both ways they give {outcome('local_price')}; on imports alone"
        f" {outcome('local_import_price')}; and the cap gives {outcome('battery_cap')}.",
    )
    for case, words in names.items():
        for name, (figure, unit) in FIGURES.items():
            value = table.loc[case, name]
            key = name == "cost" and case != "flat"
            label = f"{words}: {figure.lower()}"
            if name == "cost":
                label += f", with {table.loc[case, 'overloaded_hours']:g} h of overload"
            study.result(f"{name}_{case}", value, unit, "beyond the paper", label, key=key)
    headings = {name: f"{figure} ({unit})" for name, (figure, unit) in FIGURES.items()}
    shown = table.rename(index=names, columns=headings).reset_index(names="Case")
    study.page.table(
        shown,
        "The street is invented, and its household load is synthetic. Costs are those of the heat"
        " pumps and batteries. They leave out wear, and what the homes pay to the grid operator.",
    )


def plot_cases(study: cosim.Study, names: dict[str, str], table: pd.DataFrame) -> None:
    caption = "What each way of relieving the feeder costs, and how far it does so."
    shown = ("cost", "overloaded_hours", "highest_loading", "cycles")
    with study.page.figure(caption, 1, len(shown), sharey=True, height=3.4) as panels:
        for axes, name in zip(panels, shown, strict=True):
            figure, unit = FIGURES[name]
            bars = axes.barh(list(names.values()), table[name])
            axes.bar_label(bars, fmt="%.1f" if name == "cycles" else "%.0f", padding=2)
            axes.set(title=figure, xlabel=unit)
            lowest = min(table[name].min(), 0)
            highest = max(table[name].max(), 1)
            axes.set_xlim(1.25 * lowest, 1.25 * highest)
            axes.grid(False, axis="y")
        panels[0].invert_yaxis()


def plot_loading(study: cosim.Study, names: dict[str, str], runs: dict[str, cosim.Results]) -> None:
    caption = "The feeder's loading, with its steps sorted. Above the dashed line it is overloaded."
    with study.page.figure(caption, height=3.8) as axes:
        for case, run in runs.items():
            falling = np.sort(run.total("spot_feeder.highest_loading"))[::-1]
            axes.plot(np.linspace(0, 100, len(falling)), 100 * falling, label=names[case])
        axes.axhline(100, color="grey", linestyle="--")
        axes.set(xlabel="Share of the time (%)", ylabel="Highest loading (%)")
        axes.legend()
