"""Grey-box identification of stochastic differential equations.

Running a model needs the extra `learn`.
"""

from cosim.identification.estimation import Fit, fit
from cosim.identification.model import SDE, Unknown
from cosim.identification.prediction import Prediction
from cosim.identification.running import predict, sample

__all__ = ["SDE", "Fit", "Prediction", "Unknown", "fit", "predict", "sample"]
