"""A linear flexibility function as a scenario gives it: a saved file, or the
six characteristics.
"""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from cosim import InputError, InputFile, Parameters, PerMember, parameter, units
from cosim.flexibility.linear import Characteristics, LinearFunction


class LinearKeys(Parameters):
    """A `file`, which the members share, or the characteristics of each member's answer to a rise
    in price.
    """

    file: InputFile | None = Field(None, description="A saved linear flexibility function.")
    delay: PerMember = parameter(
        "0h", "h", "From the rise until demand starts to fall (tau).", ge=0, le=744
    )
    max_change: PerMember = parameter("1 kW", "kW", "The largest drop in demand (Delta).", gt=0)
    ramp_time: PerMember = parameter(
        "1h", "h", "From the start of the fall to the lowest demand (alpha).", ge=0
    )
    duration: PerMember = parameter(
        "6h", "h", "From the start of the fall to recovery (beta).", gt=0, le=744
    )
    reduced_energy: PerMember | None = parameter(
        None, "kWh", "Energy not drawn (A). Default: a triangle's.", gt=0
    )
    rebound_energy: PerMember | None = parameter(
        None, "kWh", "Extra energy afterwards (B). Default: A.", ge=0
    )
    price_step: str | float | None = Field(
        None,
        description=(
            "The rise that the function answers, such as 50 EUR/MWh. Default: the file's unit,"
            " or 1."
        ),
    )

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if self.file and (both := sorted(self.model_fields_set & set(Characteristics._fields))):
            raise InputError(
                f"give either `file` or characteristics such as `{both[0]}`, not both."
            )
        self.build(1.0)
        return self

    def build(self, hours: float) -> list[LinearFunction]:
        """Return one function for all members, or one each, in kW and with a price unit."""
        if self.file:
            return [self._with_units(LinearFunction.load(self.file).with_step(hours))]
        reduced = (
            self.max_change * self.duration / 2
            if self.reduced_energy is None
            else self.reduced_energy
        )
        rebound = reduced if self.rebound_energy is None else self.rebound_energy
        rows = list(
            zip(
                self.delay,
                self.max_change,
                self.ramp_time,
                self.duration,
                reduced,
                rebound,
                strict=True,
            )
        )
        rows = rows[:1] if len(set(rows)) == 1 else rows
        return [
            self._with_units(LinearFunction.from_characteristics(Characteristics(*row), hours))
            for row in rows
        ]

    def _with_units(self, function: LinearFunction) -> LinearFunction:
        if function.price_unit not in (None, "1") and self.price_step is not None:
            raise InputError(
                f"the saved function is per {function.price_unit} already. Remove `price_step`."
            )
        if not units.compatible(function.demand_unit or "kW", "kW"):
            raise InputError(
                f"the saved function's demand is in '{function.demand_unit}'. Fit it to a power."
            )
        size, unit = (
            (1.0, function.price_unit or "1")
            if self.price_step is None
            else units.split(self.price_step)
        )
        if size <= 0:
            raise InputError("`price_step` must be above 0.")
        to_kilowatts = units.conversion(function.demand_unit or "kW", "kW")[0]
        return _converted(function, to_kilowatts, size, unit)


def _converted(
    function: LinearFunction, to_kilowatts: float, price_step: float, price_unit: str
) -> LinearFunction:
    """Return the function in kW per `price_unit`, if one unit of its price was `price_step`."""
    usual = function.reference_baseline
    fall = function.fall
    return replace(
        function * (to_kilowatts / price_step),
        reference_price=function.reference_price * price_step,
        price_unit=price_unit,
        demand_unit="kW",
        reference_baseline=usual and usual * to_kilowatts,
        fall=fall and _converted(fall, to_kilowatts, price_step, price_unit),
    )


Linear = Annotated[
    LinearKeys, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)
]
"""The type of a component's `function` key. A bare path stands for {file: path}."""
