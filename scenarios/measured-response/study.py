"""Flexibility functions fitted to two field trials, and scored on periods that they did not see."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import flexibility_index
from cosim.flexibility.linear import LinearFunction

OURS = "beyond the paper"
METER_ERROR = 20  # kW per client
LONDON_DEMAND_ROWS = slice(8832, 26352)
HEATING_LIMIT = 15  # degC
CHARACTERISTICS = {
    "delay": "h",
    "max_change": "kW",
    "ramp_time": "h",
    "duration": "h",
    "reduced_energy": "kWh",
    "rebound_energy": "kWh",
}


@dataclass(frozen=True)
class Population:
    """A group of homes in a trial.

    Attributes:
        table: `price`, `demand` in kW per home, `outdoor` in degC and any other weather, by local
            time.
        hold_out: the period that is scored, as `cosim fit` takes it.
        margin: the hours before and after an event that are scored with it.
        seasonal: whether the data spans the seasons, so that the plain regression gets them.
        nonlinear: whether to fit the nonlinear function too.
    """

    title: str
    table: pd.DataFrame
    hold_out: str
    margin: int
    seasonal: bool
    nonlinear: bool = True


@dataclass(frozen=True)
class Outcome:
    """The predictions by method, each one's error on the scored rows, and the linear fit."""

    curves: pd.DataFrame
    scored: pd.Series
    errors: pd.Series
    linear: cosim.FittedFile

    def ratio(self, method: str) -> float:
        return float(self.errors[method] / self.errors["regression"])


def main(study: cosim.Study) -> None:
    settings = study.settings(
        start="2023-12-01", scored_from="2024-01-24", end="2024-03-31", nonlinear_london=False
    )
    populations = (
        quebec(study, settings) | london(study, settings) if study.real else synthetic(study)
    )
    outcomes = {name: fit_and_score(study, name, group) for name, group in populations.items()}

    for name, group in populations.items():
        report_errors(study, name, group, outcomes[name])
    plot_events(study, populations, outcomes)
    tabulate_errors(study, populations, outcomes)
    plot_against_measured(study, populations, outcomes)
    report_responses(study, populations, outcomes)
    ratios = [
        f"{found.ratio('linear'):.2f} ({populations[name].title})"
        for name, found in outcomes.items()
    ]
    study.verdict(
        "Does a fitted flexibility function predict how homes answer to unseen events?",
        "Around held-out events, its error over that of a regression on weather and time is"
        f" {', '.join(ratios)}.",
    )


# The data


def quebec(study: cosim.Study, settings: SimpleNamespace) -> dict[str, Population]:
    """Return each substation's winter. The price is a flag that is 1 during a peak event."""
    rows = pd.read_csv(study.file("quebec"), parse_dates=["timestamp_local"])
    populations = {}
    for substation, part in rows.groupby("substation"):
        part = part.set_index("timestamp_local").sort_index().loc[settings.start : settings.end]
        part = part.tz_localize("America/Toronto", ambiguous="NaT", nonexistent="NaT")
        part = part[part.index.notna() & ~part.index.duplicated()].asfreq("h")
        demand = part["total_energy_consumed"] / part["connected_clients"]
        table = pd.DataFrame({"price": part["challenge_flag"]})
        table["outdoor"] = part["average_outside_temperature"]
        table["sun"] = part["average_solar_radiance"]
        table["wind"] = part["average_wind_speed"]
        table["demand"] = demand.where(demand <= METER_ERROR)
        populations[f"quebec_{substation.lower()}"] = Population(
            f"Québec {substation}", table, settings.scored_from, margin=3, seasonal=False
        )
    return populations


def london(study: cosim.Study, settings: SimpleNamespace) -> dict[str, Population]:
    """Return 2013 for the responsive homes and for all. The file has kWh per half hour, in GMT."""
    rows = pd.read_excel(study.file("london"), engine="calamine")
    dated = rows.dropna(subset="DateTime")
    times = pd.DatetimeIndex(dated["DateTime"]).round("min").tz_localize("UTC")
    signals = dated[["Price", "Temperature"]].set_axis(["price", "outdoor"], axis=1)
    signals = signals.set_axis(times.tz_convert("Europe/London"))
    populations = {}
    for group, title in {"flex": "responsive homes", "all": "all homes"}.items():
        demand = 2 * rows[f"mean_{group}"].to_numpy()[LONDON_DEMAND_ROWS]
        populations[f"london_{group}"] = Population(
            f"London, {title}",
            signals.assign(demand=demand),
            "alternate 7d",
            margin=0,
            seasonal=True,
            nonlinear=settings.nonlinear_london,
        )
    return populations


