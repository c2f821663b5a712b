"""A solved plan as tables, and the report of a shortfall."""

from dataclasses import dataclass

import pandas as pd

from cosim.errors import InputError

SHORTFALL_TOLERANCE = 1e-6
"""MW. Anything less is the solver's rounding."""

_LISTED = 5


@dataclass(frozen=True)
class Plan:
    """The cheapest way to supply the heat. Tables over time have the demand's index.

    Attributes:
        capacity: by plant, in MW of heat, or MWh for a store.
        heat: by step and plant, in MW. A store's is negative while it fills.
        stored: by step and store, in MWh at the step's start.
        demand: by step and grid, the heat that the grid draws, in MW. With flexibility this is the
            paper's Y.
        temperature_deviation: by step and grid, of the water in the pipes, in K at the step's
            start.
        heat_price: by step and grid, the cost of one more MWh: the shadow price.
        shortfall: by step and grid, the heat not delivered, in MW.
        power: by step and grid, electricity bought less electricity sold, in MW.
        running_cost: by step and grid, every cost but `capital` and `fixed`.
        costs: by grid and kind, over the whole period. `capital` and `fixed` are the period's share
            of a year of 8,760 hours, and `sales` of electricity are negative.
    """

    capacity: pd.Series
    heat: pd.DataFrame
    stored: pd.DataFrame
    demand: pd.DataFrame
    temperature_deviation: pd.DataFrame
    heat_price: pd.DataFrame
    shortfall: pd.DataFrame
    power: pd.DataFrame
    running_cost: pd.DataFrame
    costs: pd.DataFrame

    @property
    def cost(self) -> float:
        """The total, which is the objective of equation (1)."""
        return float(self.costs.to_numpy().sum())


class ShortfallError(InputError):
    """The plants cannot meet the demand. `shortfall` holds the missing MW by step and grid."""

    shortfall: pd.DataFrame


def refuse_shortfall(shortfall: pd.DataFrame, hours: float, demand: str) -> None:
    """Raise a `ShortfallError` that names each grid concerned and its worst steps, if there
    is any.
    """
    problems = []
    for grid, missing in shortfall.items():
        lacking = missing[missing > 0]
        if lacking.size:
            worst = ", ".join(
                f"{mw:.4g} MW at {time}" for time, mw in lacking.nlargest(_LISTED).items()
            )
            problems.append(
                f"the grid '{grid}' falls short of {demand} by {lacking.sum() * hours:.6g} MWh over"
                f" {lacking.size * hours:g} h, first at {lacking.index[0]}. The most: {worst}. Add"
                " capacity, allow expansion, or give a `shortfall_price`."
            )
    if problems:
        error = ShortfallError(*problems)
        error.shortfall = shortfall
        raise error
