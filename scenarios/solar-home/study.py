"""The solar home control bench: a rule, E-MPC on past data, and perfect foresight."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import cosim

ZONE = "UTC+10:00"
HOURS = 0.5
CAPACITY = 8.0  # kWh
IMPORT_LIMIT = 3.0  # kW
HISTORY = 45  # days before a period that its forecasts may use


@dataclass
class Outcome:
    """A controller's cost for each day, and its path."""

    cost: float
    left: float
    bought: pd.Series
    stored: pd.Series


class Bench:
    """The home over some days from `start`."""

    def __init__(self, study: cosim.Study, start: str, days: int) -> None:
        self.study = study
        self.start = start
        self.days = days
        first = (pd.Timestamp(start) - pd.Timedelta(days=HISTORY)).strftime("%Y-%m-%d")
        span = f"{HISTORY + days + 3}d"
        common: dict[str, Any] = {"unit": "kW", "step": "30min", "zone": ZONE}
        self.load = study.series("load", first, span, example=synthetic_load, **common)
        self.pv = study.series("pv", first, span, example=synthetic_pv, **common)

    def run(self, name: str, control: dict[str, str], forecast: Any = "perfect") -> Outcome:
        lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
        scenario = {
            "time": {
                "start": self.start,
                "duration": f"{self.days}d",
                "step": "30min",
                "zone": ZONE,
            },
            "series": {
                "load": {"data": self.load, "unit": "kW", "forecast": forecast},
                "pv": {"data": self.pv, "unit": "kW", "forecast": forecast},
                "tariff": {"daily": {"00:00": "0.1 EUR/kWh", "06:00": "0.2 EUR/kWh"}},
            },
            "components": {
                "battery": {
                    "type": "battery",
                    "capacity": f"{CAPACITY} kWh",
                    "max_power": "16 kW",
                    **lossless,
                },
                "home": {
                    "type": "site",
                    "devices": ["battery"],
                    "import_limit": f"{IMPORT_LIMIT} kW",
                    "export_limit": "0 kW",
                    "control": control,
                    "inputs": {"load": "load", "generation": "pv", "price": "tariff"},
                },
            },
        }
        results = self.study.run(scenario, name)
        return Outcome(
            cost=float(results["home.bill"][0].sum()) * HOURS / self.days,
            left=float(results.final("battery.stored_energy").iloc[0]),
            bought=results["home.bought"][0],
            stored=results["battery.stored_energy"][0],
        )

    def empc(self, name: str, horizon: int, past_days: int | None) -> Outcome:
        """Run the E-MPC on the mean of `past_days`, or with perfect foresight if that is None."""
        control = {"type": "empc", "horizon": f"{horizon}h", "resolution": "30min"}
        forecast = "perfect" if past_days is None else {"average": f"{past_days}d"}
        return self.run(name, control, forecast)

    def optimum(self, left: float) -> float:
        """Return the least cost for each day of any schedule that ends with `left` kWh."""
        steps = round(24 * self.days / HOURS)
        load = self.load[self.start :][:steps]
        pv = self.pv[self.start :][:steps]
        price = np.where(load.index.hour < 6, 0.1, 0.2)

        # The variables are the kW bought, the kW curtailed and the kWh stored, in each step.
        one = sparse.eye(steps)
        change = one - sparse.eye(steps, k=-1)
        balance = sparse.hstack([-HOURS * one, HOURS * one, change])
        surplus = HOURS * (pv - load).to_numpy()
        surplus[0] += CAPACITY / 2
        bounds = [(0, IMPORT_LIMIT)] * steps + [(0, most) for most in pv] + [(0, CAPACITY)] * steps
        bounds[-1] = (left, left)
        cost = np.concatenate([HOURS * price, np.zeros(2 * steps)])
        return float(linprog(cost, A_eq=balance, b_eq=surplus, bounds=bounds).fun) / self.days


def synthetic_load(index: pd.DatetimeIndex) -> np.ndarray:
    evening = np.exp(-(((index.hour - 19) / 2) ** 2))
    noise = np.random.default_rng(0).gamma(4, 0.25, len(index))
    return np.asarray((0.5 + evening) * noise)


