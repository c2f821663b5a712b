"""Searching for cycles of garbage less often.

The imports create a million lasting objects. At Python's usual pace, searching them takes up to a
quarter of a short run.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLDS = (100_000, 20, 100)


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Search seldom within the block."""
    usual = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        if usual != _THRESHOLDS:  # else an outer block, or one in another thread, ends it
            gc.set_threshold(*usual)
