"""Fitting one structure to a log by the error of a free run, and the uncertainty of that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cosim.identification.house._log import Log
from cosim.identification.house.network import Array, House

ENVELOPE = "envelope"
RADIATORS = "radiators"
GAINS = "internal gains"
DIRECT_LOSS = "direct loss"
SUNLIT_ENVELOPE = "sun on the envelope"
RADIATOR_SIZE = "radiator size"

PARTS = {
    ENVELOPE: None,
    RADIATORS: None,
    GAINS: None,
    DIRECT_LOSS: ENVELOPE,
    SUNLIT_ENVELOPE: ENVELOPE,
    RADIATOR_SIZE: RADIATORS,
}
"""What can be added to a house of one mass, each with the part that it needs."""

_USUAL_EXCESS = 27.0  # K at the greatest heat, as in `building`
_BLOCKS = 8
_T_QUANTILE = 2.365  # Student's, for 95 % and one degree of freedom less than _BLOCKS


class Unknown(NamedTuple):
    """A guess, its bounds, and whether it is searched on a logarithmic scale."""

    guess: float
    lower: float
    upper: float
    logarithmic: bool = False


@dataclass(frozen=True, eq=False)
class Solution:
    """The best values of a structure's unknowns, and the errors that are left."""

    problem: "Problem"
    values: dict[str, float]
    errors: Array

    @property
    def house(self) -> House:
        """The fitted house."""
        return self.problem.house(self.values)

    @property
    def squares(self) -> float:
        """The sum of the squared errors, which is at least that of 1 mK in each."""
        return float(self.errors @ self.errors + 1e-6 * len(self.errors))


@dataclass(eq=False)
class Problem:
    """A log, and the parts that the house is given.

    Attributes:
        memory: the hours for which an error is taken to last. An error counts only for what the
            one before it does not explain. At 0 this is plain least squares.
    """

    log: Log
    parts: frozenset[str]
    memory: float
    unknowns: dict[str, Unknown] = field(init=False)

    def __post_init__(self) -> None:
        self.seen = np.flatnonzero(np.isfinite(self.log.temperature))
        apart = np.diff(self.seen) * self.log.step_hours
        self.carried = np.exp(-apart / max(self.memory, 1e-9))
        self.unknowns = _unknowns(self.log, self.parts)
        self.lower = self.pack({name: known.lower for name, known in self.unknowns.items()})
        self.upper = self.pack({name: known.upper for name, known in self.unknowns.items()})

    def pack(self, values: Mapping[str, float]) -> Array:
        """Return the point to search from. Unknowns without a value take their guess."""
        point = []
        for name, unknown in self.unknowns.items():
            value = np.clip(values.get(name, unknown.guess), unknown.lower, unknown.upper)
            point.append(np.log(value) if unknown.logarithmic else value)
        return np.array(point)

    def unpack(self, point: Array) -> dict[str, float]:
        """Return the unknowns by name."""
        pairs = zip(self.unknowns.items(), point, strict=True)
        return {name: float(np.exp(x) if known.logarithmic else x) for (name, known), x in pairs}

    def house(self, values: Mapping[str, float]) -> House:
        """Return the house that has these values."""
        fields = {name: values[name] for name in House.__dataclass_fields__.keys() & values.keys()}
        if self.log.gains is not None:
            fields["internal_gains"] = self.log.gains
        loss = values["heat_loss"]
        fields["heat_capacity"] = loss * values["air_hours"]
        if ENVELOPE in self.parts:
            fields["envelope_capacity"] = loss * values["envelope_hours"]
            share = values.get("envelope_loss_share", 1.0)
            fields["envelope_coupling"] = loss * (share + values["spare_coupling"])
        if RADIATORS in self.parts:
            excess = values.get("radiator_excess", _USUAL_EXCESS)
            conductance = float(self.log.heat.max()) / excess
            fields["radiator_conductance"] = conductance
            fields["radiator_capacity"] = conductance * values["radiator_hours"]
            warmer = values["initial_radiator_load"] * excess
            fields["initial_radiator_temperature"] = values["initial_temperature"] + warmer
        return House(**fields)

    def heat(self, values: Mapping[str, float]) -> Array:
        """Return the log's heat, with the estimate for each outage."""
        heat = self.log.heat.copy()
        for i, outage in enumerate(self.log.outages):
            heat[outage] = values.get(f"outage {i}", heat[outage])
        return heat

    def curve(self, values: Mapping[str, float]) -> Array:
        """Return the temperature in a free run from the first row."""
        log = self.log
        house = self.house(values)
        return house.simulate(self.heat(values), log.outdoor, log.irradiance, log.step_hours)

    def errors(self, point: Array) -> Array:
        """Return what is new in each error of the free run."""
        error = (self.log.temperature - self.curve(self.unpack(point)))[self.seen]
        unexplained = error[1:] - self.carried * error[:-1]
        new = unexplained / np.sqrt(1 - self.carried**2)
        return np.append(error[0], new)

    def solve(self, *starts: Mapping[str, float], outlying: float | None = None) -> Solution:
        """Search from each start, and return the best end.

        Args:
            outlying: errors beyond this size count in proportion, and not by their square.
        """
        from scipy.optimize import least_squares

        width = self.upper - self.lower
        inside = (self.lower + 0.01 * width, self.upper - 0.01 * width)
        ends = [
            least_squares(
                self.errors,
                np.clip(self.pack(start), *inside),
                bounds=(self.lower, self.upper),
                x_scale=width,
                loss="soft_l1" if outlying else "linear",
                f_scale=outlying or 1.0,
                ftol=1e-5,
                max_nfev=40,
            )
            for start in starts
        ]
        best = min(ends, key=lambda end: end.cost)
        return Solution(self, self.unpack(best.x), best.fun)

    def intervals(
        self, values: Mapping[str, float], names: list[str], *, blocks: bool = True
    ) -> dict[str, Array]:
        """Return 95 % intervals for these attributes of the house.

        The errors are correlated in time, so the curvature counts them as fewer than they are.
        With `blocks`, a jackknife also leaves out each eighth of them in turn, in the linearised
        problem. The wider of the two intervals is taken.
        """
        point = self.pack(values)
        errors = self.errors(point)

        def attributes(at: Array) -> Array:
            house = self.house(self.unpack(at))
            return np.array([getattr(house, name) for name in names])

        width = self.upper - self.lower
        steps = np.diag(1e-6 * width)
        jacobian = np.array([self.errors(point + step) - errors for step in steps]).T / 1e-6
        slopes = np.array([attributes(point + step) - attributes(point) for step in steps]).T / 1e-6

        # What the data says nothing about may lie anywhere between its bounds.
        noise = errors @ errors / max(len(errors) - len(point), 1) + 1e-12
        curvature = jacobian.T @ jacobian + 12 * noise * np.eye(len(point))
        plain = noise * np.diag(slopes @ np.linalg.solve(curvature, slopes.T))
        plain *= len(errors) / independent_count(errors)
        shifts = []
        for block in np.array_split(np.arange(len(errors)), _BLOCKS):
            rows = jacobian[block]
            shifts.append(
                slopes @ np.linalg.solve(curvature - rows.T @ rows, rows.T @ errors[block])
            )
        jackknife = (_BLOCKS - 1) * np.var(shifts, axis=0) * blocks
        margins = np.maximum(1.96 * np.sqrt(plain), _T_QUANTILE * np.sqrt(jackknife))

        found = {}
        for name, value, margin in zip(names, attributes(point), margins, strict=True):
            signed = np.array([-margin, margin])
            if name.endswith(("share", "gains", "aperture")):
                found[name] = np.clip(value + signed, 0, 1 if name.endswith("share") else np.inf)
            else:
                found[name] = value * np.exp(np.clip(signed / value, -10, 10))
        return found


