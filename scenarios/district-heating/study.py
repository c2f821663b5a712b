"""Zagreb's district heating, planned without and with the flexibility of the water in its pipes.

Table numbers are those of Dominković et al. (2020). Units: MW, MWh and EUR.
"""

from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.planning import (
    HeatSystem,
    Link,
    Pipes,
    Plan,
    Plant,
    choose_gains,
    iterated_link,
    soft_link,
)

SCENARIOS = {"basic": "Basic", "ele_dh": "Ele_DH", "cap_ext": "Cap_Ext"}
# The paper's own plan for Cap_Ext, in MW, and in MWh for the store.
TABLE_5 = {
    "north combined cycle": 156.15,
    "north boiler": 170.5,
    "north electric boiler": 47.7,
    "north heat pump": 53.7,
    "south boiler": 146.3,
    "south electric boiler": 76.1,
    "south heat pump": 93.6,
    "south store": 4023,
}
TYPES = {
    "chp": "CHP",
    "heat_pump": "Heat pumps",
    "boiler": "Gas boilers",
    "electric_boiler": "Electric boilers",
}
COLOURS = {
    "chp": "#0072b2",
    "heat_pump": "#009e73",
    "boiler": "#d55e00",
    "electric_boiler": "#cc79a7",
    "store": "#e69f00",
}


def main(study: cosim.Study) -> None:
    settings = study.settings(
        year=2018,
        gain_year=2019,  # the prices on which each grid's gain is chosen
        gain=0.2,  # the fixed gain, for comparison
        passes=10 if study.quick else 40,
        zone="Europe/Zagreb",
        yearly_heat=1.79e6,  # MWh
        heat_capacity=56.8,  # MWh/K, of all the water in the pipes
        gas_price=34.0,  # EUR/MWh
        co2_price=50.0,  # EUR/t
        tariff=40.0,  # EUR/MWh of electricity bought
        price_mean=52.04,  # EUR/MWh: the paper's prices, for the case with Table 5's plants
        price_deviation=24.05,
        store_power=150.0,  # MW
    )
    if settings.gain_year == settings.year:
        raise cosim.InputError("the gain must be chosen on another year. Set gain_year.")
    plants = {name: cosim.read_plants(study.folder / f"{name}.csv") for name in SCENARIOS}
    city = City(settings, grid_shares(plants["basic"]), 14 * 24 if study.quick else None)
    year = read_year(study, settings, settings.year, "heat_load", seed=0)
    other_year = read_year(study, settings, settings.gain_year, "other_heat_load", seed=1)

    outcomes = {}
    lean_outcomes = {}
    for name in SCENARIOS:
        build = partial(city.system, expand=name == "cap_ext")
        system = build(plants[name], year)
        outcomes[name] = solve(study, settings, system, build(plants[name], other_year))
        lean_system = build(lean(plants[name]), year)
        lean_outcomes[name] = lean_system.plan(), lean_system.optimum()

    published_plants = with_table_5(lean(plants["cap_ext"]), settings.store_power)
    published = solve(
        study,
        settings,
        city.system(published_plants, with_papers_spread(year, settings)),
        city.system(published_plants, with_papers_spread(other_year, settings)),
    )
    south = [plant for plant in lean(plants["cap_ext"]) if plant.grid == "south"]
    south = with_store_power(south, settings.store_power)
    fixed_power = city.system(south, year, expand=True).plan()

    report_verdict(study, settings, published)
    plot_savings(study, settings, outcomes, published)
    report_savings(study, settings, outcomes)
    report_published_plan(study, settings, published)
    report_store(study, published_plants, lean_outcomes["cap_ext"][0], fixed_power)
    for name, (rigid, optimum) in lean_outcomes.items():
        report_lean_accounts(study, name, plants[name], rigid, optimum)
    report_tables(study, outcomes)
    plot_passes(study, outcomes)
    study.page.heading("Ele_DH in detail")
    plot_duration_curves(study, outcomes["ele_dh"])
    for grid in city.shares.index:
        plot_two_days(study, outcomes["ele_dh"], grid, year["price"])
    plot_cumulative_savings(study, outcomes["ele_dh"])


# Inputs


def read_year(
    study: cosim.Study, settings: SimpleNamespace, year: int, load_name: str, seed: int
) -> pd.DataFrame:
    """Return a year's hourly `price` of electricity and the city's heat `load`."""
    read = partial(study.series, start=f"{year}-01-01", duration="365d", zone=settings.zone)
    price = read("price", unit="EUR/MWh", example="price")
    load = read(load_name, unit="MW", example=partial(synthetic_load, seed=seed))
    if not study.real:
        price *= settings.price_mean / price.mean()
    load *= settings.yearly_heat / load.sum()
    return pd.DataFrame({"price": price, "load": load})


