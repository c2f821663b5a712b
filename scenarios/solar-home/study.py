"""The solar home control bench: a rule, E-MPC on past data, and perfect foresight."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import cosim

ZONE = "UTC+10:00"
HOURS = 0.5
CAPACITY = 8.0  # kWh
IMPORT_LIMIT = 3.0  # kW
HISTORY = 31  # days before a period that its forecasts may use
OTHER_STARTS = ["2011-08-30", "2011-09-29", "2011-10-28", "2012-01-02", "2012-02-01"]
OTHER_STARTS += ["2012-03-02", "2012-04-01", "2012-05-01"]


@dataclass
class Outcome:
    """A controller's cost for each day, and its path."""

    cost: float
    left: float
    bought: pd.Series
    stored: pd.Series


class Forecast(NamedTuple):
    """The mean day of some days before. That of the PV is mixed with yesterday.

    A fixed one is that of the days before the period, and is never renewed.
    """

    load_days: int
    pv_days: int
    yesterday: float
    is_fixed: bool = False

    def __str__(self) -> str:
        return (
            f"load of {self.load_days} days; PV of {self.pv_days} days, {self.yesterday:.0%}"
            " yesterday"
        )


FORECASTS = [Forecast(7, 7, 0.0), Forecast(30, 30, 0.0), Forecast(14, 30, 0.5)]


class Bench:
    """The home over some days from each of `starts`. Each period is one member of a fleet."""

    def __init__(self, study: cosim.Study, starts: list[str], days: int) -> None:
        self.study = study
        self.start = starts[0]
        self.count = len(starts)
        self.days = days
        self.load = self._side_by_side("load", synthetic_load, starts)
        self.pv = self._side_by_side("pv", synthetic_pv, starts)

    def _side_by_side(self, name: str, example: Any, starts: list[str]) -> pd.DataFrame:
        """Return a column for each period, with its history, all on the first one's dates."""
        periods = []
        for start in starts:
            first = str((pd.Timestamp(start) - pd.Timedelta(days=HISTORY)).date())
            span = f"{HISTORY + self.days + 2}d"
            options: dict[str, Any] = {"unit": "kW", "step": "30min", "zone": ZONE}
            periods.append(self.study.series(name, first, span, example=example, **options))
        return pd.DataFrame(np.transpose(periods), periods[0].index, starts)

    def run(self, name: str, control: dict[str, str], forecast: Forecast | None = None) -> Outcome:
        """Run a controller. Without a forecast it has perfect foresight."""

        def series(values: pd.DataFrame, past_days: int | None) -> dict[str, Any]:
            if forecast and forecast.is_fixed:
                issued = {"data": self._fixed_forecast(values), "lead": "lead", "column": "kW"}
                return {"data": values.iloc[:, 0], "unit": "kW", "forecast": issued}
            known = {"average": f"{past_days}d"} if past_days else "perfect"
            return {"data": values, "columns": "all", "unit": "kW", "forecast": known}

        load_days, pv_days, yesterday, _ = forecast or (None, None, 0.0, False)
        generation = [
            {"from": "pv", "scale": 1 - yesterday},
            {"from": "pv_as_yesterday", "scale": yesterday},
        ]
        battery = {
            "type": "battery",
            "count": self.count,
            "capacity": f"{CAPACITY} kWh",
            "max_power": "16 kW",
            "charge_efficiency": 1,
            "discharge_efficiency": 1,
        }
        home = {
            "type": "site",
            "count": self.count,
            "devices": ["battery"],
            "import_limit": f"{IMPORT_LIMIT} kW",
            "export_limit": "0 kW",
            "control": control,
            "inputs": {"load": "load", "generation": generation, "price": "tariff"},
        }
        time = {"start": self.start, "duration": f"{self.days}d", "step": "30min", "zone": ZONE}
        all_series = {
            "load": series(self.load, load_days),
            "pv": series(self.pv, pv_days),
            "pv_as_yesterday": series(self.pv, 1),
            "tariff": {"daily": {"00:00": "0.1 EUR/kWh", "06:00": "0.2 EUR/kWh"}},
        }
        components = {"battery": battery, "home": home}
        results = self.study.run(
            {"time": time, "series": all_series, "components": components}, name
        )
        return Outcome(
            cost=24 * float(results["home.bill"].to_numpy().mean()),
            left=float(results.final("battery.stored_energy").iloc[0]),
            bought=results["home.bought"].iloc[:, 0],
            stored=results["battery.stored_energy"].iloc[:, 0],
        )

    def _fixed_forecast(self, values: pd.DataFrame) -> pd.DataFrame:
        """Return one forecast for the whole first period: the mean day of the 30 days before it."""
        per_day = round(24 / HOURS)
        before = values.iloc[: HISTORY * per_day, 0].to_numpy().reshape(HISTORY, per_day)
        ahead = np.tile(before[-30:].mean(axis=0), self.days + 2)
        issued = values.index[HISTORY * per_day]
        return pd.DataFrame({"issued": issued, "lead": HOURS * np.arange(len(ahead)), "kW": ahead})

    def empc(self, name: str, forecast: Forecast | None, horizon: str = "24h") -> Outcome:
        return self.run(name, {"type": "empc", "horizon": horizon, "resolution": "30min"}, forecast)

    def optimum(self, left: float) -> float:
        """Return the first period's least cost for a day, of any schedule that leaves
        `left` kWh.
        """
        steps = round(24 * self.days / HOURS)
        load = self.load[self.start :].iloc[:steps, 0]
        pv = self.pv[self.start :].iloc[:steps, 0]
        price = np.where(load.index.hour < 6, 0.1, 0.2)

        # The variables are the kW bought, the kW curtailed and the kWh stored, in each step.
        one = sparse.eye(steps)
        change = one - sparse.eye(steps, k=-1)
        balance = sparse.hstack([-HOURS * one, HOURS * one, change])
        surplus = HOURS * (pv - load).to_numpy()
        surplus[0] += CAPACITY / 2
        bounds = [(0, IMPORT_LIMIT)] * steps + [(0, most) for most in pv]
        bounds += [(0, CAPACITY)] * (steps - 1) + [(left, left)]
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


