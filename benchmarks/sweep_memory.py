"""The memory that a large result takes on its way from a worker to the sweep's folder.

The worker runs in this process, so one peak covers it and the client. It is told that it has
another disk, which makes the result travel in pieces.
"""

import resource
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from distributed import LocalCluster

import cosim

METER = """
import cosim

class Meter(cosim.Component):
    outputs = {"power": cosim.Flow("kW")}

    def step(self, index, inputs):
        return {"power": index}
"""


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main(folder: Path) -> None:
    meter = folder / "meter.py"
    meter.write_text(METER)
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster,
        patch("cosim.sweeps.supervisor._is_own_folder", return_value=False),
    ):
        for count in (1, 100_000):
            scenario = {
                "time": {"start": "2017-01-09", "duration": "30d"},
                "components": {"meter": {"type": str(meter), "count": count}},
            }
            out = folder / str(count)
            table = cosim.sweep(scenario, seeds=1, scheduler=cluster, out=out, report=False)
            size = Path(table["run"][0], "run.h5").stat().st_size / 1e6
            print(
                f"A result of {size:,.0f} MB: client and worker peak at {peak_megabytes():.0f} MB"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
