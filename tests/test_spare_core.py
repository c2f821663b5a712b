import json
import os
import subprocess
import sys

import numba
import pytest

# In a process of its own, which has one thread. It prints, for each way of being busy, who did which item.
PROGRAM = """
import _thread, json, multiprocessing, os, threading, time
import numpy as np
from cosim.spare_core import shared_map

def who(_=None):
    me = os.getpid()
    return shared_map(lambda item: f"{item} {'here' if os.getpid() == me else 'there'}", range(3))

found = {"alone": who()}
np.ones((500, 500)) @ np.ones((500, 500))
found["after linear algebra"] = who()
try:
    shared_map(lambda item: 1 / item, [1, 0])
except ZeroDivisionError:
    found["error"] = "raised here"
with multiprocessing.get_context("fork").Pool(1) as pool:
    (found["in a pool"],) = pool.map(who, [0])
_thread.start_new_thread(time.sleep, (60,))
assert threading.active_count() == 1
found["beside a thread that Python does not list"] = who()
print(json.dumps(found))
"""


@pytest.mark.skipif(sys.platform != "linux" or numba.config.NUMBA_NUM_THREADS < 2, reason="needs Linux and two cores")
def test_a_helper_takes_half_the_work_but_only_where_a_fork_is_safe():
    environment = os.environ | {"NUMBA_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, timeout=120)
    shared, unshared = ["0 here", "1 there", "2 here"], ["0 here", "1 here", "2 here"]
    assert json.loads(printed) == {
        "alone": shared,
        "after linear algebra": shared,
        "error": "raised here",
        "in a pool": unshared,
        "beside a thread that Python does not list": unshared,
    }
