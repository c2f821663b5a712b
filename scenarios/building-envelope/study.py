"""Risk-aware flexibility envelopes of a house with a heat pump (Scharnhorst et al.).

An envelope is a duration in steps of 5 minutes, by request and start.
"""

from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import envelopes
from cosim.plants import BuildingPlant

DAY = 288  # steps
LEVELS = np.array([level / 10 for level in range(-10, 11) if level])
ALPHAS = (0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
# Each battery model in words, and the end of its rows' ids.
MODELS = {"paper": ("The paper's model", "_paper_model"), "loss": ("With a loss term", "")}


@dataclass
class Truth:
    """The house's own envelopes on the test days: that of comfort, and that of the pump's power."""

    times: pd.DatetimeIndex
    comfort: np.ndarray
    power: np.ndarray


@dataclass
class Prediction:
    """A battery model for each draw of the training requests, and how they fare.

    Attributes:
        envelopes: by (draw, α, request, start). The first α is the safest, and `ALPHAS` follow.
        errors: the percentage infeasible and the mean absolute error, by (draw, α).
        deliverable_errors: the same for what the heat pump has the power to deliver.
    """

    models: list[envelopes.BatteryModel]
    envelopes: np.ndarray
    errors: np.ndarray
    deliverable_errors: np.ndarray


def main(study: cosim.Study) -> None:
    settings = study.settings(
        plant="fmu_building",  # or building, the native model
        year=2017,
        training_start="01-01",
        # The example weather is of one site only, so its test moves away from the training weeks.
        test_start="01-20" if study.real else "12-01",
        weeks=1 if study.quick else 3,  # without requests, and again with them
        test_days=1 if study.quick else 10,
        draws=1 if study.quick else 10,
        look_ahead={"paper": 0.4, "loss": 0.6},  # hours
        loss={"paper": 0.0, "loss": 0.02},  # in each step
    )
    training = site(
        study, "basel", f"{settings.year}-{settings.training_start}", 14 * settings.weeks
    )
    # Two days to settle, the days that are scored, and one for the last requests to run into.
    test = site(study, "lausanne", f"{settings.year}-{settings.test_start}", settings.test_days + 3)
    starts = np.arange(2 * DAY, len(test) - DAY, 48 if study.quick else 12)

    truth = try_requests(settings, test, starts)
    predictions = {}
    for name in MODELS:
        nominal_state, models = learn(settings, name, training)
        nominal_state.save(study.out / f"nominal-state-{name}.npz")
        models[0].save(study.out / f"battery-model-{name}.json")
        predictions[name] = predict(models, nominal_state(test), starts, truth)

    report(study, settings, truth, predictions)
    draw_day(study, truth, predictions["loss"].envelopes[0])
    draw_trade_off(study, predictions)
    tabulate_levels(study, truth, predictions)


def site(study: cosim.Study, name: str, start: str, days: int) -> pd.DataFrame:
    read = partial(study.series, start=start, duration=f"{days}d", step="5min", zone="UTC+01:00")
    outdoor = read(f"{name}_temperature", unit="degC", example="temperature")
    sun = read(f"{name}_irradiance", unit="W/m^2", example="irradiance")
    return pd.DataFrame({"outdoor_temperature": outdoor, "irradiance": sun})


def try_requests(settings: SimpleNamespace, weather: pd.DataFrame, starts: np.ndarray) -> Truth:
    with BuildingPlant({"type": settings.plant}, weather) as plant:
        baseline = envelopes.RequestController().run(plant).modulation
        comfort = envelopes.true_envelope(plant, baseline, LEVELS, starts, limits=(19, 24))
    power = envelopes.power_envelope(baseline, LEVELS, starts)
    return Truth(weather.index[starts], comfort, power)


def learn(
    settings: SimpleNamespace, name: str, weather: pd.DataFrame
) -> tuple[envelopes.NominalState, list[envelopes.BatteryModel]]:
    """Learn the nominal state from the first half, and the battery models from the second."""
    controller = envelopes.RequestController(look_ahead=settings.look_ahead[name])
    half = len(weather) // 2
    settled = slice(DAY, half)
    outdoor = weather["outdoor_temperature"]
    models = []
    with BuildingPlant({"type": settings.plant}, weather) as plant:
        hours = plant.step_hours
        usual = controller.run(plant)
        state = controller.state(usual.anticipated[:-1], outdoor)
        nominal_state = envelopes.fit_nominal_state(weather[settled], state[settled], hours)
        nominal = nominal_state(weather)
        for seed in range(settings.draws):
            requests = np.append(np.zeros(half), envelopes.random_requests(half, hours, seed=seed))
            run = controller.run(plant, requests, usual.modulation)
            state = controller.state(run.anticipated[:-1], outdoor)
            model = envelopes.fit_battery_model(
                state, nominal, requests[:-1], followed=run.followed[:-1], loss=settings.loss[name]
            )
            models.append(model)
    return nominal_state, models


def predict(
    models: list[envelopes.BatteryModel], nominal: np.ndarray, starts: np.ndarray, truth: Truth
) -> Prediction:
    by_draw = []
    for model in models:
        alphas = (model.safest_alpha, *ALPHAS)
        by_draw.append([model.envelope(nominal, LEVELS, starts, alpha) for alpha in alphas])
    promised = np.array(by_draw)
    # The paper looks at comfort alone. Score too what the heat pump has the power to deliver.
    is_in_reach = truth.power > 0
    offered = np.minimum(promised, truth.power)[..., is_in_reach]
    possible = np.minimum(truth.comfort, truth.power)[is_in_reach]
    return Prediction(models, promised, score(promised, truth.comfort), score(offered, possible))


def score(promised: np.ndarray, true: np.ndarray) -> np.ndarray:
    errors = [[envelopes.envelope_errors(envelope, true) for envelope in draw] for draw in promised]
    return np.array(errors)


def report(
    study: cosim.Study, settings: SimpleNamespace, truth: Truth, predictions: dict[str, Prediction]
) -> None:
    safest, *_, neutral = predictions["loss"].deliverable_errors.mean(axis=0)
    study.verdict(
        "For how long can a house promise to hold a change of its heat pump's power?",
        f"Of the requests within the pump's power, a learned battery model promises too much for"
        f" {safest[0]:.2f} % at its safest and {neutral[0]:.0f} % when neutral, with mean errors"
        f" of {5 * safest[1]:.0f} and {5 * neutral[1]:.0f} minutes.",
    )
    for name in ("loss", "paper"):
        report_errors(study, name, predictions[name].errors, deliverable=False)
    for name in ("loss", "paper"):
        report_errors(study, name, predictions[name].deliverable_errors, deliverable=True)
    beyond = 100 * (truth.power == 0).mean()
    label = "Requests beyond the heat pump's power from their first step"
    study.result("requests_beyond_power", beyond, "%", "beyond the paper", label)
    first = predictions["loss"].models[0]
    study.page.text(
        f"The plant is {settings.plant}. Each figure is the mean over {settings.draws} random"
        f" draw(s) of the training requests. The first gave {len(first.up)} samples of a+ and"
        f" {len(first.down)} of a-."
    )


def report_errors(study: cosim.Study, name: str, errors: np.ndarray, deliverable: bool) -> None:
    words, suffix = MODELS[name]
    prefix = "deliverable_" if deliverable else ""
    scope = "requests within the pump's power" if deliverable else "all requests"
    add = partial(study.result, basis="beyond the paper" if deliverable else "calibrated")
    safest, *_, neutral = errors.mean(axis=0)
    for risk, (infeasible, error) in {"safest": safest, "neutral": neutral}.items():
        key = name == "loss" and (risk == "neutral" or not deliverable)
        case = f"{words}, {risk}, {scope}"
        label = f"{case}: promises that are too long"
        add(f"{prefix}infeasible_percent_{risk}{suffix}", infeasible, "%", label=label, key=key)
        label = f"{case}: mean error"
        add(f"{prefix}mae_steps_{risk}{suffix}", error, "steps of 5 min", label=label, key=key)


def draw_day(study: cosim.Study, truth: Truth, predicted: np.ndarray) -> None:
    """Draw the envelopes of the fifth test day, or else the last."""
    dates = truth.times.normalize()
    date = dates.unique()[:5][-1]
    is_shown = dates == date
    true = truth.comfort[:, is_shown]
    shown = {
        "α = 1/N, safest": predicted[0][:, is_shown],
        "α = 0.5": predicted[1 + ALPHAS.index(0.5)][:, is_shown],
        "α = 1, neutral": predicted[-1][:, is_shown],
    }
    study.page.heading(f"The envelopes of {date.day} {date.month_name()}")
    hours = truth.times[is_shown].hour.to_numpy()
    draw_envelopes(study, hours, {"True": true} | shown, truth.power[:, is_shown])
    draw_entries(study, true, shown)


def draw_envelopes(
    study: cosim.Study, hours: np.ndarray, shown: dict[str, np.ndarray], power: np.ndarray
) -> None:
    caption = (
        "How long each request can be held from each hour of one day without leaving the comfort"
        " band: in truth, and as predicted with the loss term at three risk levels α. Dots mark"
        " requests that are beyond the heat pump's power."
    )
    middle = len(LEVELS) // 2
    levels = np.insert(LEVELS, middle, 0)
    rows, columns = np.nonzero(power == 0)
    style = {"norm": "log", "vmin": 0.5, "vmax": 24, "rasterized": True}
    with study.page.figure(caption, 1, 4, height=3.8, sharey=True) as axes:
        for axis, (title, steps) in zip(axes, shown.items(), strict=True):
            cells = np.insert(np.maximum(steps / 12, 0.5), middle, np.nan, axis=0)
            mesh = axis.pcolormesh(hours, levels, cells, **style)
            axis.plot(hours[columns], LEVELS[rows], ".", color="white", markersize=1.5)
            axis.set(title=title, xlabel="Start (hour, UTC+1)", xticks=[0, 6, 12, 18])
            axis.grid(False)
        axes[0].set_ylabel("Request (share of full power)")
        axis.figure.colorbar(mesh, ax=axes, label="Duration (h)", ticks=[0.5, 1, 2, 4, 8, 24])


def draw_entries(study: cosim.Study, true: np.ndarray, shown: dict[str, np.ndarray]) -> None:
    caption = (
        "The same day, entry by entry. A point below the diagonal promises more than the house can"
        " hold."
    )
    with study.page.figure(caption, 1, 3, height=3.4, sharex=True, sharey=True) as axes:
        for axis, (title, steps) in zip(axes, shown.items(), strict=True):
            holds = steps <= true
            axis.plot([1, DAY], [1, DAY], color="grey", linewidth=0.8)
            axis.loglog(steps[holds], true[holds], ".", markersize=4, label="feasible")
            axis.loglog(steps[~holds], true[~holds], "x", markersize=4, label="infeasible")
            axis.set(title=title, xlabel="Predicted (steps of 5 min)")
        axes[0].set_ylabel("True (steps of 5 min)")
        axes[0].legend()


def draw_trade_off(study: cosim.Study, predictions: dict[str, Prediction]) -> None:
    study.page.heading("The trade-off over α")
    alphas = ", ".join(f"{alpha:g}" for alpha in ALPHAS)
    caption = (
        f"Along each line α is 1/N, {alphas}: a larger one lowers the error and breaks more"
        " promises. Each faint line is one draw of the training requests, and the bold one is their"
        " mean."
    )
    with study.page.figure(caption, height=4) as axis:
        for number, (name, (words, _)) in enumerate(MODELS.items()):
            errors = predictions[name].errors
            axis.plot(*errors.T, color=f"C{number}", alpha=0.2, linewidth=0.9)
            axis.plot(*errors.mean(axis=0).T, "o-", color=f"C{number}", label=words)
        axis.set(xlabel="Infeasible predictions (%)", ylabel="Mean absolute error (steps of 5 min)")
        axis.legend()


def tabulate_levels(study: cosim.Study, truth: Truth, predictions: dict[str, Prediction]) -> None:
    study.page.heading("By size of request, at α = 1")
    table = {
        "Request": LEVELS,
        "Within power (%)": 100 * (truth.power > 0).mean(axis=1),
        "True (steps)": truth.comfort.mean(axis=1),
    }
    for name, (words, _) in MODELS.items():
        excess = predictions[name].envelopes[:, -1] - truth.comfort
        table[f"{words}: infeasible (%)"] = 100 * (excess > 0).mean(axis=(0, 2))
        table[f"{words}: error (steps)"] = abs(excess).mean(axis=(0, 2))
    caption = "The totals depend on which requests are scored: most error lies in the smallest."
    study.page.table(pd.DataFrame(table).round(1), caption)