def synthetic(study: cosim.Study) -> dict[str, Population]:
    """Return electrically heated homes that warm up before an event and catch up after it."""
    rng = np.random.default_rng(0)
    days = 42 if study.quick else 120

    def winter(times: pd.DatetimeIndex) -> np.ndarray:
        shocks = pd.Series(rng.normal(0, 50, len(times)))
        spells = shocks.ewm(span=96, adjust=False).mean().clip(-15, 15)
        return -5 + spells.to_numpy() - 2 * np.cos(2 * np.pi * times.hour / 24)

    outdoor = study.series("outdoor", "2017-01-02", f"{days}d", unit="degC", example=winter)
    hour = outdoor.index.hour
    start_of_each_day = rng.choice([6, 17, np.inf], days, p=[0.25, 0.15, 0.6])
    starts = np.repeat(start_of_each_day, 24)
    event = pd.Series(1.0 * ((starts <= hour) & (hour < starts + 4)), outdoor.index)
    at_home = np.isin(hour, [7, 8, 17, 18, 19])
    usual = 2 + 0.5 * at_home - 0.1 * outdoor.ewm(span=12).mean()
    response = [0.4, 0.6, -1.6, -1.3, -0.9, -0.6, -0.4]
    truth = LinearFunction(response, lead=2, reference_baseline=2.5)
    demand = truth.demand(event, usual) + rng.normal(0, 0.15, len(event))
    table = pd.DataFrame({"price": event, "outdoor": outdoor, "demand": demand})
    return {"synthetic": Population("Synthetic homes", table, "40%", margin=3, seasonal=False)}


# The fits


def weather(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=["price", "demand"])


def fit_and_score(study: cosim.Study, name: str, group: Population) -> Outcome:
    """Fit each method with the defaults of `cosim fit`, and score it around held-out events."""
    table = group.table
    file = study.out / f"{name}.csv"
    table.to_csv(file, index_label="time")

    def fit(kind: str, folder: str, **options: bool) -> cosim.FittedFile:
        return cosim.fit(
            kind,
            file,
            price="price",
            demand="demand",
            regressors=list(weather(table)),
            demand_unit="kW",
            hold_out=group.hold_out,
            read={"zone": str(table.index.tz)},
            out=study.out / name / folder,
            report=folder != "plain" and not study.quick,
            **options,
        )

    linear = fit("linear", "linear")
    held_out = linear.data["held_out"]
    table = table.reindex(held_out.index)
    curves = linear.data[["demand", "baseline"]].assign(linear=linear.data["fitted"])
    curves["regression"] = regression(table, held_out, group.seasonal)
    curves["plain"] = fit("linear", "plain", plain=True).data["fitted"]
    if group.nonlinear and not study.quick:
        curves["nonlinear"] = fit("nonlinear", "nonlinear").data["fitted"]

    event = table["price"].notna() & (table["price"] != table["price"].median())
    window = 2 * round(group.margin / linear.summary["step_hours"]) + 1
    near = event.rolling(window, center=True, min_periods=1).max() > 0
    scored = held_out & near & curves.notna().all(axis=1)
    misses = curves.drop(columns="demand").sub(curves["demand"], axis=0)[scored]
    return Outcome(curves, scored, np.sqrt((misses**2).mean()), linear)


def regression(table: pd.DataFrame, held_out: pd.Series, seasonal: bool) -> np.ndarray:
    """Predict by least squares on time of day, kind of day and weather. It ignores the price."""
    times = table.index
    slot = 60 * times.hour + times.minute + 1440 * (times.day_of_week >= 5)
    causes = weather(table).interpolate(limit_direction="both")
    outdoor = causes["outdoor"]
    columns = [pd.get_dummies(slot).to_numpy(float), causes, outdoor.rolling("24h").mean()]
    if seasonal:
        angle = 2 * np.pi * times.day_of_year / 365
        columns += [wave(order * angle) for order in (1, 2) for wave in (np.sin, np.cos)]
        columns.append(np.maximum(HEATING_LIMIT - outdoor, 0))
    design = np.column_stack(columns)
    fitted = ~held_out & table["demand"].notna()
    return design @ np.linalg.lstsq(design[fitted], table["demand"][fitted])[0]


# The report

METHODS = {
    "regression": "Regression",
    "baseline": "Baseline alone",
    "plain": "Plain linear function",
    "linear": "Linear function",
    "nonlinear": "Nonlinear function",
}


def report_errors(study: cosim.Study, name: str, group: Population, outcome: Outcome) -> None:
    label = f"{group.title}: error around held-out events, over that of a regression without price"
    study.result(f"{name}_ratio", outcome.ratio("linear"), "1", OURS, label, key=True)
    label = f"{group.title}: that error, per home"
    study.result(f"{name}_rmse", outcome.errors["linear"], "kW", OURS, label)
    for method in outcome.errors.index.difference(["regression", "linear"]):
        label = f"{group.title}: the ratio of the {METHODS[method].lower()}"
        study.result(f"{name}_{method}_ratio", outcome.ratio(method), "1", OURS, label)


