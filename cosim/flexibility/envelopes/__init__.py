"""Risk-aware flexibility envelopes of a building, from a battery model learned on its data.

After Scharnhorst, Schubnel, Carrillo, Alet and Jones, Uncertainty-aware Flexibility Envelope
Prediction in Buildings with Controller-agnostic Battery Models. Time is counted in steps, and a
request is a change of the heat pump's modulation from its baseline.
"""

from cosim.flexibility.envelopes.battery_model import BatteryModel, fit_battery_model
from cosim.flexibility.envelopes.controller import Operation, Plant, RequestController
from cosim.flexibility.envelopes.nominal import NominalState, fit_nominal_state
from cosim.flexibility.envelopes.requests import random_requests
from cosim.flexibility.envelopes.truth import envelope_errors, power_envelope, true_envelope

__all__ = [
    "BatteryModel",
    "NominalState",
    "Operation",
    "Plant",
    "RequestController",
    "envelope_errors",
    "fit_battery_model",
    "fit_nominal_state",
    "power_envelope",
    "random_requests",
    "true_envelope",
]
