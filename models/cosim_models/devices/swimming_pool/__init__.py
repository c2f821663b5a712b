"""A heated indoor swimming pool."""

from cosim_models.devices.swimming_pool.device import SwimmingPool

__all__ = ["SwimmingPool"]
