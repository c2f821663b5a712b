"""A house's heat loss and heat capacity from its temperature and its heat meter.

Units: kW, kWh, hours and degC.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

import cosim
from cosim.identification import SDE, Fit, Prediction, Unknown, fit, predict, sample


def drift(x, u, p):
    excess = (x.water - x.zone) / 27.5
    radiator = p.radiator * excess * (1e-6 + excess**2) ** ((p.exponent - 1) / 2)
    gains = radiator + p.aperture * u.sun + u.gains
    return [
        (gains - p.heat_loss * (x.zone - u.outdoor)) / p.capacity,
        (u.heat - radiator) / p.water_capacity,
    ]


HOUSE = SDE(
    states={"zone": "initial_zone", "water": "initial_water"},
    inputs=["heat", "outdoor", "sun", "gains"],
    outputs=["temperature"],
    drift=drift,
    diffusion=lambda x, u, p: [p.zone_noise, p.water_noise],
    observation=lambda x, u, p: [x.zone],
    noise=lambda x, u, p: [p.sensor_noise],
    hold={"outdoor": "linear", "sun": "linear"},
)
UNKNOWNS = {
    "heat_loss": Unknown(0.2, 0.02, 2),  # kW/K
    "capacity": Unknown(10, 1, 50),  # kWh/K
    "aperture": Unknown(1, 0, 20),  # m^2
    "radiator": 20,  # kW at 50/45/20 degC, and its exponent, as on a data sheet
    "exponent": 1.24,
    "water_capacity": Unknown(0.5, 0.05, 2),  # kWh/K
    "initial_zone": Unknown(21, 10, 30),
    "initial_water": Unknown(35, 15, 70),
    "zone_noise": Unknown(0.1, 1e-4, 1),  # K per root of an hour
    "water_noise": Unknown(0.5, 1e-3, 10),
    "sensor_noise": Unknown(0.05, 1e-3, 1),  # K
}
# By row id: the parameter, the factor to the row's unit, that unit, and the row in words.
FIGURES = {
    "heat_loss_w_per_k": ("heat_loss", 1000, "W/K", "Heat loss"),
    "heat_capacity_mj_per_k": ("capacity", 3.6, "MJ/K", "Heat capacity"),
    "solar_aperture_m2": ("aperture", 1, "m^2", "Solar aperture"),
}


@dataclass
class Case:
    """A fit to the first days of `data`.

    Attributes:
        simulation: the fitted model run on its inputs alone, over all days.
        one_step: its one-step predictions over the days of the fit.
        later_rmse: the simulation's error on the clean data after those days, in K.
    """

    data: pd.DataFrame
    fitted: Fit
    simulation: Prediction
    one_step: Prediction
    later_rmse: float


def main(study: cosim.Study) -> None:
    settings = study.settings(
        training_days=10.0,
        noise=0.1,  # K, added to the noisy case
        missing=0.3,  # the share of its readings that are removed, besides the fifth day
        starts=1 if study.quick else 4,
        seed=0,
    )
    clean = energym(study) if study.real else simulated(study)
    exact = identify(study, settings, clean, clean)
    noisy = identify(study, settings, spoiled(clean, settings), clean)

    found = noisy.fitted.parameters
    study.verdict(
        "Can a house's heat loss and heat capacity be found from a room sensor and a heat meter?",
        f"From {settings.training_days:g} days of noisy readings with gaps, the fit finds"
        f" {1000 * found['heat_loss']:.0f} W/K and {3.6 * found['capacity']:.1f} MJ/K in a"
        f" simulated house, and predicts the later days to {noisy.later_rmse:.2f} K.",
    )
    report(study, exact, "", "from the trajectory as it is")
    report(study, noisy, "noisy_", "from noisy readings with gaps")
    show(study, settings, noisy, f"With {settings.noise:g} K of synthetic noise, and gaps")
    show(study, settings, exact, "The trajectory as it is")


def spoiled(clean: pd.DataFrame, settings: SimpleNamespace) -> pd.DataFrame:
    """Return the data as a cheap sensor would give it."""
    rng = np.random.default_rng(settings.seed)
    sensor = rng.normal(clean["temperature"], settings.noise)
    is_lost = rng.random(len(clean)) < settings.missing
    is_fifth_day = clean.index.days == 4
    return clean.assign(temperature=np.where(is_lost | is_fifth_day, np.nan, sensor))


def identify(
    study: cosim.Study, settings: SimpleNamespace, data: pd.DataFrame, clean: pd.DataFrame
) -> Case:
    training = data[data.index < pd.Timedelta(days=settings.training_days)]
    if not 0 < len(training) < len(data):
        raise cosim.InputError("training_days must leave some days to fit and some to score.")
    fitted = fit(HOUSE, training, UNKNOWNS, starts=settings.starts, progress=study.progress)
    simulation = predict(HOUSE, clean, fitted.parameters)
    one_step = predict(HOUSE, training, fitted.parameters, one_step=True)
    return Case(data, fitted, simulation, one_step, simulation.rmse(len(training)).item())


def report(study: cosim.Study, case: Case, prefix: str, source: str) -> None:
    is_noisy = bool(prefix)
    basis = "same inputs" if study.real and not is_noisy else "stand-in inputs"
    for id, (name, factor, unit, words) in FIGURES.items():
        value = factor * case.fitted.parameters[name]
        study.result(prefix + id, value, unit, basis, f"{words}, {source}", key=is_noisy)
    label = f"Error on the days that the fit did not see, {source}"
    id = f"{prefix}later_rmse_k"
    study.result(id, case.later_rmse, "K", "beyond the paper", label, key=is_noisy)


def show(study: cosim.Study, settings: SimpleNamespace, case: Case, title: str) -> None:
    study.page.heading(title)
    estimates = case.fitted.estimates.iloc[:, :2].set_axis(["Estimate", "Standard error"], axis=1)
    caption = f"From the first {settings.training_days:g} days, in kW, kWh, h and K."
    study.page.table(estimates.reset_index(names="Parameter"), caption)
    for warning in case.fitted.warnings:
        study.page.text(warning)

    days = case.data.index / pd.Timedelta(days=1)
    caption = (
        f"{title}: the fitted model, run on its inputs alone. It never saw the days after the"
        " dashed line."
    )
    with study.page.figure(caption) as axes:
        axes.plot(days, case.data["temperature"], ".", markersize=2, label="Data", rasterized=True)
        axes.plot(days, case.simulation.mean["temperature"], linewidth=0.9, label="Simulation")
        axes.axvline(settings.training_days, color="black", linestyle="--", linewidth=0.8)
        axes.set(xlabel="Day", ylabel="Zone temperature (°C)")
        axes.figure.legend(loc="outside upper right", ncols=2, markerscale=4)
    caption = "One-step residuals. What leaves the dashed bounds is dynamics that the model lacks."
    with study.page.figure(caption, 2, 2) as panels:
        case.one_step.plot_residuals(axes=panels)


def energym(study: cosim.Study) -> pd.DataFrame:
    file = study.file("trajectory")

    def column(name: str) -> pd.Series:
        return cosim.read(file, column=name)

    # A row holds the heat and the gains of the step that ends at it, so each moves one row back.
    columns = {
        "heat": column("Q_con_W").shift(-1) / 1000,
        "outdoor": column("T_out_K") - 273.15,
        "sun": column("irr_tilted_W_m2") / 1000,
        "gains": column("Q_int_W").shift(-1) / 1000,
        "temperature": column("T_zone_K") - 273.15,
    }
    return pd.DataFrame(columns).iloc[:-1]


def simulated(study: cosim.Study) -> pd.DataFrame:
    study.page.note(
        "This ran on a synthetic trajectory of the model that is fitted, not on Energym's."
    )
    index = pd.timedelta_range("0D", periods=14 * 96, freq="15min")
    hour = np.arange(len(index)) / 4 % 24
    rng = np.random.default_rng(1)
    clear_sky = np.maximum(np.cos((hour - 12) * np.pi / 12) - 0.4, 0)
    inputs = {
        "heat": np.repeat(rng.uniform(0, 16, 14 * 8), 12),
        "outdoor": 3 - 3 * np.cos((hour - 3) * np.pi / 12),
        "sun": clear_sky * np.repeat(rng.random(14), 96),
        "gains": 0.7 * ((hour >= 8) & (hour < 18)),
    }
    house = {
        "heat_loss": 0.5,
        "capacity": 10.22 / 3.6,
        "aperture": 2.5,
        "initial_zone": 20,
        "initial_water": 45,
    }
    house |= {"radiator": 20, "exponent": 1.24, "water_capacity": 0.25}
    noise = {"zone_noise": 0.02, "water_noise": 0.2, "sensor_noise": 0.01}
    return sample(HOUSE, pd.DataFrame(inputs, index), house | noise)
