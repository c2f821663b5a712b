"""Risk-aware flexibility envelopes of a house with a heat pump."""

from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.flexibility import envelopes
from cosim.plants import BuildingPlant

PLANT = {"type": "fmu_building"}  # or {"type": "building"}, the native model

DAY = 288  # steps of 5 minutes
LEVELS = np.array([level / 10 for level in range(-10, 11) if level])
ALPHAS = (0.1, 0.2, 0.35, 0.5, 0.75, 1.0)
# The state's look-ahead in hours, and the loss in each step.
MODELS = {"paper": (0.4, 0.0), "loss": (0.6, 0.02)}


def main(study: cosim.Study) -> None:
    weeks, test_days, draws, every = (1, 1, 1, 48) if study.quick else (3, 10, 10, 12)

    # Test: two days to settle, the days that are scored, and one for the last requests to run into.
    # The example weather is of one site only, so there the test moves away from the training weeks.
    training = site(study, "basel", "2017-01-01", 14 * weeks)
    weather = site(study, "lausanne", "2017-01-20" if study.real else "2017-12-01", test_days + 3)
    starts = np.arange(2 * DAY, (2 + test_days) * DAY, every)
    with BuildingPlant(PLANT, weather) as plant:
        baseline = envelopes.RequestController().run(plant).modulation
        true = envelopes.true_envelope(plant, baseline, LEVELS, starts, limits=(19, 24))
    power = envelopes.power_envelope(baseline, LEVELS, starts)

    predicted = {}
    for name, (look_ahead, loss) in MODELS.items():
        nominal_state, models = learn(
            training, envelopes.RequestController(look_ahead=look_ahead), loss, draws
        )
        nominal_state.save(study.out / f"nominal-state-{name}.npz")
        models[0].save(study.out / f"battery-model-{name}.json")
        nominal = nominal_state(weather)
        predicted[name] = np.array(
            [
                [m.envelope(nominal, LEVELS, starts, alpha) for alpha in (m.safest_alpha, *ALPHAS)]
                for m in models
            ]
        )

    errors = {name: score(promised, true) for name, promised in predicted.items()}
    report(study, "{}", errors["loss"], "calibrated")
    report(study, "{}_paper_model", errors["paper"], "calibrated")
    # The paper looks at comfort alone. Score too what the heat pump has the power to deliver.
    for name, row in (("loss", "deliverable_{}"), ("paper", "deliverable_{}_paper_model")):
        offered, possible = (
            np.minimum(predicted[name], power)[..., power > 0],
            np.minimum(true, power)[power > 0],
        )
        report(study, row, score(offered, possible), "beyond the paper")
    study.result("requests_beyond_power", 100 * (power == 0).mean(), "%", "beyond the paper")

    study.page.text(
        "The rows that end in paper_model use the paper's battery model, and the others add a loss"
        f" term to it. The plant is {PLANT['type']}. Each figure above is the mean over {draws}"
        f" random draw(s) of the training requests. The first gave {len(models[0].up)} samples of"
        f" a+ and {len(models[0].down)} of a-."
    )
    times = weather.index[starts]
    day = times.normalize() == times.normalize().unique()[min(4, test_days - 1)]
    draw_day(study, times[day], true[:, day], predicted["loss"][0][..., day], power[:, day])
    draw_trade_off(study, errors)
    tabulate_levels(study, true, predicted, power)


def learn(
    weather: pd.DataFrame, controller: envelopes.RequestController, loss: float, draws: int
) -> tuple[envelopes.NominalState, list[envelopes.BatteryModel]]:
    """Learn the nominal state from the first half, and a battery model from each draw of requests
    in the second.
    """
    half, outdoor = len(weather) // 2, weather["outdoor_temperature"]
    with BuildingPlant(PLANT, weather) as plant:
        nominal_run = controller.run(plant)
        state = controller.state(nominal_run.anticipated[:-1], outdoor)
        nominal_state = envelopes.fit_nominal_state(
            weather[DAY:half], state[DAY:half], plant.step_hours
        )
        nominal, models = nominal_state(weather), []
        for seed in range(draws):
            requests = np.append(
                np.zeros(half), envelopes.random_requests(half, plant.step_hours, seed=seed)
            )
            run = controller.run(plant, requests, nominal_run.modulation)
            state, followed = controller.state(run.anticipated[:-1], outdoor), run.followed[:-1]
            models.append(
                envelopes.fit_battery_model(
                    state, nominal, requests[:-1], followed=followed, loss=loss
                )
            )
    return nominal_state, models


def score(predicted: Any, true: Any) -> Any:
    """Return the percentage infeasible and the mean absolute error, for each draw and α."""
    return np.array(
        [[envelopes.envelope_errors(envelope, true) for envelope in draw] for draw in predicted]
    )


