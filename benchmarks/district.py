"""The first release's `smart-district`, under that release and under this checkout.

Usage: district.py [ROUNDS]. It needs git and the extra `fmu`. Both versions are installed in a
scratch folder, beside the same libraries, and take turns. Each component is a mosaik simulator.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import cosim

RELEASE = "7eee355"
CHECKOUT = Path(__file__).resolve().parents[1]
SCENARIO = CHECKOUT / "tests/scenarios/released-smart-district/scenario.yaml"

SECOND_RUN = """
import sys, time, cosim
cosim.run(sys.argv[1], out="out", report=False, set={"time.duration": "2d"})
started = time.perf_counter()
cosim.run(sys.argv[1], out="out", report=False)
print(time.perf_counter() - started)
"""


class Version:
    """One version of cosim, which runs in a folder of its own."""

    def __init__(self, source: str, folder: Path) -> None:
        self.folder = folder
        install = ["install", "--quiet", "--no-deps", "--target", str(folder / "code"), source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
        self.command()  # compiles the solvers

    def command(self, *options: str) -> float:
        """Return the seconds of `cosim run`, from the start of Python to its end."""
        started = time.perf_counter()
        self._python("-m", "cosim", "run", str(SCENARIO), "--out", "out", *options)
        return time.perf_counter() - started

    def function(self, **environment: str) -> float:
        """Return the seconds of `cosim.run` without a report, once everything is imported."""
        return float(self._python("-c", SECOND_RUN, str(SCENARIO), **environment))

    def _python(self, *arguments: str, **environment: str) -> bytes:
        variables = os.environ | environment | {"PYTHONPATH": str(self.folder / "code")}
        variables.pop("COSIM_DATA", None)
        return subprocess.check_output([sys.executable, *arguments], cwd=self.folder, env=variables)


WAYS = {
    "cosim run": lambda version: version.command(),
    "cosim run --no-report": lambda version: version.command("--no-report"),
    "cosim.run, one core": lambda version: version.function(NUMBA_NUM_THREADS="1"),
    "cosim.run": lambda version: version.function(),
}


def differences(old: cosim.Results, new: cosim.Results) -> dict[str, float]:
    """Return how far each logged port has moved, as a share of its largest value or of 1."""
    moved = {}
    for before, after in ((old, new), (old.baseline, new.baseline)):
        for name in before.stored:
            values = before[name].to_numpy()
            gap = np.abs(after[name].to_numpy() - values).max()
            moved[f"{before.path.name}: {name}"] = gap / max(np.abs(values).max(), 1)
    return moved


def main(folder: Path, rounds: int) -> None:
    old = Version(f"git+{CHECKOUT.as_uri()}@{RELEASE}", folder / "release")
    new = Version(str(CHECKOUT), folder / "checkout")
    for label, way in WAYS.items():
        pairs = [(way(old), way(new)) for _ in range(rounds)]
        before, after = map(median, zip(*pairs, strict=True))
        ratios = [slow / fast for slow, fast in pairs]
        print(
            f"{label:22} {before:5.1f} s, now {after:4.1f} s: {median(ratios):.2f} times as fast"
            f" ({min(ratios):.2f} to {max(ratios):.2f})"
        )

    moved = differences(cosim.load(old.folder / "out"), cosim.load(new.folder / "out"))
    changed = [name for name, share in moved.items() if share > 1e-9]
    print(f"{len(moved) - len(changed)} of {len(moved)} logged ports and series agree to 1e-9.")
    for name in changed:
        print(f"  {name} differs by {moved[name]:.2g}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 5)
