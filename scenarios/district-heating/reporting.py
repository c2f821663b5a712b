"""The study's rows and its verdict."""

from types import SimpleNamespace

import cosim
from cosim.planning import (
    Plan,
    Plant,
)

from .computing import Outcome, heat_gwh, methods, named
from .plots import SCENARIOS, TYPES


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