def plot_events(
    study: cosim.Study, populations: dict[str, Population], outcomes: dict[str, Outcome]
) -> None:
    caption = (
        "Measured and predicted demand per home, in the four held-out days with the most scored"
        " hours. Red shading marks an event or a high price, and green a low price."
    )
    with study.page.figure(caption, len(outcomes), squeeze=False) as panels:
        for axes, (name, group) in zip(panels[:, 0], populations.items(), strict=True):
            outcome = outcomes[name]
            held_out = outcome.linear.data["held_out"]
            busy = outcome.scored.rolling("4D").sum() * held_out.rolling("4D").min()
            end = busy.idxmax()
            shown = outcome.curves[end - pd.Timedelta("4D") : end]
            price = group.table["price"][shown.index] - group.table["price"].median()
            shade = {"alpha": 0.15, "linewidth": 0, "transform": axes.get_xaxis_transform()}
            for rows, colour in ((price > 0, "C1"), (price < 0, "C2")):
                axes.fill_between(shown.index, 0, 1.0 * rows, step="post", color=colour, **shade)
            steps = {"drawstyle": "steps-post", "linewidth": 1.1}
            axes.plot(shown["regression"], color="C3", label="Regression", **steps)
            axes.plot(shown["demand"], color="black", label="Measured", **steps)
            axes.plot(shown["linear"], color="C0", label="Linear function", **steps)
            axes.set(title=f"{group.title} (local time)", ylabel="kW")
        panels[0, 0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1))


def tabulate_errors(
    study: cosim.Study, populations: dict[str, Population], outcomes: dict[str, Outcome]
) -> None:
    rows = []
    for name, outcome in outcomes.items():
        row = {"Population": populations[name].title, "Rows": outcome.scored.sum()}
        errors = outcome.errors.round(3)
        rows.append(row | {title: errors[key] for key, title in METHODS.items() if key in errors})
    study.page.heading("Errors around held-out events")
    caption = "RMSE in kW per home. The plain function has a daily profile for its baseline."
    study.page.table(pd.DataFrame(rows).astype(object).fillna("–"), caption)


def plot_against_measured(
    study: cosim.Study, populations: dict[str, Population], outcomes: dict[str, Outcome]
) -> None:
    caption = "Every scored row. A perfect prediction lies on the line."
    with study.page.figure(caption, 1, len(outcomes), squeeze=False, height=2.8) as panels:
        for axes, (name, outcome) in zip(panels[0], outcomes.items(), strict=True):
            rows = outcome.curves[outcome.scored]
            dots = {"markersize": 2, "alpha": 0.5, "rasterized": True}
            for method, colour in (("regression", "C3"), ("linear", "C0")):
                label = METHODS[method]
                axes.plot(rows["demand"], rows[method], ".", color=colour, label=label, **dots)
            axes.axline((rows["demand"].min(),) * 2, slope=1, color="grey", linewidth=0.8)
            axes.set(title=populations[name].title, xlabel="Measured (kW)")
        panels[0, 0].set(ylabel="Predicted (kW)")
        handles, labels = panels[0, 0].get_legend_handles_labels()
        axes.figure.legend(handles, labels, markerscale=4, ncols=2, loc="outside upper right")


def report_responses(
    study: cosim.Study, populations: dict[str, Population], outcomes: dict[str, Outcome]
) -> None:
    """Give each population's answer to its trial's own rise in price, and the index under it."""
    responses = {}
    rows = []
    for name, group in populations.items():
        data = outcomes[name].linear.data.dropna(subset=["price", "fitted"])
        function = outcomes[name].linear.fit.function
        rise = data["price"].max() - function.reference_price
        responses[group.title] = function * rise
        found = responses[group.title].characteristics()._asdict()
        for key, unit in CHARACTERISTICS.items():
            label = f"{group.title}: {key.replace('_', ' ')} after the trial's rise, per home"
            study.result(f"{name}_{key}", found[key], unit, OURS, label)
        index = 100 * flexibility_index(*data[["price", "fitted", "baseline"]].to_numpy().T)
        label = f"{group.title}: flexibility index under the trial's signal, against the baseline"
        study.result(f"{name}_index", index, "%", OURS, label)
        rows.append([group.title, *found.values(), index])

    study.page.heading("How each population answers")
    caption = (
        "The change in demand per home after a lasting event or high price, with its 95 % band."
        " Events lasted some hours, so the later part assumes that their answers add up."
    )
    with study.page.figure(caption, 1, len(responses), squeeze=False, height=2.8) as panels:
        for axes, (title, response) in zip(panels[0], responses.items(), strict=True):
            axes.fill_between(response.times, *response.band(), step="post", alpha=0.25)
            axes.step(response.times, response.step_response, where="post")
            axes.axhline(0, color="grey", linewidth=0.8)
            axes.set(title=title, xlabel="Hours after the rise", xlim=(-6, 18))
        panels[0, 0].set(ylabel="kW")
    names = [
        f"{key.replace('_', ' ').capitalize()} ({unit})" for key, unit in CHARACTERISTICS.items()
    ]
    table = pd.DataFrame(rows, columns=["Population", *names, "Index (%)"])
    study.page.table(
        table.round(3), "A duration near 48 h is the fit's whole memory: demand did not recover."
    )