def synthetic_pv(index: pd.DatetimeIndex) -> np.ndarray:
    clearness = np.random.default_rng(1).uniform(0.2, 1, 367)[index.day_of_year]
    daylight = np.maximum(-np.cos(np.pi * index.hour / 12), 0)
    return np.asarray(3.3 * clearness * daylight)


def choose(others: list[Bench], horizons: list[int], past_days: list[int]) -> pd.Series:
    """Return the E-MPC's mean cost in the other periods, by horizon and past days."""
    costs = {}
    for choice in product(horizons, past_days):
        costs[choice] = np.mean([bench.empc("trial", *choice).cost for bench in others])
    return pd.Series(costs).rename_axis(["Horizon (h)", "Past days"]).rename("Cost for a day")


def main(study: cosim.Study) -> None:
    settings = study.settings(
        start="2011-11-29",
        days=2 if study.quick else 30,
        other_starts=["2011-10-15"] if study.quick else ["2011-10-15", "2012-01-15"],
        horizons=[24],
        past_days=[7] if study.quick else [1, 7, 14, 30],
    )
    others = [Bench(study, start, settings.days) for start in settings.other_starts]
    trials = choose(others, settings.horizons, settings.past_days)
    horizon, past_days = trials.idxmin()

    bench = Bench(study, settings.start, settings.days)
    outcomes = {
        "Self-consumption": bench.run("rule", {"type": "rule"}),
        "E-MPC on past data": bench.empc("past", horizon, past_days),
        "E-MPC with perfect foresight": bench.empc("foresight", 48, None),
    }
    rule, past, foresight = outcomes.values()
    optimum = bench.optimum(left=CAPACITY / 2)
    optimum_alike = bench.optimum(left=foresight.left)

    same, beyond = "same inputs", "beyond the paper"
    study.result(
        "cost_rule", rule.cost, "per day", same, "Cost under the self-consumption rule", key=True
    )
    study.result("cost_mpc", past.cost, "per day", same, "Cost under E-MPC on past data", key=True)
    study.result(
        "cost_optimum", optimum, "per day", same, "Least possible cost, ending at 4 kWh", key=True
    )
    study.result(
        "cost_foresight",
        foresight.cost,
        "per day",
        beyond,
        "Cost under E-MPC with perfect foresight",
        key=True,
    )
    study.result(
        "cost_optimum_alike",
        optimum_alike,
        "per day",
        beyond,
        "Least possible cost, ending as that does",
        key=True,
    )
    study.result("left_rule", rule.left, "kWh", beyond, "Left in the battery by the rule")
    study.result("left_mpc", past.left, "kWh", beyond, "Left in the battery by E-MPC on past data")
    study.result("past_days", past_days, "d", beyond, "Past days in the forecast")
    study.verdict(
        "What does a solar home save by planning its battery?",
        f"On past data alone, E-MPC costs {1 - past.cost / rule.cost:.0%} less than"
        f" self-consumption. With perfect foresight it costs {1 - foresight.cost / rule.cost:.0%}"
        f" less, which is {foresight.cost / optimum_alike - 1:.1%} above the optimum.",
    )
    report(study, outcomes, trials)


def report(study: cosim.Study, outcomes: dict[str, Outcome], trials: pd.Series) -> None:
    caption = "The first week under each controller. Power costs half as much before 06:00."
    with study.page.figure(caption, rows=2, sharex=True) as (upper, lower):
        for name, outcome in outcomes.items():
            week = slice(0, round(7 * 24 / HOURS))
            times = outcome.stored.index[week].tz_convert(ZONE).tz_localize(None)
            upper.plot(times, outcome.stored.iloc[week], label=name)
            lower.step(times, outcome.bought.iloc[week], where="post")
        upper.set_ylabel("In the battery (kWh)")
        lower.set_ylabel("Bought (kW)")
        upper.figure.legend(loc="outside upper center", ncols=3)
    study.page.heading("The choice of forecast")
    study.page.table(
        trials.reset_index(), "The E-MPC's cost in the other months. The cheapest is used."
    )
