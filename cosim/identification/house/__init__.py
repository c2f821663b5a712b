"""A house's heat loss and heat capacities, from a log of its temperature. It needs no extra."""

from cosim.identification.house.fitting import HouseFit, fit_house
from cosim.identification.house.network import House

__all__ = ["House", "HouseFit", "fit_house"]
