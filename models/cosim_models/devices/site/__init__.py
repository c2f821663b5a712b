"""Several devices behind one connection."""

from cosim_models.devices.site.connection import Site

__all__ = ["Site"]
