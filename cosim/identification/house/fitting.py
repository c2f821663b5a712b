"""Choosing a house's structure and fitting it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.identification.house._log import EXCITE, Log, prepared
from cosim.identification.house._search import (
    DIRECT_LOSS,
    ENVELOPE,
    GAINS,
    PARTS,
    RADIATOR_SIZE,
    RADIATORS,
    SUNLIT_ENVELOPE,
    Problem,
    Solution,
    autocorrelation,
    independent_count,
)
from cosim.identification.house.network import Array, House

_LONGEST_MEMORY = 1.0
"""The hours for which an error is taken to last, at most. More would fit the next few minutes at
the cost of the next days."""

_DECISIVE = 10.0
"""The fall in the information criterion for which the timing of the heat is questioned."""

_ESTIMATES = {
    GAINS: ["internal_gains"],
    ENVELOPE: ["heat_capacity", "envelope_capacity", "envelope_coupling"],
    DIRECT_LOSS: ["envelope_loss_share"],
    SUNLIT_ENVELOPE: ["envelope_solar_share"],
    RADIATORS: ["radiator_capacity"],
    RADIATOR_SIZE: ["radiator_conductance"],
}


@dataclass(frozen=True, eq=False)
class HouseFit:
    """A house fitted to a log, and how far to trust it.

    Attributes:
        house: the estimate.
        parts: what it has beyond one mass, in the order in which the parts were added.
        intervals: a 95 % interval for each estimated attribute of `house`, in that one's unit.
        fitted: the temperature at the start of each row, in degC. It is one free run from the
            first row, and never sees a measured temperature.
        one_mass: the same for the best house of one mass.
        inputs: the `heat`, `outdoor` and `irradiance` of that run, with their gaps filled.
        rmse, one_mass_rmse: the errors of the two over the `observations` that were fitted, in K.
        tried: each structure that was tried: its `parts`, its `rmse` and its information
            criterion `score`, which is 0 for the chosen one.
        heat_is_late: whether the temperature follows decisively better if each heat is taken for
            the row before, as when a meter stamps the end of its interval.
        warnings: reasons to doubt the result, such as that the heating did not vary enough.
        notes: what was assumed.
    """

    house: House
    parts: tuple[str, ...]
    intervals: dict[str, tuple[float, float]]
    fitted: Array
    one_mass: Array
    inputs: pd.DataFrame
    rmse: float
    one_mass_rmse: float
    observations: int
    tried: pd.DataFrame
    heat_is_late: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def fit_house(
    temperature: ArrayLike,
    heat: ArrayLike,
    outdoor: ArrayLike,
    irradiance: ArrayLike | None = None,
    step_hours: float | None = None,
    *,
    internal_gains: float | None = None,
) -> HouseFit:
    """Fit the structures of the component `building` to a log, and choose among them.

    Each is fitted by the errors of a free run. Starting from one mass, the part that lowers the
    Bayesian information criterion most is added, until none does. The criterion counts the
    readings as fewer than they are, by how strongly their errors are correlated. The chosen one is
    fitted once more so that large errors, such as those of an open door, count less.

    Args:
        temperature: indoors at the start of each row, in degC. NaN marks a gap. To hold a period
            out, set it to NaN there: it is still predicted.
        heat: the mean heat delivered over each row, in kW.
        outdoor: the mean outdoor temperature, in degC.
        irradiance: the mean sunshine, in W/m^2. The solar aperture refers to its plane.
        step_hours: the length of a row. The default is that of the series' index, or else 1.
        internal_gains: the steady heat from people and appliances, in kW, if it is known.

    Raises:
        InputError: the log is too short, or the heating did not vary.

    Example:
        fit = fit_house(log["indoor"], log["heat"], log["outdoor"])
        component = {"type": "building", **fit.house.keys(max_heat=6)}
    """
    named = {"temperature": temperature, "heat": heat, "outdoor temperature": outdoor}
    hours = shared_step(named | {"irradiance": irradiance}, step_hours)
    notes: list[str] = []
    log = prepared(temperature, heat, outdoor, irradiance, hours, notes)
    if internal_gains is not None and not 0 <= internal_gains < np.inf:
        raise InputError(f"the internal gains cannot be {internal_gains:g} kW. Give 0 or more.")
    log = replace(log, gains=internal_gains)
    if irradiance is None:
        notes.append("No irradiance is given, so the house gets no sun.")

    one_mass = Problem(log, frozenset(), memory=0).solve({})
    parts, best, tried = _choose(log, one_mass)
    heat_is_late = _heat_is_late(log, best)
    usual_error = 1.5 * float(np.median(np.abs(best.errors)))  # a normal one's deviation
    best = best.problem.solve(best.values, outlying=max(usual_error, 1e-3))
    fitted = best.problem.curve(best.values)
    simple = one_mass.problem.curve(one_mass.values)
    intervals = _intervals(best, parts)
    inputs = {
        "heat": best.problem.heat(best.values),
        "outdoor": log.outdoor,
        "irradiance": log.irradiance,
    }
    return HouseFit(
        house=best.house,
        parts=parts,
        intervals=intervals,
        fitted=fitted,
        one_mass=simple,
        inputs=pd.DataFrame(inputs),
        rmse=_rmse(log, fitted),
        one_mass_rmse=_rmse(log, simple),
        observations=len(best.errors),
        tried=tried,
        heat_is_late=heat_is_late,
        warnings=_doubts(log, best.house, intervals, _rmse(log, fitted)),
        notes=tuple(notes),
    )


def _rmse(log: Log, curve: Array) -> float:
    return float(np.sqrt(np.nanmean((log.temperature - curve) ** 2)))


def _choose(log: Log, one_mass: Solution) -> tuple[tuple[str, ...], Solution, pd.DataFrame]:
    """Return the parts that were added, their solution, and the table of all that were tried."""
    two_masses = Problem(log, frozenset([ENVELOPE, GAINS]), memory=0).solve({})
    apart = np.median(np.diff(two_masses.problem.seen)) * log.step_hours
    likeness = np.clip(autocorrelation(two_masses.errors)[1], 1e-3, 0.9999)
    memory = min(-apart / np.log(likeness), _LONGEST_MEMORY)

    chosen: tuple[str, ...] = ()
    solutions = {chosen: Problem(log, frozenset(), memory).solve(one_mass.values)}
    while True:
        best = solutions[chosen]
        added = {}
        for part in _next_parts(log, chosen):
            problem = Problem(log, frozenset([*chosen, part]), memory)
            starts = [best.values]
            if part == ENVELOPE:  # the mass so far must be split in two
                starts = [two_masses.values, {}]
            added[(*chosen, part)] = problem.solve(*starts)
        solutions |= added
        count = independent_count(min(solutions.values(), key=lambda found: found.squares).errors)
        scores = {parts: _score(found, count) for parts, found in solutions.items()}
        better = min([chosen, *added], key=scores.__getitem__)
        if better == chosen:
            break
        chosen = better

    rows = [
        (parts, _rmse(log, found.problem.curve(found.values)), scores[parts] - scores[chosen])
        for parts, found in solutions.items()
    ]
    return chosen, best, pd.DataFrame(rows, columns=["parts", "rmse", "score"])


def _next_parts(log: Log, chosen: tuple[str, ...]) -> list[str]:
    parts = [part for part, need in PARTS.items() if part not in chosen and need in (None, *chosen)]
    sunny = log.irradiance[np.isfinite(log.temperature)].any()
    pointless = {SUNLIT_ENVELOPE: not sunny, GAINS: log.gains is not None}
    return [part for part in parts if not pointless.get(part)]


def _score(solution: Solution, count: float) -> float:
    """Return the Bayesian information criterion for `count` independent readings."""
    return float(count * np.log(solution.squares) + len(solution.values) * np.log(count))


def _heat_is_late(log: Log, best: Solution) -> bool:
    earlier = replace(log, heat=np.append(log.heat[1:], log.heat[-1]))
    moved = Problem(earlier, best.problem.parts, best.problem.memory).solve(best.values)
    count = independent_count(moved.errors)
    return _score(moved, count) + _DECISIVE < _score(best, count)


def _intervals(best: Solution, parts: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    """Return the intervals. That of the heat loss allows for gains, even where none were found."""
    names = ["heat_loss", "total_capacity"]
    names += [name for part in parts for name in _ESTIMATES[part]]
    if "solar_aperture" in best.values:
        names.append("solar_aperture")
    problem = best.problem
    found = problem.intervals(best.values, names)
    if GAINS not in parts and problem.log.gains is None:
        wider = Problem(problem.log, problem.parts | {GAINS}, problem.memory)
        with_gains = wider.solve(best.values).values
        upper = wider.intervals(with_gains, ["heat_loss"], blocks=False)["heat_loss"][1]
        found["heat_loss"][1] = max(found["heat_loss"][1], upper)
    return {name: (float(low), float(high)) for name, (low, high) in found.items()}


def _doubts(
    log: Log, house: House, intervals: dict[str, tuple[float, float]], rmse: float
) -> tuple[str, ...]:
    doubts = []
    swing = float(np.nanstd(log.temperature))
    least, most = intervals["total_capacity"]
    low, high = intervals["heat_loss"]
    if most > 3 * least or swing < 0.2:
        doubts.append(
            "The heating did not vary enough to tell the heat capacity. The temperature moved by"
            f" {swing:.2g} K (standard deviation), and the capacity may be anything from"
            f" {least:.3g} to {most:.3g} kWh/K, or beyond. {EXCITE}"
        )
    if high > 3 * low:
        doubts.append(
            "The heating did not vary enough to tell the heat loss from the gains: it may be"
            f" anything from {1000 * low:.3g} to {1000 * high:.3g} W/K. {EXCITE}"
            " Or give the gains, if you know them."
        )
    if rmse > 0.6 * swing:
        doubts.append(
            f"The house explains little: its error is {rmse:.2g} K, and that of a constant"
            f" {swing:.2g} K. Either the heating did not vary enough, or a cause is missing, such"
            " as the sun, a stove or open windows."
        )
    if not 0.01 < house.heat_loss < 20:
        doubts.append(
            f"The heat loss is {1000 * house.heat_loss:.3g} W/K, where a house has 50 to 500."
            " Check the unit of the heat."
        )
    return tuple(doubts)
