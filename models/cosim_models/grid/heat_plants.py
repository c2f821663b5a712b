"""The plants and stores of a district-heating grid, dispatched at least cost with a rolling
horizon.
"""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo, WithJsonSchema

import cosim
from cosim import (
    Balance,
    Flow,
    Forecast,
    Input,
    InputError,
    Inputs,
    PerMember,
    Ports,
    Price,
    State,
    parameter,
)
from cosim.planning import Plant
from cosim.planning.heat_plant import unit_costs
from cosim.planning.rolling import RollingDispatch
from cosim.planning.table import plants_from_rows
from cosim_models.shared.checks import Currency

_KILO = 1000
_EXAMPLE = {
    "heat_pump": {"type": "heat_pump", "capacity": "500 kW"},
    "chp": {"type": "chp", "capacity": "200 kW", "power_to_heat": 1},
    "boiler": {"type": "boiler", "capacity": "1 MW"},
    "store": {"type": "store", "capacity": "2 MWh"},
}
_ZAGREB = {"gas_price": 34.0, "co2_price": 50.0, "tariff": 40.0}


def _plants(given: Any, info: ValidationInfo) -> tuple[Plant, ...]:
    currency = info.data.get("currency", "EUR")
    if isinstance(given, str):
        source = str(TypeAdapter(cosim.InputFile).validate_python(given, context=info.context))
        plants = cosim.read_plants(source, currency=currency)
    elif isinstance(given, Mapping) and all(isinstance(keys, Mapping) for keys in given.values()):
        source, columns = (
            "`plants`",
            list(dict.fromkeys(key for keys in given.values() for key in keys)),
        )
        rows = [
            (source, [str(name), *(str(keys.get(key, "")) for key in columns)])
            for name, keys in given.items()
        ]
        plants = plants_from_rows(["name", *map(str, columns)], rows, currency, source)
    else:
        raise InputError(
            "name a file, or list plants like {boiler: {type: boiler, capacity: 1 MW}}."
        )
    grids, grid = list(dict.fromkeys(plant.grid for plant in plants)), info.data.get("grid")
    if grid not in grids and (grid is not None or len(grids) > 1):
        raise InputError(f"set `grid` to one of the grids in {source}: {', '.join(grids)}.")
    return tuple(plant for plant in plants if grid in (None, plant.grid))


