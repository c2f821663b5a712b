"""Random hot-water draws and outages, as one SimPy process per member.

No control decision changes them.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
import simpy
from numba import njit
from numpy.typing import NDArray

from cosim import Clock, InputError, Parameters, PerMember, Schedule, parameter

Spell = tuple[float, float, float]
"""Start and end in hours since the run began, and the rate between them."""

Source = Callable[[int, np.random.Generator], Iterator[Spell]]
"""Yields a member's spells in order, from a random stream that is the member's own."""

_WEEK = 7 * 86400
_HOUSEHOLD = {"daily": {"06:00": 2.2, "09:00": 1.0, "17:00": 1.7, "22:00": 0.6, "00:00": 0.1}}


class Outages(Parameters):
    """Random failures. The times to a failure and to its repair are exponential."""

    mean_uptime: PerMember = parameter(
        "90d", "h", "Mean time from a repair to the next failure.", ge=0.1
    )
    mean_downtime: PerMember = parameter("1d", "h", "Mean time to repair.", gt=0)


class Draws(Parameters):
    """Synthetic hot-water draws: Poisson arrivals by time of day, with sizes from a gamma
    distribution of shape 2.
    """

    mean_demand: PerMember = parameter("7 kWh/d", "kW", "Heat drawn, on average.", ge=0)
    frequency: PerMember = parameter("8 / d", "1/h", "Draws, on average.", gt=0, le=60)
    tap_power: PerMember = parameter("15 kW", "kW", "Heat flow while a tap is open.", gt=0)
    pattern: Schedule = parameter(
        _HOUSEHOLD, "1", "Relative frequency by time of day; it is scaled to mean 1.", ge=0
    )


class Spells:
    """Runs each member's source of spells in SimPy, and hands them out step by step."""

    def __init__(
        self, clock: Clock, count: int, source: Source | None, rng: np.random.Generator
    ) -> None:
        self._hours, self._count = clock.hours, count
        self._environment = simpy.Environment() if source else None
        self._open: list[tuple[float, float, float, float]] = []
        if source and self._environment:
            for member, stream in enumerate(rng.spawn(count)):
                self._environment.process(
                    self._process(self._environment, member, source(member, stream))
                )

    def _process(
        self, environment: simpy.Environment, member: int, spells: Iterator[Spell]
    ) -> simpy.events.ProcessGenerator:
        for start, end, rate in spells:
            yield environment.timeout(max(0.0, start - environment.now))
            self._open.append((member, start, end, rate))

    def over(self, index: int, ticks: int) -> NDArray[np.float64]:
        """Return the mean rate in each of the equal parts of a step, shape (members, ticks)."""
        rates = np.zeros((self._count, ticks))
        end = (index + 1) * self._hours
        if self._environment and self._environment.peek() < end:
            self._environment.run(until=end)
        if self._open:
            _spread(np.array(self._open), index * self._hours, self._hours / ticks, rates)
            self._open = [spell for spell in self._open if spell[2] > end]
        return rates


@njit(cache=True, nogil=True)
def _spread(
    spells: NDArray[np.float64], begin: float, tick: float, rates: NDArray[np.float64]
) -> None:
    """Add each spell's rate to the ticks that it covers, by the share of each."""
    for spell in spells:
        member, rate = int(spell[0]), spell[3]
        first = max(0.0, (spell[1] - begin) / tick)
        last = min(rates.shape[1], (spell[2] - begin) / tick)
        for k in range(int(first), math.ceil(last)):
            rates[member, k] += rate * (min(last, k + 1) - max(first, k))


def downtime(outages: Outages | None, clock: Clock, count: int, rng: np.random.Generator) -> Spells:
    """Return spells of rate 1 during which a member is out of order. All work at the start."""

    def failures(member: int, rng: np.random.Generator) -> Iterator[Spell]:
        repaired = 0.0
        while outages:
            failed = repaired + rng.exponential(outages.mean_uptime[member])
            repaired = failed + rng.exponential(outages.mean_downtime[member])
            yield failed, repaired, 1.0

    return Spells(clock, count, failures if outages else None, rng)


class ExpectedDraws:
    """The mean heat that draws take, which is all that a controller knows of them.

    Attributes:
        weights: the pattern's values, scaled to a mean of 1 over the week.
        slots: the clock, of steps of at most 15 minutes, on which the pattern is looked up.
    """

    def __init__(self, draws: Draws, clock: Clock) -> None:
        pattern = draws.pattern
        mean = pattern.values[pattern.rows_at(np.arange(0, _WEEK, 900))].mean(axis=0)
        if not mean.all():
            raise InputError(
                "`draws.pattern` is zero at all times. Give it a positive value, or remove `draws`."
            )
        self.weights = pattern.values / mean
        self.slots = clock.with_step(math.gcd(clock.step, 900))
        self._draws = draws
        self._slots_per_step = clock.step // self.slots.step
        self._rows = np.zeros(0, np.int64)

    def over(self, index: int, steps: int) -> NDArray[np.float64]:
        """Return the mean kW in `steps` steps from `index`, shape (steps, members)."""
        first, count = index * self._slots_per_step, steps * self._slots_per_step
        if first + count > len(self._rows):
            self._rows = self._draws.pattern.rows(self.slots, count)
        rows = self._rows[first : first + count].reshape(steps, self._slots_per_step)
        weights = self.weights.take(rows, axis=0).sum(axis=1) / self._slots_per_step
        return np.asarray(weights * self._draws.mean_demand)


class Taps(Spells):
    """The heat that random draws take, in kW."""

    def __init__(self, draws: Draws, clock: Clock, count: int, rng: np.random.Generator) -> None:
        self._draws = draws
        self._expected = ExpectedDraws(draws, clock)
        self._rows = draws.pattern.rows(self._expected.slots)
        super().__init__(clock, count, self._arrivals, rng)

    def _arrivals(self, member: int, rng: np.random.Generator) -> Iterator[Spell]:
        """Thin a Poisson process of the pattern's highest rate down to the rate of the moment."""
        draws = self._draws
        weights = self._expected.weights[:, member].tolist()
        peak = max(weights)
        tap_power = float(draws.tap_power[member])
        mean_gap = float(1 / (peak * draws.frequency[member]))
        mean_duration = float(draws.mean_demand[member] / draws.frequency[member] / tap_power)
        slot_hours = self._expected.slots.hours
        time = 0.0
        while True:
            time += rng.exponential(mean_gap)
            slot = int(time / slot_hours)
            if slot >= len(self._rows):
                return
            if rng.random() * peak < weights[self._rows[slot]]:
                yield time, time + rng.gamma(2, mean_duration / 2), tap_power
