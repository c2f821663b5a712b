"""The function itself: its response to any price, its sums and its file."""

from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import shared_step
from cosim.errors import InputError
from cosim.files import load_json, save_json
from cosim.flexibility.kpis import flexibility_index
from cosim.flexibility.linear import characteristics
from cosim.flexibility.linear.characteristics import Characteristics
from cosim.flexibility.linear.penalties import REFERENCES, reference_penalty

FORMAT = "linear flexibility function"
FORMAT_VERSION = 1
STEP_OF_FUNCTION = "the function's step, which `with_step` changes,"


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """demand[t] = baseline[t] + sum over k of impulse_response[k] * (price[t + lead - k] -
    reference_price).

    Functions add up (`a + b`, `sum(functions)`) and scale (`100 * a`), as the buildings of a
    district do.

    Attributes:
        step_response: the change in demand in each step after the price rises by one unit and stays
            there. Its last value holds from then on.
        step_hours: the length of a step.
        lead: how many steps of `step_response` come before the rise, for demand that knows prices
            in advance.
        reference_price: the price at which demand equals its baseline.
        standard_error: of each value of an estimated `step_response`.
        price_unit, demand_unit: the units, where they are known.
    """

    step_response: NDArray[np.float64]
    step_hours: float = 1.0
    _: KW_ONLY
    lead: int = 0
    reference_price: float = 0.0
    standard_error: NDArray[np.float64] | None = None
    price_unit: str | None = None
    demand_unit: str | None = None

    __array_ufunc__ = None  # so that a NumPy number times a function is a function

    def __post_init__(self) -> None:
        response = np.array(self.step_response, float)
        if response.ndim != 1 or not response.size or not np.isfinite(response).all():
            raise InputError("step_response must be a list of finite numbers.")
        if not (0 < self.step_hours < np.inf and np.isfinite(self.reference_price)):
            raise InputError("step_hours must be above 0, and reference_price finite.")
        if not isinstance(self.lead, int | np.integer) or not 0 <= self.lead < len(response):
            raise InputError(f"lead must be a whole number of steps from 0 to {len(response) - 1}.")
        object.__setattr__(self, "step_response", response)
        object.__setattr__(self, "step_hours", float(self.step_hours))
        if self.standard_error is not None:
            error = np.array(self.standard_error, float)
            if error.shape != response.shape or not (np.isfinite(error) & (error >= 0)).all():
                raise InputError(
                    "standard_error must have one value, not negative, for each of step_response."
                )
            object.__setattr__(self, "standard_error", error)

    @classmethod
    def from_characteristics(
        cls, given: Characteristics, step_hours: float = 1.0
    ) -> "LinearFunction":
        """Return a function that falls in a straight line, recovers along a power curve and then
        rebounds.

        The rebound is half a sine wave as long as the reduction. Each step holds the curve's mean,
        so the net energy is exact at any step, while a long step blunts the peak.
        """
        return cls(characteristics.shape(Characteristics(*given), step_hours), step_hours)

    @property
    def impulse_response(self) -> NDArray[np.float64]:
        return np.diff(self.step_response, prepend=0)

    @property
    def times(self) -> NDArray[np.float64]:
        """The hours from the rise in price to the start of each step of the responses."""
        return (np.arange(len(self.step_response), dtype=float) - self.lead) * self.step_hours

    def band(self, level: float = 0.95) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the lower and upper confidence limit of each value of the step response."""
        if not 0 < level < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.95, not {level}.")
        if self.standard_error is None:
            raise InputError(
                "this function was not estimated from data, so it has no confidence band."
            )
        half = NormalDist().inv_cdf(0.5 + level / 2) * self.standard_error
        return self.step_response - half, self.step_response + half

    def characteristics(self) -> Characteristics:
        """Return the six characteristics.

        Times are whole steps, and a drop under 5 % of the largest is none.
        """
        return characteristics.measure(self.step_response, self.step_hours, self.lead)

    def demand(self, price: ArrayLike, baseline: ArrayLike = 0.0) -> NDArray[np.float64]:
        """Return the demand in each step. The first price has held for ever, and so will the last.

        Nothing keeps a linear function's demand above zero.
        """
        shared_step({"price": price, "baseline": baseline}, self.step_hours, STEP_OF_FUNCTION)
        prices = np.asarray(price, float)
        if prices.ndim != 1 or not prices.size or not np.isfinite(prices).all():
            raise InputError("price must be one series without gaps.")
        held = np.pad(
            prices - self.reference_price,
            (len(self.step_response) - 1 - self.lead, self.lead),
            "edge",
        )
        return np.asarray(baseline, float) + np.convolve(held, self.impulse_response, "valid")

    def index(self, penalty: ArrayLike, baseline: ArrayLike) -> float | None:
        """Return the flexibility index 1 - C1/C0, where C0 is the cost of the demand at the mean
        penalty.
        """
        shared_step({"penalty": penalty, "baseline": baseline}, self.step_hours, STEP_OF_FUNCTION)
        given = np.asarray(penalty, float)
        flexible, ignorant = (
            self.demand(given, baseline),
            self.demand(np.full(len(given), given.mean()), baseline),
        )
        return flexibility_index(given, flexible, ignorant)

    def reference_indices(self, baseline: float, amplitude: float = 1.0) -> dict[str, float | None]:
        """Return the index under the wind, solar and ramp reference penalties, each repeated for
        ever.

        Args:
            baseline: the demand at a constant price.
            amplitude: the difference in price between the penalty's 0 and its 1.
        """
        indices = {}
        for name in REFERENCES:
            penalty = reference_penalty(name, self.step_hours)
            swing = np.fft.rfft(amplitude * (penalty - penalty.mean()))
            change = np.fft.irfft(swing * self.frequency_response(len(penalty)), len(penalty))
            indices[name] = flexibility_index(
                penalty, baseline + change, np.full(len(penalty), baseline)
            )
        return indices

    def frequency_response(self, steps: int) -> NDArray[np.complex128]:
        """Return H at the frequencies `numpy.fft.rfftfreq(steps, step_hours)`, in cycles
        per hour.
        """
        lags = np.arange(len(self.step_response)) - self.lead
        return np.fft.rfft(np.bincount(lags % steps, self.impulse_response, steps))

    def with_step(self, step_hours: float) -> "LinearFunction":
        """Return the function at another step, taking demand as constant within each
        present one.
        """
        if abs(step_hours - self.step_hours) < 1e-9 * step_hours:
            return self
        edges = np.append(self.times, self.times[-1] + self.step_hours + 2 * step_hours)
        first, last = (
            int(np.floor(edges[0] / step_hours + 1e-9)),
            int(np.ceil(edges[-2] / step_hours - 1e-9)),
        )

        def means(values: NDArray[np.float64]) -> NDArray[np.float64]:
            total = np.append(0, np.cumsum(values * np.diff(edges)))
            return (
                np.diff(np.interp(np.arange(first, last + 2) * step_hours, edges, total))
                / step_hours
            )

        error = None if self.standard_error is None else np.maximum(means(self.standard_error), 0)
        return replace(
            self,
            step_response=means(self.step_response),
            step_hours=step_hours,
            lead=-first,
            standard_error=error,
        )

    def __add__(self, other: Any) -> "LinearFunction":
        """Add two functions. Their errors are taken as independent."""
        if isinstance(other, int) and other == 0:  # where `sum` starts
            return self
        if not isinstance(other, LinearFunction):
            return NotImplemented
        if abs(self.step_hours - other.step_hours) > 1e-9 * self.step_hours:
            raise InputError(
                f"the steps are {self.step_hours:g} h and {other.step_hours:g} h. Change one by"
                " `with_step`."
            )
        units = {}
        for name in ("price_unit", "demand_unit"):
            if len(known := {getattr(self, name), getattr(other, name)} - {None}) > 1:
                raise InputError(f"the functions differ in {name}: {' and '.join(sorted(known))}.")
            units[name] = next(iter(known), None)
        pair, lead = (self, other), max(self.lead, other.lead)
        after = max(len(part.step_response) - part.lead for part in pair)

        def aligned(part: LinearFunction, values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.pad(
                np.pad(values, (0, after + part.lead - len(values)), "edge"), (lead - part.lead, 0)
            )

        response = aligned(self, self.step_response) + aligned(other, other.step_response)
        variances = [
            aligned(part, part.standard_error) ** 2
            for part in pair
            if part.standard_error is not None
        ]
        error = np.sqrt(np.sum(variances, axis=0)) if variances else None
        # The reference price at which the two lasting changes cancel.
        shift = other.step_response[-1] * (other.reference_price - self.reference_price)
        if shift and not response[-1]:
            raise InputError(
                "the lasting responses cancel at different reference prices. Give both the same"
                " one."
            )
        reference = self.reference_price + (shift and float(shift / response[-1]))
        return LinearFunction(
            response,
            self.step_hours,
            lead=lead,
            reference_price=reference,
            standard_error=error,
            **units,
        )

    __radd__ = __add__

    def __mul__(self, factor: float) -> "LinearFunction":
        error = None if self.standard_error is None else abs(factor) * self.standard_error
        return replace(self, step_response=factor * self.step_response, standard_error=error)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "LinearFunction":
        return self * (1 / divisor)

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load` and the component `linear_flexibility` read."""
        save_json(path, FORMAT, FORMAT_VERSION, vars(self))

    @classmethod
    def load(cls, path: str | Path) -> "LinearFunction":
        content = load_json(path, FORMAT, FORMAT_VERSION)
        try:
            return cls(
                **{key: value for key, value in content.items() if not key.startswith("format")}
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}). Save the function again.") from None