class HeatPlants(cosim.Component):
    """The plants and stores of a district-heating grid, dispatched at least cost with a rolling
    horizon.

    Each step solves the linear program of Dominković et al. (2020) over `horizon` and carries out
    its first step. Heat left in a store after the horizon is worth what the plant that is marginal
    at the mean demand would charge for it. Each member is a grid of its own. In EUR, the prices of
    gas and CO2 and the tariff default to the paper's.
    """

    class Parameters(cosim.Parameters):
        currency: Currency = Field("EUR", description="Of every price and cost.")
        grid: str | None = Field(
            None, description="Which grid's plants to take, if `plants` has several grids."
        )
        plants: Annotated[
            Any, PlainValidator(_plants), WithJsonSchema({"type": ["string", "object"]})
        ] = Field(
            _EXAMPLE,
            description=(
                "A table's file, or plants by name, with the keys of `cosim.planning.Plant`."
            ),
        )
        size: PerMember = parameter(1, "1", "A factor on every capacity.", gt=0)
        initial_soc: PerMember = parameter(
            0.5, "1", "How full the stores are at the start.", ge=0, le=1
        )
        horizon: float = parameter("24h", "h", "How far ahead the dispatch plans.", gt=0, le=744)

    parameters: Parameters
    balance = Balance("stored_heat", inflows=("generation",), outflows=("heat", "loss"))

    @classmethod
    def ports(cls, parameters: Parameters) -> Ports:
        money, plants = parameters.currency, parameters.plants
        levies = {
            f"{p.fuel}_price": (f"{money}/MWh", f"The price of {p.fuel}.")
            for p in plants
            if p.burns
        }
        levies["co2_price"] = f"{money}/t", "The price of CO2."
        levies["tariff"] = f"{money}/MWh", "Paid on top of the price for electricity bought."
        defaults = _ZAGREB if money == "EUR" else {}
        inputs = {
            "demand": Input("kW", "Heat to deliver.", forecast=True),
            "price": Price("MWh", "The price of electricity."),
            **{
                name: Input(*text, default=defaults.get(name), forecast=True)
                for name, text in levies.items()
            },
        }
        names = ", ".join(plant.name for plant in plants)
        outputs = {
            "power": Flow("kW", "Electricity bought less electricity sold."),
            "heat_price": Flow(
                f"{money}/MWh", "The cost of one more MWh of heat, announced over the horizon."
            ),
            "next_heat_price": Flow(
                f"{money}/MWh", "What it expects for the next step: connect it with `delay: 1`."
            ),
            "heat": Flow("kW", "Heat delivered."),
            "shortfall": Flow("kW", "Heat not delivered.", violation=True),
            "generation": Flow("kW", "Heat made."),
            "loss": Flow("kW", "Heat that the stores lose."),
            "plant_heat": Flow(
                "kW", f"Heat from each plant, over all members: {names}.", width=len(plants)
            ),
            "running_cost": Flow(
                f"{money}/h", "Fuel, CO2, tariff, variable costs, and `power` at the `price` seen."
            ),
            "stored_heat": State("kWh", "Heat in the stores."),
        }
        return Ports(inputs, outputs)

    def setup(self) -> None:
        p = self.parameters
        if (unit := self.input_units["price"]) != f"{p.currency}/MWh":
            raise InputError(
                f"`price` is in {unit}, but costs are in {p.currency}. Set `currency`, or the"
                " price."
            )
        self.steps = max(2, self.clock.steps_in(p.horizon))
        self.grids = [
            RollingDispatch(p.plants, self.steps, self.clock.hours, soc) for soc in p.initial_soc
        ]
        self.fuels = sorted({plant.fuel for plant in p.plants if plant.burns})
        self.making = np.array([plant.type != "store" for plant in p.plants])
        self.draws = np.array([plant.electricity_use - plant.power_to_heat for plant in p.plants])
        self.scale = _KILO * p.size

    @property
    def stored_heat(self) -> PerMember:
        return np.array([grid.levels.sum() for grid in self.grids]) * self.scale

    def step(self, index: int, inputs: Inputs) -> dict[str, PerMember | Forecast]:
        demand = inputs.forecast("demand", self.steps) / self.scale
        if demand[0].min() < 0:
            raise InputError("the demand is negative. The plants cannot take heat back.")
        costs = self._costs(inputs)
        heat = np.empty((len(costs), self.count))
        charge = np.empty((len(costs), self.count))
        prices = np.empty((self.steps, self.count))
        shortfall = np.empty(self.count)
        for m, grid in enumerate(self.grids):
            plan = grid.step(np.maximum(demand[:, m], 0), costs[:, :, m])
            heat[:, m], charge[:, m] = plan.heat[:, 0], plan.charge[:, 0]
            prices[:, m], shortfall[m] = plan.heat_price, plan.shortfall[0]
        heat, net = heat * self.scale, (heat - charge) * self.scale
        return {
            "power": self.draws @ heat,
            "heat_price": Forecast(prices),
            "next_heat_price": Forecast(prices[1:]),
            "heat": net.sum(axis=0),
            "shortfall": shortfall * self.scale,
            "generation": self.making @ heat,
            "loss": np.array([grid.loss for grid in self.grids]) * self.scale,
            "plant_heat": net.sum(axis=1),
            "running_cost": (costs[:, 0] * heat).sum(axis=0) / _KILO,
        }

    def _costs(self, inputs: Inputs) -> PerMember:
        """Return the cost of a MWh of heat by plant, step and member."""
        price, co2, tariff = (
            inputs.forecast(name, self.steps) for name in ("price", "co2_price", "tariff")
        )
        fuels = {fuel: inputs.forecast(f"{fuel}_price", self.steps) for fuel in self.fuels}
        costs = np.empty((len(self.making), self.steps, self.count))
        for number, plant in enumerate(self.parameters.plants):
            costs[number] = sum(unit_costs(plant, price, fuels, co2, tariff).values())
        return costs
