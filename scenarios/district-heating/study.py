"""Zagreb's district heating, planned without and with the flexibility of the water in its pipes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import cosim
from cosim.planning import HeatSystem, Link, Pipes, Plan, Plant, iterated_link, soft_link

YEARLY_HEAT = 1.79e6  # MWh
HEAT_CAPACITY = 56.8  # MWh/K
MARKET = {"fuel_prices": {"gas": 34}, "co2_price": 50, "tariff": 40}
SCENARIOS = {"basic": "Basic", "ele_dh": "Ele_DH", "cap_ext": "Cap_Ext"}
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
}


@dataclass
class Outcome:
    plants: list[Plant]
    rigid: Plan
    linked: Link
    iterated: Link
    optimum: Plan

    def saving(self, plan: Plan) -> float:
        return 100 * (1 - plan.cost / self.rigid.cost)

    def named(self, type: str, grid: str | None = None) -> list[str]:
        return [
            plant.name for plant in self.plants if plant.type == type and grid in (None, plant.grid)
        ]


def main(study: cosim.Study) -> None:
    year = {"start": "2018-01-01", "duration": "365d", "zone": "Europe/Zagreb"}
    price = study.series("price", **year, unit="EUR/MWh", example="price")
    load = study.series("heat_load", **year, unit="MW", example=synthetic_load)
    price *= 1 if study.real else 52.04 / price.mean()
    load *= YEARLY_HEAT / load.sum()

    plants = {name: cosim.read_plants(study.folder / f"{name}.csv") for name in SCENARIOS}
    installed = (
        pd.DataFrame(plants["basic"]).query("type != 'store'").groupby("grid")["capacity"].sum()
    )
    shares = installed / installed.sum()
    demand = pd.DataFrame({grid: share * load for grid, share in shares.items()})[
        : 14 * 24 if study.quick else None
    ]
    pipes = {
        grid: Pipes(share * HEAT_CAPACITY, max_heat=share * load.max())
        for grid, share in shares.items()
    }

    def system(name: str, plants: list[Plant]) -> HeatSystem:
        return HeatSystem(plants, demand, price, pipes=pipes, expand=name == "cap_ext", **MARKET)

    def solve(model: HeatSystem) -> Outcome:
        rigid, linked = model.plan(), soft_link(model)
        iterated = iterated_link(model, passes=10 if study.quick else 40, progress=study.progress)
        return Outcome(list(model.plants), rigid, linked, iterated, model.optimum())

    outcomes = {name: solve(system(name, plants[name])) for name in SCENARIOS}
    compare_savings(study, outcomes)
    for name in SCENARIOS:
        compare_lean_accounts(study, name, system(name, [lean(plant) for plant in plants[name]]))
    compare_tables(study, outcomes)
    plot_passes(study, outcomes)
    plot_duration_curves(study, outcomes["ele_dh"])
    for grid in demand:
        plot_two_days(study, outcomes["ele_dh"], grid, price)
    plot_cumulative_savings(study, outcomes["ele_dh"])


def lean(plant: Plant) -> Plant:
    """Count costs as the paper's tables seem to: no fixed costs, and CO2 per MWh of heat rather
    than of fuel.
    """
    return replace(
        plant,
        fixed_cost=0,
        co2_intensity=plant.co2_intensity / plant.fuel_use if plant.burns else 0,
    )


def synthetic_load(index: pd.DatetimeIndex) -> np.ndarray:
    season = np.cos(2 * np.pi * (index.day_of_year.to_numpy() - 20) / 365)
    day = index.hour.isin(range(6, 22))
    spells = (
        np.convolve(np.random.default_rng(0).normal(size=len(index)), np.hanning(96), "same") / 6
    )
    return (0.25 + np.maximum(0.55 + 0.75 * season + 0.15 * spells, 0)) * (0.85 + 0.25 * day)


def compare_savings(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    for name, outcome in outcomes.items():
        once, iterated, bound = map(
            outcome.saving, (outcome.linked.plan, outcome.iterated.plan, outcome.optimum)
        )
        study.result(f"saving_percent_{name}", once, "%", "stand-in inputs")
        study.result(f"iterated_percent_{name}", iterated, "%", "beyond the paper")
        study.result(f"bound_percent_{name}", bound, "%", "beyond the paper")
        if bound > 0:
            study.result(
                f"iterated_share_of_bound_{name}", 100 * iterated / bound, "%", "beyond the paper"
            )
    study.page.note(
        "Prices and heat load are stand-ins. No price signal can save more than bound_percent on"
        " these inputs, so a published saving above it comes from other inputs or accounts, not"
        " from a better signal. The lean_ rows show how much the accounts matter: they drop fixed"
        " costs and charge CO2 per MWh of heat, as the paper's tables seem to. That makes CHPs"
        " cheaper, and their heat is what gains most from being moved."
    )


def compare_lean_accounts(study: cosim.Study, name: str, system: HeatSystem) -> None:
    rigid, optimum = system.plan(), system.optimum()
    chps = [plant.name for plant in system.plants if plant.type == "chp"]
    study.result(
        f"lean_bound_percent_{name}", 100 * (1 - optimum.cost / rigid.cost), "%", "beyond the paper"
    )
    study.result(f"lean_cost_{name}", rigid.cost / 1e6, "million EUR", "calibrated")
    study.result(
        f"lean_heat_chp_{name}", rigid.heat[chps].to_numpy().sum() / 1e3, "GWh", "calibrated"
    )
    if name == "cap_ext":
        study.result(
            "lean_capacity_north_chp_cap_ext",
            rigid.capacity["north combined cycle"],
            "MW",
            "calibrated",
        )


def compare_tables(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    runs = [
        (name + suffix, outcome, plan)
        for name, outcome in outcomes.items()
        for suffix, plan in (("", outcome.rigid), ("_flexible", outcome.linked.plan))
    ]
    for run, outcome, plan in runs[-2:]:  # Table 5
        for grid, type in dict.fromkeys((plant.grid, plant.type) for plant in outcome.plants):
            capacity, unit = (
                plan.capacity[outcome.named(type, grid)].sum().round(6),
                "MWh" if type == "store" else "MW",
            )
            study.result(f"capacity_{grid}_{type}_{run}", capacity, unit, "stand-in inputs")
    for run, outcome, plan in runs:  # Table 6
        for type in filter(outcome.named, TYPES):
            heat = plan.heat[outcome.named(type)].to_numpy().sum()
            study.result(f"heat_{type}_{run}", round(heat / 1e3, 6), "GWh", "stand-in inputs")
    for run, _, plan in runs:  # Table 7
        study.result(f"cost_{run}", plan.cost / 1e6, "million EUR", "stand-in inputs")
        for grid, costs in (plan.costs / 1e6).iterrows():
            operation = costs.drop(["capital", "sales"]).sum()
            for part, cost in {
                "capital": costs["capital"],
                "operation": operation,
                "sales": -costs["sales"],
            }.items():
                basis = (
                    "same inputs"
                    if part == "capital" and "cap_ext" not in run
                    else "stand-in inputs"
                )
                study.result(f"{part}_{grid}_{run}", cost, "million EUR", basis)


def plot_passes(study: cosim.Study, outcomes: dict[str, Outcome]) -> None:
    study.page.heading("How much of the possible saving the link finds")
    caption = (
        "One pass, as in the paper, finds a part of what is possible. Damped passes close in on the"
        " bound."
    )
    with study.page.figure(caption, 1, 3) as panels:
        for axes, (name, outcome) in zip(panels, outcomes.items(), strict=True):
            axes.plot(100 * (1 - outcome.iterated.costs / outcome.rigid.cost), label="Iterated")
            axes.axhline(outcome.saving(outcome.linked.plan), color="#d55e00", label="One pass")
            axes.axhline(
                outcome.saving(outcome.optimum), color="black", linestyle="--", label="Bound"
            )
            axes.set(title=SCENARIOS[name], xlabel="Pass", ylabel="Saving (% of total cost)")
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=3)


def plot_duration_curves(study: cosim.Study, outcome: Outcome) -> None:
    study.page.heading("Ele_DH in detail")
    plans = {"-": outcome.rigid, "--": outcome.linked.plan, ":": outcome.iterated.plan}
    caption = (
        "Duration curves without flexibility (solid), after one pass (dashed) and iterated"
        " (dotted). "
    )
    with study.page.figure(
        caption + "The cheap plants run more hours at full load.", 1, 2, height=3.8
    ) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for type in (type for type in TYPES if outcome.named(type, grid)):
                for style, plan in plans.items():
                    heat = np.sort(plan.heat[outcome.named(type, grid)].sum(axis=1))[::-1]
                    axes.plot(
                        heat,
                        style,
                        color=COLOURS[type],
                        label=TYPES[type] if style == "-" else None,
                    )
            axes.set(title=grid.capitalize(), xlabel="Hours", ylabel="Heat (MW)")
        axes.figure.legend(
            *panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=4
        )


def plot_two_days(study: cosim.Study, outcome: Outcome, grid: str, price: pd.Series) -> None:
    time = outcome.rigid.heat.loc["2018-01-11":"2018-01-13 00:00"].index
    clock, steps = time.tz_localize(None), {"drawstyle": "steps-post"}
    caption = (
        f"The {grid} grid on 11 and 12 January, after one pass: the water warms before heat gets"
        " dear."
    )
    with study.page.figure(
        caption, 4, sharex=True, height=7.5, height_ratios=[3, 3, 2, 2]
    ) as panels:
        for axes, plan, title in (
            (panels[0], outcome.rigid, "Without"),
            (panels[1], outcome.linked.plan, "With"),
        ):
            heat = {
                type: plan.heat.loc[time, outcome.named(type, grid)].sum(axis=1)
                for type in [*TYPES, "store"]
            }
            stack = [heat[type] for type in TYPES] + [heat["store"].clip(lower=0)]
            colours, labels = (
                [*COLOURS.values(), "#e69f00"],
                [*TYPES.values(), "Store (negative: filling)"],
            )
            axes.stackplot(clock, stack, colors=colours, labels=labels, step="post", linewidth=0)
            axes.fill_between(
                clock, heat["store"].clip(upper=0), color=colours[-1], step="post", linewidth=0
            )
            axes.plot(
                clock,
                outcome.rigid.demand.loc[time, grid],
                color="black",
                label="Consumers",
                **steps,
            )
            axes.set(title=f"{title} flexibility", ylabel="Heat (MW)")
        panels[1].sharey(panels[0])
        axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=6)
        panels[2].plot(clock, price[time], label="Electricity", **steps)
        panels[2].plot(
            clock, outcome.rigid.heat_price.loc[time, grid], label="Heat (shadow price)", **steps
        )
        panels[2].set(ylabel="EUR/MWh")
        panels[2].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.95))
        panels[3].plot(clock, outcome.linked.plan.temperature_deviation.loc[time, grid])
        panels[3].set(
            ylabel="Deviation (K)",
            xlabel="Local time",
            ylim=(-3.5, 3.5),
            title="Water in the pipes",
        )


def plot_cumulative_savings(study: cosim.Study, outcome: Outcome) -> None:
    plans = {
        "One pass": outcome.linked.plan,
        "Iterated": outcome.iterated.plan,
        "Bound": outcome.optimum,
    }
    caption = (
        "Cumulative savings. The south has a heat store already, which leaves less for its pipes to"
        " gain."
    )
    with study.page.figure(caption, 1, 2, sharey=True) as panels:
        for axes, grid in zip(panels, outcome.rigid.demand, strict=True):
            for (label, plan), style in zip(plans.items(), ("C1-", "C0-", "k--"), strict=True):
                saved = (outcome.rigid.running_cost[grid] - plan.running_cost[grid]).cumsum() / 1e3
                axes.plot(saved.tz_localize(None), style, label=label)
            axes.set(title=grid.capitalize(), ylabel="Saving (1,000 EUR)")
        axes.legend()
