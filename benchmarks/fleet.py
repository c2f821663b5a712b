"""10,000 buildings under hourly E-MPC, against two references that keep a HiGHS model each.

The stricter is a bare loop over such a model. The usual way makes each building a mosaik entity.

Our time is that of a whole `cosim.run`: validation, simulation, logging every port, and the
metrics. The usual way runs 100 buildings, since its cost per building only rises with their number.
"""

import tempfile
from pathlib import Path

import _usual_way
import numba
from _homes import homes
from _timing import least, measure, ratio

import cosim


def main(folder: Path, count: int = 10_000, hours: int = 168, usual_count: int = 100) -> None:
    def ours(members: int, steps: int) -> None:
        cosim.run(homes(members, steps), out=folder / "ours", report=False)

    ours(1, 1)
    bare = least(_usual_way.bare_loop(20, hours) for _ in range(5))
    attempts = [_usual_way.run(usual_count, hours, folder / "usual.h5") for _ in range(2)]
    usual = least(cost for cost, _ in attempts)
    usual_power = attempts[0][1]
    print(f"Per building and step, over {hours} hours:")
    print(f"A bare loop:        {bare}")
    print(f"The usual way:      {usual}")
    for threads in sorted({1, numba.config.NUMBA_NUM_THREADS}):
        numba.config.NUMBA_NUM_THREADS = threads
        cost = measure(lambda: ours(count, hours), repeats=5).per(count * hours)
        print(f"cosim, {threads} thread(s): {cost}")
        print(f"  faster than the bare loop by {ratio(bare, cost)} (target: 120)")
        print(f"  faster than the usual way by {ratio(usual, cost)} (target: 50)")
    power = cosim.load(folder / "ours").total("homes.power").mean() / count
    print(f"Mean power per building: {usual_power:.2f} kW the usual way, {power:.2f} kW in cosim")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