def autocorrelation(errors: Array) -> Array:
    """Return the correlation of errors that are 0, 1, 2 and so on readings apart."""
    power = np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2
    covariance = np.fft.irfft(power)[: len(errors)]
    return np.asarray(covariance / max(covariance[0], 1e-300))


def independent_count(errors: Array) -> float:
    """Return how many independent readings these errors are worth."""
    correlation = autocorrelation(errors)[1:]
    first_negative = np.argmax(np.append(correlation, -1) <= 0)
    return max(len(errors) / (1 + 2 * float(correlation[:first_negative].sum())), 10.0)


def _unknowns(log: Log, parts: frozenset[str]) -> dict[str, Unknown]:
    """Return what a structure leaves open. Capacities are searched as hours of the heat loss."""
    seen = np.isfinite(log.temperature)
    first = float(log.temperature[seen][0])
    most_heat = float(log.heat.max())
    mean_heat = float(log.heat[: np.flatnonzero(seen)[-1]].mean())
    loss = mean_heat / max(float(np.mean((log.temperature - log.outdoor)[seen])), 2.0)
    start = Unknown(first, max(first - 25, -45), first + 25)

    unknowns = {
        "heat_loss": Unknown(loss, loss / 20, loss * 50, logarithmic=True),
        "air_hours": Unknown(8 if ENVELOPE in parts else 40, 0.3, 1000, logarithmic=True),
        "initial_temperature": start,
    }
    if log.irradiance[seen].any():
        largest = 5000 * most_heat / log.irradiance.max()
        unknowns["solar_aperture"] = Unknown(largest / 20, 0, largest)
    if ENVELOPE in parts:
        unknowns["envelope_hours"] = Unknown(60, 1, 2000, logarithmic=True)
        unknowns["spare_coupling"] = Unknown(4, 0.1, 60, logarithmic=True)
        unknowns["initial_envelope_temperature"] = start
    if DIRECT_LOSS in parts:
        unknowns["envelope_loss_share"] = Unknown(0.5, 0, 1)
    if SUNLIT_ENVELOPE in parts:
        unknowns["envelope_solar_share"] = Unknown(0.4, 0, 1)
    if GAINS in parts and log.gains is None:
        unknowns["internal_gains"] = Unknown(0.1 * mean_heat, 0, 2 * most_heat)
    if RADIATORS in parts:
        unknowns["radiator_hours"] = Unknown(0.4, 0.07, 12, logarithmic=True)
        unknowns["initial_radiator_load"] = Unknown(log.heat[0] / most_heat, 0, 1)
    if RADIATOR_SIZE in parts:
        unknowns["radiator_excess"] = Unknown(_USUAL_EXCESS, 3, 55, logarithmic=True)
    for i, outage in enumerate(log.outages):
        if seen[outage.stop :].any():
            unknowns[f"outage {i}"] = Unknown(log.heat[outage].mean(), 0, most_heat)
    return unknowns
