"""What pool pumps, air conditioners and water heaters share, and their links to
`cosim.flexibility.offers`.
"""

from cosim_models.appliances.fleet_file import read_fleet
from cosim_models.appliances.replaying import replay

__all__ = ["read_fleet", "replay"]
