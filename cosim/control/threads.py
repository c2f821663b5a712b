"""Sharing a fleet's members among the cores."""

from collections import deque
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
    starts = deque(range(0, count, block))

    def take_blocks() -> None:
        while True:
            try:
                start = starts.popleft()
            except IndexError:
                return
            work(start, min(start + block, count))

    # This thread works too: waking a sleeping one takes as long as a light block.
    others = min(config.NUMBA_NUM_THREADS, count // block) - 1
    if not others:
        return take_blocks()
    with ThreadPoolExecutor(others) as pool:
        helping = [pool.submit(take_blocks) for _ in range(others)]
        try:
            take_blocks()
        finally:
            starts.clear()  # after an error or Ctrl-C, the others need not go on
        for future in helping:
            future.result()
