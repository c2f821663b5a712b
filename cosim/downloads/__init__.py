"""`cosim data`: filling a data folder with the real files of a scenario or study."""

from cosim.downloads.gathering import download

__all__ = ["download"]
