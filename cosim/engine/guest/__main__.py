"""Serve a Python simulator from a process of its own: python -m cosim.engine.guest MODULE:CLASS
HOST:PORT.
"""

import sys

import mosaik_api_v3

from cosim.engine.guest.spec import simulator_class

if __name__ == "__main__":
    simulator = simulator_class(sys.argv.pop(1))()
    sys.exit(mosaik_api_v3.start_simulation(simulator, configure_logging=False))
