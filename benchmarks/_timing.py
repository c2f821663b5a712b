"""Timing for the benchmarks.

Wall time is the figure that counts; CPU time tells whether the machine was busy.
"""

import time
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Cost(NamedTuple):
    """Seconds of wall time, and of CPU time over all threads."""

    wall: float
    cpu: float

    def per(self, amount: float) -> "Cost":
        return Cost(self.wall / amount, self.cpu / amount)

    def __str__(self) -> str:
        return f"{self.wall * 1e6:8.2f} us wall, {self.cpu * 1e6:8.2f} us CPU"


def measure(work: Callable[[], object], repeats: int = 1) -> Cost:
    """Return the least cost of `work` over the repeats."""
    costs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        costs.append(Cost(time.perf_counter() - wall, time.process_time() - cpu))
    return least(costs)


def least(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(min, zip(*costs, strict=True)))


def ratio(slow: Cost, fast: Cost) -> str:
    return f"{slow.wall / fast.wall:.2f} x in wall time, {slow.cpu / fast.cpu:.2f} x in CPU time"
