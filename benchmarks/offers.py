"""Day-ahead offers at 15 minutes and 4 blocks: how the decomposition scales, and how it compares
with one HiGHS model.

The fleet and the day are those of the study day-ahead-flexibility, under real-time prices.
"""

import argparse
import resource
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from _timing import Cost, measure, ratio

import cosim
from cosim.flexibility.offers import Fleet, Offer, estimate_offer

FOLDER = Path(__file__).parents[1] / "scenarios" / "day-ahead-flexibility"
Solve = Callable[..., tuple[Cost, Offer]]


def solver(data: Path | None) -> Solve:
    code, study = (
        runpy.run_path(str(FOLDER / "study.py")),
        cosim.Study(FOLDER, Path(), data, False, False),
    )
    day, draws = code["real_time_day"](study, "05-10"), code["daily_draws"](study)

    def solve(size: int, label: str = "decomposed", **options: object) -> tuple[Cost, Offer]:
        fleet = Fleet.draw(
            {kind: {"count": size // 3, **spec} for kind, spec in code["APPLIANCES"].items()},
            seed=1,
        )
        hot_water, found = draws[:, np.arange(size // 3) % 365], []
        cost = measure(
            lambda: found.append(
                estimate_offer(fleet, day, blocks=4, hot_water=hot_water, **options)
            )
        )
        if label:
            figures = (
                f"{cost.wall:7.1f} s wall, {cost.cpu:6.1f} s CPU, objective"
                f" {found[0].objective:.4f}"
            )
            print(f"{size:5} appliances, {label:10}: {figures}, gap {found[0].gap:.3%}", flush=True)
        return cost, found[0]

    return solve


def scaling(solve: Solve, size: int) -> None:
    (small, _), (large, _) = solve(size), solve(10 * size)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"Ten times the fleet takes {ratio(large, small)} (target: 12).")
    print(f"Peak memory: {peak / 1e9:.2f} GB (target: 4).")


def against_single(solve: Solve, sizes: list[int], time_limit: float) -> None:
    largest = None
    for size in sizes:
        try:
            largest = size, solve(size, "single", method="single", time_limit=time_limit)[0]
        except cosim.RunError:
            print(f"{size:5} appliances, single    : not solved in {time_limit:g} s")
            break
    if largest:
        size, single = largest
        for gap in (0.01, 0.0001):
            print(
                f"At a gap of {gap:.2%} the single model takes"
                f" {ratio(single, solve(size, gap=gap)[0])}."
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, help="the folder of real data; by default the day is synthetic"
    )
    parser.add_argument(
        "--time-limit", type=float, default=600, help="seconds for each single model; 0 skips them"
    )
    parser.add_argument(
        "--sizes",
        type=int,
        nargs="+",
        default=[15, 30, 60, 120, 210, 300, 600],
        help="to try whole",
    )
    parser.add_argument("--quick", action="store_true", help="small fleets, within a minute")
    arguments = parser.parse_args()
    solve = solver(arguments.data)
    print(
        "Real prices, weather and draws."
        if arguments.data
        else "Synthetic prices, weather and draws."
    )
    solve(3, "")  # compiles
    scaling(solve, 30 if arguments.quick else 300)
    if arguments.time_limit:
        against_single(solve, [6] if arguments.quick else arguments.sizes, arguments.time_limit)


if __name__ == "__main__":
    main()
