"""A house's thermal model, identified from an experiment. Units: hours, degC, and K/h for heat.

    dT/dt = z - loss_rate * T + coupling * outdoor + solar_gain * irradiance + daily_gains[hour]
    lag * dz/dt = warming(u) - z

`warming` rises ever more slowly with the modulation u, because the COP falls as the water gets
hotter. `loss_rate` is at least `coupling`, because a warmer zone lowers the COP too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba import njit

from cosim import PerMember, RunError

KNOTS = np.array([0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1])
"""The modulations between which `warming` is linear."""

EXPERIMENT_STEP = 0.25
_SETTLING = 12.0


@dataclass(frozen=True)
class HouseModel:
    warming: PerMember
    lag: float
    loss_rate: float
    coupling: float
    solar_gain: float
    daily_gains: PerMember


Step = Callable[[float, float, float], tuple[float, float, float]]
"""Takes modulation, outdoor temperature and irradiance over one step.

Returns T after it, and the weather as it was.
"""


def experiment(step: Step, temperature: float, hours: float, rng: np.random.Generator) -> PerMember:
    """Heat at random from a midnight on, in made-up winter weather, keeping the zone near comfort.

    Return a row per step: modulation, outdoor temperature, irradiance, and T before and after.
    """
    time = (np.arange(round(hours / EXPERIMENT_STEP)) + 0.5) * EXPERIMENT_STEP
    daily = np.sin(2 * np.pi * (time - 6) / 24)
    outdoor = 4 + 7 * np.sin(2 * np.pi * time / 113) + 2 * daily
    noon_sun = rng.uniform(0, 0.6, int(hours // 24) + 1)
    sun = np.maximum(daily, 0) * noon_sun[(time // 24).astype(int)]
    rows, modulation, until = [], 0.0, 0.0
    for now, air, light in np.column_stack([time, outdoor, sun]).tolist():
        if (
            now >= until
            or (temperature > 25 and modulation > 0)
            or (temperature < 18 and modulation < 0.5)
        ):
            highest = 0.0 if temperature > 24 else 0.5 if temperature > 22 else 1.0
            modulation = max(0.0, rng.uniform(0.5 if temperature < 19 else -0.1, highest))
            until = now + rng.uniform(1, 5)
        after, *weather = step(modulation, air, light)
        rows.append((modulation, *weather, temperature, after))
        temperature = after
    return np.array(rows)


def identify(record: PerMember) -> HouseModel:
    """Fit the model to what `experiment` returned: a search over the lag, with non-negative least
    squares inside.
    """
    from scipy.optimize import minimize_scalar, nnls

    modulation, outdoor, sun, before, after = record.T
    mean = (before + after) / 2
    skipped = round(_SETTLING / EXPERIMENT_STEP)
    hour = (np.arange(len(record)) * EXPERIMENT_STEP % 24).astype(int)[skipped:]
    averaging = np.eye(24)[:, hour] / np.bincount(hour)[:, None]
    # Any positive mix of these is concave and rising.
    ramps = np.minimum(modulation[:, None], KNOTS[1:])

    def fit(lag: float) -> tuple[PerMember, PerMember, float]:
        left = np.exp(-EXPERIMENT_STEP / lag)
        at_start = _lagged(ramps, left)
        lagged = ramps + (at_start - ramps) * lag * (1 - left) / EXPERIMENT_STEP
        table = np.column_stack(
            [lagged, -mean, outdoor - mean, sun, (after - before) / EXPERIMENT_STEP]
        )
        by_hour = averaging @ table[skipped:]
        centred = table[skipped:] - by_hour[hour]
        weights, residual = nnls(centred[:, :-1], centred[:, -1])
        return weights, by_hour[:, -1] - by_hour[:, :-1] @ weights, residual

    def misfit(log_lag: float) -> float:
        return fit(np.exp(log_lag))[2]

    search = minimize_scalar(misfit, bounds=np.log([0.02, 12]), options={"xatol": 0.02})
    lag = float(np.exp(search.x))
    weights, daily_gains, _ = fit(lag)
    warming = np.minimum(KNOTS[:, None], KNOTS[1:]) @ weights[:-3]
    drag, coupling, solar_gain = weights[-3:].tolist()
    if warming[-1] < 1e-4 or coupling < 1e-5:
        raise RunError(
            "the zone did not answer to the heating and the weather as a house"
            " does. Check `variables`, or lengthen `control.experiment`."
        )
    return HouseModel(
        warming + 1e-3 * warming[-1] * KNOTS,
        lag,
        coupling + drag,
        coupling,
        solar_gain,
        daily_gains,
    )


@njit(cache=True, nogil=True)
def _lagged(values: PerMember, left: float) -> PerMember:
    """Return each column through a first-order lag, at the start of each step.

    `left` is the share of a difference that is left after a step. SciPy's `lfilter` gives the same,
    but importing it would add a third of a second to every run.
    """
    lagged = np.zeros(values.shape)
    for step in range(len(values) - 1):
        for column in range(values.shape[1]):
            arriving = (1 - left) * values[step, column]
            lagged[step + 1, column] = arriving + left * lagged[step, column]
    return lagged