def synthetic_load(index: pd.DatetimeIndex, seed: int) -> np.ndarray:
    """Return a heat load with a season, cold spells and a lower night, in no unit."""
    season = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 20) / 365)
    noise = np.random.default_rng(seed).normal(size=len(index))
    spells = np.convolve(noise, np.hanning(96), "same") / 6
    heating = np.maximum(0.55 + 0.75 * season + 0.15 * spells, 0)
    is_day = index.hour.isin(range(6, 22))
    return (0.25 + heating) * (0.85 + 0.25 * is_day)


def with_papers_spread(year: pd.DataFrame, settings: SimpleNamespace) -> pd.DataFrame:
    """Return the year with its prices stretched to the paper's mean and standard deviation."""
    price = year["price"]
    standardised = (price - price.mean()) / price.std()
    return year.assign(price=settings.price_mean + settings.price_deviation * standardised)


def grid_shares(plants: list[Plant]) -> pd.Series:
    """Return each grid's share of the installed heat capacity."""
    making = pd.DataFrame(plants).query("type != 'store'")
    installed = making.groupby("grid")["capacity"].sum()
    return installed / installed.sum()


def lean(plants: list[Plant]) -> list[Plant]:
    """Count costs as the paper's tables seem to: no fixed costs, and CO2 per MWh of heat."""
    changed = []
    for plant in plants:
        per_fuel = plant.co2_intensity / plant.fuel_use if plant.burns else 0
        changed.append(replace(plant, fixed_cost=0, co2_intensity=per_fuel))
    return changed


def with_store_power(plants: list[Plant], power: float) -> list[Plant]:
    return [replace(p, max_power=power) if p.type == "store" else p for p in plants]


def with_table_5(plants: list[Plant], store_power: float) -> list[Plant]:
    sized = [replace(p, capacity=TABLE_5.get(p.name, p.capacity)) for p in plants]
    return with_store_power(sized, store_power)


# Computing


@dataclass
class City:
    """What all cases share. `shares` splits the load and the water among the grids."""

    settings: SimpleNamespace
    shares: pd.Series
    hours: int | None

    def system(self, plants: list[Plant], year: pd.DataFrame, expand: bool = False) -> HeatSystem:
        settings = self.settings
        demand = {}
        pipes = {}
        for grid in dict.fromkeys(plant.grid for plant in plants):
            share = self.shares[grid]
            load = share * year["load"]
            demand[grid] = load.iloc[: self.hours]
            pipes[grid] = Pipes(share * settings.heat_capacity, max_heat=load.max())
        return HeatSystem(
            plants,
            demand,
            year["price"],
            fuel_prices={"gas": settings.gas_price},
            co2_price=settings.co2_price,
            tariff=settings.tariff,
            pipes=pipes,
            expand=expand,
        )


@dataclass
class Outcome:
    """One system's plan without flexibility (`rigid`), and with it by four methods."""

    plants: list[Plant]
    rigid: Plan
    fixed_gain: Plan
    iterated: Link
    optimum: Plan
    chosen_gain: Plan
    gains: dict[str, float]

    def saving(self, plan: Plan) -> float:
        """Return what a plan saves, in percent of the total cost without flexibility."""
        return 100 * (1 - plan.cost / self.rigid.cost)

    def saved(self, plan: Plan, grid: str) -> float:
        """Return what a plan saves in one grid, in million EUR."""
        return (self.rigid.costs - plan.costs).loc[grid].sum() / 1e6


def solve(
    study: cosim.Study, settings: SimpleNamespace, system: HeatSystem, other_year: HeatSystem
) -> Outcome:
    gains = choose_gains(other_year)
    return Outcome(
        plants=list(system.plants),
        rigid=system.plan(),
        fixed_gain=soft_link(system, gain=settings.gain).plan,
        iterated=iterated_link(system, passes=settings.passes, progress=study.progress),
        optimum=system.optimum(),
        chosen_gain=soft_link(system, gain=gains).plan,
        gains=gains,
    )


def named(plants: list[Plant], type: str, grid: str | None = None) -> list[str]:
    """Return the names of the plants of a type, in one grid or in all."""
    return [p.name for p in plants if p.type == type and grid in (None, p.grid)]


def heat_gwh(plan: Plan, names: list[str]) -> float:
    return plan.heat[names].to_numpy().sum() / 1e3


# Reporting


