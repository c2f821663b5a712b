"""The function itself: its response to any price, its sums and its file."""

from dataclasses import KW_ONLY, asdict, dataclass, replace
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.axis import row_dates, shared_step
from cosim.errors import InputError, warn
from cosim.files import load_json, save_json
from cosim.flexibility.kpis import flexibility_index
from cosim.flexibility.linear import characteristics
from cosim.flexibility.linear.characteristics import Characteristics
from cosim.flexibility.linear.penalties import REFERENCES, reference_penalty

Array = NDArray[np.float64]

FORMAT = "linear flexibility function"
FORMAT_VERSION = 2
_SINCE_VERSION_2 = ("fall", "reference_baseline", "hourly_gain")
STEP_OF_FUNCTION = "the function's step, which `with_step` changes,"


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """How demand answers to a step in price (Junker et al. 2018).

        demand[t] = baseline[t] + sum over k of impulse_response[k] * p[t + lead - k]

    Here p is the price less `reference_price`. Functions add up (`a + b`, `sum(functions)`) and
    scale (`100 * a`), as the buildings of a district do. The last three attributes go beyond the
    paper, and a function that has one of them scales but does not add up.

    Attributes:
        step_response: the change in demand in each step after the price rises by one unit and stays
            there. Its last value holds from then on.
        step_hours: the length of a step.
        lead: how many steps of `step_response` come before the rise, for demand that knows prices
            in advance.
        reference_price: the price at which demand equals its baseline.
        standard_error: of each value of an estimated `step_response`.
        price_unit, demand_unit: the units, where they are known.
        fall: the function for prices below `reference_price`, if it is another. Like this one it
            is per unit of rise, so demand that grows when the price falls has a negative response.
        reference_baseline: if given, the response is that at this baseline, and is multiplied by
            baseline / reference_baseline.
        hourly_gain: if given, the response is multiplied by one of these 24 numbers, by the local
            hour. For a price without dates it is left as it is.
    """

    step_response: NDArray[np.float64]
    step_hours: float = 1.0
    _: KW_ONLY
    lead: int = 0
    reference_price: float = 0.0
    standard_error: NDArray[np.float64] | None = None
    price_unit: str | None = None
    demand_unit: str | None = None
    fall: "LinearFunction | None" = None
    reference_baseline: float | None = None
    hourly_gain: NDArray[np.float64] | None = None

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
        self._check_form()

    def _check_form(self) -> None:
        if self.reference_baseline is not None and not 0 < self.reference_baseline < np.inf:
            raise InputError("reference_baseline must be above 0.")
        if self.hourly_gain is not None:
            gain = np.array(self.hourly_gain, float)
            if gain.shape != (24,) or not np.isfinite(gain).all():
                raise InputError("hourly_gain takes 24 numbers, one for each hour of the day.")
            object.__setattr__(self, "hourly_gain", gain)
        if self.fall is None:
            return
        if self.fall.fall is not None:
            raise InputError("the function in `fall` cannot have a `fall` of its own.")
        for name in ("step_hours", "lead", "reference_price", "price_unit", "demand_unit"):
            if getattr(self.fall, name) != getattr(self, name):
                raise InputError(f"the function in `fall` has another {name}. Make them agree.")

    @property
    def is_plain(self) -> bool:
        """Whether the function is the paper's, which `step_response` describes in full."""
        return all(getattr(self, name) is None for name in _SINCE_VERSION_2)

    @property
    def sides(self) -> list[tuple["LinearFunction", float, float]]:
        """Each response, with the least and the greatest departure in price that it answers to."""
        if self.fall is None:
            return [(self, -np.inf, np.inf)]
        return [(self, 0.0, np.inf), (self.fall, -np.inf, 0.0)]

    def gain(self, baseline: ArrayLike, hour: ArrayLike | None = None) -> NDArray[np.float64]:
        """Return what the response is multiplied by at this baseline and local hour (0 to 23)."""
        gain = np.ones(np.shape(baseline))
        if self.reference_baseline is not None:
            gain = np.maximum(np.asarray(baseline, float), 0) / self.reference_baseline
        if self.hourly_gain is not None and hour is not None:
            gain = gain * self.hourly_gain[np.asarray(hour)]
        return gain

    @classmethod
    def from_characteristics(
        cls, given: Characteristics, step_hours: float = 1.0
    ) -> "LinearFunction":
        """Return a function that falls in a straight line, recovers and then rebounds.

        The rebound is half a sine wave as long as the reduction. Each step holds the curve's mean,
        so the net energy is exact at any step, while a long step blunts the peak.
        """
        return cls(characteristics.shape(Characteristics(*given), step_hours), step_hours)

    @property
    def impulse_response(self) -> NDArray[np.float64]:
        """The change in demand in each step after the price is one unit higher for one step."""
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

        Args:
            price: one for each step, in `price_unit`. An index of local times selects the
                `hourly_gain`.
            baseline: one for each step, or a constant, in `demand_unit`.
        """
        shared_step({"price": price, "baseline": baseline}, self.step_hours, STEP_OF_FUNCTION)
        return self._demand(np.asarray(price, float), baseline, _hours(price, baseline))

    def _demand(self, prices: Array, baseline: ArrayLike, hour: ArrayLike | None) -> Array:
        if prices.ndim != 1 or not prices.size or not np.isfinite(prices).all():
            raise InputError("price must be one series without gaps.")
        if self.reference_baseline is not None and not np.any(baseline):
            raise InputError("this function's response grows with the baseline. Give one.")
        demand = np.asarray(baseline, float)
        for side, least, most in self.sides:
            departure = np.clip(prices - self.reference_price, least, most)
            before = len(side.step_response) - 1 - self.lead
            held = np.pad(departure, (before, self.lead), "edge")
            response = np.convolve(held, side.impulse_response, "valid")
            demand = demand + side.gain(baseline, hour) * response
        return demand

    def index(self, penalty: ArrayLike, baseline: ArrayLike) -> float | None:
        """Return the flexibility index 1 - C1/C0. The arguments are those of `demand`.

        C1 is the cost of the demand under the penalty. C0 is the cost of the demand that its mean
        would bring.
        """
        shared_step({"penalty": penalty, "baseline": baseline}, self.step_hours, STEP_OF_FUNCTION)
        given = np.asarray(penalty, float)
        hour = _hours(penalty, baseline)
        flexible = self._demand(given, baseline, hour)
        ignorant = self._demand(np.full(len(given), given.mean()), baseline, hour)
        return flexibility_index(given, flexible, ignorant)

    def reference_indices(self, baseline: float, amplitude: float = 1.0) -> dict[str, float | None]:
        """Return the index under the wind, solar and ramp reference penalties, repeated for ever.

        Args:
            baseline: the demand at a constant price.
            amplitude: the difference in price between the penalty's 0 and its 1. The penalty's mean
                is put at `reference_price`.
        """
        indices = {}
        for name in REFERENCES:
            penalty = reference_penalty(name, self.step_hours)
            steps = len(penalty)
            swing = amplitude * (penalty - penalty.mean())
            hour = (np.arange(steps) * self.step_hours + 1e-9).astype(int) % 24
            usual = np.full(steps, float(baseline))
            demand = usual.copy()
            for side, least, most in self.sides:
                spectrum = np.fft.rfft(np.clip(swing, least, most)) * side._spectrum(steps)
                demand += side.gain(usual, hour) * np.fft.irfft(spectrum, steps)
            indices[name] = flexibility_index(penalty, demand, usual)
        return indices

    def frequency_response(self, steps: int) -> NDArray[np.complex128]:
        """Return H at the frequencies `numpy.fft.rfftfreq(steps, step_hours)`, per hour."""
        if not self.is_plain:
            warn(
                "this function's response varies with the price's side, the baseline or the hour."
                " Its frequency response is that of `step_response` alone."
            )
        return self._spectrum(steps)

    def _spectrum(self, steps: int) -> NDArray[np.complex128]:
        lags = np.arange(len(self.step_response)) - self.lead
        return np.fft.rfft(np.bincount(lags % steps, self.impulse_response, steps))

    def with_step(self, step_hours: float) -> "LinearFunction":
        """Return the function at another step, taking demand as constant within a present one."""
        if abs(step_hours - self.step_hours) < 1e-9 * step_hours:
            return self
        edges = np.append(self.times, self.times[-1] + self.step_hours + 2 * step_hours)
        first = int(np.floor(edges[0] / step_hours + 1e-9))
        last = int(np.ceil(edges[-2] / step_hours - 1e-9))
        new_edges = np.arange(first, last + 2) * step_hours

        def means(values: Array) -> Array:
            total = np.append(0, np.cumsum(values * np.diff(edges)))
            return np.diff(np.interp(new_edges, edges, total)) / step_hours

        error = None if self.standard_error is None else np.maximum(means(self.standard_error), 0)
        return replace(
            self,
            step_response=means(self.step_response),
            step_hours=step_hours,
            lead=-first,
            fall=self.fall and self.fall.with_step(step_hours),
            standard_error=error,
        )

    def __add__(self, other: Any) -> "LinearFunction":
        """Add two functions. Their errors are taken as independent."""
        if isinstance(other, int) and other == 0:  # where `sum` starts
            return self
        if not isinstance(other, LinearFunction):
            return NotImplemented
        if not (self.is_plain and other.is_plain):
            raise InputError(
                "functions with a `fall`, a `reference_baseline` or an `hourly_gain` do not add up."
                " Add their demands, or fit plain ones."
            )
        if abs(self.step_hours - other.step_hours) > 1e-9 * self.step_hours:
            raise InputError(
                f"the steps are {self.step_hours:g} h and {other.step_hours:g} h. Change one by"
                " `with_step`."
            )
        units = {}
        for name in ("price_unit", "demand_unit"):
            known = {getattr(self, name), getattr(other, name)} - {None}
            if len(known) > 1:
                raise InputError(f"the functions differ in {name}: {' and '.join(sorted(known))}.")
            units[name] = next(iter(known), None)
        pair = (self, other)
        lead = max(self.lead, other.lead)
        after = max(len(part.step_response) - part.lead for part in pair)

        def aligned(part: LinearFunction, values: Array) -> Array:
            held = np.pad(values, (0, after + part.lead - len(values)), "edge")
            return np.pad(held, (lead - part.lead, 0))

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
        """Return the function of `factor` such consumers, whose baseline is as much larger."""
        error = None if self.standard_error is None else abs(factor) * self.standard_error
        usual = self.reference_baseline
        return replace(
            self,
            step_response=factor * self.step_response,
            standard_error=error,
            fall=self.fall and self.fall * factor,
            reference_baseline=abs(factor) * usual if usual and factor else usual,
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "LinearFunction":
        return self * (1 / divisor)

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load` and the component `linear_flexibility` read."""
        content = asdict(self)
        if self.is_plain:  # in the first format, which every release reads
            content = {key: content[key] for key in content if key not in _SINCE_VERSION_2}
        save_json(path, FORMAT, 1 if self.is_plain else FORMAT_VERSION, content)

    @classmethod
    def load(cls, path: str | Path) -> "LinearFunction":
        """Read what `save` wrote."""
        content = load_json(path, FORMAT, FORMAT_VERSION)
        del content["format"], content["format_version"]
        try:
            if content.get("fall") is not None:
                content["fall"] = cls(**content["fall"])
            return cls(**content)
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}). Save the function again.") from None


def _hours(*series: object) -> ArrayLike | None:
    """Return each row's hour of the day, from the first of the series that has dates."""
    for values in series:
        times = row_dates(values)
        if times is not None:
            return np.asarray(times.hour)
    return None
