"""What devices and controllers are built from, as functions of arrays."""

from cosim.control.blocks import growing_lengths
from cosim.control.excursions import mean_shortfall, mean_shortfall_of_decay
from cosim.control.joint_plan import Connection, JointPlan, plan_jointly
from cosim.control.linear_mpc import LinearMpc
from cosim.control.pi import pi_step
from cosim.control.planning_model import PlanningModel
from cosim.control.rls import Armax, RecursiveLeastSquares
from cosim.control.setpoint import Setpoint
from cosim.control.storage import LossyStore
from cosim.control.store import plan_store
from cosim.control.threads import for_blocks

__all__ = [
    "Armax",
    "Connection",
    "JointPlan",
    "LinearMpc",
    "LossyStore",
    "PlanningModel",
    "RecursiveLeastSquares",
    "Setpoint",
    "for_blocks",
    "growing_lengths",
    "mean_shortfall",
    "mean_shortfall_of_decay",
    "pi_step",
    "plan_jointly",
    "plan_store",
]
