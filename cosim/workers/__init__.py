"""Other people's simulators in processes of their own, where they cannot hurt a run.

cosim starts one keeper for each fleet, and the keeper starts the workers. It outlives a crash of
either side, so it can always end the workers and delete their folder.
"""

from cosim.workers.pool import Workers, interruptible
from cosim.workers.tally import Tally

__all__ = ["Tally", "Workers", "interruptible"]
