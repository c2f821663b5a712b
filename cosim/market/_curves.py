"""The hourly orders of one hour as two step curves, and where they cross."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.market.orders import Order


@dataclass(frozen=True)
class Curves:
    """Steps in merit order.

    Orders of one side at one price make one step, and so share its fate pro rata.
    """

    signs: NDArray[np.float64]
    prices: NDArray[np.float64]
    quantities: NDArray[np.float64]

    @classmethod
    def of(cls, orders: Iterable[Order]) -> "Curves":
        steps: dict[tuple[int, float], float] = defaultdict(float)
        for order in orders:
            steps[order.sign, order.price] += order.profile[0]
        rows = sorted(
            ((*key, total) for key, total in steps.items() if total),
            key=lambda row: -row[0] * row[1],
        )
        return cls(*np.array(rows, float).reshape(-1, 3).T)

    def ratios(self, block_demand: float) -> NDArray[np.float64]:
        """Return the accepted share of each step, when blocks buy `block_demand` net.

        Ties trade all they can.
        """
        buying = self.signs > 0
        demand, supply = self.quantities[buying], self.quantities[~buying]
        wanted, offered = np.cumsum(demand), np.append(0, np.cumsum(supply))
        affordable = offered[
            np.searchsorted(self.prices[~buying], self.prices[buying], side="right")
        ]
        bought = max(0, -block_demand, np.minimum(wanted, affordable - block_demand).max(initial=0))
        filled = np.empty(len(buying))
        filled[buying] = bought - (wanted - demand)
        filled[~buying] = bought + block_demand - offered[:-1]
        # Rounding must not leave a sliver of a step, for that step would then set the price.
        sliver = np.minimum(
            1e-11 * (bought + abs(block_demand)) + 1e-9 * self.quantities, self.quantities / 2
        )
        return np.select(
            [filled <= sliver, filled >= self.quantities - sliver], [0, 1], filled / self.quantities
        )

    def price_range(self, ratios: NDArray[np.float64]) -> tuple[float, float]:
        """Return the lowest and the highest price at which every step is content with its share."""
        buying = self.signs > 0
        floors, ceilings = (
            np.where(buying, ratios < 1, ratios > 0),
            np.where(buying, ratios > 0, ratios < 1),
        )
        lowest = self.prices[floors].max(initial=-np.inf)
        highest = self.prices[ceilings].min(initial=np.inf)
        return lowest, highest
