"""Two runs of a copy of the building: one without control, and one with random shifts."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from cosim import PerMember
from cosim.energyplus import (
    LEAST_GAP,
    Buildings,
    Command,
    Exchange,
    Idf,
    Period,
    Reading,
    read_weather_header,
)
from cosim_models.outside.energyplus.response import Response, fit_response

SIGNS = np.array([1.0, -1.0])
"""The sign of a shift in each of the two modes, heating and cooling."""

_DAYS_AHEAD = 2
_ACTIVE_SHARE = 0.1  # of the electricity that a busy step takes for heating or cooling
_ENOUGH_HOURS = 48


@dataclass(frozen=True)
class Experiment:
    """What is needed to find a building's `Outlook`, in a form that can be a cache's key."""

    idf: Idf
    weather: Path
    stamps: tuple[int, ...]  # when the weather and the IDF's other files last changed
    period: Period
    days: int
    max_shift: float
    power_meter: str
    timeout: float


@dataclass(frozen=True)
class Outlook:
    """What a building does without control, in each step of the run and of two days after it.

    Attributes:
        energy: the kWh of electricity that it uses.
        work: for each mode, the kWh that go to it, or 0 in a step in which that is little.
        room: the K by which a set-point can be shifted.
        responses: for each mode, its answer to a shift.
    """

    energy: PerMember
    work: PerMember
    room: PerMember
    responses: tuple[Response, ...]


@lru_cache(maxsize=256)
def outlook_of(experiment: Experiment) -> Outlook:
    """Run both copies. Like members share the result, and so does the baseline run."""
    period, first = _longer_period(experiment)
    hours = period.step / 3600
    plain = _run(experiment, period, np.zeros(period.steps))
    work = plain[:, [Reading.HEATING, Reading.COOLING]].T * hours
    for row in work:
        busy = np.quantile(row[row > 0], 0.9) if row.any() else 0.0
        row[row < _ACTIVE_SHARE * busy] = 0
    room = np.clip(plain[:, Reading.GAP] - LEAST_GAP, 0, experiment.max_shift)
    tried = _steps_to_try(work, first, hours)
    responses = (Response(), Response())
    if tried.any():
        steps = int(np.flatnonzero(tried.any(axis=0))[-1]) + 1
        depths = tried[:, :steps] * _random_shares(steps, hours) * room[:steps]
        shifted = _run(experiment, replace(period, steps=steps), SIGNS @ depths)
        extra = (shifted[:, Reading.POWER] - plain[:steps, Reading.POWER]) * hours
        heating, cooling = (
            fit_response(depths[mode], extra, tried[mode, :steps], hours) for mode in (0, 1)
        )
        responses = heating, cooling
    energy = plain[first:, Reading.POWER] * hours
    return Outlook(energy, work[:, first:], room[first:], responses)


def _longer_period(experiment: Experiment) -> tuple[Period, int]:
    """Return the run's period with the days before and after it, and where the run starts there."""
    run = experiment.period
    step = timedelta(seconds=run.step)
    end = run.start + run.steps * step

    def around(earliest: datetime, latest: datetime) -> tuple[Period, int]:
        before = (run.start - earliest) // step
        after = (latest - end) // step
        return Period(run.start - before * step, run.step, before + run.steps + after), before

    earliest = run.start - timedelta(experiment.days)
    latest = end + timedelta(_DAYS_AHEAD)
    if not read_weather_header(experiment.weather).has_leap_day:
        for day in around(earliest, latest)[0].leap_days:
            midnight = datetime.combine(day, time())
            if midnight < run.start:
                earliest = midnight + timedelta(1)
            else:
                latest = min(latest, midnight)
    return around(earliest, latest)


def _steps_to_try(work: PerMember, first: int, hours: float) -> np.ndarray:
    """Return for each mode the steps in which to shift: those before the run in which it leads.

    A mode that is needed only later, as cooling in a run from January, gets its first hours too.
    """
    heating, cooling = work
    leads = np.array([heating > cooling, cooling > heating])
    is_before = np.arange(work.shape[1]) < first
    is_early = leads.cumsum(axis=1) * hours <= _ENOUGH_HOURS
    is_needed = leads[:, first:].any(axis=1, keepdims=True)
    return np.asarray(leads & is_needed & (is_before | is_early))


def _random_shares(steps: int, hours: float) -> PerMember:
    """Return 0 and 1 by turns, each for one to four hours. The seed is fixed."""
    lengths = np.random.default_rng(0).uniform(0.5, 4, steps) / hours
    turns = np.arange(steps) % 2.0
    return np.repeat(turns, np.ceil(lengths).astype(int))[:steps]


def _run(experiment: Experiment, period: Period, shifts: PerMember) -> PerMember:
    commands = np.zeros((period.steps, len(Command)))
    commands[:, Command.SHIFT] = shifts
    commands[:, Command.HOLD] = math.nan
    exchange = Exchange(power_meter=experiment.power_meter)
    days = np.array_split(commands, math.ceil(period.steps * period.step / 86400))
    with Buildings(
        [experiment.idf], experiment.weather, period, exchange, timeout=experiment.timeout
    ) as copy:
        return np.concatenate([copy.run([day])[0] for day in days if len(day)])
