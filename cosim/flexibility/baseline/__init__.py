"""The demand without a response to price, from the clock, the calendar and the weather."""

from cosim.flexibility.baseline.model import BaselineModel, Design, FittedBaseline

__all__ = ["BaselineModel", "Design", "FittedBaseline"]
