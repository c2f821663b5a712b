"""The nonlinear flexibility function of Junker et al. 2020: demand as a store that a price fills
and empties.
"""

from cosim.flexibility.nonlinear.baseline import Baseline, estimate_baseline
from cosim.flexibility.nonlinear.fitting import NonlinearFit, fit_nonlinear
from cosim.flexibility.nonlinear.function import NonlinearFunction, Prediction
from cosim.flexibility.nonlinear.signals import (
    Anticipation,
    estimate_anticipation,
    excitation_signal,
)

__all__ = [
    "Anticipation",
    "Baseline",
    "NonlinearFit",
    "NonlinearFunction",
    "Prediction",
    "estimate_anticipation",
    "estimate_baseline",
    "excitation_signal",
    "fit_nonlinear",
]
