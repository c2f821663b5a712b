"""A nonlinear flexibility function as a scenario gives it: a saved file, its parameters,
or both.
"""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from cosim import InputError, InputFile, Parameters, PerMember, parameter, units
from cosim.flexibility.nonlinear import Anticipation, Baseline, NonlinearFunction

_AS_GIVEN = ("capacity", "flexible_share", "eagerness", "alpha", "beta", "knots", "delay", "lag")
_NOISES = ("process_noise", "measurement_noise")


class Ahead(Parameters):
    """For consumers who plan ahead: they answer to how a price ranks among the coming ones."""

    decay: float = parameter(
        0.902, "1", "Weight of a price relative to the one an hour before.", gt=0, le=1
    )
    horizon: float = parameter("24h", "h", "How far the consumers look ahead.", gt=0, le=744)
    indifference: str | float | None = Field(
        None, description="Price differences well below this hardly count."
    )

    def build(self, price_unit: str) -> Anticipation:
        return Anticipation(
            self.decay, self.horizon, units.magnitude(self.indifference or 0, price_unit)
        )


class FunctionKeys(Parameters):
    """With a `file`, only the keys that are written here replace the saved values."""

    file: InputFile | None = Field(None, description="A saved nonlinear flexibility function.")
    capacity: float = parameter(
        "212 min", "h", "C: the flexible energy, in hours of the power range.", gt=0
    )
    flexible_share: float = parameter(
        1, "1", "Delta: the share of the demand that can move.", ge=0, le=1
    )
    eagerness: float = parameter(
        2.1, "1", "k: how strongly price and charge move the demand.", gt=0
    )
    alpha: tuple[float, ...] = Field(
        (0, 1, 0, 0), description="The shape of f, the effect of the charge."
    )
    beta: tuple[float, ...] = Field(
        (1,), description="Weights of the I-splines in g, the effect of the price."
    )
    knots: tuple[float, ...] = Field((), description="The inner knots of g, between 0 and 1.")
    process_noise: float = parameter(0, "1", "sigma_X, per square root of an hour.", ge=0)
    measurement_noise: float = parameter(0, "1", "sigma_Y, as a share of the power range.", ge=0)
    delay: float = parameter("0h", "h", "tau: the time until a price is noticed.", ge=0)
    lag: float = parameter("0h", "h", "kappa: the time constant of the answer.", ge=0)
    min_power: float = parameter(
        "0 kW", "kW", "The least demand; negative where batteries feed in."
    )
    max_power: float | None = parameter(None, "kW", "The greatest demand. Required without a file.")
    min_price: str | float = Field(
        0, description="The price that raises demand most, such as 15 EUR/MWh."
    )
    max_price: str | float = Field(1, description="The price that lowers demand most.")
    anticipation: Ahead | None = Field(
        None, description="Write {} for the transform of Junker et al. 2020."
    )

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        self.build()
        return self

    def build(self) -> NonlinearFunction:
        """Return the function with its demand in kW."""
        if self.file is None and self.max_power is None:
            raise InputError(
                "give `max_power`, the greatest demand, or the `file` of a saved function."
            )
        function = (
            _in_kilowatts(NonlinearFunction.load(self.file)) if self.file else NonlinearFunction()
        )
        written = self.model_fields_set if self.file else set(type(self).model_fields)
        changes: dict[str, Any] = {
            name: getattr(self, name) for name in (*_AS_GIVEN, *_NOISES) if name in written
        }
        low, high = function.demand_range
        high = high if self.max_power is None else self.max_power
        changes["demand_range"] = (self.min_power if "min_power" in written else low, high)
        unit, ahead = function.price_unit, function.anticipation
        if len(limits := {"min_price", "max_price"} & self.model_fields_set) == 1:
            raise InputError("give both `min_price` and `max_price`, or neither.")
        if limits:
            unit = units.split(self.max_price)[1]
            units.penalty_numerator(unit)
            prices = units.magnitude(self.min_price, unit), units.magnitude(self.max_price, unit)
            changes |= {"price_range": prices, "price_unit": unit}
            if ahead:
                stretch = (prices[1] - prices[0]) / np.ptp(function.price_range)
                ahead = replace(ahead, indifference=abs(float(ahead.indifference * stretch)))
        if "anticipation" in written:
            ahead = self.anticipation.build(unit) if self.anticipation else None
        return replace(function, anticipation=ahead, **changes)


Function = Annotated[
    FunctionKeys,
    BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value),
]
"""The type of a component's `function` key. A bare path stands for {file: path}."""


def _in_kilowatts(function: NonlinearFunction) -> NonlinearFunction:
    if not units.compatible(function.demand_unit, "kW"):
        raise InputError(
            f"the saved function's demand is in '{function.demand_unit}'. Fit it to a power, such"
            " as kW."
        )
    factor, usual = units.conversion(function.demand_unit, "kW")[0], function.baseline
    if usual:
        usual = Baseline(
            tuple(factor * np.array(usual.workday)), tuple(factor * np.array(usual.weekend))
        )
    low, high = function.demand_range
    return replace(
        function, demand_range=(factor * low, factor * high), demand_unit="kW", baseline=usual
    )


class Simulation:
    """A function in the course of a run: each member's state, and the values of g that the delay
    still holds.
    """

    def __init__(
        self,
        function: NonlinearFunction,
        hours: float,
        soc: PerMember | None = None,
        count: int = 1,
    ) -> None:
        self.function, self.hours = function, hours
        self.states, self.drives = function._start(soc, count), np.empty((count, 0))
        self.steps_seen = 1 + function.anticipation.steps(hours) if function.anticipation else 1

    def advance(
        self, prices: PerMember, baseline: PerMember, rng: np.random.Generator | None = None
    ) -> PerMember:
        """Return the demand over one step.

        `prices` has `steps_seen` rows, and a column per member or one for all.
        """
        function, (low, high) = self.function, self.function.demand_range
        signal = function.signal(prices.T, self.hours)[:, :1]
        drive = np.empty((len(self.states), 1))
        drive[:] = function.g(signal)
        kept = 1 + int(function.delay / self.hours)
        self.drives = np.concatenate([self.drives[:, -kept:], drive], axis=1)
        scaled = function._advance(
            self.drives, function._scaled(baseline)[:, None], self.states, self.hours, rng
        )
        return low + (high - low) * scaled[:, 0]
