"""District heating: dispatch and capacity planning, the pipes as a store, and the soft link between
them.
"""

from cosim.planning.heat_plant import Plant, annuity
from cosim.planning.link import Link, choose_gains, iterated_link, price_signal, soft_link
from cosim.planning.pipes import Pipes
from cosim.planning.plans import Plan, ShortfallError
from cosim.planning.system import HeatSystem

__all__ = [
    "HeatSystem",
    "Link",
    "Pipes",
    "Plan",
    "Plant",
    "ShortfallError",
    "annuity",
    "choose_gains",
    "iterated_link",
    "price_signal",
    "soft_link",
]
