"""Sharing a fleet's members among the cores."""

import _thread
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait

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
    helping = [_in_a_new_thread(take_blocks) for _ in range(others)]
    try:
        take_blocks()
    finally:
        starts.clear()  # after an error or Ctrl-C, the others need not go on
        wait(helping)
    for future in helping:
        future.result()


def _in_a_new_thread(work: Callable[[], object]) -> Future[object]:
    """Start `work`, without waiting until its thread runs, as `threading` would."""
    future: Future[object] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    _thread.start_new_thread(run, ())
    return future
