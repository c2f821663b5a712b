"""Synthetic errors of a forecast: seeded, correlated in time, and growing with the lead.

The error of the value at time t, forecast h hours ahead, has the variance

    error² · (at_once² + (1 − at_once²) · h / 24).

It is a sum of independent processes in t, each of which forgets with the time constant `memory`.
The first is there at every lead, and each further one comes in over the next six hours of lead. So
a later forecast of the same hour keeps a part of the earlier one's error, as real ones do.

The defaults fit DMI's forecasts for Sønderborg in the winter of 2010 to 2011 (the R package
onlineforecast). Their RMSE of temperature is 1.14 K at 2 h, 1.33 K at 24 h and 1.42 K at 36 h, and
errors six hours apart have a correlation of 0.54. For irradiance it is 0.39 at three hours.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cosim import units
from cosim.clock import DAY, Clock
from cosim.errors import InputError
from cosim.series.spec import ErrorForecast

Array = NDArray[np.float64]

_MEMORY_HOURS = 10
_MEMORY_HOURS_OF_SUNSHINE = 3
_REVISION_HOURS = 6
_LONGEST_LEAD_HOURS = 7 * 24
"""Beyond a week the error grows no more."""
_AMOUNTS = ("kW", "W/m^2", "m^3/h", "m/s")


class ForecastErrors:
    """Adds errors to what a perfect forecast would say.

    Args:
        truth: the series over the run, by step and column.
        stream: returns the random generator of a numbered process.
    """

    def __init__(
        self,
        spec: ErrorForecast,
        unit: str,
        truth: Array,
        clock: Clock,
        stream: Callable[[int], np.random.Generator],
    ) -> None:
        self._stream = stream
        self._at_once = spec.at_once
        self._start = clock.start
        self._hours = (clock.end - clock.start + 32 * DAY) // 3600
        self._width = truth.shape[1]
        self._processes: list[Array] = []
        is_sunshine = units.compatible(unit, "W/m^2")
        usual_memory = _MEMORY_HOURS_OF_SUNSHINE if is_sunshine else _MEMORY_HOURS
        self._memory = units.seconds(spec.memory) / 3600 if spec.memory else usual_memory

        number, written_unit = units.split(spec.error)
        if number < 0:
            raise InputError("the forecast's `error` cannot be negative.")
        is_amount = any(units.compatible(unit, amount) for amount in _AMOUNTS)
        # Sunshine or a load has no error while it is zero, and is never forecast below zero.
        self._at_least_zero = is_amount and truth.min() > -0.01 * truth.max()
        self._proportional = self._at_least_zero or written_unit == "%"
        self._size: Array | float
        if written_unit == "%":
            if units.compatible(unit, "K"):
                raise InputError("a share of a temperature has no meaning. Give the `error` in K.")
            self._size = number / 100
        else:
            self._size = units.magnitude(spec.error, unit, difference=True)
            if self._proportional:
                usual = np.sqrt((truth**2).mean(axis=0))
                self._size = self._size / np.where(usual > 0, usual, 1)

    def added_to(self, values: Array, now: int, starts: NDArray[np.int64]) -> Array:
        """Return the values of the steps that begin at `starts`, as they are forecast `now`."""
        leads = np.minimum((starts - now) / 3600, _LONGEST_LEAD_HOURS)
        hours = (starts - self._start) // 3600 % self._hours
        error = self._at_once * self._process(0)[hours]
        growth_per_hour = (1 - self._at_once**2) / 24
        for revision in range(int(np.ceil(leads.max() / _REVISION_HOURS))):
            hours_in = np.clip(leads - revision * _REVISION_HOURS, 0, _REVISION_HOURS)
            weight = np.sqrt(growth_per_hour * hours_in)[:, None]
            error += weight * self._process(revision + 1)[hours]
        forecast = values + self._size * error * (values if self._proportional else 1)
        return np.maximum(forecast, np.minimum(values, 0)) if self._at_least_zero else forecast

    def _process(self, number: int) -> Array:
        """Return an hourly AR(1) process of unit variance, by hour and column."""
        from scipy.signal import lfilter

        while len(self._processes) <= number:
            kept = np.exp(-1 / self._memory)
            rng = self._stream(len(self._processes))
            shocks = rng.standard_normal((self._hours, self._width))
            shocks[1:] *= np.sqrt(1 - kept**2)
            self._processes.append(lfilter([1], [1, -kept], shocks, axis=0))
        return self._processes[number]
