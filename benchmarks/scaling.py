"""Time against members and steps, and peak memory against duration.

Each run has a fresh process. Linux and macOS.
"""

import multiprocessing
import resource
import sys
import tempfile
from pathlib import Path

from _homes import homes
from _timing import Cost, measure

import cosim

MEMBERS = [(1_000, 96), (10_000, 96), (100_000, 96)]
STEPS = [(1_000, 1_000), (1_000, 4_000), (1_000, 8_000)]


def run(count: int, hours: int) -> tuple[Cost, float]:
    """Return the cost per building and step, less that of loading the scenario, and the peak memory
    in MB.
    """
    with tempfile.TemporaryDirectory() as scratch:

        def cost(members: int, steps: int, repeats: int = 1) -> Cost:
            return measure(
                lambda: cosim.run(homes(members, steps), out=Path(scratch, "out"), report=False),
                repeats,
            )

        fixed, whole = cost(1, 1, repeats=2), cost(count, hours)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    return Cost(whole.wall - fixed.wall, whole.cpu - fixed.cpu).per(count * hours), peak


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for cases in (MEMBERS, STEPS):
            for count, hours in cases:
                cost, peak = pool.apply(run, (count, hours))
                print(
                    f"{count:7,} members x {hours:5,} steps: {cost} per building and step; peak"
                    f" {peak:4.0f} MB"
                )
            print()


if __name__ == "__main__":
    main()