def main(study: cosim.Study) -> None:
    settings = study.settings(
        start="2011-11-29",
        days=1 if study.quick else 30,
        other_starts=OTHER_STARTS[:2] if study.quick else OTHER_STARTS,
    )
    others = Bench(study, settings.other_starts, settings.days)
    trials = {forecast: others.empc("trial", forecast).cost for forecast in FORECASTS}
    chosen = min(trials, key=trials.__getitem__)
    rule_elsewhere = others.run("trial", {"type": "rule"}).cost

    bench = Bench(study, [settings.start], settings.days)
    outcomes = {
        "Self-consumption": bench.run("rule", {"type": "rule"}),
        "E-MPC on past data": bench.empc("past", chosen),
        "E-MPC with perfect foresight": bench.empc("foresight", None, horizon="48h"),
    }
    plain = bench.empc("plain", Forecast(30, 30, 0.0))
    as_published = bench.empc("as_published", Forecast(30, 30, 0.0, is_fixed=True))
    rule, past, foresight = outcomes.values()
    optimum = bench.optimum(left=CAPACITY / 2)
    optimum_alike = bench.optimum(left=foresight.left)

    same, beyond = "same inputs", "beyond the paper"
    study.result(
        "cost_rule", rule.cost, "per day", same, "Cost under the self-consumption rule", key=True
    )
    study.result(
        "cost_mpc",
        as_published.cost,
        "per day",
        same,
        "Cost under E-MPC on the bench's own forecast",
        key=True,
    )
    study.result(
        "cost_chosen",
        past.cost,
        "per day",
        beyond,
        "Cost under E-MPC on the forecast that other months choose",
        key=True,
    )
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
    study.result(
        "cost_plain", plain.cost, "per day", beyond, "Cost under E-MPC on the plain mean of 30 days"
    )
    study.result(
        "other_cost_rule",
        rule_elsewhere,
        "per day",
        beyond,
        "Cost under the rule, in the other months",
    )

    def saving(outcome: Outcome) -> str:
        return f"{100 * (1 - outcome.cost / rule.cost):.0f} %"

    study.verdict(
        "What does a solar home save by planning its battery?",
        f"On past data alone, E-MPC costs {saving(as_published)} less than self-consumption with"
        f" the bench's forecast, and {saving(past)} less with ours. With perfect foresight it costs"
        f" {saving(foresight)} less.",
    )
    report(study, outcomes, trials)


def report(study: cosim.Study, outcomes: dict[str, Outcome], trials: dict[Forecast, float]) -> None:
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
    costs = pd.DataFrame({"Forecast": map(str, trials), "Cost for a day": trials.values()})
    study.page.table(costs, "The E-MPC's cost in the other months. The cheapest is used.")
