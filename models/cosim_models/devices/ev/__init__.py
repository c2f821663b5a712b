"""An electric car at its charger."""

from cosim_models.devices.ev.device import Ev

__all__ = ["Ev"]
