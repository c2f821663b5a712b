"""The demand without a response to price, from the clock, the calendar and the weather."""

from cosim.flexibility.baseline.model import BaselineModel, FittedBaseline

__all__ = ["BaselineModel", "FittedBaseline"]
