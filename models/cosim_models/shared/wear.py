"""What a battery's ageing costs for each kWh that passes through it."""

from typing import Self

from pydantic import Field, model_validator

import cosim
from cosim import Flow
from cosim_models.shared.checks import Currency
from cosim_models.shared.money import amount


class Wear(cosim.Parameters):
    """The parameters of wear, for a device's own to derive from."""

    wear_cost: str | float = Field(
        0,
        description=(
            "Ageing for each kWh that is stored and released, such as 0.05 EUR/kWh. The E-MPC"
            " weighs it."
        ),
    )
    currency: Currency = "EUR"

    @property
    def wear_per_kwh(self) -> float:
        return amount(self.wear_cost, self.currency, "kWh", "wear_cost")

    @property
    def wear_ports(self) -> dict[str, Flow]:
        wear = Flow(f"{self.currency}/h", "The cost of ageing, if `wear_cost` is set.")
        return {"wear": wear} if "wear_cost" in self.model_fields_set else {}

    @model_validator(mode="after")
    def _wear_is_money(self) -> Self:
        _ = self.wear_per_kwh
        return self