def report(study: cosim.Study, row: str, errors: Any, basis: Any) -> None:
    for name, (infeasible, error) in zip(
        ("safest", "neutral"), errors.mean(axis=0)[[0, -1]], strict=True
    ):
        study.result(row.format(f"infeasible_percent_{name}"), infeasible, "%", basis)
        study.result(row.format(f"mae_steps_{name}"), error, "steps of 5 min", basis)


def site(study: cosim.Study, name: str, start: str, days: int) -> pd.DataFrame:
    def read(kind: str, unit: str) -> pd.Series:
        return study.series(
            f"{name}_{kind}",
            start,
            f"{days}d",
            unit=unit,
            example=kind,
            step="5min",
            zone="UTC+01:00",
        )

    return pd.DataFrame(
        {
            "outdoor_temperature": read("temperature", "degC"),
            "irradiance": read("irradiance", "W/m^2"),
        }
    )


def draw_day(
    study: cosim.Study, times: pd.DatetimeIndex, true: Any, predicted: Any, power: Any
) -> None:
    shown = {
        "α = 1/N, safest": predicted[0],
        "α = 0.5": predicted[1 + ALPHAS.index(0.5)],
        "α = 1, neutral": predicted[-1],
    }
    study.page.heading(f"The envelopes of {times[0].day} {times[0].month_name()}")
    caption = (
        "How long each request can be held from each hour without leaving the comfort band. Small"
        " requests last longest, and the prediction, with the loss term, grows with α. Dots mark"
        " requests that are beyond the heat pump's power."
    )
    hours, levels = times.hour.to_numpy(), np.insert(LEVELS, len(LEVELS) // 2, 0)
    with study.page.figure(caption, 1, 4, height=3.8, sharey=True) as axes:
        for axis, (title, steps) in zip(axes, ({"True": true} | shown).items(), strict=True):
            cells = np.insert(np.maximum(steps / 12, 0.5), len(LEVELS) // 2, np.nan, axis=0)
            mesh = axis.pcolormesh(
                hours, levels, cells, norm="log", vmin=0.5, vmax=24, rasterized=True
            )
            rows, columns = np.nonzero(power == 0)
            axis.plot(hours[columns], LEVELS[rows], ".", color="white", markersize=1.5)
            axis.set(title=title, xlabel="Start (hour, UTC+1)", xticks=[0, 6, 12, 18])
            axis.grid(False)
        axes[0].set_ylabel("Request (share of full power)")
        axes[0].figure.colorbar(mesh, ax=axes, label="Duration (h)", ticks=[0.5, 1, 2, 4, 8, 24])
    caption = (
        "The same day, entry by entry. A point below the diagonal promises more than the house can"
        " hold."
    )
    with study.page.figure(caption, 1, 3, height=3.4, sharex=True, sharey=True) as axes:
        for axis, (title, steps) in zip(axes, shown.items(), strict=True):
            axis.plot([1, DAY], [1, DAY], color="grey", linewidth=0.8)
            for chosen, marker, label in (
                (steps <= true, ".", "feasible"),
                (steps > true, "x", "infeasible"),
            ):
                axis.loglog(steps[chosen], true[chosen], marker, markersize=4, label=label)
            axis.set(title=title, xlabel="Predicted (steps of 5 min)")
        axes[0].set_ylabel("True (steps of 5 min)")
        axes[0].legend()


def draw_trade_off(study: cosim.Study, errors: dict[str, Any]) -> None:
    study.page.heading("The trade-off over α")
    caption = (
        f"Along each line α is 1/N, {', '.join(f'{alpha:g}' for alpha in ALPHAS)}: a larger one"
        " lowers the error and breaks more promises. Each faint line is one draw of the training"
        " requests, and the bold one is their mean."
    )
    with study.page.figure(caption, height=4) as axis:
        for name, label, colour in (
            ("paper", "The paper's model", "C0"),
            ("loss", "With a loss term", "C1"),
        ):
            axis.plot(
                errors[name][..., 0].T,
                errors[name][..., 1].T,
                color=colour,
                alpha=0.2,
                linewidth=0.9,
            )
            axis.plot(*errors[name].mean(axis=0).T, "o-", color=colour, label=label)
        axis.set(xlabel="Infeasible predictions (%)", ylabel="Mean absolute error (steps of 5 min)")
        axis.legend()


def tabulate_levels(study: cosim.Study, true: Any, predicted: dict[str, Any], power: Any) -> None:
    study.page.heading("By size of request, at α = 1")
    table = {
        "Request": LEVELS,
        "Within power (%)": 100 * (power > 0).mean(axis=1),
        "True (steps)": true.mean(axis=1),
    }
    for name, label in (("paper", "Paper's model"), ("loss", "With loss")):
        excess = predicted[name][:, -1] - true
        table[f"{label}: infeasible (%)"] = 100 * (excess > 0).mean(axis=(0, 2))
        table[f"{label}: error (steps)"] = abs(excess).mean(axis=(0, 2))
    caption = (
        "The totals depend on which requests are scored: most of the error lies in the smallest"
        " ones."
    )
    study.page.table(pd.DataFrame(table).round(1), caption)