def report_verdict(study: cosim.Study, settings: SimpleNamespace, published: Outcome) -> None:
    chosen = published.saved(published.chosen_gain, "north")
    fixed = published.saved(published.fixed_gain, "north")
    bound = published.saved(published.optimum, "north")
    study.verdict(
        "How much does a heat grid save by storing heat in the water of its pipes?",
        f"With the paper's plants, accounts and price spread, the north grid saves {chosen:.2f}"
        f" million EUR at a gain chosen on another year, against {fixed:.2f} at a fixed gain of"
        f" {settings.gain:g} and a bound of {bound:.2f}.",
    )
    study.page.note(
        "Prices and heat load are stand-ins. No price signal can save more than the bound, so a"
        " published saving above it comes from other inputs or accounts. The lean accounts drop"
        " fixed costs and charge CO2 per MWh of heat, as the paper's tables seem to. That makes"
        " CHPs cheaper, and their heat is what gains most from being moved."
    )


def methods(settings: SimpleNamespace, outcome: Outcome) -> dict[str, tuple[str, Plan]]:
    """Return each method's name in words and its plan, by the word that its rows' ids have."""
    return {
        "saving": (f"one pass at a gain of {settings.gain:g}", outcome.fixed_gain),
        "chosen_gain": (f"one pass at gains chosen on {settings.gain_year}", outcome.chosen_gain),
        "iterated": (f"{settings.passes} damped passes", outcome.iterated.plan),
        "bound": ("the bound on any price signal", outcome.optimum),
    }


def report_savings(
    study: cosim.Study, settings: SimpleNamespace, outcomes: dict[str, Outcome]
) -> None:
    for name, outcome in outcomes.items():
        title = SCENARIOS[name]
        for method, (words, plan) in methods(settings, outcome).items():
            study.result(
                f"{method}_percent_{name}",
                outcome.saving(plan),
                "%",
                "stand-in inputs" if method in ("saving", "chosen_gain") else "beyond the paper",
                f"{title}: share of the total cost saved, {words}",
                key=method == "chosen_gain",
            )
        bound = outcome.saving(outcome.optimum)
        if bound > 0:
            share = 100 * outcome.saving(outcome.iterated.plan) / bound
            label = f"{title}: the damped passes' saving over the bound"
            study.result(f"iterated_share_of_bound_{name}", share, "%", "beyond the paper", label)
        report_gains(study, name, title, outcome)


def report_gains(study: cosim.Study, name: str, title: str, outcome: Outcome) -> None:
    for grid, gain in outcome.gains.items():
        label = f"{title}: the gain chosen for the {grid} grid"
        study.result(f"gain_{grid}_{name}", gain, "1", "beyond the paper", label)


def report_published_plan(study: cosim.Study, settings: SimpleNamespace, outcome: Outcome) -> None:
    """Report the case with Table 5's plants, lean accounts and the paper's price spread."""
    title = "Table 5's plants"
    for method, (words, plan) in methods(settings, outcome).items():
        for grid in outcome.gains:
            is_published = method == "chosen_gain" and grid == "north"
            study.result(
                f"table_5_{method}_{grid}",
                outcome.saved(plan, grid),
                "million EUR",
                "calibrated" if is_published else "beyond the paper",
                f"{title}: saved in the {grid}, {words}",
                key=grid == "north" and method != "iterated",
            )
    percent = outcome.saving(outcome.chosen_gain)
    label = f"{title}: share of the total cost saved at the chosen gains"
    study.result("table_5_chosen_gain_percent", percent, "%", "calibrated", label)
    for grid, cost in outcome.rigid.costs.sum(axis=1).items():
        label = f"{title}: cost of the {grid} grid without flexibility"
        study.result(f"table_5_cost_{grid}", cost / 1e6, "million EUR", "calibrated", label)
    report_gains(study, "table_5", title, outcome)


def report_store(study: cosim.Study, plants: list[Plant], growing: Plan, fixed: Plan) -> None:
    """Report the evidence on whether the paper's extended store keeps its power."""
    making = sum(plant.capacity for plant in plants if plant.type != "store")
    stored = sum(p.max_power / p.efficiency for p in plants if p.max_power)
    label = "Table 5's plants plus the store's power over its efficiency, against the peak load"
    study.result("table_5_peak", making + stored, "MW", "same inputs", label)
    for suffix, plan, words in (("", growing, "grows with it"), ("_fixed_power", fixed, "stays")):
        study.result(
            f"lean_capacity_south_store_cap_ext{suffix}",
            plan.capacity["south store"],
            "MWh",
            "calibrated",
            f"Cap_Ext, lean accounts: the store that is built if its power {words}",
        )


