"""How much faster a sweep is on two workers than on one, start-up included."""

import tempfile
import time
from pathlib import Path

import cosim

VARY = {"store.capacity": [f"{size} kWh" for size in range(5, 21)]}
COMMON = {"time.duration": "365d", "homes.count": 20, "record": []}


def seconds(workers: int, out: Path) -> float:
    start = time.perf_counter()
    cosim.sweep("starter", VARY, set=COMMON, out=out, workers=workers, report=False)
    return time.perf_counter() - start


with tempfile.TemporaryDirectory() as scratch:
    cosim.run("starter", out=Path(scratch, "warm"), report=False)
    one, two = (seconds(workers, Path(scratch, str(workers))) for workers in (1, 2))
    tables = [cosim.load_sweep(Path(scratch, name)).drop(columns="run") for name in "12"]
print(
    f"16 year-long runs with baselines: one worker {one:.1f} s, two {two:.1f} s, ratio"
    f" {one / two:.2f}"
)
print(f"Same results: {tables[0].equals(tables[1])}")
