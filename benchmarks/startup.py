"""How long the command line takes with warm caches: the least of three runs. Linux and macOS."""

import resource
import subprocess
import sys
import tempfile
import time

COMMANDS = {
    "--help": 0.5,
    "run starter --set time.duration=7d --no-report": 3.0,
    "run neighbourhood --set time.duration=7d --no-report": 3.0,
}


def seconds(command: str, folder: str) -> tuple[float, float]:
    """Return the wall and CPU time of one call."""
    wall, cpu = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(
        [sys.executable, "-m", "cosim", *command.split()],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for command, target in COMMANDS.items():
            wall, cpu = map(min, zip(*(seconds(command, scratch) for _ in range(3)), strict=True))
            print(f"cosim {command:54} {wall:5.2f} s wall, {cpu:5.2f} s CPU (target: {target:g} s)")