def report_lean_accounts(
    study: cosim.Study, name: str, plants: list[Plant], rigid: Plan, optimum: Plan
) -> None:
    title = f"{SCENARIOS[name]}, lean accounts"
    bound = 100 * (1 - optimum.cost / rigid.cost)
    label = f"{title}: the most that any price signal can save"
    study.result(f"lean_bound_percent_{name}", bound, "%", "beyond the paper", label)
    label = f"{title}: total cost"
    study.result(f"lean_cost_{name}", rigid.cost / 1e6, "million EUR", "calibrated", label)
    heat = heat_gwh(rigid, named(plants, "chp"))
    study.result(f"lean_heat_chp_{name}", heat, "GWh", "calibrated", f"{title}: heat from CHP")
    if name == "cap_ext":
        capacity = rigid.capacity["north combined cycle"]
        label = f"{title}: CHP in the north"
        study.result("lean_capacity_north_chp_cap_ext", capacity, "MW", "calibrated", label)


def report_tables(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    for name, outcome in outcomes.items():
        for suffix, plan in (("", outcome.rigid), ("_flexible", outcome.fixed_gain)):
            run = name + suffix
            title = SCENARIOS[name] + (" with flexibility" if suffix else "")
            if name == "cap_ext":
                report_capacities(study, run, title, outcome.plants, plan)
            report_heat(study, run, title, outcome.plants, plan)
            report_costs(study, run, title, plan)


def report_capacities(
    study: cosim.Study, run: str, title: str, plants: list[Plant], plan: Plan
) -> None:
    """Report Table 5."""
    for grid, type in dict.fromkeys((plant.grid, plant.type) for plant in plants):
        capacity = plan.capacity[named(plants, type, grid)].sum().round(6)
        unit = "MWh" if type == "store" else "MW"
        label = f"{title}: capacity in the {grid}, {TYPES.get(type, 'Store')}"
        study.result(f"capacity_{grid}_{type}_{run}", capacity, unit, "stand-in inputs", label)


def report_heat(study: cosim.Study, run: str, title: str, plants: list[Plant], plan: Plan) -> None:
    """Report Table 6."""
    for type, words in TYPES.items():
        if named(plants, type):
            heat = round(heat_gwh(plan, named(plants, type)), 6)
            label = f"{title}: heat made, {words}"
            study.result(f"heat_{type}_{run}", heat, "GWh", "stand-in inputs", label)


def report_costs(study: cosim.Study, run: str, title: str, plan: Plan) -> None:
    """Report Table 7."""
    label = f"{title}: total cost"
    study.result(f"cost_{run}", plan.cost / 1e6, "million EUR", "stand-in inputs", label)
    for grid, costs in (plan.costs / 1e6).iterrows():
        parts = {
            "capital": costs["capital"],
            "operation": costs.drop(["capital", "sales"]).sum(),
            "sales": -costs["sales"],
        }
        for part, cost in parts.items():
            is_input = part == "capital" and "cap_ext" not in run
            basis = "same inputs" if is_input else "stand-in inputs"
            label = f"{title}: {part} in the {grid}"
            study.result(f"{part}_{grid}_{run}", cost, "million EUR", basis, label)


# Plots


def plot_savings(
    study: cosim.Study, settings: SimpleNamespace, outcomes: dict[str, Outcome], published: Outcome
) -> None:
    cases = {SCENARIOS[name]: outcome for name, outcome in outcomes.items()}
    cases["Table 5's plants, lean accounts,\nthe paper's price spread"] = published
    savings: dict[str, list[float]] = {}
    for outcome in cases.values():
        for words, plan in methods(settings, outcome).values():
            savings.setdefault(words.capitalize(), []).append(outcome.saving(plan))
    caption = "What the pipes save in each case, against the same plants without flexibility."
    places = np.arange(len(cases))
    with study.page.figure(caption, height=3.8) as axes:
        for number, (words, values) in enumerate(savings.items()):
            bars = axes.bar(places + 0.2 * (number - 1.5), values, 0.19, label=words)
            axes.bar_label(bars, fmt="%.2f", fontsize=8)
        axes.set_xticks(places, list(cases))
        axes.set(ylabel="Saving (% of total cost)")
        axes.grid(False, axis="x")
        axes.legend(loc="upper left")


def plot_passes(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    study.page.heading("How much of the possible saving the link finds")
    caption = "The saving after each damped pass, beside one pass and the bound."
    with study.page.figure(caption, 1, 3) as panels:
        for axes, (name, outcome) in zip(panels, outcomes.items(), strict=True):
            by_pass = 100 * (1 - outcome.iterated.costs / outcome.rigid.cost)
            axes.plot(by_pass, color="C2", label="Damped passes")
            axes.axhline(outcome.saving(outcome.fixed_gain), color="C0", label="Fixed gain")
            axes.axhline(outcome.saving(outcome.chosen_gain), color="C1", label="Chosen gains")
            axes.axhline(outcome.saving(outcome.optimum), color="k", linestyle="--", label="Bound")
            axes.set(title=SCENARIOS[name], xlabel="Pass", ylabel="Saving (% of total cost)")
        legend_on_top(panels[0])


def plot_duration_curves(study: cosim.Study, outcome: Outcome) -> None:
    plans = {"-": outcome.rigid, "--": outcome.fixed_gain, ":": outcome.iterated.plan}
    caption = (
        "Duration curves without flexibility (solid), after one pass at the fixed gain (dashed) and"
        " after the damped passes (dotted)."
    )
    with study.page.figure(caption, 1, 2, height=3.8) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for type, words in TYPES.items():
                names = named(outcome.plants, type, grid)
                if not names:
                    continue
                for style, plan in plans.items():
                    falling = np.sort(plan.heat[names].sum(axis=1))[::-1]
                    label = words if style == "-" else None
                    axes.plot(falling, style, color=COLOURS[type], label=label)
            axes.set(title=grid.capitalize(), xlabel="Hours", ylabel="Heat (MW)")
        legend_on_top(panels[0])


def plot_two_days(study: cosim.Study, outcome: Outcome, grid: str, price: pd.Series) -> None:
    time = outcome.rigid.heat.index[10 * 24 : 12 * 24 + 1]
    clock = time.tz_localize(None)
    caption = f"The {grid} grid on 11 and 12 January, and what one pass at the fixed gain changes."
    layout = {"sharex": True, "height": 7.5, "height_ratios": [3, 3, 2, 2]}
    with study.page.figure(caption, 4, **layout) as (rigid, flexible, prices, water):
        stack_heat(rigid, outcome, outcome.rigid, grid, time)
        stack_heat(flexible, outcome, outcome.fixed_gain, grid, time)
        rigid.set(title="Without flexibility")
        flexible.set(title="With flexibility")
        flexible.sharey(rigid)
        legend_on_top(rigid)

        heat_price = outcome.rigid.heat_price.loc[time, grid]
        prices.step(clock, price[time], where="post", label="Electricity")
        prices.step(clock, heat_price, where="post", label="Heat (shadow price)")
        prices.set(ylabel="EUR/MWh")
        prices.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))

        water.plot(clock, outcome.fixed_gain.temperature_deviation.loc[time, grid])
        water.set(title="Water in the pipes", ylabel="Deviation (K)", ylim=(-3.5, 3.5))
        water.set(xlabel="Local time")


