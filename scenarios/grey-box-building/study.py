"""A house's heat loss and heat capacity from its temperature and its heat meter.

Units: kW, kWh, hours and degC.
"""

import numpy as np
import pandas as pd

import cosim
from cosim.identification import SDE, Unknown, fit, predict, sample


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
FIGURES = {
    "heat_loss_w_per_k": ("heat_loss", 1000, "W/K"),
    "heat_capacity_mj_per_k": ("capacity", 3.6, "MJ/K"),
    "solar_aperture_m2": ("aperture", 1, "m^2"),
}


def main(study: cosim.Study) -> None:
    clean = energym(study) if study.real else simulated(study)
    rng = np.random.default_rng(0)
    sensor = rng.normal(clean["temperature"], 0.1)
    noisy = clean.assign(temperature=np.where(rng.random(len(clean)) < 0.3, np.nan, sensor))
    noisy.loc[(noisy.index >= "4D") & (noisy.index < "5D"), "temperature"] = np.nan

    cases = {
        "": (clean, "The trajectory as it is"),
        "noisy_": (noisy, "With 0.1 K of synthetic noise, and gaps"),
    }
    for prefix, (data, title) in cases.items():
        training = data[data.index < "10D"]
        fitted = fit(
            HOUSE, training, UNKNOWNS, starts=1 if study.quick else 4, progress=study.progress
        )
        for id, (name, factor, unit) in FIGURES.items():
            basis = "same inputs" if study.real and not prefix else "stand-in inputs"
            study.result(prefix + id, factor * fitted.parameters[name], unit, basis)
        simulation = predict(HOUSE, clean, fitted.parameters)
        study.result(
            f"{prefix}later_rmse_k", simulation.rmse(len(training)).item(), "K", "beyond the paper"
        )

        study.page.heading(title)
        estimates = fitted.estimates.iloc[:, :2].set_axis(["Estimate", "Standard error"], axis=1)
        study.page.table(
            estimates.reset_index(names="Parameter"),
            "From the first ten days, in kW, kWh, h and K.",
        )
        for warning in fitted.warnings:
            study.page.text(warning)
        caption = (
            "The fitted model, run on its inputs alone. It never saw the days after the dashed"
            " line."
        )
        with study.page.figure(caption) as axes:
            days = data.index / pd.Timedelta(days=1)
            axes.plot(days, data["temperature"], ".", markersize=2, label="Data", rasterized=True)
            axes.plot(days, simulation.mean["temperature"], linewidth=0.9, label="Simulation")
            axes.axvline(10, color="black", linestyle="--", linewidth=0.8)
            axes.set(xlabel="Day", ylabel="Zone temperature (°C)")
            axes.figure.legend(loc="outside upper right", ncols=2, markerscale=4)
        caption = (
            "One-step residuals. Whatever leaves the dashed bounds is dynamics that the model"
            " lacks."
        )
        with study.page.figure(caption, 2, 2) as panels:
            predict(HOUSE, training, fitted.parameters, one_step=True).plot_residuals(axes=panels)


def energym(study: cosim.Study) -> pd.DataFrame:
    file = study.file("trajectory")

    def column(name: str) -> pd.Series:
        return cosim.read(file, column=name)

    # A row holds the heat and the gains of the step that ends at it, so each moves one row back.
    heat, gains = (column(name).shift(-1) / 1000 for name in ("Q_con_W", "Q_int_W"))
    outdoor, temperature = (column(name) - 273.15 for name in ("T_out_K", "T_zone_K"))
    inputs = {
        "heat": heat,
        "outdoor": outdoor,
        "sun": column("irr_tilted_W_m2") / 1000,
        "gains": gains,
    }
    return pd.DataFrame(inputs | {"temperature": temperature}).iloc[:-1]


def simulated(study: cosim.Study) -> pd.DataFrame:
    study.page.note(
        "This ran on a synthetic trajectory of the model that is fitted, not on Energym's."
    )
    index = pd.timedelta_range("0D", periods=14 * 96, freq="15min")
    hour, rng = np.arange(len(index)) / 4 % 24, np.random.default_rng(1)
    inputs = {
        "heat": np.repeat(rng.uniform(0, 16, 14 * 8), 12),
        "outdoor": 3 - 3 * np.cos((hour - 3) * np.pi / 12),
        "sun": (
            np.maximum(np.cos((hour - 12) * np.pi / 12) - 0.4, 0) * np.repeat(rng.random(14), 96)
        ),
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
