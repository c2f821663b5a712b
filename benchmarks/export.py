"""Exporting 10,000 buildings over 30 days with `--layout long`, against the run that made them.

Each export has a process of its own, so that its peak memory can be read. A third of the duration
shows whether that grows. Give a number of days to shorten it.
"""

import multiprocessing
import resource
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from _homes import homes
from _timing import Cost, measure, ratio

import cosim


def export(folder: Path, format: str) -> tuple[Cost, float, float]:
    """Return the cost, the peak memory in MB and the size of the files in MB."""
    cost = measure(lambda: cosim.export(folder, format=format, layout="long"))
    size = sum(file.stat().st_size for file in (folder / "export").iterdir())
    shutil.rmtree(folder / "export")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return cost, peak / (1e6 if sys.platform == "darwin" else 1e3), size / 1e6


def main(folder: Path, days: int, count: int = 10_000) -> None:
    # A new process starts with the peak of its parent, so they all come from a small one.
    fresh = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        pool.submit(int).result()
        cosim.run(homes(1, 1), out=folder / "warm", report=False)
        for hours in (8 * days, 24 * days):
            out = folder / str(hours)
            run = measure(lambda h=hours, o=out: cosim.run(homes(count, h), out=o, report=False))
            print(f"{hours // 24} days: the run takes {run.wall:.1f} s wall, {run.cpu:.1f} s CPU")
            for format in ("csv", "parquet"):
                cost, peak, size = pool.submit(export, out, format).result()
                print(f"  {format}, {size:,.0f} MB: {ratio(cost, run)} (target: at most 3)")
                print(f"  {format}, peak memory: {peak:,.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 30)
