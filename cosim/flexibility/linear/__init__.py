"""The linear flexibility function: how demand answers a step in price.

Junker et al., Characterizing the energy flexibility of buildings and districts, Applied Energy 225,
2018.
"""

from cosim.flexibility.linear.characteristics import Characteristics
from cosim.flexibility.linear.estimate import LinearFit, fit_linear
from cosim.flexibility.linear.function import LinearFunction
from cosim.flexibility.linear.penalties import grid_penalties, reference_penalty

__all__ = [
    "Characteristics",
    "LinearFit",
    "LinearFunction",
    "fit_linear",
    "grid_penalties",
    "reference_penalty",
]
