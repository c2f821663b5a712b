"""A flexibility function that learns from the measured demand while it is in use."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cosim.control.rls import RecursiveLeastSquares
from cosim.errors import InputError
from cosim.flexibility import BaselineModel
from cosim.pricing.stores import KINDS, StoreBank, needs

Array = NDArray[np.float64]

_LEAST_HOURS = {"baseline": 6, "stores": 48}
"""Of measurements, before each is fitted."""
_SWITCH_QUANTILES = np.linspace(0.05, 0.95, 10)
_PULL = 2.0
_PULL_OF_EARLIER_SIZES = 4.0
"""The weights on the sizes' distance from zero and, while the memory fills, from earlier ones."""
_MOST_STORES = 48
"""More would explain little more, and each one makes every design slower."""
_ERROR_MEMORY = 168.0
_CHARGE_GAIN = 0.1
"""The share of unexpected energy that is taken to have gone into the stores."""
_BIAS_MEMORIES = np.array([1.0, 3.0, 8.0, 24.0])
"""The hours over which recent errors are averaged. The bias is a learnt sum of these means."""
_BIAS_FADING = 12.0
"""The hours in which the bias fades from a forecast."""
_BASELINE = BaselineModel(bends=False, by_hour=False)


@dataclass(frozen=True)
class Weather:
    """The weather in each coming step, this one first.

    Attributes:
        outdoor: the temperature in degC.
        irradiance: the sun on a level surface in W/m^2.
    """

    outdoor: Array
    irradiance: Array


