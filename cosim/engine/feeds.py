"""Feeds: the value and the forecast of one link, on the receiving component's clock."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cosim.clock import DAY, Clock
from cosim.scenario.model import Link, Part
from cosim.series.forecast_errors import ForecastErrors
from cosim.series.issued import IssuedForecasts
from cosim.series.model import Formula, Series
from cosim.series.spec import AverageForecast

Array = NDArray[np.float64]

LOOK_AHEAD = 31 * DAY
"""How far past the run's end a series is read for forecasts."""

_PUBLICATION = 13 * 3600


class Feed(Protocol):
    def value(self, index: int) -> Array:
        """Return the value over a step, shape (width,). The caller must not change it."""

    def forecast(self, index: int, steps: int) -> Array:
        """Return what is known at a step of it and those after, shape (steps, width)."""


def forecast_attribute(port: str) -> str:
    """Return the mosaik attribute that carries a port's announced future."""
    return f"{port}:forecast"


@lru_cache(maxsize=128)
def _repeat_last_day(steps: int, known: int, day: int) -> NDArray[np.int64]:
    """Return the steps from now on, each moved back by whole days until it is known.

    The first `known` are, and so is the past, whose steps are negative. The result is shared.
    """
    wanted = np.arange(steps)
    moved = np.where(wanted < known, wanted, wanted + day * ((known - 1 - wanted) // day))
    moved.setflags(write=False)
    return moved


class ConstantFeed:
    def __init__(self, value: float, width: int = 1) -> None:
        self._value = np.full(width, value, dtype=float)

    def value(self, index: int) -> Array:
        return self._value

    def forecast(self, index: int, steps: int) -> Array:
        return self._value[None].repeat(steps, axis=0)


class SeriesFeed:
    """A series on a component's clock. Its value is always the truth, whatever its forecast."""

    def __init__(self, link: Link, series: Series, clock: Clock) -> None:
        self._link = link
        self._day = self._before = clock.steps_per_day
        after = LOOK_AHEAD // max(clock.step, 60)
        truth = series.table_on(clock, self._before, after)
        values = link.received(truth)
        if link.delay:
            start = np.full((self._before + link.delay, values.shape[1]), link.initial)
            values = np.concatenate([start, values[self._before :]])
        unknown = np.flatnonzero(np.isnan(values).any(axis=1))
        self._first = max(unknown[unknown < self._before], default=-1) + 1
        self._last = min(unknown[unknown >= self._before], default=len(values)) - 1
        self._values = values
        self._outlook = _outlook(series, clock)
        self._known: NDArray[np.int64] | None = None
        if series.forecast == "persistence":
            self._known = np.arange(clock.steps) + link.delay
        elif series.forecast == "day_ahead":
            wall = clock.wall(3 * self._day)
            last_day = wall // DAY + (wall % DAY >= _PUBLICATION)
            self._known = np.searchsorted(wall // DAY, last_day, side="right") - 1 + link.delay

    def value(self, index: int) -> Array:
        return self._values[self._before + index]

    def forecast(self, index: int, steps: int) -> Array:
        present = 1 + self._link.delay
        if self._outlook is None or steps <= present:
            return self._as_far_as_known(index, steps)
        future = self._outlook(index, steps - self._link.delay)[1:]
        return np.concatenate([self._as_far_as_known(index, present), self._link.received(future)])

    def _as_far_as_known(self, index: int, steps: int) -> Array:
        """Return the truth as far as it is known, and beyond that its last day again."""
        now = self._before + index
        last = self._last
        if self._known is not None:
            last = min(last, self._before + self._known[index])
        if now + steps - 1 <= last:
            return self._values[now : now + steps]
        rows = now + _repeat_last_day(steps, int(last) - now + 1, self._day)
        if last - self._day < self._first:
            rows[rows < self._first] = last
        return self._values.take(rows, axis=0)


Outlook = Callable[[int, int], Array]
"""Returns what is expected at a step of it and those after, in the series' own unit and columns."""


def _outlook(series: Series, clock: Clock) -> Outlook | None:
    """Return how a series is forecast, unless by its own values alone."""
    method = series.forecast
    if isinstance(method, Formula):
        feeds = [SeriesFeed(Link(None), term.series, clock) for term in method.terms]
        return lambda index, steps: method.of([feed.forecast(index, steps) for feed in feeds])
    if isinstance(method, ForecastErrors):
        return _with_errors(series, method, clock)
    if isinstance(method, IssuedForecasts):
        return _as_issued(series, method, clock)
    if isinstance(method, AverageForecast):
        return _mean_day(series, method.days, clock)
    return None


def _with_errors(series: Series, errors: ForecastErrors, clock: Clock) -> Outlook:
    truth = SeriesFeed(Link(None), replace(series, forecast="perfect"), clock)

    def outlook(index: int, steps: int) -> Array:
        starts = clock.start + clock.step * np.arange(index, index + steps)
        return errors.added_to(truth.forecast(index, steps), starts[0], starts)

    return outlook


def _as_issued(series: Series, forecasts: IssuedForecasts, clock: Clock) -> Outlook:
    past = SeriesFeed(Link(None), replace(series, forecast="persistence"), clock)
    day = clock.steps_per_day

    def outlook(index: int, steps: int) -> Array:
        edges = clock.start + clock.step * np.arange(index, index + steps + 1)
        values = forecasts.known_at(edges[0], edges)
        last_day = past.forecast(index, steps)[:, 0]
        values[0] = last_day[0]
        for row in np.flatnonzero(np.isnan(values)):
            values[row] = values[row - day] if row >= day else last_day[row]
        return values[:, None]

    return outlook


def _mean_day(series: Series, days: int, clock: Clock) -> Outlook:
    """Forecast each step by its mean at that time of day, over the last `days` that are known."""
    day = clock.steps_per_day
    history = series.table_on(clock, before=days * day)

    def outlook(index: int, steps: int) -> Array:
        # The first row of each of these days has the time of day of the next step.
        past = history[index + 1 : index + 1 + days * day].reshape(days, day, -1)
        known = (~np.isnan(past)).sum(axis=0)
        present = past[-1, -1]
        means = np.nansum(past, axis=0) / np.maximum(known, 1)
        usual = np.where(known > 0, means, present)
        return np.concatenate([present[None], usual[np.arange(steps - 1) % day]])

    return outlook


class PortFeed:
    """Keeps another component's recent outputs, and averages them over the receiver's steps."""

    def __init__(
        self,
        link: Link,
        source: Part,
        receiver: Part,
        tick: int,
        keep_day: bool,
        weigh_each: bool = False,
    ) -> None:
        """With `weigh_each`, each member's value is multiplied by its weight."""
        self.link = link
        self._weights = source.weights_of(str(link.port))
        self._weigh_each = weigh_each and not link.reduce and link.member is None
        self._theirs, self._mine = source.clock.step, receiver.clock.step
        self._arrival = source.lag + (tick if link.looks_back else 0)
        self.period = math.gcd(self._theirs, self._arrival)
        self._day = receiver.clock.steps_per_day
        steps_back = link.delay + 1 + self._day * keep_day
        behind = max(0, receiver.lag - source.lag) + steps_back * self._mine
        self._keep = behind // self._theirs + 3
        self._samples: dict[int, Array] = {}
        self._announced: dict[int, Array] = {}
        self._initial = np.full(link.width, link.initial)
        self._port, self._future = str(link.port), forecast_attribute(str(link.port))
        self._steps = source.clock.steps
        self.source = str(link.source)
        self.key = (self.source, link.looks_back)

    def steps_arrived(self, time: int) -> int:
        """Return of how many steps the source's messages have arrived `time` seconds into
        the run.
        """
        return min(self._steps, max(0, (time - self._arrival) // self._theirs + 1))

    def receive(self, time: int, message: Mapping[str, Any]) -> None:
        """Take the source's attributes as they stand `time` seconds into the run."""
        done = self.steps_arrived(time)
        row = done if self.link.state else done - 1
        if row < 0 or row in self._samples:
            return
        self._samples[row] = self._converted(message[self._port])
        self._samples.pop(row - self._keep, None)
        if self._future in message:
            self._announced[row] = self._converted(message[self._future])
        self._announced.pop(row - self._keep, None)

    def _converted(self, values: Array) -> Array:
        if self._weigh_each and self._weights is not None:
            values = values * self._weights
        return self.link.received(values, self._weights)

    def value(self, index: int) -> Array:
        if index < self.link.delay:
            return self._initial
        if self._mine == self._theirs:
            return self._samples[index - self.link.delay]
        return self._over(index, self._samples)

    def _over(self, index: int, samples: Mapping[int, Array]) -> Array:
        start = (index - self.link.delay) * self._mine
        first, last = start // self._theirs, (start + self._mine - 1) // self._theirs
        if self.link.state or first == last:
            return samples[first]
        edges = np.clip(np.arange(first, last + 2) * self._theirs, start, start + self._mine)
        values = np.array([samples[row] for row in range(first, last + 1)])
        return np.diff(edges) @ values / self._mine

    def forecast(self, index: int, steps: int) -> Array:
        """Use what the source announced in its latest step that this one covers, then repeat the
        last day.
        """
        row = ((index - self.link.delay + 1) * self._mine - 1) // self._theirs
        announced = self._announced.get(row)
        if announced is not None and self._mine == self._theirs and not self.link.delay:
            if steps <= len(announced):
                return announced[:steps]
            if index + len(announced) >= self._day:
                return self._with_last_day_again(index, announced, steps)
        samples = self._samples
        last = index
        if announced is not None:
            samples = samples | dict(enumerate(announced, start=row))
            last = (row + len(announced)) * self._theirs // self._mine - 1 + self.link.delay
        rows = index + _repeat_last_day(steps, last - index + 1, self._day)
        rows = np.where(rows < 0, last, rows).tolist()
        values = [self.value(k) if k <= index else self._over(k, samples) for k in rows]
        return np.array(values)

    def _with_last_day_again(self, index: int, announced: Array, steps: int) -> Array:
        """Continue what was announced by the last known day, which may begin in the past."""
        past = [self._samples[row] for row in range(index + len(announced) - self._day, index)]
        known = announced
        if past:  # it goes last, where its negative steps find it
            known = np.concatenate([announced, past])
            known[0] = self._samples[index]  # a weighted sum of one row rounds differently
        return known.take(_repeat_last_day(steps, len(announced), self._day), axis=0)