def stack_heat(axes: Any, outcome: Outcome, plan: Plan, grid: str, time: pd.Index) -> None:
    clock = time.tz_localize(None)
    by_plant = plan.heat.loc[time]
    heat = {type: by_plant[named(outcome.plants, type, grid)].sum(axis=1) for type in COLOURS}
    filling = heat["store"].clip(upper=0)
    heat["store"] = heat["store"].clip(lower=0)
    labels = [*TYPES.values(), "Store (negative: filling)"]
    steps = {"step": "post", "linewidth": 0}
    axes.stackplot(clock, *heat.values(), colors=list(COLOURS.values()), labels=labels, **steps)
    axes.fill_between(clock, filling, color=COLOURS["store"], **steps)
    consumers = outcome.rigid.demand.loc[time, grid]
    axes.step(clock, consumers, where="post", color="black", label="Consumers")
    axes.set(ylabel="Heat (MW)")


def plot_cumulative_savings(study: cosim.Study, outcome: Outcome) -> None:
    plans = {
        "Fixed gain": (outcome.fixed_gain, "C0-"),
        "Chosen gains": (outcome.chosen_gain, "C1-"),
        "Damped passes": (outcome.iterated.plan, "C2-"),
        "Bound": (outcome.optimum, "k--"),
    }
    caption = "Cumulative savings. The south has a heat store already, and the north has none."
    with study.page.figure(caption, 1, 2, sharey=True) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for label, (plan, style) in plans.items():
                saved = outcome.rigid.running_cost[grid] - plan.running_cost[grid]
                axes.plot(saved.cumsum().tz_localize(None) / 1e3, style, label=label)
            axes.set(title=grid.capitalize(), ylabel="Saving (1,000 EUR)")
        legend_on_top(panels[0])


def legend_on_top(axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.figure.legend(handles, labels, loc="outside upper right", ncols=len(labels))
