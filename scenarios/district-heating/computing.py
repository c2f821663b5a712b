"""The city's plans, with and without the pipes as a store."""

from dataclasses import dataclass
from types import SimpleNamespace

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


def methods(settings: SimpleNamespace, outcome: Outcome) -> dict[str, tuple[str, Plan]]:
    """Return each method's name in words and its plan, by the word that its rows' ids have."""
    return {
        "saving": (f"one pass at a gain of {settings.gain:g}", outcome.fixed_gain),
        "chosen_gain": (f"one pass at gains chosen on {settings.gain_year}", outcome.chosen_gain),
        "iterated": (f"{settings.passes} damped passes", outcome.iterated.plan),
        "bound": ("the bound on any price signal", outcome.optimum),
    }
