"""Sharing a fleet's members among the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from numba import config

BLOCK = 1024
"""The members in one call: few enough to stay in the cache, and enough to be worth a thread."""


def for_blocks(count: int, work: Callable[[int, int], None], block: int = BLOCK) -> None:
    """Call `work(start, stop)` for each block of members, on up to NUMBA_NUM_THREADS threads.

    `work` should spend its time in functions compiled with nogil=True, and write only to its own
    members. The blocks do not depend on the number of threads. The threads end with the call, which
    makes it safe after a fork and from any thread; none of Numba's threading layers is both, short
    of TBB.
    """
    if count <= block:
        return work(0, count)
    starts = range(0, count, block)
    stops = [*starts[1:], count]
    threads = min(config.NUMBA_NUM_THREADS, count // block)
    if threads == 1:
        list(map(work, starts, stops))
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, starts, stops))
