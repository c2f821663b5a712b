"""Flexibility as the load profiles that devices can follow (Förderer and Schmeck 2019).

A `DeviceModel` rates the actions open to a device in a state, and gives the next state. It is exact
or learned, and several compose into an `Aggregate`. `generate` draws profiles from it, `search`
finds the best one, and `verify` replays them on another model. Powers are in kW, consumption
positive; times are in hours.
"""

from cosim.flexibility.profiles.aggregate import Aggregate
from cosim.flexibility.profiles.beam import search
from cosim.flexibility.profiles.exact import BatteryModel, ChpModel
from cosim.flexibility.profiles.generation import Profiles, generate
from cosim.flexibility.profiles.learned import LearnedModel
from cosim.flexibility.profiles.log import Log
from cosim.flexibility.profiles.model import DeviceModel, Signature, Variable
from cosim.flexibility.profiles.training import train
from cosim.flexibility.profiles.verification import Verdict, verify

__all__ = [
    "Aggregate",
    "BatteryModel",
    "ChpModel",
    "DeviceModel",
    "LearnedModel",
    "Log",
    "Profiles",
    "Signature",
    "Variable",
    "Verdict",
    "generate",
    "search",
    "train",
    "verify",
]