class LearningFunction:
    """How the demand of consumers who plan ahead answers to a price, learnt as it is used.

        demand = rest(time, weather) + sum of size_k * store_k(prices) + switches(price) + bias

    Each store is a small load, heater or battery under E-MPC. The switches are loads that stop
    above some price, as a heat pump does that has a boiler beside it. `refit` finds the sizes by
    non-negative least squares, and the rest with `BaselineModel`. A store answers to ratios of
    prices, so its size holds at any price level and in any unit.

    In each step, call `apply` with the price that the consumers see, and then `observe`.

    Args:
        times: the local start of every step in which it will be used or asked about.
        step_hours: the length of a step.
        memory_hours: how far back a fit looks.
        first_guess: the demand in kW to expect until some has been measured.
        sizes: the `sizes` that were learnt before, to start from.

    Attributes:
        sizes: the kW of each store in `LearningFunction.stores`.
        error: the mean absolute error in kW of `apply` over about the last week.
        index: the number of the coming step.
    """

    stores = KINDS
    """A table of the stores, with their kind, duty, capacity (h), friction and losses (1/h)."""

    def __init__(
        self,
        times: pd.DatetimeIndex,
        step_hours: float,
        memory_hours: float = 42 * 24,
        first_guess: float = 0.0,
        sizes: ArrayLike | None = None,
    ) -> None:
        self.sizes = np.zeros(len(KINDS)) if sizes is None else np.array(sizes, dtype=float)
        if self.sizes.shape != (len(KINDS),) or not (self.sizes >= 0).all():
            raise InputError(f"give a size of at least 0 for each of the {len(KINDS)} stores.")
        self.error = 0.0
        self.index = 0
        self._times = times
        self._hour = np.asarray(times.hour)
        self._hours = step_hours
        self._memory = round(memory_hours / step_hours)
        self._bank = StoreBank(step_hours)
        self._earlier_sizes = self.sizes.copy()
        self._first_guess = first_guess
        self._rest = np.full(len(times), np.nan)
        self._switch_prices = np.zeros(0)
        self._switch_sizes = np.zeros(0)
        self._switch_width = 1.0
        self._bias = 0.0
        self._recent_errors = np.zeros(len(_BIAS_MEMORIES))
        self._error_rates = np.minimum(step_hours / _BIAS_MEMORIES, 1)
        self._bias_model = RecursiveLeastSquares(
            [0, 0, 0.7, 0], spread=0.2, forgetting=1 - 1 / self._memory
        )
        self._expected = 0.0
        # What has happened, by step. The stores' powers are kept for `memory` steps, in a ring.
        self._demand = np.full(len(times), np.nan)
        self._price = np.zeros(len(times))
        self._weather = np.zeros((len(times), 2))
        self._powers = np.zeros((self._memory, len(KINDS)))

    def expected(self, prices: Array, weather: Weather, steps: int) -> Array:
        """Return the demand in kW over the first `steps`, under each of several prices.

        Args:
            prices: a row for each coming step, and a column for each price to try. They should
                reach some hours past `steps`, since the stores plan no further.
            weather: for at least as many steps.
        """
        chosen = np.flatnonzero(self.sizes)
        demand = self._unmoved(weather, steps)[:, None]
        demand = demand + self._switches(prices[:steps]) @ self._switch_sizes
        if chosen.size:
            powers = self._bank.powers(prices, self._needs(weather, len(prices)), chosen, steps)
            demand += powers @ self.sizes[chosen]
        return demand

    def baseline(self, price: float, weather: Weather, steps: int) -> Array:
        """Return the demand in kW over the coming `steps`, had `price` always held."""
        switches = self._switches(np.array(price)) @ self._switch_sizes
        return self._unmoved(weather, steps) + switches + self._resting(weather, steps)

    def apply(self, price: Array, weather: Weather) -> float:
        """Move on by one step under `price`, which has this step and the coming ones.

        Return the demand in kW that it expects in this step.
        """
        index = self.index
        powers = self._bank.advance(price, self._needs(weather, len(price)))
        switches = self._switches(price[0]) @ self._switch_sizes
        self._expected = float(self._unmoved(weather, 1)[0] + switches + powers @ self.sizes)
        self._powers[index % self._memory] = powers
        self._price[index] = price[0]
        self._weather[index] = weather.outdoor[0], weather.irradiance[0]
        self.index += 1
        return self._expected

    def observe(self, demand: float) -> None:
        """Take the demand in kW of the step just applied, and correct the charge and the bias.

        NaN marks a missing measurement.
        """
        if not np.isfinite(demand):
            return
        self._demand[self.index - 1] = demand
        error = demand - self._expected
        self.error += (abs(error) - self.error) * max(self._hours / _ERROR_MEMORY, 1 / self.index)
        unbiased = error + self._bias
        if self.error:
            self._bias_model.update(self._recent_errors / self.error, unbiased / self.error)
        self._recent_errors += self._error_rates * (unbiased - self._recent_errors)
        self._bias = float(self._bias_model.predict(self._recent_errors))
        if self.sizes.any():
            self._bank.add_charge(_CHARGE_GAIN * error * self._hours / self.sizes.sum())

    def refit(self, weather: Weather) -> None:
        """Fit the function to its memory, and foresee the rest as far as `weather` reaches."""
        past = np.arange(max(self.index - self._memory, 0), self.index)
        measured_hours = np.isfinite(self._demand[past]).sum() * self._hours
        if measured_hours < _LEAST_HOURS["baseline"]:
            return
        coming = np.column_stack([weather.outdoor, weather.irradiance])
        coming = coming[: len(self._times) - self.index]
        span = slice(past[0], self.index + len(coming))
        self._weather[self.index : span.stop] = coming
        causes = {"outdoor": self._weather[span, 0], "irradiance": self._weather[span, 1]}
        demand = pd.Series(self._demand[span], self._times[span], copy=True)
        powers = self._powers[past % self._memory]
        if measured_hours >= _LEAST_HOURS["stores"]:
            self._fit_sizes(demand, causes, powers, self._price[past])
        switches = self._switches(self._price[past]) @ self._switch_sizes
        demand.iloc[: len(past)] -= powers @ self.sizes + switches
        rest = _BASELINE.fit(demand, causes).values.to_numpy()
        self._rest[span] = rest
        self._rest[span.stop :] = rest[-1]
        errors = (demand - rest).iloc[: len(past)]
        means = [errors.ewm(alpha=rate).mean().iloc[-1] for rate in self._error_rates]
        self._recent_errors = np.array(means)
        self._bias = float(self._bias_model.predict(self._recent_errors))

    def _fit_sizes(
        self, demand: pd.Series, causes: dict[str, Array], powers: Array, price: Array
    ) -> None:
        """Size the stores and switches to the part of the demand that no baseline explains."""
        self._switch_prices = np.quantile(price, _SWITCH_QUANTILES)
        self._switch_width = max(0.1 * float(price.std()), 1e-9)
        design = _BASELINE.design(demand, causes, self._hours)
        usual = np.hstack(list(design.groups.values()))[: len(price)]
        table = np.column_stack([powers, self._switches(price), demand.iloc[: len(price)]])
        measured = np.isfinite(table[:, -1])
        table = table[measured] - table[measured].mean(axis=0)
        usual = usual[measured] - usual[measured].mean(axis=0)
        normal = usual.T @ usual + np.eye(usual.shape[1]) / self._hours
        table -= usual @ np.linalg.solve(normal, usual.T @ table)

        # A pull towards the earlier sizes, or zero, shares the work among stores that are alike.
        earlier = np.append(self._earlier_sizes, np.zeros(len(self._switch_prices)))
        unfilled = 1 - len(price) / self._memory
        pull = _PULL + _PULL_OF_EARLIER_SIZES * unfilled * earlier.any()
        pull /= np.sqrt(self._hours)
        columns = np.vstack([table[:, :-1], pull * np.eye(len(earlier))])
        wanted = np.append(table[:, -1], pull * earlier)
        normal = columns.T @ columns
        moments = columns.T @ wanted
        sizes = _nonnegative_fit(normal, moments)
        largest = np.argsort(-sizes[: len(KINDS)])[:_MOST_STORES]
        kept = np.append(largest, np.arange(len(KINDS), len(sizes)))
        sizes = np.zeros(len(sizes))
        sizes[kept] = _nonnegative_fit(normal[np.ix_(kept, kept)], moments[kept])
        sizes[sizes < 1e-9 * np.abs(wanted).max()] = 0
        self.sizes, self._switch_sizes = np.split(sizes, [len(KINDS)])

    def _needs(self, weather: Weather, steps: int) -> Array:
        hour = self._hour[self.index : self.index + steps]
        return needs(hour, weather.outdoor[:steps], weather.irradiance[:steps])

    def _switches(self, price: Array) -> Array:
        """Return how far each switch is on, along a new last axis."""
        margin = (self._switch_prices - price[..., None]) / self._switch_width
        return (1 + np.tanh(margin)) / 2

    def _resting(self, weather: Weather, steps: int) -> Array:
        chosen = np.flatnonzero(self.sizes)
        return self._bank.resting_powers(self._needs(weather, steps), chosen) @ self.sizes[chosen]

    def _unmoved(self, weather: Weather, steps: int) -> Array:
        """Return the part of the coming demand that no price moves."""
        rest = self._rest[self.index : self.index + steps]
        if np.isnan(rest[0]):
            return self._first_guess - self._resting(weather, steps) + self._bias
        return rest + self._bias * np.exp(-np.arange(steps) * self._hours / _BIAS_FADING)


def _nonnegative_fit(normal: Array, moments: Array) -> Array:
    """Return the x >= 0 that brings A x closest to b, from A'A and A'b."""
    from scipy.linalg import cholesky, solve_triangular
    from scipy.optimize import nnls

    root = cholesky(normal)
    wanted = solve_triangular(root, moments, trans="T")
    return np.asarray(nnls(root, wanted, maxiter=100 * len(moments))[0])
