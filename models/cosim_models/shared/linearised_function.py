"""Keys shared by the components that work on price and demand scaled to [0, 1]."""

from typing import Self

from pydantic import Field, model_validator

from cosim import InputError, Parameters, PerMember, parameter, units
from cosim.pricing import LinearisedFunction


class Ranges(Parameters):
    """The power and the price that map to 0 and 1, and the capacity that is relative to them."""

    capacity: float = parameter(
        "2.97 h", "h", "C: the flexible energy, in hours of the power range.", gt=0
    )
    min_power: float = parameter(
        "0 kW", "kW", "The least demand; negative where batteries feed in."
    )
    max_power: float = parameter("1 kW", "kW", "The greatest demand.")
    min_price: str | float = Field(
        0, description="The price that raises demand most, such as 15 EUR/MWh."
    )
    max_price: str | float = Field(1, description="The price that lowers demand most.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        units.penalty_numerator(self.price_unit)
        if self.min_power >= self.max_power or self.price(0.0) >= self.price(1.0):
            raise InputError(
                "`max_power` must be above `min_power`, and `max_price` above `min_price`."
            )
        return self

    @property
    def price_unit(self) -> str:
        return units.split(self.max_price)[1]

    def price(self, share: PerMember | float) -> PerMember | float:
        """Return the price, in `price_unit`, at a share of its range."""
        low, high = (
            units.magnitude(end, self.price_unit) for end in (self.min_price, self.max_price)
        )
        return low + share * (high - low)

    def share(self, power: PerMember) -> PerMember:
        """Return a power as a share of its range."""
        return (power - self.min_power) / (self.max_power - self.min_power)


class Linearised(Ranges):
    """The defaults are those of Tohidi et al."""

    flexible_share: float = parameter(
        1, "1", "Delta: the share of the demand that can move.", gt=0, le=1
    )
    soc_slope: float = parameter(-1, "1", "eta1: the effect of the state of charge.", lt=0)
    price_slope: float = parameter(-0.9, "1", "eta2: the effect of the price.", lt=0)
    gain: float = parameter(1, "1", "eta3: how strongly both move the demand.", gt=0)
    offset: float = parameter(
        1, "1", "lambda1 + lambda2: the effect of an empty store at the lowest price."
    )

    def build(self) -> LinearisedFunction:
        return LinearisedFunction(
            **{name: getattr(self, name) for name in LinearisedFunction.__dataclass_fields__}
        )
