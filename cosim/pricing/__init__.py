"""Price designers: functions that find the price under which demand follows a target."""

from cosim.pricing.adaptive import AdaptiveLaw
from cosim.pricing.billing import bill_at_mean_price
from cosim.pricing.correction import CorrectedPrice, correct_price
from cosim.pricing.inverse import PriceDesign, design_price
from cosim.pricing.learning import LearningFunction, Weather
from cosim.pricing.linearised import LinearisedFunction, linearised_price, plan_linearised
from cosim.pricing.tailoring import tailor, tailor_causally

__all__ = [
    "AdaptiveLaw",
    "CorrectedPrice",
    "LearningFunction",
    "LinearisedFunction",
    "PriceDesign",
    "Weather",
    "bill_at_mean_price",
    "correct_price",
    "design_price",
    "linearised_price",
    "plan_linearised",
    "tailor",
    "tailor_causally",
]
